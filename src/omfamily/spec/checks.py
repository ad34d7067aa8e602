"""Checks on single values. Each raises a StudyError that begins with the value's place."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from numbers import Real
from reprlib import repr as brief
from typing import Any

import numpy as np

from omfamily.errors import StudyError, unknown


def expect_known(kind: str, word: Any, known: Collection[str], place: str) -> None:
    if not isinstance(word, str) or word not in known:
        raise StudyError(f"{place}: {unknown(kind, word, known)}")


def as_named(word: str, known: Collection[str]) -> str:
    """Return the one name that looks like `word`: editors differ in accents' and spaces' codes."""
    if not isinstance(word, str) or word in known:
        return word
    look = unicodedata.normalize("NFKC", word)
    alike = [name for name in known if unicodedata.normalize("NFKC", name) == look]
    return alike[0] if len(alike) == 1 else word


def names(sequence: Iterable[str], place: str) -> list[str]:
    """Return a list of distinct names."""
    for name, count in Counter(iter(sequence)).items():
        if count > 1:
            raise StudyError(f"{place}: {name!r} is listed twice")
    return list(sequence)


def number(value: Any, place: str) -> float:
    """Return one finite number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise StudyError(f"{place}: expected a number, not {brief(value)}")
    return float(numbers(value, place))


def positive(value: Any, place: str) -> None:
    if number(value, place) <= 0:
        raise StudyError(f"{place}: must be above zero, not {value:g}")


def numbers(value: Any, place: str) -> np.ndarray:
    """Return a finite number, or an array of them."""
    try:
        array = np.asarray(value)
    except ValueError:  # rows of unequal length
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or array.size == 0:
        raise StudyError(f"{place}: expected a number or an array of numbers, not {brief(value)}")
    if not np.isfinite(array).all():
        raise StudyError(f"{place}: {array[~np.isfinite(array)].flat[0]} is not a finite number")
    return array.astype(float)


def units_form(units: str) -> bool:
    """Say whether text is products and small powers of names. OpenMDAO evaluates it as Python."""
    power = r"\*\*(?:-?\d{1,2}(?:\.\d+)?|\(-?\d{1,2}(?:[./]\d+)?\))"
    factor = rf"\(*(?:[A-Za-z]\w*(?:{power})?|\d+(?:\.\d+)?(?:e-?\d+)?)(?:\)+(?:{power})?)?"
    compact = units.replace(" ", "")
    small = len(units) < 80 and compact.count(")**") < 3  # nested powers multiply
    return small and bool(re.fullmatch(rf"{factor}(?:[*/]{factor})*", compact))


def optional_units(units: Any, place: str) -> None:
    if units is not None and not units_form(units):
        raise StudyError(
            f"{place}: {brief(units)} are not units as OpenMDAO writes them, e.g. m**2"
        )
