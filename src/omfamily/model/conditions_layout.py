"""A family with conditions as the solvers see it: each product is one ordinary product."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from omfamily.model.combination import Combination
from omfamily.model.layout import Layout
from omfamily.spec.conditions import flattened, in_condition


@dataclass(frozen=True, kw_only=True)
class ConditionsLayout(Layout):
    """Its wirings name the variables of each product's `ConditionsGroup`.

    Variables: the design; each setting, once a condition; and a bound for each worst target.
    Attributes: the weighted means; and then what targets with a `condition` are about.
    Constraints: the true worst values, with no limits; each constraint, once a condition; and the
    worst targets' bounds. A product lacks the columns of conditions that it does not have.

    points: the layout of the operating points. conditions: the name of each one's condition.
    instances: the name of each one's Group within its product's.
    """

    points: Layout
    conditions: list[str | None]
    instances: list[str]
    combination: Combination

    @property
    def operating(self) -> Layout:
        return self.points

    def points_of(self, product: int) -> range:
        return self.combination.rows_of(product)

    def instance_path(self, row: int) -> str:
        return f"{super().instance_path(row)}.{self.instances[row]}"

    def designs(self, x: np.ndarray) -> dict[str, dict[str, Any]]:
        """A setting is a mapping by condition."""
        return {
            product["name"]: {
                name: {c: flat[in_condition(name, c)] for c in product["conditions"]}
                if "per_condition" in own
                else flat[name]
                for name, own in product["variables"].items()
            }
            for product, flat in zip(
                self.study["products"], super().designs(x).values(), strict=True
            )
        }

    def design_table(
        self,
        designs: dict[str, dict[str, Any]],
        attributes: dict[str, dict[str, float]] | None = None,
    ) -> np.ndarray:
        x = super().design_table({name: flattened(own) for name, own in designs.items()})
        for i, worsts in enumerate(self.combination.worsts):
            for worst in worsts:
                if attributes and worst.variable is not None:
                    value = attributes[self.name(i)][self.response_names[worst.attribute]]
                    x[i, worst.variable] = worst.tight_at(value)
        return x

    def attributes(self, responses: np.ndarray) -> dict[str, dict[str, float]]:
        """A worst value is the true one, unless the table holds the attributes' columns alone."""
        if responses.shape[1] == self.num_attributes:
            responses = np.pad(responses, [(0, 0), (0, len(self.constraint_names))])
            for row, worsts in zip(responses, self.combination.worsts, strict=True):
                row[[own.true for own in worsts]] = row[[own.attribute for own in worsts]]
        return super().attributes(responses)
