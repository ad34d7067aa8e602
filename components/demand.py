"""A market's demand as an OpenMDAO component."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.spec.demand import Demand
from omfamily.spec.market import MarketInfo, has_text_levels


class DemandComp(om.ExplicitComponent):
    """The units that each product sells, by nested logit on a survey's part-worths.

    Options:
        market: the market, as `describe_market` gives it.
        count: the number of our products.
        names: for each surveyed attribute and "price", the name of its input.
        units: by attribute, those of its levels, if it has any.
    Inputs (an entry for each product):
        one for each of `names`. For an attribute with text levels it holds positions in those
            levels, and has no partials.
        offered: 1 for a product that is offered, 0 for one that is not. It has no partials.
    Outputs:
        sales: the units that each product sells; 0 for one that is not offered.
    """

    def __init__(
        self, market: MarketInfo, count: int, names: Mapping[str, str], **options: Any
    ) -> None:
        super().__init__(market=market, count=count, names=dict(names), **options)

    def initialize(self) -> None:
        declare = self.options.declare
        declare("market", types=dict, recordable=False, desc="The checked market.")
        declare("count", types=int, lower=1, desc="The number of our products.")
        declare("names", types=dict, desc="Each surveyed attribute's input.")
        declare("units", {}, types=dict, desc="Each surveyed attribute's units.")

    def setup(self) -> None:
        market, count = self.options["market"], self.options["count"]
        self._demand = Demand(market)
        self.add_input("offered", np.ones(count), desc="1 if the product is offered, or 0.")
        self.add_output("sales", np.zeros(count), desc="Units sold.")
        for attribute in market["levels"]:
            name, lowest = self.options["names"][attribute], self._demand.range_of(attribute)[0]
            units = self.options["units"].get(attribute)
            self.add_input(name, np.full(count, lowest), units=units, desc=attribute)
            if not has_text_levels(market, attribute):
                self.declare_partials("sales", name)

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["sales"] = self._demand.sales(*self._line(inputs))

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        for attribute, slopes in self._demand.sales_slopes(*self._line(inputs)).items():
            partials["sales", self.options["names"][attribute]] = slopes

    def _line(self, inputs: Any) -> tuple[dict[str, np.ndarray], np.ndarray]:
        market, values = self.options["market"], {}
        for attribute in market["levels"]:
            own = inputs[self.options["names"][attribute]]
            values[attribute] = own.real.round() if has_text_levels(market, attribute) else own
        return values, inputs["offered"].real > 0.5
