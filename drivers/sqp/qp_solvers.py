"""Hand one QP to daqp or piqp, and check any answer that the solver does not call optimal."""

from dataclasses import dataclass, field
from typing import Any

import daqp
import numpy as np
import piqp
from scipy import sparse

Answer = tuple[np.ndarray, np.ndarray]  # the solution, and the rows' multipliers

DAQP_OPTIMAL = 1  # other positive flags mean that a constraint was bent, or is met inexactly
DAQP_AT_LOWER_BOUND = 3
SPARSE_SETTINGS: dict[str, Any] = {"eps_abs": 1e-9, "eps_rel": 1e-10, "max_iter": 60}
# Products that share parts repeat each other's rows, on which piqp's defaults stall.
SPARSE_ATTEMPTS = (
    {"preconditioner_iter": 0, "reg_lower_limit": 1e-8},
    {"iterative_refinement_always_enabled": True},
)
# What a doubtful answer must meet.
FEASIBLE = 1e-7
OPTIMAL = 1e-6


@dataclass
class QP:
    """A convex QP over `count` unknowns and then the slacks.

    index: products × variables, the place of each; the place after the last means a fixed one.
    The Hessian is the products' `blocks` + diag(diagonal) + `entries` + outer(rank_one).
    Row r says: slopes[r] · x[columns[r]] - x[slack[r]] ≤ room[r].
    Rows that span all products come after those: wide · x ≤ wide_room.
    """

    count: int
    index: np.ndarray
    blocks: np.ndarray
    diagonal: np.ndarray
    entries: tuple[np.ndarray, np.ndarray, np.ndarray] | None
    rank_one: np.ndarray | None
    linear: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    wide: np.ndarray = field(init=False)
    wide_room: np.ndarray = field(init=False)
    columns: np.ndarray = field(init=False)
    slopes: np.ndarray = field(init=False)
    slack: np.ndarray = field(init=False)
    room: np.ndarray = field(init=False)

    def is_solved_by(self, x: np.ndarray, multipliers: np.ndarray) -> bool:
        """Test the optimality conditions, with no help from the solver."""
        if not (np.isfinite(x).all() and np.isfinite(multipliers).all()):
            return False
        size, padded = len(x), np.append(x, 0.0)
        left = self.room - (self.slopes * padded[self.columns]).sum(axis=1) + x[self.slack]
        own, left = multipliers[: len(left)], np.append(left, self.wide_room - self.wide @ x)
        if min(left.min(initial=0), (x - self.lower).min(), (self.upper - x).min()) < -FEASIBLE:
            return False
        terms = [
            (self.index, self.blocks @ padded[self.index][:, :, None]),
            (self.columns, own[:, None] * self.slopes),
            (self.slack, -own),
        ]
        if self.entries is not None:
            terms.append((self.entries[0], self.entries[2] * padded[self.entries[1]]))
        slope = self.linear + self.diagonal[:size] * x + multipliers[len(own) :] @ self.wide
        for places, values in terms:
            slope += np.bincount(places.ravel(), values.ravel(), size + 1)[:size]
        if self.rank_one is not None:
            slope += self.rank_one * (self.rank_one @ x)
        descent = x - np.clip(x - slope, self.lower, self.upper)
        errors = np.concatenate([np.abs(descent), -multipliers, multipliers * left])
        return bool(errors.max() <= OPTIMAL * (1 + multipliers.max(initial=0)))


def solve_dense(qp: QP) -> Answer | None:
    index, size, rows = qp.index, len(qp.linear), np.arange(len(qp.room))
    places = (index[:, :, None] * (size + 1) + index[:, None, :]).ravel()
    hessian = np.bincount(places, qp.blocks.ravel(), (size + 1) ** 2)
    hessian[:: size + 2] += qp.diagonal
    if qp.entries is not None:
        np.add.at(hessian, qp.entries[0] * (size + 1) + qp.entries[1], qp.entries[2])
    hessian = hessian.reshape(size + 1, -1)[:size, :size].copy()
    if qp.rank_one is not None:
        hessian += np.outer(qp.rank_one, qp.rank_one)
    # Summed, since two places in one product may hold the same part.
    places = (qp.columns + (size + 1) * rows[:, None]).ravel()
    matrix = np.bincount(places, qp.slopes.ravel(), len(rows) * (size + 1)).astype(float)
    matrix = matrix.reshape(-1, size + 1)[:, :size].copy()
    matrix[rows, qp.slack] = -1.0
    room = qp.room
    if len(qp.wide):
        matrix, room = np.vstack([matrix, qp.wide]), np.append(room, qp.wide_room)
    x, multipliers, optimal = solve_matrices(hessian, qp.linear, matrix, room, qp.lower, qp.upper)
    return _checked(qp, x, multipliers, optimal)


def solve_matrices(
    hessian: np.ndarray,
    linear: np.ndarray,
    matrix: np.ndarray,
    room: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return daqp's answer, the multipliers of matrix · x ≤ room, and whether it says "optimal"."""
    size = len(linear)
    ends = np.empty((2, size + len(room)))
    ends[0, :size], ends[0, size:], ends[1, :size], ends[1, size:] = upper, room, lower, -np.inf
    start = np.zeros(size + len(room), dtype=np.int32)
    start[:size] = DAQP_AT_LOWER_BOUND * ((lower == 0) & (linear >= 1))  # a slack, at its price
    x, _, flag, info = daqp.solve(
        hessian, linear, matrix, ends[0], ends[1], start, primal_tol=1e-10
    )
    return x, info["lam"][size:], flag == DAQP_OPTIMAL


def solve_sparse(qp: QP, gain: float) -> Answer | None:
    """`gain` multiplies the objective."""
    index, size, every = qp.index, len(qp.linear), np.arange(len(qp.linear) + 1)
    rows, columns = index[:, :, None], index[:, None, :]
    product, i, j = np.nonzero((qp.blocks != 0) & (rows <= columns) & (columns < size))
    parts: list[tuple[np.ndarray, ...]] = [
        (index[product, i], index[product, j], qp.blocks[product, i, j])
    ]
    if qp.entries is not None:
        upper = (qp.entries[0] <= qp.entries[1]) & (qp.entries[1] < size)
        parts.append(tuple(table[upper] for table in qp.entries))
    # One more unknown carries the rank-one term, which would otherwise fill the Hessian.
    parts.append((every, every, np.append(qp.diagonal[:size], 1.0)))
    link = np.append(np.zeros(size) if qp.rank_one is None else qp.rank_one, -1.0)
    row, j = np.nonzero((qp.slopes != 0) & (qp.columns < size))
    count = len(qp.room)
    slacks = np.arange(count), qp.slack, np.full(count, -1.0)
    spanning, at = np.nonzero(qp.wide)
    wide, narrow = (
        (count + spanning, at, qp.wide[spanning, at]),
        (row, qp.columns[row, j], qp.slopes[row, j]),
    )
    problem = (
        _matrix(size + 1, size + 1, *parts) * gain,
        np.append(qp.linear, 0.0) * gain,
        sparse.csc_matrix(link),
        np.zeros(1),
        _matrix(count + len(qp.wide), size + 1, narrow, slacks, wide),
        None,
        np.append(qp.room, qp.wide_room),
        np.append(qp.lower, -np.inf),
        np.append(qp.upper, np.inf),
    )
    for settings in SPARSE_ATTEMPTS:
        solver = piqp.SparseSolver()
        for name, value in (SPARSE_SETTINGS | settings).items():
            setattr(solver.settings, name, value)
        solver.setup(*problem)
        solved = solver.solve() == piqp.PIQP_SOLVED
        if answer := _checked(qp, solver.result.x[:size].copy(), solver.result.z_u / gain, solved):
            return answer
    return None


def _checked(qp: QP, x: np.ndarray, multipliers: np.ndarray, optimal: bool) -> Answer | None:
    usable = np.isfinite(x).all() and (optimal or qp.is_solved_by(x, multipliers))
    return (x, multipliers) if usable else None


def _matrix(height: int, width: int, *parts: tuple[np.ndarray, ...]) -> sparse.csc_matrix:
    """Sum entries, given as rows, columns and values."""
    rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_matrix((values, (rows, columns)), shape=(height, width))
