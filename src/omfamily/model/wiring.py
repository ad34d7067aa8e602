"""Match the names in a study to the variables of each variant's Group."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from openmdao.utils.units import valid_units

from omfamily.errors import StudyError, unknown
from omfamily.model.aims import attribute_paths
from omfamily.model.convergence import Convergence
from omfamily.model.coupling import refuse_unsolved
from omfamily.model.discrete import as_parameter, as_variable
from omfamily.model.family_inputs import family_inputs
from omfamily.model.features import SELLING_PRICE
from omfamily.model.layout import Link, Spare, Wiring
from omfamily.model.product_problem import conversion
from omfamily.model.specimen import Match, Specimen
from omfamily.model.stock import text_choices
from omfamily.spec.entries import positions
from omfamily.spec.family import Condition, Family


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
    """Lays out the columns of a family's tables and wires each variant to them.

    The tables of variables and of parameters hold whole arrays, whichever entries a study names.
    split: the design variables of which it names entries.
    owners: by column of the design table, the variable and the component that have it, in words.
    """

    def __init__(self, family: Family) -> None:
        self.family, model = family, family.model
        only = next(iter(model.variants), None)
        self.variants = [only if p.variant is None else p.variant for p in family.products]
        self.specimens = {name: Specimen(family, name) for name in dict.fromkeys(self.variants)}
        layers: list[Any] = [model, *(s.variant for s in self.specimens.values()), *family.products]
        self._arrays: dict[str, str] = {}
        layers += self._conditions(layers)
        objectives = [name for s in self.specimens.values() for name in s.objectives]
        self.paths = attribute_paths(family, objectives)
        self.family_inputs = family_inputs(family, self.specimens.values(), self.paths)
        self.paths |= {n: n for n in self.family_inputs.attributes if n not in self.paths}
        in_parts = [name for names in model.components.values() for name in names]
        self.owners: dict[int, str] = {}
        designed = [*in_parts, *_named("variables", layers)]
        self.split = {self.array_of(name) for name in designed if self.array_of(name) != name}
        self.variables = self._columns("variables", [*map(self.array_of, designed)])
        self.variables.names += [SELLING_PRICE] * (family.market is not None)
        self.constraints = self._columns("constraints", _named("constraints", layers))
        self.parameters, self.attributes = Columns(), Columns()
        self._layers = layers
        fixed = [name for name in _named("parameters", layers) if not self.is_in_a_variable(name)]
        self._given = {
            kind: list(dict.fromkeys(map(self.array_of, names)))
            for kind, names in (("parameters", fixed), ("guesses", _named("guesses", layers)))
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

    def _conditions(self, layers: list[Any]) -> list[Condition]:
        """Return the layers' conditions. Look their names up now, while the place is known."""
        places = ["model", *(f"variant {name!r}" for name in self.specimens)]
        places += [f"product {product.name!r}" for product in self.family.products]
        stated = {
            (kind, own): f"{place}, condition {name!r}"
            for place, layer in reversed([*zip(places, layers, strict=True)])
            for name, condition in layer.conditions.items()
            for kind, table in (
                ("parameter", condition.parameters),
                ("guess", condition.guesses),
                ("constraint", condition.constraints),
            )
            for own in table
        }
        for (kind, name), place in stated.items():
            try:
                self._find(kind, name if kind == "constraint" else self.array_of(name))
            except StudyError as error:
                raise StudyError(f"{place}: {error}") from None
        return [condition for layer in layers for condition in layer.conditions.values()]

    def wiring(self, product: int) -> Wiring:
        return self.wirings[list(self.specimens).index(self.variants[product])]

    def array_of(self, name: str) -> str:
        """Return a name without its index."""
        if name not in self._arrays:
            self._arrays[name] = max((s.array_of(name) for s in self.specimens.values()), key=len)
        return self._arrays[name]

    def is_in_a_variable(self, name: str) -> bool:
        """Say whether a name is of some entries of a design variable."""
        return self.array_of(name) != name and self.array_of(name) in self.variables.units

    def naming(self, array: str, link: Link, names: Iterable[str]) -> list[tuple[str, np.ndarray]]:
        """List those of the names that mean this array or entries of it, with their flat positions.

        The widest comes first, so that a narrower one wins over it.
        """
        found = [
            (name, link.entries if name == array else _positions(name, link))
            for name in names
            if self.array_of(name) == array
        ]
        return sorted(found, key=lambda own: (-len(own[1]), own[0] != array))

    def refuse_absent(self, product: int, layer: Any, place: str) -> None:
        """Raise if a product, or a condition of it, states something that its variant lacks."""
        wiring, variant = self.wiring(product), self.variants[product]
        for kind in ("variables", "constraints", "parameters", "targets", "guesses"):
            own = wiring.attributes if kind == "targets" else getattr(wiring, kind)
            for name in getattr(layer, kind, ()):
                known = name if kind in ("constraints", "targets") else self.array_of(name)
                in_variable = kind == "parameters" and self.is_in_a_variable(name)
                is_lacking = kind == "variables" and name in self.specimens[variant].lacking
                if is_lacking or known not in (wiring.variables if in_variable else own):
                    raise StudyError(f"{place}, {kind}: variant {variant!r} has no {name!r}")

    def _columns(self, kind: str, stated: list[str]) -> Columns:
        columns, seen = Columns(), set()
        declared = [name for s in self.specimens.values() for name in getattr(s, kind)]
        for name in dict.fromkeys([*stated, *declared]):
            found = self._find(kind[:-1], name)
            if not found or (name not in stated and found[0].port.name in seen):
                continue
            port = found[0].port
            if kind == "variables" and port.name in seen:
                raise StudyError(f"variable {name!r}: the study has another name for it; use one")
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

        variables = {
            name: as_variable(link, name, text_choices(self.family, name))
            for name, link in links(self.variables).items()
            if name not in specimen.lacking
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
                advice = ", and entries that are not designed can be parameters"
                raise StudyError(
                    f"{name!r} is a design variable and a parameter; equal bounds fix it"
                    + advice * (name in self.split)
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
            self._parts(specimen, variables),
        )
        wanted = (link.port.source for link in wiring.responses)
        refuse_unsolved(specimen.probe.model, wanted, designed)
        return wiring

    def _parts(self, specimen: Specimen, variables: dict[str, Link]) -> dict[str, Link]:
        parts: dict[str, Link] = {}
        for component, names in self.family.model.components.items():
            for name in names if component not in specimen.variant.without else ():
                if (link := variables.get(array := self.array_of(name))) is None:
                    continue
                parts[name] = link if array == name else link.piece(_positions(name, link))
                place = f"{name!r} of component {component!r}"
                for column in parts[name].columns.tolist():
                    if (first := self.owners.setdefault(column, place)) != place:
                        entry = self.variables.names[column]
                        raise StudyError(f"{first} and {place} overlap: both have {entry}")
        return parts

    def _stated(self, name: str) -> list[Any]:
        tables = (table for layer in self._layers for table in (layer.parameters, layer.guesses))
        return [table[name] for table in tables if name in table]


def _named(kind: str, layers: list[Any]) -> list[str]:
    return [name for layer in layers for name in getattr(layer, kind, ())]


def _positions(name: str, link: Link) -> np.ndarray:
    if link.port.discrete:
        raise StudyError(f"{name!r}: {link.port.name!r} is discrete, so it has no entries")
    return positions(name, link.port.value.shape)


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
