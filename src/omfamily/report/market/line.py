"""One option in its market: who buys it, and what it would earn with fewer products."""

from collections.abc import Collection

import numpy as np

from omfamily.report.review import Review
from omfamily.results.front import Point
from omfamily.results.points import make_point
from omfamily.spec.line import as_arrays, surveyed_values


class Line:
    """values: what the buyers see of each product that is offered."""

    def __init__(self, review: Review, point: Point) -> None:
        self.review, self.point, self.market = review, point, review.study["market"]
        self.study, self.profit = review.as_made(point)[0], point.profit or 0.0
        self.values = surveyed_values(self.study, point.designs, point.attributes, point.prices)

    def choices(self) -> np.ndarray:
        """Return segments × (our products, the competitors, nothing)."""
        from omfamily.spec.demand import Demand  # SciPy's splines are slow to import

        return Demand(self.market).choices(as_arrays(self.market, self.values))

    def profit_without(self, dropped: Collection[str]) -> float:
        """Their launch costs and their own parts go too. Designs and prices stay."""
        point, labels = self.point, self.review.labels(self.point)
        prices = {name: price for name, price in point.prices.items() if name not in dropped}
        if not prices:
            return 0.0
        values = point.designs, point.attributes, point.stage
        rest = make_point(self.study, labels, *values, prices=prices, totals=point.totals)
        return rest.profit or 0.0
