// The panels that show one front point. `before` is the point below it, or undefined.
const [DESIGN, ATTRIBUTES, ACTIVE, DRAWING] = [0, 1, 2, 3];
const MOST_NAMES = 6;
const MOST_ITEMS = 8;

const valueOf = (point, product, kind) => data.pool[point.products[product][kind]];
const productCell = (product) => html("th", { scope: "row" }, html("span", { class: "name" }, product.name));
const withUnits = ({ name, units }) => [name, units ? html("small", {}, units) : null];
const productRows = (cells) => data.products.map((product, p) => html("tr", {}, productCell(product), cells(p)));
// A zero-width break after each underscore lets long names wrap.
const wrapped = (name) => name.split(/(?<=_)/).map((word) => [word, html("wbr")]);

function names(products) {
  const all = products.map((p) => data.products[p].name);
  if (all.length <= MOST_NAMES) return all.join(", ");
  const rest = all.length - MOST_NAMES + 1;
  return html("span", { title: all.join(", ") }, `${all.slice(0, MOST_NAMES - 1).join(", ")} and ${rest} more`);
}

// Shows the first few items, and the others on request.
function folded(items, wrap) {
  if (items.length <= MOST_ITEMS + 2) return wrap(items);
  const summary = html("summary", {}, `${items.length - MOST_ITEMS} more`);
  return [wrap(items.slice(0, MOST_ITEMS)), html("details", {}, summary, wrap(items.slice(MOST_ITEMS)))];
}

function usersOf(parts, product) {
  if (!isShared(parts[product])) return [product];
  return parts.flatMap((part, p) => (part === parts[product] ? [p] : []));
}

const regrouped = (point, before, c, p) => String(usersOf(point.parts[c], p)) !== String(usersOf(before.parts[c], p));

function gridPanel(point, before) {
  const rows = productRows((p) =>
    point.parts.map((parts, c) => {
      const part = parts[p];
      const kind = part === null ? "absent" : part === OWN ? "own" : "shared";
      const moved = before && part !== before.parts[c][p] && regrouped(point, before, c, p);
      const title = { absent: "no such component", own: "its own part", shared: `shared part ${data.letters[part]}` };
      const mark = { absent: "–", own: "•", shared: data.letters[part] };
      return html("td", { class: moved ? `${kind} moved` : kind, style: partStyle(part), title: title[kind] }, mark[kind]);
    }),
  );
  const headings = data.components.map(({ name, counted }) =>
    html("span", { class: "component" }, wrapped(name), counted ? null : html("small", {}, "not counted")),
  );
  const grid = table(["Product", ...headings], rows, { class: data.products.length > 12 ? "grid dense" : "grid" });
  const distinct = (parts) => new Set(parts.filter(isShared)).size + parts.filter((part) => part === OWN).length;
  const totals = point.parts.map((parts) => html("td", {}, String(distinct(parts))));
  grid.append(html("tfoot", {}, html("tr", {}, html("th", { scope: "row" }, "Distinct parts"), totals)));
  return grid;
}

function drawingsPanel(point) {
  const [width, height] = data.canvas.map((size) => size + 50);
  return data.products.map((product, p) => {
    const shapes = valueOf(point, p, DRAWING).map((index) => {
      const [c, d] = data.pool[index];
      const part = c === null ? null : point.parts[c][p];
      const label = c === null ? null : data.components[c].name + (isShared(part) ? ` ${data.letters[part]}` : "");
      const kind = `${isShared(part) ? "shared" : "own"}${d.endsWith("z") ? " closed" : ""}`;
      const style = isShared(part) ? `color:${colours(part)[0]}` : null;
      // A dark edge keeps a pale colour visible, and a part apart from one of its colour beneath it.
      const edge = isShared(part) && svg("path", { d, class: "edge" });
      return [edge, svg("path", { d, class: kind, style }, label && svg("title", {}, label))];
    });
    const box = `${-width / 2} ${-height / 2} ${width} ${height}`;
    const drawing = svg("svg", { viewBox: box, role: "img", "aria-label": `Drawing of ${product.name}` }, shapes);
    const key = point.parts.map((parts, c) => isShared(parts[p]) && html("span", {}, chip(parts[p]), data.components[c].name));
    return html("figure", {}, drawing, html("figcaption", {}, html("b", {}, product.name), html("small", {}, key)));
  });
}

function changesPanel(point, before) {
  if (!before) return hint("This is the first point of the front.");
  const saved = point.saving === null ? "" : `, tooling saved ${signed(point.saving - before.saving, (x) => x.toLocaleString("en"))}`;
  const rise = signed(point.loss - before.loss, (x) => (100 * x).toFixed(3));
  const summary = `From ${before.shared} to ${counted(point.shared, "share")}: loss ${rise} percentage points${saved}.`;
  const items = point.parts.flatMap((parts, c) => {
    const item = (...text) => html("li", {}, html("b", {}, data.components[c].name), ": ", text);
    const changed = parts.flatMap((_, p) => (regrouped(point, before, c, p) ? [p] : []));
    const groups = changed.filter((p) => isShared(parts[p]) && parts.indexOf(parts[p]) === p).map((first) => {
      const users = usersOf(parts, first);
      const joined = users.filter((p) => before.parts[c][p] !== parts[first]);
      if (joined.length === users.length) return item(names(users), " now share ", chip(parts[first]));
      return joined.length > 0 && item(names(joined), joined.length > 1 ? " join " : " joins ", chip(parts[first]));
    });
    const left = changed.filter((p) => parts[p] === OWN);
    return present([groups, left.length > 0 && item(names(left), left.length > 1 ? " get their own parts" : " gets its own part")]);
  });
  return [html("p", {}, summary), folded(items, (some) => html("ul", {}, some)), hint(largestShift(point, before))];
}

function largestShift(point, before) {
  let largest = { size: 0, text: "No attribute moves further from its target." };
  data.products.forEach((product, p) =>
    data.attributes.forEach((attribute, a) => {
      const [was, now] = [before, point].map((at) => valueOf(at, p, ATTRIBUTES)[a]);
      const size = now ? Math.abs(now[1]) - Math.abs(was[1]) : 0;
      if (size <= largest.size) return;
      const change = `from ${was[0]} to ${now[0]}${attribute.units && " "}${attribute.units}`;
      largest = { size, text: `Hit hardest: ${attribute.name} of ${product.name}, ${change} (target ${product.targets[a]}).` };
    }),
  );
  return largest.text;
}

function splitsPanel(point) {
  if (!point.parts.flat().some(isShared)) return hint("Nothing is shared at this point.");
  if (!point.splits.length) return hint("The run has not worked this out.");
  const splits = [...point.splits].sort((a, b) => (b.gain ?? -1) - (a.gain ?? -1));
  const rows = splits.map(({ component, part, into, gain, estimate }) => {
    const sides = into && [...into].sort((a, b) => a.length - b.length);
    const rest = sides && (sides[1].length > MOST_NAMES ? `the other ${sides[1].length}` : names(sides[1]));
    const how = sides ? [names(sides[0]), html("i", {}, " from "), rest] : "The rules forbid it";
    const won = gain === null ? "" : [(100 * gain).toFixed(3), html("small", {}, estimate ? "estimate" : "solved")];
    const name = html("th", { scope: "row" }, chip(part), wrapped(data.components[component].name));
    return html("tr", {}, name, html("td", { class: "words" }, how), html("td", {}, won));
  });
  const headings = () => ["Part", html("th", { class: "words" }, "Split"), "Won back"];
  return [
    hint("In percentage points of loss, one split at a time. An estimate comes from the linearised model, without a new solve."),
    folded(rows, (some) => table(headings(), some, { class: "splits" })),
  ];
}

function attributesPanel(point) {
  const misses = data.products.flatMap((_, p) => valueOf(point, p, ATTRIBUTES).map((cell) => Math.abs(cell?.[1] ?? 0)));
  const widest = Math.max(0.01, ...misses);
  const rows = productRows((p) =>
    valueOf(point, p, ATTRIBUTES).map((cell, a) => {
      if (!cell) return html("td", { class: "absent" }, "–");
      const [value, miss] = cell;
      if (miss === null) return html("td", {}, value, html("small", {}, "no target"));
      const width = (50 * Math.abs(miss)) / widest;
      const bar = html("span", { class: "bar" }, html("span", { style: `width:${width}%;left:${miss < 0 ? 50 - width : 50}%` }));
      const against = html("small", {}, `target ${data.products[p].targets[a]} · `, html("b", {}, signed(miss, percent)));
      return html("td", {}, value, against, bar);
    }),
  );
  return table(["Product", ...data.attributes.map(withUnits)], rows);
}

function dimensionsPanel(point) {
  const { variables } = data;
  const startsGroup = (v) => v === 0 || variables[v - 1].component !== variables[v].component;
  const rows = productRows((p) =>
    valueOf(point, p, DESIGN).map((value, v) => {
      const { component } = variables[v];
      const part = startsGroup(v) && component !== null && chip(point.parts[component][p]);
      const kinds = [startsGroup(v) && "first", value?.startsWith("[") && "array"];
      return html("td", { class: present(kinds).join(" ") }, part, value ?? "–");
    }),
  );
  const headings = variables.map((variable, v) =>
    html("th", { scope: "col", class: startsGroup(v) ? "first" : null }, withUnits({ ...variable, name: wrapped(variable.name) })),
  );
  const groups = variables.map(({ component }, v) => {
    const colspan = variables.filter((other) => other.component === component).length;
    return startsGroup(v) && html("th", { colspan, class: "first group" }, data.components[component]?.name ?? "no component");
  });
  const result = table(["Product", ...headings], rows, { class: "dimensions" });
  result.tHead.prepend(html("tr", {}, html("td"), groups));
  return result;
}

function activePanel(point) {
  if (valueOf(point, 0, ACTIVE) === null) return hint("The run has not worked this out.");
  const rows = productRows((p) => html("td", { class: "words" }, (valueOf(point, p, ACTIVE) ?? []).join(", ") || "none"));
  return table(["Product", html("th", { class: "words" }, "Active")], rows);
}
