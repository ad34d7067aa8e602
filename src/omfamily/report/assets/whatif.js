// "What if volumes change?": the reader's figures, the range of each, and what being wrong costs.
const hasVolumes = planned.volume.some((units) => units !== null);
const ALL = { subject: hasVolumes ? "volume" : "tooling", index: null };
const keyOf = ({ subject, index }) => `${subject}-${index ?? "all"}`;
const typedFigures = new Map(); // by the key of an assumption
const knownRanges = new Map(); // likewise, for the present contenders
const LARGEST_FIGURE = 1e15;

function changeText(factor) {
  const change = 100 * (factor - 1);
  return `${change < 0 ? "−" : "+"}${Number(Math.abs(change).toFixed(Math.abs(change) < 10 ? 1 : 0))}%`;
}

// Returns the factor of "+20%", the value of "5,000", nothing for an empty field, or null if it is neither.
function readFigure(key) {
  const text = (typedFigures.get(key) ?? "").replace(/\s/g, "").replace("−", "-");
  if (!text) return {};
  if (/^[+-]\d*[.,]?\d+%$/.test(text)) {
    const factor = 1 + parseFloat(text.replace(",", ".")) / 100;
    return factor >= 0 && factor <= LARGEST_FIGURE ? { factor } : null;
  }
  const value = Number(text.replaceAll(",", ""));
  return !key.endsWith("all") && /^(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?$/.test(text) && value <= LARGEST_FIGURE ? { value } : null;
}

// Applies the reader's figures. A change to all comes on top of those to single ones.
function readScenario(ignoredKey = null) {
  const changed = (subject) => {
    const read = (index, key = keyOf({ subject, index })) => (key !== ignoredKey && readFigure(key)) || {};
    return planned[subject].map((stated, i) => stated === null ? null : (read(i).value ?? stated * (read(i).factor ?? 1)) * (read(null).factor ?? 1));
  };
  return { volume: changed("volume"), tooling: changed("tooling") };
}

function knownRange(assumption) {
  const key = keyOf(assumption);
  if (!knownRanges.has(key)) knownRanges.set(key, rangeOf(assumption));
  return knownRanges.get(key);
}

function holdsSentence() {
  if (!hasVolumes || view.contenders.length < 2) return null;
  const { low, high } = knownRange(ALL);
  const side = (name, edge) => edge && `option ${edge.successor.label} is cheaper ${name} ${changeText(edge.factor)}`;
  const changes = present([side("below", low), side("above", high)]).join(", and ");
  const holds = `it stays the cheapest, from none to ${tidy(data.whatIf.rises.at(-1))} times as many`;
  return [html("a", { href: "#what-if" }, "If all volumes change"), `, ${changes || holds}.`];
}

function assumptionRow(assumption) {
  const { subject, index } = assumption;
  const name = index === null ? null : (subject === "volume" ? data.products : data.kinds)[index].name;
  const title = name ?? (subject === "volume" ? "All volumes" : "All tooling");
  const stated = planned[subject][index];
  const mark = (field) => (field.ariaInvalid = String(!readFigure(keyOf(assumption))));
  const input = ({ target }) => {
    typedFigures.set(keyOf(assumption), target.value);
    mark(target);
    drawScenario();
  };
  const typed = typedFigures.get(keyOf(assumption)) ?? "";
  const label = name === null ? title : `${subject === "volume" ? "Volume" : "Tooling"} of ${name}`;
  const field = html("input", { id: keyOf(assumption), value: typed, placeholder: index === null ? "±%" : "", autocomplete: "off", "aria-label": label, input });
  mark(field);
  const { low, high, regrets } = knownRange(assumption);
  const edge = (found) => (found ? words(html("b", {}, changeText(found.factor)), `: option ${found.successor.label}`) : html("td", { class: "words absent" }, "holds"));
  const lost = regrets.map((regret) => html("td", { class: regret ? null : "absent" }, money(regret)));
  const study = index === null ? "" : (subject === "volume" ? grouped : money)(stated);
  return html("tr", { class: index === null ? "all" : null }, rowHeading(title), cell(study), cell(view.printing ? typed : field), edge(low), edge(high), lost);
}

function assumptionsPanel(subject) {
  const indices = planned[subject].flatMap((value, i) => (value === null || (subject === "volume" && !matches(i)) ? [] : [i]));
  if (planned[subject].every((value) => value === null)) return null;
  const isTyped = (index) => Boolean(typedFigures.get(keyOf({ subject, index })));
  if (subject === "volume" && manyProducts) indices.sort((p, q) => isTyped(q) - isTyped(p) || planned.volume[q] - planned.volume[p]);
  const headings = () => [subject === "volume" ? "Units" : "Tooling of one part", "In the study", "Your figure", wordsHeading("If it falls"), wordsHeading("If it rises"), "Lost if it halves", "Lost if it doubles"];
  return capped(indices, 12, (some) => scrolling(table(headings(), [null, ...some].map((index) => assumptionRow({ subject, index })), { class: "assumptions" })));
}

// Draws what keeping the recommended option loses, as all volumes change from the reader's other figures.
function regretChart(width, scenario) {
  const own = readFigure(keyOf(ALL))?.factor ?? 1;
  const xAxis = linearAxis(-100, Math.max(100, 100 * (own - 1)));
  const [others, top] = [readScenario(keyOf(ALL)), 1 + xAxis.ticks.at(-1) / 100];
  const steps = Array.from({ length: 101 }, (_, i) => (top * i) / 100);
  const outcomes = steps.map((factor) => ({ change: 100 * (factor - 1), ...outcomeOf(scaled(others, ALL, factor)) }));
  const yAxis = moneyAxis(0, 1.15 * Math.max(...outcomes.map(({ regret }) => regret)));
  const title = inCurrency(`Lost by keeping option ${view.recommended.label}`);
  const { node, x, y, line, label, bottom } = chart(width, 230, { ...xAxis, label: (change) => (change ? changeText(1 + change / 100) : "0") }, yAxis, `Change in all ${hasVolumes ? "volumes" : "tooling"}`, title);
  const starts = outcomes.filter(({ cheapest }, i) => cheapest !== outcomes[i - 1]?.cheapest);
  starts.forEach(({ change, cheapest }, i) => {
    const [left, right] = [x(change), x(starts[i + 1]?.change ?? outcomes.at(-1).change)];
    const isRecommended = cheapest === view.recommended;
    node.prepend(svg("rect", { class: isRecommended ? "accepted" : "band", x: left, y: MARGIN.top, width: right - left, height: bottom - MARGIN.top }));
    const name = right - left > 64 ? titleOf(cheapest) : right - left > 14 ? cheapest.label : "";
    label((left + right) / 2, MARGIN.top + 15, name, { class: isRecommended ? "note recommended" : "note", "text-anchor": "middle" });
  });
  line(outcomes.map(({ change, regret }) => [change, regret]));
  node.append(svg("circle", { class: "ring", r: 5, cx: x(100 * (own - 1)), cy: y(outcomeOf(scenario).regret) }));
  return [node, legend(["none", "Each band names the cheapest option there. The ring marks your figures."])];
}

function repricedTable(scenario) {
  const priced = view.contenders.map((option) => [option, costIn(scenario, option)]).sort((a, b) => a[1] - b[1]);
  const row = ([option, total]) =>
    html("tr", { class: option === view.recommended ? "recommended" : null }, rowHeading(titleOf(option)), cell(grouped(option.count)), cell(money(total)), cell(money(costChange(priced[0][1], total))));
  const listed = priced.filter(([option], i) => i < 5 || option === view.recommended);
  return scrolling(table(["Cheapest first", "Parts", hasVolumes ? "Total cost" : "Tooling", "Above the cheapest"], listed.map(row)));
}

function drawScenario() {
  const scenario = readScenario();
  const { cheapest, regret } = outcomeOf(scenario);
  const isChanged = [...typedFigures.values()].some((typed) => typed.trim());
  const kept = `option ${view.recommended.label}`;
  const takesOver = `option ${cheapest.label}, with ${counted(cheapest.count, "part")}, takes over. Keeping ${kept} would cost ${money(regret)} more.`;
  const stays = view.contenders.length < 2 ? "is the only option that is compared" : `is ${isChanged ? "still " : ""}the cheapest`;
  const isUnread = [...typedFigures.keys()].some((key) => !readFigure(key));
  const verdict = `With ${isChanged ? "your" : "the study’s"} figures, ${regret ? takesOver : `${kept} ${stays}.`}`;
  fill("outcome", isUnread ? "Type a change with its sign, such as +20% or −10%, or a new figure for one row, such as 5000." : verdict, isChanged && [" ", button("Reset", resetFigures)]);
  byId("outcome").classList.toggle("worse", Boolean(regret || isUnread));
  fill("regret", regretChart(Math.max(260, view.printing ? 420 : byId("regret").clientWidth), scenario));
  fill("repriced", repricedTable(scenario));
}

function resetFigures() {
  typedFigures.clear();
  drawWhatIf();
}

function drawWhatIf() {
  if (data.marketWhatIf) drawMarketWhatIf();
  if (!data.whatIf) return;
  fill("holds", holdsSentence());
  fill("assumptions", assumptionsPanel("volume"), assumptionsPanel("tooling"));
  drawScenario();
}

// Takes a step of the advice, whose contenders are a digit for each option.
function setContenders(step) {
  if (step === view.step) return;
  Object.assign(view, { step, contenders: options.filter((_, i) => step.contenders?.[i] === "1") });
  knownRanges.clear();
  drawWhatIf();
}
