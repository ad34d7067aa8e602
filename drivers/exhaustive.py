"""Branch and bound over every platform of a small family. Its continuous solves are local."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import comb, prod

import numpy as np

from omfamily.drivers.anchors import solve_platform
from omfamily.drivers.campaign import Campaign
from omfamily.drivers.fixed_platform import Solution, Solving
from omfamily.drivers.platforms import merge
from omfamily.drivers.space import Linearisation, Space
from omfamily.drivers.worker import Job
from omfamily.front import clearly_less
from omfamily.rules import Rules

MAX_PLATFORMS = 100_000
SOLVED_AT_ONCE = 16

Bound = tuple[float, np.ndarray, Linearisation]  # a least loss, the platform, and a warm start


def count_platforms(rules: Rules) -> int:
    """Return the number of platforms before any are ruled out: a product of Bell numbers."""
    parts = (rules.base == np.arange(len(rules.products))).sum(axis=1)[rules.counted]
    bell = [1]
    for n in range(min(parts.max(initial=0), 12)):  # the twelfth is already past the limit
        bell.append(sum(comb(n, k) * bell[k] for k in range(n + 1)))
    return prod(bell[min(n, 12)] for n in parts)


def run_exhaustive(campaign: Campaign, start: Linearisation, alone: Solution) -> None:
    """Go up level by level. Sharing more never lowers the loss, so each platform inherits a bound
    from those that it coarsens, and needs no solve if the front already matches that bound."""
    space, total, done = campaign.space, count_platforms(campaign.rules), 0
    layer: list[Bound] = [(0.0, campaign.rules.base, alone.point)]
    while layer:
        layer.sort(key=lambda item: item[0])
        open_places = (k for k, item in enumerate(layer) if _may_improve(campaign, item))
        while places := list(islice(open_places, SOLVED_AT_ONCE)):
            jobs = [Job(_solve_twice, (*layer[k][1:], start)) for k in places]
            for k, solution in zip(places, campaign.pool.run(jobs), strict=True):
                campaign.offer(solution, "exhaustive")
                if solution is not None and solution.feasible:
                    layer[k] = space.loss(solution.cost), layer[k][1], solution.point
            campaign.report("exhaustive", (done + places[-1]) / total)
        done += len(layer)
        above: dict[bytes, Bound] = {}
        for bound, labels, point in sorted(layer, key=lambda item: -item[0]):
            for coarser in _coarsenings(campaign.rules, labels):
                above.setdefault(coarser.tobytes(), (bound, coarser, point))
        layer = list(above.values())


def _may_improve(campaign: Campaign, item: Bound) -> bool:
    best = campaign.archive.yardstick.best(campaign.worth(item[1]))
    return campaign.rules.within_limits(item[1]) and clearly_less(item[0], best)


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
