"""The commonality term of the relaxed objective, shared by every continuation."""

from dataclasses import dataclass

import numpy as np

from omfamily.components.relaxation import Relaxation
from omfamily.drivers.sqp.qp import Quadratic
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.model.coordinates import family_coordinates

SHARE_PRICE = 0.01  # of one missing share, against the sum of squared deviations
FAINT = 1e-3  # a pull this much weaker than its variable's strongest is left out of the Hessian


@dataclass(frozen=True)
class CommonalityPenalty:
    """Half of price × (goal - relaxed commonality)², while the goal is not met.

    A front asks for at least so many shares, so exceeding the goal is free.
    """

    relaxation: Relaxation
    distance: str
    goal: float
    alpha: float
    price: float = SHARE_PRICE

    def _parts(self, space: Space, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the slots' coordinates, in which parts are compared, and their slopes in z."""
        by_slot = space.rules.columns.by_slot
        if self.distance == "relative":
            return by_slot(z), np.ones_like(z)
        own, compared = space.coordinates, family_coordinates(space.layout, self.distance)
        x = own.to_x(z)
        return by_slot(compared.to_z(x)), own.slope(x) / compared.slope(x)

    def commonality(self, space: Space, z: np.ndarray) -> float:
        return self.relaxation(self._parts(space, z)[0], self.alpha).value

    def value_and_gradient(self, space: Space, z: np.ndarray) -> tuple[float, np.ndarray]:
        parts, slopes = self._parts(space, z)
        relaxed = self.relaxation(parts, self.alpha)
        missing = max(self.goal - relaxed.value, 0.0)
        gradient = space.rules.columns.by_product(relaxed.gradient) * slopes
        return self.price * missing**2 / 2, -self.price * missing * gradient

    def quadratic(self, space: Space, z: np.ndarray) -> Quadratic:
        """Model the term for the SQP: each pair of parts is a spring, which is convex."""
        parts, slopes = self._parts(space, z)
        relaxed = self.relaxation(parts, self.alpha)
        missing = max(self.goal - relaxed.value, 0.0)
        gradient = space.rules.columns.by_product(relaxed.gradient) * slopes
        springs = self.price * missing * np.maximum(relaxed.pull, 0)
        pair, column = np.nonzero(springs > FAINT * springs.max(axis=0, initial=0.0))
        one, other = (space.rules.columns.cells[end[pair], column] for end in self.relaxation.pairs)
        real = (one >= 0) & (other >= 0)
        pair, column, one, other = pair[real], column[real], one[real], other[real]
        rows, columns = np.concatenate([one, other]), np.concatenate([other, one])
        stiffness = np.tile(springs[pair, column], 2) * slopes.flat[rows]
        return Quadratic(
            self.price * missing**2 / 2,
            -self.price * missing * gradient,
            np.bincount(rows, stiffness * slopes.flat[rows], z.size),
            (rows, columns, -stiffness * slopes.flat[columns]),
            np.sqrt(self.price) * gradient if missing else None,
        )
