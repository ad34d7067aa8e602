"""Describe a family's totals and its own model."""

from collections.abc import Mapping

from omfamily._openmdao import absolute_zero
from omfamily.errors import StudyError
from omfamily.model.family_model import PlainFamilyModel
from omfamily.model.product_problem import conversion
from omfamily.model.wiring import Wirer, check_units
from omfamily.spec.description import FamilyModelInfo, TotalInfo
from omfamily.spec.family import Total


def describe_totals(wirer: Wirer) -> tuple[dict[str, TotalInfo], FamilyModelInfo | None]:
    """Return the study's totals followed by those of its family model, and what that model is."""
    family, units = wirer.family, wirer.attributes.units
    for i, product in enumerate(family.products):
        for name, reader in wirer.family_inputs.attributes.items():
            if name not in wirer.wiring(i).attributes:
                raise StudyError(
                    f"product {product.name!r}: its variant {wirer.variants[i]!r} has no {name!r}, "
                    f"which {reader} must have of every product"
                )
    totals = {
        name: _described(own, units, f"total {name!r}") for name, own in family.totals.items()
    }
    if family.family_model is None:
        return totals, None
    inputs = {name: units.get(name) for name in wirer.family_inputs.of_model}
    known = [*units, *(name for own in wirer.specimens.values() for name in own.probe.names())]
    plain = PlainFamilyModel(family.family_model, len(family.products), inputs)
    model, outputs = plain.described(known)
    for name in totals.keys() & outputs.keys():
        raise StudyError(f"total {name!r}: the family_model has an output of that name; rename one")
    if not inputs.keys() & units.keys():
        raise StudyError("family_model: it reads no attribute, so no design can change it")
    if "objective" in model and family.market is not None:
        raise StudyError(
            "a market cannot be combined with an objective of the family_model, "
            "since profit is the objective"
        )
    if "objective" in model and family.loss != "rms":
        raise StudyError(
            f"loss = {family.loss!r} cannot be combined with an objective of the family_model, "
            "which replaces the loss"
        )
    return totals | outputs, model


def _described(total: Total, units: Mapping[str, str | None], place: str) -> TotalInfo:
    """Its limits are put in the attribute's units."""
    name = str(total.mean or total.sum)
    check_units(total.units, units[name], place)
    if total.sum and (absolute_zero(units[name]) or absolute_zero(total.units)):
        raise StudyError(f"{place}: temperatures cannot be summed; take their mean")
    factor, offset = conversion(total.units, units[name], place)
    stated = (total.lower, total.upper) if total.equals is None else (total.equals,) * 2
    lower, upper = (None if own is None else (float(own) + offset) * factor for own in stated)  # type: ignore[arg-type]
    return {
        "kind": "mean" if total.mean else "sum",
        "of": name,
        "lower": lower,
        "upper": upper,
        "units": units[name],
    }
