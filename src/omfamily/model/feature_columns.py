"""Say where in a laid-out family each feature lies."""

from typing import Any

import numpy as np

from omfamily.model.family_inputs import FamilyInputs
from omfamily.model.features import SELLING_PRICE, Features
from omfamily.model.layout import Layout
from omfamily.spec.line import as_level
from omfamily.spec.market import MarketInfo, has_text_levels


def features_of(layout: Layout, inputs: FamilyInputs) -> Features:
    study, names = layout.study, list(inputs.attributes)
    if "market" in study and "unit_cost" in study:
        learnt = (own["learning"]["cost"] for own in study["components"] if "learning" in own)
        names = list(dict.fromkeys([*names, study["unit_cost"], *learnt]))
    responses = np.array([layout.response_names.index(name) for name in names], dtype=int)
    if "market" not in study:
        return Features(names, responses)
    shape, market = (layout.size, len(inputs.discrete) + 1), study["market"]
    designed, fixed, positions = np.full(shape, -1), np.zeros(shape), {}
    designed[:, -1] = layout.variable_names.index(SELLING_PRICE)
    for k, name in enumerate(inputs.discrete):
        for i, product in enumerate(study["products"]):
            if (link := layout.wiring(i).variables.get(name)) is None:
                fixed[i, k] = _number(product["offer"]["levels"][name], market, name)
                continue
            designed[i, k] = link.columns[0]
            if link.choices is not None:
                positions[k] = np.array([_number(choice, market, name) for choice in link.choices])
    return Features(
        [*names, *inputs.discrete, SELLING_PRICE], responses, designed, fixed, positions
    )


def _number(value: Any, market: MarketInfo, name: str) -> float:
    """Return what `Demand` takes for a value. One that no product can have need not be surveyed."""
    value = as_level(value, levels := market["levels"][name])
    if not has_text_levels(market, name):
        return float(value)
    return float(levels.index(value)) if value in levels else 0.0
