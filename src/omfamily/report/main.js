const PRINT_WIDTH = 700;
let chosen = data.answer.point;
let curve;

function choose(index, { focus = false } = {}) {
  chosen = Math.max(0, Math.min(data.points.length - 1, index));
  const [point, before] = [data.points[chosen], data.points[chosen - 1]];
  byId("point").selectedIndex = chosen;
  byId("fewer").ariaDisabled = String(chosen === 0);
  byId("more").ariaDisabled = String(chosen === data.points.length - 1);
  [...byId("front").tBodies[0].rows].forEach((row, i) => row.classList.toggle("chosen", i === chosen));
  markCurve();
  if (focus) curve.markers[chosen].focus({ preventScroll: true });

  fill("level-title", `Who shares what at level ${point.shared} of ${data.maxShared}`);
  fill("figures", point.figures.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  fill("grid", gridPanel(point, before));
  if (data.canvas) fill("drawings", drawingsPanel(point));
  fill("changes", changesPanel(point, before));
  fill("splits", splitsPanel(point));
  fill("attributes", attributesPanel(point));
  fill("dimensions", dimensionsPanel(point));
  fill("active", activePanel(point));
  if (data.traces.length) {
    // The continuation's traces come first, so they are preferred.
    byId("trace").selectedIndex = data.traces.findIndex((trace) => trace.level === point.shared);
    drawTrace();
  }
}

function markCurve() {
  curve.markers.forEach((marker, i) => {
    marker.setAttribute("aria-checked", i === chosen);
    marker.setAttribute("tabindex", i === chosen ? 0 : -1);
  });
  for (const name of ["cx", "cy"]) curve.ring.setAttribute(name, curve.markers[chosen].getAttribute(name));
}

function drawCurve(width = byId("curve").clientWidth) {
  curve = paretoCurve(Math.max(width, 240), (index) => choose(index, { focus: true }));
  fill("curve", curve.node);
  markCurve();
}

function drawTrace(width = byId("convergence").clientWidth) {
  const trace = data.traces[byId("trace").selectedIndex];
  fill("convergence", trace ? traceCharts(trace, Math.max(width, 240)) : null);
  fill("trace-note", trace ? traceNote(trace) : "No iterates were recorded at this level.");
}

function traceNote({ kind, level, count, iterate, series }) {
  const thinned = iterate.length < count ? ` ${iterate.length} of them are drawn.` : "";
  if (kind === "continuation") {
    const joint = series.inconsistency.every((value) => value === null) ? " The method has no inconsistency to show." : "";
    return `The continuation aimed at level ${level} for ${counted(count, "iterate")}.${thinned}${joint}`;
  }
  const visited = data.traces.some((trace) => trace.kind === "continuation" && trace.level === level);
  const why = visited ? "" : `The continuation did not visit level ${level}, so it has no α or inconsistency. `;
  return `${why}The search and the fixed-platform solves gave ${counted(count, "feasible design")} at level ${level}.${thinned}`;
}

function drawCharts(width) {
  if (data.points.length) drawCurve(width);
  if (data.traces.length) drawTrace(width);
}

if (data.traces.length) {
  const label = ({ kind, level }) => (kind === "search" ? `the search at level ${level}` : `the continuation to level ${level}`);
  fill("trace", data.traces.map((trace) => html("option", {}, label(trace))));
  byId("trace").addEventListener("change", () => drawTrace());
}
drawCharts();
if (data.points.length) {
  choose(chosen);
  byId("point").addEventListener("change", (event) => choose(event.target.selectedIndex));
  byId("fewer").addEventListener("click", () => choose(chosen - 1));
  byId("more").addEventListener("click", () => choose(chosen + 1));
  byId("curve").addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, Home: -Infinity, End: Infinity };
    if (!(event.key in steps)) return;
    event.preventDefault();
    choose(chosen + steps[event.key], { focus: true });
  });
}

let pageWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== pageWidth) drawCharts(); // a phone's height changes as it scrolls
  pageWidth = innerWidth;
});
let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  openedForPrint.forEach((details) => (details.open = true));
  drawCharts(PRINT_WIDTH);
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((details) => (details.open = false));
  drawCharts();
});
