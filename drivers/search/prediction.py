"""Predict many platforms at once: each by one QP on a solved neighbour's linearisation."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from omfamily.drivers.sqp.coupling import Coupled, in_design
from omfamily.drivers.sqp.fixed_platform import PRICE, RANKING, Solution, Solving, damping_within
from omfamily.drivers.sqp.qp import (
    BROKEN,
    DENSE_LIMIT,
    DENSE_PRODUCTS,
    NEAR_LIMIT,
    LocalModel,
    Step,
)
from omfamily.drivers.sqp.qp_solvers import solve_matrices
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.sqp.unknowns import Unknowns

OPTIMISM = 1e-4  # the share of the usual damping that a lower bound keeps, for the QP solver's sake


@dataclass(frozen=True)
class Predictions:
    """Tables with a row for each platform.

    cost: what the linear model gives. objective: that, with curvature added.
    """

    labels: np.ndarray
    z: np.ndarray
    multipliers: np.ndarray
    pulls: np.ndarray
    shadows: np.ndarray
    cost: np.ndarray
    violation: np.ndarray
    objective: np.ndarray

    @property
    def merit(self) -> np.ndarray:
        """The objective with the violation priced in. That is dearer to mend at a high loss."""
        return self.objective + self.violation * (1 + 2 * np.abs(self.objective))

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, chosen: np.ndarray | list[int]) -> "Predictions":
        return Predictions(*(table[chosen] for table in vars(self).values()))

    def __setitem__(self, chosen: np.ndarray, other: "Predictions") -> None:
        for table, rows in zip(vars(self).values(), vars(other).values(), strict=True):
            table[chosen] = rows

    @staticmethod
    def join(pieces: Sequence["Predictions"]) -> "Predictions":
        tables = zip(*(vars(piece).values() for piece in pieces), strict=True)
        return Predictions(*map(np.concatenate, tables))

    @staticmethod
    def of(solution: Solution) -> "Predictions":
        """Return a solved platform as its own model predicts it."""
        violation = solution.point.rows.max(axis=1, initial=0.0).sum()
        violation += solution.family.violation if solution.family else 0.0
        pulls = 0 * solution.point.residuals if solution.pulls is None else solution.pulls
        row = (
            solution.labels,
            solution.point.z,
            solution.multipliers,
            pulls,
            solution.family_shadows,
        )
        figures = solution.cost, violation * (not solution.feasible), solution.cost
        return Predictions(*(np.array([item]) for item in (*row, *figures)))

    def step(self, row: int) -> Step:
        """Return a prediction as the first step of its platform's solve."""
        return Step(
            self.z[row],
            self.cost[row],
            self.objective[row],
            self.violation[row],
            self.multipliers[row],
            self.pulls[row],
            self.shadows[row],
        )


class LocalModels:
    """Linearisations of the family, stacked. Each takes its products from several solutions.

    picks: models × products, positions in `solved`. costs: what each model is expected to give.
    optimistic: with neither curvature nor a trust region. If the problem is convex, the predicted
        cost is then a lower bound.
    """

    def __init__(
        self,
        space: Space,
        solved: Sequence[Solution],
        picks: np.ndarray,
        costs: np.ndarray,
        optimistic: bool = False,
    ) -> None:
        tables = [[*vars(own.point).values(), own.curvature] for own in solved]
        pieced = [np.empty((len(picks), *table.shape), table.dtype) for table in tables[0]]
        for pick in np.unique(picks):
            model, product = np.nonzero(picks == pick)
            for whole, table in zip(pieced, tables[pick], strict=True):
                whole[model, product] = table[product]
        self.space, self.points = space, Linearisation(*pieced[:-1])
        self.secants = self.curvature = pieced[-1]
        self.price = PRICE * np.maximum(np.abs(costs), 1.0)
        self.radius = np.array([own.reach for own in solved])[picks].max(axis=1)
        damping = np.array(
            [damping_within(space, *own) for own in zip(costs, self.radius, strict=True)]
        )
        if optimistic:
            damping = np.maximum(OPTIMISM * damping, damping_within(space, 0.0, np.inf))
            self.curvature, self.radius = 0 * self.curvature, self.radius * np.inf
        self.curvature = self.curvature + damping[:, None, None, None] * np.eye(space.width)
        exact = self.points.residual_slopes * space.objective.squared[:, :, None]
        self._hessian = exact.swapaxes(-1, -2) @ exact + self.curvature
        self._gradient = (self.points.residuals[..., None, :] @ exact)[..., 0, :]
        self._watched = self.points.rows > -NEAR_LIMIT
        self.family: Coupled | None = None
        if space.coupling:  # of the solution that gives a model most of its products
            nearest: list[Any] = [solved[int(np.bincount(own).argmax())].family for own in picks]
            self.family = Coupled.stack(nearest).moved_to(self.points.features)
            self._gradient += in_design(self.family.pull, self.points.feature_slopes)

    @staticmethod
    def of(space: Space, solution: Solution, optimistic: bool = False) -> "LocalModels":
        picks = np.zeros((1, space.size), dtype=int)
        return LocalModels(space, [solution], picks, np.array([solution.cost]), optimistic)

    def take(self, chosen: np.ndarray | list[int]) -> "LocalModels":
        other = copy(self)
        for name, table in vars(self).items():
            setattr(other, name, table[chosen] if isinstance(table, np.ndarray) else table)
        other.points = self.points.take(chosen)
        other.family = self.family and self.family.take(chosen)
        return other

    def linear_weights(self, labels: np.ndarray) -> np.ndarray:
        """Return the objective's linear terms, which economies of scale tie to the platform."""
        if not self.space.learns:
            return self.space.objective.linear
        return np.array([self.space.priced(own).objective.linear for own in labels])

    def responses(self, source: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals and the rows at these designs."""
        move = (z - self.points.z[source])[..., None]
        return (
            self.points.residuals[source] + (self.points.residual_slopes[source] @ move)[..., 0],
            self.points.rows[source] + (self.points.row_slopes[source] @ move)[..., 0],
        )

    def coupled(self, source: np.ndarray, z: np.ndarray) -> Coupled | None:
        """Return the coupling at these designs, if there is one."""
        if self.family is None:
            return None
        change = self.points.feature_slopes[source] @ (z - self.points.z[source])[..., None]
        return self.family.take(source).moved_to(self.points.features[source] + change[..., 0])

    def predict(self, source: np.ndarray, labels: np.ndarray) -> Predictions:
        """The merit is NaN where the QP solver fails."""
        space, linear = self.space, self.linear_weights(labels)
        solve = self._solve_together if is_small(space) else self._solve_singly
        z, *prices = solve(source, labels, linear)
        (residuals, rows), move = self.responses(source, z), (z - self.points.z[source])[..., None]
        cost = space.objective.costs(space.everyone, residuals, together=True)
        cost += ((linear - space.objective.linear) * residuals).sum(axis=(1, 2))
        violation = np.maximum(rows.max(axis=2), 0).sum(axis=1)
        if (family := self.coupled(source, z)) is not None:
            cost, violation = cost + family.cost, violation + family.violation
        bending = (move * (self.curvature[source] @ move)).sum(axis=(1, 2, 3)) / 2
        return Predictions(labels, z, *prices, cost, violation, cost + bending)  # type: ignore[call-arg]

    def _solve_singly(
        self, source: np.ndarray, labels: np.ndarray, linear: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        z, multipliers = self.points.z[source] + np.nan, np.zeros(self.points.rows[source].shape)
        pulls = np.zeros(self.points.residuals[source].shape)
        shadows = np.zeros((len(source), self.family.rows.shape[1] if self.family else 0))
        for row, own in enumerate(source):
            point, family = self.points.take(own), self.family and self.family.take(own)
            model = LocalModel(self.space, point, self.curvature[own], self._watched[own], family)
            unknowns = Unknowns(self.space, self.space.everyone, labels[row])
            if step := model.step(unknowns, self.radius[own], self.price[own]):
                z[row], multipliers[row], pulls[row] = step.z, step.multipliers, step.pulls
                shadows[row] = step.shadows
                self._watched[own] |= step.multipliers > 0
        return z, multipliers, pulls, shadows

    def _solve_together(
        self, source: np.ndarray, labels: np.ndarray, linear: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Assemble all the QPs in a few array operations, which takes a tenth of the time.

        The unknowns: a slack for all constraints, those of the epigraph, and the parts.
        """
        space, count, here = self.space, len(source), self.points.z[source]
        owners, terms, slacks, stiffness, price = space.objective.epigraph(space.everyone)
        first, each = 1 + len(price), np.arange(count)[:, None, None]
        index, origin, lower, upper = _unknowns(space, labels, here, first)
        sizes, size = np.maximum(index.max(axis=(1, 2)) + 1, first), max(index.max() + 2, first + 1)
        index = np.where(index < 0, size - 1, index)  # fixed ones fall off the end
        cells, blocks = each * size + index, self._hessian[source]
        hessian = _summed(cells[..., None] * size + index[:, :, None], blocks, (count, size, size))
        hessian[:, np.arange(first), np.arange(first)] = np.append(1.0, stiffness)
        slopes = self._gradient[source] + (blocks @ (origin - here)[..., None])[..., 0]
        slopes += (linear[..., None, :] @ self.points.residual_slopes[source])[..., 0, :]
        gradient = _summed(cells, slopes, (count, size))
        gradient[:, 0], gradient[:, 1:first] = self.price[source], price
        radius = self.radius[source, None, None]
        low, high = np.full((count, size), -np.inf), np.full((count, size), np.inf)
        low.flat[cells], low[:, 0] = np.maximum(lower - origin, -radius), 0.0
        low[:, 1:first] = np.where(price, 0.0, -np.inf)
        high.flat[cells] = np.minimum(upper - origin, radius)
        residuals, rows = self.responses(source, origin)
        product, row = np.nonzero(
            np.append(space.rows.applies, self.points.rows[:, :, -1:].max(0) > -1, 1)
        )
        watched = (self._watched[source] | (rows > 0))[:, product, row]
        watched = np.hstack([np.ones((count, len(owners)), dtype=bool), watched])
        room = -np.hstack([residuals[:, owners, terms], rows[:, product, row]])
        leaning = (
            self.points.residual_slopes[:, owners, terms],
            self.points.row_slopes[:, product, row],
        )
        places = (each * room.shape[1] + np.arange(room.shape[1])[:, None]) * size
        places = places + index[:, np.append(owners, product)]
        matrix = _summed(places, np.hstack(leaning)[source], (*room.shape, size))
        matrix[:, np.arange(room.shape[1]), np.append(1 + slacks, 0 * product)] = -1.0
        narrow = room.shape[1]
        if (family := self.coupled(source, origin)) is not None:
            spanning = in_design(family.slopes, self.points.feature_slopes[source][:, None])
            places = np.arange(family.rows.size).reshape(count, -1, 1, 1) * size + index[:, None]
            wide = _summed(places, spanning, (*family.rows.shape, size))
            wide[:, :, 0] = -1.0
            matrix, room = np.hstack([matrix, wide]), np.hstack([room, -family.rows])
            watched = np.hstack([watched, np.ones(family.rows.shape, dtype=bool)])
        x, prices = np.zeros((count, size)), np.zeros(room.shape)
        waiting = np.arange(count)
        while len(waiting):
            for k, m in zip(waiting.tolist(), sizes[waiting].tolist(), strict=True):
                kept = watched[k].nonzero()[0]
                qp = hessian[k, :m, :m].copy(), gradient[k, :m], matrix[k, kept, :m]
                answer = solve_matrices(*qp, room[k, kept], low[k, :m], high[k, :m])
                x[k, :m], prices[k, kept] = answer[:2] if answer[2] else (np.nan, 0.0)
            left = room - (matrix @ x[..., None])[..., 0]
            waiting = np.flatnonzero((~watched & (left < -BROKEN)).any(axis=1))
            watched |= left < NEAR_LIMIT
        multipliers = np.zeros(rows.shape)
        multipliers[:, product, row] = prices[:, len(owners) : narrow]
        pulls = np.zeros(residuals.shape)
        np.add.at(pulls, (each[:, 0], owners, terms), prices[:, : len(owners)])
        z = np.clip(origin + x.flat[cells], lower, upper)
        shadows = space.coupling.rows.net(prices[:, narrow:]) if space.coupling else prices[:, :0]
        return z, space.rows.net(multipliers), pulls, shadows


def solve_predicted(
    space: Space, model: LocalModels, predicted: Predictions, give_up_above: float | None = None
) -> Solving[tuple[Solution | None, Solution | None]]:
    """Solve one platform on the true model, with its prediction as the first step.

    Return the solution, and a sample of the model even if the solve was given up.
    """
    labels, seen = predicted.labels[0], list[Linearisation]()
    found = yield from solve_sized(
        Unknowns(space, space.everyone, labels),
        model.points.take(0),
        curvature=model.secants[0],
        step=predicted.step(0),
        give_up_above=give_up_above,
        # Among many products some always creep on, for gains that change no ranking.
        tolerance=RANKING * float(np.clip(space.size / 50, 1, 10)),
        iterations=25,
        observe=seen.append,
    )
    if found or not seen:
        return found, found
    return None, replace(Solution.at(space, labels, seen[-1]), curvature=model.secants[0])


def is_small(space: Space) -> bool:
    """Say whether a family's QPs are for the dense solver; sharing leaves about half the values."""
    return space.size <= DENSE_PRODUCTS and space.size * space.width <= 2 * DENSE_LIMIT


def _unknowns(
    space: Space, labels: np.ndarray, z: np.ndarray, first: int
) -> tuple[np.ndarray, ...]:
    """As `Unknowns` for many platforms: each value's number or -1, its part's mean, and bounds."""
    own = np.arange(z.size).reshape(z.shape)
    key = space.rules.columns.leaders(labels) + own[:, :1, :1]
    lower, upper = (np.broadcast_to(bound, z.shape).copy() for bound in (space.lower, space.upper))
    if not space.same_bounds:
        for tightest, bounds in ((np.maximum, lower), (np.minimum, upper)):
            tightest.at(bounds.reshape(-1), key.ravel(), bounds.flatten())
    lower, upper = lower.flat[key], upper.flat[key]
    free = ((key == own) & (lower < upper)).reshape(len(z), -1)
    numbers = np.where(free, free.cumsum(axis=1) + first - 1, -1)
    mean = np.bincount(key.ravel(), z.ravel())[key] / np.bincount(key.ravel())[key]
    return numbers.flat[key], np.clip(mean, lower, upper), lower, upper


def _summed(places: np.ndarray, values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    found = np.bincount(places.ravel(), values.ravel(), np.prod(shape))
    return found.astype(float, copy=False).reshape(shape)
