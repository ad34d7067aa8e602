"""Solve a fixed platform: a damped Gauss–Newton SQP with secant curvature for each product."""

import os
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from omfamily.drivers.curvature import convex_part, updated_curvature
from omfamily.drivers.qp import LocalModel, Quadratic, Step
from omfamily.drivers.space import Linearisation, Space
from omfamily.drivers.unknowns import Unknowns

T = TypeVar("T")
# A solve yields (products, z, x) and is sent the model's answer, so that many can share a batch.
Solving = Generator[tuple[np.ndarray, np.ndarray, np.ndarray], Linearisation, T]
Extra = Callable[[np.ndarray], Quadratic]

X = lambda k, d: type(d)(os.environ.get(k, d))
RADIUS = X("RADIUS", 0.7)
DAMPING = X("DAMPING", 1e-3)
LEAST_DAMPING = 1e-7
PRICE = X("PRICE", 30.0)  # of a unit of violation; raised if the multipliers need more
NEGLIGIBLE_LOSS = 1e-7


@dataclass(frozen=True)
class Solution:
    """Where a solve ended. Feasibility is read from the model's values, never from the solver."""

    labels: np.ndarray
    point: Linearisation
    multipliers: np.ndarray
    curvature: np.ndarray
    cost: float
    feasible: bool

    @staticmethod
    def at(space: Space, labels: np.ndarray, point: Linearisation) -> "Solution":
        flat = np.zeros((*point.z.shape, space.width))
        unpriced = np.zeros(point.rows.shape)
        return Solution(labels, point, unpriced, flat, space.cost(point), space.feasible(point))

    @property
    def convex(self) -> np.ndarray:
        return convex_part(self.curvature)

    def beats(self, other: "Solution | None") -> bool:
        if other is None or self.feasible != other.feasible:
            return other is None or self.feasible
        if self.feasible:
            return self.cost < other.cost * (1 - 1e-5)
        return bool(self.point.rows.max() < other.point.rows.max())


def solve(
    unknowns: Unknowns,
    point: Linearisation,
    *,
    curvature: np.ndarray | None = None,
    extra: Extra | None = None,
    tolerance: float = 1e-6,
    iterations: int = 80,
    give_up_above: float = np.inf,
    step: Step | None = None,
    rough: bool = False,
    observe: Callable[[Linearisation], None] | None = None,
) -> Solving[Solution | None]:
    """Minimise the cost, plus `extra`, from `point`, which need not obey the platform.

    `step` is a first step already found. The result is the best feasible iterate, or failing that
    the least infeasible; None if the model never ran or the cost will stay above `give_up_above`.
    A `rough` solve returns its last iterate, and spends no step on making it feasible.
    """
    space = unknowns.space
    secant = np.zeros((*point.z.shape, space.width)) if curvature is None else curvature
    damping, radius, price, weight = DAMPING, RADIUS, PRICE, 0.0
    multipliers = np.zeros(point.rows.shape)
    on_platform = step is None and np.array_equal(
        unknowns.designs(unknowns.unify(point.z)), point.x
    )
    now = _Iterate(space, point, extra) if on_platform else None
    before = best = now
    restoring = False
    for iteration in range(iterations):
        if step is None:
            if now is not None and damping <= DAMPING and radius == RADIUS:  # near zero cost, damping would only hide the gain
                damping = min(damping, max(X("LM", 1.0) * now.objective / len(point.z), LEAST_DAMPING))
            hessian = convex_part(secant) + (damping + restoring) * np.eye(space.width)
            step = LocalModel(space, point, hessian).step(
                unknowns, radius, price, now.extra if now else None
            )
        if step is None:
            damping *= 100
            if damping > 1e6:
                break
            continue
        if now is not None:
            gain = now.objective - step.objective
            small = tolerance * (abs(now.objective) + now.cost + now.floor) / 2 + now.floor
            settled = gain + float(np.vdot(step.multipliers, np.maximum(point.rows, 0))) <= small
            if (now.feasible or (rough and now.violation < 1e-4)) and (settled or restoring):
                multipliers = multipliers if restoring else step.multipliers
                break
            stuck = step.violation > 0.99 * now.violation > 0 and gain <= 1e-3 * now.cost + small
            if stuck and not now.feasible:
                if price > 1e3 * PRICE or np.isfinite(give_up_above):
                    break
                price, step = price * 30, None
                continue
            if step.cost - max(gain, 0) > give_up_above:
                return None
            ending = iteration >= iterations - 4 or (settled and now.violation < 1e-4)
            restoring = not rough and (restoring or ending)
        trial = yield point.products, step.z, unknowns.designs(step.z)
        length = float(np.abs(step.z - point.z).max())
        if trial.failed():
            radius, damping = min(radius, length) / 3, damping * 3
        else:
            then = _Iterate(space, trial, extra)
            weight = max(2 * step.multipliers.sum(axis=1).max(), weight / 4, 1e-2)
            if length > 1e-7:
                secant = updated_curvature(space, secant, point, trial, step.multipliers)
            if now is None or before is None:
                before, now, point, multipliers = then, then, trial, step.multipliers
            else:
                promised = now.merit(weight) - step.objective - weight * step.violation
                achieved = now.merit(weight) - then.merit(weight)
                if achieved > 0.5 * promised:
                    damping = max(damping / 4, LEAST_DAMPING)
                    radius = min(max(radius, 2 * length), RADIUS)
                # Curved constraints make good steps look bad for one iteration, so look back two.
                if (
                    achieved > 0
                    or then.merit(weight) < before.merit(weight)
                    or (before is now and length < radius / 2 and not rough)
                ):
                    before, now, point = now, then, trial
                    multipliers = multipliers if restoring else step.multipliers
                else:
                    radius, damping = length / 2.5, damping * 4
            if observe is not None and now is then:
                observe(trial)
            if best is None or then.rank < best.rank:
                best = then
        step = None
        if radius < 1e-10:
            break
    best = now if rough else best
    if best is None:
        return None
    return Solution(unknowns.labels, best.point, multipliers, secant, best.cost, best.feasible)


class _Iterate:
    def __init__(self, space: Space, point: Linearisation, extra: Extra | None) -> None:
        self.point, self.cost = point, space.cost(point)
        self.extra = extra(point.z) if extra else None
        self.objective = self.cost + (self.extra.value if self.extra else 0.0)
        self.violation = float(point.rows.max(axis=1, initial=0.0).sum())
        self.feasible = space.feasible(point)
        self.rank = (0, self.objective) if self.feasible else (1, self.violation)
        self.floor = 0.5 * len(point.products) * NEGLIGIBLE_LOSS**2

    def merit(self, weight: float) -> float:
        return self.objective + weight * self.violation
