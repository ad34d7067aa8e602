"""Plain OpenMDAO: each product has its own Problem, run by `run_model`."""

import numpy as np

from omfamily.drivers.evaluation.interfaces import Runner
from omfamily.drivers.evaluation.kernel import Kernel


class Separate(Runner):
    shortcut = "using a product's Problem again"

    def kernel(self, products: np.ndarray) -> Kernel:
        if products[0] not in self.kernels:
            self.kernels[products[0]] = kernel = Kernel(self.layout, self.variant)
            kernel.solve = kernel.probe.problem.run_model
        return self.kernels[products[0]]
