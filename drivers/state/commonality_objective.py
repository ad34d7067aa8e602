"""The commonality objective of a run."""

import numpy as np

from omfamily.components.relaxation import Relaxation
from omfamily.model.layout import Layout
from omfamily.spec.measures import commonality_by_component, fully_shared


class CommonalityObjective:
    """A platform's commonality under one metric, scaled to run from 0 to the greatest level.

    For the plain index it is the level itself. Tooling costs weight the index's shares.
    """

    def __init__(self, layout: Layout, metric: str) -> None:
        self.rules, self.component_of, self.metric = layout.rules, layout.component_of, metric
        costs = self.rules.seats.costs
        priced = metric == "ci" and costs.any()
        self.name = "weighted_ci" if priced else metric.replace("-", "_")
        weights = self.rules.counted * (costs if priced else 1.0)
        most = commonality_by_component(fully_shared(self.rules.unshared), metric) @ weights
        self.weights = weights * (self.rules.max_shared / most if most else 0.0)

    def __call__(self, labels: np.ndarray) -> float:
        return round(float(commonality_by_component(labels, self.metric) @ self.weights), 9)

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
