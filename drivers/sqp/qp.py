"""The family's linearised least-squares problem under a platform: one elastic QP."""

from dataclasses import dataclass

import daqp
import numpy as np
import piqp
from scipy import sparse

from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.unknowns import Unknowns

DENSE_LIMIT = 150  # unknowns; above it the sparse interior-point solver is the faster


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
    """A QP's answer. `cost` is the linear model's; `objective` adds curvature and `extra`."""

    z: np.ndarray
    cost: float
    objective: float
    violation: float
    multipliers: np.ndarray


class LocalModel:
    """A linearisation, made ready to answer for many platforms.

    Each product has one slack that relaxes all its constraints at a price, so the QP always has a
    solution, also where sharing makes equalities redundant or contradictory.
    """

    def __init__(self, space: Space, point: Linearisation, curvature: np.ndarray) -> None:
        self.space, self.point, self.curvature = space, point, curvature
        one_sided = space.objective.one_sided[point.products]
        exact = point.residual_slopes * space.objective.squared[point.products][:, :, None]
        self.hessian = exact.transpose(0, 2, 1) @ exact + curvature
        self.gradient = (point.residuals[:, None, :] @ exact)[:, 0]
        self.applies = point.applies
        self.owner = np.nonzero(self.applies)[0]
        self.slopes, self.values = point.row_slopes[self.applies], point.rows[self.applies]
        self.slack, self.num_rows = self.owner, len(self.owner)
        self.num_slacks = len(point.products)
        if one_sided.any():  # the miss of a one-sided target is a slack that costs its square
            owners = np.nonzero(one_sided)[0]
            self.owner = np.concatenate([self.owner, owners])
            self.slopes = np.concatenate([self.slopes, point.residual_slopes[one_sided]])
            self.values = np.concatenate([self.values, point.residuals[one_sided]])
            self.slack = np.concatenate([self.slack, self.num_slacks + np.arange(len(owners))])
            self.num_slacks += len(owners)

    def step(
        self, unknowns: Unknowns, radius: float, price: float, extra: Quadratic | None = None
    ) -> Step | None:
        """Minimise the model within `radius` of the unified design; None if the QP solver fails."""
        point, count, products = self.point, unknowns.count, len(self.point.products)
        origin = unknowns.unify(point.z)
        offset = origin - point.z
        size = count + self.num_slacks
        index = np.where(unknowns.index < 0, size, unknowns.index)  # fixed ones fall off the end
        gradient = self.gradient + (self.hessian @ offset[:, :, None])[:, :, 0]
        aim = unknowns.space.objective  # its linear terms may depend on the platform
        if aim.has_linear:
            gradient += (aim.linear[point.products][:, None] @ point.residual_slopes)[:, 0]
        diagonal = np.zeros(size + 1)
        if extra is not None:
            gradient = gradient + extra.gradient
            diagonal += np.bincount(index.ravel(), extra.diagonal.ravel(), size + 1)
        diagonal[count:] = 1.0
        linear = np.bincount(index.ravel(), gradient.ravel(), size + 1)[:size]
        linear[count : count + products] = price
        lower, upper = np.zeros(size), np.full(size, np.inf)
        lower[:count] = np.maximum((unknowns.lower - origin).ravel()[unknowns.free], -radius)
        upper[:count] = np.minimum((unknowns.upper - origin).ravel()[unknowns.free], radius)
        lower[count + products :] = -np.inf
        room = -self.values - np.einsum("ij,ij->i", self.slopes, offset[self.owner])
        problem = _Problem(self, index, count, diagonal, linear, lower, upper, room, extra)
        answer = problem.solve_dense() if count <= DENSE_LIMIT else None
        answer = answer or problem.solve_sparse()
        if answer is None:
            return None
        z = unknowns.clip(origin + np.append(answer[0], 0.0)[index])
        move = (z - point.z)[:, :, None]
        residuals = point.residuals + (point.residual_slopes @ move)[:, :, 0]
        cost = aim.cost(point.products, residuals)
        objective = cost + 0.5 * float(np.vdot(move, self.curvature @ move))
        if extra is not None:
            objective += _predict(extra, move.ravel())
        multipliers = np.zeros(self.applies.shape)
        multipliers[self.applies] = answer[1][: self.num_rows]
        violation = float(np.maximum(answer[0][count : count + products], 0).sum())
        return Step(z, cost, objective, violation, self.space.rows.net(multipliers))


def _predict(extra: Quadratic, move: np.ndarray) -> float:
    curved = extra.diagonal.ravel() @ move**2
    if extra.entries is not None:
        rows, columns, values = extra.entries
        curved += values @ (move[rows] * move[columns])
    if extra.rank_one is not None:
        curved += (extra.rank_one.ravel() @ move) ** 2
    return float(extra.value + extra.gradient.ravel() @ move + curved / 2)


@dataclass
class _Problem:
    """The QP over the unknowns and then the slacks. Both solvers return (solution, multipliers)."""

    model: LocalModel
    index: np.ndarray
    count: int
    diagonal: np.ndarray
    linear: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    room: np.ndarray
    extra: Quadratic | None

    def _rank_one(self) -> np.ndarray | None:
        if self.extra is None or self.extra.rank_one is None:
            return None
        size = len(self.linear)
        return np.bincount(self.index.ravel(), self.extra.rank_one.ravel(), size + 1)[:size]

    def solve_dense(self) -> tuple[np.ndarray, np.ndarray] | None:
        model, index, size = self.model, self.index, len(self.linear)
        places = (index[:, :, None] * (size + 1) + index[:, None, :]).ravel()
        hessian = np.bincount(places, model.hessian.ravel(), (size + 1) ** 2)
        hessian[:: size + 2] += self.diagonal
        if self.extra is not None and self.extra.entries is not None:
            rows, columns, values = self.extra.entries
            np.add.at(hessian, index.ravel()[rows] * (size + 1) + index.ravel()[columns], values)
        hessian = hessian.reshape(size + 1, -1)[:size, :size].copy()
        if (vector := self._rank_one()) is not None:
            hessian += np.outer(vector, vector)
        rows = np.arange(len(self.room))
        matrix = np.zeros((len(rows), size + 1))
        matrix[rows[:, None], index[model.owner]] = model.slopes
        matrix[rows, self.count + model.slack] = -1.0
        start = np.zeros(size + len(rows), dtype=np.int32)
        start[self.count : self.count + len(index)] = 3  # the slacks begin at their lower bounds
        solution, _, flag, info = daqp.solve(
            hessian,
            self.linear,
            matrix[:, :size].copy(),
            np.concatenate([np.minimum(self.upper, 1e30), self.room]),
            np.concatenate([np.maximum(self.lower, -1e30), np.full(len(rows), -1e30)]),
            start,
            primal_tol=1e-10,
        )
        return (solution, info["lam"][size:]) if flag > 0 and np.isfinite(solution).all() else None

    def solve_sparse(self) -> tuple[np.ndarray, np.ndarray] | None:
        model, index, size = self.model, self.index, len(self.linear)
        every = np.arange(size)
        product, i, j = np.nonzero(model.hessian)
        parts = [(index[product, i], index[product, j], model.hessian[product, i, j])]
        parts.append((every, every, self.diagonal[:size]))
        if self.extra is not None and self.extra.entries is not None:
            rows, columns, values = self.extra.entries
            parts.append((index.ravel()[rows], index.ravel()[columns], values))
        row, column = np.nonzero(model.slopes)
        constraints = [(row, index[model.owner[row], column], model.slopes[row, column])]
        row = np.arange(len(self.room))
        constraints.append((row, self.count + model.slack, np.full(len(row), -1.0)))
        # One more unknown carries the rank-one term, which would otherwise fill the Hessian.
        vector = self._rank_one()
        link = np.append(np.zeros(size) if vector is None else vector, -1.0)
        hessian = _assemble(parts, size, (size + 1, size + 1), corner=1.0)
        # The solver's tolerances are absolute, and a cost near zero must still be resolved.
        linear = model.space.objective.has_linear
        gain = 1.0 if linear else 1 / np.clip(model.space.cost(model.point), 1e-4, 1.0)
        solver = piqp.SparseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-10
        solver.settings.max_iter = 60
        solver.setup(
            hessian * gain,
            np.append(self.linear, 0.0) * gain,
            sparse.csc_matrix(link),
            np.zeros(1),
            _assemble(constraints, size, (len(row), size + 1)),
            None,
            self.room,
            np.append(self.lower, -np.inf),
            np.append(self.upper, np.inf),
        )
        status = solver.solve()
        result = solver.result
        usable = status == piqp.PIQP_SOLVED or result.info.primal_res < 1e-7
        if not (usable and np.isfinite(result.x).all()):
            return None
        return result.x[:size].copy(), result.z_u / gain


def _assemble(
    parts: list[tuple[np.ndarray, ...]] | list[tuple[np.ndarray, np.ndarray, np.ndarray]],
    size: int,
    shape: tuple[int, int],
    corner: float | None = None,
) -> sparse.csc_matrix:
    """Sum entries into a matrix, without fixed variables. A Hessian keeps its upper half."""
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    keep = (columns < size) & (True if corner is None else rows <= columns)
    rows, columns, values = rows[keep], columns[keep], values[keep]
    if corner is not None:
        rows, columns, values = (
            np.append(rows, size),
            np.append(columns, size),
            np.append(values, corner),
        )
    return sparse.csc_matrix((values, (rows, columns)), shape=shape)
