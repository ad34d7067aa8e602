"""Match the names in a study to the variables of each variant's Group."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from openmdao.utils.units import valid_units

from omfamily.errors import StudyError, unknown
from omfamily.model.aims import attribute_paths
from omfamily.model.layout import Link, Spare, Wiring
from omfamily.model.product_problem import Port, ProductProblem, build_group, conversion
from omfamily.spec.family import Family, Variant


@dataclass
class Columns:
    """The columns of one table: for each name its units and where its entries lie."""

    units: dict[str, str | None] = field(default_factory=dict)
    ranges: dict[str, np.ndarray] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)

    def add(self, name: str, size: int, units: str | None) -> None:
        self.units[name] = units
        self.ranges[name] = len(self.names) + np.arange(size)
        self.names += [name] if size == 1 else [f"{name}[{k}]" for k in range(size)]

    def link(self, name: str, port: Port, entries: np.ndarray, first: int = 0) -> Link:
        factor, offset = conversion(port.units, self.units[name], repr(name))
        return Link(port, entries, first + self.ranges[name][: len(entries)], factor, offset)


class Specimen:
    """One variant's Group, with what it declares."""

    def __init__(self, family: Family, name: str | None) -> None:
        self.variant = family.model.variants[name] if name is not None else Variant()
        self.options = {**family.model.options, **self.variant.options}
        self.probe = ProductProblem(
            build_group(family.model.group, self.options), keep_declarations=True
        )
        self.variables = self._by_name(self.probe.model.get_design_vars().values())
        self.constraints = self._by_name(self.probe.model.get_constraints().values())

    @property
    def objectives(self) -> dict[str, str]:
        """The Group's own objectives, as "minimize" or "maximize" by output, such as "mass[2]"."""
        found = {}
        for name, declared in self._by_name(self.probe.model.get_objectives().values()).items():
            for meta in declared:
                entry = "" if meta["indices"] is None else f"[{meta['indices'].flat()[0]}]"
                negative = meta["total_scaler"] is not None and np.all(meta["total_scaler"] < 0)
                found[name + entry] = "maximize" if negative else "minimize"
        return found

    def _by_name(self, declared: Iterable[dict[str, Any]]) -> dict[str, list[dict[str, Any]]]:
        names = {self.probe.model.get_source(name): name for name in self.probe.names()[::-1]}
        found: dict[str, list[dict[str, Any]]] = {}
        for meta in declared:
            if meta["source"] not in names:
                raise StudyError(
                    f"the Group declares {meta['name']!r}, which is discrete; "
                    "make each of its values a variant"
                )
            found.setdefault(names[meta["source"]], []).append(meta)
        return found

    def find(self, name: str) -> tuple[Port, np.ndarray] | None:
        """Return the port of `name` or `name[k]`, and the entries meant."""
        indexed = re.fullmatch(r"(.+)\[(-?\d+)\]", name)
        port = self.probe.port(indexed[1] if indexed else name)
        if port is None:
            return None
        entries = np.arange(port.value.size)
        if indexed and not -len(entries) <= int(indexed[2]) < len(entries):
            raise StudyError(f"{name!r}: {port.name!r} has only {len(entries)} entries")
        return port, entries[[int(indexed[2])]] if indexed else entries

    def declared(self, kind: str, port: Port) -> list[dict[str, Any]]:
        """Return the Group's own declarations of a port among its "variables" or "constraints"."""
        groups = getattr(self, kind).values()
        return [meta for group in groups for meta in group if meta["source"] == port.source]


class Wirer:
    """Lays out the columns of a family's tables and wires each variant to them."""

    def __init__(self, family: Family) -> None:
        self.family, model = family, family.model
        only = next(iter(model.variants), None)
        self.variants = [only if p.variant is None else p.variant for p in family.products]
        self.specimens = {name: Specimen(family, name) for name in dict.fromkeys(self.variants)}
        layers: list[Any] = [model, *(s.variant for s in self.specimens.values()), *family.products]
        objectives = [name for s in self.specimens.values() for name in s.objectives]
        self.paths = attribute_paths(family, objectives)
        in_parts = [name for names in model.components.values() for name in names]
        self.variables = self._columns("variables", in_parts, layers)
        self.constraints = self._columns("constraints", [], layers)
        self.parameters, self.attributes = Columns(), Columns()
        for name in dict.fromkeys(name for layer in layers for name in layer.parameters):
            if found := self._find("parameter", name):
                self.parameters.add(name, max(len(e) for _, e in found), found[0][0].units)
        for name, path in self.paths.items():
            if found := self._find("attribute", path):
                if any(len(entries) > 1 for _, entries in found):
                    raise StudyError(
                        f"attribute {path!r} is an array; name one entry, as {path}[0]"
                    )
                self.attributes.add(name, 1, found[0][0].units)
        self.wirings = [self._wire(specimen) for specimen in self.specimens.values()]

    def _columns(self, kind: str, first: list[str], layers: list[Any]) -> Columns:
        columns, seen = Columns(), set()
        stated = [*first, *(name for layer in layers for name in getattr(layer, kind))]
        declared = [name for s in self.specimens.values() for name in getattr(s, kind)]
        for name in dict.fromkeys([*stated, *declared]):
            found = self._find(kind[:-1], name)
            if not found or (name not in stated and found[0][0].name in seen):
                continue
            port = found[0][0]
            if kind == "variables" and (port.name in seen or name.endswith("]")):
                raise StudyError(f"variable {name!r}: name each variable once, and whole")
            if not name.endswith("]"):  # a limit on one entry leaves the Group's on the others
                seen.add(port.name)
            own = getattr(self.family.model, kind).get(name)
            units = [own.units] if own else []
            for specimen in self.specimens.values():
                if mine := specimen.find(name):
                    units += [meta["units"] for meta in specimen.declared(kind, mine[0])]
            chosen = next((unit for unit in units if unit), port.units)
            check_units(chosen, port.units, f"{kind[:-1]} {name!r}")
            columns.add(name, max(len(entries) for _, entries in found), chosen)
        return columns

    def _find(self, kind: str, name: str) -> list[tuple[Port, np.ndarray]]:
        """Look a name up in the variants in use. It is an error only if no variant has it."""
        found = [match for s in self.specimens.values() if (match := s.find(name))]
        unused = (v for v in self.family.model.variants if v not in self.specimens)
        if not found and not any(Specimen(self.family, v).find(name) for v in unused):
            known = [name for s in self.specimens.values() for name in s.probe.names()]
            raise StudyError(unknown(kind, name, known))
        if kind in ("variable", "parameter") and not all(port.independent for port, _ in found):
            raise StudyError(f"{kind} {name!r} is computed by the model; it must be a free input")
        return found

    def _wire(self, specimen: Specimen) -> Wiring:
        def links(columns: Columns, first: int = 0) -> dict[str, Link]:
            paths = self.paths if columns is self.attributes else {}
            found = {name: specimen.find(paths.get(name, name)) for name in columns.units}
            return {n: columns.link(n, *match, first) for n, match in found.items() if match}

        components = self.family.model.components
        lacking = {name for part in specimen.variant.without for name in components[part]}
        variables = {n: link for n, link in links(self.variables).items() if n not in lacking}
        parameters = links(self.parameters)
        designed = {link.port.source for link in variables.values()}
        spellings: dict[str, str] = {}
        for name, link in parameters.items():
            if (first := spellings.setdefault(link.port.source, name)) != name:
                raise StudyError(f"parameters {first!r} and {name!r} are one input; use one name")
            if link.port.source in designed:
                raise StudyError(
                    f"{name!r} is a design variable and a parameter; equal bounds fix it"
                )
            if name.endswith("]"):
                raise StudyError(f"parameter {name!r}: give the whole array")
        ports = (specimen.probe.port(name) for name in specimen.probe.names())
        declares = specimen.probe.model.get_design_vars() or specimen.probe.model.get_responses()
        return Wiring(
            specimen.options,
            variables,
            parameters,
            links(self.attributes),
            links(self.constraints, len(self.attributes.names)),
            list({port.source: port for port in ports if port and port.independent}.values()),
            Spare([] if declares else [specimen.probe]),
        )


def check_units(given: str | None, own: str | None, what: str) -> None:
    """Refuse units that are misspelt, of another dimension, or put on a unitless variable."""
    if given is None or given == own:
        return
    if not valid_units(given):
        raise StudyError(f"{what}: unknown units {given!r}")
    if own is None:
        raise StudyError(f"{what}: units {given!r} are given, but it has none in the model")
    conversion(given, own, what)
