"""What the rows of a database mean: its runs, their cases, and the designs in them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from omfamily.errors import ResultsError
from omfamily.results.sqlite_reader import Database, Row
from omfamily.spec.conditions import in_condition
from omfamily.spec.description import DATABASE_FORMAT

# The columns of Results.history. A float that a case lacks is NaN.
COLUMNS: dict[str, type] = {
    "case": int,
    "stage": str,
    "level": int,
    "loss": float,
    "relaxed_ci": float,
    "alpha": float,
    "inconsistency": float,
    "feasible": bool,
    "evaluations": int,
    "seconds": float,
}


@dataclass
class Run:
    """The cases of one run, through all its resumptions. Only a few numbers of each are kept."""

    header: dict[str, Any]
    starts: list[tuple[Row, dict[str, Any]]] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    columns: dict[str, list[Any]] = field(default_factory=lambda: {name: [] for name in COLUMNS})
    solved: list[Row] = field(default_factory=list)
    candidates: list[tuple[float, float, Row]] = field(default_factory=list)  # commonality, loss
    alone: Row | None = None  # the feasible design with nothing shared
    front: list[Row] = field(default_factory=list)
    end: dict[str, Any] | None = None

    def header_of(self, row: Row) -> dict[str, Any]:
        """Return a case's own header. A resumption may have other names for the outputs."""
        earlier = (header for start, header in reversed(self.starts) if start.id <= row.id)
        return next(earlier, self.header)

    def add(self, index: int, row: Row, message: dict[str, Any]) -> None:
        """Take in the next case, which is number `index` of the file."""
        stage = message["stage"]
        if stage == "start":
            self.header, self.front, self.end = message, [], None
            self.starts.append((row, message))
            if message.get("discards"):
                self.solved, self.candidates = [], []
        elif stage == "end":
            self.end = message
        elif stage == "front":
            self.front.append(row)
        elif "labels" in message:
            self.solved.append(row)
            if message["feasible"]:
                self.candidates.append((message["commonality"], message["loss"], row))
        if "study" in message:  # now with each objective's best alone
            self.header = self.header | {"study": message["study"]}
        if stage == "alone" and "feasible" in message:
            self.alone = row if message["feasible"] else None
        self.rows.append(row)
        for name, column in self.columns.items():
            missing = None if COLUMNS[name] is float else 0
            column.append(index if name == "case" else message.get(name, missing))


def read_runs(database: Database) -> list[Run]:
    """Split the database into runs, passing over the cases of any other driver."""
    runs: list[Run] = []
    for index, (row, message) in enumerate(database.messages()):
        if message is not None and "omfamily" in message:
            if message["omfamily"] not in range(1, DATABASE_FORMAT + 1):
                raise ResultsError(
                    f"{database.path} has format {message['omfamily']!r}, and this release reads "
                    f"formats 1 to {DATABASE_FORMAT}; upgrade omfamily"
                )
            if not (runs and message["resumed"]):
                runs.append(Run(message))
        if runs and message is not None and "stage" in message:
            runs[-1].add(index, row, message)
        elif runs and runs[-1].end is None and message is None:
            raise database.damaged(f"case {row.id} cannot be read")
    if not runs:
        raise ResultsError(
            f"{database.path} was not recorded by FamilyDriver; open it with om.CaseReader"
        )
    return runs


@contextmanager
def understood(database: Database) -> Iterator[None]:
    """Turn the errors of JSON that lacks the documented shape into one about the file."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise database.damaged(f"{type(error).__name__}: {error}") from error


def product_values(
    header: Mapping[str, Any], product: Mapping[str, Any], outputs: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, float]]:
    """Return one product's design and attributes from a case's outputs, in the study's units."""
    sources = header["sources"][product["name"]]

    def value(name: str, shape: tuple[int, ...]) -> Any:
        key, factor, offset = sources["designs"][name]
        values = (np.asarray(_output(outputs, key), dtype=float) + offset) * factor
        if name not in header.get("discrete", ()):
            return values.item() if values.size == 1 else values.reshape(shape).tolist()
        choices, whole = header["discrete"][name], round(values.item())
        return choices[whole] if choices else whole if whole == values.item() else values.item()

    design = {
        name: {c: value(in_condition(name, c), shape) for c in product["conditions"]}
        if "per_condition" in own
        else value(name, shape)
        for name, own in product["variables"].items()
        for shape in [np.shape(own["start"])]
    }
    attributes = {
        name: float((np.ravel(_output(outputs, key))[index] + offset) * factor)
        for name, (key, factor, offset, index) in sources["attributes"].items()
    }
    return design, attributes


def _output(outputs: Mapping[str, Any], key: str | list[Any]) -> Any:
    """A large family is recorded as tables; a key then gives the table, the row and the columns."""
    if isinstance(key, str):
        return outputs[key]
    table, row, columns = key
    return [outputs[table][row][column] for column in columns]


class SolvedCase:
    """A case that holds a solved platform. Its designs and attributes are read on first use."""

    def __init__(
        self, database: Database, header: Mapping[str, Any], row: Row, message: Mapping[str, Any]
    ) -> None:
        self._database, self._header, self._row = database, header, row
        self.stage: str = message["stage"]
        self.goal: int | None = message.get("goal")
        self.labels = np.array(message["labels"], dtype=int)
        self.feasible: bool = message["feasible"]
        self.loss: float = message["loss"]
        self.commonality: float = message["commonality"]
        self.prices: dict[str, float] = message.get("prices", {})

    @cached_property
    def _values(self) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, float]]]:
        (outputs,) = self._database.read("outputs", [self._row])
        with understood(self._database):
            return family_values(self._header, outputs)

    @property
    def designs(self) -> dict[str, dict[str, Any]]:
        return self._values[0]

    @property
    def attributes(self) -> dict[str, dict[str, float]]:
        return self._values[1]


def family_values(
    header: Mapping[str, Any], outputs: Mapping[str, Any]
) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, float]]]:
    """Return every product's design and attributes, by product name."""
    designs, attributes = {}, {}
    for product in header["study"]["products"]:
        name = product["name"]
        designs[name], attributes[name] = product_values(header, product, outputs)
    return designs, attributes
