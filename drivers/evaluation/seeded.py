"""Derivatives by the model's linear solvers, seeded for all nodes at once."""

import numpy as np

from omfamily._openmdao import approximates_totals
from omfamily.drivers.evaluation.interfaces import Slopes, UnsuitableError


class Seeded(Slopes):
    shortcut = "calling the linear solvers directly"

    def totals(self) -> np.ndarray:
        """Solve once for each variable or for each response, whichever are fewer."""
        kernel, model = self.kernel, self.kernel.model
        if approximates_totals(model):
            raise UnsuitableError
        model.run_linearize()
        _, outputs, residuals = model.get_linear_vectors()
        forward = len(kernel.free.columns) <= len(kernel.responses.columns)
        ends = [(residuals.asarray(), kernel.free.at), (outputs.asarray(), kernel.responses.at)]
        (seeds, seed_at), (results, result_at) = ends if forward else ends[::-1]
        solved = []
        for entry in seed_at.T:
            for vector in model.get_linear_vectors():
                vector.set_val(0.0)
            seeds[entry] = -1.0
            model.run_solve_linear("fwd" if forward else "rev")
            solved.append(results[result_at])
        shape = len(solved), kernel.nodes, result_at.shape[1]
        return np.reshape(solved, shape).transpose((1, 2, 0) if forward else (1, 0, 2))
