"""The product model of a study: the one that it names, with the study's own tables on top."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.family import Condition, Constraint, ProductModel, Variable, Variant
from omfamily.spec.validation import check_model
from omfamily.study.importing import import_object, users_code
from omfamily.study.schema import GivenTable, NumbersTable, StudyFile, VariantTable


def build_model(study: StudyFile, folder: Path) -> ProductModel:
    base = _named_model(study, folder)
    structure: dict[str, Any] = {}
    if study.components is not None:
        structure |= {"components": study.components, "counted": None}
    if study.attributes is not None:
        structure |= {"attributes": study.attributes}
    own = replace(
        base,
        **structure,
        **numbers_of(study),
        options=study.options,
        variants={name: _variant(table) for name, table in study.variants.items()},
    )
    check_model(own)
    variants = dict(base.variants)
    for name, variant in own.variants.items():
        earlier = variants.get(name, Variant())
        without = earlier.without if study.variants[name].without is None else variant.without
        variants[name] = Variant(without=without, **_merged(earlier, variant))
    return replace(own, variants=variants, **_merged(base, own))


def numbers_of(table: NumbersTable) -> dict[str, Any]:
    return _given(table) | {
        "variables": {name: Variable(**t.given()) for name, t in table.variables.items()},
        "conditions": {
            name: Condition(weight=t.weight, **_given(t)) for name, t in table.conditions.items()
        },
    }


def _given(table: GivenTable) -> dict[str, Any]:
    return {
        "parameters": table.parameters,
        "guesses": table.guesses,
        "constraints": {name: Constraint(**t.given()) for name, t in table.constraints.items()},
    }


def _variant(table: VariantTable) -> Variant:
    return Variant(options=table.options, without=table.without or (), **numbers_of(table))


def _named_model(study: StudyFile, folder: Path) -> ProductModel:
    named = import_object(str(study.model), folder)
    described = study.components is not None
    made = named
    if callable(named) and not isinstance(named, type):
        from omfamily.model.building import quietly

        # A Group's factory may need its options, so its failure here tells nothing.
        with suppress(*[StudyError] * described), users_code(f"model {study.model!r}"), quietly():
            made = named()
    if isinstance(made, ProductModel):
        check_model(made)
        return made
    if not callable(named):
        raise StudyError(
            f"model: {study.model!r} is an instance of {type(named).__name__}; "
            "name a ProductModel, a Group's class, or a function that returns either or a Problem"
        )
    if not described:
        raise StudyError(
            f"model: {study.model!r} is no ProductModel, so the study needs [components]"
        )
    return ProductModel(named, components={}, attributes=())


def _merged(base: ProductModel | Variant, own: ProductModel | Variant) -> dict[str, Any]:
    conditions = dict(base.conditions)
    for name, condition in own.conditions.items():
        earlier = conditions.get(name, Condition())
        weight = earlier.weight if condition.weight is None else condition.weight
        conditions[name] = Condition(weight=weight, **_merged_given(earlier, condition))
    return _merged_given(base, own) | {
        "options": {**base.options, **own.options},
        "variables": _merged_limits(base.variables, own.variables),
        "conditions": conditions,
    }


def _merged_given(base: Any, own: Any) -> dict[str, Any]:
    return {
        "parameters": {**base.parameters, **own.parameters},
        "guesses": {**base.guesses, **own.guesses},
        "constraints": _merged_limits(base.constraints, own.constraints),
    }


def _merged_limits(base: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, limits in own.items():
        merged[name] = _overridden(name, base[name], limits) if name in base else limits
    return merged


def _overridden(name: str, base: Any, own: Any) -> Any:
    """Fill what a variable or constraint leaves out from the one that it overrides."""
    kept = {
        field: value
        for field, value in vars(base).items()
        if value is not None and getattr(own, field) is None and field != "units"
    }
    if isinstance(own, Constraint) and own.equals is not None:
        kept = {}
    elif own.lower is not None or own.upper is not None:
        kept.pop("equals", None)
    if kept and own.units not in (None, base.units):
        kept = _converted(name, kept, base.units, own.units)
    merged = replace(own, units=own.units or base.units, **kept)
    if "start" in kept and (merged.lower is not None or merged.upper is not None):
        with suppress(ValueError):  # sizes that differ are for `validate` to report
            merged = replace(merged, start=np.clip(merged.start, merged.lower, merged.upper))
    return merged


def _converted(name: str, values: dict[str, Any], old: str | None, new: str) -> dict[str, Any]:
    from openmdao.utils.units import convert_units

    if old is None:
        raise StudyError(f"{name!r}: to give it in {new!r}, also give {' and '.join(values)}")
    try:
        return {key: convert_units(np.asarray(value), old, new) for key, value in values.items()}
    except (TypeError, ValueError):
        raise StudyError(f"{name!r}: units {new!r} do not convert from {old!r}") from None
