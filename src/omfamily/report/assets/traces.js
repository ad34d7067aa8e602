// Convergence. Each plot says whose iterates it shows.
const continuations = data.traces.filter((trace) => trace.kind === "continuation");
const [PER_LOSS, LOSS_TITLE] = data.score ? [data.score.perLoss, data.score.heading] : [100, "Loss (%)"];
const aimOf = (trace) => data.inMarket ? `level ${trace.level}` : `${counted(data.unsharedParts - trace.level, "part")} (level ${trace.level})`;
const thinning = (trace) => (trace.iterate.length < trace.count ? ` ${trace.iterate.length} of them are drawn.` : "");
const traceWidth = () => Math.max(260, view.printing ? 680 : byId("specialists").clientWidth);

const seriesOf = (trace, name, factor = 1) =>
  trace.series[name].flatMap((value, i) => (value === null ? [] : [[trace.iterate[i], factor * value]]));

function traceChart(trace, width, xTitle, yTitle, yAxis, dots) {
  const drawn = chart(width, 200, linearAxis(0, trace.count, { steps: 4, whole: true }), yAxis, xTitle, yTitle);
  drawn.node.style.maxWidth = `${width}px`;
  drawn.node.append(...dots.map(([a, b]) => svg("circle", { class: "dot", cx: drawn.x(a), cy: drawn.y(b), r: 2.5 })));
  return drawn;
}

const spanning = (values, isMoney = false) => (isMoney ? moneyAxis : linearAxis)(Math.min(0, ...values), Math.max(0.01, ...values), { steps: 4 });

function drawSolves(family) {
  const trace = data.traces.find(({ kind, level }) => kind === "search" && level === family.level);
  const origin = `${titleOf(family)} came from the ${family.stage} stage.`;
  if (!trace) {
    fill("solves");
    return fill("solves-note", `${origin} No solves were recorded with its number of parts.`);
  }
  const [losses, own] = [seriesOf(trace, "loss", PER_LOSS), PER_LOSS * family.loss];
  const yAxis = spanning([own, ...losses.map(([, loss]) => loss)], data.inMarket);
  const drawn = traceChart(trace, Math.min(680, traceWidth()), "Platform solved", LOSS_TITLE, yAxis, losses);
  drawn.line([[0, own], [trace.count, own]], "limit");
  drawn.line(seriesOf(trace, "best", PER_LOSS));
  fill("solves", drawn.node);
  const key = `The solid line is the ${data.score ? "best" : "least loss"} so far, and the dashed one is this family's.`;
  fill("solves-note", `${origin} The run solved ${counted(trace.count, "feasible platform")} with its ${aimOf(trace)}.${thinning(trace)} ${key}`);
}

function drawContinuation() {
  const trace = continuations[byId("trace").selectedIndex];
  const available = traceWidth();
  const columns = available < 480 ? 1 : available < 960 ? 2 : 4;
  const width = Math.floor((available - 16 * (columns - 1)) / columns) - 1;
  const panels = [
    ["α", seriesOf(trace, "alpha"), logAxis],
    ["Relaxed CI", seriesOf(trace, "relaxed_ci"), spanning],
    ["Inconsistency", seriesOf(trace, "inconsistency"), logAxis],
    [LOSS_TITLE, seriesOf(trace, "loss", PER_LOSS), (values) => spanning(values, data.inMarket)],
  ];
  const draw = ([title, pairs, axis]) => {
    const drawn = traceChart(trace, width, "Iterate", title, axis(pairs.map(([, value]) => value)), pairs.length < 20 ? pairs : []);
    drawn.line(pairs);
    return drawn.node;
  };
  fill("continuation", panels.filter(([, pairs]) => pairs.length).map(draw));
  const family = view.shown;
  const own = trace.level === family?.level && family.stage === "fixed-platform";
  const whose = !family ? "" : own ? ` ${titleOf(family)} has that many parts, and came from a fixed-platform solve.` : ` It is not the trace of ${family.label ? `option ${family.label}` : "the bespoke family"}.`;
  fill("trace-note", `This is the continuation that aimed at ${aimOf(trace)}: ${counted(trace.count, "iterate")}.${thinning(trace)}${whose}`);
}

function drawTraces(family) {
  if (family) drawSolves(family);
  if (!continuations.length) return;
  const distances = continuations.map(({ level }) => Math.abs(level - (family?.level ?? 0)));
  if (!view.printing) byId("trace").selectedIndex = distances.indexOf(Math.min(...distances));
  drawContinuation();
}
