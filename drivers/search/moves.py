"""Random changes to a solved platform, leaning towards those that its solution suggests."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from omfamily.drivers.search.merging import distances, merge, merge_until
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.spec.measures import fully_shared
from omfamily.spec.rules import canonical

CLOSE = 0.02  # parts nearer to each other than this are all as good to merge


def forces(space: Space, solution: Solution) -> np.ndarray:
    """Return how each seat pulls on its variables: the multipliers of the sharing equalities."""
    point = solution.point
    terms = space.priced(solution.labels).objective.pull(point.products, point.residuals)
    pull = terms[:, None] @ point.residual_slopes + solution.multipliers[:, None] @ point.row_slopes
    return space.rules.columns.seated(-pull[:, 0])


class Moves:
    """Proposes neighbours of one solution. Moves change a copy of its labels in place."""

    def __init__(
        self, space: Space, solution: Solution, mate: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.space, self.rules, self.rng = space, space.rules, rng
        self.solution, self.mate, columns = solution, mate, space.rules.columns
        self.z = columns.seated(solution.point.z)
        self.components = np.flatnonzero(self.rules.counted & (self.rules.has.sum(axis=1) > 1))
        self.own = np.arange(mate.shape[1])
        self.columns = columns.of_kind
        self.forces = forces(space, solution)

    @cached_property
    def apart(self) -> np.ndarray:
        return distances(self.space, self.solution.point.z)

    def propose(self, level: int, boldness: int) -> np.ndarray | None:
        """Make so many moves, then merge or split to the level; None if that breaks a rule."""
        labels = self.solution.labels.copy()
        for _ in range(boldness):
            move = _MOVES[int(_ODDS.searchsorted(self.rng.random()))]
            move(self, labels, self._any(self.components))
            labels = self._tidy(labels)
        missing = level - self.rules.shares(labels)
        if missing > 3:
            labels = self._merge_many(labels, level)
        for _ in range(missing if missing <= 3 else 0):
            self._merge_close(labels)
        for _ in range(-missing):
            self._split_strained(labels)
        return self._lawful(labels)

    def toggle(self, boldness: int) -> np.ndarray | None:
        """Share some components wholly or not at all, whichever they were not."""
        labels = self.solution.labels.copy()
        whole = fully_shared(labels)
        for k in self.rng.permutation(self.components)[: boldness + 1]:
            labels[k] = self.rules.base[k] if (labels[k] == whole[k]).all() else whole[k]
        return self._lawful(labels)

    def shuffle(self) -> np.ndarray:
        """Make one move that changes whole components, at whatever level it ends."""
        labels = self.solution.labels.copy()
        for _ in range(5):
            move = _SHUFFLES[int(self.rng.random() * len(_SHUFFLES))]
            move(self, labels, self._any(self.components))
            if not np.array_equal(labels := self._tidy(labels), self.solution.labels):
                break
        return labels

    def swaps(self) -> Iterator[np.ndarray]:
        """Yield each exchange of two components' partitions, in random order."""
        for pair in self.rng.permutation(list(combinations(self.components, 2))):
            labels = self.solution.labels.copy()
            labels[pair] = self._filled(labels[pair[::-1]])
            yield self._tidy(labels)

    def _lawful(self, labels: np.ndarray) -> np.ndarray | None:
        labels = self._tidy(labels)
        if not self.rules.within_limits(labels):
            labels = merge_until(self.space, labels, self.solution.point.z)
        return labels if self.rules.allows(labels) else None

    def _tidy(self, labels: np.ndarray) -> np.ndarray:
        """Make products that must share follow the first of them, and renumber the parts."""
        followed = labels[np.arange(len(labels))[:, None], self.rules.base]
        return canonical(np.where(self.rules.has, followed, -1))

    def _any(self, items: np.ndarray) -> int:
        return int(items[int(self.rng.random() * len(items))])

    def _noisy(self, scores: np.ndarray) -> np.ndarray:
        return scores * np.exp(self.rng.standard_normal(scores.shape))

    def _merge_close(self, labels: np.ndarray) -> None:
        leads = labels == self.own
        k, one, other = np.nonzero(leads[:, :, None] & leads[:, None, :] & self._pairs)
        if len(k):
            at = self._noisy(self.apart[k, one, other] + CLOSE).argmin()
            merge(labels, k[at], one[at], other[at])

    @cached_property
    def _pairs(self) -> np.ndarray:
        return np.isfinite(self.apart) & (self.own[:, None] < self.own)

    def _merge_many(self, labels: np.ndarray, level: int) -> np.ndarray:
        """Merge the closest parts, with each variable's distances weighted at random."""
        scales = np.exp(1.5 * self.rng.standard_normal(len(labels) + 1))
        z = self.solution.point.z * scales[self.space.layout.component_of]
        count = iter(range(level - self.rules.shares(labels), -self.z.size, -1))
        return merge_until(self.space, labels, z, lambda *_: next(count) <= 0)

    @cached_property
    def _strain(self) -> np.ndarray:
        strain = np.array([np.abs(self.forces[:, columns]).sum(axis=1) for columns in self.columns])
        return (strain + 0.05 * strain.mean() + 1e-12) * self.rules.counted[:, None]

    def _split_strained(self, labels: np.ndarray) -> None:
        parts = labels + 1 + (len(self.own) + 1) * np.arange(len(labels))[:, None]
        shared = np.bincount(parts.ravel())[parts] > 1
        scores = self._noisy(self._strain * (shared & self.rules.has))
        k, i = np.unravel_index(scores.argmax(), scores.shape)
        if scores[k, i]:
            self._split(labels, int(k), int(i))

    def _split(self, labels: np.ndarray, k: int, i: int) -> None:
        """Give product i a new part, with those who pull as it does or share much else with it."""
        members = np.flatnonzero(labels[k] == labels[k, i])
        if self.rng.random() < 0.65:
            pull = self.forces[:, self.columns[k]]
            likeness = self._noisy(pull[members] @ pull[i])
            cut = 0.0 if self.rng.random() < 0.6 else likeness[self._any(np.arange(len(members)))]
            leaving = likeness > cut
        else:
            other = self._any(self.components)
            leaving = labels[other, members] == labels[other, i]
        if leaving.all() or not leaving.any():
            leaving = members == i
        for side in (members[leaving], members[~leaving]):
            labels[k, side] = side[:1]

    def split(self, labels: np.ndarray, k: int) -> None:
        self._split_strained(labels)

    def merge(self, labels: np.ndarray, k: int) -> None:
        self._merge_close(labels)

    def transfer(self, labels: np.ndarray, k: int) -> None:
        """Move one product to a part that lies the way it pulls."""
        parts = np.flatnonzero((labels == self.own) & self.rules.counted[:, None])
        k, part = divmod(self._any(parts), len(self.own))  # components with more parts, more often
        columns = self.columns[k]
        along = (self.forces[:, columns] * (self.z[part, columns] - self.z[:, columns])).sum(axis=1)
        keenness = np.maximum(along, 0) + 0.1 * np.abs(along).mean() + 1e-12
        scores = keenness / (self.apart[k, part] + CLOSE) ** 2
        labels[k, self._noisy(scores * (labels[k] != part)).argmax()] = part

    def follow(self, labels: np.ndarray, k: int) -> None:
        """Make one product use another's parts, for all components or some."""
        i = self._any(self.own)
        likeness = np.abs(self.z - self.z[i]).sum(axis=1) + 0.05
        other = np.where(
            (labels == labels[:, [i]]).all(axis=0), np.inf, self._noisy(likeness)
        ).argmin()
        some = self.rng.random(len(labels)) < (1.0 if self.rng.random() < 0.5 else 0.5)
        chosen = some & self.rules.counted & self.rules.has[:, other]
        labels[chosen, i] = labels[chosen, other]

    def swap(self, labels: np.ndarray, k: int) -> None:
        """Let two components exchange their partitions."""
        other = self._any(self.components)
        labels[[k, other]] = self._filled(labels[[other, k]])

    def hand_over(self, labels: np.ndarray, k: int) -> None:
        """Merge two parts of one component, and let another component make their distinction."""
        leads = np.flatnonzero(labels[k] == self.own)
        one, other, heir = self._any(leads), self._any(leads), self._any(self.components)
        users = labels[k] == one
        merge(labels, k, one, other)
        labels[heir, users] += len(self.own) + 1

    def absorb(self, labels: np.ndarray, k: int) -> None:
        """Share one component wholly."""
        labels[k] = 0

    def release(self, labels: np.ndarray, k: int) -> None:
        """Partition one component afresh."""
        labels[k] = self._filled(labels[self._any(self.components)])

    def cross(self, labels: np.ndarray, k: int) -> None:
        """Take some components' partitions from another good platform."""
        taken = self.rng.random(len(labels)) < 0.3
        taken[k] = True
        labels[taken] = self.mate[taken]

    def _filled(self, labels: np.ndarray) -> np.ndarray:
        return np.where(labels >= 0, labels, self.own)


_WEIGHTS: dict[Callable[[Moves, np.ndarray, int], None], float] = {
    Moves.split: 2,
    Moves.merge: 2,
    Moves.transfer: 4,
    Moves.follow: 2,
    Moves.swap: 1,
    Moves.hand_over: 2,
    Moves.absorb: 0.7,
    Moves.release: 0.5,
    Moves.cross: 1,
}
_SHUFFLES = [Moves.hand_over, Moves.absorb, Moves.cross]
_MOVES = list(_WEIGHTS)
_ODDS = np.cumsum(list(_WEIGHTS.values())) / sum(_WEIGHTS.values())
