"""The two halves of a way of evaluating: which instance runs a product, and how it is derived."""

from abc import ABC, abstractmethod

import numpy as np

from omfamily.drivers.evaluation.kernel import Kernel
from omfamily.model.building import without_remarks
from omfamily.model.layout import Layout


class UnsuitableError(Exception):
    """This way cannot serve this model. That is no fault of the model."""


class Runner(ABC):
    """Keeps the instances of one variant's model."""

    shortcut = ""  # in the user's words

    def __init__(self, layout: Layout, variant: int) -> None:
        self.layout, self.variant = layout, variant
        self.kernels: dict[int, Kernel] = {}

    def batch_size(self, waiting: int) -> int:
        return 1

    @abstractmethod
    def kernel(self, products: np.ndarray) -> Kernel:
        """Return the instance that is to run these products in one call."""

    def discard(self, kernel: Kernel) -> None:
        self.kernels = {key: kept for key, kept in self.kernels.items() if kept is not kernel}


class Slopes(ABC):
    """Finds a kernel's derivatives from those that its model provides."""

    shortcut = ""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self._is_new = kernel, True

    def __call__(self) -> np.ndarray:
        """Return nodes × responses × free variables at the last run, in the tables' units."""
        kernel = self.kernel
        with kernel.counting_approximations():
            if self._is_new:
                with without_remarks():
                    totals, self._is_new = self.totals(), False
            else:
                totals = self.totals()
        return totals * (kernel.responses.factor[:, None] / kernel.free.factor)

    @abstractmethod
    def totals(self) -> np.ndarray:
        """Return them in the model's units."""
