"""Keep predictions from making one equality into two that contradict each other.

Products that share every variable on which an equality depends have the same equation. Separate
predictions of it would differ a little, and no design could then satisfy both.
"""

import numpy as np

AGREEMENT = 5  # likely errors between two predictions of one value; those errors are rough


def reconcile(
    x: np.ndarray, depends: np.ndarray, values: np.ndarray, slopes: np.ndarray, errors: np.ndarray
) -> None:
    """For one response, give rows that agree in all it `depends` on the surest of their answers."""
    surest: dict[bytes, int] = {}
    arguments = np.where(depends, x, np.nan)
    for row in np.argsort(errors, kind="stable").tolist():
        other = surest.setdefault(arguments[row].tobytes(), row)
        apart = abs(values[row] - values[other])
        if other != row and apart <= AGREEMENT * (errors[row] + errors[other]):
            values[row], slopes[row] = values[other], slopes[other]
