"""A family of scales as general solvers want it.

Designs are arrays [..., product, variable]. A digital scale's dial is carried along and ignored.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import openmdao.api as om
from traces import Designs

from omfamily import Family, ScaleGroup
from omfamily.cases.scale import MODEL
from omfamily.components.scale.quantities import QUANTITIES, ScaleComponent
from omfamily.drivers.preflight import describe

NAMES = list(MODEL.variables)
START, LOWER, UPPER = np.array([(v.start, v.lower, v.upper) for v in MODEL.variables.values()]).T
COLUMNS = {
    component: [NAMES.index(name) for name in MODEL.components[component]]
    for component in MODEL.counted or ()
}
_PARAMETERS = {name: q.default for name, q in QUANTITIES.items() if q.role == "parameter"}


class Scale:
    """One variant, evaluated by the real components on arrays or on CasADi's symbols."""

    def __init__(self, analog: bool) -> None:
        problem = om.Problem(ScaleGroup(analog=analog), reports=False)
        problem.setup()
        problem.final_setup()
        self._parts = list(problem.model.system_iter(typ=ScaleComponent))
        outputs = self.evaluate(START)
        self.margins = [name for name in outputs if name.endswith("_margin")]
        self.inputs = [name for name in NAMES if analog or name != "dial_diameter"]

    def evaluate(self, variables: Any) -> dict[str, Any]:
        """Return every quantity by name, given the variables in the order of NAMES."""
        values = _PARAMETERS | {name: variables[i] for i, name in enumerate(NAMES)}
        for part in self._parts:
            part.compute(values, values)
        return values


class ScaleFamily:
    """A study of scales that has only exact targets, and the default model."""

    def __init__(self, family: Family) -> None:
        study = describe(family)
        products = study["products"]
        own = [p.parameters or p.variables or p.constraints for p in family.products]
        kinds = {(t["kind"], t["weight"]) for p in products for t in p["targets"].values()}
        plain = not (any(own) or family.rules or family.counted) and kinds == {("equals", 1)}
        if family.model != MODEL or not plain:
            raise ValueError("the peers take only default scales with exact, unweighted targets")
        variants = {analog: Scale(analog) for analog in (True, False)}
        self.names = [product["name"] for product in products]
        self.scales = [variants[product["options"]["analog"]] for product in products]
        self.targets = [{a: t["value"] for a, t in p["targets"].items()} for p in products]
        self.max_shared = study["max_shared"]
        self.size = len(products)

    def mean_square(self, outputs: Sequence[Any]) -> Any:
        """Return the square of the loss, given each product's outputs by name."""
        squares = [
            (values[name] / target - 1) ** 2
            for values, targets in zip(outputs, self.targets, strict=True)
            for name, target in targets.items()
        ]
        return sum(squares) / len(squares)

    def named(self, designs: np.ndarray) -> Designs:
        """Return each product's variables by name."""
        return {
            name: {n: x for n, x in zip(NAMES, design.tolist(), strict=True) if n in scale.inputs}
            for name, scale, design in zip(self.names, self.scales, designs, strict=True)
        }
