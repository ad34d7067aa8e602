"""Tabu search on the springs of the whole family, from many platforms at once.

A step moves one slot to a new part or to another, or merges two parts. It is the best step that
does not touch a slot which has moved of late, even if it raises the cost.
"""

import numpy as np

from omfamily.drivers.search.coupled import CoupledSprings
from omfamily.drivers.search.sensitivity import Sensitivity
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.archive import Envelope
from omfamily.spec.rules import canonical

MOST_VALUES = 100  # in a design table; a step takes their cube, and ten scales gain nothing by it
LEG = 20  # steps between predictions, which then take about a tenth of the time
TENURE = 12  # the most steps for which a slot rests; from 4 to 12 did about equally well
NOISE = 0.2  # in the logarithm of a gap, so that chains from one platform part

SPLIT, MOVE, MERGE = range(3)


def suits_tabu_search(space: Space) -> bool:
    return space.size * space.width <= MOST_VALUES


class TabuSearch:
    """Each chain stays within a level of its start, and judges a step by its gap to the front.

    weights: the commonality of a share of each kind.
    labels, cost: where each chain is, and what the springs expect there.
    """

    def __init__(
        self, at: Sensitivity, envelope: Envelope, weights: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.at, self.envelope, self.weights, self.rng = at, envelope, weights, rng
        self.springs, self.labels, self.cost = (
            CoupledSprings(at),
            at.now.labels.copy(),
            at.now.merit,
        )
        self.chains, self.slots = np.arange(len(at.now)), np.arange(at.part.shape[2])
        self.level, self.resting = at.rules.shares_of(self.labels), np.zeros(at.part.shape, int)

    def leg(self) -> np.ndarray:
        """Take some steps, and return each chain's best platform on the way."""
        met = [(self._step(), self.labels.copy()) for _ in range(LEG)]
        gaps, labels = map(np.array, zip(*met, strict=True))
        best = np.where(self.at.rules.allows_each(labels), gaps, np.inf).argmin(axis=0)
        return labels[best, self.chains]

    def _step(self) -> np.ndarray:
        """Return the gaps that it leads to; infinite for a chain that has no step to take."""
        labels, same = self.labels, self.labels[..., None] == self.labels[..., None, :]
        changes, targets = self._options(same)
        gaps = self._gaps(changes)
        scores = gaps * np.exp(NOISE * self.rng.random(gaps.shape))
        scores[:, self.resting > 0] += 1e6  # behind all others
        best = scores.swapaxes(0, 1).reshape(len(labels), -1).argmin(axis=1)
        move, kind, slot = np.unravel_index(best, (len(scores), *labels.shape[1:]))
        chosen, row = (move, self.chains, kind, slot), (self.chains, kind)
        goes, target = np.isfinite(gaps[chosen]), targets[chosen]
        self.springs.release(kind, slot, goes & (move != MERGE))
        self.springs.join(kind, slot, target % len(self.slots), goes & (move != SPLIT))
        moved = np.where(move[:, None] == MERGE, same[*row, slot], self.slots == slot[:, None])
        labels[row] = canonical(np.where(moved & goes[:, None], target[:, None], labels[row]))
        self.resting -= 1
        tenure = 1 + self.rng.integers(TENURE, size=(len(labels), 1))
        self.resting[row] = np.where(moved, tenure, self.resting[row])
        self.cost = self.cost + np.where(goes, changes[chosen], 0)
        return gaps[chosen]

    def _options(self, same: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return, by move and slot, the least change in cost and the label that gives it."""
        at, alone = self.at, same.sum(axis=3) == 1
        leads = (self.labels == self.slots) & at.is_user
        joinable = leads[:, :, None] & ~same
        if at.rules.apart.any():
            joinable &= ~(at.rules.apart @ same)
        splitting, *joining = self.springs.changes(alone)
        changes, targets = [splitting], [np.full(alone.shape, len(self.slots))]
        for table in (np.where(joinable, own, np.inf) for own in joining):
            targets.append(table.argmin(axis=3))
            changes.append(np.take_along_axis(table, targets[-1][..., None], axis=3)[..., 0])
        may_leave = at.is_user & ~at.is_tied & ~alone
        return np.where([may_leave, may_leave, leads], changes, np.inf), np.array(targets)

    def _gaps(self, changes: np.ndarray) -> np.ndarray:
        """Return infinity for a step that strays, or passes the front's end."""
        shares = ((self.labels >= 0) & (self.labels != self.slots)).sum(axis=2)
        rise = np.array([-1, 0, 1])[:, None, None, None]
        away = (shares @ self.at.rules.counted - self.level)[:, None, None] + rise
        reached = (shares @ self.weights)[:, None, None] + rise * self.weights[:, None] - 1e-9
        losses = self.at.space.objective.loss(self.cost[:, None, None] + changes)
        gaps = self.envelope.gaps(losses, reached)
        return np.where((np.abs(away) <= 1) & (gaps > 0), gaps, np.inf)
