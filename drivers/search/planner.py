"""Plan each step of the search: a level, a platform to start from, and a way to change it."""

from typing import NamedTuple

import numpy as np

from omfamily.drivers.search.reshaping import Route
from omfamily.drivers.state.archive import Archive, Entry

# Which level
LEARNING = 0.1  # how fast a level's promise follows its steps
LEAST_PROMISE = 0.1
KNEE = 0.01  # of the span of the front's losses
KNEE_ODDS = 0.005  # for each open level, against all other steps
CHEAPEST_ODDS = 0.4
NEXT_LEVEL_ODDS = 0.3  # for the first that has no design yet
# Which parent
NEAREST = 5  # levels to take it from
PARTS_PER_STRIDE = 30
GREED = 8  # the power of a parent's gap that weighs against the times it was tried
FROM_FAILURES = 0.7  # the share of steps above the front that start from an infeasible platform
# Which way
GUIDED = 0.1  # for each seat, the share of steps that reshape; the others make random moves
MOST_GUIDED = 0.85
LARGE = 30  # seats; among more, a random move seldom hits
UPSETS = {"detour": 0.4, "reassign": 0.2, "swap": 0.3, "shuffle": 0.1}
LEAST_HITS = 0.03
SMALL_UPSETS = 0.6  # the chance that an upset has size one, where parts are few
CLIMBS = 0.8  # the share of reshapings above the front that seek feasibility alone


class Plan(NamedTuple):
    """A step for `level`, whose findings count at any of `levels`. No route means random moves."""

    level: int
    levels: list[int]
    parent: Entry
    mate: Entry
    route: Route | None
    climbs: bool


class Planner:
    """Draws steps with odds that follow what has paid of late, by counts and never by timings."""

    def __init__(self, archive: Archive, rng: np.random.Generator, every_level: bool) -> None:
        self.archive, self.rng, self.every_level = archive, rng, every_level
        self.top, seats = archive.rules.max_shared, archive.rules.has.shape[1]
        self.leaps = archive.worth.metric == "all-or-none"  # its moves end at any level
        self.guided = (
            0.0 if self.leaps else 1.0 if seats > LARGE else min(GUIDED * seats, MOST_GUIDED)
        )
        self.promise = np.ones(self.top + 1)  # by level, how often a step found work
        self.hits = dict.fromkeys(UPSETS, 0.2)  # how often each improved the front

    def learn(self, plan: Plan, promising: bool, improved: bool) -> None:
        self.promise[plan.level] += LEARNING * (promising - self.promise[plan.level])
        if plan.route is not None and (upset := plan.route.upset) is not None:
            self.hits[upset] += LEARNING / 4 * (improved - self.hits[upset])

    def plan(self, levels: list[int]) -> Plan:
        archive, rng = self.archive, self.rng
        kept = np.array([level for level, entries in archive.levels.items() if entries])
        if len(kept):  # above the highest feasible level, climb in small steps
            reach = kept.max() + 1 + max(levels[-1] - kept.max(), 0) // 4
            levels = [level for level in levels if level <= reach] or [min(reach, self.top)]
        level = int(rng.choice(levels, p=self._odds(levels)))
        parent, mate = self._pick(level, kept), self._pick(level, kept)
        route, away = None, max(abs(parent.level - level), 1)
        if rng.random() < self.guided:
            route = self._route(level, parent)
            reach = route.size + away if self.every_level else 0
            tried = [r for r in levels if abs(r - level) <= reach]
        else:
            around = [parent.level + d for d in (-away, 0, away)] if away <= 2 else []
            tried = [r for r in around if levels[0] <= r <= levels[-1]] or [level]
        parent.tries[np.sign(level - parent.level)] += 1
        climbs = self._is_unmet(level) and route is not None and rng.random() < CLIMBS
        return Plan(level, tried, parent, mate, route, climbs)

    def _odds(self, levels: list[int]) -> np.ndarray:
        """Favour the levels with much loss to win, and those that users choose."""
        archive, odds = self.archive, self.promise[levels] + LEAST_PROMISE
        if not archive.front:
            return odds / odds.sum()
        odds *= archive.yardstick.excess(np.array(levels)) ** 0.5
        odds /= odds.sum()
        least, most = archive.front[0].loss, archive.front[-1].loss
        knee = int(np.count_nonzero(archive.losses() < least + KNEE * (most - least)))
        odds += min(KNEE_ODDS * len(levels), 0.6) * self._around(knee, levels)
        if archive.cheapest is not None:
            odds += CHEAPEST_ODDS * self._around(archive.cheapest.level, levels)
        if self._is_unmet(archive.highest_feasible + 1):
            odds[np.array(levels) == archive.highest_feasible + 1] += NEXT_LEVEL_ODDS
        return odds / odds.sum()

    def _is_unmet(self, level: int) -> bool:
        """Say whether constraints stand in a level's way. With no failure there, the rules do."""
        return self.archive.highest_feasible < level <= max(self.archive.failures, default=-1)

    def _around(self, level: int, levels: list[int]) -> np.ndarray:
        away = np.abs(np.array(levels) - level)
        near = away <= away.min() + self._stride(level)
        return near / near.sum()

    def _route(self, level: int, parent: Entry) -> Route:
        """Go straight to a new level the first time; after that, by some other way."""
        if level != parent.level and not parent.tries[np.sign(level - parent.level)]:
            return Route(level)
        odds = np.array([UPSETS[upset] * (hits + LEAST_HITS) for upset, hits in self.hits.items()])
        upset = str(self.rng.choice(list(UPSETS), p=odds / odds.sum()))
        return Route(level, upset, int(self.rng.geometric(SMALL_UPSETS / self._stride(level))))

    def _stride(self, level: int) -> float:
        """Return how many levels apart two platforms can be and still be much alike."""
        return 1 + max(self.top - level, 0) / PARTS_PER_STRIDE

    def _pick(self, level: int, kept: np.ndarray) -> Entry:
        """Choose a platform near the level, favouring the good and the little tried.

        Tries count by direction, so that a new find soon spreads to the levels on both sides.
        """
        archive, rng = self.archive, self.rng
        above = archive.failures and level > kept.max(initial=-1)
        if not len(kept) or (above and rng.random() < FROM_FAILURES):
            # Where nothing is feasible yet, go on from what came nearest, here or higher up.
            aim = level if rng.random() < 0.5 else int(rng.integers(level, self.top + 1))
            return archive.failures[min(archive.failures, key=lambda r: abs(r - aim))]
        nearest = kept[np.argsort(np.abs(kept - level), kind="stable")[:NEAREST]]
        entries = [entry for near in nearest for entry in archive.levels[near]]
        away = np.array([level - entry.level for entry in entries])
        scores = (1 + np.abs(away) / self._stride(level)) * [
            (entry.tries[way] + 1) * archive.gap(entry) ** GREED
            for entry, way in zip(entries, np.sign(away), strict=True)
        ]
        return entries[int(np.argmin(scores * np.exp(0.3 * rng.standard_normal(len(scores)))))]
