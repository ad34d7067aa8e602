"""The family's linearised least-squares problem under a platform: one elastic QP."""

from dataclasses import dataclass

import numpy as np

from omfamily.drivers.sqp.coupling import Coupled, in_design
from omfamily.drivers.sqp.qp_solvers import QP, solve_dense, solve_sparse
from omfamily.drivers.sqp.rows import NO_LIMIT
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.unknowns import Unknowns

DENSE_LIMIT = 150  # unknowns; above it the sparse interior-point solver is the faster
DENSE_PRODUCTS = 60  # likewise, for each brings a slack and its rows
NEAR_LIMIT = 0.08  # a row further than this from its limit is left out, until a step breaks it
FEW_ROWS = 40  # too few to be worth leaving out
BROKEN = 1e-11  # finer than any constraint is held


@dataclass(frozen=True)
class Quadratic:
    """An extra term of the objective near a point, over the flattened design table.

    Its Hessian is diag(diagonal) + the entries (rows, columns, values) + outer(rank_one).
    """

    value: float
    gradient: np.ndarray
    diagonal: np.ndarray
    entries: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
    rank_one: np.ndarray | None = None


@dataclass(frozen=True)
class Step:
    """A QP's answer. `cost` is the linear model's; `objective` adds curvature and `extra`.

    pulls: the multipliers of the objective's epigraph, by product and term.
    shadows: those of the coupling's rows.
    """

    z: np.ndarray
    cost: float
    objective: float
    violation: float
    multipliers: np.ndarray
    pulls: np.ndarray
    shadows: np.ndarray


class LocalModel:
    """A linearisation, made ready to answer for many platforms.

    Each product has one slack that relaxes all its constraints at a price, so the QP always has a
    solution, also where sharing makes equalities redundant or contradictory. Most rows are far from
    their limits, so they enter a QP only once some answer has broken them. The
    coupling's rows have one more slack, and are in every QP.

    family: the coupling, if it is not to be taken at the point itself.
    cross: curvature between products, over the flattened design table.
    """

    def __init__(
        self,
        space: Space,
        point: Linearisation,
        curvature: np.ndarray,
        watched: np.ndarray | None = None,
        family: Coupled | None = None,
        cross: np.ndarray | None = None,
    ) -> None:
        self.space, self.point, self.curvature, self.cross = space, point, curvature, cross
        self.family = family = family or space.coupled(point)
        exact = point.residual_slopes * space.objective.squared[point.products][:, :, None]
        self.hessian = exact.transpose(0, 2, 1) @ exact + curvature
        self.gradient = (point.residuals[:, None, :] @ exact)[:, 0]
        self.elastic = len(point.products)  # the slacks that have the price of a violation
        if family is not None:
            self.gradient += in_design(family.pull, point.feature_slopes)
            self.elastic += bool(len(family.rows))
        self.applies = space.binding(point) != NO_LIMIT
        self.owner = np.nonzero(self.applies)[0]
        self.slopes, self.values = point.row_slopes[self.applies], point.rows[self.applies]
        self.slack, self.num_rows = self.owner, len(self.owner)
        self.num_slacks = self.elastic
        self._watched = self.values > -NEAR_LIMIT if watched is None else watched[self.applies]
        self._watched |= self.num_rows <= FEW_ROWS
        self.epigraph = owner, term, slack, stiffness, _ = space.objective.epigraph(point.products)
        if len(owner):
            self.owner = np.concatenate([self.owner, owner])
            self.slopes = np.concatenate([self.slopes, point.residual_slopes[owner, term]])
            self.values = np.concatenate([self.values, point.residuals[owner, term]])
            self.slack = np.concatenate([self.slack, self.num_slacks + slack])
            self._watched = np.concatenate([self._watched, np.ones(len(owner), dtype=bool)])
            self.num_slacks += len(stiffness)

    def step(
        self,
        unknowns: Unknowns,
        radius: float,
        price: float,
        extra: Quadratic | None = None,
    ) -> Step | None:
        """Minimise the model within `radius` of the unified design; None if the solvers fail."""
        point, count, elastic = self.point, unknowns.count, self.elastic
        origin = unknowns.unify(point.z)
        offset = origin - point.z
        qp = self._assemble(unknowns, origin, radius, price, extra)
        qp.wide, qp.wide_room = self._wide_rows(qp, origin)
        room = -self.values - np.einsum("ij,ij->i", self.slopes, offset[self.owner])
        kept = self._watched | (room < 0)
        while True:
            rows = np.flatnonzero(kept)
            qp.columns = qp.index[self.owner[rows]]
            qp.slopes, qp.room = self.slopes[rows], room[rows]
            qp.slack = count + self.slack[rows]
            answer = solve_dense(qp) if self._is_small(qp) else None
            if (answer := answer or solve_sparse(qp, self._gain())) is None:
                return None
            shift = np.append(answer[0], 0.0)[qp.index]
            z = unknowns.clip(origin + shift)
            move = (z - point.z)[:, :, None]
            residuals = point.residuals + (point.residual_slopes @ move)[:, :, 0]
            cost = unknowns.space.objective.cost(point.products, residuals)
            violation = float(np.maximum(answer[0][count : count + elastic], 0).sum())
            left = room - np.einsum("ij,ij->i", self.slopes, shift[self.owner])
            broken = ~kept & (left + answer[0][count + self.slack] < -BROKEN)
            if not broken.any():
                break
            self._watched = self._watched | broken
            kept |= left < NEAR_LIMIT
        shadows = answer[1][len(rows) :].copy()
        if self.family is not None and self.space.coupling is not None:
            cost += float(self.family.moved_to(self._features_at(z)).cost)
            shadows = self.space.coupling.rows.net(shadows)
        objective = cost + 0.5 * float(np.vdot(move, self.curvature @ move))
        if self.cross is not None:
            objective += 0.5 * float(move.ravel() @ self.cross @ move.ravel())
        if extra is not None:
            objective += _predict(extra, move.ravel())
        prices, multipliers = np.zeros(len(room)), np.zeros(self.applies.shape)
        prices[rows] = answer[1][: len(rows)]
        multipliers[self.applies] = prices[: self.num_rows]
        pulls = np.zeros(point.residuals.shape)
        np.add.at(pulls, self.epigraph[:2], prices[self.num_rows :])
        return Step(z, cost, objective, violation, self.space.rows.net(multipliers), pulls, shadows)

    def _features_at(self, z: np.ndarray) -> np.ndarray:
        point = self.point
        return point.features + (point.feature_slopes @ (z - point.z)[:, :, None])[:, :, 0]

    def _wide_rows(self, qp: QP, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = len(qp.linear)
        if self.family is None or not len(self.family.rows):
            return np.zeros((0, size)), np.zeros(0)
        slopes = in_design(self.family.slopes, self.point.feature_slopes)
        wide = np.array([np.bincount(qp.index.ravel(), own.ravel(), size + 1) for own in slopes])
        wide[:, qp.count + self.elastic - 1] = -1.0
        return wide[:, :size], -self.family.moved_to(self._features_at(origin)).rows

    def _assemble(
        self,
        unknowns: Unknowns,
        origin: np.ndarray,
        radius: float,
        price: float,
        extra: Quadratic | None,
    ) -> QP:
        """Return the QP for a shift from `origin`, as yet without rows."""
        point, count, elastic = self.point, unknowns.count, self.elastic
        size = count + self.num_slacks
        index = np.where(unknowns.index < 0, size, unknowns.index)  # fixed ones fall off the end
        cells = index.ravel()
        gradient = self.gradient + (self.hessian @ (origin - point.z)[:, :, None])[:, :, 0]
        aim = unknowns.space.objective  # its linear terms may depend on the platform
        if aim.has_linear:
            gradient += (aim.linear[point.products][:, None] @ point.residual_slopes)[:, 0]
        diagonal, entries, rank_one = np.zeros(size + 1), None, None
        if extra is not None:
            gradient = gradient + extra.gradient
            diagonal += np.bincount(cells, extra.diagonal.ravel(), size + 1)
            if extra.entries is not None:
                entries = cells[extra.entries[0]], cells[extra.entries[1]], extra.entries[2]
            if extra.rank_one is not None:
                rank_one = np.bincount(cells, extra.rank_one.ravel(), size + 1)[:size]
        if self.cross is not None:
            gradient = gradient + (self.cross @ (origin - point.z).ravel()).reshape(origin.shape)
            rows, columns = np.nonzero(self.cross)
            between = cells[rows], cells[columns], self.cross[rows, columns]
            entries = between if entries is None else tuple(map(np.append, entries, between))  # type: ignore[assignment]
        diagonal[count:] = 1.0
        diagonal[count + elastic : size] = self.epigraph.stiffness
        linear = np.bincount(cells, gradient.ravel(), size + 1)[:size]
        linear[count : count + elastic] = price
        linear[count + elastic :] = self.epigraph.price
        lower, upper = np.zeros(size), np.full(size, np.inf)
        lower[:count] = np.maximum((unknowns.lower - origin).ravel()[unknowns.free], -radius)
        upper[:count] = np.minimum((unknowns.upper - origin).ravel()[unknowns.free], radius)
        lower[count + elastic :] = np.where(self.epigraph.price, 0.0, -np.inf)
        return QP(count, index, self.hessian, diagonal, entries, rank_one, linear, lower, upper)

    @staticmethod
    def _is_small(qp: QP) -> bool:
        return qp.count <= DENSE_LIMIT and len(qp.index) <= DENSE_PRODUCTS

    def _gain(self) -> float:
        """The sparse solver's tolerances are absolute, and a cost near zero must be resolved."""
        if self.space.objective.has_linear or self.space.objective.is_proportional:
            return 1.0
        return 1 / min(max(self.space.cost(self.point), 1e-4), 1.0)


def _predict(extra: Quadratic, move: np.ndarray) -> float:
    curved = extra.diagonal.ravel() @ move**2
    if extra.entries is not None:
        rows, columns, values = extra.entries
        curved += values @ (move[rows] * move[columns])
    if extra.rank_one is not None:
        curved += (extra.rank_one.ravel() @ move) ** 2
    return float(extra.value + extra.gradient.ravel() @ move + curved / 2)
