"""Lines of a table that are no record: units, sides, weights and totals."""

import re
from dataclasses import replace
from math import isclose
from statistics import fmean, median

from omfamily.errors import StudyError
from omfamily.study.sheets.amounts import AIMS, has_number, read_amount
from omfamily.study.sheets.cells import Cell, Row
from omfamily.study.sheets.columns import Column, Columns
from omfamily.study.sheets.headings import facet_of, read_heading
from omfamily.study.sheets.layout import distinct, line_text
from omfamily.study.sheets.marks import Marks, marks_or_none, read_marks
from omfamily.study.sheets.numerals import Numerals
from omfamily.study.sheets.remarks import at, brief
from omfamily.study.sheets.units import are_units
from omfamily.study.sheets.vocabulary import Term
from omfamily.study.words import closest_spelling, fold, is_summary, means_none

WEIGHT = Term("weight", "weight")
AGGREGATES = {"sum": sum, "average": fmean, "median": median, "minimum": min, "maximum": max}
EXTREMES = re.compile(r"min|max|minimum|maximum|lowest|highest|all|overall|family|range|spread")
DIRECTIONS = re.compile(r"direction|sense|objective|goal|optimi[sz]e")


class SideLines:
    def __init__(self, columns: Columns, numerals: Numerals) -> None:
        self.columns, self.numerals, self.reading = columns, numerals, columns.reading
        self._numbers: dict[Cell, float | None] = {}

    def take(self, line: Row, in_body: bool) -> bool:
        """Apply a line of units, sides or weights. Return whether it was one."""
        columns = self.columns
        pairs = [
            (column, cell)
            for position, column in columns.values.items()
            if (cell := line.cells.get(position)) and cell not in columns.used
            if column.term.kind not in (str, bool) and not cell.struck
        ]
        others = [
            cell
            for position, cell in line.cells.items()
            if position not in columns.values and cell not in columns.used
            if not means_none(cell.text)
        ]
        label = line.cells.get(columns.name)
        label = label if label in others else next((c for c in others if facet_of(c.text)), None)
        facet = facet_of(label.text) if label else None
        if not pairs:
            return (not others and not in_body) or (not others and self._only_headings(line))
        if facet == "weight" and label and not line.hidden:
            self._weigh(line, label, pairs)
            return True
        filled = [(column, cell) for column, cell in pairs if not means_none(cell.text)]
        if facet == "units":
            filled = [(column, cell) for column, cell in filled if cell.text != "1"]
        if any(has_number(cell) for _, cell in filled):
            return False
        if in_body and label and not facet and self._is_record(line, filled):
            return False
        if not in_body and not facet and self._is_metadata(line, filled, others):
            return False
        marks = [marks_or_none(cell.text, column.term) for column, cell in filled]
        unitlike = any(are_units(cell.text.strip("()[]")) for _, cell in filled)
        if None in marks and not (facet == "units" or any(marks) or (unitlike and not label)):
            return False
        for column, cell in filled:
            self._mark(column, cell, label)
        return True

    def _only_headings(self, line: Row) -> bool:
        return all(cell in self.columns.used for cell in distinct(line))

    def _is_record(self, line: Row, filled: list[tuple[Column, Cell]]) -> bool:
        variant = line.cells.get(self.columns.variant or 0)
        if variant and closest_spelling(variant.text, self.columns.words.variants):
            return True
        if DIRECTIONS.fullmatch(fold(line.cells[self.columns.name].text)):
            return False
        return all(fold(cell.text) in AIMS for _, cell in filled)

    def _is_metadata(
        self, line: Row, filled: list[tuple[Column, Cell]], others: list[Cell]
    ) -> bool:
        """Tell a title, or a pair such as "Owner | Max", from marks above the header."""
        if not filled:
            return bool(others)
        labelled = line.cells.get(filled[0][0].position - 1) in others
        return filled[0][1] in others or (len(filled) == 1 and labelled)

    def _mark(self, column: Column, cell: Cell, label: Cell | None) -> None:
        with at(f"{cell.place} ({column.term.name})"):
            is_direction = label and DIRECTIONS.fullmatch(fold(label.text))
            if fold(cell.text) in AIMS and (is_direction or "z" in cell.text or "is" in cell.text):
                raise StudyError(
                    f"{brief(cell.text)} does not say what the numbers are; write 'at least' or "
                    "'at most' here, or 'minimize' or 'maximize' in place of each number"
                )
            if read_heading(cell.text, self.columns.words).term == column.term:
                marks = read_heading(cell.text, self.columns.words).marks
            elif label and facet_of(label.text) == "units":
                marks = replace(read_marks("", cell.text, column.term), maybe_side=False)
            else:
                marks = read_marks("", cell.text, column.term)
            column.marks = column.marks.joined(marks)

    def _weigh(self, line: Row, label: Cell, pairs: list[tuple[Column, Cell]]) -> None:
        place = self.columns.table.line_place(line)
        pairs = [
            (c, cell) for c, cell in pairs if c.term.role == "target" and not means_none(cell.text)
        ]
        if label.struck or not all(has_number(cell) for _, cell in pairs):
            why = "struck through" if label.struck else "weights must be numbers"
            self.reading.skip(place, line_text(line), why)
            return
        for column, cell in pairs:
            column.weight = read_weight(cell, self.numerals)
        weights = ", ".join(f"{column.term.name} {column.weight:g}" for column, _ in pairs)
        self.reading.doubt(
            f"{place} ({brief(label.text)}) was read as the targets' weights: {weights}"
        )

    def why_skipped(self, line: Row, others: list[Row]) -> str | None:
        """Say why a line of numbers is no record, given the records above it."""
        columns = self.columns
        name = line.cells.get(columns.name)
        cells = [cell for position in columns.values if (cell := line.cells.get(position))]
        along = "row" if columns.table.turned else "column"
        formulas = [cell.summarises == along for cell in cells]
        label = name or next((c for c in distinct(line) if not has_number(c)), None)
        if label and facet_of(label.text) == "aside":
            return "a sheet cannot state this; a cell can hold a range"
        has_variant = columns.variant in line.cells
        summary = "it sums up the others"
        if any(formulas) and (all(formulas) or not has_variant):
            return summary
        if label and (
            is_summary(label.text)
            or (is_summary(label.text.split()[-1]) and not has_variant and columns.variant)
        ):
            return summary
        aggregate = self._aggregate(line, others)
        if aggregate is None:
            return None
        words = re.findall(r"\w+", name.text.casefold()) if name else []
        if not name or any(EXTREMES.fullmatch(word) or is_summary(word) for word in words):
            return summary
        if aggregate == "sum" and len(cells) > 1:
            self.reading.doubt(
                f"{name.place}: {brief(name.text)} was read as a {columns.words.noun}, though it "
                "is the sum of those before it; if it is a total, name it 'Total'"
            )
        return None

    def _aggregate(self, line: Row, others: list[Row]) -> str | None:
        """Name the function that gives all of a line's numbers from the other lines."""
        found = dict(AGGREGATES) if len(others) > 1 else {}
        tested = False
        for position, column in self.columns.values.items():
            if found and (own := self._plain(line.cells.get(position), column)) is not None:
                rest = [self._plain(other.cells.get(position), column) for other in others]
                numbers, tested = [value for value in rest if value is not None], True
                found = {
                    name: function
                    for name, function in found.items()
                    if numbers and isclose(function(numbers), own, rel_tol=5e-3)  # type: ignore[operator]
                }
        return next(iter(found), None) if tested else None

    def _plain(self, cell: Cell | None, column: Column) -> float | None:
        if cell is None or cell.number is not None:
            return cell and cell.number  # type: ignore[return-value]
        if cell not in self._numbers:
            try:
                amount = read_amount(cell, column.term, Marks(), self.numerals)
                self._numbers[cell] = next(iter(amount.values.values()))
            except StudyError:
                self._numbers[cell] = None
        return self._numbers[cell]


def read_weight(cell: Cell, numerals: Numerals) -> float:
    with at(f"{cell.place} (weight)"):
        values = read_amount(cell, WEIGHT, Marks(), numerals).values
        if list(values) != ["equals"] or values["equals"] < 0:
            raise StudyError(f"{brief(cell.text)} is not a number from 0 up")
        return values["equals"]
