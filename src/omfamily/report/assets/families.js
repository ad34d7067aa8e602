// The page's data, and what the reader has chosen. A family is an option, an equally good
// platform, or the bespoke one. `p` indexes products, `c` components and `i` a family's parts.
const data = JSON.parse(byId("content").textContent);
const options = data.families.slice(0, data.optionCount);
const bespoke = data.families[data.bespoke];
const everyProduct = data.products.map((_, p) => p);
const view = { shown: null, recommended: null, step: null, contenders: [], limit: data.limit, wanted: "", printing: false, isOpen: false };

const [DESIGN, ATTRIBUTES, ACTIVE, DRAWING, UNIT_COST] = [0, 1, 2, 3, 4];
const MOST_NAMES = 6;
const manyProducts = data.products.length > 12;

const valueOf = (family, p, what) => data.pool[family.products[p][what]];
const isOffered = (family, p) => family.sales?.[p] !== null;
const unitsOf = (family, p) => (family.sales ? Math.round(family.sales[p] ?? 0) : (data.products[p].quantity ?? 1));
const costOfUnits = (family, p) => family.products[p][UNIT_COST] * unitsOf(family, p);
const scoreOf = (family) => family.loss * data.score.perLoss;
const costChange = (before, after) => (Math.abs(after - before) > data.sameCost * Math.abs(before) ? after - before : 0);
const costOf = (family) => family.total ?? family.tooling;
const titleOf = (family) => (family.label ? `Option ${family.label}` : "Bespoke");
const matches = (p) => data.products[p].name.toLowerCase().includes(view.wanted);
const listedProducts = (family) => everyProduct.filter((p) => matches(p) && isOffered(family, p));
const mostRows = (onScreen) => (view.printing ? Infinity : onScreen);

// Each part has its kind's index, a label, its colours if shared, what sizes it, and its places as [p, c].
function partsOf(family) {
  if (family.expanded) return family.expanded;
  const parts = family.parts.map((index, i) => {
    const [kind, label, colours] = data.pool[index];
    return { kind, label, colours, shared: colours !== null, sizedBy: data.pool[family.sizedBy[i]], places: [] };
  });
  family.grid.forEach((column, c) => column.forEach((i, p) => parts[i]?.places.push([p, c])));
  return (family.expanded = parts);
}

const partAt = (family, c, p) => partsOf(family)[family.grid[c][p]];
const partsOfKind = (family, k) => partsOf(family).filter((part) => part.kind === k);
const partStyle = (part) => (part?.shared ? `background-color:${part.colours[0]};color:${part.colours[1]}` : null);

function placeName([p, c]) {
  const { name, kind } = data.components[c];
  return data.products[p].name + (name === data.kinds[kind].name ? "" : ` (${name})`);
}

const partName = (part) => `${data.kinds[part.kind].name} ${part.label || `for ${placeName(part.places[0])}`}`;
const chip = (part, text = partName(part)) => html("span", { class: part.shared ? "chip" : "chip own", style: partStyle(part) }, text);

function names(all, between = ", ") {
  if (all.length <= MOST_NAMES) return all.join(between);
  const rest = all.length - MOST_NAMES + 1;
  return html("span", { title: all.join(", ") }, `${all.slice(0, MOST_NAMES - 1).join(between)} and ${grouped(rest)} more`);
}

function usersOf(part) {
  const everyone = part.places.length === everyProduct.length && new Set(part.places.map(([, c]) => c)).size === 1;
  const inModule = data.components[part.places[0][1]].name !== data.kinds[part.kind].name;
  return everyone && part.shared && !inModule ? `all ${grouped(everyProduct.length)} products` : names(part.places.map(placeName));
}

// Returns a part's variables as [name, value with units].
function dimensionsOf(family, part) {
  const [p, c] = part.places[0];
  const design = valueOf(family, p, DESIGN);
  return data.variables.flatMap(({ name, units, component }, v) =>
    component === c && design[v] !== null ? [[name, `${design[v]} ${units}`.trim()]] : [],
  );
}

function missText(miss, target) {
  if (Math.abs(miss) < data.onTarget) return target.objective ? `as good as ${data.aloneWord}` : "met";
  const sides = target.objective ? [`below ${data.aloneWord}`, `above ${data.aloneWord}`] : ["low", "high"];
  return `${percent(Math.abs(miss))} ${sides[Number(miss > 0)]}`;
}

// Groups the parts of two families that are linked by a user, leaving out those that are alike.
function regroupings(from, to) {
  const seen = new Set();
  return partsOf(to).flatMap((first) => {
    if (seen.has(first)) return [];
    const [before, after] = [new Set(), new Set([first])];
    for (const part of after) {
      seen.add(part);
      for (const [p, c] of part.places) {
        const earlier = partAt(from, c, p);
        if (!earlier || before.has(earlier)) continue;
        before.add(earlier);
        earlier.places.forEach(([q, d]) => isOffered(to, q) && after.add(partAt(to, d, q)));
      }
    }
    return before.size + after.size > 2 ? [{ kind: first.kind, before: [...before], after: [...after] }] : [];
  });
}
