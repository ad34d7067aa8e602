"""A local model of all of a product's responses: kriging on values and, where known, slopes.

The kernel is Matérn 7/2. It has no length to fit, since the optimiser's coordinates are scaled.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist

SLOPE_VARIANCE = 1 / 5  # follows from the kernel
NUGGET = 1e-10  # relative; it keeps points that nearly coincide from making the fit singular
PRIOR_ROUGHNESS = 3.0  # times a response's steepness: about that of the roughest smooth models
PRIOR_WEIGHT = 3  # observations that this guess counts as, so that one Jacobian outweighs it
ROUGH_AS_A_KINK = 20  # times the steepness: smooth models stay below 5, and kinks pass 100
PATCH_SIZE = 160  # values and slopes of each response that one fit takes, in a millisecond
TINY = 1e-300  # keeps a constant response from dividing by zero


class Prediction(NamedTuple):
    """Responses and their slopes in z. Each response's likely error is `spread * doubt`."""

    values: np.ndarray
    slopes: np.ndarray
    spread: np.ndarray
    doubt: float


def _covariance(
    u: np.ndarray, sloped: np.ndarray, other: np.ndarray, other_sloped: np.ndarray
) -> np.ndarray:
    """Between the values at `u`, then the slopes at `u[sloped]`, and the same of `other`."""
    s, (n, width), m = cdist(u, other), u.shape, len(other)
    decay = np.exp(-s) / 15
    first = decay * (3 + s * (3 + s))  # -k'(s) / s
    table = np.empty((n + len(sloped) * width, m + len(other_sloped) * width))
    table[:n, :m] = decay * (15 + s * (15 + s * (6 + s)))
    offsets = u[sloped, None] - other
    table[n:, :m] = (-first[sloped, :, None] * offsets).transpose(0, 2, 1).reshape(-1, m)
    if len(other_sloped):
        leaning = first[:, other_sloped, None] * (u[:, None] - other[other_sloped])
        table[:n, m:] = leaning.reshape(n, -1)
        pairs, both = offsets[:, other_sloped], (sloped[:, None], other_sloped, None, None)
        bending = first[both] * np.eye(width)
        bending -= (decay * (1 + s))[both] * pairs[..., None] * pairs[..., None, :]
        table[n:, m:] = bending.transpose(0, 2, 1, 3).reshape(table[n:, m:].shape)
    return table


_FIRST = np.zeros(1, dtype=int)


class Patch:
    """Fits some points, and passes exactly through the first.

    `slopes` belong to the points `sloped`, nearest first. Each response is fitted as it is or by
    its logarithm, whichever makes the data more likely: a product of powers is then nearly linear.
    """

    def __init__(
        self,
        z: np.ndarray,
        values: np.ndarray,
        sloped: np.ndarray,
        slopes: np.ndarray,
        noise: float = 0.0,
    ) -> None:
        self.centre, self.base = z[0], values[0]
        self.u, self.sloped = z - z[0], sloped
        covariance = _covariance(self.u, sloped, self.u, sloped)
        covariance[np.diag_indices_from(covariance)] *= 1 + max(NUGGET, noise**2)
        self.whiten = dtrtri(cholesky(covariance, lower=True, check_finite=False), lower=1)[0]

        ratios = values / np.where(self.base == 0, np.inf, self.base)
        one_sign = (ratios > 0).all(axis=0)
        ratios = np.where(one_sign, ratios, 1.0)
        trends, whitened = self._detrend(
            np.hstack([values - self.base, self.base * np.log(ratios)]),
            np.hstack([slopes, slopes / ratios[sloped, :, None]]),
        )
        count, (size, width) = len(self.base), (len(covariance), z.shape[1])
        roughness = (whitened**2).sum(axis=0)
        stretch = np.log(ratios).sum(axis=0) + width * np.log(ratios[sloped]).sum(axis=0)
        smoother = roughness[count:] * np.exp(2 * stretch / size) < roughness[:count]
        self.logarithmic = one_sign & smoother
        chosen = np.arange(count) + count * self.logarithmic
        self.weights, self.trend = self.whiten.T @ whitened[:, chosen], trends[:, chosen]

        at_centre = self._cross(self.u[0]) @ self.weights
        self.shift = -at_centre[0]
        if len(sloped) and sloped[0] == 0:
            self.trend -= at_centre[1:]
        self.steepness = np.linalg.norm(self.trend + at_centre[1:], axis=0)
        if len(sloped):
            self.steepness = np.maximum(self.steepness, np.linalg.norm(slopes, axis=2).mean(axis=0))
        self.steepness += TINY
        prior = PRIOR_WEIGHT * (PRIOR_ROUGHNESS * self.steepness) ** 2
        evidence = max(size - width - 1, 0) + PRIOR_WEIGHT
        self.spread = np.sqrt((roughness[chosen] + prior) / evidence)
        # A hinge such as max(0, x) shows sooner: it has one sign, and is zero over a region.
        is_flat = ((values[sloped] == 0) & ~slopes.any(axis=2)).any(axis=0)
        is_flat |= (np.delete(values, sloped, axis=0) == 0).sum(axis=0) > width
        is_hinged = is_flat & ((values > 0).any(axis=0) != (values < 0).any(axis=0))
        self.is_kinked = is_hinged | (self.spread > ROUGH_AS_A_KINK * self.steepness)

    def _detrend(self, rises: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return a linear trend, and the uncorrelated form of what it leaves."""
        if len(slopes) and self.sloped[0] == 0:
            trend = slopes[0].T
        else:
            basis = self.whiten @ np.vstack([self.u, *[np.eye(self.u.shape[1])] * len(slopes)])
            seen = self.whiten @ np.vstack([rises, *slopes.transpose(0, 2, 1)])
            trend = np.linalg.solve(basis.T @ basis + 1e-3 * np.eye(basis.shape[1]), basis.T @ seen)
        left = np.vstack([rises - self.u @ trend, *(slopes.transpose(0, 2, 1) - trend)])
        return trend, self.whiten @ left

    def _cross(self, u: np.ndarray) -> np.ndarray:
        return _covariance(u[None], _FIRST, self.u, self.sloped)

    def _values(self, u: np.ndarray, fitted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the responses, and for those that are fitted by logarithms their growth."""
        rise = fitted + self.shift + u @ self.trend
        exponent = np.divide(rise, self.base, out=np.zeros(rise.shape), where=self.logarithmic)
        ratio = np.exp(exponent.clip(-20, 20))
        return np.where(self.logarithmic, self.base * ratio, self.base + rise), ratio

    def values(self, z: np.ndarray) -> np.ndarray:
        """Return the responses alone, at many designs."""
        u = z - self.centre
        return self._values(u, _covariance(u, _FIRST[:0], self.u, self.sloped) @ self.weights)[0]

    def __call__(self, z: np.ndarray) -> Prediction:
        u = z - self.centre
        cross = self._cross(u)
        fitted = cross @ self.weights
        values, ratio = self._values(u, fitted[0])
        explained = self.whiten @ cross[0]
        doubt = max(1 - float(explained @ explained), 0.0) ** 0.5
        return Prediction(values, ((fitted[1:] + self.trend) * ratio).T, self.spread * ratio, doubt)

    def slope_covariance(self, z: np.ndarray) -> np.ndarray:
        """Return what is unknown of the slopes at z, for a response whose `spread` is one."""
        explained = self._cross(z - self.centre)[1:] @ self.whiten.T
        return SLOPE_VARIANCE * np.eye(len(z)) - explained @ explained.T
