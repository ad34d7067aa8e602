"""The family as target cascading: one system problem for commonality, one problem a product."""

from collections.abc import Generator

import numpy as np
from scipy.optimize import Bounds, minimize

from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.methods.feature_targets import LEAST_WEIGHT, feature_units, solve_features
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.sqp.fixed_platform import Solution, Solving, solve
from omfamily.drivers.sqp.qp import Quadratic
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.unknowns import Unknowns

# Both sides are solved again in the next pass, so neither needs to be solved to the end.
SYSTEM_ITERATIONS = 12
PRODUCT_ITERATIONS = 3


def linked_variables(space: Space) -> np.ndarray:
    """Return which entries of the design table the system sets targets for."""
    counted = np.append(space.rules.counted, False)[space.layout.component_of]
    return space.layout.present & counted


class Cascade:
    """The two sides of one level's coordination, and each product's last solution.

    Its tables have a column for each variable, and then one for each feature that a coupling reads.
    """

    def __init__(self, space: Space, alone: Solution) -> None:
        self.units = feature_units(space, alone.point)
        self.linked = np.pad(
            linked_variables(space), [(0, 0), (0, len(self.units))], constant_values=True
        )
        self.targets = self._responses(alone.point)
        self.least_weights = np.append(
            np.zeros(space.width), np.full(len(self.units), LEAST_WEIGHT)
        )
        self.multipliers = np.zeros(self.targets.shape)  # those at which `alone` is optimal
        if alone.family is not None:
            smooth = slice(space.width, space.width + len(space.layout.features.responses))
            prices = alone.family.prices(alone.family_shadows) * self.units
            self.multipliers[:, smooth] = -2 * prices[:, : len(space.layout.features.responses)]
        self.products = [
            Solution.at(space.uncoupled(), alone.labels, alone.point.take([i]))
            for i in range(space.size)
        ]
        self.term: CommonalityPenalty

    def _responses(self, point: Linearisation) -> np.ndarray:
        return np.hstack([point.z, point.features / self.units])

    @property
    def point(self) -> Linearisation:
        return Linearisation.join([product.point for product in self.products])

    def exchange(
        self, above: np.ndarray | None, below: np.ndarray | None, weights: np.ndarray
    ) -> Generator[list[Job], list, tuple[np.ndarray, np.ndarray]]:
        jobs = []
        if below is not None:
            stiffness = self.linked * weights**2
            jobs += [
                Job(solve_product, (*own, self.units))
                for own in zip(self.products, below, stiffness, strict=True)
            ]
        if above is not None:
            jobs.append(Job(solve_system, (self.term, self.targets, above, weights, self.units)))
        answers = yield jobs
        if above is not None:
            self.targets = answers.pop()
        if below is not None:
            self.products = [new or old for new, old in zip(answers, self.products, strict=True)]
        responses = np.concatenate([self._responses(product.point) for product in self.products])
        return self.targets * self.linked, responses * self.linked


def solve_system(
    space: Space,
    term: CommonalityPenalty,
    guess: np.ndarray,
    centre: np.ndarray,
    weights: np.ndarray,
    units: np.ndarray,
) -> np.ndarray:
    """Set the targets. Those for the parts and those for the features are separate problems."""
    parts, features = np.s_[:, : space.width], np.s_[:, space.width :]
    return np.hstack(
        [
            _solve_parts(space, term, guess[parts], centre[parts], weights[0]),
            solve_features(space, guess[features], centre[features], weights[-1], units),
        ]
    )


def _solve_parts(
    space: Space, term: CommonalityPenalty, guess: np.ndarray, centre: np.ndarray, weight: float
) -> np.ndarray:
    """Eq. 11: reach the commonality goal with targets near the products' responses."""
    linked = linked_variables(space)
    unit = term.alpha  # in steps of α the problem is as well scaled at every stage

    def objective(steps: np.ndarray) -> tuple[float, np.ndarray]:
        z = guess.copy()
        z[linked] = steps * unit
        value, gradient = term.value_and_gradient(space, z)
        away = (z - centre)[linked]
        return (value / weight**2 + away @ away / 2) / unit**2, (
            gradient[linked] / weight**2 + away
        ) / unit

    found = minimize(
        objective,
        guess[linked] / unit,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(space.lower[linked] / unit, space.upper[linked] / unit),
        options={"maxiter": SYSTEM_ITERATIONS, "maxfun": 2 * SYSTEM_ITERATIONS, "gtol": 1e-4},
    )
    targets = guess.copy()
    targets[linked] = found.x * unit
    return targets


def solve_product(
    space: Space, last: Solution, centre: np.ndarray, stiffness: np.ndarray, units: np.ndarray
) -> Solving[Solution | None]:
    """Eq. 12: meet one product's targets with a design near the system's."""
    width = space.width

    def penalty(point: Linearisation) -> Quadratic:
        away = np.append(point.z, point.features / units) - centre
        force, slopes = stiffness * away, point.feature_slopes[0] / units[:, None]
        gradient = force[:width] + force[width:] @ slopes
        hessian = slopes.T @ (stiffness[width:, None] * slopes)  # Gauss–Newton's
        entries = (*np.nonzero(hessian), hessian[hessian != 0]) if len(units) else None
        return Quadratic(float(away @ force) / 2, gradient[None], stiffness[:width], entries)  # type: ignore[arg-type]

    unknowns = Unknowns(space.uncoupled(), last.point.products)
    return (
        yield from solve(
            unknowns,
            last.point,
            curvature=last.curvature,
            extra=penalty,
            tolerance=1e-5,
            iterations=PRODUCT_ITERATIONS,
            rough=True,
        )
    )
