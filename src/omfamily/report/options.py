"""A point of the front as a design review sees it: an option, with its parts, misses and cost."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from omfamily.results.front import Point

ON_TARGET = 5e-5  # a smaller miss is written as 0%
SAME_COST = 1e-7


def difference(cost: float, other: float) -> float:
    """Subtract one cost from another. What is left of the solves' rounding is no saving."""
    return 0.0 if isclose(cost, other, rel_tol=SAME_COST) else cost - other


@dataclass(frozen=True)
class Miss:
    product: str
    attribute: str
    deviation: float


@dataclass(frozen=True, eq=False)
class Option:
    """label: its place on the front, from "1"; an equally good platform adds a letter, as in "3b".
    parts: the distinct parts of the counted components.
    bespoke: the family of products designed alone, if the run has one.
    sharing_only_costs: cost is minimised, with no tooling or economies of scale to save.
    """

    label: str
    point: Point
    parts: int
    bespoke: Point | None
    sharing_only_costs: bool

    @property
    def saving(self) -> float | None:
        """The fall in total cost against the bespoke family or, failing that, in tooling."""
        if self.bespoke is None:
            return self.point.saving
        if self.point.total_cost is None:
            saved = self.point.saving
            return None if saved is None else difference(saved, self.bespoke.saving or 0.0)
        return difference(self.bespoke.total_cost or 0.0, self.point.total_cost)

    def miss(self, product: str, attribute: str) -> Miss:
        return Miss(product, attribute, self.point.deviations[product][attribute])

    @property
    def cost(self) -> float:
        """What options are ranked by: minus the profit, the total cost, or the tooling unsaved."""
        total = self.point.total_cost
        if self.point.profit is not None:
            return -self.point.profit
        return -(self.point.saving or 0.0) if total is None else total

    @cached_property
    def worst(self) -> Miss | None:
        """The largest miss, or None if every target is met."""
        return self._largest(lambda product, attribute, miss: abs(miss))[1]

    @cached_property
    def most_worsened(self) -> tuple[float, Miss | None]:
        """The most that sharing adds to any miss, and that miss."""
        if self.bespoke is None:
            return self.point.max_deviation, self.worst
        alone = self.bespoke.deviations
        added, where = self._largest(lambda p, a, miss: abs(miss) - abs(alone[p][a]))
        return max(added, 0.0), where

    def _largest(self, size: Callable[[str, str, float], float]) -> tuple[float, Miss | None]:
        sizes = (
            (size(product, attribute, miss), product, attribute)
            for product, misses in self.point.deviations.items()
            for attribute, miss in misses.items()
        )
        largest, product, attribute = max(sizes, key=lambda found: found[0], default=(0.0, "", ""))
        return largest, self.miss(product, attribute) if largest >= ON_TARGET else None
