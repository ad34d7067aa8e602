"""What a study says of its table, and how to spell a line that it should add."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import number

ANY_VALUE = "*"
CHOICES = {"repeats": ("best",), "spelling": ("loose", "exact")}


@dataclass(frozen=True)
class TableSettings:
    """The keys of `[table]`. sizes: the components' columns."""

    product: Sequence[str]
    cost: str
    sizes: Sequence[str]
    quantity: str | None = None
    feasible: Sequence[str] | Mapping[str, Any] | None = None
    conditions: Sequence[str] = ()
    weights: Mapping[str, float] = field(default_factory=dict)  # by condition; 1 if left out
    failed_costs: Sequence[float | str] = ()
    real_costs: Sequence[float] = ()
    repeats: str | None = None
    spelling: str | None = None
    in_python: bool = False

    def __post_init__(self) -> None:
        if not self.product:
            raise StudyError("table: name the columns that identify a product")
        for key, choices in CHOICES.items():
            if getattr(self, key) not in (None, *choices):
                lines = " or ".join(self.line(key, choice) for choice in choices)
                raise StudyError(f"table, {key}: write {lines}, or leave it out")
        for heading in self.conditions:
            if heading in (*self.product, *self.sizes, self.cost, self.quantity):
                raise StudyError(f"table, conditions: the column {heading!r} has another use")
        for name, weight in self.weights.items():
            if not self.conditions:
                raise StudyError(f"condition {name!r}: the table names no `conditions` column")
            if number(weight, f"condition {name!r}, weight") < 0:
                raise StudyError(
                    f"condition {name!r}, weight: must be zero or above, not {weight:g}"
                )
        for heading, values in self.counting.items():
            if not values or not all(isinstance(value, str | Real) for value in values):
                raise StudyError(
                    f"table, feasible, {heading}: give the number, text or boolean that counts, "
                    "or a list of them"
                )
        if not all(isinstance(cost, str | Real) for cost in self.failed_costs):
            raise StudyError("table, failed_costs: list numbers or text")
        if not all(isinstance(cost, Real) for cost in self.real_costs):
            raise StudyError("table, real_costs: list numbers")

    @cached_property
    def counting(self) -> dict[str, list[Any]]:
        """The values that let a row count, by heading."""
        if not isinstance(self.feasible, Mapping):
            return {heading: [True] for heading in self.feasible or ()}
        return {heading: as_list(values) for heading, values in self.feasible.items()}

    @property
    def every_row_counts(self) -> bool:
        return self.feasible is not None and not self.counting

    @property
    def labels(self) -> list[str]:
        return [*self.product, *self.conditions]

    @property
    def numbers(self) -> list[str]:
        return [self.cost] if self.quantity is None else [self.cost, self.quantity]

    @property
    def headings(self) -> list[str]:
        """All the columns that the study names."""
        return list(dict.fromkeys([*self.sizes, *self.numbers, *self.labels, *self.counting]))

    def line(self, key: str, value: Any) -> str:
        return f"{key}={value!r}" if self.in_python else f"{key} = {_toml(value)}"

    def feasible_line(self, heading: str, values: Sequence[Any]) -> str:
        """Return the study's `feasible` with these values for one column."""
        stated = self.counting | {heading: list(values)}
        return self.line("feasible", {h: v[0] if len(v) == 1 else v for h, v in stated.items()})


def as_list(values: Any) -> list[Any]:
    """Return one value or several as a list, without NumPy's own types."""
    several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    listed = values if several else [values]
    return [value.item() if isinstance(value, np.generic) else value for value in listed]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _toml(key) for key in value)
        pairs = (f"{key} = {_toml(own)}" for key, own in zip(keys, value.values(), strict=True))
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and not isfinite(value):
        return repr(value)
    return json.dumps(value, ensure_ascii=False)
