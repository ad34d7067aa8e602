"""Every true evaluation of one function, and which of them tell most about a design."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from omfamily.drivers.kriging import PATCH_SIZE, Patch

SAME = 1e-13  # designs this close in z differ only by rounding
JACOBIANS = 2, 16  # in a patch: the fewest that show curvature, and the most that add to it
CANDIDATES = 120  # for those; thinning them takes the square of this
CACHED, CACHE_BYTES = 2000, 150e6  # patches kept: those of one generation, within a laptop's memory
# A point adds little if it is this much nearer to one already chosen than to the centre.
CROWDED = 0.3  # two Jacobians so near each other tell almost the same
CROWDED_VALUES = 0.02  # less, since slopes must come from near neighbours
CLOSEST = 1e-4  # nearer points would make the fit singular
WILD, CALM_WITHIN = 50, 0.05  # a point is left out if it is so much steeper than those this near


class Sample(NamedTuple):
    """The model's answer at one design. The slopes, if it gave any, are in z."""

    values: np.ndarray
    slopes: np.ndarray | None

    @property
    def failed(self) -> bool:
        return not np.isfinite(self.values).all()


class Surroundings(NamedTuple):
    """What is known at a design: its sample, the nearest good one, and the nearest failure."""

    sample: Sample | None
    nearest: int
    distance: float
    distance_to_failure: float


class Memory:
    """The samples of one variant with one set of parameters and discrete values."""

    def __init__(self, shape: tuple[int, int], noise: float, patches: dict[Any, Any]) -> None:
        """`patches` is a cache that all the memories of a run share, the last used last."""
        self.samples: list[Sample] = []
        self.noise, self._cache = noise, patches
        self.known = 0  # numbers for each response: a value counts one, a Jacobian its columns
        self.depends = np.ones(
            shape, dtype=bool
        )  # which responses have had a slope in which columns
        self._z = np.empty((4, shape[1]))
        self._sloped, self._failed = np.zeros(4, dtype=bool), np.zeros(4, dtype=bool)
        self._reach: dict[int, float] = {}  # by centre: a nearer sample outdates the patch

    def add(self, z: np.ndarray, sample: Sample) -> None:
        count, distances = len(self.samples), self._distances(z)
        if count == len(self._z):
            self._z, self._sloped, self._failed = (
                np.concatenate([table, np.zeros_like(table)])
                for table in (self._z, self._sloped, self._failed)
            )
        at = int(distances.argmin()) if distances.min(initial=np.inf) <= SAME else count
        self.samples[at : at + 1] = [sample]
        self._z[at], self._failed[at] = z, sample.failed
        if sample.slopes is not None and np.isfinite(sample.slopes).all():
            self.depends = (sample.slopes != 0) | (self.depends & self._sloped.any())
            self._sloped[at] = True
        self.known += 0 if sample.failed else 1 + len(z) * int(self._sloped[at])
        for centre in [k for k, reach in self._reach.items() if distances[k] <= reach]:
            del self._reach[centre], self._cache[self, centre]

    def look(self, z: np.ndarray) -> Surroundings:
        distances = self._distances(z)
        if not len(distances):
            return Surroundings(None, -1, np.inf, np.inf)
        k = int(distances.argmin())
        sample = self.samples[k] if distances[k] <= SAME else None
        failed = self._failed[: len(distances)]
        if not failed.any():
            return Surroundings(sample, k, distances[k], np.inf)
        to_failure = distances[failed].min()
        distances[failed] = np.inf
        return Surroundings(sample, int(distances.argmin()), distances.min(), to_failure)

    def patch(self, centre: int) -> Patch:
        """Return the local model around a sample."""
        patch = self._cache.pop((self, centre), None)
        if patch is None:
            patch, self._reach[centre] = self._fit(centre)
            while len(self._cache) * patch.whiten.nbytes > CACHE_BYTES or len(self._cache) > CACHED:
                owner, oldest = next(iter(self._cache))
                del owner._reach[oldest], self._cache[owner, oldest]
        self._cache[self, centre] = patch
        return patch

    def _distances(self, z: np.ndarray) -> np.ndarray:
        return cdist(z[None], self._z[: len(self.samples)])[0]

    def _fit(self, centre: int) -> tuple[Patch, float]:
        distances, width = self._distances(self._z[centre]), self._z.shape[1]
        order = np.argsort(distances, kind="stable")
        order = order[~self._failed[order]]
        most = int(np.clip(PATCH_SIZE // width, *JACOBIANS))
        chosen = self._thinned(order[self._sloped[order]][:CANDIDATES], distances, CROWDED, most)
        reach = distances[chosen[-1]] if len(chosen) == most else np.inf
        plain = order[~self._sloped[order] & (distances[order] < reach)]
        if len(plain):
            most = max(min(PATCH_SIZE, 12 * width), 3 * width)
            plain = self._thinned(plain[: 2 * most], distances, CROWDED_VALUES, most)
            reach = distances[plain[-1]] if len(plain) == most else reach
            chosen = np.concatenate([plain, chosen[distances[chosen] <= reach]])
            chosen = chosen[np.argsort(distances[chosen], kind="stable")]
        values, slopes = self._tables(chosen)
        if not (tame := self._tame(values, slopes, distances[chosen])).all():
            chosen, values, slopes = chosen[tame], values[tame], slopes[tame]
        sloped = np.flatnonzero(self._sloped[chosen])
        return Patch(self._z[chosen], values, sloped, slopes[sloped], self.noise), reach

    def _tables(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slopes = np.zeros((len(chosen), *self.depends.shape))
        for row in np.flatnonzero(self._sloped[chosen]):
            slopes[row] = self.samples[chosen[row]].slopes
        return np.array([self.samples[k].values for k in chosen]), slopes

    def _tame(self, values: np.ndarray, slopes: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """Mark the points to keep. Where a response explodes, it would drown all that is near."""
        secants = np.abs(values - values[0]) / np.maximum(distances, CLOSEST)[:, None]
        rates = np.maximum(secants, np.abs(slopes).max(axis=2))
        nearest = 1 if slopes[0].any() else 1 + slopes.shape[2]
        near = (distances < CALM_WITHIN) | (np.arange(len(rates)) < nearest)
        usual = np.maximum(rates[near].max(axis=0), np.abs(values[0]))
        return ((rates <= WILD * usual) | (usual == 0)).all(axis=1)

    def _thinned(
        self, order: np.ndarray, distances: np.ndarray, crowded: float, most: int
    ) -> np.ndarray:
        """Take the nearest points, but none that crowds one already taken."""
        room = np.maximum(crowded * distances[order], CLOSEST)
        crowds = np.triu(cdist(self._z[order], self._z[order]) <= room, 1)
        free = np.ones(len(order), dtype=bool)
        for k in np.flatnonzero(crowds.any(axis=1)):
            if free[k]:
                free &= ~crowds[k]
        return order[free][:most]
