"""The feasible rows as a choice of parts: what each costs, and which parts it needs."""

from collections.abc import Sequence

import numpy as np

from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.tabular.candidates import Candidates

ROUNDING = 1e-14


class Assortment:
    """Of rows with the same parts and loads, only a product's best is kept.

    excess: each row's cost above its product's least. least: the sum of those.
    is_bottleneck: only the worst row counts, so `least` is the worst of those, for all rows.
    parts: rows × places, numbering parts over all counted kinds; `count` stands for none.
    kind: by part. kind_at, copy_at: by place.
    together: the platform whose parts must be shared. None is the bespoke family, without rules.
    loads: rows × limits on totals; a family's add up to at most `room`.
    is_coupled: whether any of these ties one product's choice to another's.
    """

    def __init__(self, space: Space, rows: Candidates, together: np.ndarray | None) -> None:
        self.space, self.rules, self.has_rules = space, space.rules, together is not None
        rules = space.rules
        self.together = rules.unshared if together is None else together
        loads, self.room = rows.loads(space)
        self.is_coupled = bool(
            (self.together != rules.unshared).any() or rules.never.any() or len(self.room)
        )
        kinds = np.flatnonzero(rules.counted)
        places = [(k, c) for k in kinds for c in range(len(rules.slots.kinds[rules.components[k]]))]
        self.kind_at, self.copy_at = np.array(places, dtype=int).reshape(-1, 2).T
        parts, self.kind = np.full((len(rows.product), len(places)), -1), np.zeros(0, dtype=int)
        for k in kinds:
            own = np.flatnonzero(self.kind_at == k)
            columns = rules.columns.siblings[self.copy_at[own]][:, rules.columns.of_kind[k]]
            has = rules.has[k, self.copy_at[own] * space.size + rows.product[:, None]]
            numbers, count = _numbered(rows.x[:, columns][has])
            found = np.full(has.shape, -1)
            found[has] = len(self.kind) + numbers
            parts[:, own], self.kind = found, np.append(self.kind, np.full(count, k))
        self.count = len(self.kind)
        parts[parts < 0] = self.count
        costs = rows.costs(space.objective)
        order = np.lexsort((rows.prices(space.layout), costs, rows.product))
        alike = _numbered(np.column_stack([rows.product, parts, loads])[order])[0]
        kept = order[np.sort(np.unique(alike, return_index=True)[1])]  # by product, cheapest first
        self.rows, self.parts, costs = rows.take(kept), parts[kept], costs[kept]
        self.product, self.loads = self.rows.product, loads[kept]
        self.first = np.searchsorted(self.product, space.everyone)
        least = costs[self.first]
        self.is_bottleneck = bool(space.objective.worst)
        self.least = float(least.max() if self.is_bottleneck else least.sum())
        self.excess = np.maximum(
            costs - (self.least if self.is_bottleneck else least[self.product]), 0
        )

    def total(self, chosen: np.ndarray) -> float:
        """Return the excess of a family."""
        return float(self.excess[chosen].max() if self.is_bottleneck else self.excess[chosen].sum())

    def overloads(self, chosen: np.ndarray) -> np.ndarray:
        """Say which limits on totals a family breaks, beyond the rounding of their sums."""
        loads = self.loads[chosen]
        return loads.sum(axis=0) - self.room > ROUNDING * np.abs(loads).sum(axis=0)

    def weight(self, chosen: np.ndarray, weights: Sequence[int]) -> int:
        """Return the summed weights, given by kind, of the distinct parts that these rows need."""
        used = np.unique(self.parts[chosen])
        return sum(weights[kind] for kind in self.kind[used[used < self.count]].tolist())

    def solution(self, chosen: np.ndarray) -> Solution | None:
        """Return the family of one row a product; None if that breaks a rule."""
        point = self.rows.point(self.space, chosen)
        labels = self.rules.with_equal_parts_merged(self.together, point.x)
        leaders = np.take_along_axis(labels, self.together, axis=1)
        is_lawful = (leaders == labels)[self.rules.has].all() and self.rules.allows(labels)
        return Solution.at(self.space, labels, point) if is_lawful or not self.has_rules else None


def _numbered(table: np.ndarray) -> tuple[np.ndarray, int]:
    """Give equal rows equal numbers. Column by column is much faster than `unique` on rows."""
    numbers = np.zeros(len(table), dtype=np.int64)
    for column in table.T:
        values, codes = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + codes, return_inverse=True)[1]
    return numbers, int(numbers.max(initial=-1)) + 1
