"""One variant's model, set up so that names and declarations can be looked up in it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from omfamily._openmdao import declared_entries
from omfamily.errors import StudyError
from omfamily.model.building import build
from omfamily.model.product_problem import Port, ProductProblem
from omfamily.spec.entries import array_of, positions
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
        components = family.model.components
        self.lacking = {name for part in self.variant.without for name in components[part]}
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
                found[port.name + entry] = "maximize" if is_negated(meta) else "minimize"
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

    def array_of(self, name: str) -> str:
        """Return a name without its index. A table's heading may itself end in brackets."""
        return name if array_of(name) == name or self.probe.port(name) else array_of(name)

    def find(self, name: str) -> Match | None:
        """Look up a name, or some of its entries, such as `name[k]` or `name[row, 2:5]`."""
        if (port := self.probe.port(array := self.array_of(name))) is None:
            return None
        entries, units = self.probe.view(array, port)
        if array != name:
            if port.discrete:
                raise StudyError(f"{name!r}: {array!r} is discrete, so it has no entries")
            shape = port.value.shape if len(entries) == port.value.size else entries.shape
            entries = entries[positions(name, shape)]
        return Match(port, entries, units)

    def declared(self, kind: str, port: Port) -> list[dict[str, Any]]:
        """Return the Group's own declarations of a port among its "variables" or "constraints"."""
        groups = getattr(self, kind).values()
        return [meta for group in groups for meta in group if meta["source"] == port.source]


def is_negated(objective: dict[str, Any]) -> bool:
    ref, ref0, scaler = (objective.get(key) for key in ("ref", "ref0", "scaler"))
    if ref is not None or ref0 is not None:
        scaler = (1.0 if ref is None else ref) - (0.0 if ref0 is None else ref0)
    return scaler is not None and bool(np.all(np.asarray(scaler) < 0))
