"""Predict a product's responses over many designs from the few at which its model has run."""

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.spatial import KDTree

from omfamily.drivers.sqp.scaled_problem import Space

MOST_ANCHORS = 150  # the latest runs; earlier ones only shape the trend
PLAIN = 1e-9  # a trend that misses by less needs no correction


class Forecast:
    """A product of powers, fitted to all runs, times an interpolant of what that misses."""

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
        doomed = np.zeros(len(x), dtype=bool)
        if not works.all():
            doomed = ~works[KDTree(anchors).query(wanted)[1]]
        anchors, values = anchors[works], values[works]
        sign = np.sign(values[0])
        logarithmic = (values * sign > 0).all(axis=0)
        values = np.where(logarithmic, np.log(np.where(logarithmic, values * sign, 1.0)), values)
        trend = np.linalg.lstsq(anchors, values, rcond=1e-8)[0]
        missed, found = values - anchors @ trend, wanted @ trend
        if (np.abs(missed) > PLAIN * (1 + np.abs(values))).any():
            latest = anchors[-MOST_ANCHORS:], missed[-MOST_ANCHORS:]
            found += RBFInterpolator(*latest, kernel="multiquadric", epsilon=0.5, smoothing=1e-7)(
                wanted
            )
        found = np.where(logarithmic, sign * np.exp(np.clip(found, -700, 700)), found)
        found[doomed] = np.nan
        return found

    def _features(self, x: np.ndarray) -> np.ndarray:
        """Return a one, the standardised coordinates, and a mark for each name of a named value."""
        named = self.space.layout.stock.named
        z = self.space.coordinates.to_z(x)[:, ~named]
        z = z[:, np.ptp(z, axis=0) > 0]
        marks = [column[:, None] == np.unique(column)[1:] for column in x[:, named].T]
        return np.hstack([np.ones((len(x), 1)), (z - z.mean(axis=0)) / z.std(axis=0), *marks])
