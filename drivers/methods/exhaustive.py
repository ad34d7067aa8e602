"""Branch and bound over every platform of a small family. Its continuous solves are local."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, islice
from math import comb, prod

import numpy as np

from omfamily.drivers.methods.base import Method
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.merging import merge
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution, Solving
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.layout import Layout
from omfamily.results.front import clearly_less
from omfamily.spec.rules import Rules

MAX_PLATFORMS = 100_000
SOLVED_AT_ONCE = 16

Bound = tuple[float, np.ndarray, Linearisation]  # a least loss, the platform, and a warm start


def count_platforms(rules: Rules) -> int:
    """Return the number of platforms before any are ruled out: a product of Bell numbers."""
    parts = (rules.base == np.arange(rules.base.shape[1])).sum(axis=1)[rules.counted]
    bell = [1]
    for n in range(min(parts.max(initial=0), 12)):  # the twelfth is already past the limit
        bell.append(sum(comb(n, k) * bell[k] for k in range(n + 1)))
    return prod(bell[min(n, 12)] for n in parts)


class Exhaustive(Method):
    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if count_platforms(layout.rules) > MAX_PLATFORMS:
            raise StudyError(
                f"this family has more than {MAX_PLATFORMS:,} platforms, "
                "the exhaustive method's limit"
            )
        return replace(super().adapt(settings, layout), search=False)

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """Go up level by level. Sharing more never lowers the loss, so each platform inherits a
        bound from those that it coarsens, and needs no solve if the front already matches it."""
        space, total, done = run.space, count_platforms(run.rules), 0
        layer: list[Bound] = [(-np.inf, run.rules.base, alone.point)]
        while layer:
            layer.sort(key=lambda item: item[0])
            open_places = (k for k, item in enumerate(layer) if _may_improve(run, item))
            while places := list(islice(open_places, SOLVED_AT_ONCE)):
                jobs = [Job(_solve_twice, (*layer[k][1:], start)) for k in places]
                for k, solution in zip(places, run.pool.run(jobs), strict=True):
                    run.offer(solution, "exhaustive")
                    if solution is not None and solution.feasible:
                        bound = -np.inf if space.learns else space.loss(solution.cost)
                        layer[k] = bound, layer[k][1], solution.point
                run.report("exhaustive", (done + places[-1]) / total)
            done += len(layer)
            above: dict[bytes, Bound] = {}
            for bound, labels, point in sorted(layer, key=lambda item: -item[0]):
                for coarser in _coarsenings(run.rules, labels):
                    above.setdefault(coarser.tobytes(), (bound, coarser, point))
            layer = list(above.values())


def _may_improve(run: RunState, item: Bound) -> bool:
    best = run.archive.yardstick.best(run.worth(item[1]))
    return run.rules.within_limits(item[1]) and clearly_less(item[0], best)


def _solve_twice(
    space: Space, labels: np.ndarray, near: Linearisation, start: Linearisation
) -> Solving[Solution | None]:
    """A poor local optimum would be a false bound, so also solve from the start design."""
    warm = yield from solve_platform(space, labels, near)
    cold = yield from solve_platform(space, labels, start)
    return cold if cold is not None and cold.beats(warm) else warm


def _coarsenings(rules: Rules, labels: np.ndarray) -> Iterator[np.ndarray]:
    for k in np.flatnonzero(rules.counted).tolist():
        for one, other in combinations(sorted(set(labels[k].tolist()) - {-1}), 2):
            coarser = labels.copy()
            merge(coarser, k, one, other)
            if rules.compatible(coarser):
                yield coarser


EXHAUSTIVE = Exhaustive()
