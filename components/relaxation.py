"""Commonality as a smooth function of the designs, which tends to the true count as α falls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

RELAXATIONS = ("hubbert", "fellini")
KINK = 0.05  # the L1 distance is rounded within this fraction of α
HINGE = 0.2  # max(λ - 1, 0) is rounded between λ = 1 and 1 + HINGE


class Relaxed(NamedTuple):
    """`eta` is pairs × components. `gradient` is that of `value` and has the designs' shape.

    pull: pairs × variables; a pair adds pull × (z_i - z_j) to the gradient at j, and takes it at i.
    """

    value: float
    gradient: np.ndarray
    eta: np.ndarray
    pull: np.ndarray
    alpha_slope: float


def similarity(ratio: np.ndarray, relaxation: str) -> tuple[np.ndarray, np.ndarray]:
    """Return η and its slope at distance / α."""
    if relaxation == "fellini":
        eta = 1 / (1 + ratio**2)
        return eta, -2 * ratio * eta**2
    decay = np.exp(-ratio)  # Hubbert's curve, in a form that cannot overflow
    eta = 4 * decay / (1 + decay) ** 2
    return eta, -eta * (1 - decay) / (1 + decay)


def _eigenpairs(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    try:
        return np.linalg.eigh(matrices)
    except np.linalg.LinAlgError:
        # Divide and conquer can fail on large clusters of equal eigenvalues; QR is slower but sure.
        values, vectors = zip(*(eigh(matrix, driver="ev") for matrix in matrices), strict=True)
        return np.array(values), np.array(vectors)


class Relaxation:
    """The weighted sum over components of relaxed shares, sharing pairs, or all-or-none sharing.

    has: components × products. component_of: each variable's component, or -1.
    apart: components × products × products, the pairs that can never share.
    """

    def __init__(
        self,
        has: np.ndarray,
        component_of: np.ndarray,
        weights: Sequence[float] | np.ndarray,
        metric: str = "ci",
        relaxation: str = "hubbert",
        apart: np.ndarray | None = None,
    ) -> None:
        self.metric, self.relaxation, self.weights = metric, relaxation, np.asarray(weights)
        self.count, self.size = has.shape
        self.first, self.second = np.triu_indices(self.size, 1)
        self.members = (component_of[:, None] == np.arange(self.count)).astype(float)
        self.possible = (has[:, self.first] & has[:, self.second]).T
        if apart is not None:
            split = apart[:, self.first, self.second].T
            self.possible &= ~(split.any(axis=0) if metric == "all-or-none" else split)
        width = len(component_of)
        self._ends = [(i[:, None] * width + np.arange(width)).ravel() for i in self.pairs]

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        return self.first, self.second

    def __call__(self, z: np.ndarray, alpha: float) -> Relaxed:
        apart, rounded, ratio = self.distances(z, alpha)
        eta, slope = (self.possible * part for part in similarity(ratio, self.relaxation))
        if self.metric == "all-or-none":  # one η a component, of its parts' mean distance
            pairs = np.maximum(self.possible.sum(axis=0), 1)
            whole, slope = similarity((ratio * self.possible).sum(axis=0) / pairs, self.relaxation)
            counts, slope = whole * self.possible.any(axis=0), slope * self.possible / pairs
        elif self.metric == "pair-sum":
            counts = eta.sum(axis=0)
        else:
            counts, projector = self._shares(eta)
            slope = 2 * projector * slope
        pull = (slope * (-self.weights / alpha)) @ self.members.T / rounded
        force = (pull * apart).ravel()
        at_first, at_second = (np.bincount(end, force, z.size) for end in self._ends)
        gradient = (at_second - at_first).reshape(z.shape)
        # The value depends on z and α only through z / α.
        alpha_slope = float(force @ apart.ravel()) / alpha
        return Relaxed(float(counts @ self.weights), gradient, eta, pull, alpha_slope)

    def distances(self, z: np.ndarray, alpha: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each pair's differences, their rounded sizes, and its L1 distances over α."""
        apart = z[self.first] - z[self.second]
        rounded = np.sqrt(apart * apart + (KINK * alpha) ** 2)
        ratio = (rounded @ self.members - KINK * alpha * self.members.sum(axis=0)) / alpha
        return apart, rounded, ratio

    def matrices(self, eta: np.ndarray) -> np.ndarray:
        """Return Γ for each component. A product that lacks it has a lone 1, and so no share."""
        gamma = np.tile(np.eye(self.size), (self.count, 1, 1))
        gamma[:, self.first, self.second] = gamma[:, self.second, self.first] = eta.T
        return gamma

    def _shares(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Σ max(λ - 1, 0) and its derivative, which is sound at repeated eigenvalues."""
        values, vectors = _eigenpairs(self.matrices(eta))
        excess = values - 1
        near = np.clip(excess / HINGE, 0, 1)
        shares = np.where(near < 1, HINGE * near**2 * (2 - near), excess)
        projector = (vectors * (near * (4 - 3 * near))[:, None, :]) @ vectors.transpose(0, 2, 1)
        return shares.sum(axis=1), projector[:, self.first, self.second].T
