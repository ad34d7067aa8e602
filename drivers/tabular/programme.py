"""The integer programme: each product takes one row, and a row needs its parts."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from omfamily.drivers.tabular.menu import Menu
from omfamily.errors import ModelError

SCALE = 1e4  # of the objective; HiGHS stops at an absolute gap of 1e-6
OPTIMAL, LIMIT, INFEASIBLE = range(3)


@dataclass(frozen=True)
class Answer:
    """chosen: a row for each product, if any was found. bound: no choice has less excess."""

    chosen: np.ndarray | None
    bound: float
    proved: bool


def best_choice(
    menu: Menu,
    weights: np.ndarray,
    budget: float,
    ceiling: float,
    seconds: float,
    nodes: int | None = None,
) -> Answer:
    """Minimise the excess cost with parts whose weights, by kind, sum to at most `budget`.

    `ceiling` is an excess that is known to be reached; rows that alone exceed it are left out.
    """
    rows = np.flatnonzero(menu.excess <= ceiling * (1 + 1e-9) + 1e-300)
    scale = SCALE / (min(ceiling, menu.excess.max()) or 1.0)
    constraints, is_coupled = _constraints(menu, rows, weights, budget), menu.is_coupled
    limits = {"time_limit": seconds, "node_limit": nodes}
    found = milp(
        np.append(menu.excess[rows] * scale, np.zeros(menu.count)),
        constraints=constraints,
        # Given the parts, each product simply takes its best row, unless a rule ties it to others.
        integrality=np.append(np.full(len(rows), is_coupled), np.ones(menu.count)),
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 1e-9} | {k: v for k, v in limits.items() if v and np.isfinite(v)},
    )
    if found.status == INFEASIBLE:
        return Answer(None, ceiling, True)
    if found.status not in (OPTIMAL, LIMIT) and nodes is None:
        raise ModelError(f"HiGHS could not choose among the designs: {found.message}")
    bound = max(getattr(found, "mip_dual_bound", None) or 0.0, 0.0) / scale
    if found.x is None:
        return Answer(None, bound, False)
    is_open = np.append(found.x[len(rows) :] > 0.5, True)
    usable = rows[
        found.x[: len(rows)] > 0.5 if is_coupled else is_open[menu.parts[rows]].all(axis=1)
    ]
    products, first = np.unique(menu.product[usable], return_index=True)
    if len(products) < len(menu.first):
        return Answer(None, bound, False)
    chosen = usable[first]
    # The solver's word is not enough: the rows themselves must cost what it has proved.
    return Answer(chosen, bound, (menu.excess[chosen].sum() - bound) * scale < 1e-6 * SCALE)


def _constraints(
    menu: Menu, rows: np.ndarray, weights: np.ndarray, budget: float
) -> list[LinearConstraint]:
    rules, size, width = menu.rules, len(menu.first), len(rows) + menu.count

    def matrix(at: np.ndarray, columns: np.ndarray, height: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((np.ones(len(at)), (at, columns)), shape=(height, width))

    # A use is a seat with a part. Tying a part to the sum of a use's rows makes a tight relaxation.
    row, place = np.nonzero(menu.parts[rows] < menu.count)
    seat = menu.copy_at[place] * size + menu.product[rows[row]]
    uses, use = np.unique(seat * menu.count + menu.parts[rows[row], place], return_inverse=True)
    used = matrix(use, row, len(uses) + 1)  # the last is empty, for a part that a seat cannot use
    of_part = matrix(np.arange(len(uses)), len(rows) + uses % max(menu.count, 1), len(uses))
    by_kind = matrix(menu.kind, len(rows) + np.arange(menu.count), len(rules.has))
    totals = sparse.csr_matrix(np.array([weights, np.ones(len(weights))])) @ by_kind
    constraints = [
        LinearConstraint(matrix(menu.product[rows], np.arange(len(rows)), size), 1, 1),
        LinearConstraint(used[:-1] - of_part, -np.inf, 0),
        LinearConstraint(by_kind, -np.inf, rules.max_parts),
        LinearConstraint(totals, -np.inf, [budget, rules.max_total]),
    ]

    def using(k: int, seat: int) -> sparse.csr_matrix:
        wanted = seat * menu.count + np.flatnonzero(menu.kind == k)
        at = np.minimum(np.searchsorted(uses, wanted), len(uses) - 1)
        return used[np.where(uses[at] == wanted, at, len(uses))]

    followers = np.argwhere(menu.together != rules.unshared)
    ties = [
        LinearConstraint(using(k, i) - using(k, menu.together[k, i]), 0, 0) for k, i in followers
    ]
    ties += [
        LinearConstraint(using(k, i) + using(k, j), 0, 1)
        for k, i, j in np.argwhere(np.triu(rules.never))
    ]
    return constraints + ties
