"""Express a stated target in its attribute's units."""

from typing import Any

from omfamily._openmdao import absolute_zero
from omfamily.errors import StudyError
from omfamily.model.product_problem import conversion
from omfamily.model.wiring import check_units
from omfamily.spec.description import TargetInfo
from omfamily.spec.family import Target
from omfamily.spec.targets import LIMITS, as_target


def convert_target(target: float | str | Target, units: str | None, what: str) -> TargetInfo:
    target = as_target(target, what)
    check_units(target.units, units, what)
    factor, offset = conversion(target.units, units, what)
    weight = float(target.weight)
    stated = None if target.scale is None else float(target.scale * factor)
    if target.minimize or target.maximize:
        sense: Any = "minimize" if target.minimize else "maximize"
        return {"kind": sense, "value": None, "weight": weight, "scale": stated}
    kinds: Any = [kind for kind in LIMITS if getattr(target, kind) is not None]
    values = [(float(getattr(target, kind)) + offset) * factor for kind in kinds]
    sizes = [stated or abs(value - absolute_zero(units)) for value in values]
    if not any(sizes):
        raise StudyError(f"{what}: a target of zero needs a scale")
    scales = [float(size or max(sizes)) for size in sizes]  # a range may begin or end at zero
    info: TargetInfo = {"kind": kinds[0], "value": values[0], "weight": weight, "scale": scales[0]}
    if len(kinds) == 2:
        info |= {"kind": "range", "upper": values[1], "upper_scale": scales[1]}
    return info
