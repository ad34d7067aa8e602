"""Seeded markets, and lines of products to offer in them."""

import numpy as np

from omfamily.spec.market import Competitor, Market, has_text_levels
from omfamily.spec.market_checks import describe_market

FINISHES = ["steel", "glass", "plastic"]


def random_market(rng, segments=3, nesting=0.5, spread=1.0, rivals=2):
    levels = {
        "price": np.cumsum(rng.uniform(3, 12, 5)).tolist(),
        "finish": FINISHES,
        "litres": np.cumsum(rng.uniform(0.2, 1, rng.integers(3, 8))).tolist(),
        "minutes": [7.0, 2.0],
    }
    utilities = {
        f"s{k}": {
            name: {level: rng.normal(0, spread) for level in own} for name, own in levels.items()
        }
        | {"none": rng.normal(0, spread)}
        for k in range(segments)
    }
    competitors = [
        Competitor(
            f"r{k}",
            {
                name: own[k % 3] if name == "finish" else rng.uniform(min(own), max(own))
                for name, own in levels.items()
            },
        )
        for k in range(rivals)
    ]
    weights = {name: rng.uniform(0.1, 2) for name in utilities}
    return describe_market(
        Market(1e5, utilities, segments=weights, nesting=nesting, competitors=competitors)
    )


def random_line(rng, market, count):
    """Return values as `Demand` takes them, of which some lie beyond the levels."""
    return {
        name: rng.integers(len(own), size=count).astype(float)
        if has_text_levels(market, name)
        else own[0] + (own[-1] - own[0]) * rng.uniform(-0.2, 1.2, count)
        for name, own in market["levels"].items()
    }


def by_product(market, values, offered):
    """Return the same line as the gate takes it."""
    return {
        f"p{k}": {
            name: market["levels"][name][int(own[k])] if has_text_levels(market, name) else own[k]
            for name, own in values.items()
        }
        for k in np.flatnonzero(offered)
    }
