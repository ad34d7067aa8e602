"""Checks on modules: components that are places for one kind of part."""

from collections.abc import Sequence

from omfamily.errors import StudyError
from omfamily.spec.checks import expect_known
from omfamily.spec.family import Family


def check_modules(family: Family, counted: Sequence[str]) -> None:
    components, owners = family.model.components, dict[str, str]()
    for module, members in family.modules.items():
        place = f"module {module!r}"
        if module in components:
            raise StudyError(f"{place}: a component has that name too")
        if len(set(members)) < max(len(members), 2):
            raise StudyError(f"{place}: name at least two components, each once")
        for member in members:
            expect_known("component", member, components, place)
            if owners.setdefault(member, module) != module:
                raise StudyError(f"{place}: {member!r} is also in module {owners[member]!r}")
            if member not in counted:
                raise StudyError(f"{place}: {member!r} is not counted, so it is never shared")
            if len(components[member]) != len(components[members[0]]):
                raise StudyError(
                    f"{place}: {members[0]!r} and {member!r} have different numbers of variables"
                )


def kind_of(family: Family, component: str) -> str:
    """Return the component's module, or without one the component."""
    modules = (module for module, members in family.modules.items() if component in members)
    return next(modules, component)
