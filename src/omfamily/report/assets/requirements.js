// What is signed for: each product's requirements, and its margin to each constraint.
const listed = (items) => words(items.length ? items.map((item) => [html("span", { class: "dimension" }, item), " "]) : "");

function requirementsPanel() {
  const all = data.products.flatMap(({ requirements }) => requirements);
  const [varies, hasGiven] = [all.some(([condition]) => condition !== null), all.some(([, given]) => given.length)];
  const hasQuantities = data.products.some(({ quantity }) => quantity !== null);
  const rows = (p) =>
    data.products[p].requirements.map(([condition, given, aims], i) => {
      const quantity = hasQuantities && cell(i ? "" : grouped(data.products[p].quantity ?? 1));
      return groupedRow(p, i, quantity, varies && words(condition ?? ""), hasGiven && listed(given), listed(aims));
    });
  const headings = () => ["Product", hasQuantities && "Quantity", varies && wordsHeading("Condition"), hasGiven && wordsHeading("Given"), wordsHeading(data.inMarket ? "Terms" : "Aims")];
  return capped(everyProduct.filter(matches), mostRows(12), (some) => scrolling(table(headings(), some.flatMap(rows), { class: "grouped" })));
}

// Only a product's first row names it.
const groupedRow = (p, i, ...cells) => html("tr", { class: i ? "continues" : null }, rowHeading(i ? "" : data.products[p].name), cells);

// A row for each product in each condition, and a column for each constraint.
function marginsPanel(family) {
  if (!family.margins) return hint("They are left out for this option, to keep the page small; its workbook lists them.");
  const marginsOf = (p) =>
    data.pool[family.margins[p]].map((index) => {
      const [stated, value, margin, hasRoom] = data.pool[index];
      const [constraint, name, condition, limit] = data.pool[stated];
      return { constraint, name, condition, limit, value, margin, hasRoom };
    });
  const marginCell = (own, isInHeading) => {
    if (!own) return html("td", { class: "absent" }, "–");
    const entry = own.name !== own.constraint && `${own.name}: `;
    if (own.value === null) return cell(entry, own.limit);
    const margin = own.hasRoom ? `margin ${own.margin}` : html("b", { class: "tight" }, own.margin);
    return cell(entry, own.value, !isInHeading && [" ", html("i", {}, `(${own.limit})`)], small(margin));
  };
  const draw = (products) => {
    const all = products.map(marginsOf);
    const constraints = [...new Set(all.flat().map((own) => own.constraint))];
    // A limit that is the same in every row is written once, in the heading.
    const common = constraints.map((name) => {
      const [first, ...rest] = all.flat().filter((own) => own.constraint === name);
      return first.value !== null && rest.every((own) => own.limit === first.limit) && first.limit;
    });
    const headings = constraints.map((name, k) => [wrapped(name), small(common[k])]);
    const varies = all.flat().some((own) => own.condition !== null);
    const rows = products.flatMap((p, k) =>
      [...new Set(all[k].map((own) => own.condition))].map((condition, i) => {
        const cells = constraints.map((name, c) => marginCell(all[k].find((own) => own.constraint === name && own.condition === condition), common[c]));
        return groupedRow(p, i, varies && words(condition ?? ""), cells);
      }),
    );
    const style = `--columns:${constraints.length + varies + 1}`;
    return [
      scrolling(table(["Product", varies && wordsHeading("Condition"), ...headings], rows, { class: "grouped margins", style }), 4),
      all.flat().some((own) => own.value === null) && hint("Only the limits are shown: the run has not recorded this family’s values."),
    ];
  };
  return capped(listedProducts(family), mostRows(12), draw);
}
