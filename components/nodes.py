"""What the built-in products' components have in common: one value of everything per node."""

from collections.abc import Mapping
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import openmdao.api as om


class Quantity(NamedTuple):
    """A variable of a product. `role` becomes its tag."""

    role: Literal["design", "parameter", "link", "attribute", "constraint"]
    units: str | None
    desc: str
    default: float = 1.0


class NodeComponent(om.ExplicitComponent):
    """A component that evaluates `num_nodes` independent products, so its partials are diagonal.

    Every variable is described once, in the product's `quantities`. Components that read the
    same input therefore agree on its units and default.
    """

    quantities: ClassVar[Mapping[str, Quantity]]

    def initialize(self) -> None:
        self.options.declare(
            "num_nodes", default=1, types=int, lower=1, desc="Products evaluated in one call."
        )

    def add_outputs(self, **slopes: Mapping[str, float | None]) -> None:
        """Add outputs, each with the inputs it reads and its partials: None where they vary."""
        nodes = self.options["num_nodes"]
        inputs = dict.fromkeys(name for by_input in slopes.values() for name in by_input)
        for add, names in (self.add_input, inputs), (self.add_output, slopes):
            for name in names:
                role, units, desc, default = self.quantities[name]
                add(name, np.full(nodes, default), units=units, desc=desc, tags=role)
        for output, by_input in slopes.items():
            for name, slope in by_input.items():
                self.declare_partials(output, name, diagonal=True, val=slope)


def varying(*inputs: str, **constant: float) -> dict[str, float | None]:
    """List an output's partials: those that `compute_partials` sets, then the constant ones."""
    return {**dict.fromkeys(inputs), **constant}
