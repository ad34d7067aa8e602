"""Targets as they are typed in a cell: "1,5", "≤ 0.5 kg", "70%"."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from omfamily.errors import StudyError
from omfamily.spec.checks import units_form
from omfamily.study.words import INVISIBLE

SIDES = {
    "at_least": r">=|=>|≥|⩾|≧|>|at least\b|min(?:imum)?\b\.?",
    "at_most": r"<=|=<|≤|⩽|≦|<|at most\b|max(?:imum)?\b\.?",
    "equals": r"==?",
}
SIDE = "|".join(f"(?P<{kind}>{spellings})" for kind, spellings in SIDES.items())
QUANTITY = re.compile(
    rf"""'?(?:{SIDE.replace(" ", "[ _]")})?\ *
    (?P<sign>[-+]?)\ *
    (?P<digits>[0-9]{{1,3}}(?:[ '’][0-9]{{3}})+(?:[.,][0-9]+)?|[.,]?[0-9][0-9.,]*)
    (?P<exponent>e[-+]?[0-9]{{1,4}})?\ *
    (?P<units>%|(?:[^\W\d]|°).*|1/.+)?""",
    re.VERBOSE | re.IGNORECASE,
)
UNIT_SIGNS = {"^": "**", "·": "*", "°C": "degC", "°F": "degF", "°": "deg", "μ": "u", "Ω": "ohm"}
EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks of those numbers that can be read in only one way."""
    marks: set[str] = set()
    for text in texts:
        if found := _match(text):
            valid = [mark for mark in ".," if _plain(found["digits"], mark)]
            marks.update(valid if len(valid) == 1 else ())
    return marks


def parse_quantity(
    text: str, decimal: str | None, usual: str | None, seen: set[str]
) -> tuple[str | None, float, str | None]:
    """Return a cell's kind of target, its number, and its units or "%".

    The decimal mark is the one that the study states, else the one `seen` in other cells.
    `usual` is the one that the kind of file suggests.
    """
    found = _match(text)
    if not found:
        finite = "finite " * bool(re.fullmatch(r"[-+]?(nan|inf(inity)?|∞)", text.strip().lower()))
        raise StudyError(f"{text!r} is not a {finite}number; for no target, leave the cell empty")
    digits = found["digits"]
    if decimal is None and (doubt := EITHER_WAY.fullmatch(digits)) and not found["exponent"]:
        decimal = _settle(digits, doubt[1], usual, seen)
    readings = {mark: plain for mark in decimal or ".," if (plain := _plain(digits, mark))}
    if not readings:
        stated = f" with the decimal mark {decimal!r}" if decimal else ""
        raise StudyError(f"{text!r} is not a number{stated}")
    plain = max(readings.values(), key=lambda reading: "." in reading)
    value = float(found["sign"] + plain + (found["exponent"] or ""))
    return side_of(found), value, parse_units(found["units"] or "")


def side_of(found: re.Match[str]) -> str | None:
    return next((kind for kind in SIDES if found[kind]), None)


def from_percent(value: float) -> float:
    return float(Decimal(repr(value)) / 100)  # 7.0 / 100 is not the float nearest to 0.07


def parse_units(text: str) -> str | None:
    """Return OpenMDAO's spelling of the units, or "%"."""
    units = _normalised(text)
    if units in ("", "-", "1", "%"):
        return "%" if units == "%" else None
    for sign, spelling in UNIT_SIGNS.items():
        units = units.replace(sign, spelling)
    units = re.sub(r"\bin\b", "inch", re.sub(r"(?<=\w) +(?=\w)", "*", units))
    units = re.sub(r"\b([mck]?m|inch|ft|in)([23])\b", r"\1**\2", units).replace("in**", "inch**")

    from openmdao.utils.units import valid_units

    try:
        known = units_form(units) and valid_units(units)
    except Exception:  # OpenMDAO evaluates units as an expression, and lets its errors through
        known = False
    if not known:
        raise StudyError(f"{text!r} are not units that OpenMDAO knows")
    return units


def _normalised(text: str) -> str:
    text = re.sub("[²³]", r"^\g<0>", re.sub(f"[{INVISIBLE}]", "", text))
    return " ".join(re.sub("[−–]", "-", unicodedata.normalize("NFKC", text)).split())


def _match(text: str) -> re.Match[str] | None:
    protected = re.fullmatch(r'="(.*)"', text)  # how exports stop Excel from converting a value
    return QUANTITY.fullmatch(_normalised(protected[1] if protected else text))


def _plain(digits: str, mark: str) -> str | None:
    """Return the digits as Python writes them, if they are a number with this decimal mark."""
    whole, point, fraction = digits.partition(mark)
    grouped = re.fullmatch(r"[1-9][0-9]{0,2}(?:[., '’][0-9]{3})+", whole)
    if (grouped or whole.isdigit() or not whole) and (fraction.isdigit() or not fraction):
        return re.sub("[^0-9]", "", whole) + "." * bool(point) + fraction
    return None


def _settle(digits: str, mark: str, usual: str | None, seen: set[str]) -> str:
    """Decide whether the one mark in a number such as 1,234 is decimal or groups thousands."""
    if seen == {mark} or (mark == "." and usual != "," and "," not in seen):
        return mark
    if len(seen) == 1 and usual != mark:
        return next(iter(seen))
    raise StudyError(
        f"{digits!r} is ambiguous: it may be {digits.replace(mark, '.')} or "
        f"""{digits.replace(mark, "")}; in the study, set decimal = "," or decimal = ".\""""
    )
