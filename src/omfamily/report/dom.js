// The scripts are joined into one module. They build nodes and never parse markup,
// so a name can only ever be text.
const data = JSON.parse(document.getElementById("content").textContent);
const OWN = -1;

const byId = (id) => document.getElementById(id);
const present = (children) => children.flat(Infinity).filter((child) => child !== null && child !== false);
const fill = (id, ...children) => byId(id).replaceChildren(...present(children));

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const hint = (text) => html("p", { class: "hint" }, text);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const percent = (fraction) => `${(100 * fraction).toFixed(3)}%`;
const signed = (value, text) => (value > 0 ? "+" : value < 0 ? "−" : "") + text(Math.abs(value));
const isShared = (part) => part !== null && part !== OWN;
const colours = (part) => data.colours[part % data.colours.length];

function partStyle(part) {
  return isShared(part) ? `background:${colours(part)[0]};color:${colours(part)[1]}` : null;
}

const chip = (part) => isShared(part) && html("span", { class: "chip", style: partStyle(part) }, data.letters[part]);

function table(headings, rows, attributes = {}) {
  const head = headings.map((heading) => (heading.tagName === "TH" ? heading : html("th", { scope: "col" }, heading)));
  return html("table", attributes, html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows));
}
