"""A secant estimate, for each product, of the Lagrangian's curvature that Gauss–Newton omits."""

import os
import numpy as np

from omfamily.drivers.space import Linearisation, Space

SECANT = int(os.environ.get("SECANT", 1))


def updated_curvature(
    space: Space,
    secant: np.ndarray,
    old: Linearisation,
    new: Linearisation,
    multipliers: np.ndarray,
) -> np.ndarray:
    if not SECANT:
        return secant
    step = (new.z - old.z)[:, :, None]
    misses = space.misses(new.products, new.residuals)
    change = misses[:, None, :] @ (new.residual_slopes - old.residual_slopes)
    change += multipliers[:, None, :] @ (new.row_slopes - old.row_slopes)
    change = change.transpose(0, 2, 1)
    if SECANT == 1:
        pushed = secant @ step
        length = (step * step).sum(axis=1, keepdims=True) + 1e-300
        have = (step * pushed).sum(axis=1, keepdims=True)
        seen = (step * change).sum(axis=1, keepdims=True)
        size = np.sqrt((change * change).sum(axis=1, keepdims=True) * length)
        ok = seen > 0.1 * size
        secant = secant - pushed * pushed.transpose(0, 2, 1) / (
            have + 1e-300 + 1e-8 * length
        ) * np.where(ok, 1, 0.8)
        return secant + ok * change * change.transpose(0, 2, 1) / np.where(ok, seen, 1)
    error = change - secant @ step
    along = (error * step).sum(axis=1, keepdims=True)
    length = (step * step).sum(axis=1, keepdims=True) + 1e-300
    if SECANT == 2:
        safe = along**2 > 1e-4 * length * (error * error).sum(axis=1, keepdims=True) + 1e-300
        return secant + safe * error * error.transpose(0, 2, 1) / np.where(safe, along, 1.0)
    cross = error * step.transpose(0, 2, 1)
    return (
        secant
        + (cross + cross.transpose(0, 2, 1) - along / length * step * step.transpose(0, 2, 1))
        / length
    )


def convex_part(secant: np.ndarray) -> np.ndarray:
    if SECANT <= 1:
        return secant
    values, vectors = np.linalg.eigh(secant)
    return (vectors * np.maximum(values, 0)[:, None, :]) @ vectors.transpose(0, 2, 1)
