"""Which option is the cheapest in a scenario, and how far a figure can move before that changes."""

from typing import NamedTuple

import numpy as np

from omfamily.report.review import Review
from omfamily.report.what_if.costs import BUYERS, Assumption, Costs, MarketCosts, Scenario, Subject
from omfamily.results.options import Option, difference
from omfamily.results.recommendation import recommend

# The factors on a figure that are tried, outwards from the study's. A change between two of them
# is then narrowed down. Economies of scale bend the costs, so the ends alone would not do.
FALLS = np.linspace(1, 0, 11).tolist()
RISES = np.geomspace(1, 10, 13).tolist()
HALVINGS = 16  # leaves a factor good to 3e-5
MISJUDGED = (0.5, 2.0)  # the factors at which the cost of having been wrong is given
MOST_PRODUCTS = 12  # whose own volumes get a range
ONLY_VOLUME = Assumption("volume", BUYERS)  # of a market, where all volumes say the same


class Outcome(NamedTuple):
    """cheapest: the recommended option, unless another costs less. regret: by how much."""

    cheapest: Option
    regret: float


class Edge(NamedTuple):
    """factor: on the study's figure. successor: the option that is cheaper beyond it."""

    factor: float
    successor: Option


class Range(NamedTuple):
    """low, high: None if nothing takes over. regrets: one for each factor of `MISJUDGED`."""

    assumption: Assumption
    low: Edge | None
    high: Edge | None
    regrets: list[float]


class WhatIf:
    """The recommendation under a limit, against the options that only their cost rules out."""

    def __init__(self, review: Review, limit: float | None) -> None:
        advice = recommend(review.options, limit)
        self.review, self.recommended, self.contenders = review, advice.option, advice.contenders
        self.costs = (MarketCosts if review.in_market else Costs)(review, self.contenders)
        self.planned = self.costs.planned

    def outcome(self, scenario: Scenario) -> Outcome:
        totals = self.costs.totals(scenario)
        own, least = totals[self.contenders.index(self.recommended)], int(totals.argmin())
        regret = difference(float(own), float(totals[least]))
        return Outcome(self.contenders[least] if regret else self.recommended, regret)

    def assumptions(self) -> list[Assumption]:
        """List the figures that get a range: of many products, those made in the most units."""
        volumes = self.planned.volume
        largest = set(sorted(volumes, key=lambda name: -volumes[name])[:MOST_PRODUCTS])
        names: dict[Subject, list[str]] = {
            "volume": [name for name in volumes if name in largest],
            "tooling": list(self.planned.tooling),
        }
        every = [Assumption(s, name) for s, own in names.items() if own for name in (None, *own)]
        return [own for own in every if not (self.review.in_market and own == ONLY_VOLUME)]

    def range(self, assumption: Assumption) -> Range:
        """Change one figure, while the others stay as in the study."""
        low, high = (self._edge(assumption, factors) for factors in (FALLS, RISES))
        return Range(assumption, low, high, [self._at(assumption, f).regret for f in MISJUDGED])

    def _at(self, assumption: Assumption, factor: float) -> Outcome:
        return self.outcome(self.planned.scaled(assumption, factor))

    def _edge(self, assumption: Assumption, factors: list[float]) -> Edge | None:
        lost = next((i for i, f in enumerate(factors) if i and self._at(assumption, f).regret), 0)
        if not lost:
            return None
        holds, fails = factors[lost - 1], factors[lost]
        for _ in range(HALVINGS):
            middle = (holds + fails) / 2
            holds, fails = (
                (holds, middle) if self._at(assumption, middle).regret else (middle, fails)
            )
        return Edge(holds, self._at(assumption, fails).cheapest)
