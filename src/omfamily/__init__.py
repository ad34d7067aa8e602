"""Product family design for OpenMDAO. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from omfamily.errors import FamilyWarning, ModelError, OmfamilyError, ResultsError, StudyError
from omfamily.results.front import Front, Point
from omfamily.spec.family import (
    CarryOver,
    Catalogue,
    Condition,
    Constraint,
    Family,
    Learning,
    MaxParts,
    MustShare,
    NeverShare,
    Product,
    ProductModel,
    Shape,
    Target,
    Total,
    Variable,
    Variant,
)
from omfamily.spec.market import Competitor, Market

if TYPE_CHECKING:
    from omfamily.components.commonality import CommonalityComp
    from omfamily.drivers.family_driver import FamilyDriver
    from omfamily.groups.family import FamilyGroup
    from omfamily.groups.motor import MotorGroup
    from omfamily.groups.scale import ScaleGroup
    from omfamily.results.loading import Results, load_results
    from omfamily.study import load_study
    from omfamily.study.table_study import table_family
    from omfamily.workflow.product_problem import product_problem
    from omfamily.workflow.runner import run
    from omfamily.workflow.verification import verify

__all__ = [
    "CarryOver",
    "Catalogue",
    "CommonalityComp",
    "Competitor",
    "Condition",
    "Constraint",
    "Family",
    "FamilyDriver",
    "FamilyGroup",
    "FamilyWarning",
    "Front",
    "Learning",
    "Market",
    "MaxParts",
    "ModelError",
    "MotorGroup",
    "MustShare",
    "NeverShare",
    "OmfamilyError",
    "Point",
    "Product",
    "ProductModel",
    "Results",
    "ResultsError",
    "ScaleGroup",
    "Shape",
    "StudyError",
    "Target",
    "Total",
    "Variable",
    "Variant",
    "load_results",
    "load_study",
    "product_problem",
    "run",
    "table_family",
    "verify",
]

# Imported on first use, so that `omfamily --help` does not wait for OpenMDAO.
_HOMES = {
    "CommonalityComp": "components.commonality",
    "FamilyDriver": "drivers.family_driver",
    "FamilyGroup": "groups.family",
    "MotorGroup": "groups.motor",
    "Results": "results",
    "ScaleGroup": "groups.scale",
    "load_results": "results",
    "load_study": "study",
    "product_problem": "workflow.product_problem",
    "run": "workflow.runner",
    "table_family": "study.table_study",
    "verify": "workflow.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'omfamily' has no attribute {name!r}")
    return getattr(import_module(f"omfamily.{_HOMES[name]}"), name)
