"""The cost of options whose designs are fixed, as volumes and tooling costs change."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, cast

import numpy as np

from omfamily.report.parts import places_by_part
from omfamily.report.review import Review
from omfamily.results.options import Option
from omfamily.spec.description import StudyInfo
from omfamily.spec.line import as_offered
from omfamily.spec.money import cost_factors, quantities, unit_costs
from omfamily.spec.slots import Slots

FEWEST_UNITS = 1e-9  # stands for none, at which a learning curve is infinite
BUYERS = "buyers"  # a market's one volume

Subject = Literal["volume", "tooling"]


@dataclass(frozen=True)
class Assumption:
    """A figure that may change: a product's volume or a kind's tooling or, without a name, all."""

    subject: Subject
    name: str | None = None

    @property
    def title(self) -> str:
        if self.name is None:
            return "All volumes" if self.subject == "volume" else "All tooling"
        return f"{self.subject.capitalize()} of {self.name}"


@dataclass(frozen=True)
class Scenario:
    """volume: the units of each product. tooling: the cost of one distinct part of each kind."""

    volume: dict[str, float] = field(default_factory=dict)
    tooling: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of_study(cls, review: Review) -> "Scenario":
        """Return what the study states. Without a unit cost, volumes have no bearing."""
        volumes = dict(zip(review.products, quantities(review.study).tolist(), strict=True))
        if review.in_market:
            volumes = {BUYERS: review.study["market"]["size"]}
        costs = {kind: members[0]["cost"] for kind, members in review.kinds.items()}
        return cls(
            volumes if "unit_cost" in review.study or review.in_market else {},
            {kind: cost for kind, cost in costs.items() if cost is not None},
        )

    def figures(self, subject: Subject) -> dict[str, float]:
        return self.volume if subject == "volume" else self.tooling

    def value(self, assumption: Assumption) -> float:
        """Return one figure, or the sum of all."""
        figures = self.figures(assumption.subject)
        return sum(figures.values()) if assumption.name is None else figures[assumption.name]

    def scaled(self, assumption: Assumption, factor: float) -> "Scenario":
        figures = {
            name: value * factor if assumption.name in (None, name) else value
            for name, value in self.figures(assumption.subject).items()
        }
        return replace(self, **{assumption.subject: figures})


class Costs:
    """Prices some options.

    counts: their distinct parts, as options × the kinds with tooling.
    labels: their platforms, where economies of scale make those matter.
    """

    def __init__(self, review: Review, options: Sequence[Option]) -> None:
        self.review, self.options = review, options
        self.planned = Scenario.of_study(review)
        self.counts = np.array(
            [[len(places_by_part(o.point, kind)) for kind in self.planned.tooling] for o in options]
        )
        self.labels = [review.labels(option.point) for option in options if review.learns]
        self._attributes: dict[str, np.ndarray] = {}

    def attribute(self, name: str) -> np.ndarray:
        """Return the model's values as options × products, with 0 where a product has none."""
        if name not in self._attributes:
            found = (option.point.attributes for option in self.options)
            rows = [[own[p].get(name, 0.0) for p in self.review.products] for own in found]
            self._attributes[name] = np.array(rows)
        return self._attributes[name]

    def totals(self, scenario: Scenario) -> np.ndarray:
        """Return each option's total cost or, in a study without a unit cost, its tooling."""
        return self.units(scenario) + self.tooling(scenario)

    def tooling(self, scenario: Scenario) -> np.ndarray:
        return self.counts @ np.array([*scenario.tooling.values()], dtype=float)

    def units(self, scenario: Scenario) -> np.ndarray:
        """Return the cost of making all units, with the economies of scale of these volumes."""
        if not scenario.volume:
            return np.zeros(len(self.options))
        study, made = self.review.study, np.array([*scenario.volume.values()])
        if not self.review.learns:
            return self.attribute(study["unit_cost"]) @ made
        products: Any = [{"quantity": units} for units in np.maximum(made, FEWEST_UNITS)]
        changed = cast(StudyInfo, {**study, "products": products})
        costs = np.zeros(len(self.options))
        for i, labels in enumerate(self.labels):
            for name, factor in cost_factors(changed, self.review.slots, labels).items():
                costs[i] += made @ (factor * self.attribute(name)[i])
        return costs


class MarketCosts(Costs):
    """An option's total is minus its profit. At fixed prices, sales follow the market's size."""

    @cached_property
    def _platforms(self) -> dict[Option, tuple[Slots, np.ndarray]]:
        review = self.review
        return {o: (review.as_made(o.point)[1], review.labels(o.point)) for o in self.options}

    def units(self, scenario: Scenario) -> np.ndarray:
        growth = scenario.volume[BUYERS] / self.planned.volume[BUYERS]
        return np.array([self._net_cost(option, growth) for option in self.options])

    def _net_cost(self, option: Option, growth: float) -> float:
        point = option.point
        sales = {name: growth * units for name, units in point.sales.items()}
        line = as_offered(self.review.study, sales)
        costs = unit_costs(line, *self._platforms[option], point.attributes)
        prices = [point.prices[product["name"]] for product in line["products"]]
        return float(quantities(line) @ (costs - prices)) + self.review.launch_cost(point)


def has_costs(review: Review) -> bool:
    return bool(review.options) and Scenario.of_study(review) != Scenario()
