"""The levels that a family is searched at, and a first way down them from the most sharing."""

from collections.abc import Sequence

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.reshaping import Route, best_reshaping
from omfamily.drivers.search.screening import ranking_tolerance
from omfamily.drivers.sqp.fixed_platform import Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.sqp.sizing import solve_sized
from omfamily.drivers.state.run_state import RunState

SPACING_PER_PRODUCT = 1e-4
WIDEST_SPACING = 0.1
FIRST_GROWTH = 2  # of the parts beyond the fewest, from one solve of the descent to the next
NEGLIGIBLE = 1e-3  # of the span of the front's losses
ITERATIONS = 20


def rungs(top: int, products: int, asked: Sequence[int] = ()) -> np.ndarray:
    """Return the levels to search: all in a small family, and those asked for in any.

    One more part matters most where there are few, so the rungs part in proportion to the parts.
    """
    spacing, extra = min(SPACING_PER_PRODUCT * products, WIDEST_SPACING), [0]
    while extra[-1] < top:
        extra.append(min(extra[-1] + 1 + int(spacing * extra[-1]), top))
    return np.unique([*(top - np.array(extra)), *asked])


class Descent:
    """Doubles the spare parts again and again, until sharing is all but free."""

    def __init__(self, run: RunState, levels: np.ndarray, seed: tuple[int, ...]) -> None:
        self.run, self.levels, self.seed = run, levels, seed
        self.lowest = max(run.rules.shares(run.rules.base), min(run.settings.levels or [0]))
        self.level = self.lowest
        # The most sharing may be infeasible; its violations then show where to split.
        if known := [*run.archive.front, *run.archive.failures.values()]:
            entry = max(known, key=lambda entry: (entry.level, entry.solution.feasible))
            self.parent, self.level = entry.solution, entry.level
            self.negligible = NEGLIGIBLE * (entry.loss - run.floor)

    def go_on(self) -> None:
        """Take the steps that are left; a limit may have cut an earlier call short."""
        run, levels, top = self.run, self.levels, self.run.rules.max_shared
        while self.level > self.lowest:
            spare = max(FIRST_GROWTH * (top - self.level), 1)
            level = int(levels[levels <= max(top - spare, self.lowest)][-1])
            job = Job(_solve_at, (run.worth.weights, self.parent, level, (*self.seed, level)))
            (found,) = run.pool.run([job])
            self.parent = found or self.parent
            excess = run.space.loss(self.parent.cost) - run.floor
            is_free = self.parent.feasible and excess <= self.negligible < np.inf
            self.level = self.lowest if is_free else level
            run.offer(found, "search")
            run.report("search", 0.0)


def _solve_at(
    space: Space, weights: np.ndarray, parent: Solution, level: int, seed: tuple[int, ...]
) -> Solving[Solution | None]:
    rng = np.random.default_rng(seed)
    best = best_reshaping(space, weights, parent, Route(level), parent.labels, rng)
    if best is None:
        return None
    return (
        yield from solve_sized(
            best.unknowns,
            parent.point,
            curvature=parent.curvature,
            step=best.step,
            tolerance=ranking_tolerance(space),
            iterations=ITERATIONS,
        )
    )
