"""Solve a fixed platform: a damped Gauss–Newton SQP with secant curvature for each product."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from omfamily.drivers.sqp.coupling import Coupled, in_design
from omfamily.drivers.sqp.curvature import damped_bfgs, secant, updated_curvature, updated_together
from omfamily.drivers.sqp.edges import knows_edges, with_edges
from omfamily.drivers.sqp.qp import DENSE_LIMIT, NEAR_LIMIT, LocalModel, Quadratic, Step
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.unknowns import Unknowns

T = TypeVar("T")
# A solve yields (products, z, x) and is sent a Linearisation, or yields a ValuesRequest and is sent
# a response table. So many solves can share a batch.
Solving = Generator[Any, Any, T]
Extra = Callable[[Linearisation], Quadratic]

RADIUS = 0.7  # of a first step: in logarithms, a factor of two
DAMPING = 1e-3  # slight beside the unit curvature of a target
LEAST_DAMPING = 1e-7  # keeps the QP strictly convex
FARTHEST = 1e3  # the reach of a model that is linear; further steps would lose digits
PRICE = 30.0  # of a unit of violation; raised if the multipliers need more
HIGHEST_PRICE = 1e3 * PRICE
RANKING = 1e-3  # a tolerance that tells platforms apart; the front is solved again at the end
NEGLIGIBLE_COST = {False: 5e-15, True: 1e-8}  # for each product, by `is_proportional`
NEARLY_FEASIBLE = 1e-4  # summed over up to ten products
RESTORING_STEPS = 4  # Newton steps enough to take a violation to rounding
FAILURES = 3  # of the model in one solve, after which it looks for an edge


@dataclass(frozen=True)
class Solution:
    """Where a solve ended. Feasibility is read from the model's values, never from the solver.

    reach: the step over which the model has proved about linear, and at least the usual radius.
    pulls, shadows: those of the last `Step`, if there was one.
    family: the coupling here, if the solution is of a whole family that has one.
    """

    labels: np.ndarray
    point: Linearisation
    multipliers: np.ndarray
    curvature: np.ndarray
    cost: float
    feasible: bool
    reach: float = RADIUS
    pulls: np.ndarray | None = None
    shadows: np.ndarray | None = None
    family: Coupled | None = None

    @staticmethod
    def at(space: Space, labels: np.ndarray, point: Linearisation) -> "Solution":
        flat = np.zeros((*point.z.shape, space.width))
        return Solution(labels, point, np.zeros(point.rows.shape), flat, 0.0, False).judged(space)

    def judged(self, space: Space) -> "Solution":
        """Return it with the cost and the feasibility that its point has on its platform."""
        space, point = space.priced(self.labels), self.point
        found: Any = {"cost": space.cost(point), "family": space.coupled(point)}
        return replace(self, feasible=space.allows(point), **found)

    @property
    def worst_row(self) -> float:
        family = -np.inf if self.family is None else self.family.rows.max(initial=-np.inf)
        return float(max(self.point.rows.max(), family))

    @property
    def family_shadows(self) -> np.ndarray:
        """The `shadows`, or zero for each row of the coupling."""
        if self.shadows is not None:
            return self.shadows
        return np.zeros(0 if self.family is None else len(self.family.rows))

    def with_equal_parts_merged(self, space: Space) -> "Solution":
        labels = space.rules.with_equal_parts_merged(self.labels, self.point.x)
        if np.array_equal(labels, self.labels):
            return self
        return replace(replace(self, labels=labels).judged(space), feasible=self.feasible)

    def beats(self, other: "Solution | None") -> bool:
        if other is None or self.feasible != other.feasible:
            return other is None or self.feasible
        if self.feasible:
            return self.cost < other.cost - 1e-5 * abs(other.cost)
        return self.worst_row < other.worst_row


def damping_within(space: Space, cost: float, reach: float) -> float:
    """Return a damping that hides neither what is left of a small cost nor a long, flat valley."""
    usual = (
        DAMPING
        if space.objective.is_proportional
        else min(max(cost / space.size, LEAST_DAMPING), DAMPING)
    )
    return max(usual * (RADIUS / reach) ** 2, 1e-10)  # daqp takes less for singular


def solve(
    unknowns: Unknowns,
    point: Linearisation,
    *,
    curvature: np.ndarray | None = None,
    extra: Extra | None = None,
    tolerance: float = 1e-6,
    iterations: int = 80,
    give_up_above: float | None = None,
    step: Step | None = None,
    rough: bool = False,
    observe: Callable[[Linearisation], None] | None = None,
) -> Solving[Solution | None]:
    """Minimise the cost, plus `extra`, from `point`, which need not obey the platform.

    `step` is a first step already found. The result is the best feasible iterate, or failing that
    the least infeasible; None if the model never ran or the cost will stay above `give_up_above`.
    A `rough` solve returns its last iterate, and spends no step on making it feasible.
    """
    descent, failures = _Descent(unknowns, point, curvature, extra, rough), 0
    if rough or give_up_above is not None:
        descent.doubts = 0 if rough else 1
    if step is None and np.array_equal(unknowns.designs(unknowns.unify(point.z)), point.x):
        descent.begin_here()
    for remaining in range(iterations, 0, -1):
        step = step or descent.propose()
        if step is not None and (now := descent.now) is not None:
            gain = now.objective - step.objective
            slight = tolerance * (abs(now.objective) + abs(now.cost) + now.floor) / 2 + now.floor
            regained = float(np.vdot(step.multipliers, np.maximum(now.point.rows, 0)))
            if now.family is not None:
                regained += float(step.shadows @ np.maximum(now.family.rows, 0))
            settled = gain + regained <= slight
            nearly = now.violation < NEARLY_FEASIBLE * max(len(point.products) / 10, 1)
            if (now.feasible or (rough and nearly)) and (settled or descent.restoring):
                descent.keep_multipliers(step)
                break
            stuck = step.violation > 0.99 * now.violation and gain <= 1e-3 * abs(now.cost) + slight
            if stuck and not now.feasible:
                if descent.price > HIGHEST_PRICE or give_up_above is not None:
                    break
                descent.price, step = descent.price * 30, None
            elif give_up_above is not None and step.cost - max(gain, 0) > give_up_above:
                return None
            elif not rough and (
                descent.restoring or remaining <= RESTORING_STEPS or (settled and nearly)
            ):
                descent.restoring += 1
        if step is not None:
            if descent.space.offered is None:
                trial = yield point.products, step.z, unknowns.designs(step.z)
            else:
                trial = yield from moved(unknowns, descent.point, step.z)
            failures += trial.failed()
            if failures >= FAILURES or knows_edges(descent.point):
                trial = yield from with_edges(descent.space, descent.point, trial)
            if descent.judge(step, trial) and observe is not None:
                observe(trial)
        step = None
        if descent.radius < 1e-10 or descent.damping > 1e6:
            if rough or descent.restoring or descent.now is None or descent.now.feasible:
                break
            descent.restoring, descent.radius, descent.damping = 1, RADIUS, DAMPING
    return descent.solution()


def moved(unknowns: Unknowns, point: Linearisation, z: np.ndarray) -> Solving[Linearisation]:
    """Return the model at z. Only the products that have moved are run."""
    x = unknowns.designs(z)
    rows = np.flatnonzero((x != point.x).any(axis=1))
    return point.put(rows, (yield point.products[rows], z[rows], x[rows])) if len(rows) else point


class _Iterate:
    def __init__(self, space: Space, point: Linearisation, extra: Extra | None) -> None:
        self.space, self.point, self.cost = space, point, space.cost(point)
        self.extra = extra(point) if extra else None
        self.objective = self.cost + (self.extra.value if self.extra else 0.0)
        self.family = space.coupled(point)
        self.violation = float(space.binding(point).max(axis=1, initial=0.0).sum())
        self.violation += float(self.family.violation) if self.family else 0.0
        self.feasible = space.feasible(point)
        self.rank = (0, self.objective) if self.feasible else (1, self.violation)
        self.floor = len(point.products) * NEGLIGIBLE_COST[space.objective.is_proportional]

    @property
    def steepness(self) -> float:
        pull = self.space.objective.pull(self.point.products, self.point.residuals)
        slopes = (pull[:, None] @ self.point.residual_slopes)[:, 0]
        if self.family is not None:
            slopes += in_design(self.family.pull, self.point.feature_slopes)
        return float(np.abs(slopes).sum(axis=1).max())

    def merit(self, weight: float) -> float:
        return self.objective + weight * self.violation


class _Descent:
    """The iterates of one solve, and how far it trusts the linear model.

    `now` is None until an iterate obeys the platform. While `restoring`, steps seek feasibility
    alone, by the shortest way.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        point: Linearisation,
        curvature: np.ndarray | None,
        extra: Extra | None,
        rough: bool,
    ) -> None:
        self.unknowns, self.space, self.extra, self.rough = unknowns, unknowns.space, extra, rough
        self.point, self.multipliers = point, np.zeros(point.rows.shape)
        flat = np.zeros((*point.z.shape, self.space.width))
        self.curvature = flat if curvature is None else curvature
        self.damping, self.radius, self.price, self.weight = DAMPING, RADIUS, PRICE, 0.0
        self.bend = 0.0  # the greatest relative change of the slopes, for a unit of step
        self.doubts = 4  # times that a higher price may be tried in vain
        self.restoring = 0  # steps so far
        self.pulls: np.ndarray | None = None
        self.shadows: np.ndarray | None = None
        self.cross = np.zeros((point.z.size,) * 2) if self._is_curved_across() else None
        self.now: _Iterate | None = None
        self.before: _Iterate | None = None
        self.best: _Iterate | None = None

    def _is_curved_across(self) -> bool:
        """Say whether to learn how the products bend each other's costs, which is a dense table."""
        coupling = self.space.coupled(self.point) and self.space.coupling
        values = np.count_nonzero(self.unknowns.index >= 0)
        return bool(coupling and not coupling.is_affine and values <= 2 * DENSE_LIMIT)

    @property
    def reach(self) -> float:
        """The step within which the slopes change by a tenth."""
        return float(np.clip(0.1 / self.bend, RADIUS, FARTHEST)) if self.bend else RADIUS

    def begin_here(self) -> None:
        self.now = self.before = self.best = _Iterate(self.space, self.point, self.extra)

    def propose(self) -> Step | None:
        now = self.now
        if now is not None and self.damping <= DAMPING and self.radius >= RADIUS:
            cost = now.objective * self.space.size / len(now.point.z)
            self.damping = min(self.damping, damping_within(self.space, cost, self.reach))
            self.radius = max(self.radius, self.reach)
        # Each restoring step heeds the objective less. A steep objective needs a higher price.
        stiffness = 30.0 ** min(self.restoring - 1, 3) if self.restoring else 0.0
        steepness = 1.0 if now is None or now.feasible else max(now.steepness / 3, 1.0)
        damping = (self.damping + stiffness) * np.eye(self.space.width)
        model = LocalModel(self.space, self.point, self.curvature + damping, cross=self.cross)
        price = self.price * max(steepness, stiffness * now.violation if now else 0.0)
        step = model.step(self.unknowns, self.radius, price, now.extra if now else None)
        while self._buys_violation(step):
            assert step is not None and now is not None
            dearer = model.step(self.unknowns, self.radius, 30 * price, now.extra)
            if dearer is None or dearer.violation > 0.8 * step.violation:
                self.doubts -= 1
                break
            step, price, self.price = dearer, 30 * price, 30 * self.price
        if step is None:
            self.damping *= 100
        return step

    def _buys_violation(self, step: Step | None) -> bool:
        """Say whether a step leaves so much violation that its price may be too low."""
        if step is None or self.now is None or self.doubts <= 0 or self.price > HIGHEST_PRICE:
            return False
        return step.violation > max(0.5 * self.now.violation, 1e-9)

    def judge(self, step: Step, trial: Linearisation) -> bool:
        """Learn from the model's answer at a step, and say whether the step was taken."""
        length = float(np.abs(step.z - self.point.z).max())
        if trial.failed() or ((family := self.space.coupled(trial)) and family.failed):
            self.radius, self.damping = min(self.radius, length) / 3, self.damping * 3
            return False
        then = _Iterate(self.space, trial, self.extra)
        if self.best is None or then.rank < self.best.rank:
            self.best = then
        if length > 1e-3:  # on shorter steps, the noise of finite differences would pass for a bend
            bend = _bend(self.space, self.point, trial)
            self.bend = max(self.bend, bend / length, 0.1 / FARTHEST)
        if length > 1e-7:
            aim = self.space.objective
            update = damped_bfgs if aim.is_linear or aim.is_kinked else updated_curvature
            pair = secant(self.space, self.point, trial, step)
            if self.cross is None:
                self.curvature = update(self.curvature, *pair)
            else:
                self.curvature, self.cross = updated_together(
                    update, self.curvature, self.cross, *pair
                )
        dearest = max(step.multipliers.sum(axis=1).max(), step.shadows.sum())
        self.weight = max(2 * dearest, self.weight / 4, 1e-2)
        if not self._acceptable(step, then, length):
            self.radius, self.damping = length / 2.5, self.damping * 4
            return False
        self.before, self.now, self.point = self.now or then, then, trial
        self.keep_multipliers(step)
        return True

    def _acceptable(self, step: Step, then: _Iterate, length: float) -> bool:
        now, before, weight = self.now, self.before, self.weight
        if now is None or before is None or (self.restoring and then.violation < now.violation):
            return True
        promised = now.merit(weight) - step.objective - weight * step.violation
        if (won := now.merit(weight) - then.merit(weight)) > 0.5 * promised:
            self.damping = max(self.damping / 4, LEAST_DAMPING * (RADIUS / self.reach) ** 2, 1e-10)
            is_exact = abs(won - promised) < 0.1 * promised  # then follow a valley ever faster
            self.radius = min(max(self.radius, 2 * length), FARTHEST if is_exact else self.reach)
        # Curved constraints make good steps look bad for one iteration, so look back two.
        on_trust = before is now and length < self.radius / 2 and not self.rough
        return on_trust or then.merit(weight) < max(now.merit(weight), before.merit(weight))

    def keep_multipliers(self, step: Step) -> None:
        if not self.restoring:
            self.multipliers, self.pulls, self.shadows = step.multipliers, step.pulls, step.shadows

    def solution(self) -> Solution | None:
        if (end := self.now if self.rough else self.best) is None:
            return None
        labels, point = self.unknowns.labels, end.point
        feasible = end.feasible and (not self.space.layout.stock or self.space.allows(point))
        return Solution(
            labels,
            point,
            self.multipliers,
            self.curvature,
            end.cost,
            feasible,
            self.reach,
            self.pulls,
            self.shadows,
            end.family,
        )


def _bend(space: Space, old: Linearisation, new: Linearisation) -> float:
    """Return the greatest relative change in the slopes of a residual or of a row that may bind."""
    near = np.maximum(old.rows, new.rows) > -NEAR_LIMIT

    def slopes(point: Linearisation) -> np.ndarray:
        tables = [point.residual_slopes, point.row_slopes[near]]
        if (family := space.coupled(point)) is not None:
            tables += [in_design(own, point.feature_slopes) for own in (family.pull, family.slopes)]
        return np.concatenate([table.reshape(-1, space.width) for table in tables])

    before, after = slopes(old), slopes(new)
    sizes = np.maximum(np.abs(before), np.abs(after)).max(axis=1)
    return float((np.abs(after - before).max(axis=1) / np.where(sizes, sizes, 1.0)).max(initial=0))
