// Who shares what: the grid, the bars that sum it up for a large family, and the drawings.

// Puts products that share parts next to each other, the most widely shared parts first.
function groupedOrder(family) {
  const columns = [...family.grid].sort((a, b) => new Set(a).size - new Set(b).size);
  const parts = partsOf(family);
  const key = (i) => (i === null ? parts.length + 1 : parts[i].shared ? i : parts.length);
  const order = (p, q) => columns.reduce((found, column) => found || key(column[p]) - key(column[q]), 0);
  return [...everyProduct].sort(order);
}

const gridOrder = (family) => (manyProducts ? groupedOrder(family) : everyProduct).filter((p) => matches(p) && isOffered(family, p));

// With `changed`, the parts that stand out, it is one of the two small grids of a comparison.
function gridTable(family, products, changed = null) {
  const brief = changed !== null || data.components.length > 9;
  const partCell = (c, p, row) => {
    const part = partAt(family, c, p);
    if (!part) return html("td", { class: "absent", title: "no such component" }, "–");
    const dimensions = dimensionsOf(family, part);
    const single = dimensions.length === 1 && !dimensions[0][1].startsWith("[") && !brief && !(manyProducts && data.components.length > 5);
    const name = !part.label ? "own" : brief ? part.label : [html("span", {}, wrapped(data.kinds[part.kind].name)), " ", part.label];
    const continues = part.shared && family.grid[c][products[row - 1]] === family.grid[c][p];
    const kinds = [part.shared ? "shared" : "own", continues && "continues", changed?.has(part) && "changed"];
    const title = [partName(part), ...dimensions.map((pair) => pair.join(" "))].join("\n");
    return html("td", { class: present(kinds).join(" "), style: partStyle(part), title }, name, single && small(dimensions[0][1]));
  };
  const rows = products.map((p, row) =>
    html("tr", {}, rowHeading(data.products[p].name), data.components.map((_, c) => partCell(c, p, row))),
  );
  const headings = data.components.map(({ name, kind }) => {
    const { counted: isCounted, name: kindName } = data.kinds[kind];
    const count = counted(partsOfKind(family, kind).length, "part");
    const note = !isCounted ? "not counted" : kindName === name ? count : `${kindName}: ${count}`;
    return html("span", { class: "component" }, wrapped(name), small(note));
  });
  const kinds = ["grid", (manyProducts || changed) && "dense", brief && "brief"];
  return table(["Product", ...headings], rows, { class: present(kinds).join(" "), style: `--columns:${headings.length}` });
}

function gridPanel(family) {
  return capped(gridOrder(family), mostRows(120), (some) => scrolling(gridTable(family, some), 10));
}

// A bar for each kind, divided among its parts by how many products use them.
function overviewPanel(family) {
  const letterWidth = 11 / ((view.printing ? 680 : byId("overview").clientWidth) - 150); // of the bar
  return data.kinds.map(({ name, counted: isCounted }, k) => {
    const parts = partsOfKind(family, k);
    const shared = parts.filter((part) => part.shared).sort((a, b) => b.places.length - a.places.length);
    const [own, places] = [parts.length - shared.length, parts.reduce((sum, part) => sum + part.places.length, 0)];
    const piece = (size, style, title, long, short) => {
      const share = size / places;
      const text = share > letterWidth * long.length ? long : share > letterWidth * short.length ? short : "";
      return html("span", { class: style ? null : "own", style: `flex:${size};${style ?? ""}`, title }, text);
    };
    const slivers = shared.filter((part) => part.places.length / places < letterWidth / 2);
    const pieces = shared.slice(0, shared.length - slivers.length).map((part) => {
      const uses = part.places.length;
      return piece(uses, partStyle(part), `${partName(part)}: used ${uses} times`, `${part.label} ×${uses}`, part.label);
    });
    if (slivers.length) {
      const [uses, text] = [slivers.reduce((sum, part) => sum + part.places.length, 0), counted(slivers.length, "part")];
      pieces.push(piece(uses, "background:#d3d9e0", `${text} with few users`, `${text} with few users`, String(slivers.length)));
    }
    if (own) pieces.push(piece(own, null, `${counted(own, "part")} used once`, `${own} own`, String(own)));
    const heading = html("span", {}, html("b", {}, wrapped(name)), small(isCounted ? counted(parts.length, "part") : "not counted"));
    return [heading, html("div", {}, pieces)];
  });
}

function drawingsPanel(family) {
  const [width, height] = data.canvas.map((size) => size + 50);
  const figure = (p) => {
    const shapes = valueOf(family, p, DRAWING).map((index) => {
      const [c, d] = data.pool[index];
      const part = c === null ? null : partAt(family, c, p);
      const kind = `${part?.shared ? "shared" : "own"}${d.endsWith("z") ? " closed" : ""}`;
      const style = part?.shared ? `color:${part.colours[0]}` : null;
      // A dark edge keeps a pale colour visible.
      const edge = part?.shared && svg("path", { d, class: "edge" });
      return [edge, svg("path", { d, class: kind, style }, part && svg("title", {}, partName(part)))];
    });
    const { name } = data.products[p];
    const box = `${-width / 2} ${-height / 2} ${width} ${height}`;
    const drawing = svg("svg", { viewBox: box, role: "img", "aria-label": `Drawing of ${name}` }, shapes);
    return html("figure", {}, drawing, html("figcaption", {}, name));
  };
  const drawn = listedProducts(family).filter((p) => p < data.drawn);
  return capped(drawn, 12, (some) => html("div", { class: "figures" }, some.map(figure)));
}
