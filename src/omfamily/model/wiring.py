"""Match the names in a study to the variables of each variant's Group."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from openmdao.utils.units import valid_units

from omfamily.errors import StudyError, unknown
from omfamily.model.aims import attribute_paths
from omfamily.model.convergence import Convergence
from omfamily.model.coupling import refuse_unsolved
from omfamily.model.discrete import as_parameter, as_variable
from omfamily.model.layout import Link, Spare, Wiring
from omfamily.model.product_problem import conversion
from omfamily.model.specimen import Match, Specimen
from omfamily.model.stock import text_choices
from omfamily.spec.family import Family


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

    def link(self, name: str, match: Match, first: int = 0) -> Link:
        port, entries, _ = match
        factor, offset = conversion(port.units, self.units[name], repr(name))
        columns = first + self.ranges[name][: len(entries)]
        return Link(port, entries, columns, factor, offset, units=self.units[name])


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
        self._layers = layers
        self._given = {
            kind: list(dict.fromkeys(name for layer in layers for name in getattr(layer, kind)))
            for kind in ("parameters", "guesses")
        }
        for kind, singular in (("parameters", "parameter"), ("guesses", "guess")):
            for name in self._given[kind]:
                if name not in self.parameters.units and (found := self._find(singular, name)):
                    self.parameters.add(name, _size(found), found[0].units)
        for name, path in self.paths.items():
            if found := self._find("attribute", path):
                if _size(found) > 1:
                    raise StudyError(
                        f"attribute {path!r} is an array; name one entry, as {path}[0]"
                    )
                self.attributes.add(name, 1, found[0].units)
        self.wirings = [self._wire(specimen) for specimen in self.specimens.values()]

    def _columns(self, kind: str, first: list[str], layers: list[Any]) -> Columns:
        columns, seen = Columns(), set()
        stated = [*first, *(name for layer in layers for name in getattr(layer, kind))]
        declared = [name for s in self.specimens.values() for name in getattr(s, kind)]
        for name in dict.fromkeys([*stated, *declared]):
            found = self._find(kind[:-1], name)
            if not found or (name not in stated and found[0].port.name in seen):
                continue
            port = found[0].port
            if kind == "variables" and (port.name in seen or not _is_whole(found[0], name)):
                raise StudyError(f"variable {name!r}: name each variable once, and whole")
            if _is_whole(found[0], name):  # a limit on one entry leaves the Group's on the others
                seen.add(port.name)
            own = getattr(self.family.model, kind).get(name)
            units = [own.units] if own else []
            for specimen in self.specimens.values():
                if mine := specimen.find(name):
                    units += [meta["units"] for meta in specimen.declared(kind, mine.port)]
            chosen = next((unit for unit in units if unit), found[0].units)
            check_units(chosen, port.units, f"{kind[:-1]} {name!r}")
            columns.add(name, _size(found), chosen)
        return columns

    def _find(self, kind: str, name: str) -> list[Match]:
        """Look a name up in the variants in use. It is an error only if no variant has it."""
        found = [match for s in self.specimens.values() if (match := s.find(name))]
        unused = (v for v in self.family.model.variants if v not in self.specimens)
        if not found and not any(Specimen(self.family, v).find(name) for v in unused):
            known = [name for s in self.specimens.values() for name in s.probe.names()]
            raise StudyError(unknown(kind, name, known))
        for match in found:
            _refuse_misuse(kind, name, match)
        return found

    def _wire(self, specimen: Specimen) -> Wiring:
        def links(columns: Columns, first: int = 0) -> dict[str, Link]:
            paths = self.paths if columns is self.attributes else {}
            found = {name: specimen.find(paths.get(name, name)) for name in columns.units}
            return {n: columns.link(n, match, first) for n, match in found.items() if match}

        components = self.family.model.components
        lacking = {name for part in specimen.variant.without for name in components[part]}
        variables = {
            name: as_variable(link, name, text_choices(self.family, name))
            for name, link in links(self.variables).items()
            if name not in lacking
        }
        given = {
            n: as_parameter(link, self._stated(n)) for n, link in links(self.parameters).items()
        }
        parameters, guesses = (
            {name: given[name] for name in names if name in given} for names in self._given.values()
        )
        designed = {link.port.source for link in variables.values()}
        spellings: dict[str, str] = {}
        for name, link in given.items():
            if (first := spellings.setdefault(link.port.source, name)) != name:
                raise StudyError(f"parameters {first!r} and {name!r} are one input; use one name")
            if link.port.source in designed and name in parameters:
                raise StudyError(
                    f"{name!r} is a design variable and a parameter; equal bounds fix it"
                )
        ports = list(specimen.ports.values())
        solving = Convergence(specimen.probe.model).systems
        solved = tuple(f"{system.pathname}.".lstrip(".") for system in solving)
        wiring = Wiring(
            specimen.options,
            variables,
            parameters,
            links(self.attributes),
            links(self.constraints, len(self.attributes.names)),
            [port for port in ports if port.independent],
            Spare([specimen.probe]),
            guesses,
            [p for p in ports if p.source.startswith(solved) and not (p.independent or p.discrete)],
            ports if specimen.probe.from_script else [],
        )
        wanted = (link.port.source for link in wiring.responses)
        refuse_unsolved(specimen.probe.model, wanted, designed)
        return wiring

    def _stated(self, name: str) -> list[Any]:
        tables = (table for layer in self._layers for table in (layer.parameters, layer.guesses))
        return [table[name] for table in tables if name in table]


def _size(found: list[Match]) -> int:
    return max(len(match.entries) for match in found)


def _is_whole(match: Match, name: str) -> bool:
    indexed = name.endswith("]") and name != match.port.name
    return not indexed and np.array_equal(match.entries, range(match.port.value.size))


def _refuse_misuse(kind: str, name: str, match: Match) -> None:
    if kind in ("attribute", "constraint"):
        if match.port.discrete:
            raise StudyError(f"{kind} {name!r} is discrete; make it a continuous output")
    elif kind != "guess" and not match.port.independent:
        raise StudyError(f"{kind} {name!r} is computed by the model; it must be a free input")
    elif not _is_whole(match, name):
        raise StudyError(f"{kind} {name!r} is part of {match.port.name!r}; give the whole array")


def check_units(given: str | None, own: str | None, what: str) -> None:
    """Refuse units that are misspelt, of another dimension, or put on a unitless variable."""
    if given is None or given == own:
        return
    if not valid_units(given):
        raise StudyError(f"{what}: unknown units {given!r}")
    if own is None:
        raise StudyError(f"{what}: units {given!r} are given, but it has none in the model")
    conversion(given, own, what)
