"""Mugs for two segments of buyers, with profit by this file's own arithmetic."""

import numpy as np
from formulas import group_of
from scipy.optimize import minimize

import omfamily as of

BUYERS, TOOLING, LAUNCH = 1000, {"body": 150.0, "handle": 100.0}, 200.0
PRICES = 2.0, 30.0
# Two levels make each part-worth a straight line: its slope, by segment.
SLOPES = {"volume": np.array([-1.5, 1.2]), "price": np.array([-0.25, -0.2])}
APPEAL = np.array([4.5, -1.0])


def mug(height=2.0, grip=1.0):
    return {
        "volume": 1.0 * height,
        "cost": 0.3 * height**2 + grip + height / grip,
        "clay": 0.3 * height**2,
    }


def survey():
    ends = {"volume": (1.0, 4.0), "price": PRICES}
    return {
        segment: {name: {level: level * SLOPES[name][k] for level in ends[name]} for name in ends}
        | {"none": -APPEAL[k]}
        for k, segment in enumerate(["desk", "camp"])
    }


def mugs(count=2, market=None, model=None, product=None, **stated):
    sizes = of.Variable(lower=0.5, upper=5)
    parts = {
        "components": {"body": ["height"], "handle": ["grip"]},
        "variables": {"height": sizes, "grip": sizes},
    }
    return of.Family(
        model or of.ProductModel(group_of(mug, partials="exact"), **parts),
        [of.Product(f"m{k}", launch_cost=LAUNCH, **product or {}) for k in range(count)],
        market=of.Market(
            **{"size": BUYERS, "utilities": survey(), "nesting": 0.5} | (market or {})
        ),
        **{"unit_cost": "cost", "costs": TOOLING} | stated,
    )


def sales(volumes, prices):
    pull = np.exp(
        2 * (np.outer(volumes, SLOPES["volume"]) + np.outer(prices, SLOPES["price"]) + APPEAL)
    )
    nest = pull.sum(axis=0)
    return BUYERS * (pull / nest * nest**0.5 / (nest**0.5 + 1)).mean(axis=1)


def best_profit(bodies, handles):
    """Each product's body and handle are numbered from 0. SLSQP starts from both ends."""
    count, parts = len(bodies), (max(bodies) + 1, max(handles) + 1)

    def loss(x):
        prices, heights, grips = np.split(x, [count, count + parts[0]])
        made = mug(heights[bodies], grips[handles])
        return -sales(made["volume"], prices) @ (prices - made["cost"])

    bounds = [PRICES] * count + [(1, 4)] * parts[0] + [(0.5, 5)] * parts[1]
    starts = (
        np.r_[[12.0] * count, np.resize(ends, parts[0]), [1.0] * parts[1]]
        for ends in ([1, 4], [4, 1])
    )
    least = min(minimize(loss, x, bounds=bounds, method="SLSQP", tol=1e-10).fun for x in starts)
    return -least - np.dot(parts, list(TOOLING.values())) - count * LAUNCH
