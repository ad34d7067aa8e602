"""Names that OpenMDAO accepts, for products and conditions whose own names may be any text."""

import re
from collections.abc import Collection, Iterable
from functools import cache

from omfamily._openmdao import WholeGroup


def system_names(names: list[str], reserved: Iterable[str], noun: str) -> list[str]:
    """Derive distinct names that hide nothing on a Group. `noun` begins one that cannot stand."""
    taken, systems = {*reserved, *_of_a_group()}, []
    for number, name in enumerate(names, start=1):
        system = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:60]
        if not system[:1].isalpha():
            system = f"{noun}_{system or number}"
        while system in taken or (system != name and system in names):
            system += f"_{number}"
        taken.add(system)
        systems.append(system)
    return systems


def input_name(system: str, name: str, taken: Collection[str]) -> str:
    """Name an input that reads one product's variable, so that the N2 diagram tells which."""
    found = f"{system}:" + re.sub(r"[^\w:]+", "_", name.replace(".", ":"), flags=re.ASCII).strip(
        "_"
    )
    while found in taken:
        found += "_"
    return found


@cache
def _of_a_group() -> list[str]:
    return dir(WholeGroup())
