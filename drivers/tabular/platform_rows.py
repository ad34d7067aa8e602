"""The best rows for one platform, by branch and bound on the shared parts.

The integer programme can do this too, but takes minutes on some thousand rows, since a tie between
products leaves its relaxation loose. Here each tie prunes the rows directly.
"""

import time
from collections.abc import Iterator

import numpy as np

from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.tabular.assortment import Assortment
from omfamily.drivers.tabular.integer_programme import PROVED

Slot = tuple[int, int]  # a product, and a place in its rows of parts
MOST_NODES = 5000  # a few seconds, which the front does not need


def best_rows(
    assortment: Assortment, labels: np.ndarray, most: float, deadline: float
) -> np.ndarray | None:
    """Return a row for each product, sharing as this platform does; None above a cost of `most`."""
    best, ceiling = None, max(most - assortment.least, 0.0)
    for count, chosen in enumerate(PlatformRows(assortment, labels, ceiling).improvements()):
        if count > MOST_NODES or time.time() > deadline:
            raise Halt("time limit")
        best = best if chosen is None else chosen
    return best


class PlatformRows:
    """A node is an array of rows, in the assortment's order: by product, the cheapest first."""

    def __init__(self, assortment: Assortment, labels: np.ndarray, ceiling: float) -> None:
        self.assortment, self.ceiling = assortment, ceiling * (1 + PROVED)
        rules, size = assortment.rules, len(assortment.first)
        places = zip(assortment.kind_at.tolist(), assortment.copy_at.tolist(), strict=True)
        slots = {
            (k, copy * size + product): (product, place)
            for place, (k, copy) in enumerate(places)
            for product in range(size)
            if rules.has[k, copy * size + product]
        }
        users: dict[tuple[int, int], list[Slot]] = {}
        for (k, i), slot in slots.items():
            users.setdefault((k, labels[k, i]), []).append(slot)
        self.ties = [own for own in users.values() if len(own) > 1]
        self.apart = [
            (slots[k, i], slots[k, j])
            for k, i, j in np.argwhere(np.triu(rules.never)).tolist()
            if (k, i) in slots and (k, j) in slots
        ]

    def improvements(self) -> Iterator[np.ndarray | None]:
        """Yield at each node: a row for each product if that is the best so far, or else None."""
        assortment = self.assortment
        nodes = [np.arange(len(assortment.product))]
        while nodes:
            rows, tie, parts = self._narrowed(nodes.pop())
            chosen, best = self._firsts(rows), None
            if len(chosen) < len(assortment.first) or assortment.total(chosen) > self.ceiling:
                pass
            elif tie:
                nodes += [self._with(rows, tie, part, True) for part in parts[::-1]]
            elif clash := self._clash(chosen):
                part = assortment.parts[chosen][clash[0]]
                nodes += [self._with(rows, [slot], part, False) for slot in clash]
            elif assortment.overloads(chosen).any():
                nodes += self._by_load(rows, chosen)
            else:
                excess = assortment.total(chosen)
                self.ceiling, best = excess * (1 - PROVED) if excess else -1.0, chosen
            yield best

    def _by_load(self, rows: np.ndarray, chosen: np.ndarray) -> list[np.ndarray]:
        """Divide a node whose best rows break a limit: one product's load is less, or it is not."""
        assortment = self.assortment
        limit, product = assortment.overloads(chosen).argmax(), assortment.product[rows]
        loads = assortment.loads[rows, limit]
        lightest = self._firsts(rows[np.lexsort((loads, product))])
        if assortment.overloads(lightest)[limit]:
            return []
        heavy = (assortment.loads[chosen, limit] - assortment.loads[lightest, limit]).argmax()
        is_lighter = loads < assortment.loads[chosen[heavy], limit]
        return [rows[(product != heavy) | (is_lighter == side)] for side in (False, True)]

    def _firsts(self, rows: np.ndarray) -> np.ndarray:
        return rows[np.diff(self.assortment.product[rows], prepend=-1) > 0]

    def _clash(self, chosen: np.ndarray) -> tuple[Slot, Slot] | None:
        parts = self.assortment.parts[chosen]
        return next((pair for pair in self.apart if parts[pair[0]] == parts[pair[1]]), None)

    def _with(self, rows: np.ndarray, slots: list[Slot], part: int, uses: bool) -> np.ndarray:
        for product, place in slots:
            is_other = self.assortment.product[rows] != product
            rows = rows[is_other | ((self.assortment.parts[rows, place] == part) == uses)]
        return rows

    def _narrowed(self, rows: np.ndarray) -> tuple[np.ndarray, list[Slot], np.ndarray]:
        """Drop the rows that a tie rules out.

        Also return the open tie with the fewest parts left, and those parts, the best bound first.
        """
        assortment = self.assortment
        branch: list[Slot] = []
        choice = np.zeros(0, dtype=int)
        for tie in self.ties:
            if len(chosen := self._firsts(rows)) < len(assortment.first):
                break
            bounds, rows = self._pruned(rows, assortment.excess[chosen], tie)
            parts = np.flatnonzero(np.isfinite(bounds) & (bounds <= self.ceiling))
            if len(parts) > 1 and not (branch and len(choice) <= len(parts)):
                branch, choice = tie, parts[np.argsort(bounds[parts], kind="stable")]
        return rows, branch, choice

    def _pruned(
        self, rows: np.ndarray, least: np.ndarray, tie: list[Slot]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each part's bound on the family's excess, and the rows within the ceiling."""
        assortment = self.assortment
        product, excess = assortment.product[rows], assortment.excess[rows]
        table = np.repeat(least[:, None], assortment.count + 1, axis=1)  # products × parts
        wanted, is_kept = np.full(len(rows), -1), np.ones(len(rows), dtype=bool)
        for user, place in tie:
            own = product == user
            part = assortment.parts[rows[own], place]
            is_kept[own] &= (wanted[own] < 0) | (wanted[own] == part)  # one product, two places
            wanted[own], table[user] = part, np.inf
        tied = is_kept & (wanted >= 0)
        np.minimum.at(table, (product[tied], wanted[tied]), excess[tied])
        bounds = table.max(axis=0) if assortment.is_bottleneck else table.sum(axis=0)
        is_kept[tied] = np.isfinite(bounds[wanted[tied]])
        tied &= is_kept
        own_bound, lowest = bounds[wanted[tied]], table[product[tied], wanted[tied]]
        if assortment.is_bottleneck:
            is_kept[tied] = np.maximum(own_bound, excess[tied]) <= self.ceiling
        else:
            is_kept[tied] = own_bound + (excess[tied] - lowest) <= self.ceiling
        return bounds, rows[is_kept]
