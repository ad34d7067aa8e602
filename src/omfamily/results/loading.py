"""Load a run from its recorder database, without the model and without OpenMDAO."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from omfamily import gate
from omfamily.errors import ResultsError, unknown
from omfamily.results.front import Front, Point, clearly_less, exactly_less, non_dominated
from omfamily.results.points import make_point
from omfamily.results.runs import (
    COLUMNS,
    Run,
    SolvedCase,
    family_values,
    product_values,
    read_runs,
    understood,
)
from omfamily.results.sqlite_reader import Database, Row
from omfamily.results.thinning import most_points, thinned
from omfamily.spec.conditions import flattened
from omfamily.spec.description import StudyInfo
from omfamily.spec.slots import Slots

ValuesOfCase = Callable[[Row, Mapping[str, Any]], dict[str, Any]]
COORDINATION = ("targets", "multipliers", "weights", "dual_residual")
GATED_FORMAT = 3  # earlier ones did not count equal parts as one, and still open whole


def load_results(path: str | os.PathLike[str], *, run: int = -1) -> "Results":
    """Load a results folder or a recorder database, also of a run that is going or was killed.

    `run` counts the calls of `run_driver()` that share the file, like a list's index.
    """
    database = Database(Path(path))
    with understood(database):
        runs = read_runs(database)
    if not -len(runs) <= run < len(runs):
        raise ResultsError(f"{database.path} has no run {run}: it holds {len(runs)}, from 0")
    with understood(database):
        return Results(database, runs[run])


class Results:
    """One run, as far as it had got when `load_results` read it.

    front: the designs that trade commonality against loss.
    study: the study as plain data.
    date: when the run began or was last resumed, as ISO 8601 text; None for an older database.
    options, seed, versions: the driver's options, its seed, and the libraries' versions.
    warnings: what the driver warned of.
    noise: by output, the scatter that the run measured, as `gate.Noise`.
    finished: whether the run recorded its end; `front.stop_reason` says why it ended.
    history: arrays with one entry for each case of the run, by name.
    case_count: the number of cases in the file, over all its runs.
    """

    def __init__(self, database: Database, run: Run) -> None:
        self._database, self._run = database, run
        self.study: StudyInfo = run.header["study"]
        if origin := run.header.get("origin"):
            self.study = self.study | {"origin": origin}
        self.date: str | None = run.header.get("date")
        self.options: dict[str, Any] = run.header["options"]
        self.seed: int = self.options["seed"]
        self.versions: dict[str, str] = run.header["versions"]
        self.finished = run.end is not None
        self.warnings: list[str] = run.end["warnings"] if run.end else []
        self.noise: gate.Noise = (run.end or {}).get("noise", {})
        self.case_count: int = database.row_count
        self.history: dict[str, np.ndarray] = {
            name: np.array(run.columns[name], dtype=kind) for name, kind in COLUMNS.items()
        }
        self.front = self._read_front()

    def __repr__(self) -> str:
        return (
            f"<Results of {self.study['name']!r}: {len(self.front.levels)} front points, "
            f"{len(self._run.rows)} cases, {self.front.stop_reason}>"
        )

    def product_history(self, product: str) -> dict[str, np.ndarray]:
        """Read a product's variables and attributes; the first axis is that of `history`."""
        return self._stacked(self._product_reader(product))

    def coordination_history(self) -> dict[str, np.ndarray]:
        """Read the system targets, multipliers, weights and dual residual of every case."""
        return self._stacked(
            lambda _, outputs: {
                name: np.squeeze(outputs[f"iterate.{name}"]) for name in COORDINATION
            }
        )

    def to_pandas(self, products: Iterable[str] = ()) -> Any:
        """Return `history` as a DataFrame, with a column "product.name" for `products`' values."""
        try:
            import pandas as pd
        except ImportError as error:
            raise ResultsError(
                "to_pandas needs pandas: pip install pandas, or use the arrays in `history`"
            ) from error
        names = [products] if isinstance(products, str) else products
        readers = {product: self._product_reader(product) for product in names}

        def columns(row: Row, outputs: Mapping[str, Any]) -> dict[str, Any]:
            return {
                f"{product}.{name}": value
                for product, values in readers.items()
                for name, value in values(row, outputs).items()
            }

        table = dict(self.history)
        for name, values in (self._stacked(columns) if readers else {}).items():
            for index in np.ndindex(values.shape[1:]):
                table[f"{name}{list(index) or ''}"] = values[:, *index]
        return pd.DataFrame(table).set_index("case")

    def solved(self) -> list[SolvedCase]:
        """List every platform that the run solved, in order. The driver resumes from these."""
        database, run = self._database, self._run
        with understood(database):
            return [
                SolvedCase(database, run.header_of(row), row, message)
                for row, message in zip(run.solved, database.read("msg", run.solved), strict=True)
            ]

    def bespoke(self) -> Point | None:
        """Read the design with nothing shared, which the rules may forbid; None if infeasible.

        A market has none, since no product has a best design of its own there.
        """
        if "market" in self.study:
            return None
        if self.front.levels and not self.front.levels[0].shared:
            return self.front.levels[0]
        if self._run.alone is None:
            return None
        has = Slots(self.study["components"], self.study["products"]).has
        with understood(self._database):
            (outputs,) = self._database.read("outputs", [self._run.alone])
            labels = np.where(has, np.arange(has.shape[1]), -1)
            (message,) = self._database.read("msg", [self._run.alone])
            message = {"stage": "alone", "labels": labels, "totals": message.get("totals")}
            return self._point(self._run.alone, message, outputs)

    def alternatives(self, point: Point, most: int = 5) -> list[Point]:
        """Read other platforms that the run solved with this point's commonality and loss."""
        if "market" in self.study:  # such lines are the point's own, under other names
            return []
        commonality, read = point.metrics[self.front.metric], self._database.read
        less = clearly_less if point.gap is None else exactly_less
        rows = [
            row
            for worth, loss, row in self._run.candidates
            if abs(worth - commonality) < 1e-6
            and not (clearly_less(point.loss, loss) or clearly_less(loss, point.loss))
        ]
        found, seen = [point], set()
        with understood(self._database):
            for row in reversed(rows):  # a platform's last solve is its most exact
                (message,) = read("msg", [row])
                if len(found) > most:
                    break
                if message["level"] == point.shared and str(message["labels"]) not in seen:
                    seen.add(str(message["labels"]))
                    other = self._point(row, message, *read("outputs", [row]))
                    is_new = (other.platform, other.modules) != (point.platform, point.modules)
                    as_good = other.saving == point.saving and not less(point.loss, other.loss)
                    if is_new and as_good and self._passes(other):
                        found.append(other)
        return found[1:]

    def alone_is_final(self) -> bool:
        """Say, for resuming, whether the run is known to have solved the products alone in full."""
        return bool((self._run.end or {}).get("alone_is_final"))

    def responses_at_start(self) -> list[list[float]] | None:
        """Return what the model gave at the start designs, for resuming; None before format 3."""
        return self._run.header.get("at_start")

    def stored_calls(self) -> list[tuple[Any, ...]]:
        """Return the rows in which a frugal run keeps its calls of the model, for resuming."""
        return self._database.calls()

    def _product_reader(self, name: str) -> ValuesOfCase:
        products = {product["name"]: product for product in self.study["products"]}
        if name not in products:
            raise ResultsError(unknown("product", name, products))

        def values(row: Row, outputs: Mapping[str, Any]) -> dict[str, Any]:
            design, attributes = product_values(self._run.header_of(row), products[name], outputs)
            return attributes | flattened(design)

        return values

    def _stacked(self, values: ValuesOfCase) -> dict[str, np.ndarray]:
        rows = self._run.rows
        arrays: dict[str, np.ndarray] = {}
        with understood(self._database):
            for i, outputs in enumerate(self._database.read("outputs", rows)):
                for name, value in values(rows[i], outputs).items():
                    if i == 0:
                        kind = object if isinstance(value, str) else float
                        arrays[name] = np.empty((len(rows), *np.shape(value)), kind)
                    arrays[name][i] = value
        return arrays

    def _read_front(self) -> Front:
        run, read = self._run, self._database.read
        if run.end is None:
            best = non_dominated(run.candidates, lambda case: case[:2])
            most = most_points(len(self.study["products"]))
            rows = [row for *_, row in thinned(best, most, lambda case: case[0])]
            end: dict[str, Any] = {
                "metric": run.header["metric"],
                "infeasible": [],
                "stop_reason": "unfinished",
            }
        else:
            rows, end = run.front, run.end
        points = list(map(self._point, rows, read("msg", rows), read("outputs", rows)))
        return Front(
            max_shared=self.study["max_shared"],
            evaluations=int(self.history["evaluations"][-1]),
            levels=points if run.end else list(filter(self._passes, points)),
            metric=end["metric"],
            infeasible=end["infeasible"],
            stop_reason=end["stop_reason"],
            derivative_evaluations=end.get("derivative_evaluations"),
            confirmed=bool(end.get("confirmed")),
            settled=bool(end.get("settled")),
        )

    def _passes(self, point: Point) -> bool:
        """Put a point that no run has confirmed through all of the gate that needs no model."""
        if self._run.header["omfamily"] < GATED_FORMAT:
            return True
        return not (
            gate.faults(self.study, point)
            or (point.loss < 0 and any(gate.beaten_alone(self.study, point)))
        )

    def _point(self, row: Row, message: Mapping[str, Any], outputs: Mapping[str, Any]) -> Point:
        return make_point(
            self.study,
            message["labels"],
            *family_values(self._run.header_of(row), outputs),
            message.get("found_by", message["stage"]),
            prices=message.get("prices"),
            **{"totals": message.get("totals"), **message.get("details", {})},
        )
