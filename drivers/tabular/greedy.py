"""A quick front: drop parts one by one, and exchange some after each.

It is what a time limit leaves, and its costs let the exact solver pass over most rows.
"""

from collections.abc import Callable, Iterator

import numpy as np

from omfamily.drivers.tabular.assortment import Assortment

NOISE = 1.5  # in the logarithm of a part's cost to drop: enough to change the order
EXCHANGES = 40  # parts that are tried for an exchange in one pass; the least missed go first


class Greedy:
    """`open` marks the parts that may be used. With `rng`, each pass takes another way."""

    def __init__(
        self, assortment: Assortment, weights: np.ndarray, rng: np.random.Generator | None = None
    ) -> None:
        self.rng = rng
        self.assortment, self.rules, self.weights = (
            assortment,
            assortment.rules,
            weights[assortment.kind],
        )
        self.stranded = 1e3 * (assortment.excess.max() + 1e-12)  # the cost of a product with no row
        self.open = np.zeros(assortment.count + 1, dtype=bool)
        self.open[assortment.parts[assortment.first]] = self.open[-1] = True
        self.places = np.ascontiguousarray(assortment.parts.T)

    def choices(self, has_time: Callable[[], bool]) -> Iterator[np.ndarray]:
        """Yield a row for each product, with ever fewer parts."""
        yield self.assortment.first
        while len(parts := self._droppable()):
            totals = self._totals_without(parts)
            rises = (totals - self._costs(self._closed()).sum()) / (self.weights[parts] + 1e-9)
            if self.rng is not None:
                rises = rises * np.exp(NOISE * self.rng.standard_normal(len(rises)))
            self.open[parts[rises.argmin()]] = False
            while has_time() and self._exchange():
                pass
            usable = np.flatnonzero(self._closed() == 0)
            products, first = np.unique(self.assortment.product[usable], return_index=True)
            if len(products) == len(self.assortment.first):
                yield usable[first]

    def _counts(self) -> np.ndarray:
        return np.bincount(self.assortment.kind[self.open[:-1]], minlength=len(self.rules.has))

    def _droppable(self) -> np.ndarray:
        counts = self._counts()
        over = counts > self.rules.max_parts
        return np.flatnonzero(
            self.open[:-1] & (over if over.any() else counts > 1)[self.assortment.kind]
        )

    def _closed(self) -> np.ndarray:
        """Return how many parts each row lacks."""
        return (~self.open)[self.places].sum(axis=0, dtype=np.int8)

    def _costs(self, closed: np.ndarray) -> np.ndarray:
        return np.minimum.reduceat(
            np.where(closed, self.stranded, self.assortment.excess), self.assortment.first
        )

    def _totals_without(self, parts: np.ndarray) -> np.ndarray:
        assortment, usable = self.assortment, np.flatnonzero(self._closed() == 0)
        needs, totals = self.places[:, usable], []
        for part in parts:
            left, costs = (
                usable[(needs != part).all(axis=0)],
                np.full(len(assortment.first), self.stranded),
            )
            costs[assortment.product[left[::-1]]] = assortment.excess[
                left[::-1]
            ]  # the cheapest is set last
            totals.append(costs.sum())
        return np.array(totals)

    def _exchange(self) -> bool:
        """Replace one part by another that weighs no more, if that lowers the cost."""
        assortment, closed = self.assortment, self._closed()
        now, near = self._costs(closed).sum(), np.flatnonzero(closed <= self.rules.slots.copies)
        needs, product, excess = (
            self.places[:, near],
            assortment.product[near],
            assortment.excess[near],
        )
        lacking = ~self.open[needs]
        wanted = np.where(lacking, needs, -1).max(axis=0)
        single = (~lacking | (needs == wanted)).all(axis=0)
        parts = np.flatnonzero(self.open[:-1])
        for part in parts[np.argsort(self._totals_without(parts), kind="stable")][:EXCHANGES]:
            left = single & (needs != part).all(axis=0)
            costs = np.full(len(assortment.first), self.stranded)
            np.minimum.at(costs, product[left & (wanted < 0)], excess[left & (wanted < 0)])
            gaining = np.flatnonzero(left & (wanted >= 0) & (excess < costs[product]))
            firsts = np.unique(
                product[gaining] * assortment.count + wanted[gaining], return_index=True
            )[1]
            rows = gaining[firsts]
            gains = np.bincount(wanted[rows], costs[product[rows]] - excess[rows], assortment.count)
            room = (self._counts() < self.rules.max_parts)[assortment.kind] | (
                assortment.kind == assortment.kind[part]
            )
            gains = gains * (room & (self.weights <= self.weights[part]))
            if costs.sum() - gains.max() < now - 1e-9 * now - 1e-13 * costs.sum():  # past rounding
                self.open[part], self.open[gains.argmax()] = False, True
                return True
        return False
