"""One instance of the model for all the products of a variant."""

import numpy as np

from omfamily.drivers.evaluation.interfaces import Runner
from omfamily.drivers.evaluation.kernel import Kernel


class Shared(Runner):
    shortcut = "using one instance of the model for several products"

    def kernel(self, products: np.ndarray) -> Kernel:
        if 1 not in self.kernels:
            spare = self.layout.wirings[self.variant].spare
            self.kernels[1] = Kernel(self.layout, self.variant, 1, spare.pop() if spare else None)
        return self.kernels[1]
