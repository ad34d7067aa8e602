"""The whole family as one system of springs, in which every part gives way to a change in another.

`Sensitivity` holds the other shared parts still, which overstates a change along a flat valley.
Here, as in stepwise regression, the compliance tells what each change would cost, and a low-rank
update makes it. That is exact for a linear model without limits.
"""

import numpy as np

from omfamily.drivers.search.sensitivity import TINY, Sensitivity, inverse


class CoupledSprings:
    """Tables have a row for each platform, over its flat design table and one value of padding.

    compliance: how the values answer a force on each, while the shared ones stay together.
    cells: kinds × slots × a part's variables, their places in those tables.
    """

    def __init__(self, at: Sensitivity) -> None:
        (pull, blocks), (count, products, width) = at.springs, at.now.z.shape
        own, size = np.arange(products * width).reshape(products, width), products * width + 1
        self.cells = (at.by_slot(own[None] + 1)[0] - 1) % size
        self._each, self._eye = np.arange(count), np.eye(self.cells.shape[2])
        self._padding = (self.cells == own.size)[..., None] * self._eye
        self._unit = np.diag(np.arange(size) < own.size).astype(float)
        self.z, self.pull, leaders = (
            np.pad(table.reshape(count, -1), ((0, 0), (0, 1)), constant_values=last)
            for table, last in [(at.now.z, 0), (pull, 0), (at.leaders, own.size)]
        )
        self.stiffness = np.zeros((count, size, size))
        self.stiffness[:, own[..., None], own[:, None]] = blocks
        self._of_slots = self.stiffness.take(self.cells.ravel(), axis=1)
        follows = self._unit[leaders]
        unused = np.eye(size) * ~follows.any(axis=1)[..., None]
        of_parts = follows.swapaxes(1, 2) @ self.stiffness @ follows + unused
        self.compliance = follows @ np.linalg.inv(of_parts) @ follows.swapaxes(1, 2)

    def changes(self, alone: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the change in cost if a slot leaves its part; and, for each other slot, if it goes
        to that one's part by itself, or with all its part's users. `alone` marks the only users.
        """
        cells, shape = self.cells, (len(self.z), *self.cells.shape, -1)
        # How the family moves when a slot is pushed away from its part, and how far that gives.
        self._ways = self._unit[cells] - (self._of_slots @ self.compliance).reshape(shape)
        resisting = np.einsum("...in,...jn->...ij", self._of_slots.reshape(shape), self._ways)
        alone = alone[..., None, None]
        self._give = inverse(resisting + self._padding + alone * self._eye) * ~alone
        pull, z = (table.take(cells, axis=1)[..., None] for table in (self.pull, self.z))
        shift = _times(self._give, pull)
        splitting = -(pull * shift).sum(axis=(3, 4)) / 2
        parting = self._relative(self._ways, np.arange(cells.size).reshape(cells.shape))
        give = self._relative(self.compliance, cells)
        give = give + give.swapaxes(2, 3) + self._padding[:, :, None] + TINY * self._eye
        apart = z[:, :, :, None] - z[:, :, None]
        merging = _work(apart, give)
        give += _times(_times(parting, self._give[:, :, :, None]), parting.swapaxes(4, 5))
        moving = _work(apart + _times(parting, shift[:, :, :, None]), give)
        return splitting, moving + splitting[..., None], merging

    def _relative(self, ways: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return how far each slot's own way, in these rows, takes it from each other slot."""
        places = rows[:, :, None, None] * ways.shape[-1] + self.cells[:, None, :, :, None]
        moves, slots = ways.reshape(len(ways), -1).take(places, axis=1), np.arange(rows.shape[1])
        return moves[:, :, slots, slots, None] - moves

    def release(self, kind: np.ndarray, slot: np.ndarray, does: np.ndarray) -> None:
        """Give a slot of each platform that `does` its own part. It must follow `changes`."""
        at, pull = (self._each, kind, slot), self.pull[self._each[:, None], self.cells[kind, slot]]
        self._update(self._ways[at].swapaxes(1, 2), self._give[at] * does[:, None, None], pull)

    def join(self, kind: np.ndarray, slot: np.ndarray, other: np.ndarray, does: np.ndarray) -> None:
        """Make one part of two slots' parts."""
        one, two = ((self._each[:, None], self.cells[kind, own]) for own in (slot, other))
        ways = (self.compliance[one] - self.compliance[two]).swapaxes(1, 2)
        give = ways[one] - ways[two] + self._padding[kind, slot] + TINY * self._eye
        give[~does] = self._eye
        self._update(ways, -inverse(give) * does[:, None, None], self.z[one] - self.z[two])

    def _update(self, ways: np.ndarray, weights: np.ndarray, force: np.ndarray) -> None:
        weighted = _times(ways, weights)
        shift = _times(weighted, force[..., None])
        self.z += shift[..., 0]
        self.pull -= (self.stiffness @ shift)[..., 0]
        self.compliance += _times(weighted, ways.swapaxes(1, 2))


def _work(apart: np.ndarray, give: np.ndarray) -> np.ndarray:
    return np.abs(_times(apart.swapaxes(-1, -2), _times(inverse(give), apart))[..., 0, 0]) / 2


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Multiply matrices. Most parts have one variable, and `@` would then be all overhead."""
    return left * right if left.shape[-1] == 1 else left @ right
