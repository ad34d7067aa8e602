"""The commonality objective of a run."""

from fractions import Fraction
from math import gcd, lcm
from operator import mul

import numpy as np

from omfamily.components.relaxation import Relaxation
from omfamily.model.layout import Layout
from omfamily.spec.measures import FEWER_PARTS, commonality_by_component, fully_shared, parts_spared


class CommonalityObjective:
    """A platform's commonality under one metric, scaled to run from 0 to the greatest level.

    For the plain index it is the level itself. Tooling costs weight the index's shares.
    In a market it counts the parts that are spared, by sharing or by dropping a product.
    whole: the weights, by kind, as whole numbers. So a `count` in them is exact, however far apart
        they lie. `most` is the greatest count, and `bespoke` the weight of all parts unshared.
    """

    def __init__(self, layout: Layout, metric: str) -> None:
        self.rules, self.component_of, self.metric = layout.rules, layout.component_of, metric
        costs = self.rules.slots.costs
        priced = metric == "ci" and costs.any() and "market" not in layout.study
        self.name = "weighted_ci" if priced else metric.replace("-", "_")
        if "market" in layout.study:
            self.name = FEWER_PARTS
        self.whole = _whole_numbers(self.rules.counted * (costs if priced else 1.0))
        self.most = self.count(fully_shared(self.rules.unshared))
        self.bespoke = sum(map(mul, self.rules.has.sum(axis=1).tolist(), self.whole))
        self.weights = np.array([self.of_count(weight) for weight in self.whole])

    def __call__(self, labels: np.ndarray) -> float:
        return self.of_count(self.count(labels))

    def of_each(self, labels: np.ndarray) -> np.ndarray:
        """Return that of many platforms, just low enough to be found among exact ones."""
        return commonality_by_component(labels, self.metric) @ self.weights * (1 - 1e-14)

    def count(self, labels: np.ndarray) -> int:
        if self.name == FEWER_PARTS:
            return int(parts_spared(labels, self.rules.has) @ self.rules.counted)
        return sum(map(mul, commonality_by_component(labels, self.metric).tolist(), self.whole))

    def of_count(self, count: int) -> float:
        return count * self.rules.max_shared / self.most if self.most else float(count)

    def relaxed(self, relaxation: str) -> Relaxation:
        counted = np.flatnonzero(self.rules.counted)
        rank = np.append(np.where(self.rules.counted, self.rules.counted.cumsum() - 1, -1), -1)
        return Relaxation(
            self.rules.has[counted],
            rank[self.component_of],
            self.weights[counted],
            self.metric,
            relaxation,
            self.rules.apart[counted],
        )


def _whole_numbers(weights: np.ndarray) -> list[int]:
    """Return the least whole numbers in the proportions of the weights, as they were typed."""
    typed = [Fraction(f"{weight:.15g}") for weight in weights.tolist()]
    denominator = lcm(*(weight.denominator for weight in typed))
    whole = [int(weight * denominator) for weight in typed]
    return [weight // (gcd(*whole) or 1) for weight in whole]
