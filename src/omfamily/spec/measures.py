"""The two things traded: loss, and the commonality of a platform.

A platform is an integer array `labels[component, product]`: the lowest index among the products
that use the same part, or -1 where the product lacks the component.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

METRICS = ("ci", "all-or-none", "pair-sum")
FEWER_PARTS = (
    "fewer_parts"  # a market's own metric, for which a dropped part is as good as a shared
)
LOSSES = ("rms", "mean", "worst")


def deviations(values: Any, targets: Any, scales: Any, sides: Any) -> Any:
    """Return relative misses. A side of +1 or -1 counts only misses of that sign; 0 counts both."""
    misses = (values - targets) / scales
    return np.where(np.real(misses) * sides < 0, 0.0, misses)


def range_deviations(values: Any, lower: Any, upper: Any, scales: Sequence[Any]) -> Any:
    """Return the miss of whichever end is passed, on that end's scale."""
    return deviations(values, lower, scales[0], -1) + deviations(values, upper, scales[1], 1)


def loss_of(kind: str, sizes: np.ndarray, weights: np.ndarray) -> float:
    """Return one of the `LOSSES`, from the sizes of the deviations."""
    if not len(sizes):  # an objective of the whole family needs no targets
        return 0.0
    if kind == "worst":
        return float(sizes.max())
    power = 2 if kind == "rms" else 1
    return float(np.sum(weights * sizes**power) / np.sum(weights)) ** (1 / power)


def shares_by_component(labels: np.ndarray) -> np.ndarray:
    """Return, for each component, the products that have it minus its distinct parts."""
    return ((labels >= 0) & (labels != np.arange(labels.shape[-1]))).sum(axis=-1)


def commonality_by_component(labels: np.ndarray, metric: str) -> np.ndarray:
    """Count each component's shares ("ci"), sharing pairs, or 1 if all use one part."""
    if metric == "pair-sum":
        rows = labels.reshape(-1, size := labels.shape[-1]) + 1
        users = np.bincount(
            (rows + (size + 1) * np.arange(len(rows))[:, None]).ravel(),
            minlength=len(rows) * (size + 1),
        )
        users = users.reshape(*labels.shape[:-1], -1)[..., 1:]
        return (users * (users - 1) // 2).sum(axis=-1)
    shares = shares_by_component(labels)
    if metric == "all-or-none":
        return ((shares > 0) & (shares == (labels >= 0).sum(axis=-1) - 1)).astype(int)
    return shares


def parts_spared(labels: np.ndarray, has: np.ndarray) -> np.ndarray:
    """Return, for each component, the places that could have one minus its distinct parts."""
    return has.sum(axis=-1) - (labels == np.arange(labels.shape[-1])).sum(axis=-1)


def fully_shared(labels: np.ndarray) -> np.ndarray:
    """Return the platform with one part for each component."""
    present = labels >= 0
    return np.where(present, present.argmax(axis=1)[:, None], -1)


def commonality_metrics(labels: np.ndarray, costs: np.ndarray | None) -> dict[str, float]:
    """Return every metric as a fraction of its greatest value."""

    def fraction(metric: str, weights: np.ndarray) -> float:
        most = commonality_by_component(fully_shared(labels), metric) @ weights
        return float(commonality_by_component(labels, metric) @ weights / most) if most else 0.0

    metrics = {name.replace("-", "_"): fraction(name, np.ones(len(labels))) for name in METRICS}
    return metrics if costs is None else metrics | {"weighted_ci": fraction("ci", costs)}
