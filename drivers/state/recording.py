"""Put iterates in the family Group's outputs and record them, without running the model again."""

import json
import platform
import time
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from omfamily._base.interrupts import uninterrupted
from omfamily._openmdao import RecordingDriver, flat_indices
from omfamily.components.iterate import STAGES
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.state.run_state import Iterate
from omfamily.groups.record import TABLES, FamilyTables
from omfamily.model.inspection import FAMILY
from omfamily.model.layout import Layout, Link
from omfamily.spec.description import DATABASE_FORMAT
from omfamily.spec.market import PRICE

_STATE = ("stage", "level", "inconsistency", "dual_residual", "targets", "multipliers", "weights")
EXACT_DESIGNS = "iterate.designs"
LIBRARIES = ("omfamily", "openmdao", "numpy", "scipy", "daqp", "piqp")


def _needs_exact_designs(layout: Layout) -> bool:
    """Sizes, bounds and identical parts would not survive a change of units and back."""
    links = (link for wiring in layout.wirings for link in wiring.variables.values())
    return bool(layout.stock) or any((link.factor, link.offset) != (1, 0) for link in links)


def recorded_outputs(model: Any) -> set[str]:
    """Name the outputs that every case holds."""
    layout, names = model.layout, ["loss", "ci", "alpha", *(f"iterate.{n}" for n in _STATE)]
    names += [EXACT_DESIGNS] * _needs_exact_designs(layout)
    if layout.features:
        names += [f"{FAMILY}.{name}" for name in getattr(model, FAMILY).recorded]
    if isinstance(model, FamilyTables):
        return set(map(model.get_source, [*names, *TABLES.values()]))
    for i in range(layout.size):
        wiring = layout.wiring(i)
        links = [*wiring.variables.values(), *wiring.attributes.values()]
        names += [model.path(i, link) for link in links]
    return set(map(model.get_source, names))


def family_notes(space: Space, point: Linearisation) -> dict[str, Any]:
    """Return what `make_point` cannot work out from the designs and attributes."""
    layout, notes = space.layout, dict[str, Any]()
    if space.in_market:
        offered = np.flatnonzero(space.rules.offered(space.labels)).tolist()
        notes["prices"] = {layout.name(i): point.x.item(i, layout.prices) for i in offered}
    if "family_model" in layout.study and (family := space.coupled(point)):
        notes["totals"] = dict(zip(layout.study["totals"], family.totals.tolist(), strict=True))
    return notes


class Journal:
    """Records one run."""

    def __init__(
        self, driver: RecordingDriver, pool: Pool, began: float, at_start: np.ndarray
    ) -> None:
        self.driver, self.pool, self.began, self.at_start = driver, pool, began, at_start
        self.model = model = driver.driven_model
        self.layout = pool.space.layout
        outputs = model.get_nonlinear_vectors()[1]
        self.values = outputs.asarray()
        names = {name: f"iterate.{name}" for name in _STATE} | {
            n: n for n in ("loss", "ci", "alpha")
        }
        self._at = {key: flat_indices(outputs, model.get_source(n)) for key, n in names.items()}
        self._designs = self._route("variables", len(self.layout.variable_names))
        self._attributes = self._route("attributes", len(self.layout.response_names))
        self._exact = flat_indices(outputs, EXACT_DESIGNS)
        self._active = driver.is_recording
        # Only a run of the whole model can give the other variables that a user asks to record.
        self._rerun = self._active and driver.records_more

    def _route(self, kind: str, width: int) -> tuple[np.ndarray, ...]:
        outputs = self.model.get_nonlinear_vectors()[1]
        if isinstance(self.model, FamilyTables):
            at = flat_indices(outputs, TABLES[kind]).reshape(self.layout.size, -1)
            cells = np.add.outer(width * np.arange(len(at)), np.arange(at.shape[1]))
            return at.ravel(), cells.ravel(), np.ones(1), np.zeros(1)
        places = [
            (
                flat_indices(outputs, self._source(i, link))[link.entries],
                i * width + link.columns,
                np.full(len(link.columns), link.factor),
                np.full(len(link.columns), link.offset),
            )
            for i in range(self.layout.size)
            for link in getattr(self.layout.wiring(i), kind).values()
        ]
        return tuple(map(np.concatenate, zip(*places, strict=True)))

    def _source(self, product: int, link: Link) -> str:
        return self.model.get_source(self.model.path(product, link))

    def _place(self, kind: str, product: int, link: Link) -> list[Any]:
        """Tell a reader an output, or a table's cells; the factor and offset; the first entry."""
        if isinstance(self.model, FamilyTables):
            return [[TABLES[kind], product, link.columns.tolist()], 1, 0, 0]
        if kind == "variables" and _needs_exact_designs(self.layout):
            return [[EXACT_DESIGNS, product, link.columns.tolist()], 1, 0, 0]
        return [self._source(product, link), link.factor, link.offset, int(link.entries[0])]

    def header(self, options: dict[str, Any], metric: str, resumed: bool) -> dict[str, Any]:
        """Return what a reader needs to understand the run without the model."""
        sources = {}
        for i in range(self.layout.size):
            wiring = self.layout.wiring(i)
            sources[self.layout.name(i)] = {
                "designs": {
                    name: self._place("variables", i, link)[:3]
                    for name, link in wiring.variables.items()
                },
                "attributes": {
                    name: self._place("attributes", i, link)
                    for name, link in wiring.attributes.items()
                },
            }
        versions = {"python": platform.python_version()} | {n: version(n) for n in LIBRARIES}
        return {
            "omfamily": DATABASE_FORMAT,
            "study": self.pool.space.layout.study,
            "origin": dict(self.layout.family.origin),
            "date": datetime.now(UTC).isoformat(timespec="seconds"),
            "options": options,
            "versions": versions,
            "resumed": resumed,
            "metric": metric,
            "sources": sources,
            "at_start": self.at_start.tolist(),
            "discrete": {
                name: link.choices
                for wiring in self.layout.wirings
                for name, link in wiring.variables.items()
                if link.port.discrete
            },
        }

    def leave_at(self, x: np.ndarray, labels: np.ndarray) -> None:
        """Put a design in the model, with an α so small that its `ci` is the true index."""
        if "market" in self.layout.study:
            plan = getattr(self.model, FAMILY).plan_of(labels)
            self._write_family(plan | {PRICE: x[:, self.layout.prices]})
        self._write(self._designs, x)
        self.values[self._exact] = x.ravel()
        self.values[self._at["alpha"]] = 1e-9

    def _write_family(self, outputs: dict[str, np.ndarray]) -> None:
        vector = self.model.get_nonlinear_vectors()[1]
        for name, value in outputs.items():
            at = flat_indices(vector, self.model.get_source(f"{FAMILY}.{name}"))
            self.values[at] = value.ravel()

    def _write(self, route: tuple[np.ndarray, ...], table: np.ndarray) -> None:
        at, cells, factor, offset = route
        self.values[at] = table.ravel()[cells] / factor - offset

    def record(self, iterate: Iterate) -> None:
        if not self._active:
            return
        space, point, state = self.pool.space, iterate.point, iterate.state
        if space.in_market and iterate.labels is not None:
            space = space.priced(iterate.labels)
        loss = iterate.notes.get("loss", space.loss(space.cost(point)))
        self.leave_at(point.x, space.labels)
        if self._rerun:
            self.values[self._at["alpha"]] = state.get("alpha", self.values[self._at["alpha"]])
            self.model.run_solve_nonlinear()
        self._write(self._attributes, point.responses)
        if space.coupling:
            self._write_family(space.coupling.system.outputs(point.features, space.labels))
        known = {"stage": STAGES.index(iterate.stage), "level": iterate.level, "loss": loss}
        known |= {"ci": iterate.commonality, **state}
        for name, at in self._at.items():
            self.values[at] = np.ravel(known.get(name, 0.0))
        message = {
            "stage": iterate.stage,
            "level": iterate.level,
            "loss": loss,
            "relaxed_ci": iterate.commonality,
            "alpha": state.get("alpha"),
            "inconsistency": state.get("inconsistency"),
            "evaluations": self.pool.evaluations,
            "seconds": round(time.time() - self.began, 4),
            **family_notes(space, point),
        }
        with uninterrupted():
            self.driver.record_case(json.dumps(message | iterate.notes, separators=(",", ":")))
