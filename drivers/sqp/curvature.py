"""A secant estimate, for each product, of the Lagrangian's curvature that Gauss–Newton omits.

Without it, a solve crawls wherever curved constraints bind or the targets cannot be met.
"""

import numpy as np

from omfamily.drivers.sqp.scaled_problem import Linearisation, Space

ALIGNED = 0.3  # the least cosine between a step and its change of gradient that is believed
FADING = 0.8  # the share of the curvature along a step that is dropped if it is not
TINY = 1e-300


def updated_curvature(
    space: Space,
    secant: np.ndarray,
    old: Linearisation,
    new: Linearisation,
    multipliers: np.ndarray,
) -> np.ndarray:
    """Apply a BFGS update that starts from zero, and shrinks an estimate that proves too stiff."""
    step = (new.z - old.z)[:, None, :]
    pull = space.objective.pull(new.products, new.residuals)
    change = pull[:, None, :] @ (new.residual_slopes - old.residual_slopes)
    multipliers = multipliers * (old.applies & new.applies)  # an edge may be new, or gone
    change += multipliers[:, None, :] @ (new.row_slopes - old.row_slopes)
    expected = step @ secant
    length, assumed, seen = _dot(step, step), _dot(step, expected) + TINY, _dot(step, change)
    believed = seen > ALIGNED * np.sqrt(_dot(change, change) * length)
    removed = np.where(believed, 1.0, FADING) / (np.abs(assumed) + 1e-8 * length)
    shrinking = np.abs(seen) / np.maximum(np.abs(seen), np.abs(assumed) + TINY)
    added = believed / np.where(believed, seen, 1.0)
    return (secant - removed * _outer(expected)) * shrinking + added * _outer(change)


def _dot(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (rows * others).sum(axis=2, keepdims=True)


def _outer(rows: np.ndarray) -> np.ndarray:
    return rows.transpose(0, 2, 1) * rows
