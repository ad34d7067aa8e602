"""A family as arrays: one row a product, one column a scalar variable, attribute or constraint."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from omfamily.model.aims import Targets
from omfamily.model.features import SELLING_PRICE, Features
from omfamily.model.naming import input_name
from omfamily.model.product_problem import Port, ProductProblem
from omfamily.model.stock import Stock
from omfamily.spec.description import StudyInfo
from omfamily.spec.family import Family
from omfamily.spec.rules import Rules


@dataclass(frozen=True)
class Link:
    """Ties `entries` of a port to `columns` of a table: column = (entry + offset) * factor."""

    port: Port
    entries: np.ndarray
    columns: np.ndarray
    factor: float = 1.0
    offset: float = 0.0
    choices: tuple[Any, ...] | None = None  # values that are not numbers; tables hold the position
    units: str | None = None  # of the columns

    def to_port(self, row: np.ndarray) -> np.ndarray:
        """Return the port's whole value from one product's row."""
        return (row[self.columns] / self.factor - self.offset).reshape(self.port.value.shape)

    def converted(self, values: np.ndarray) -> np.ndarray:
        """Return some of the port's values in the units of the table."""
        return (values + self.offset) * self.factor

    def setting(self, row: np.ndarray) -> Any:
        """Return what the model is given: an array or, for a discrete port, one of its values."""
        if not self.port.discrete:
            return self.to_port(row)
        number = float(row[self.columns[0]])
        if self.choices is not None:
            return self.choices[round(number)]
        whole = round(number)
        return whole if abs(number - whole) < 1e-9 * max(1, abs(whole)) else number

    def shown(self, row: np.ndarray) -> Any:
        """Return the value as results give it."""
        if self.port.discrete:
            return self.setting(row)
        return plain(row[self.columns], self.port.value.shape)

    def position(self, value: Any) -> Any:
        """Return what the table holds for a value."""
        return value if self.choices is None else self.choices.index(value)

    def piece(self, at: np.ndarray) -> "Link":
        """Return some entries of a whole port as if they were a flat port of their own."""
        if self.port.discrete:
            return self
        port = replace(self.port, value=self.port.value.ravel()[at])
        return replace(self, port=port, entries=np.arange(len(at)), columns=self.columns[at])


class Spare(list[ProductProblem]):
    """A Group that is set up already, for the first who needs one. It stays in this process."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Spare, ()


@dataclass(frozen=True)
class Wiring:
    """How one variant's Group is built, and where its numbers go in the tables."""

    options: dict[str, Any]
    variables: dict[str, Link]
    parameters: dict[str, Link]
    attributes: dict[str, Link]
    constraints: dict[str, Link]
    independents: list[Port]
    spare: Spare
    guesses: dict[str, Link]  # into the table of parameters
    states: list[Port]  # the outputs that a solver starts from
    presets: list[Port]  # what a script's Problem holds; none for a Group
    parts: dict[str, Link]  # the variables of its components, by the names that they have there

    @property
    def responses(self) -> list[Link]:
        return [*self.attributes.values(), *self.constraints.values()]


@dataclass(frozen=True)
class Layout:
    """Everything that the optimiser knows of a family.

    The response table has the attributes first and then the constraints. A variable that a product
    lacks has equal bounds there; a constraint that it lacks has no limits.
    """

    family: Family
    study: StudyInfo
    wirings: list[Wiring]
    wiring_of: np.ndarray  # by product
    variable_names: list[str]  # by column
    component_of: np.ndarray  # by column; -1 for none
    zero: np.ndarray  # by column: the absolute zero of its units
    present: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    parameters: np.ndarray
    targets: Targets
    constraint_names: list[str]
    constraint_lower: np.ndarray
    constraint_upper: np.ndarray
    rules: Rules
    stock: Stock
    reach: np.ndarray | float = np.inf  # by column, once the model has run; see `coordinates`
    stretch: np.ndarray | float = 1.0  # by column: how many usual steps make one of its own
    features: Features = field(default_factory=Features)

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def operating(self) -> "Layout":
        """The layout that has a row for each run of the model: a product in one condition."""
        return self

    def points_of(self, product: int) -> range:
        """Return a product's rows in `operating`."""
        return range(product, product + 1)

    def instance_path(self, row: int) -> str:
        """Return the path in the family's Group of the model for a row of `operating`."""
        return self.operating.study["products"][row]["system"]

    @property
    def num_attributes(self) -> int:
        return self.targets.value.shape[1]

    @property
    def response_names(self) -> list[str]:
        return [*self.study["attributes"], *self.constraint_names]

    def name(self, product: int) -> str:
        return self.study["products"][product]["name"]

    def named_inputs(self, read: Iterable[tuple[int, str, Link]]) -> dict[str, tuple[int, Link]]:
        """Give each product's variable or attribute, by its name, an input's name of its own."""
        inputs: dict[str, tuple[int, Link]] = {}
        for i, name, link in read:
            inputs[input_name(self.study["products"][i]["system"], name, inputs)] = i, link
        return inputs

    def wiring(self, product: int) -> Wiring:
        return self.wirings[self.wiring_of[product]]

    @cached_property
    def differentiable(self) -> np.ndarray:
        """Mark the entries of the design table that have slopes: neither fixed nor discrete."""
        free = (self.lower < self.upper) & (np.array(self.variable_names) != SELLING_PRICE)
        for variant, wiring in enumerate(self.wirings):
            for link in wiring.variables.values():
                if link.port.discrete:
                    free[self.wiring_of == variant, link.columns[0]] = False
        return free

    @property
    def prices(self) -> int:
        """The column of the design table that has them, in a market."""
        return self.variable_names.index(SELLING_PRICE)

    def run_keys(self, products: np.ndarray, x: np.ndarray) -> list[bytes]:
        """Return keys that are equal for rows which give the same model the same numbers."""
        rows = np.column_stack([self.wiring_of[products], self.parameters[products], x])
        return [row.tobytes() for row in rows]

    def settings(self, product: int, x: np.ndarray) -> list[tuple[Link, Any]]:
        """List all that the study sets in one product's model, at a row of the design table."""
        wiring, given = self.wiring(product), self.parameters[product]
        fixed = [*wiring.guesses.values(), *wiring.parameters.values()]
        designed = [(link, link.setting(x)) for link in wiring.variables.values()]
        return [(link, link.setting(given)) for link in fixed] + designed

    def designs(self, x: np.ndarray) -> dict[str, dict[str, Any]]:
        """Name the entries of a design table."""
        return {
            self.name(i): {name: link.shown(row) for name, link in self.wiring(i).variables.items()}
            for i, row in enumerate(x)
        }

    def design_table(
        self,
        designs: dict[str, dict[str, Any]],
        attributes: dict[str, dict[str, float]] | None = None,
    ) -> np.ndarray:
        """Undo `designs`. The `attributes` give any variables that only the solvers have."""
        x = self.start.copy()
        for i, row in enumerate(x):
            for name, link in self.wiring(i).variables.items():
                row[link.columns] = np.ravel(link.position(designs[self.name(i)][name]))
        return x

    def attributes(self, responses: np.ndarray) -> dict[str, dict[str, float]]:
        """Name the attributes in a response table."""
        return {
            self.name(i): {
                name: float(row[link.columns[0]])
                for name, link in self.wiring(i).attributes.items()
            }
            for i, row in enumerate(responses)
        }


def plain(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    """Return a float or nested lists for JSON, with None for an infinite limit."""
    items = np.where(np.isfinite(values), values.astype(object), None)  # type: ignore[call-overload]
    return items[0] if values.size == 1 else items.reshape(shape).tolist()
