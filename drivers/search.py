"""The platform search: choose where to explore next, and stop when that no longer gains."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from omfamily.drivers.archive import Entry, X
from omfamily.drivers.campaign import Campaign
from omfamily.drivers.exploring import Brief, explore
from omfamily.drivers.fixed_platform import Solution
from omfamily.drivers.worker import Job

AHEAD = X("AHEAD", 24)  # steps under way at once, whatever the number of workers
PATIENCE = X("PATIENCE", 50)  # steps without gain, for each level that is still open
MOST_STEPS = X("MOST", 80)  # for each level of the family
IDLE = 8  # further steps that an idle one counts as
GAIN = 1e-3  # the least fall of the summed loss that counts
STATS = {}


class Search:
    """Improves the campaign's archive. `origin` keeps a resumed run from repeating its draws."""

    def __init__(self, campaign: Campaign, origin: int) -> None:
        self.campaign, self.archive, self.rules = campaign, campaign.archive, campaign.rules
        self.seed = campaign.settings.seed, origin
        self.rng = np.random.default_rng(self.seed)
        self.steps = self.last_gain = 0
        self.stride = 1 + self.rules.max_shared // X("STRIDE", 80)  # large families take longer steps
        self.mark = self._standing()
        self.parents: deque[Entry] = deque()

    def run(self) -> None:
        for finding in self.campaign.pool.stream(self._jobs(), AHEAD):
            parent = self.parents.popleft()
            parent.screened |= frozenset(finding.screened)
            if finding.labels is not None and self.rng.random() < X("FORGET", 0.8):
                self.archive.note_solved(finding.labels)
            improved = self.campaign.offer(finding.solution, "search")
            for name in (
                set(finding.how.split())
                | {"all"}
                | ({"solved"} if finding.labels is not None else set())
            ):
                STATS.setdefault(name, np.zeros(3, int))[:] += (
                    1,
                    finding.solution is not None,
                    improved,
                )
            if not finding.screened:  # it met nothing new: the neighbourhood is nearly used up
                self.last_gain -= IDLE
            if improved:
                self._note_gain()
            self.campaign.report("search", self._spent())

    def _standing(self) -> tuple[int, float]:
        """Return the number of levels without a design, and the other levels' summed loss."""
        losses = self.archive.losses()[list(self.campaign.settings.levels or ()) or slice(None)]
        return int(np.isinf(losses).sum()), float(losses[np.isfinite(losses)].sum())

    def _note_gain(self) -> None:
        missing, total = standing = self._standing()
        if (missing, total / (1 - GAIN)) < self.mark:
            self.mark, self.last_gain = standing, self.steps

    def _spent(self) -> float:
        """Return how near the search is to stopping, from 0 to 1."""
        effort, top = self.campaign.settings.effort, self.rules.max_shared
        patience = effort * PATIENCE * (len(self._open_levels()) + 2)
        return max(
            (self.steps - self.last_gain) / patience,
            self.steps / (effort * MOST_STEPS * (top + 10)),
        )

    def _open_levels(self) -> list[int]:
        """Return the levels at which a better platform would matter."""
        front, top, wanted = (
            self.archive.front,
            self.rules.max_shared,
            self.campaign.settings.levels,
        )
        if not front:
            return list(range(self.rules.shares(self.rules.base), top + 1))
        if front[0].worth >= max(wanted or [top]) and front[0].loss <= self.campaign.floor:
            return []
        levels = range(max(self.archive.lowest_open_level + 1, 0), top + 1)
        if wanted:
            levels = range(max(levels.start, min(wanted) - 2), min(top, max(wanted) + 2) + 1)
            return [r for r in levels if min(abs(r - w) for w in wanted) <= 2] or [levels.start]
        return list(levels)

    def _jobs(self) -> Iterator[Job]:
        while self._spent() < 1 and (levels := self._open_levels()):
            kept = [level for level, entries in self.archive.levels.items() if entries]
            if not kept and not self.archive.failures:
                return
            self.steps += 1
            yield Job(explore, (self.campaign.worth, self._brief(levels, np.array(kept))))

    def _brief(self, levels: list[int], kept: np.ndarray) -> Brief:
        rng, archive = self.rng, self.archive
        if len(kept):  # above the highest feasible level, climb in small steps
            reach = kept.max() + 2 + (levels[-1] - kept.max()) // 4
            levels = [level for level in levels if level <= reach] or [reach]
        level = levels[int(len(levels) * rng.random() ** X("LOW", 1.3))]
        parent, mate = (self._pick(level, kept) for _ in range(2))
        parent.tries += 1
        self.parents.append(parent)
        stride = max(abs(parent.level - level), 1)
        near = stride <= 2 * self.stride
        tried = [parent.level + d for d in (-stride, 0, stride)] if near else [level]
        tried = [r for r in tried if levels[0] <= r <= levels[-1]] or [level]
        return Brief(
            parent.solution,
            mate.labels,
            {r: archive.bar(r) for r in tried},
            archive.yardstick,
            (parent.screened, *(archive.solved.get(r, frozenset()) for r in tried)),
            parent.tries,
            (*self.seed, self.steps),
        )

    def _pick(self, level: int, kept: np.ndarray) -> Entry:
        """Choose a platform near the level, favouring the good and the little tried."""
        if not len(kept):
            failures = list(self.archive.failures.values())
            return self._stand_in(failures[int(self.rng.random() * len(failures))])
        away = np.abs(kept - level) + self.stride
        nearest = kept[(away * np.exp(0.4 * self.rng.standard_normal(len(kept)))).argmin()]
        window = kept[np.abs(kept - nearest) < self.stride]
        entries = [entry for near in window for entry in self.archive.levels[near]]
        scores = [(entry.tries + 1) * self.archive.gap(entry) ** X("GREED", 8) for entry in entries]
        return entries[int(np.argmin(scores * np.exp(0.3 * self.rng.standard_normal(len(scores)))))]

    def _stand_in(self, failure: Solution) -> Entry:
        """With nothing feasible yet, explore from the platforms that came nearest."""
        labels = failure.labels
        return Entry(failure, labels, self.rules.shares(labels), 0.0, np.inf, "search")
