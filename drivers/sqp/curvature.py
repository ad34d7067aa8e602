"""A secant estimate, for each product, of the Lagrangian's curvature that Gauss–Newton omits.

Without it, a solve crawls wherever curved constraints bind or the targets cannot be met.
"""

from collections.abc import Callable

import numpy as np

from omfamily.drivers.sqp.coupling import in_design
from omfamily.drivers.sqp.qp import Step
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space

ALIGNED = 0.3  # the least cosine between a step and its change of gradient that is believed
FADING = 0.8  # the share of the curvature along a step that is dropped if it is not
KEPT = 0.2  # Powell's: the least share of the curvature along a step that his update leaves
TINY = 1e-300

Update = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]


def secant(
    space: Space, old: Linearisation, new: Linearisation, step: Step
) -> tuple[np.ndarray, np.ndarray]:
    """Return each product's step, and the change in its Lagrangian's slopes, as rows."""
    pull = space.objective.pull(new.products, new.residuals, step.pulls)
    prices = step.multipliers * (old.applies & new.applies)  # an edge may be new, or gone
    change = pull[:, None, :] @ (new.residual_slopes - old.residual_slopes)
    change += prices[:, None, :] @ (new.row_slopes - old.row_slopes)
    for sign, point in ((1, new), (-1, old)):
        if (family := space.coupled(point)) is not None:
            change[:, 0] += sign * in_design(family.prices(step.shadows), point.feature_slopes)
    return (new.z - old.z)[:, None, :], change


def updated_together(
    update: Update, blocks: np.ndarray, cross: np.ndarray, step: np.ndarray, change: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Update one estimate for the whole family. Return each product's block of it, and the rest."""
    each, shape = np.arange(len(blocks)), (*blocks.shape[:2], *blocks.shape[:2])
    whole = cross.reshape(shape).copy()
    whole[each, :, each] = blocks
    flat = (table.reshape(1, 1, -1) for table in (step, change))
    whole = update(whole.reshape(1, *cross.shape), *flat).reshape(shape)
    blocks, whole[each, :, each] = whole[each, :, each], 0.0
    return blocks, whole.reshape(cross.shape)


def damped_bfgs(estimate: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Powell's update, for a cost of whose curvature Gauss–Newton knows nothing.

    An estimate that is still zero begins as a multiple of the identity.
    """
    length, seen = _dot(step, step), _dot(step, change)
    moved, is_zero = length > 1e-16, ~estimate.any(axis=(1, 2), keepdims=True)
    estimate = estimate + moved * is_zero * np.abs(seen) / (length + ~moved) * np.eye(step.shape[2])
    expected = step @ estimate
    usable = moved & (_dot(step, expected) > 1e-12 * length)
    assumed = np.where(usable, _dot(step, expected), 1.0)
    weak = seen < KEPT * assumed
    share = np.where(weak, (1 - KEPT) * assumed / np.where(weak, assumed - seen, 1.0), 1.0)
    added = _outer(share * change + (1 - share) * expected) / np.maximum(seen, KEPT * assumed)
    return estimate + usable * (added - _outer(expected) / assumed)


def updated_curvature(estimate: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Apply a BFGS update that starts from zero, and shrinks an estimate that proves too stiff."""
    expected = step @ estimate
    length, assumed, seen = _dot(step, step), _dot(step, expected) + TINY, _dot(step, change)
    believed = seen > ALIGNED * np.sqrt(_dot(change, change) * length)
    removed = np.where(believed, 1.0, FADING) / (np.abs(assumed) + 1e-8 * length)
    shrinking = np.abs(seen) / np.maximum(np.abs(seen), np.abs(assumed) + TINY)
    added = believed / np.where(believed, seen, 1.0)
    return (estimate - removed * _outer(expected)) * shrinking + added * _outer(change)


def _dot(rows: np.ndarray, others: np.ndarray) -> np.ndarray:
    return (rows * others).sum(axis=2, keepdims=True)


def _outer(rows: np.ndarray) -> np.ndarray:
    return rows.transpose(0, 2, 1) * rows
