// The figures and tables of one family.
const withUnits = ({ name, units }) => [wrapped(name), small(units)];
const productRow = (p, ...cells) => html("tr", {}, rowHeading(data.products[p].name), cells);
const largestMiss = (family, p) => Math.max(0, ...valueOf(family, p, ATTRIBUTES).map((pair) => Math.abs(pair?.[1] ?? 0)));
const isOverLimit = (miss) => view.limit !== null && Math.abs(miss) > view.limit + data.tie;
const WORST = data.worstHeading;
const aimedAt = data.attributes.flatMap((_, a) => (data.products.some((product) => product.targets[a]) ? [a] : []));

function figuresPanel(family) {
  const { total, tooling, saving } = family;
  const figure = (name, value, detail) =>
    html("div", { class: detail.length > 30 ? "wide" : null }, html("dt", {}, name), html("dd", {}, html("b", {}, value), small(detail)));
  if (data.inMarket) {
    const offered = everyProduct.filter((p) => isOffered(family, p));
    return [
      figure("Profit", family.score, family.worst < data.onTarget ? "the best found" : `${percent(family.worst)} behind the best`),
      figure("Products", grouped(offered.length), `of ${counted(everyProduct.length, "candidate")}`),
      figure("Distinct parts", grouped(family.count), `unshared they would be ${grouped(family.count + family.level)}`),
      figure("Units sold", grouped(offered.reduce((sum, p) => sum + unitsOf(family, p), 0)), `costing ${money(total - (tooling ?? 0))} to make`),
    ];
  }
  const against = total !== null && bespoke ? `bespoke would cost ${money(bespoke.total)}` : `bespoke tooling is ${money(tooling + saving)}`;
  const worst = family.worstValues ?? "";
  return [
    figure("Distinct parts", grouped(family.count), `bespoke has ${grouped(data.bespokeParts)}`),
    total !== null && figure("Total cost", money(total), tooling === null ? "all units; no tooling costs are given" : `units ${money(total - tooling)} + tooling ${money(tooling)}`),
    saving !== null && figure(saving < 0 ? "Extra cost" : "Saving", money(Math.abs(saving)), against),
    data.score && figure(data.score.heading, family.score, bespoke ? `bespoke has ${bespoke.score}` : ""),
    figure([WORST, isOverLimit(family.worst) && [" ", html("mark", {}, "over the limit")]], percent(family.worst), worst),
    data.showsAdded && figure("Sharing adds at most", `${percent(family.added).slice(0, -1)} points`, family.addedTo ? `to ${family.addedTo}` : ""),
    Boolean(data.lossHeading) && figure(data.lossHeading, percent(family.loss), data.lossHeading === "Mean miss" ? "over all targets" : "root mean square, over all targets"),
  ];
}

function assurancesOf(family) {
  return family.assurances.map(([good, text]) => html("li", { class: good ? "good" : null }, text));
}

function attributesPanel(family) {
  const products = listedProducts(family);
  if (manyProducts) products.sort((p, q) => largestMiss(family, q) - largestMiss(family, p));
  const widest = products.reduce((most, p) => Math.max(most, data.score ? largestMiss(family, p) : family.worst), 0.01);
  const attributeCell = (p, pair, a) => {
    if (!pair) return html("td", { class: "absent" }, "–");
    const [[value, miss], target] = [pair, data.products[p].targets[a]];
    if (miss === null) return cell(value);
    const width = (50 * Math.abs(miss)) / widest;
    const bar = html("span", { class: "bar" }, html("span", { style: `width:${width}%;left:${miss < 0 ? 50 - width : 50}%` }));
    const size = html(!data.score && isOverLimit(miss) ? "mark" : "b", {}, missText(miss, target));
    return html("td", { class: "target" }, html("span", {}, value, small(target.text)), " ", html("span", {}, size, bar));
  };
  const costs = (p) => [grouped(data.products[p].quantity ?? 1), data.learns && money(family.products[p][UNIT_COST]), money(costOfUnits(family, p))];
  const costed = family.total !== null && !data.inMarket;
  const row = (p) =>
    productRow(p, valueOf(family, p, ATTRIBUTES).map((pair, a) => attributeCell(p, pair, a)), costed && present(costs(p)).map((text) => cell(text)));
  const headings = () => [
    "Product",
    ...data.attributes.map((attribute, a) => html("th", { scope: "col", class: aimedAt.includes(a) ? "aimed" : null }, withUnits(attribute))),
    ...(costed ? ["Quantity", data.learns && ["Unit cost", small("with economies of scale")], "Cost of all units"] : []),
  ];
  const objectives = data.hasObjectives;
  const style = { class: objectives ? "attributes objectives" : "attributes", style: `--columns:${present(headings()).length}` };
  return capped(products, mostRows(12), (some) => scrolling(table(headings(), some.map(row), style), aimedAt.length > 2 ? 4 - objectives : 6));
}

function conditionsPanel(family) {
  const runs = listedProducts(family).flatMap((p) => data.products[p].conditions.map((_, k) => [p, k]));
  const row = ([p, k]) => {
    const [name, weight] = data.products[p].conditions[k];
    const values = data.pool[family.conditions[p]][k].map((value) => cell(value ?? "–"));
    return productRow(p, words(name), cell(weight), values);
  };
  const headings = () => ["Product", wordsHeading("Condition"), "Weight", ...data.byCondition.map(withUnits)];
  return capped(runs, mostRows(18), (some) => scrolling(table(headings(), some.map(row)), 8));
}

function partsPanel(family) {
  const parts = partsOf(family).filter((part) => part.places.some(([p]) => matches(p)));
  if (manyProducts) parts.sort((a, b) => b.shared - a.shared);
  const hasQuantities = everyProduct.some((p) => unitsOf(family, p) !== 1);
  const isSized = family.sizedBy.length > 0;
  const row = (part) => {
    const dimensions = dimensionsOf(family, part).map(([name, value]) => html("span", { class: "dimension" }, html("i", {}, name), " ", value));
    const made = part.places.reduce((sum, [p]) => sum + unitsOf(family, p), 0);
    const { cost } = data.kinds[part.kind];
    const figures = [hasQuantities && cell(grouped(made)), family.tooling !== null && cell(cost === null ? "–" : money(cost))];
    return html("tr", {}, html("th", { scope: "row" }, chip(part)), words(usersOf(part)), words(joined(dimensions, " ")), isSized && words(part.sizedBy ?? "–"), figures);
  };
  const headings = () => ["Part", wordsHeading("Used by"), wordsHeading("Dimensions"), isSized && wordsHeading("Sized by"), hasQuantities && "Units made", family.tooling !== null && "Tooling"];
  return capped(parts, mostRows(manyProducts ? 12 : 30), (some) => scrolling(table(headings(), some.map(row), { class: "parts" })));
}

function dimensionsPanel(family) {
  const { variables } = data;
  const startsGroup = (v) => v === 0 || variables[v - 1].component !== variables[v].component;
  const valueCell = (p, value, v) => {
    const { component } = variables[v];
    const part = startsGroup(v) && component !== null && partAt(family, component, p);
    const kinds = [startsGroup(v) && "first", /^\[|, /.test(value ?? "") && "array"];
    return html("td", { class: present(kinds).join(" ") }, part?.label && chip(part, part.label), value ?? "–");
  };
  const row = (p) => productRow(p, valueOf(family, p, DESIGN).map((value, v) => valueCell(p, value, v)));
  return capped(listedProducts(family), mostRows(120), (some) => {
    const headings = variables.map((variable, v) => html("th", { scope: "col", class: startsGroup(v) ? "first" : null }, withUnits(variable)));
    const groups = variables.map(({ component }, v) => {
      const colspan = variables.filter((other) => other.component === component).length;
      return startsGroup(v) && html("th", { colspan, class: "first group" }, data.components[component]?.name ?? "no component");
    });
    const result = table(["Product", ...headings], some.map(row), { class: "dimensions" });
    result.tHead.prepend(html("tr", {}, html("td"), groups));
    return scrolling(result, 14);
  });
}

function splitsPanel(family) {
  if (!family.splits.length) return null;
  const row = ({ part, leaving, gain, estimate }) => {
    const who = leaving && names(leaving.map((p) => data.products[p]?.name ?? p));
    const won = gain !== null && [data.score ? tidy(Number(gain.toPrecision(3))) : (100 * gain).toFixed(3), small(estimate ? "estimate" : "solved")];
    return html("tr", {}, html("th", { scope: "row" }, chip(partsOf(family)[part])), words(who || "The rules forbid it"), cell(won));
  };
  const splits = [...family.splits].sort((a, b) => (b.gain ?? -1) - (a.gain ?? -1));
  return capped(splits, 8, (some) => table(["Part", wordsHeading("A second part for"), "Won back"], some.map(row)));
}

function activePanel(family) {
  if (everyProduct.every((p) => valueOf(family, p, ACTIVE) === null)) return null;
  const row = (p) => productRow(p, words((valueOf(family, p, ACTIVE) ?? []).join(", ") || "none"));
  return capped(listedProducts(family), 12, (some) => table(["Product", wordsHeading("Active")], some.map(row)));
}
