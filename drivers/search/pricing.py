"""Set a line's prices to full precision. That takes no run of the products' models."""

from dataclasses import replace

import numpy as np
from scipy.optimize import root

from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space


def repriced(space: Space, solution: Solution) -> Solution:
    """Find where the profit's slopes vanish. Its values are too flat there to tell six digits."""
    coupling, layout, point = space.coupling, space.layout, solution.point.take(slice(None))
    assert coupling is not None
    lower, prices, upper = (own[:, layout.prices] for own in (layout.lower, point.x, layout.upper))
    free = space.rules.offered(solution.labels) & (lower < prices) & (prices < upper)
    if not free.any():
        return solution

    def slopes(trial: np.ndarray) -> np.ndarray:
        features = point.features.copy()
        features[free, -1] = trial
        return coupling.at(features, solution.labels).pull[free, -1]

    prices[free] = root(slopes, prices[free], tol=1e-12).x.clip(lower[free], upper[free])
    point.features[:, -1], column = prices, np.s_[:, layout.prices]
    point.z[column] = space.coordinates.to_z(point.x)[column]
    point.feature_slopes[:, -1, layout.prices] = space.coordinates.slope(point.x)[column]
    found = replace(solution, point=point).judged(space)
    return found if found.feasible and found.cost <= solution.cost else solution
