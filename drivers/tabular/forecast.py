"""Predict a product's responses over many designs from the few at which its model has run."""

import numpy as np
from scipy.spatial import KDTree

from omfamily.drivers.kriging import PATCH_SIZE, Patch
from omfamily.drivers.sqp.scaled_problem import Space

BLUR = 1e-4  # is taken for the runs' noise, since a grid's near points would make the fit singular


class Forecast:
    """Keeps the runs, and fits the latest by kriging."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.known: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def learn(self, x: np.ndarray, values: np.ndarray) -> None:
        """`values` are NaN where the model failed."""
        for row, own in zip(x, values, strict=True):
            self.known[row.tobytes()] = row, own

    def is_known(self, x: np.ndarray) -> np.ndarray:
        return np.array([row.tobytes() in self.known for row in x], dtype=bool)

    def runs(self) -> tuple[np.ndarray, np.ndarray]:
        x, values = zip(*self.known.values(), strict=True)
        return np.array(x), np.array(values)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return NaN for a design whose nearest run failed."""
        ran, values = self.runs()
        if not len(x):
            return values[:0]
        features = self._features(np.concatenate([ran, x]))
        anchors, wanted = features[: len(ran)], features[len(ran) :]
        works = np.isfinite(values).all(axis=1)
        latest, none = np.flatnonzero(works)[::-1][:PATCH_SIZE], np.zeros(0, dtype=int)
        no_slopes = np.zeros((0, values.shape[1], anchors.shape[1]))
        found = Patch(anchors[latest], values[latest], none, no_slopes, BLUR).values(wanted)
        if not works.all():
            found[~works[KDTree(anchors).query(wanted)[1]]] = np.nan
        return found

    def _features(self, x: np.ndarray) -> np.ndarray:
        """Return the coordinates, and in place of a named value a mark for each of its names."""
        named = self.space.layout.stock.named
        marks = [column[:, None] == np.unique(column) for column in x[:, named].T]
        return np.hstack([self.space.coordinates.to_z(x)[:, ~named], *marks])
