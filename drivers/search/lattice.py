"""All platforms of a small family, numbered, with the mergers that lead from one to another."""

from itertools import combinations
from math import comb, prod

import numpy as np

from omfamily.spec.rules import Rules

MAX_PLATFORMS = 200_000  # bounding so many takes about ten seconds


def count_platforms(rules: Rules, whole: bool = False) -> int:
    """Return their number before any are ruled out: a product of Bell numbers."""
    blocks = (rules.base == np.arange(rules.base.shape[1])).sum(axis=1)[rules.counted]
    bell = [1]
    for n in range(min(blocks.max(initial=0), 12)):  # the twelfth is already past the limit
        bell.append(sum(comb(n, k) * bell[k] for k in range(n + 1)))
    return prod(min(int(n), 2) if whole else bell[min(n, 12)] for n in blocks)


class Lattice:
    """A platform's number has a digit for each kind: the position of its partition.

    whole: each kind is shared by all products, or no more than it must be.
    level: by number.
    """

    def __init__(self, rules: Rules, whole: bool = False) -> None:
        self.rules = rules
        self._partitions, self._mergers = zip(
            *(
                _partitions(row, counted, whole)
                for row, counted in zip(rules.base, rules.counted, strict=True)
            ),
            strict=True,
        )
        self._shape = tuple(map(len, self._partitions))
        self._strides = [prod(self._shape[k + 1 :]) for k in range(len(self._shape))]
        every, slots = np.arange(prod(self._shape)), np.arange(rules.base.shape[1])
        self.level = sum(
            (
                ((own >= 0) & (own != slots)).sum(axis=1)[digit]
                for own, digit in zip(self._partitions, self._digits(every), strict=True)
            ),
            0 * every,
        )

    def _digits(self, numbers: np.ndarray) -> list[np.ndarray]:
        return [
            numbers // step % size for step, size in zip(self._strides, self._shape, strict=True)
        ]

    def labels(self, numbers: np.ndarray) -> np.ndarray:
        digits = self._digits(numbers)
        return np.stack(
            [own[digit] for own, digit in zip(self._partitions, digits, strict=True)], axis=1
        )

    def pass_on(self, bounds: np.ndarray, numbers: np.ndarray) -> None:
        """Sharing more never lowers the loss: raise each coarser platform's bound to these."""
        for mergers, digit, step in zip(
            self._mergers, self._digits(numbers), self._strides, strict=True
        ):
            for merged in mergers:
                np.maximum.at(bounds, numbers + (merged[digit] - digit) * step, bounds[numbers])


def _partitions(
    base: np.ndarray, counted: bool, whole: bool
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return one kind's partitions, and for each merger where it takes each of them."""
    blocks = np.flatnonzero(base == np.arange(len(base))) if counted else np.zeros(0, dtype=int)
    if len(blocks) < 2:
        return base[None], []
    if whole:
        return np.array([base, np.where(base < 0, -1, blocks[0])]), [np.array([1, 1])]
    rows = np.zeros((1, 1), dtype=int)  # each block's leader, among the blocks
    for block in range(1, len(blocks)):
        row, leader = np.nonzero(
            np.pad(rows == np.arange(block), ((0, 0), (0, 1)), constant_values=True)
        )
        rows = np.column_stack([rows[row], leader])
    powers = len(blocks) ** np.arange(len(blocks))[::-1]
    mergers = []
    for one, other in combinations(range(len(blocks)), 2):
        merged = np.where(rows == other, rows[:, [one]], rows)
        mergers.append((rows @ powers).searchsorted(merged @ powers))
    return np.where(
        base < 0, -1, blocks[rows][:, blocks.searchsorted(np.maximum(base, blocks[0]))]
    ), mergers
