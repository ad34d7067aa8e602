"""Treat the edge of a region where the model fails as one more constraint.

The edge is found by bisection, and its normal by bisecting again from points a little to the side.
Beyond it the model is continued linearly, and the last row says how far beyond that is.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from omfamily.drivers.sqp.rows import NO_LIMIT
from omfamily.drivers.sqp.scaled_problem import PAST_THE_EDGE, Linearisation, Space, ValuesRequest

PRECISION = PAST_THE_EDGE / 5  # well inside the margin that a design keeps from the edge
SIDESTEP = 5e-3  # a thousand times the precision, so that a normal has three digits
STILL_TRUE = 2e-3  # a move whose square is within the precision, so the edge needs no new measuring
MEASURED_WITHIN = 0.05  # measuring is dear, and a further edge is seldom met by the next step
FAR = 0.5  # about one step of a solve; an edge that is further off is forgotten


def knows_edges(point: Linearisation) -> bool:
    return bool(point.applies[:, -1].any())


def with_edges(
    space: Space, before: Linearisation, trial: Linearisation
) -> Generator[Any, Any, Linearisation]:
    """Return the trial with its edge rows. It stays failed where no edge is found."""
    pieces = []
    for k in range(len(trial.products)):
        pieces.append((yield from _with_edge(space, before.take([k]), trial.take([k]))))
    return Linearisation.join(pieces)


def _with_edge(
    space: Space, before: Linearisation, trial: Linearisation
) -> Generator[Any, Any, Linearisation]:
    z, move, failed = trial.z[0], (trial.z - before.z)[0], trial.failed()
    normal, length = before.row_slopes[0, -1], float(np.linalg.norm(move))
    row = before.rows[0, -1] + normal @ move
    surveyor, edge = _Surveyor(space, trial.products, trial.x), None
    if not failed and row < -FAR:
        return trial
    if normal.any() and (failed or (row > -MEASURED_WITHIN and length > STILL_TRUE)):
        edge = yield from surveyor.edge(z, normal, max(abs(row), length**2, PRECISION), FAR)
        row = NO_LIMIT
    if failed and edge is None and length:
        edge = yield from surveyor.edge(z, move, length, length)
        if edge is not None and edge[1] @ move < length / 2:  # a glancing look is a poor one
            edge = (yield from surveyor.edge(*edge, PRECISION, FAR)) or edge
    if edge is not None:
        normal = edge[1]
        row = normal @ (z - edge[0]) + PAST_THE_EDGE
        if failed:
            trial = yield from _continued(surveyor, trial, edge[0] - PAST_THE_EDGE * normal)
    if row != NO_LIMIT:
        row = max(row, PAST_THE_EDGE) if failed else min(row, 0.0)
        trial.rows[0, -1], trial.row_slopes[0, -1] = row, normal
    return trial


def _continued(
    surveyor: "_Surveyor", trial: Linearisation, z: np.ndarray
) -> Generator[Any, Any, Linearisation]:
    inside = yield trial.products, z[None], surveyor.designs(z)
    move = trial.z[0] - z
    return replace(
        inside,
        z=trial.z,
        x=trial.x,
        residuals=inside.residuals + inside.residual_slopes @ move,
        rows=inside.rows + inside.row_slopes @ move,
        features=inside.features + inside.feature_slopes @ move,
    )


class _Surveyor:
    """Looks for one product's edge."""

    def __init__(self, space: Space, products: np.ndarray, x: np.ndarray) -> None:
        self.space, self.products = space, products
        self.lower, self.upper = space.lower[products[0]], space.upper[products[0]]
        self.free = (self.lower < self.upper) & ~space.layout.stock.discrete
        self.x = x

    def edge(
        self, z: np.ndarray, outward: np.ndarray, guess: float, reach: float
    ) -> Generator[Any, Any, tuple[np.ndarray, np.ndarray] | None]:
        """Return a design that just works, and the outward normal there."""
        roomy = (z - self.lower > SIDESTEP) & (self.upper - z > SIDESTEP)
        if reach == FAR and (outward * roomy).any():  # bounds would bend the line of sight
            outward = outward * roomy
        outward = outward * self.free
        if not outward.any():
            return None
        outward = outward / np.linalg.norm(outward)
        distance = yield from self._crossing(z, outward, guess, reach)
        if distance is None:
            return None
        z, normal = z + distance * outward, np.zeros(len(z))
        for column in np.flatnonzero(self.free):
            aside, step = (
                z.copy(),
                SIDESTEP * (1 if z[column] + SIDESTEP < self.upper[column] else -1),
            )
            aside[column] += step
            distance = yield from self._crossing(aside, outward, SIDESTEP, 10 * SIDESTEP)
            if distance is None:
                distance = 10 * SIDESTEP * (1 if (yield from self._works(aside)) else -1)
            normal[column] = -distance / step
        normal = normal if normal @ outward > 0 else outward
        return z, normal / np.linalg.norm(normal)

    def designs(self, z: np.ndarray) -> np.ndarray:
        return np.where(self.free, self.space.designs(self.products, z[None]), self.x)

    def _works(self, z: np.ndarray) -> Generator[Any, Any, bool]:
        values = yield ValuesRequest(self.products, self.designs(z))
        return bool(np.isfinite(values).all())

    def _crossing(
        self, z: np.ndarray, outward: np.ndarray, guess: float, reach: float
    ) -> Generator[Any, Any, float | None]:
        """Return how far outward of z the last working design lies; None if not within reach."""
        inside = yield from self._works(z)
        sign, near, far = 1 if inside else -1, 0.0, min(guess, reach)
        while (yield from self._works(z + sign * far * outward)) == inside:
            if far >= reach:
                return None
            near, far = far, min(4 * far, reach)
        while far - near > PRECISION:
            middle = (near + far) / 2
            if (yield from self._works(z + sign * middle * outward)) == inside:
                near = middle
            else:
                far = middle
        return near if inside else -far
