"""One attribute's levels as numbers or as text, with their units converted or told of."""

import re
from collections.abc import Collection
from math import isfinite

from omfamily.errors import StudyError
from omfamily.spec.market import PRICE
from omfamily.study.sheets.cells import Cell
from omfamily.study.sheets.part_worths.labels import QUANTITY, is_quantity
from omfamily.study.sheets.part_worths.segments import name_in, usable
from omfamily.study.sheets.part_worths.words import Spellings
from omfamily.study.sheets.remarks import Reading, at, brief
from omfamily.study.sheets.values.numerals import Numerals, normalised
from omfamily.study.sheets.values.units import converted, fitting_units, refusal
from omfamily.study.sheets.values.vocabulary import Term
from omfamily.study.words import CURRENCY, currency_in, fold, may_be_one_currency

MONEY_WORDS = {"dollar": "$", "dollars": "$", "euro": "€", "euros": "€"}

Stated = tuple[Cell, str]  # a level, and the units that its attribute's name or a column gives


def read_levels(
    name: str, levels: Collection[Stated], term: Term | None, numerals: Numerals, reading: Reading
) -> list[float] | list[str]:
    """Read each way in which a level of one attribute is written. `term` is the model's."""
    cells = [usable(cell) for cell, _ in levels]
    words = [cell for cell in cells if not is_quantity(cell)]
    must_be_numbers = name == PRICE or (term is not None and term.kind in (float, int))
    if not must_be_numbers and (term is not None or len(words) == len(cells)):
        return list(map(Spellings(), map(name_in, cells)))
    if words:
        raise StudyError(
            f"{words[0].place}: the level {brief(words[0].text)} of {name!r} is not a number; "
            + ("write one number" if must_be_numbers else "write all as numbers, or all as text")
        )
    amounts = [_amount(cell, numerals) for cell in cells]
    numbers = [number for number, _ in amounts]
    units = [
        [*own, *filter(None, [apart])] for (_, own), (_, apart) in zip(amounts, levels, strict=True)
    ]
    if name == PRICE:
        _expect_one_currency(cells, units, reading)
    elif any(units):
        if bare := [cell for cell, own in zip(cells, units, strict=True) if not own]:
            raise StudyError(
                f"{bare[0].place}: {brief(bare[0].text)} lacks the units that other levels of "
                f"{name!r} have; add them"
            )
        if term and term.units:
            return [_converted(*own, term.units) for own in zip(cells, numbers, units, strict=True)]
        _expect_one_unit(name, cells, units, reading)
    _doubt_codes(name, numbers, any(units), reading)
    return numbers


def _amount(cell: Cell, numerals: Numerals) -> tuple[float, list[str]]:
    """Return the number, and the units before and after it."""
    if cell.seconds is not None:
        raise StudyError(f"{cell.place}: {brief(cell.text)} is a time; write it as a plain number")
    if cell.number is not None:
        affixes = [own for own in map(normalised, cell.affixes) if own]
        return cell.number if affixes else cell.stored, affixes
    found = QUANTITY.fullmatch(normalised(cell.text))
    with at(cell.place):
        if not found or not isfinite(number := numerals.value(found["numeral"].strip())):
            raise StudyError(f"{brief(cell.text)} is not a finite number")
    return number, [own for own in (found["before"], found["after"]) if own]


def _converted(cell: Cell, number: float, units: list[str], own: str) -> float:
    readings = set()
    with at(cell.place):
        for text in units:
            if not (fitting := fitting_units("percent" if text == "%" else text, own)):
                raise refusal(text, own)
            readings.add(converted(number, fitting, own))
        if len(readings) > 1:
            raise StudyError(f"it is marked both as {units[0]!r} and as {units[-1]!r}; delete one")
    return readings.pop()


def _expect_one_currency(cells: list[Cell], units: list[list[str]], reading: Reading) -> None:
    first = None
    for cell, own in zip(cells, units, strict=True):
        for text in own:
            if not re.fullmatch(CURRENCY, sign := MONEY_WORDS.get(fold(text), text), re.IGNORECASE):
                raise StudyError(
                    f"{cell.place}: the price {brief(cell.text)} is marked {brief(text)}, which is "
                    "no currency; write the whole price of one unit as a plain number"
                )
            currency = currency_in(sign) or currency_in(sign.upper()) or sign
            if not may_be_one_currency(first := first or currency, currency):
                raise StudyError(
                    f"{cell.place}: the price is in {currency} and an earlier one in {first}; "
                    "give all in one currency"
                )
    if first:
        reading.doubt(f"its prices are in {first}, and the study's costs are taken to be so too")


def _expect_one_unit(
    name: str, cells: list[Cell], units: list[list[str]], reading: Reading
) -> None:
    """The model does not say what its units are, so nothing can be converted."""
    first = units[0][0]
    for cell, own in zip(cells, units, strict=True):
        for text in own:
            if _singular(text) != _singular(first):
                raise StudyError(
                    f"{cell.place}: this level of {name!r} is in {brief(text)} and another in "
                    f"{brief(first)}; write all in the model's units"
                )
    reading.doubt(
        f"the levels of {name!r} are in {brief(first)} and were not converted: the model is taken "
        f"to give {name!r} in {brief(first)} too"
    )


def _singular(units: str) -> str:
    return units.casefold().removesuffix("s") if len(units) > 3 else units  # "ms" is not "m"


def _doubt_codes(name: str, numbers: list[float], has_units: bool, reading: Reading) -> None:
    """Conjoint programs number the levels, and some exports give only those numbers."""
    count = len(distinct := set(numbers))
    is_numbered = distinct == set(range(1, count + 1)) and count >= (2 if name == PRICE else 3)
    if is_numbered and not has_units:
        reading.doubt(
            f"the levels of {name!r} are 1 to {count}, and were read as its values; "
            "if they only number the levels, write the values in their place"
        )
