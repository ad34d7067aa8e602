"""Values and Jacobians of one variant's Group, for a fixed number of products a call."""

import warnings
from typing import Any

import numpy as np

from omfamily._openmdao import flat_indices, variable_metadata
from omfamily.drivers.evaluation.chain import Chain
from omfamily.model.layout import Link, Wiring
from omfamily.model.product_problem import ProductProblem, build_group


class Kernel:
    """Runs the user's own components. With `nodes` above one, each node is a product."""

    def __init__(
        self, factory: Any, wiring: Wiring, nodes: int, single: "Kernel | None", chained: bool
    ) -> None:
        if nodes == 1 and wiring.spare:
            self.probe = wiring.spare.pop()
        else:
            self.probe = ProductProblem(
                build_group(factory, wiring.options, nodes), bare=chained and nodes > 1
            )
        self.model, self.nodes = self.probe.model, nodes
        self.values = self.probe.outputs.asarray()
        self.initial = self.values.copy()
        self.sizes = {
            name: meta["size"]
            for kind in ("input", "output")
            for name, meta in variable_metadata(self.model, kind).items()
        }
        self.node_sizes = {self.probe.own(n): size for n, size in (single or self).sizes.items()}
        self.variables = _Route(self, list(wiring.variables.values()))
        self.parameters = _Route(self, list(wiring.parameters.values()))
        self.responses = _Route(self, wiring.responses)
        self.conversion = self.responses.factor[:, None] / self.variables.factor
        self._chain: Chain | None = None
        self._linearised = False

    def run(self, x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """Return the responses that this variant has, one row a node."""
        # Solvers start from the same state each time, so no result depends on the call before.
        self.values[:] = self.initial
        for route, table in ((self.variables, x), (self.parameters, parameters)):
            self.values[route.at] = table[:, route.columns] / route.factor - route.offset
        self.model.run_solve_nonlinear()
        return (self.values[self.responses.at] + self.responses.offset) * self.responses.factor

    def jacobians(self, chained: bool) -> np.ndarray:
        """Return d(responses)/d(variables) at the last run, as nodes × responses × variables."""
        if self._linearised:
            self.model.run_linearize()
        else:
            with warnings.catch_warnings():  # each new ExecComp says whether colouring paid
                warnings.filterwarnings("ignore", ".*Coloring was deactivated")
                self.model.run_linearize()
            self._linearised = True
        if not chained:
            return self._by_linear_solves() * self.conversion
        if self._chain is None:
            self._chain = Chain(self.model, self.nodes, self.sizes, self.node_sizes)
            self._chain.select(self.responses.entries, self.variables.entries)
        return self._chain.totals() * self.conversion

    def _by_linear_solves(self) -> np.ndarray:
        """Seed all nodes at once, for each variable or each response, whichever are fewer."""
        _, outputs, residuals = self.model.get_linear_vectors()
        forward = len(self.variables.columns) <= len(self.responses.columns)
        ends = [(residuals.asarray(), self.variables.at), (outputs.asarray(), self.responses.at)]
        (seeds, seed_at), (results, result_at) = ends if forward else ends[::-1]
        solved = []
        for entry in seed_at.T:
            for vector in self.model.get_linear_vectors():
                vector.set_val(0.0)
            seeds[entry] = -1.0
            self.model.run_solve_linear("fwd" if forward else "rev")
            solved.append(results[result_at])
        shape = len(solved), self.nodes, result_at.shape[1]
        return np.reshape(solved, shape).transpose((1, 2, 0) if forward else (1, 0, 2))


class _Route:
    """Where a table's columns lie in the Group's output vector, for each node."""

    def __init__(self, kernel: Kernel, links: list[Link]) -> None:
        at = [np.zeros((kernel.nodes, 0), dtype=int)]
        for link in links:
            indices = flat_indices(kernel.probe.outputs, kernel.probe.own(link.port.source))
            # A value that all nodes have in common appears once; `resize` repeats it.
            at.append(np.resize(indices, (kernel.nodes, link.port.value.size))[:, link.entries])
        self.at = np.hstack(at)
        self.entries = [
            (kernel.probe.own(link.port.source), int(k)) for link in links for k in link.entries
        ]
        self.columns = np.array([c for link in links for c in link.columns], dtype=int)
        self.factor = np.array([link.factor for link in links for _ in link.columns])
        self.offset = np.array([link.offset for link in links for _ in link.columns])
