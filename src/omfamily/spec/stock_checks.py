"""Checks on stock sizes and catalogues that need no Group."""

from collections.abc import Iterator, Sequence

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import expect_known
from omfamily.spec.family import Catalogue, Family, Variable
from omfamily.spec.modules import kind_of


def catalogue_of(family: Family, component: str) -> Catalogue | None:
    """Return a component's catalogue. A module's is written in its first component's variables."""
    kind, components = kind_of(family, component), family.model.components
    if component in family.catalogues or kind not in family.catalogues:
        return family.catalogues.get(component)
    names = dict(zip(components[family.modules[kind][0]], components[component], strict=True))
    whole = family.catalogues[kind]
    parts = {name: {names[v]: x for v, x in part.items()} for name, part in whole.parts.items()}
    return Catalogue(parts, units={names[v]: units for v, units in whole.units.items()})


def stated_variables(family: Family) -> Iterator[tuple[str, str, Variable]]:
    """Yield every Variable of a study, with its name and its place."""
    model = family.model
    variants = ((f"variant {name!r}, ", own.variables) for name, own in model.variants.items())
    products = ((f"product {own.name!r}, ", own.variables) for own in family.products)
    for owner, variables in (("", model.variables), *variants, *products):
        for name, variable in variables.items():
            yield name, f"{owner}variable {name!r}", variable


def check_stock(family: Family) -> None:
    components = family.model.components
    for name, catalogue in family.catalogues.items():
        expect_known("component", name, [*components, *family.modules], "catalogues")
        _check_catalogue(
            catalogue, f"catalogue {name!r}", components[family.modules.get(name, [name])[0]]
        )
    for module, members in family.modules.items():
        if len({catalogue_of(family, member) is None for member in members}) > 1:
            raise StudyError(f"module {module!r}: give all of its components a catalogue, or none")
    listed = {v for name, own in components.items() if catalogue_of(family, name) for v in own}
    for name, place, variable in stated_variables(family):
        given = [key for key in ("values", "step") if getattr(variable, key) is not None]
        given += ["integer"] * bool(variable.integer)
        if given and name in listed:
            raise StudyError(f"{place}: it comes from a catalogue, so it cannot have {given[0]}")
        if len(given) > 1 and "values" in given:
            raise StudyError(f"{place}: give values or {given[1]}, not both")
        if variable.values is not None:
            _check_values(list(variable.values), f"{place}, values")
        if variable.step is not None and not 0 < variable.step < np.inf:
            raise StudyError(f"{place}: step must be a positive number, not {variable.step!r}")


def _check_catalogue(catalogue: Catalogue, place: str, variables: Sequence[str]) -> None:
    if not catalogue.parts:
        raise StudyError(f"{place}: it has no parts")
    for name in catalogue.units:
        expect_known("variable", name, variables, f"{place}, units")
    for name, part in catalogue.parts.items():
        for variable in part:
            expect_known("variable", variable, variables, f"{place}, part {name!r}")
        if missing := [variable for variable in variables if variable not in part]:
            raise StudyError(f"{place}, part {name!r}: it has no {missing[0]!r}")
    for variable in variables:
        _check_values(
            [part[variable] for part in catalogue.parts.values()], f"{place}, {variable!r}"
        )


def _check_values(values: list[object], place: str) -> None:
    if not values:
        raise StudyError(f"{place}: the list is empty")
    for value in values:
        if not isinstance(value, str | bool) and not np.isfinite(np.asarray(value, float)).all():
            raise StudyError(f"{place}: {value!r} is not a finite number")
