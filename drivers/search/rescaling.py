"""Solve each product alone in rounds, and scale the problem afresh wherever it has got to.

A scale taken at the start design may be wrong by orders of magnitude at the optimum.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from omfamily.drivers.search.end_points import solve_each
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import ModelError
from omfamily.model.coordinates import Coordinates
from omfamily.model.layout import Layout
from omfamily.model.objective import Objective

OFF = 30.0  # a scale wrong by more than this factor is taken again
NUMB = 1e4  # a variable that moves nothing by one part in so many gets longer steps
LONG_WAY = 5.0  # a solve that went so far may have run out of steps
ROUNDS = 10  # each may mend a scale by orders of magnitude

Bands = tuple[np.ndarray, np.ndarray] | None


@dataclass(frozen=True)
class Distant(Objective):
    """Measures a miss in orders of magnitude, down to `knee`; a linear model can follow that."""

    knee: np.ndarray | None = None

    def residuals(self, products: np.ndarray, attributes: np.ndarray) -> tuple[np.ndarray, ...]:  # type: ignore[override]
        assert self.knee is not None
        sign, knee = np.sign(self.factor[products]), self.knee[products]
        values = attributes[:, self.column]
        orders = np.arcsinh(values / knee) - np.arcsinh(self.value[products] / knee)
        return sign * orders, sign / np.hypot(values, knee)


def is_distant(aim: Objective, values: np.ndarray) -> bool:
    """Say whether some attribute is orders of magnitude from its target."""
    misses = np.abs(aim.misses(slice(None), aim.residuals(slice(None), values)[0]))
    sizes = np.abs(values[:, aim.column])
    tiny = (misses > 0) & (sizes > 0) & (OFF * sizes < np.abs(aim.value))
    return bool((misses > OFF).any() or tiny.any())


def rows_are_off(point: Linearisation) -> np.ndarray:
    """Say for each product whether a constraint is far steeper or flatter here than its scale."""
    sizes = np.maximum(np.linalg.norm(point.row_slopes, axis=2), 0.01 * np.abs(point.rows))
    return (point.applies & ((sizes > OFF) | ((sizes > 0) & (sizes < 1 / OFF)))).any(axis=1)


def refitted(space: Space, each: list[Solution]) -> Coordinates | None:
    """Return better coordinates for linear variables whose size was far off; None if none was."""
    old, layout = space.coordinates, space.layout
    point = Linearisation.join([own.point for own in each])
    bends = np.concatenate([own.curvature for own in each]).diagonal(axis1=1, axis2=2)
    aim, rows = space.objective, space.rows
    counts = (aim.squared | aim.one_sided | (aim.linear != 0))[:, :, None]
    steepest = np.maximum(np.abs(point.residual_slopes * counts).max(axis=1), np.abs(bends) ** 0.5)
    levels = np.maximum(np.abs(point.responses[:, rows.response]), np.abs(rows.limit)) / rows.size
    felt = np.abs(point.row_slopes[:, :-1]) / np.maximum(levels, 1e-300)[:, :, None]
    free = layout.lower < layout.upper

    def most(table: np.ndarray) -> np.ndarray:
        return (table * free).max(axis=0)[layout.rules.columns.siblings].max(axis=0)

    typical, steepest = most(np.abs(point.x - old.zero)) / old.size, most(steepest)
    felt = np.maximum(most(felt.max(axis=1, initial=0.0)), steepest)
    fitting = np.maximum(typical, 1 / np.maximum(steepest, 1e-300))
    factor = np.where(fitting < 1 / OFF, fitting, np.where(typical > OFF / 3, typical, 1.0))
    factor = np.where((felt > 0) & (felt < 1 / NUMB), np.maximum(factor, NUMB), factor)
    factor = np.minimum(factor, np.maximum(most(layout.upper - layout.lower) / old.size, 1.0))
    changed = (
        ~old.logarithmic
        & ~layout.stock.discrete
        & free.any(axis=0)
        & ((factor < 1 / OFF) | (factor > OFF / 3))
    )
    if not changed.any():
        return None
    middle = np.median(point.x, axis=0)[layout.rules.columns.siblings].mean(axis=0)
    size = np.where(changed, old.size * factor, old.size)
    return replace(old, size=size, origin=np.where(changed, middle, old.origin))


class ProductsAlone:
    """The products' latest designs `x`, with the model's `values` and `slopes` there."""

    def __init__(self, run: RunState, layout: Layout, x: np.ndarray) -> None:
        self.run, self.layout, self.coordinates = run, layout, run.space.coordinates
        self.x = x.copy()
        with run.evaluator() as evaluator:
            self.values, self.slopes = map(np.copy, evaluator.of_family(x))
        if not np.isfinite(self.values).all():
            raise ModelError(f"the model fails at a design where it ran: {evaluator.last_failure}")
        self.feasible = np.zeros(len(x), dtype=bool)

    def posed(
        self, aim: Objective | None = None, bands: Bands = None
    ) -> tuple[Space, Linearisation]:
        """Return the problem scaled at `x`, and the model there; by default the study's aim."""
        model = self.values, self.slopes
        options = {"x": self.x, "coordinates": self.coordinates, "objective": aim, "bands": bands}
        space = Space(self.layout, *model, self.run.space.noise, **options)  # type: ignore[arg-type]
        return space, self.linearised(space)

    def linearised(self, space: Space) -> Linearisation:
        z = space.coordinates.to_z(self.x)
        return space.linearise(space.everyone, z, self.x.copy(), self.values.copy(), self.slopes)

    def steepness(self) -> np.ndarray:
        return np.linalg.norm(self.slopes * self.coordinates.slope(self.x)[:, None, :], axis=2)

    def meet(self, aim: Objective) -> None:
        """Bring the products as near to targets as they come."""
        if is_distant(aim, self.values):
            sizes = np.abs([self.values[:, aim.column], aim.value])
            knee = np.where(sizes > 0, sizes, 1 / np.abs(aim.factor + (aim.factor == 0))).min(
                axis=0
            )
            fields = {name: getattr(aim, name) for name in Objective.__dataclass_fields__}
            self.minimise(lambda: Distant(**fields, knee=knee))
        self.minimise(lambda: aim)

    def minimise(
        self,
        aim: Callable[[], Objective],
        bands: Bands = None,
        restarts: int = 0,
        products: np.ndarray | None = None,
    ) -> None:
        """Solve in rounds until the scales fit. `aim` may scale itself by the latest values."""
        pool, wanted = self.run.pool, self.run.space.everyone if products is None else products
        todo = wanted
        try:
            for _ in range(ROUNDS):
                space, point = self.posed(aim(), bands)
                pool.adopt(space)
                each = [
                    Solution.at(space, space.rules.unshared, point.take([i]))
                    for i in range(space.size)
                ]
                for i, own in zip(
                    todo, solve_each(self.run, point.take(todo), restarts), strict=True
                ):
                    each[i], self.feasible[i] = own, own.feasible
                end = Linearisation.join([own.point for own in each])
                self.move_to(end.x)
                ratio = np.abs(aim().factor) / np.maximum(np.abs(space.objective.factor), 1e-300)
                again = rows_are_off(end) | (np.abs(end.z - point.z) > LONG_WAY).any(axis=1)
                again |= ((ratio > OFF) | ((ratio > 0) & (ratio < 1 / OFF))).any(axis=1)
                if (coordinates := refitted(space, each)) is not None:
                    self.coordinates, again[:] = coordinates, True
                if not len(todo := wanted[again[wanted]]):
                    break
        finally:
            pool.adopt(self.run.space)

    def move_to(self, x: np.ndarray) -> None:
        """Go to these designs, but for any at which the model fails."""
        moved = np.flatnonzero((x != self.x).any(axis=1))
        if len(moved):
            with self.run.evaluator() as evaluator:
                values, slopes = evaluator(moved, x[moved])
            works = np.isfinite(values + slopes.sum(axis=2)).all(axis=1)
            moved, values, slopes = moved[works], values[works], slopes[works]
            self.x[moved], self.values[moved], self.slopes[moved] = x[moved], values, slopes
