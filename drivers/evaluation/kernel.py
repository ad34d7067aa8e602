"""One instance of a variant's model, run for a fixed number of products a call."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from openmdao.core.component import Component
from openmdao.core.indepvarcomp import IndepVarComp

from omfamily._openmdao import approximation_methods, flat_indices, variable_metadata
from omfamily.model.building import build, without_remarks
from omfamily.model.convergence import Convergence, Shortfall
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import ProductProblem


class Kernel:
    """Runs the user's own components. With `nodes` above one, each node is a product.

    runs: how often it has run the model, for OpenMDAO's approximated derivatives too.
    """

    def __init__(
        self, layout: Layout, variant: int, nodes: int = 1, probe: ProductProblem | None = None
    ) -> None:
        wiring = layout.wirings[variant]
        self.probe = probe or ProductProblem(
            build(layout.family.model.group, wiring.options, nodes)
        )
        self.model, self.nodes, self.runs = self.probe.model, nodes, 0
        self.solve: Callable[[], None] = self.model.run_solve_nonlinear
        self.values = self.probe.outputs.asarray()
        self.initial = self.values.copy()
        self.sizes = self.node_sizes = {
            name: meta["size"]
            for kind in ("input", "output")
            for name, meta in variable_metadata(self.model, kind).items()
        }
        designed = list(wiring.variables.values())
        given = [*wiring.guesses.values(), *wiring.parameters.values()]
        moving = layout.differentiable[layout.wiring_of == variant].any(axis=0)
        self.variables, self.parameters = Route(self, designed), Route(self, given)
        self.free = Route(self, designed, moving)
        self.responses = Route(self, wiring.responses)
        self.convergence = Convergence(self.model)
        self.hurried: Shortfall | None = None  # a solver that needed more iterations than it has
        systems = self.model.system_iter(include_self=True)
        self.approximating = [system for system in systems if approximation_methods(system)]
        self.slopes: dict[Any, Any] = {}  # what each way of differentiating has prepared
        self._calls = Counter[str]()
        self.runs_a_jacobian = 0
        for system in self._standing_for_the_model():
            for method in ("run_apply_nonlinear", "run_solve_nonlinear"):
                setattr(system, method, _counted(getattr(system, method), self._calls, system))

    def _standing_for_the_model(self) -> list[Any]:
        """Leave out complex steps through a small part of it, which are cheap arithmetic."""
        parts = [
            p for p in self.model.system_iter(typ=Component) if not isinstance(p, IndepVarComp)
        ]
        inside = [p for s in self.approximating for p in s.system_iter(True, typ=Component)]
        is_most = 2 * len(inside) >= len(parts)
        return [s for s in self.approximating if is_most or "fd" in approximation_methods(s)]

    def run(self, x: np.ndarray, parameters: np.ndarray, patient: bool = True) -> np.ndarray:
        """Return the responses that this variant has, one row a node."""
        # Solvers start from the same state each time, so no result depends on the call before.
        self.values[:] = self.initial
        for route, table in ((self.parameters, parameters), (self.variables, x)):
            self.values[route.at] = table[:, route.columns] / route.factor - route.offset
            for link in route.discrete:
                self.probe.problem.set_val(link.port.name, link.setting(table[0]))
        self._solve()
        self.hurried = self.convergence.settle(self._solve, patient)
        return (self.values[self.responses.at] + self.responses.offset) * self.responses.factor

    def _solve(self) -> None:
        self.runs += 1
        with without_remarks() if self.runs == 1 else nullcontext():
            self.solve()

    @contextmanager
    def counting_approximations(self) -> Iterator[None]:
        """Count as runs of the model those of the system that OpenMDAO runs most often."""
        self._calls.clear()
        try:
            yield
        finally:
            self.runs_a_jacobian = max(self._calls.values(), default=0)
            self.runs += self.runs_a_jacobian


def _counted(method: Callable[[], None], calls: Counter[str], system: Any) -> Callable[[], None]:
    def call() -> None:
        calls[system.pathname] += 1
        method()

    return call


class Route:
    """Where a table's columns lie in the Group's output vector, for each node."""

    def __init__(self, kernel: Kernel, links: list[Link], wanted: np.ndarray | None = None) -> None:
        self.discrete = [link for link in links if link.port.discrete]
        cells = [
            (link, int(entry), column)
            for link in links
            for entry, column in zip(link.entries, link.columns, strict=True)
            if not link.port.discrete and (wanted is None or wanted[column])
        ]
        self.ports = {link.port.source: link.port for link, _, _ in cells}
        # A value that all nodes have in common appears once; `resize` repeats it.
        places = {
            name: np.resize(flat_indices(kernel.probe.outputs, name), (kernel.nodes, p.value.size))
            for name, p in self.ports.items()
        }
        self.entries = [(link.port.source, entry) for link, entry, _ in cells]
        at = np.array([places[source][:, entry] for source, entry in self.entries], dtype=int)
        self.at = at.reshape(len(cells), kernel.nodes).T
        self.columns = np.array([column for _, _, column in cells], dtype=int)
        self.factor = np.array([link.factor for link, _, _ in cells])
        self.offset = np.array([link.offset for link, _, _ in cells])
