// The scripts are joined into one module. They build nodes and never parse markup,
// so a name can only ever be text.
const byId = (id) => document.getElementById(id);
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);
const fill = (id, ...children) => byId(id)?.replaceChildren(...present(children));

// Fills a panel, and hides its section if there is nothing to show.
function fillSection(id, content) {
  fill(id, content);
  byId(id)?.closest("section").toggleAttribute("hidden", !content);
}

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const hint = (...text) => html("p", { class: "hint" }, text);
const small = (...text) => html("small", {}, text);
const cell = (...content) => html("td", {}, content);
const words = (...content) => html("td", { class: "words" }, content);
const wordsHeading = (text) => html("th", { scope: "col", class: "words" }, text);
const rowHeading = (...content) => html("th", { scope: "row" }, html("span", { class: "name" }, content));
const button = (text, click) => html("button", { type: "button", class: "link", click }, text);
// A zero-width break after each underscore lets long names wrap.
const wrapped = (name) => name.split(/(?<=_)/).map((word) => [word, html("wbr")]);
const joined = (items, between) => items.map((item, i) => [i > 0 && between, item]);

const grouped = (value) => value.toLocaleString("en", { maximumFractionDigits: 6 });
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
const signed = (value, text) => (value > 0 ? "+" : value < 0 ? "−" : "") + text(Math.abs(value));

function money(amount) {
  const [size, [before, after]] = [Math.abs(amount), data.currency];
  const digits = size < 1 ? Number(size.toPrecision(3)) : size >= 1000 ? grouped(Math.round(size)) : size.toFixed(2).replace(".00", "");
  return `${amount < 0 ? "-" : ""}${before}${digits}${after}`;
}

// An axis names the currency once, in its title.
const inCurrency = (title) => (data.currency.join("") ? `${title}, in ${data.currency.join("").trim()}` : title);

function percent(fraction) {
  const size = Math.abs(100 * fraction);
  return `${grouped(Number((100 * fraction).toFixed(size < 10 ? 2 : size < 100 ? 1 : 0)) + 0)}%`;
}

function table(headings, rows, attributes = {}) {
  const head = present(headings.map((h) => h && (h.tagName === "TH" ? h : html("th", { scope: "col" }, h))));
  return html("table", attributes, html("thead", {}, html("tr", {}, head)), html("tbody", {}, rows));
}

// Paper cannot scroll, so there a table is cut into bands of `columns`, each with the first column.
function scrolling(whole, columns = Infinity) {
  const count = whole.tHead.lastChild.cells.length - 1;
  const band = (_, i) => {
    const copy = whole.cloneNode(true);
    if (copy.tHead.rows.length > 1) copy.tHead.deleteRow(0); // its cells span columns
    for (const row of copy.rows) {
      [...row.cells].slice(1).forEach((node, c) => Math.floor(c / columns) === i || node.remove());
    }
    return copy;
  };
  const cut = view.printing && count > columns;
  return html("div", { class: "scroll", tabindex: 0 }, cut ? Array.from({ length: Math.ceil(count / columns) }, band) : whole);
}

// Draws the first `most` items, and all of them on request.
function capped(items, most, draw) {
  const node = html("div");
  const show = (some) => {
    const rest = some.length < items.length && [
      `The first ${grouped(some.length)} of ${grouped(items.length)}. `,
      button("Show all", () => show(items)),
    ];
    node.replaceChildren(...present([draw(some), rest && hint(rest)]));
  };
  show(items.length <= most + 2 ? items : items.slice(0, most));
  return node;
}
