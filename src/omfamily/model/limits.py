"""Merge the bounds, limits and targets that a Group, model, variant and product each state."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omfamily._openmdao import declared_bounds, declared_entries
from omfamily.errors import StudyError, unknown
from omfamily.model.discrete import like_default, place_of
from omfamily.model.layout import Link, Wiring, plain
from omfamily.model.product_problem import conversion
from omfamily.model.specimen import Specimen
from omfamily.model.wiring import Wirer, check_units
from omfamily.spec.family import Variable


@dataclass(frozen=True, kw_only=True)
class OfEntries(Variable):
    """What a study states under `name` of the flat positions `at` of an array."""

    name: str
    at: np.ndarray


def as_entries(value: Any, link: Link, what: str) -> np.ndarray:
    """Spread a number over a variable's entries, or check an array's size against them."""
    if link.choices is not None:
        place = place_of(like_default(value, link.port.default), link.choices)
        if place is None:
            raise StudyError(f"{what}: {unknown('value', str(value), map(str, link.choices))}")
        return np.array([float(place)])
    try:
        numbers = np.ravel(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise StudyError(f"{what} is {value!r}, but the model takes numbers there") from None
    if numbers.size not in (1, len(link.entries)):
        raise StudyError(f"{what} has {numbers.size} values, but the model has {len(link.entries)}")
    return np.resize(numbers, len(link.entries))


def merge_limits(
    link: Link, units: str | None, declared: list[dict[str, Any]], stated: Iterable[Any], what: str
) -> dict[str, np.ndarray]:
    """Return "lower", "upper" and "start" in `units`, and "declared": the entries the Group names.

    `stated` holds Variables or Constraints, of which later ones win field by field.
    """
    size = link.port.value.size
    whole = {"lower": np.full(size, -np.inf), "upper": np.full(size, np.inf)}
    whole["start"] = link.converted(link.port.value.ravel())
    whole["declared"] = np.full(size, not declared)
    if link.choices is not None:
        whole["lower"][:], whole["upper"][:], declared = 0, len(link.choices) - 1, []
        whole["declared"][:] = True
    for meta in declared:
        entries = declared_entries(meta, link.port.value.shape)
        whole["declared"][entries] = True
        factor, offset = conversion(meta["units"] or link.port.units, units, what)
        bounds = declared_bounds(meta)
        for side, tighter in (("lower", np.maximum), ("upper", np.minimum)):
            bound = (np.resize(bounds[side], len(entries)) + offset) * factor
            whole[side][entries] = tighter(whole[side][entries], bound)
    merged = {key: value[link.entries] for key, value in whole.items()}
    equality = np.zeros(len(link.entries), dtype=bool)
    for layer in stated:
        at, piece, place = np.arange(len(link.entries)), link, what
        if isinstance(layer, OfEntries):
            at, piece, place = layer.at, link.piece(layer.at), f"{what}, {layer.name!r}"
        check_units(layer.units, units, place)
        factor, offset = conversion(layer.units, units, place)
        equals = getattr(layer, "equals", None)
        if hasattr(layer, "equals"):  # a one-sided limit replaces an equality, not half of it
            equality = merged["lower"] == merged["upper"]
        if layer.lower is not None or layer.upper is not None:
            merged["lower"][equality], merged["upper"][equality] = -np.inf, np.inf
        for key in ("lower", "upper", "start"):
            value = getattr(layer, key, None) if equals is None else equals
            if value is not None:
                merged[key][at] = (as_entries(value, piece, f"{place}: {key}") + offset) * factor
    if np.any(merged["lower"] > merged["upper"]):
        k = np.argmax(merged["lower"] > merged["upper"])
        entry = f", entry {k}" * (len(link.entries) > 1)
        raise StudyError(
            f"{what}{entry}: lower {merged['lower'][k]:g} is above upper {merged['upper'][k]:g}"
        )
    return merged


def fill_constraints(
    rows: tuple[np.ndarray, np.ndarray],
    layers: Sequence[Any],
    wirer: Wirer,
    specimen: Specimen,
    wiring: Wiring,
    who: str,
) -> dict[str, dict[str, Any]]:
    """Write the lower and upper limits in their rows, and describe them. Later layers win."""
    described = {}
    for name, link in wiring.constraints.items():
        declared = specimen.declared("constraints", link.port)
        stated = [layer.constraints[name] for layer in layers if name in layer.constraints]
        own = merge_limits(link, link.units, declared, stated, f"{who}, constraint {name!r}")
        limits = {side: own[side] for side in ("lower", "upper")}
        for row, limit in zip(rows, limits.values(), strict=True):
            row[link.columns - len(wirer.attributes.names)] = limit
        if np.isfinite([*limits.values()]).any():
            shown = {side: plain(limit, link.entries.shape) for side, limit in limits.items()}
            described[name] = shown | {"units": link.units}
    return described
