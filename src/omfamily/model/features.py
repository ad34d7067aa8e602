"""Features are the numbers of each product that the family's totals, model and market read."""

from dataclasses import dataclass, field

import numpy as np

SELLING_PRICE = "selling price"  # a column of the design table, which no product's model sees


@dataclass(frozen=True)
class Features:
    """Takes a table of products × features from the responses and the designs. False if empty.

    responses: the first features' columns of the response table. The rest come from these:
    designed: products × features, their columns of the design table; -1 where it is `fixed`.
    positions: for a feature with text levels, the place among those of each of its choices.
    """

    names: list[str] = field(default_factory=list)
    responses: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    designed: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), dtype=int))
    fixed: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    positions: dict[int, np.ndarray] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.names)

    def values(self, products: np.ndarray, x: np.ndarray, responses: np.ndarray) -> np.ndarray:
        if not self.designed.size:
            return responses[:, self.responses]
        columns = self.designed[products]
        own = np.take_along_axis(x, columns, axis=1)
        for k, places in self.positions.items():
            own[:, k] = places[np.rint(own[:, k].real * (columns[:, k] >= 0)).astype(int)]
        own = np.where(columns < 0, self.fixed[products], own)
        return np.hstack([responses[:, self.responses], own])

    def slopes(self, products: np.ndarray, of_responses: np.ndarray) -> np.ndarray:
        """Return products × features × variables, from the responses' Jacobians."""
        if not self.designed.size:
            return of_responses[:, self.responses]
        own = self.designed[products][:, :, None] == np.arange(of_responses.shape[2])
        return np.concatenate([of_responses[:, self.responses], own], axis=1)
