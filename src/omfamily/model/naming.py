"""Names that OpenMDAO accepts, for products and conditions whose own names may be any text."""

import re
from collections.abc import Iterable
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


@cache
def _of_a_group() -> list[str]:
    return dir(WholeGroup())
