// Two families side by side, and the platforms that are as good as an option.

function balanceTable(from, to) {
  const points = (fraction) => `${percent(fraction).slice(0, -1)} points`;
  const row = (name, value, text, change = text, detail = () => null) => {
    const difference = costChange(value(from), value(to));
    const same = change(Math.abs(difference)) === change(0);
    const cells = [from, to].map((family) => cell(text(value(family)), small(detail(family))));
    return html("tr", {}, html("th", { scope: "row" }, name), cells, cell(html("b", {}, same ? "same" : signed(difference, change))));
  };
  const [costed, tooled] = [to.total !== null, to.tooling !== null];
  const rows = [
    row("Distinct parts", (family) => family.count, grouped),
    tooled && row("Tooling", (family) => family.tooling, money),
    costed && tooled && row("Making the units", (family) => family.total - family.tooling, money),
    costed && !data.inMarket && row("Total cost", (family) => family.total, money),
    data.score && row(data.score.heading, scoreOf, data.inMarket ? money : (value) => String(Number(value.toPrecision(5)))),
    !data.inMarket && row(WORST, (family) => family.worst, percent, points, (family) => family.worstText),
    Boolean(data.lossHeading) && row(data.lossHeading, (family) => family.loss, percent, points),
  ];
  return table(["\u00a0", titleOf(from), titleOf(to), "Change"], rows, { class: "balance" });
}

function comparisonSentence(from, to, epithet = "") {
  const [fewer, saved] = [from.count - to.count, costChange(costOf(to), costOf(from))];
  const parts = fewer ? `${counted(Math.abs(fewer), "part")} ${fewer > 0 ? "fewer" : "more"}` : "as many parts";
  const what = to.total === null ? " in tooling" : "";
  const earned = data.inMarket && costChange(scoreOf(from), scoreOf(to));
  const cost = data.inMarket ? (earned ? `, and earns ${money(Math.abs(earned))} ${earned > 0 ? "more" : "less"}` : "") : saved > 0 ? `, and saves ${money(saved)}${what}` : saved < 0 ? `, and costs ${money(-saved)} more${what}` : "";
  return `${to.label ? titleOf(to) : "The bespoke family"} has ${parts} ${fewer ? "than" : "as"} ${from.label ? `${epithet}option ${from.label}` : "the bespoke family"}${cost}.`;
}

// Names the products that only one of two families offers.
function offersPanel(from, to) {
  const only = (one, other) => everyProduct.filter((p) => isOffered(one, p) && !isOffered(other, p)).map((p) => data.products[p].name);
  return [["Dropped: ", only(from, to)], ["Added: ", only(to, from)]].map(([verb, own]) => own.length > 0 && html("p", {}, html("b", {}, verb), names(own)));
}

function mergesPanel(groups) {
  if (!groups.length) return hint("The same products share the same parts.");
  const side = (parts) => {
    const own = parts.filter((part) => !part.shared).map((part) => placeName(part.places[0]));
    const shared = parts.filter((part) => part.shared).map((part) => [chip(part, part.label), " (", usersOf(part), ")"]);
    const listed = shared.length > MOST_NAMES ? [`${shared.length} shared parts`] : shared;
    return joined([...listed, ...(own.length ? [[own.length > 1 ? "the own parts of " : "the own part of ", names(own)]] : [])], " and ");
  };
  const item = ({ kind, before, after }) => {
    const count = html("b", {}, `${data.kinds[kind].name}, ${before.length} → ${after.length}: `);
    if (after.length === 1 && !before.some((part) => part.shared)) {
      return html("li", {}, count, usersOf(after[0]), html("i", {}, " now share "), chip(after[0]));
    }
    const verb = after.length === 1 ? " merge into " : before.length === 1 ? " splits into " : " regroup as ";
    const result = after.length === 1 ? chip(after[0]) : side(after);
    return html("li", {}, count, side(before), html("i", {}, verb), result);
  };
  return capped(groups, mostRows(8), (some) => html("ul", {}, some.map(item)));
}

const SAME_VALUE = 2e-4; // of a value that is written with five digits

// Values are compared, and not misses: a mass can treble and still meet its target.
function changesPanel(from, to) {
  const pairs = (p, a) => [from, to].map((family) => valueOf(family, p, ATTRIBUTES)[a]);
  const growth = (p, a) => {
    const [was, now] = pairs(p, a);
    return was ? Math.abs(now[1]) - Math.abs(was[1]) : 0;
  };
  const differs = (p, a) => {
    const [was, now] = pairs(p, a);
    const moves = was && Math.abs(now[0] - was[0]) > SAME_VALUE * Math.abs(was[0]);
    return moves || Math.abs(growth(p, a)) >= data.onTarget;
  };
  const extra = (p) => costChange(costOfUnits(from, p), costOfUnits(to, p));
  const wanted = listedProducts(to).filter((p) => isOffered(from, p));
  const shown = data.attributes.flatMap((_, a) => (aimedAt.includes(a) || wanted.some((p) => differs(p, a)) ? [a] : []));
  const hardest = (p) => Math.max(0, ...aimedAt.map((a) => growth(p, a)));
  const products = wanted.filter((p) => shown.some((a) => differs(p, a)) || extra(p) !== 0).sort((p, q) => hardest(q) - hardest(p));
  if (!products.length) return hint("No product changes.");

  const change = (p, a) => {
    const [[was, now], target] = [pairs(p, a), data.products[p].targets[a]];
    if (!was) return html("td", { class: "absent" }, "–");
    if (!differs(p, a)) return html("td", { class: "absent" }, "no change");
    const values = `${was[0]} → ${now[0]}`;
    if (!target) return cell(values);
    const [before, after] = [was, now].map(([, miss]) => missText(miss, target));
    if (Math.abs(growth(p, a)) < data.onTarget) return cell(values, small(before === after ? `still ${after}` : `${before} → ${after}`));
    const verdict = growth(p, a) > 0 ? "worse" : "better";
    return cell(values, small(html("b", { class: verdict }, verdict), `: ${before} → ${after}`));
  };
  const row = (p) => productRow(p, shown.map((a) => change(p, a)), data.inMarket ? cell([from, to].map((family) => grouped(unitsOf(family, p))).join(" → ")) : to.total !== null && cell(signed(extra(p), money)));
  const headings = () => ["Product", ...shown.map((a) => withUnits(data.attributes[a])), data.inMarket ? "Sales" : to.total !== null && "Cost of all units"];
  const others = wanted.length - products.length;
  return [
    capped(products, mostRows(10), (some) => scrolling(table(headings(), some.map(row), { class: "losses", style: `--columns:${shown.length + 2}` }), 5)),
    others > 0 && hint(`${counted(others, "other product")} ${others > 1 ? "do" : "does"} not change.`),
  ];
}

function drawComparison() {
  const [from, to] = ["from", "to"].map((id) => data.families[byId(id).value]);
  const groups = regroupings(from, to);
  const changed = new Set(groups.flatMap(({ before, after }) => [...before, ...after]));
  const affected = new Set([...changed].flatMap((part) => part.places.map(([p]) => p)));
  const grid = (family, products) => html("div", {}, html("h3", {}, titleOf(family)), scrolling(gridTable(family, products.filter((p) => isOffered(family, p)), changed)));
  fill("verdict", from === to ? "Choose two different options." : comparisonSentence(from, to));
  fill("balance", balanceTable(from, to));
  fill("merges", offersPanel(from, to), mergesPanel(groups));
  fill("both-grids", capped((data.inMarket ? everyProduct.filter(matches) : gridOrder(to)).filter((p) => !manyProducts || affected.has(p)), 12, (some) => html("div", { class: "pair" }, grid(from, some), grid(to, some))));
  fill("losses", changesPanel(from, to));
}

function compare(from, to) {
  [byId("from").value, byId("to").value] = [from, to].map((family) => data.families.indexOf(family));
  drawComparison();
}

// Says how the kinds that two platforms treat differently are shared in the second.
function differences(option, other) {
  const kinds = [...new Set(regroupings(option, other).map(({ kind }) => kind))];
  const how = (k) => {
    const [parts, before] = [partsOfKind(other, k), partsOfKind(option, k).length];
    const shared = parts.filter((part) => part.shared);
    if (data.products.length > MOST_NAMES) {
      return parts.length === before ? "grouped otherwise" : `${counted(parts.length, "part")} in place of ${before}`;
    }
    if (parts.length === 1) return "one part for all";
    return shared.length ? `shared by ${shared.map((part) => part.places.map(placeName).join(" + ")).join(", and by ")}` : "not shared";
  };
  if (!kinds.length) return "other products are offered";
  return joined(kinds.map((k) => [html("b", {}, data.kinds[k].name), ": ", how(k)]), "; ");
}

function equalsPanel(family) {
  const option = options[family.option];
  const equals = data.families.filter((other) => other.option === family.option);
  if (equals.length < 2) {
    const unread = option && !option.equalsRead;
    return unread && hint("Any that the run met are left out for this option, to keep the page small; its workbook lists them.");
  }
  const row = (other) => {
    const setBeside = () => {
      compare(option, other);
      byId("compare").scrollIntoView();
    };
    const actions = [other !== family && button("Show", () => show(other)), other !== option && button("Compare", setBeside)];
    const cells = [words(other === option ? "–" : differences(option, other)), cell(data.score ? other.score : percent(other.worst)), costOf(other) !== null && !data.inMarket && cell(money(costOf(other)))];
    return html("tr", { class: other === family ? "chosen" : null }, rowHeading(titleOf(other)), cells, html("td", { class: "screen" }, actions));
  };
  const cost = costOf(option) !== null && !data.inMarket && (option.total === null ? "Tooling" : "Total cost");
  const headings = ["Platform", wordsHeading(`How it differs from option ${option.label}`), data.score?.heading ?? WORST, cost, html("th", { class: "screen" })];
  return [
    hint(`These have as many parts and the same ${data.score ? (data.inMarket ? "profit" : data.score.heading) : data.minimisesCost ? "cost" : (data.lossHeading ?? "worst miss").toLowerCase()}, so choose among them on grounds that the model lacks, such as suppliers or looks. They are those that the run met; there may be more.`),
    scrolling(table(headings, equals.map(row))),
  ];
}
