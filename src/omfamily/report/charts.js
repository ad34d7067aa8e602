// Charts are drawn at their real width, so that their text keeps its size on a phone.
const MARGIN = { left: 48, right: 14, top: 26, bottom: 40 };
const tidy = (value) => String(Number(value.toPrecision(6)));

function linearAxis(low, high, { steps = 5, whole = false } = {}) {
  if (!(high - low > 1e-9)) high = low + 1;
  const rough = (high - low) / steps;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(power * [1, 2, 5, 10].find((m) => m * power >= rough * 0.999), whole ? 1 : 0);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  const ticks = Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
  return { ticks, label: tidy, fraction: (value) => (value / step - first) / (last - first) };
}

function logAxis(values) {
  const power = (value) => Math.log10(Math.max(value, 1e-12)); // anything less is rounding
  const powers = values.filter((value) => value > 0).map(power);
  if (!powers.length) return linearAxis(0, 1);
  const axis = linearAxis(Math.floor(Math.min(...powers)), Math.ceil(Math.max(...powers)), { whole: true });
  return {
    ticks: axis.ticks.map((tick) => 10 ** tick),
    label: (value) => (value < 0.005 || value > 5000 ? value.toExponential(0) : tidy(value)),
    fraction: (value) => (value > 0 ? axis.fraction(power(value)) : 0),
  };
}

function chart(width, height, xAxis, yAxis, xTitle, yTitle) {
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const x = (value) => MARGIN.left + xAxis.fraction(value) * (right - MARGIN.left);
  const y = (value) => bottom - yAxis.fraction(value) * (bottom - MARGIN.top);
  const node = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, class: "chart", role: "img", "aria-label": `${yTitle} against ${xTitle}` },
    yAxis.ticks.map((tick) => [
      svg("line", { class: "rule", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) }),
      svg("text", { x: MARGIN.left - 8, y: y(tick) + 4, "text-anchor": "end" }, yAxis.label(tick)),
    ]),
    xAxis.ticks.map((tick) => [
      svg("line", { class: "axis", x1: x(tick), x2: x(tick), y1: bottom, y2: bottom + 4 }),
      svg("text", { x: x(tick), y: bottom + 18, "text-anchor": "middle" }, xAxis.label(tick)),
    ]),
    svg("line", { class: "axis", x1: MARGIN.left, x2: right, y1: bottom, y2: bottom }),
    svg("text", { class: "title", x: (MARGIN.left + right) / 2, y: height - 4, "text-anchor": "middle" }, xTitle),
    svg("text", { class: "title", x: 0, y: 12 }, yTitle),
  );
  const line = (pairs, kind = "line") =>
    node.appendChild(svg("polyline", { class: kind, points: pairs.map(([a, b]) => `${x(a)},${y(b)}`).join(" ") }));
  return { node, x, y, line, bottom };
}

// Returns the curve and its markers, one for each front point.
function paretoCurve(width, choose) {
  const { points } = data;
  const priced = data.metric === "weighted_ci" && points.at(-1).saving > 0;
  const pairs = points.map((point) => [priced ? point.saving : point.commonality, 100 * point.loss]);
  const xAxis = linearAxis(0, priced ? pairs.at(-1)[0] : 1);
  if (priced) xAxis.label = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 }).format;
  const xTitle = priced ? "Tooling cost saved" : data.metricName[0].toUpperCase() + data.metricName.slice(1);
  const yAxis = linearAxis(0, Math.max(0.1, pairs.at(-1)[1]));
  const { node, x, y, line, bottom } = chart(width, Math.min(340, 0.75 * width), xAxis, yAxis, xTitle, "Loss (%)");
  node.setAttribute("role", "radiogroup");

  if (data.answer.free) {
    const span = x(pairs[data.answer.point][0]) - x(0);
    node.prepend(svg("rect", { class: "free", x: x(0), y: MARGIN.top, width: span, height: bottom - MARGIN.top }));
    if (span > 95) node.append(svg("text", { class: "free", x: x(0) + 8, y: MARGIN.top + 17 }, "Free sharing"));
  }
  line([[0, pairs[0][1]], pairs[0]], "line below");
  line(pairs);
  const radius = points.length > 60 ? 2.5 : points.length > 12 ? 4 : 5.5;
  const markers = pairs.map(([a, b], i) => {
    const label = byId("point").options[i].text;
    const attributes = { class: "point", role: "radio", "aria-label": label, cx: x(a), cy: y(b), r: radius };
    return node.appendChild(svg("circle", attributes, svg("title", {}, label)));
  });

  // The nearest point wins, so a finger need not hit a small marker.
  node.addEventListener("click", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(node.getScreenCTM().inverse());
    const distances = pairs.map(([a, b]) => Math.hypot(x(a) - at.x, y(b) - at.y));
    const hit = markers.indexOf(event.target);
    choose(hit >= 0 ? hit : distances.indexOf(Math.min(...distances)));
  });
  const ring = node.appendChild(svg("circle", { class: "ring", r: radius + 5 }));
  return { node, markers, ring };
}

function traceCharts(trace, available) {
  const continuation = trace.kind === "continuation";
  const columns = !continuation || available < 480 ? 1 : available < 960 ? 2 : 4;
  const width = Math.min(available, 640, (available - 16 * (columns - 1)) / columns);
  const xAxis = linearAxis(0, trace.count, { steps: 4, whole: true });
  const pairs = (name, factor = 1) =>
    trace.series[name].flatMap((value, i) => (value === null ? [] : [[trace.iterate[i], factor * value]]));
  const frame = (title, values, log = false) => {
    const ys = values.map((pair) => pair[1]);
    const yAxis = log ? logAxis(ys) : linearAxis(0, Math.max(0.01, ...ys), { steps: 4 });
    const drawn = chart(width, 200, xAxis, yAxis, continuation ? "Iterate" : "Platform solved", title);
    drawn.node.style.width = `${(100 * width) / available - 0.1}%`;
    drawn.dots = () =>
      drawn.node.append(...values.map(([a, b]) => svg("circle", { class: "dot", cx: drawn.x(a), cy: drawn.y(b), r: 2.5 })));
    return drawn;
  };
  if (!continuation) {
    const drawn = frame("Loss (%), and the least so far", pairs("loss", 100));
    drawn.dots();
    drawn.line(pairs("best", 100));
    return [drawn.node];
  }
  const panels = [
    ["α", pairs("alpha"), true],
    ["Relaxed CI", pairs("relaxed_ci")],
    ["Inconsistency", pairs("inconsistency"), true],
    ["Loss (%)", pairs("loss", 100)],
  ];
  return panels.filter(([, values]) => values.length).map(([title, values, log]) => {
    const drawn = frame(title, values, log);
    drawn.line(values);
    if (values.length < 20) drawn.dots();
    return drawn.node;
  });
}
