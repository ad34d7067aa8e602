// The charts on which an option is chosen: its misses and its cost against its distinct parts.
const plotted = [...new Set([bespoke, ...options])].filter(Boolean);
const rounded = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const roundMoney = (amount) => rounded.format(amount).replace("K", "k");
const LARGE_MISS = 50; // per cent; the chart and the slider need not reach further

// Sharing grows to the right. The bespoke family stands apart if it would crowd the others.
function partsAxis(width) {
  const counts = options.map((family) => family.count);
  const [low, near] = [Math.min(...counts), Math.max(...counts)];
  const broken = Boolean(bespoke) && bespoke.count - near > Math.max(2, (near - low) / 4);
  const high = bespoke && !broken ? Math.max(bespoke.count, near) : near;
  const [start, span] = [broken ? 0.17 : 0, high - low + 1];
  const edge = Math.max(0.5, span / 50);
  const { ticks } = linearAxis(low, high, { steps: Math.min(14, width / (high > 99 ? 80 : 42)), whole: true });
  const unit = (1 - start) / (high - low + 2 * edge);
  return {
    broken,
    unit,
    ticks: [...ticks.filter((tick) => tick >= low && tick <= high), ...(broken ? [bespoke.count] : [])],
    label: grouped,
    fraction: (count) => (count > high ? 0.06 : start + (high + edge - count) * unit),
  };
}

function moneyAxis(low, high) {
  const axis = linearAxis(low, high > low ? high : low + Math.abs(low) / 100);
  const [size, suffix] = [[1e9, "bn"], [1e6, "M"], [1e3, "k"], [1, ""]].find(([size]) => axis.ticks.at(-1) >= (size === 1e3 ? 1e4 : size)) ?? [1, ""];
  return { ...axis, label: (value) => (value ? grouped(value / size) + suffix : "0") };
}

// Returns the family that `value` makes least at each number of parts, from most parts to fewest.
function bestByCount(families, value) {
  const best = new Map();
  for (const family of families) {
    if (!best.has(family.count) || value(family) < value(best.get(family.count))) best.set(family.count, family);
  }
  return [...best.values()].sort((a, b) => b.count - a.count);
}

function partsChart(width, yAxis, title) {
  const xAxis = partsAxis(width);
  const drawn = chart(width, Math.min(290, 0.72 * width), xAxis, yAxis, "Distinct parts (more sharing →)", title);
  if (xAxis.broken) {
    const at = MARGIN.left + 0.145 * (drawn.right - MARGIN.left);
    drawn.node.append(svg("path", { class: "break", d: `M${at - 5} ${drawn.bottom + 5}l5-10h5l-5 10z` }));
  }
  return { ...drawn, unit: xAxis.unit * (drawn.right - MARGIN.left), joined: xAxis.broken ? options : plotted };
}

// Adds a marker for each family. The nearest one takes a click, so a finger need not hit it.
function addMarkers({ node, x, y, label, right, bottom }, value) {
  const radius = options.length > 60 ? 2.5 : options.length > 12 ? 4 : 5.5;
  const current = options[view.shown.option] ?? view.shown;
  const at = (family) => ({ cx: x(family.count), cy: y(value(family)) });
  node.setAttribute("role", "radiogroup");
  const markers = plotted.map((family) => {
    const name = `${titleOf(family)}: ${family.headline.join("; ")}`;
    const kinds = [family.label ? "point" : "bespoke", family === view.recommended && "recommended"];
    const state = { "aria-checked": family === current, tabindex: family === current ? 0 : -1 };
    const attributes = { class: present(kinds).join(" "), role: "radio", "aria-label": name, r: radius };
    return node.appendChild(svg("circle", { ...attributes, ...state, ...at(family) }, svg("title", {}, name)));
  });
  node.append(svg("circle", { class: "ring", r: radius + 4.5, ...at(current) }));

  const caption = (family, text, kind, shift) => {
    const { cx, cy } = at(family);
    const middle = Math.max(MARGIN.left + 3.6 * text.length, Math.min(shift < -20 ? cx - 2.6 * text.length : cx, right - 3.6 * text.length));
    if (shift < -20) node.append(svg("line", { class: "leader", x1: cx, x2: cx, y1: cy - radius - 5, y2: cy + shift + 4 }));
    label(middle, cy + shift, text, { class: `note ${kind}`, "text-anchor": "middle" });
  };
  if (bespoke && bespoke !== view.recommended) caption(bespoke, "Bespoke", "", -13);
  // A cost curve is lowest at the recommended option, and a curve of misses rises through it.
  const { cy } = at(view.recommended);
  const isBelow = data.minimisesCost ? bottom - cy > 28 : cy - MARGIN.top < 40;
  caption(view.recommended, "Recommended", "recommended", isBelow ? 24 : -32);

  node.addEventListener("click", (event) => {
    const click = new DOMPoint(event.clientX, event.clientY).matrixTransform(node.getScreenCTM().inverse());
    const distances = plotted.map(at).map(({ cx, cy }) => Math.hypot(cx - click.x, (cy - click.y) / 2));
    const hit = markers.indexOf(event.target);
    show(plotted[hit >= 0 ? hit : distances.indexOf(Math.min(...distances))]);
  });
}

// Draws `value` for each family. Those past the ceiling, which would flatten the rest, are left
// above the scale. Returns the legend's entry for them.
function plot(drawn, value, ceiling, text) {
  const least = bestByCount(drawn.joined, value).filter((family) => value(family) <= ceiling);
  drawn.line(least.map((family) => [family.count, value(family)]));
  addMarkers(drawn, (family) => Math.min(value(family), ceiling));
  const above = bestByCount(plotted.filter((family) => value(family) > ceiling), value);
  for (const family of above) {
    const mark = drawn.unit > 42 ? `↑${text(value(family))}` : "↑";
    drawn.label(drawn.x(family.count), MARGIN.top - 9, mark, { class: "note", "text-anchor": "middle" });
  }
  return above.length > 0 && ["none", "↑ above the scale"];
}

// A target that even the bespoke family misses by too much would flatten the chart. It then shows what sharing adds.
function missChart(width) {
  const adds = Boolean(bespoke) && bespoke.worst > data.onTarget + (view.limit ?? data.limit);
  const worst = (family) => 100 * (adds ? family.added : family.worst);
  const typical = (family) => 100 * (adds ? Math.max(0, family.loss - bespoke.loss) : family.loss);
  const limit = 100 * (view.limit ?? Infinity);
  const large = Math.min(LARGE_MISS, Math.max(10, (adds ? 2 : 4) * limit));
  const top = Math.min(Math.max(0.1, ...plotted.map(worst)), Math.max(large, 2 * worst(view.recommended)));
  const yAxis = linearAxis(0, limit < 3 * top ? Math.max(top, limit) : top);
  const drawn = partsChart(width, { ...yAxis, label: (value) => tidy(value) + (adds ? "" : "%") }, adds ? "Percentage points that sharing adds to a miss" : "Miss of a target");
  const [{ node, y, line, right, bottom }, ceiling] = [drawn, yAxis.ticks.at(-1) * (1 + 1e-9)];
  if (view.limit !== null) {
    const edge = Math.max(y(limit), MARGIN.top);
    node.prepend(svg("rect", { class: "accepted", x: MARGIN.left, y: edge, width: right - MARGIN.left, height: bottom - edge }));
    if (edge === y(limit)) node.append(svg("line", { class: "limit", x1: MARGIN.left, x2: right, y1: edge, y2: edge }));
  }
  const typicals = bestByCount(drawn.joined, typical).map((family) => [family.count, typical(family)]);
  if (data.lossHeading) line(typicals.filter(([, miss]) => miss <= ceiling), "line typical");
  const above = plot(drawn, worst, ceiling, (miss) => percent(miss / 100).slice(0, adds ? -1 : undefined));
  const accepted = view.limit !== null && ["accepted", `accepted, up to ${tidy(limit)}${adds ? " points" : "%"}`];
  const typicalKey = data.lossHeading && ["typical", `${adds ? "added to the " : ""}${data.lossHeading.toLowerCase()}`];
  return [node, legend(["worst", adds ? "the most added to any miss" : "worst miss"], typicalKey, accepted, above)];
}

function totalChart(width) {
  const totals = plotted.map(costOf).sort((a, b) => a - b);
  const [low, high] = [totals[0], totals.at(-1)];
  const usual = Math.max(totals[Math.floor(0.7 * totals.length)], bespoke?.total ?? low, view.recommended.total);
  const top = usual > low && high - low > 3 * (usual - low) ? usual + (usual - low) / 2 : high;
  const yAxis = moneyAxis(Math.max(Math.min(low, 0), low - (top - low) / 8), top);
  const [floor, ceiling] = [yAxis.ticks[0], yAxis.ticks.at(-1)];
  const drawn = partsChart(width, yAxis, inCurrency("Total cost") + (floor > 0 ? " (the axis does not start at zero)" : ""));
  const above = plot(drawn, costOf, ceiling + 1e-9 * Math.abs(ceiling), roundMoney);
  return [drawn.node, legend(["worst", "the cheapest option with that many parts"], above)];
}

// Profit, or the family model's objective. The line joins the best option at each number of parts.
function scoreChart(width) {
  const { heading, isMoney, isMaximised } = data.score;
  const scores = plotted.map(scoreOf);
  const [low, high] = [Math.min(...scores), Math.max(...scores)];
  const room = (high - low || Math.abs(high) / 10) / 6;
  const yAxis = (isMoney ? moneyAxis : linearAxis)(low < 0 ? low - room : Math.max(0, low - room), high + room);
  const drawn = partsChart(width, yAxis, `${isMoney ? inCurrency(heading) : heading}: ${isMaximised ? "more" : "less"} is better`);
  if (view.limit !== null) {
    const best = Math.min(...options.map((family) => family.loss));
    const edge = Math.max(MARGIN.top, Math.min(drawn.bottom, drawn.y((best + view.limit * Math.abs(best)) * data.score.perLoss)));
    const [y, height] = isMaximised ? [MARGIN.top, edge - MARGIN.top] : [edge, drawn.bottom - edge];
    drawn.node.prepend(svg("rect", { class: "accepted", x: MARGIN.left, y, width: drawn.right - MARGIN.left, height }));
  }
  drawn.line(bestByCount(drawn.joined, (family) => family.loss).map((family) => [family.count, scoreOf(family)]));
  addMarkers(drawn, scoreOf);
  return [drawn.node, legend(["worst", "the best option with that many parts"], view.limit !== null && ["accepted", `within ${tidy(100 * view.limit)}% of the best`])];
}

function costBars(width) {
  const current = options[view.shown.option] ?? view.shown;
  const families = bestByCount(plotted, (family) => (family === current ? -Infinity : costOf(family)));
  const hasUnits = options[0].total !== null;
  const yAxis = moneyAxis(0, 1.04 * Math.max(...plotted.map(costOf)));
  const { node, x, y, label, unit } = partsChart(width, yAxis, inCurrency(hasUnits ? "Units and tooling" : "Tooling cost"));
  const thick = Math.max(3, Math.min(40, 0.72 * unit));
  for (const family of families) {
    const [total, units] = [costOf(family), costOf(family) - family.tooling];
    const block = (kind, low, high) =>
      high > low && svg("rect", { class: kind, x: x(family.count) - thick / 2, width: thick, y: y(high), height: y(low) - y(high) });
    const split = `${hasUnits ? `units ${money(units)}, ` : ""}tooling ${money(family.tooling)}`;
    const attributes = { class: family === current ? "stack chosen" : "stack", click: () => show(family) };
    const title = svg("title", {}, `${titleOf(family)}: ${split}`);
    node.append(svg("g", attributes, title, block("units", 0, units), block("tooling", Math.max(units, 0), total)));
    if (unit > 38 || family === current) {
      label(x(family.count), y(total) - 6, roundMoney(total), { class: family === current ? "note strong" : "note", "text-anchor": "middle" });
    }
  }
  return [node, legend(["tooling", "tooling of the distinct parts"], hasUnits && ["units", "making all the units"])];
}

function legend(...entries) {
  const item = ([kind, text]) => html("span", {}, html("i", { class: kind }), text);
  return html("p", { class: "legend" }, entries.filter(Boolean).map(item));
}

function drawTradeoff() {
  const focused = byId("curve").contains(document.activeElement);
  const widthOf = (id) => Math.max(260, view.printing ? (byId("costs") ? 420 : 720) : byId(id).clientWidth);
  fill("curve", (data.score ? scoreChart : data.minimisesCost ? totalChart : missChart)(widthOf("curve")));
  if (byId("costs")) fill("costs", costBars(widthOf("costs")));
  if (focused) byId("curve").querySelector("[aria-checked=true]").focus({ preventScroll: true });
}
