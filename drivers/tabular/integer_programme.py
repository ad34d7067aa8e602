"""The integer programme: each product takes one row, and a row needs its parts."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from omfamily.drivers.tabular.assortment import ROUNDING, Assortment
from omfamily.errors import ModelError

SCALE = 1e6  # of the objective: HiGHS stops at an absolute gap of 1e-6, which is then 1e-12 of it
RESCALED_BELOW = 0.01  # of the scale; a cheaper answer has lost digits, and is solved again
PROVED = 1e-9  # the gap that counts as none, as a share of the excess
RADIX = 1000  # times HiGHS's tolerance of 1e-6 on a whole number, this stays well below one
OPTIMAL, LIMIT = range(2)  # SciPy's statuses


@dataclass(frozen=True)
class Answer:
    """chosen: a row for each product, if any was found. bound: no choice has less excess."""

    chosen: np.ndarray | None
    bound: float
    proved: bool


def best_choice(
    assortment: Assortment,
    weights: Sequence[int],
    budget: int,
    ceiling: float,
    deadline: float,
    nodes: int | None = None,
) -> Answer:
    """Minimise the excess cost with parts whose weights, by kind, sum to at most `budget`.

    `ceiling` is an excess that is known to be reached; rows that alone exceed it are left out.
    """

    def solve(ceiling: float) -> Answer:
        return _solve(assortment, weights, budget, ceiling, deadline, nodes)

    return (_least_worst if assortment.is_bottleneck else _least_sum)(assortment, solve, ceiling)


def _least_sum(assortment: Assortment, solve: Callable[[float], Answer], ceiling: float) -> Answer:
    """Solve again at a finer scale for as long as the answer is too small for the last one."""
    chosen = None
    while (answer := solve(ceiling)).chosen is not None:
        chosen, scale = answer.chosen, min(ceiling, assortment.excess.max())
        if not 0 < (ceiling := assortment.total(chosen)) < RESCALED_BELOW * scale:
            return answer
    is_doubtful = chosen is not None or (answer.proved and ceiling < np.inf)
    return Answer(chosen, 0.0, False) if is_doubtful else answer


def _least_worst(
    assortment: Assortment, solve: Callable[[float], Answer], ceiling: float
) -> Answer:
    """Leave the worst row out until no choice is left. The solver's own bound is of a sum."""
    chosen = None
    while (answer := solve(ceiling)).chosen is not None:
        if not (worst := assortment.total(chosen := answer.chosen)):
            return Answer(chosen, 0.0, True)
        ceiling = worst * (1 - 2 * PROVED)
    if answer.proved and chosen is not None:
        return Answer(chosen, assortment.total(chosen), True)
    return answer if answer.proved and ceiling == np.inf else Answer(chosen, 0.0, False)


def _solve(
    assortment: Assortment,
    weights: Sequence[int],
    budget: int,
    ceiling: float,
    deadline: float,
    nodes: int | None,
) -> Answer:
    rows = np.flatnonzero(assortment.excess <= ceiling * (1 + PROVED))
    scale = SCALE / (min(ceiling, assortment.excess.max()) or 1.0)
    digits = _digits([*weights, budget])
    whole, is_coupled = assortment.count + len(digits) - 1, assortment.is_coupled
    problem: dict[str, Any] = {
        "c": np.append(assortment.excess[rows] * scale, np.zeros(whole)),
        "constraints": _constraints(assortment, rows, digits),
        # Given the parts, each product simply takes its best row, unless a rule ties it to others.
        "integrality": np.append(np.full(len(rows), is_coupled), np.ones(whole)),
        "bounds": Bounds(
            0, [1] * (len(rows) + assortment.count) + [assortment.count + 1] * (len(digits) - 1)
        ),
    }
    for presolve in (True, False):  # presolve has been known to lose every solution
        limits = {"time_limit": max(deadline - time.time(), 1e-3), "node_limit": nodes}
        options = {name: limit for name, limit in limits.items() if limit and np.isfinite(limit)}
        found = milp(**problem, options=options | {"mip_rel_gap": 0, "presolve": presolve})
        # SciPy gives one status both to this and to a model that HiGHS refuses.
        if not (is_infeasible := found.message.startswith("The problem is infeasible")):
            break
    if is_infeasible:
        return Answer(None, np.inf, True)
    if found.status not in (OPTIMAL, LIMIT) and nodes is None:
        raise ModelError(f"HiGHS could not choose among the designs: {found.message}")
    bound = max(getattr(found, "mip_dual_bound", None) or 0.0, 0.0) / scale
    if found.x is None:
        return Answer(None, bound, False)
    is_open = np.append(found.x[len(rows) :][: assortment.count] > 0.5, True)
    usable = rows[
        found.x[: len(rows)] > 0.5 if is_coupled else is_open[assortment.parts[rows]].all(axis=1)
    ]
    products, first = np.unique(assortment.product[usable], return_index=True)
    # The solver's word is not enough: the rows must keep the budget, and cost what it has proved.
    if len(products) < len(assortment.first) or assortment.weight(usable[first], weights) > budget:
        return Answer(None, bound, False)
    if assortment.overloads(usable[first]).any():
        return Answer(None, bound, False)
    excess = assortment.excess[usable[first]].sum()
    return Answer(usable[first], bound, excess - bound <= PROVED * excess)


def _digits(numbers: list[int]) -> np.ndarray:
    """Return digits × numbers, the least significant first."""
    rows = [[number % RADIX for number in numbers]]
    while any(numbers := [number // RADIX for number in numbers]):
        rows.append([number % RADIX for number in numbers])
    return np.array(rows, dtype=float)


def _limits_on_totals(
    assortment: Assortment, rows: np.ndarray, width: int
) -> Iterator[LinearConstraint]:
    """Each counts from the products' least loads, so that a large constant hides no difference."""
    for loads, room in zip(assortment.loads.T, assortment.room, strict=True):
        least = np.minimum.reduceat(loads, assortment.first)
        above, spare = (loads - least[assortment.product])[rows], room - least.sum()
        spare += ROUNDING * (abs(room) + np.abs(least).sum())
        size = abs(spare) or 1.0
        # A row that alone is far past the limit would swamp the others.
        scaled = np.minimum(above / size, 2.0) * RADIX
        yield LinearConstraint(
            np.pad(scaled, (0, width - len(rows))), -np.inf, spare / size * RADIX
        )


def _constraints(
    assortment: Assortment, rows: np.ndarray, digits: np.ndarray
) -> list[LinearConstraint]:
    """The unknowns are the rows, the parts, and what each digit of the budget carries to the next.

    Adding up digit by digit keeps the budget exact when weights are many decades apart.
    """
    rules, size, carries = assortment.rules, len(assortment.first), np.arange(len(digits) - 1)
    width = len(rows) + assortment.count + len(carries)

    def matrix(at: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(at)), (at, columns)), shape=(height, width))

    # A use is a slot with a part. Tying a part to the sum of a use's rows makes a tight relaxation.
    row, place = np.nonzero(assortment.parts[rows] < assortment.count)
    slot = assortment.copy_at[place] * size + assortment.product[rows[row]]
    uses, use = np.unique(
        slot * assortment.count + assortment.parts[rows[row], place], return_inverse=True
    )
    used = matrix(use, row, len(uses) + 1)  # the last is empty, for a part that a slot cannot use
    of_part = matrix(np.arange(len(uses)), len(rows) + uses % max(assortment.count, 1), len(uses))
    by_kind = matrix(assortment.kind, len(rows) + np.arange(assortment.count), len(rules.has))
    spent = sparse.csr_matrix(digits[:, :-1]) @ by_kind
    for digit, factor in ((carries + 1, 1), (carries, -RADIX)):
        spent = spent + factor * matrix(digit, width - len(carries) + carries, len(digits))
    constraints = [
        LinearConstraint(matrix(assortment.product[rows], np.arange(len(rows)), size), 1, 1),
        *_limits_on_totals(assortment, rows, width),
    ]
    if not assortment.has_rules:
        return constraints
    constraints += [
        LinearConstraint(used[:-1] - of_part, -np.inf, 0),
        LinearConstraint(by_kind, -np.inf, rules.max_parts),
        LinearConstraint(sparse.csr_matrix(by_kind.sum(axis=0)), -np.inf, rules.max_total),
        LinearConstraint(spent, -np.inf, digits[:, -1]),
    ]

    def using(k: int, slot: int) -> sparse.csr_matrix:
        wanted = slot * assortment.count + np.flatnonzero(assortment.kind == k)
        at = np.minimum(np.searchsorted(uses, wanted), len(uses) - 1)
        return used[np.where(uses[at] == wanted, at, len(uses))]

    followers = np.argwhere(assortment.together != rules.unshared)
    ties = [
        LinearConstraint(using(k, i) - using(k, assortment.together[k, i]), 0, 0)
        for k, i in followers
    ]
    ties += [
        LinearConstraint(using(k, i) + using(k, j), 0, 1)
        for k, i, j in np.argwhere(np.triu(rules.never))
    ]
    return constraints + ties
