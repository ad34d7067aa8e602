// The titled tables that report/panels.py describes.
// A command in a sentence stands between backquotes.
const withCode = (sentence) => sentence.split("`").map((piece, i) => (i % 2 ? html("code", {}, piece) : piece));

function panelSection({ key, title, hint: howToRead, statements, headings, numeric, rows }, family) {
  const entry = (text, c) => (c === 0 ? rowHeading(text) : (numeric[c] ? cell : words)(text ?? "–"));
  const heading = (text, c) => (c === 0 || numeric[c] ? text : wordsHeading(text));
  const style = { class: "panel", style: `--columns:${headings.length}` };
  const draw = (some) => scrolling(table(headings.map(heading), some.map((row) => html("tr", {}, row.map(entry))), style), 8);
  const said = statements.map((text) => (key === "cautions" ? html("li", {}, text) : hint(withCode(text))));
  return html(
    "section",
    { id: key, class: "keep" },
    html("h2", {}, title, " ", html("span", { class: "which" }, titleOf(family))),
    howToRead && hint(howToRead),
    rows.length > 0 && capped(rows, mostRows(14), draw),
    key === "cautions" ? html("ul", {}, said) : said,
  );
}

function drawPanels(family) {
  const sections = (panels) => panels.map((panel) => panelSection(panel, family));
  fill("outcomes", sections(family.outcomes));
  fill("next-steps", sections(family.nextSteps));
}

function drawMarketWhatIf() {
  const { holds, panel } = data.marketWhatIf;
  fill("holds", holds);
  const others = hint(withCode("For other figures, run `omfamily show cases.sql --volume +20% --tooling -10%`."));
  const section = panelSection(panel, view.recommended);
  section.append(others);
  fill("market-what-if", section);
}
