"""One variant's model, set up so that names and declarations can be looked up in it."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from omfamily._openmdao import declared_entries
from omfamily.errors import StudyError
from omfamily.model.building import build
from omfamily.model.product_problem import Port, ProductProblem
from omfamily.spec.family import Family, Variant


class Match(NamedTuple):
    """What a name means: some entries of a port, in the units that the name has."""

    port: Port
    entries: np.ndarray
    units: str | None


class Specimen:
    """One variant's Group, with what it declares."""

    def __init__(self, family: Family, name: str | None) -> None:
        self.variant = family.model.variants[name] if name is not None else Variant()
        self.options = {**family.model.options, **self.variant.options}
        self.probe = ProductProblem(build(family.model.group, self.options))
        ports = filter(None, map(self.probe.port, self.probe.names()))
        self.ports = {port.source: port for port in ports}
        self.variables = self._by_name(self.probe.design_vars)
        self.constraints = self._by_name(m for m in self.probe.responses if m["type"] == "con")

    @property
    def objectives(self) -> dict[str, str]:
        """The Group's own objectives, as "minimize" or "maximize" by output, such as "mass[2]"."""
        found = {}
        for meta in (meta for meta in self.probe.responses if meta["type"] == "obj"):
            port = self.ports[meta["source"]]
            entries = declared_entries(meta, port.value.shape)
            for entry in [""] if port.value.size == 1 else [f"[{k}]" for k in entries]:
                found[port.name + entry] = "maximize" if _is_negated(meta) else "minimize"
        return found

    def _by_name(self, declared: Iterable[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
        found: dict[str, list[dict[str, Any]]] = {}
        for meta in declared:
            port = self.ports[meta["source"]]
            try:
                declared_entries(meta, port.value.shape)
            except IndexError as error:
                raise StudyError(f"the Group's indices of {port.name!r}: {error}") from None
            found.setdefault(port.name, []).append(meta)
        return found

    def find(self, name: str) -> Match | None:
        """Look up `name`, its flat entry `name[k]`, or `name[row, column]`."""
        indexed = re.fullmatch(r"(.+)\[( *-?\d+ *(?:, *-?\d+ *)*)\]", name)
        if indexed and self.probe.port(name):  # a table's heading may end in brackets
            indexed = None
        port = self.probe.port(indexed[1] if indexed else name)
        if port is None:
            return None
        entries, units = self.probe.view(indexed[1] if indexed else name, port)
        if indexed:
            index = tuple(map(int, indexed[2].split(",")))
            shape = port.value.shape if len(index) > 1 else entries.shape
            try:
                entries = np.ravel(entries.reshape(shape)[index])
            except (IndexError, ValueError):
                sizes = " by ".join(map(str, shape))
                raise StudyError(f"{name!r}: {indexed[1]!r} has only {sizes} entries") from None
        return Match(port, entries, units)

    def declared(self, kind: str, port: Port) -> list[dict[str, Any]]:
        """Return the Group's own declarations of a port among its "variables" or "constraints"."""
        groups = getattr(self, kind).values()
        return [meta for group in groups for meta in group if meta["source"] == port.source]


def _is_negated(objective: dict[str, Any]) -> bool:
    ref, ref0, scaler = (objective.get(key) for key in ("ref", "ref0", "scaler"))
    if ref is not None or ref0 is not None:
        scaler = (1.0 if ref is None else ref) - (0.0 if ref0 is None else ref0)
    return scaler is not None and bool(np.all(np.asarray(scaler) < 0))
