"""The whole curvature of a linear objective's Lagrangian, of which Gauss–Newton knows nothing."""

import numpy as np

from omfamily.drivers.sqp.scaled_problem import Linearisation, Space

KEPT = 0.2  # Powell's: the least share of the curvature along a step that an update leaves


def damped_bfgs(
    space: Space,
    secant: np.ndarray,
    old: Linearisation,
    new: Linearisation,
    multipliers: np.ndarray,
) -> np.ndarray:
    """Update each product's matrix. One that is still zero begins as a multiple of the identity."""
    pull = space.objective.pull(new.products, new.residuals)[:, None]
    prices = (multipliers * (old.applies & new.applies))[:, None]
    change = pull @ (new.residual_slopes - old.residual_slopes)
    change = (change + prices @ (new.row_slopes - old.row_slopes))[:, 0]
    step = new.z - old.z
    length, seen = (step * step).sum(axis=1), (step * change).sum(axis=1)
    moved = length > 1e-16
    first = np.where(moved & ~secant.any(axis=(1, 2)), np.abs(seen) / (length + ~moved), 0.0)
    secant = secant + first[:, None, None] * np.eye(space.width)
    expected = (secant @ step[:, :, None])[:, :, 0]
    assumed = (step * expected).sum(axis=1)
    usable = moved & (assumed > 1e-12 * length)
    assumed = np.where(usable, assumed, 1.0)
    weak = seen < KEPT * assumed
    share = np.where(weak, (1 - KEPT) * assumed / np.where(weak, assumed - seen, 1.0), 1.0)
    change = share[:, None] * change + (1 - share[:, None]) * expected
    seen = np.maximum(seen, KEPT * assumed)
    for vector, divisor in ((change, seen), (expected, -assumed)):
        secant = (
            secant + (usable / divisor)[:, None, None] * vector[:, :, None] * vector[:, None, :]
        )
    return secant
