"""The system problem's targets for the products' features, which the coupling reads.

This is how Michalek, Feinberg and Papalambros (2005) link a market to engineering models.
"""

import numpy as np
from scipy.optimize import Bounds, minimize

from omfamily.drivers.sqp.coupling import Coupled, feature_sizes
from omfamily.drivers.sqp.fixed_platform import RADIUS
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space

# As stiff as a cost is curved. Under the parts' weak first weights, targets would leap about.
LEAST_WEIGHT = 1.0
ITERATIONS = 12  # it is solved again in the next pass


def feature_units(space: Space, point: Linearisation) -> np.ndarray:
    """Return, by feature, the change that counts as one: what a step of one in z does here."""
    if space.coupling is None:
        return np.ones(0)
    return feature_sizes(point.feature_slopes, space.coupling.sizes)


def solve_features(
    space: Space, guess: np.ndarray, centre: np.ndarray, weight: float, units: np.ndarray
) -> np.ndarray:
    """Minimise the family's own cost within its limits, with targets near the responses.

    Prices are the system's own, so nothing holds them near. A discrete choice stays as it is.
    """
    if (coupling := space.coupling) is None:
        return guess
    layout, smooth = space.layout, len(space.layout.features.responses)
    lower, upper, stiffness = guess.copy(), guess.copy(), np.full(guess.shape, weight**2)
    lower[:, :smooth] -= RADIUS  # a family model may fail at values that no product has
    upper[:, :smooth] += RADIUS
    if space.in_market:
        lower[:, -1], upper[:, -1] = (
            b[:, layout.prices] / units[-1] for b in (layout.lower, layout.upper)
        )
        stiffness[:, -1] = 0.0

    def at(flat: np.ndarray) -> Coupled:
        return coupling.at(flat.reshape(guess.shape) * units, space.labels)

    def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
        family, away = at(flat), flat.reshape(guess.shape) - centre
        value = family.cost + np.vdot(away, stiffness * away) / 2
        return value / weight**2, (family.pull * units + stiffness * away).ravel() / weight**2

    limits = {
        "type": "ineq",
        "fun": lambda flat: -at(flat).rows,
        "jac": lambda flat: -(at(flat).slopes * units).reshape(-1, guess.size),
    }
    found = minimize(
        objective,
        guess.ravel(),
        jac=True,
        method="SLSQP",
        bounds=Bounds(lower.ravel(), upper.ravel()),
        constraints=[limits] * bool(len(coupling.rows.sign)),
        options={"maxiter": ITERATIONS, "ftol": 1e-10},
    )
    return guess if at(found.x).failed else found.x.reshape(guess.shape)
