"""The forms of a target, and their checks."""

from omfamily.errors import StudyError
from omfamily.spec.checks import number, optional_units, positive
from omfamily.spec.family import Family, Target

SENSES = {
    "minimize": "minimize",
    "minimise": "minimize",
    "maximize": "maximize",
    "maximise": "maximize",
}
LIMITS = ("equals", "at_least", "at_most")


def states_targets(family: Family) -> bool:
    return any(product.targets for product in family.products)


def as_target(target: float | str | Target, place: str) -> Target:
    """Return the long form of a number, "minimize" or "maximize"."""
    if isinstance(target, Target):
        return target
    if not isinstance(target, str):
        return Target(number(target, place))
    if (sense := SENSES.get(target.strip().lower())) is None:
        raise StudyError(
            f'{place}: expected a number, not {target!r}; or write "minimize" or "maximize"'
        )
    return Target(minimize=sense == "minimize", maximize=sense == "maximize")


def check_target(target: float | str | Target, place: str) -> None:
    target = as_target(target, place)
    limits = [kind for kind in LIMITS if getattr(target, kind) is not None]
    given = limits + [sense for sense in ("minimize", "maximize") if getattr(target, sense)]
    if len(given) != 1 and given != ["at_least", "at_most"]:
        found = f", not {' and '.join(given)}" if given else ""
        raise StudyError(
            f"{place}: give one of equals, at_least, at_most, minimize and maximize, "
            f"or at_least and at_most for a range{found}"
        )
    values = [number(getattr(target, kind), place) for kind in limits]
    if values != sorted(values):
        raise StudyError(f"{place}: at_least {values[0]:g} is above at_most {values[1]:g}")
    positive(target.weight, f"{place}, weight")
    optional_units(target.units, place)
    if target.scale is not None:
        positive(target.scale, f"{place}, scale")
    elif values and not any(values):
        raise StudyError(
            f"{place}: a target of 0 needs a scale, the size of a miss that counts as 100%"
        )
