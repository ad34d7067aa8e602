"""Gather the products' design variables into one table that the commonality component compares."""

from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.model.coordinates import family_coordinates
from omfamily.model.layout import Layout


class DesignsComp(om.ExplicitComponent):
    """Inputs: each product's design variables. Output: `parts`, slots × variables, unit-free."""

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self._start, self._coordinates = layout.start, family_coordinates(layout)
        self._columns = layout.rules.columns
        self.links = layout.named_inputs(
            (i, *own) for i in range(layout.size) for own in layout.wiring(i).variables.items()
        )

    def setup(self) -> None:
        by_slot = np.zeros(self._columns.by_slot(self._start).shape)
        self.add_output("parts", by_slot, desc="Scaled design variables.")
        cells = self._columns.by_product(np.arange(by_slot.size).reshape(by_slot.shape))
        for name, (i, link) in self.links.items():
            port = link.port
            self.add_input(name, link.to_port(self._start[i]), units=port.units, desc=port.name)
            self.declare_partials("parts", name, rows=cells[i, link.columns], cols=link.entries)

    def _table(self, inputs: Any) -> np.ndarray:
        x = self._start.astype(inputs.asarray().dtype)
        for name, (i, link) in self.links.items():
            x[i, link.columns] = link.converted(inputs[name].ravel())
        return x

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["parts"] = self._columns.by_slot(self._coordinates.to_z(self._table(inputs)))

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        slopes = self._coordinates.slope(self._table(inputs))
        for name, (i, link) in self.links.items():
            partials["parts", name] = link.factor / slopes[i, link.columns]
