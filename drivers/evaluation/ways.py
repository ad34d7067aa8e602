"""The ways of evaluating. A shortcut is used until plain OpenMDAO belies it."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from omfamily.drivers.evaluation.chain import Chain
from omfamily.drivers.evaluation.slopes import Seeded, Slopes, Totals

SLOPES: tuple[type[Slopes], ...] = (Chain, Seeded)  # the shortcuts past Totals, the fastest first
AGREEMENT = 1e-9  # relative; sums in another order and converged solvers differ by less
ROUNDING = 1e-13  # a change that is none, in a response of no size
NOISE_MARGIN = 8  # standard deviations, whose estimate from nine runs is rough


class Reuse(IntEnum):
    """What one instance of the model serves. Each is faster than the last, and assumes more."""

    RUN = 0  # the last resort, for a model that remembers an earlier design
    PRODUCT = 1  # plain OpenMDAO
    VARIANT = 2
    BATCH = 3


IN_WORDS = {
    Reuse.PRODUCT: "using a product's Problem again",
    Reuse.VARIANT: "using one instance of the model for several products",
    Reuse.BATCH: "running several products as the nodes of one Group",
}


@dataclass(frozen=True)
class Strategy:
    """How one variant is evaluated, and what is known of its responses. The default is plain.

    slopes: None if the model's own derivatives are of no use, so that differences are taken.
    approximated: whether OpenMDAO runs the model about once a variable to find them.
    exacting: whether solvers are run beyond their own tolerances.
    patient: whether a solver that has used its iterations may go on.
    sizes, noise: each response's typical size, and its noise as a fraction of that.
    """

    reuse: Reuse = Reuse.PRODUCT
    slopes: type[Slopes] | None = Totals
    approximated: bool = False
    exacting: bool = False
    patient: bool = True
    sizes: np.ndarray | float = 1.0
    noise: np.ndarray | float = 0.0

    def agrees(self, found: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """Say for each entry of two response tables whether they are the same, but for rounding."""
        return np.abs(found - expected) <= self.allowed(expected)

    def allowed(self, expected: np.ndarray) -> np.ndarray:
        """Return the differences from these responses that rounding and noise explain."""
        size = np.abs(expected)
        # A response may be enormous at the start, and small where it matters.
        allowed = AGREEMENT * (size + np.minimum(self.sizes, 100.0))
        allowed += 100 * ROUNDING * (self.sizes == 0)  # such as a hinge, at its kink
        allowed += NOISE_MARGIN * self.noise * np.maximum(size, self.sizes)
        return allowed

    @property
    def has_shortcuts(self) -> bool:
        return self.reuse > Reuse.PRODUCT

    def plainer(self) -> "Strategy":
        """Give each product its own Problem or, if it has one, each run."""
        reuse = Reuse.PRODUCT if self.has_shortcuts else Reuse.RUN
        return replace(self, reuse=reuse, slopes=self.slopes and Totals)
