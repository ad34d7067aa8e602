"""A survey's utilities and weights as numbers, quickly: there may be a million of them."""

import re
from collections.abc import Iterable
from math import isfinite

from omfamily.errors import StudyError
from omfamily.study.sheets.cells import Cell
from omfamily.study.sheets.part_worths.segments import usable
from omfamily.study.sheets.remarks import at, brief
from omfamily.study.sheets.values.numerals import NUMERAL, Numerals, normalised

SHAPE = str.maketrans("012345678", "9" * 9)
PLAIN = {mark: re.compile(rf"-?[0-9]{{1,9}}(?:[{mark}][0-9]+)?") for mark in ".,"}


class Numbers:
    """Reads `cells`, and first learns the decimal mark from them."""

    def __init__(self, numerals: Numerals, cells: Iterable[Cell]) -> None:
        # Numbers of one shape tell the same of the mark, unless one of them begins with a zero.
        texts = (cell.text for cell in cells if cell.number is None)
        numerals.learn({(text[:2], text.translate(SHAPE)): text for text in texts}.values())
        self._numerals, self._plain = numerals, PLAIN.get(numerals.mark or "")

    def utility(self, cell: Cell) -> float:
        if usable(cell).number is None:
            if self._plain and self._plain.fullmatch(cell.text):
                return float(cell.text.replace(",", "."))
            return self._typed(cell, normalised(cell.text), "utility")
        if "%" in "".join(cell.affixes):
            raise StudyError(f"{cell.place}: {brief(cell.text)} is a percentage, not a raw utility")
        return cell.stored

    def weight(self, cell: Cell) -> float:
        if usable(cell).number is not None:
            weight = cell.stored
        else:
            text = normalised(cell.text)
            weight = self._typed(cell, text.rstrip(" %"), "weight") / (100 if "%" in text else 1)
        if weight < 0:
            raise StudyError(f"{cell.place}: the weight {brief(cell.text)} is negative")
        return weight

    def _typed(self, cell: Cell, text: str, what: str) -> float:
        with at(cell.place):
            is_numeral = len(text) < 100 and re.fullmatch(NUMERAL, text)
            if is_numeral and isfinite(number := self._numerals.value(text)):
                return number
            raise StudyError(f"the {what} {brief(cell.text)} is not a finite number; write one")
