"""The best platforms found so far: the front, and a few near it at each level."""

import zlib
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.results.front import clearly_less, exactly_less, non_dominated
from omfamily.spec.money import cost_scales, tooling_cost

KEPT_PRODUCTS = 300  # at each level: a solved product takes some kilobytes
MOST_KEPT = 4  # platforms at each level; the search keeps its variety in predictions


def fingerprints(labels: np.ndarray) -> list[int]:
    return [zlib.crc32(own.tobytes()) for own in labels.astype(np.int16)]


@dataclass(eq=False)
class Entry:
    """A solved platform."""

    solution: Solution
    labels: np.ndarray
    level: int
    commonality: float
    loss: float
    stage: str


class Envelope:
    """The front as a step function, against which any loss can be judged.

    zero: a little below the least loss, so that ratios mean something where that is nil.
    """

    def __init__(self, front: list[Entry]) -> None:
        self.commonalities = np.array([entry.commonality for entry in front])
        self.losses = np.array([*(entry.loss for entry in front), np.inf])
        floor, middle = self.losses[[0, len(front) // 2]] if front else (0.0, 0.0)
        self.zero = floor - (0.1 * (middle - floor) + 1e-3 * abs(floor) + 1e-4)

    def best(self, commonalities: Any) -> Any:
        """Return the least loss known with at least this commonality."""
        return self.losses[self.commonalities.searchsorted(commonalities)]

    def gaps(self, losses: Any, commonalities: Any) -> Any:
        """Return 1 for a loss on the front, more for a worse one, and 0 above the front."""
        return np.maximum(losses - self.zero, 0) / (self.best(commonalities) - self.zero)

    def loss_at(self, gap: float, commonalities: Any) -> Any:
        """Undo `gaps`."""
        return self.zero + gap * (self.best(commonalities) - self.zero)


class Archive:
    """Keeps every point of the front, and at each level some runners-up."""

    def __init__(
        self, space: Space, commonality: CommonalityObjective, exact: bool = False
    ) -> None:
        """`exact` losses tie only within rounding."""
        self.less = exactly_less if exact else clearly_less
        self.space, self.rules, self.commonality = space, space.rules, commonality
        self.capacity = int(np.clip(KEPT_PRODUCTS // space.size, 1, MOST_KEPT))
        self.front: list[Entry] = []
        self.levels: dict[int, list[Entry]] = defaultdict(list)
        self.envelope = Envelope([])
        self.cheapest: Entry | None = None  # kept even if the run's metric leaves it off the front
        study = space.layout.study
        self._least_cost = cost_scales(study).sum() if study.get("minimises_cost") else None
        self.highest_feasible = -1  # may be above the front's last point, if that is worth as much
        self.failures: dict[int, Entry] = {}  # by level, the nearest to feasible
        self.solved: set[int] = set()  # fingerprints

    def add(self, solution: Solution, stage: str) -> bool:
        """Take a solved platform in, and say whether it improved the front."""
        labels = solution.labels
        level = self.rules.shares(labels)
        self.solved.update(fingerprints(labels[None]))
        loss = self.space.loss(solution.cost)
        entry = Entry(solution, labels, level, self.commonality(labels), loss, stage)
        if not solution.feasible:
            if level not in self.failures or solution.beats(self.failures[level].solution):
                self.failures[level] = entry
            return False
        self.highest_feasible = max(self.highest_feasible, level)
        improves = self.less(loss, self.envelope.best(entry.commonality))
        if improves:
            self._draw_front([entry, *self.front])
        if self._total_cost(entry) < self._total_cost(self.cheapest):
            self.cheapest = entry
        peers = self.levels[level]
        twin = next((peer for peer in peers if np.array_equal(peer.labels, labels)), None)
        if twin is None or improves or clearly_less(loss, twin.loss):
            self.levels[level] = self._select([entry, *(p for p in peers if p is not twin)])
        if improves:
            lowest = self.lowest_open_level
            for low in [low for low in self.levels if low < lowest]:
                del self.levels[low]
        return improves

    def remove(self, entry: Entry) -> None:
        """Withdraw an entry whose loss was wrong. Runners-up take its place on the front."""
        self.levels[entry.level] = [peer for peer in self.levels[entry.level] if peer is not entry]
        self._draw_front([other for other in self.entries() if other is not entry])
        if entry is self.cheapest:
            self.cheapest = min(self.front, key=self._total_cost, default=None)

    def entries(self) -> list[Entry]:
        kept = (peer for peers in self.levels.values() for peer in peers)
        return list(dict.fromkeys([*self.front, *kept]))

    def _draw_front(self, entries: list[Entry]) -> None:
        self.front = non_dominated(entries, lambda e: (e.commonality, e.loss), self.less)
        self.envelope = Envelope(self.front)

    def _total_cost(self, entry: Entry | None) -> float:
        """Return the total cost but for a constant; infinite where cost is not the aim."""
        if entry is None or self._least_cost is None:
            return np.inf
        return entry.loss * self._least_cost + tooling_cost(self.rules.slots, entry.labels)

    @property
    def lowest_open_level(self) -> int:
        """Sharing up to the first point of the front is free, so little below it matters."""
        if not self.front or self.space.in_market:
            return 0
        return min(entry.level for entry in self.front) - 1

    def _select(self, entries: list[Entry]) -> list[Entry]:
        """The sort is stable and the newest entry is first, so the search drifts across ties."""
        ranked = sorted(entries, key=lambda entry: round(self.gap(entry), 3))
        return [e for place, e in enumerate(ranked) if place < self.capacity or e in self.front]

    def gap(self, entry: Entry) -> float:
        return float(self.envelope.gaps(entry.loss, entry.commonality))

    def mean_loss(self) -> float:
        """Return one number for the front's quality. In a market that is its least loss."""
        return float(self.envelope.best(0) if self.space.in_market else self.losses().mean())

    def losses(self) -> np.ndarray:
        """Return the least loss for each level's commonality."""
        return self.envelope.best(np.arange(self.rules.max_shared + 1))
