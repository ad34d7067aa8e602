"""Pythagoras that stays finite and differentiable where the triangle does not close.

These use `fmax` and `fmin` in place of branches, so complex steps and symbols pass through them.
"""

from typing import Any

import numpy as np

# A leg is exact down to this length in inches. Feasible scales have legs of an inch or more.
KNEE = 0.25
# Lost to rounding at any real length, yet it gives a hypotenuse a slope at zero.
_TINY = 1e-20


def hypotenuse(a: Any, b: Any) -> Any:
    """Return sqrt(a² + b²)."""
    return np.sqrt(a * a + b * b + _TINY)


def leg(longest: Any, other: Any) -> Any:
    """Return sqrt(longest² - other²), continued below KNEE by its own half-turn about the knee.

    The continuation keeps falling as the triangle opens, so its slope leads back to closed ones.
    """
    square = longest * longest - other * other
    below = KNEE - np.sqrt(2 * KNEE**2 - np.fmin(square, KNEE**2))
    return np.sqrt(np.fmax(square, KNEE**2)) + below


def leg_rate(length: Any) -> Any:
    """Return k for a leg of this length, where d(leg) = k (longest d(longest) - other d(other))."""
    return 1 / np.fmax(length, 2 * KNEE - length)
