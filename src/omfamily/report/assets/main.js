// Ties the controls to the panels.
const on = (id, event, action) => byId(id)?.addEventListener(event, action);
const optionRows = options.length ? [...byId("options").tBodies[0].rows] : [];

function show(family) {
  view.shown = family;
  byId("family").value = data.families.indexOf(family);
  byId("fewer").ariaDisabled = String(neighbour(-1) === family);
  byId("more").ariaDisabled = String(neighbour(1) === family);
  const other = data.families[byId("from").value];
  compare(other === family ? (plotted.find((one) => one !== family) ?? family) : other, family);
  drawFamily();
  if (view.isOpen) writeAddress();
  const row = optionRows[family.option];
  const box = row?.closest(".scroll");
  box?.scrollTo({ top: row.offsetTop - box.clientHeight / 2 });
}

function neighbour(steps) {
  const index = plotted.indexOf(options[view.shown.option] ?? view.shown) + steps;
  return plotted[Math.max(0, Math.min(plotted.length - 1, index))];
}

function drawFamily() {
  const family = view.shown;
  const recommended = family === view.recommended;
  byId("is-recommended").hidden = !recommended;
  byId("back").hidden = byId("departure").hidden = recommended;
  fill("shown-title", `${family.label ? titleOf(family) : "The bespoke family"} is shown below: ${family.headline.join("; ")}.`);
  fill("shown-against", comparisonSentence(view.recommended, family, "the recommended "));
  fill("signed-option", `${titleOf(family)}, ${recommended ? "as recommended" : `not the recommended option ${view.recommended.label}`}`);
  fill("signed-limit", view.limit === null ? "none" : `${tidy(100 * view.limit)}%`);
  fill("shown-assurances", assurancesOf(family));
  for (const node of document.querySelectorAll(".which")) node.textContent = titleOf(family);
  for (const node of document.querySelectorAll(".export-flag")) node.textContent = family.label ? ` --option ${family.label}` : "";
  optionRows.forEach((row, i) => {
    row.classList.toggle("chosen", i === family.option);
    row.classList.toggle("recommended", options[i] === view.recommended);
    row.classList.toggle("over", isOverLimit(options[i].worst));
  });
  fill("figures", figuresPanel(family));
  drawTradeoff();
  drawPanels(family);
  if (manyProducts) fill("overview", overviewPanel(family));
  fill("grid", gridPanel(family));
  if (data.canvas) fill("drawings", drawingsPanel(family));
  fillSection("equals", equalsPanel(family));
  fill("attributes", attributesPanel(family));
  if (family.conditions.length) fill("conditions", conditionsPanel(family));
  fill("requirements", requirementsPanel());
  if (byId("margins")) fill("margins", marginsPanel(family));
  fill("parts", partsPanel(family));
  drawFolds();
}

function drawFolds() {
  const family = view.shown;
  if (byId("by-product")?.open) fill("dimensions", dimensionsPanel(family));
  if (!byId("specialists").open) return;
  drawTraces(family);
  if (!family) return;
  fillSection("splits", splitsPanel(family));
  fillSection("active", activePanel(family));
}

function setLimit(limit) {
  const advice = limit === null ? data.unlimited : data.advice.findLast((step) => step.from <= limit);
  const family = options[advice.family];
  Object.assign(view, { limit, recommended: family });
  const written = limit === null ? "" : `${tidy(100 * limit)}%`;
  const within = options.filter((option) => !isOverLimit(option.worst)).length;
  fill("gain", `${family.headline[0]};`);
  fill("cost", family.headline[1]);
  fill("why", advice.why.join(written));
  fill("verdict-label", `${advice.basis === "closest" ? "Closest" : "Recommended"}: option ${family.label}`);
  fill("assurances", assurancesOf(family));
  fill("limit-note", limit === null ? "No limit is set." : `${within} of ${counted(options.length, "option")}${data.thinned ? " on this page" : ""} ${within === 1 ? "is" : "are"} within ${written}.`);
  byId("answer").classList.toggle("unmet", advice.basis !== "within");
  setContenders(advice);
  show(family);
}

function setUpLimit() {
  const [field, slider] = [byId("limit"), byId("slider")];
  const misses = options.map((option) => 100 * option.worst);
  const top = Math.max(1, 100 * data.limit, Math.min(Math.max(...misses), LARGE_MISS + Math.min(...misses)));
  slider.max = linearAxis(0, top, { steps: 10 }).ticks.at(-1);
  on("slider", "input", () => {
    field.value = slider.value;
    field.ariaInvalid = "false";
    setLimit(slider.value / 100);
  });
  on("limit", "input", () => {
    const typed = field.value.replace("%", "").replace(",", ".").trim();
    const valid = /^(\d+\.?\d*|\.\d+)?$/.test(typed);
    field.ariaInvalid = String(!valid);
    if (!valid) return fill("limit-note", "Type a percentage, such as 2.5.");
    slider.value = typed || slider.max;
    setLimit(typed ? typed / 100 : null);
  });
}

// Opening the page leaves its address alone; only the reader's choices change it.
function openAddress() {
  const { limit, family, faults } = readAddress();
  Object.assign(byId("limit"), { value: limit === null ? "" : tidy(100 * limit), ariaInvalid: "false" });
  byId("slider").value = byId("limit").value || byId("slider").max;
  view.isOpen = false;
  setLimit(limit);
  if (family) show(family);
  fill("address-note", faults.join(" "));
  view.isOpen = true;
}

function setUpChoosers() {
  const entry = (family) => {
    const cost = family.total === null || data.inMarket ? "" : `, cost ${money(family.total)}`;
    const miss = data.score ? `, ${data.inMarket ? "profit" : data.score.heading} ${family.score}` : data.minimisesCost ? "" : `, worst miss ${percent(family.worst)}`;
    return html("option", { value: data.families.indexOf(family) }, `${titleOf(family)}: ${counted(family.count, "part")}${cost}${miss}`);
  };
  const equals = data.families.filter((family) => !plotted.includes(family)).sort((a, b) => a.option - b.option);
  for (const id of ["family", "from", "to"]) {
    fill(id, plotted.map(entry), equals.length > 0 && html("optgroup", { label: "Equally good platforms" }, equals.map(entry)));
  }
  on("family", "change", (event) => show(data.families[event.target.value]));
  on("fewer", "click", () => show(neighbour(-1)));
  on("more", "click", () => show(neighbour(1)));
  on("back", "click", () => show(view.recommended));
  on("from", "change", drawComparison);
  on("to", "change", drawComparison);
  on("print", "click", () => print());
  on("find", "input", (event) => {
    view.wanted = event.target.value.trim().toLowerCase();
    redraw();
  });
  on("curve", "keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -Infinity, End: Infinity };
    if (!(event.key in steps)) return;
    event.preventDefault();
    show(neighbour(steps[event.key]));
  });
  optionRows.forEach((row, i) => row.addEventListener("click", () => show(options[i])));
}

function redraw() {
  if (!view.shown) return drawFolds();
  drawFamily();
  drawComparison();
  drawWhatIf();
  fill("found", view.wanted && `Only products with “${view.wanted}” in their names are listed: ${everyProduct.filter(matches).length} of ${grouped(everyProduct.length)}.`);
}

fill("trace", continuations.map((trace) => html("option", {}, aimOf(trace))));
on("trace", "change", drawContinuation);
on("specialists", "toggle", drawFolds);
on("by-product", "toggle", drawFolds);
if (options.length) {
  byId("compare").hidden = byId("to-compare").hidden = data.families.length < 2;
  setUpChoosers();
  setUpLimit();
  openAddress();
  addEventListener("hashchange", openAddress);
  addEventListener("click", followLink);
} else {
  drawFolds();
}

let pageWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== pageWidth) redraw(); // a phone's height changes as it scrolls
  pageWidth = innerWidth;
});
for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    view.printing = printing;
    if (printing && byId("more-notes")) byId("more-notes").open = true;
    redraw();
  });
}
