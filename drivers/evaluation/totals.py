"""Plain OpenMDAO's derivatives: `compute_totals`."""

import numpy as np

from omfamily.drivers.evaluation.interfaces import Slopes, UnsuitableError
from omfamily.drivers.evaluation.kernel import Route
from omfamily.model.building import without_remarks


class Totals(Slopes):
    def totals(self) -> np.ndarray:
        kernel = self.kernel
        if kernel.nodes > 1:
            raise UnsuitableError
        routes = kernel.responses, kernel.free
        of, wrt = ([port.name for port in route.ports.values()] for route in routes)
        with without_remarks():
            totals = kernel.probe.problem.compute_totals(of, wrt, return_format="array")
        return totals[np.ix_(*map(_positions, routes))][None]


def _positions(route: Route) -> np.ndarray:
    """Return where a route's entries lie when its ports stand end to end."""
    starts = np.cumsum([0, *(port.value.size for port in route.ports.values())])
    start_of = dict(zip(route.ports, starts, strict=False))
    return np.array([start_of[source] + entry for source, entry in route.entries], dtype=int)
