"""A point of the front as a design review sees it: an option, with its parts, misses and cost."""

from dataclasses import dataclass
from functools import cached_property

from omfamily.results.front import Point

ON_TARGET = 5e-5  # a smaller miss is written as 0%
SLACK = 0.01  # what sharing may add to a miss that is there even with nothing shared


@dataclass(frozen=True)
class Miss:
    product: str
    attribute: str
    deviation: float


@dataclass(frozen=True, eq=False)
class Option:
    """label: its place on the front, from "1"; an equally good platform adds a letter, as in "3b".
    parts: the distinct parts of the counted components.
    bespoke: the family with nothing shared, if the run has one.
    """

    label: str
    point: Point
    parts: int
    bespoke: Point | None

    @property
    def saving(self) -> float | None:
        """The fall in total cost against sharing nothing or, failing that, in tooling."""
        if self.point.total_cost is None or self.bespoke is None:
            return self.point.saving
        return (self.bespoke.total_cost or 0.0) - self.point.total_cost

    def miss(self, product: str, attribute: str) -> Miss:
        return Miss(product, attribute, self.point.deviations[product][attribute])

    @cached_property
    def rank(self) -> tuple[float, int, float]:
        """Less is better: the cost, the number of parts, and the loss."""
        cost = self.point.total_cost
        return -(self.point.saving or 0.0) if cost is None else cost, self.parts, self.point.loss

    @cached_property
    def worst(self) -> Miss | None:
        return worst_miss(self.point)

    @cached_property
    def avoidable_miss(self) -> float:
        """The worst miss, leaving out those that are nearly as large with nothing shared."""
        if self.bespoke is None:
            return self.point.max_deviation
        worst = 0.0
        for product, misses in self.point.deviations.items():
            for attribute, miss in misses.items():
                alone = abs(self.bespoke.deviations[product][attribute])
                if alone < ON_TARGET or abs(miss) > alone + SLACK:
                    worst = max(worst, abs(miss))
        return worst


def worst_miss(point: Point) -> Miss | None:
    """Return the largest deviation, or None if every target is met."""
    misses = (
        (product, attribute, miss)
        for product, misses in point.deviations.items()
        for attribute, miss in misses.items()
        if abs(miss) >= ON_TARGET
    )
    worst = max(misses, key=lambda miss: abs(miss[2]), default=None)
    return worst and Miss(*worst)
