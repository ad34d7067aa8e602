"""A product's attributes from those in each of its operating conditions."""

from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.layout import Link


class AttributesComp(om.ExplicitComponent):
    """Inputs: each attribute in each condition. Outputs: their weighted means, and what a target
    with a `condition` is about: the value in that one, or the worst.

    links: for each input, the position of its condition and what it reads there.
    """

    def __init__(self, layout: ConditionsLayout, product: int) -> None:
        super().__init__()
        self._combination, self._product = layout.combination, product
        self._attributes, points = layout.wiring(product).attributes, layout.points_of(product)
        self._shape = len(points), layout.operating.num_attributes
        self.links: dict[str, tuple[int, Link]] = {
            f"{layout.instances[row]}:{self._attributes[name].port.name}": (k, link)
            for k, row in enumerate(points)
            for name, link in layout.operating.wiring(row).attributes.items()
        }

    def setup(self) -> None:
        for name, (_, link) in self.links.items():
            self.add_input(name, np.ones(link.port.value.shape), units=link.port.units)
        for name, own in self._attributes.items():
            self.add_output(own.port.name, units=own.units, desc=name)
            for read, (_, link) in self._read_by(own).items():
                self.declare_partials(own.port.name, read, rows=[0], cols=link.entries)

    def _read_by(self, attribute: Link) -> dict[str, tuple[int, Link]]:
        source = self._combination.origin[attribute.columns[0]]
        return {name: own for name, own in self.links.items() if own[1].columns[0] == source}

    def _table(self, inputs: Any) -> np.ndarray:
        values = np.zeros(self._shape, dtype=inputs.asarray().dtype)
        for name, (k, link) in self.links.items():
            values[k, link.columns] = link.converted(inputs[name].flat[link.entries])
        return values

    def compute(self, inputs: Any, outputs: Any) -> None:
        values = self._table(inputs)
        for own in self._attributes.values():
            weights = self._combination.weights(self._product, own.columns[0], values)
            outputs[own.port.name] = weights @ values[:, self._combination.origin[own.columns[0]]]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        values = self._table(inputs)
        for own in self._attributes.values():
            weights = self._combination.weights(self._product, own.columns[0], values)
            for name, (k, link) in self._read_by(own).items():
                partials[own.port.name, name] = weights[k] * link.factor
