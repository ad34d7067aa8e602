"""One product of a table of designs."""

from collections.abc import Callable, Sequence
from typing import Any

import openmdao.api as om


class LookupComp(om.ExplicitComponent):
    """Inputs: `product`, a position, and the discrete `value_0`, `value_1`, … of its design.

    Outputs: `cost`, and `missing`, which is 1 if the table has no such feasible row and 0 else.
    """

    def __init__(
        self, look_up: Callable[[int, list[Any]], float | None], first: Sequence[Any]
    ) -> None:
        super().__init__()
        self._look_up, self._first = look_up, {f"value_{k}": value for k, value in enumerate(first)}

    def setup(self) -> None:
        self.add_input("product", 0.0, desc="The product's position in the table.")
        for name, value in self._first.items():
            self.add_discrete_input(name, value, desc="One column of a design.")
        self.add_output("cost", 0.0, desc="The row's cost.")
        self.add_output("missing", 0.0, desc="Whether the row is absent or infeasible.")

    def compute(
        self, inputs: Any, outputs: Any, discrete_inputs: Any, discrete_outputs: Any
    ) -> None:
        design = [discrete_inputs[name] for name in self._first]
        cost = self._look_up(round(inputs["product"][0].real), design)
        outputs["cost"], outputs["missing"] = cost or 0.0, cost is None
