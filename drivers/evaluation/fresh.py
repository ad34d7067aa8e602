"""A new Problem for every run: the last resort, for a model that remembers an earlier design."""

import numpy as np

from omfamily.drivers.evaluation.kernel import Kernel
from omfamily.drivers.evaluation.separate import Separate


class Fresh(Separate):
    def kernel(self, products: np.ndarray) -> Kernel:
        self.kernels.clear()
        return super().kernel(products)
