// Charts are drawn at their real width, so that their text keeps its size on a phone.
const MARGIN = { left: 52, right: 14, top: 30, bottom: 40 };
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
  const label = (a, b, text, attributes) => node.appendChild(svg("text", { x: a, y: b, ...attributes }, text));
  return { node, x, y, line, label, right, bottom };
}
