"""The platform search: choose where to explore next, and stop when that no longer gains."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.ladder import NEGLIGIBLE, descend, rungs
from omfamily.drivers.search.reshaping import Route
from omfamily.drivers.search.screening import Brief, explore
from omfamily.drivers.search.whole_components import share_whole_components
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState

PATIENCE = 15  # steps without gain, for each level that is still open
LEAST_PATIENCE = 300
MOST_STEPS = 80  # for each level of the family
IDLE = 8  # further steps that one counts as, if it met no new platform
GAIN = 1e-3  # the least relative fall of the summed loss that counts
GUIDED = 0.1  # for each seat, the share of steps that reshape; the others make random moves
MOST_GUIDED = 0.85
LARGE = 30  # seats; among more, a random move seldom hits
PARTS_PER_STRIDE = 30
NEAREST = 5
AWAY = 1.0
UPSETS = {"detour": 0.4, "reassign": 0.2, "swap": 0.3, "shuffle": 0.1}
DETOUR = 0.6
PRODUCTS_AHEAD = 800  # in the steps under way, which know nothing of each other
GREED = 8  # the power of a parent's gap that weighs against the times it was tried
FORGETTING = 0.1  # the share of steps that may solve a known platform again, from another start
LEARNING = 0.1  # how fast a level's promise follows its steps
LEAST_PROMISE = 0.1
NEAR = 2  # levels this close to those asked for are searched too, as stepping stones


class Search:
    """Improves the run's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, state: RunState, origin: int) -> None:
        self.state, self.archive, self.rules = state, state.archive, state.rules
        self.settings, self.top = state.settings, state.rules.max_shared
        self.seed = self.settings.seed, origin
        self.rng = np.random.default_rng(self.seed)
        self.rungs = rungs(self.top, state.space.size, self.settings.levels or ())
        self.leaps = self.settings.metric == "all-or-none"  # its moves end at any level
        self.is_large = self.rules.has.shape[1] > LARGE
        self.guided = min(GUIDED * self.rules.has.shape[1], MOST_GUIDED)
        self.ahead = int(np.clip(PRODUCTS_AHEAD // state.space.size, 4, AHEAD))
        self.steps = self.last_gain = 0
        self.standing, self.open_levels = self._standing(), self._open_levels()
        self.parents: deque[tuple[Entry, int]] = deque()
        self.promise = np.ones(self.top + 1)  # by level, how often of late a step found work

    def open(self, alone: Solution) -> None:
        """Give the front a few points over all its levels."""
        if not self.leaps:
            descend(self.state, self.rungs, self.seed)
        if self.leaps or self.archive.failures:
            share_whole_components(self.state, alone)

    def run(self, until: float = 1.0) -> None:
        """Search until this fraction of the patience is spent. A later call goes on from there."""
        self.parents.clear()
        self.open_levels = self._open_levels()
        for finding in self.state.pool.stream(self._jobs(until), self.ahead):
            parent, level = self.parents.popleft()
            parent.judged |= frozenset(finding.judged)
            self.promise[level] += LEARNING * (finding.promising - self.promise[level])
            if not finding.judged:
                self.last_gain -= IDLE
            if self.state.offer(finding.solution, "search"):
                self.open_levels = self._open_levels()
                missing, total = standing = self._standing()
                if (missing, total / (1 - GAIN)) < self.standing:
                    self.standing, self.last_gain = standing, self.steps
            self.state.report("search", self._spent())

    def _standing(self) -> tuple[int, float]:
        """Return the number of levels without a design, and the other levels' summed loss."""
        losses = self.archive.losses()[list(self.settings.levels or ()) or slice(None)]
        return int(np.isinf(losses).sum()), float(losses[np.isfinite(losses)].sum())

    def _spent(self) -> float:
        """Return how near the search is to stopping, from 0 to 1."""
        waited = (self.steps - self.last_gain) / self._patience()
        return max(waited, self.steps / (MOST_STEPS * (len(self.rungs) + 9))) / self.settings.effort

    def _patience(self) -> float:
        return max(PATIENCE * len(self.open_levels), LEAST_PATIENCE)

    def _open_levels(self) -> list[int]:
        """Return the levels at which a better platform would matter."""
        front, wanted = self.archive.front, self.settings.levels or range(self.top + 1)
        if front and front[0].worth >= max(wanted) and front[0].loss <= self.state.floor:
            return []
        lowest = self.archive.lowest_open_level + 1 if front else self.rules.shares(self.rules.base)
        levels = self.rungs[self.rungs >= lowest]
        if self.settings.levels:
            levels = levels[np.abs(levels[:, None] - np.array(wanted)).min(axis=1) <= NEAR]
        elif front:
            # Where sharing is all but free already, a few levels stand for the rest.
            span = front[-1].loss - front[0].loss
            slight = [e.worth for e in front if e.loss - front[0].loss <= NEGLIGIBLE * span]
            depth = np.maximum(levels.searchsorted(slight[-1], "right") - np.arange(len(levels)), 1)
            levels = levels[depth & (depth - 1) == 0]
        return levels.tolist() or [lowest]

    def _jobs(self, until: float) -> Iterator[Job]:
        while (
            self.open_levels
            and (self.archive.front or self.archive.failures)
            and self._spent() < until
        ):
            self.steps += 1
            yield Job(explore, (self.state.worth, self._brief()))

    def _brief(self) -> Brief:
        rng, archive, levels = self.rng, self.archive, self.open_levels
        kept = np.array([level for level, entries in archive.levels.items() if entries])
        if len(kept):  # above the highest feasible level, climb in small steps
            reach = kept.max() + 2 + max(levels[-1] - kept.max(), 0) // 4
            levels = [level for level in levels if level <= reach] or [reach]
        # Most steps go where there is much loss to win, and neighbours still look worth solving.
        odds = self.promise[levels] + LEAST_PROMISE
        if archive.front:
            odds *= archive.yardstick.excess(np.array(levels)) ** 0.5
        level = int(rng.choice(levels, p=odds / odds.sum()))
        parent = self._pick(level, kept)
        self.parents.append((parent, level))
        route, mate, away = None, self._pick(level, kept), max(abs(parent.level - level), 1)
        if not self.leaps and (self.is_large or rng.random() < self.guided):
            route = self._route(level, parent)
            reach = 0 if len(self.rungs) <= self.top else route.size + away
            tried = [r for r in levels if abs(r - level) <= reach]
        else:
            around = [parent.level + d for d in (-away, 0, away)] if away <= 2 else []
            tried = [r for r in around if levels[0] <= r <= levels[-1]] or [level]
        parent.tries[np.sign(level - parent.level)] += 1
        solved = [archive.solved[r] for r in (list(archive.solved) if self.leaps else tried)]
        if rng.random() < FORGETTING:
            solved = []
        return Brief(
            parent.solution,
            mate.labels,
            {r: archive.bar(r) for r in tried},
            archive.yardstick,
            (parent.judged, *solved),
            (*self.seed, self.steps),
            route,
        )

    def _route(self, level: int, parent: Entry) -> Route:
        """Go straight to a new level the first time; after that, by some other way."""
        if level != parent.level and not parent.tries[np.sign(level - parent.level)]:
            return Route(level)
        upset = str(self.rng.choice(list(UPSETS), p=list(UPSETS.values())))
        return Route(level, upset, int(self.rng.geometric(DETOUR / self._stride(level))))

    def _stride(self, level: int) -> float:
        """Return how many levels apart two platforms can be and still be much alike."""
        return 1 + (self.top - level) / PARTS_PER_STRIDE

    def _pick(self, level: int, kept: np.ndarray) -> Entry:
        """Choose a platform near the level, favouring the good and the little tried.

        Tries count by direction, so that a new find soon spreads to the levels on both sides.
        """
        archive, rng = self.archive, self.rng
        if not len(kept) or (
            level > kept.max() and level in archive.failures and rng.random() < 0.5
        ):
            # Where nothing is feasible yet, go on from what came nearest.
            return archive.failures[min(archive.failures, key=lambda r: abs(r - level))]
        nearest = kept[np.argsort(np.abs(kept - level), kind="stable")[:NEAREST]]
        entries = [entry for near in nearest for entry in archive.levels[near]]
        away = np.array([level - entry.level for entry in entries])
        scores = [
            (entry.tries[way] + 1) * archive.gap(entry) ** GREED
            for entry, way in zip(entries, np.sign(away), strict=True)
        ]
        scores = scores * (1 + AWAY * np.abs(away) / self._stride(level))
        return entries[int(np.argmin(scores * np.exp(0.3 * rng.standard_normal(len(scores)))))]
