"""A point of the front as a design review sees it: an option, with its parts, misses and cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isclose

from omfamily.results.front import ABSOLUTE_TIE, Point
from omfamily.spec.description import StudyInfo, has_family_objective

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
    best_loss: the least on the front, where profit or a family's objective replaces the misses.
    """

    label: str
    point: Point
    parts: int
    bespoke: Point | None
    sharing_only_costs: bool
    best_loss: float | None

    @property
    def given_up(self) -> float:
        """What the reader's limit is on: the worst miss, or the shortfall from the best option."""
        if self.best_loss is None:
            return self.point.max_deviation
        return max(self.point.loss - self.best_loss, 0.0) / max(abs(self.best_loss), ABSOLUTE_TIE)

    @property
    def saving(self) -> float | None:
        """The fall in total cost against the bespoke family or, failing that, in tooling."""
        if self.bespoke is None:  # in a market, profit says it all
            return self.point.saving if self.point.profit is None else None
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


def option_maker(
    study: StudyInfo, front: Sequence[Point], bespoke: Point | None
) -> Callable[[str, Point], Option]:
    """Return what gives a point its label, and sets it against the front and the bespoke family."""
    components = study["components"]
    counted = {own.get("module", own["name"]) for own in components if own["counted"]}
    can_save = any(own["cost"] or "learning" in own for own in components)
    only_costs = bool(study.get("minimises_cost")) and not can_save
    losses = [point.loss for point in front if has_family_objective(study)]
    best_loss = min(losses, default=None)

    def option(label: str, point: Point) -> Option:
        kinds = point.platform | point.modules
        parts = sum(len(kinds[kind]) for kind in counted)
        return Option(label, point, parts, bespoke, only_costs, best_loss)

    return option
