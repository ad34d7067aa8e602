"""A product line's profit as an OpenMDAO component."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import openmdao.api as om

from omfamily.spec.money import NEXT_TO_NONE, cost_left


class ProfitComp(om.ExplicitComponent):
    """Profit = Σ sales × (price − unit cost) − fixed cost.

    Inputs (an entry for each product, but for `fixed_cost`):
        sales, price, unit_cost: the last before any economies of scale.
        fixed_cost: the tooling and launch costs of the line.
        part_cost_k: for the k-th of `learning`, that part's share of the unit cost.
        part_users_k: products × products, how many of a row's part each column has.
    Output: profit.
    """

    def __init__(
        self, count: int, learning: Sequence[Mapping[str, Any]], units: str | None = None
    ) -> None:
        """`units` are those of the costs, which are taken to be the study's currency."""
        super().__init__()
        self._count, self._learning, self._units = count, learning, units

    def setup(self) -> None:
        vectors = ["sales", "price", "unit_cost"]
        for k in range(len(self._learning)):
            vectors.append(f"part_cost_{k}")
            self.add_input(f"part_users_{k}", np.eye(self._count))
        for name in vectors:
            self.add_input(
                name, np.ones(self._count), units=self._units if "cost" in name else None
            )
        self.add_input("fixed_cost", 0.0)
        self.add_output("profit", desc="In the study's currency.")
        self.declare_partials("profit", vectors)
        self.declare_partials("profit", "fixed_cost", val=-1.0)

    def _margins(self, inputs: Any) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return what one unit of each product earns, and the share that each part saves."""
        margins, saved = inputs["price"] - inputs["unit_cost"], []
        for k, learning in enumerate(self._learning):
            users = inputs[f"part_users_{k}"]
            left = cost_left(learning, users @ inputs["sales"])
            saved.append((1 - left) * users.real.any(axis=1))
            margins = margins + saved[k] * inputs[f"part_cost_{k}"]
        return margins, saved

    def compute(self, inputs: Any, outputs: Any) -> None:
        outputs["profit"] = inputs["sales"] @ self._margins(inputs)[0] - inputs["fixed_cost"]

    def compute_partials(self, inputs: Any, partials: Any) -> None:
        sales, (gains, saved) = inputs["sales"], self._margins(inputs)
        for k, learning in enumerate(self._learning):
            users, spent = (
                inputs[f"part_users_{k}"],
                sales * inputs[f"part_cost_{k}"] * (1 - saved[k]),
            )
            gains = (
                gains - np.log2(learning["rate"]) * (spent / (users @ sales + NEXT_TO_NONE)) @ users
            )
            partials["profit", f"part_cost_{k}"] = sales * saved[k]
        partials["profit", "sales"] = gains
        partials["profit", "price"] = sales
        partials["profit", "unit_cost"] = -sales
