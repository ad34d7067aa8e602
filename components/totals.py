"""The sums and means of the products' attributes over all units made."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.spec.description import TotalInfo
from omfamily.spec.money import unit_weights


class TotalsComp(om.ExplicitComponent):
    """Inputs: `quantity`, and a vector over the products for each attribute. Outputs: the totals.

    totals: by the name of the output. inputs: by attribute, the name of its input.
    """

    def __init__(
        self, totals: Mapping[str, TotalInfo], inputs: Mapping[str, str], count: int
    ) -> None:
        super().__init__()
        self._totals, self._count = totals, count
        self.links = {own["of"]: inputs[own["of"]] for own in totals.values()}

    def setup(self) -> None:
        self.add_input("quantity", np.ones(self._count), desc="The units made of each product.")
        units = {own["of"]: own["units"] for own in self._totals.values()}
        for attribute, name in self.links.items():
            self.add_input(name, np.ones(self._count), units=units[attribute], desc=attribute)
        for name, own in self._totals.items():
            self.add_output(name, units=own["units"], desc=f"The {own['kind']} of {own['of']}.")
            self.declare_partials(name, ["quantity", self.links[own["of"]]])

    def compute(self, inputs: Any, outputs: Any) -> None:
        for name, own in self._totals.items():
            weights = unit_weights(own["kind"], inputs["quantity"])
            outputs[name] = weights @ inputs[self.links[own["of"]]]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        made = inputs["quantity"]
        for name, own in self._totals.items():
            weights, values = unit_weights(own["kind"], made), inputs[self.links[own["of"]]]
            partials[name, self.links[own["of"]]] = weights
            is_mean = own["kind"] == "mean"
            partials[name, "quantity"] = (
                (values - weights @ values) / made.sum() if is_mean else values
            )
