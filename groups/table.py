"""A table of simulated designs in the place of a model."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.components.lookup import LookupComp
from omfamily.model.layout import Layout
from omfamily.model.stock import TableOfDesigns

PRODUCT = "table product"
MISSING = "a feasible row"


@dataclass(frozen=True, eq=False, repr=False)
class DesignTable(TableOfDesigns):
    """The feasible rows, in the order of their products. Calling it gives a Group.

    choices: each column's distinct values, by heading. codes: rows × columns, positions in those.
    """

    choices: dict[str, tuple[Any, ...]]
    product: np.ndarray
    codes: np.ndarray
    cost: np.ndarray
    cost_heading: str
    source: str

    def __call__(self) -> om.Group:
        group = om.Group()
        names = [(f"value_{k}", heading) for k, heading in enumerate(self.choices)]
        names += [("product", PRODUCT), ("cost", self.cost_heading), ("missing", MISSING)]
        first = [values[0] for values in self.choices.values()]
        group.add_subsystem("table", LookupComp(self.look_up, first), promotes=names)
        return group

    @cached_property
    def _positions(self) -> list[dict[Any, int]]:
        return [{value: k for k, value in enumerate(values)} for values in self.choices.values()]

    def look_up(self, product: int, design: list[Any]) -> float | None:
        """Return the least cost among the product's rows with this design."""
        own = slice(*np.searchsorted(self.product, [product, product + 1]))
        codes = [known.get(value, -1) for known, value in zip(self._positions, design, strict=True)]
        costs = self.cost[own][(self.codes[own] == codes).all(axis=1)]
        return float(costs.min()) if len(costs) else None

    def rows(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        """Return all rows as a design table and a response table."""
        columns = [list(self.choices).index(name) for name in layout.variable_names]
        values = np.zeros((len(self.cost), len(layout.response_names)))
        values[:, layout.response_names.index(self.cost_heading)] = self.cost
        return self.codes[:, columns].astype(float), values

    @property
    def description(self) -> dict[str, Any]:
        """What a run records, so that resuming notices another table."""
        digest = hashlib.sha256(repr(self.choices).encode())
        for table in (self.product, self.codes, self.cost):
            digest.update(np.ascontiguousarray(table, dtype="<f8").data)
        return {"rows": len(self.cost), "digest": digest.hexdigest()[:16]}
