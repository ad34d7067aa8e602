"""The methods that find platforms. To add one, write its file and give it a line here."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from omfamily.drivers.methods.base import Method

# Named, not imported, so that the command can list them without loading OpenMDAO.
METHODS = {
    "alad": "target_cascading:ALAD",
    "dqa": "target_cascading:DQA",
    "nested": "target_cascading:NESTED",
    "quadratic-penalty": "target_cascading:QUADRATIC_PENALTY",
    "lagrangian": "target_cascading:LAGRANGIAN",
    "all-in-one": "all_in_one:ALL_IN_ONE",
    "exhaustive": "exhaustive:EXHAUSTIVE",
    "selection": "selection:SELECTION",
    "recombination": "recombination:RECOMBINATION",
    "two-stage": "two_stage:TWO_STAGE",
    "khire-messac": "all_in_one:KHIRE_MESSAC",
    "none": "base:NO_METHOD",
}


def method_named(name: str) -> "Method":
    module, _, member = METHODS[name].partition(":")
    return getattr(import_module(f"{__name__}.{module}"), member)
