// The options' costs at other volumes and tooling costs, as report/what_if works them out in Python.
// A scenario has each product's `volume` and each kind's `tooling`; null is a figure that has no bearing.
const planned = {
  volume: data.products.map(({ quantity }) => (data.whatIf?.unitCosts ? (quantity ?? 1) : null)),
  tooling: data.kinds.map(({ cost }) => cost),
};

// An assumption is one figure of a subject, by its index, or with the index null all of them.
function scaled(scenario, { subject, index }, factor) {
  const figures = scenario[subject].map((value, i) => (value !== null && (index ?? i) === i ? value * factor : value));
  return { ...scenario, [subject]: figures };
}

// An option's parts by kind, and the places of those that have economies of scale.
function costedParts(option) {
  const hasCurve = (places) => places.some(([, c]) => data.whatIf.curves[c]);
  return (option.costed ??= {
    counts: data.kinds.map((_, k) => partsOfKind(option, k).length),
    learning: partsOf(option).map((part) => part.places).filter(hasCurve),
  });
}

function costIn({ volume, tooling }, option) {
  const [{ unitCosts, curves }, { counts, learning }] = [data.whatIf, costedParts(option)];
  const dot = (figures, amounts) => amounts.reduce((sum, amount, i) => sum + amount * (figures[i] ?? 0), 0);
  let total = dot(tooling, counts) + dot(volume, unitCosts?.[option.option] ?? []);
  for (const places of learning) {
    const made = places.reduce((sum, [p]) => sum + volume[p], 0);
    for (const [p, c] of places) {
      if (!curves[c] || !made) continue;
      const { costs, units, power } = curves[c];
      total -= volume[p] * costs[option.option][p] * (1 - (made / units) ** power);
    }
  }
  return total;
}

// Returns the recommended option, unless another costs less, and the regret: by how much.
function outcomeOf(scenario) {
  const totals = view.contenders.map((option) => costIn(scenario, option));
  const least = Math.min(...totals);
  const regret = costChange(least, totals[view.contenders.indexOf(view.recommended)]);
  return { cheapest: regret ? view.contenders[totals.indexOf(least)] : view.recommended, regret };
}

// Changes one figure of the study. An edge has the factor beyond which its successor is cheaper.
function rangeOf(assumption) {
  const at = (factor) => outcomeOf(scaled(planned, assumption, factor));
  const edge = (factors) => {
    const lost = factors.findIndex((factor, i) => i > 0 && at(factor).regret);
    if (lost < 0) return null;
    let [holds, fails] = [factors[lost - 1], factors[lost]];
    for (let i = 0; i < data.whatIf.halvings; i++) {
      const middle = (holds + fails) / 2;
      [holds, fails] = at(middle).regret ? [holds, middle] : [middle, fails];
    }
    return { factor: holds, successor: at(fails).cheapest };
  };
  const { falls, rises, misjudged } = data.whatIf;
  return { low: edge(falls), high: edge(rises), regrets: misjudged.map((factor) => at(factor).regret) };
}
