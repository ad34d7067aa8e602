"""Rows as a workbook that is ready to read and print. Text is never a formula."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

from omfamily.results.wording import printable

PERCENT = "0.00%"
LONGEST_TEXT = 32_767  # Excel's limit
WIDEST_COLUMN, DIGITS_SHOWN = 60, 10

Rows = list[list[Any]]  # of values or Cells; the first row is the heading


@dataclass(frozen=True)
class Cell:
    value: Any
    number_format: str = "General"
    colours: tuple[str, str] | None = None  # the fill and the ink


def money_cell(amount: float | None) -> Cell | None:
    if amount is None:
        return None
    return Cell(amount, "#,##0" if abs(amount) >= 1000 or amount == 0 else "#,##0.00##")


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """Return the content of an xlsx file, with a sheet for each title."""
    from openpyxl import Workbook  # slow to import, and the page does not need it

    book = Workbook()
    book.properties.creator = "omfamily"
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        _fill(book.create_sheet(title), rows)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, rows: Rows) -> None:
    from openpyxl.styles import Alignment, Font, PatternFill

    aligned = Alignment(
        horizontal="left" if len(rows[0]) == 2 else None, vertical="top", wrap_text=True
    )
    widths: dict[str, int] = {}
    for r, row in enumerate(rows, 1):
        for c, entry in enumerate(row, 1):
            given = entry if isinstance(entry, Cell) else Cell(entry)
            if given.value is None or given.value == "":
                continue
            cell = sheet.cell(r, c, _storable(given.value))
            cell.number_format, cell.alignment = given.number_format, aligned
            length = DIGITS_SHOWN
            if isinstance(cell.value, str):
                # The prefix keeps it text even after someone edits the cell.
                cell.data_type, cell.quotePrefix, length = "s", True, len(cell.value)
            if colours := ("#e1e5ea", "#000000") if r == 1 else given.colours:
                cell.fill = PatternFill("solid", fgColor=colours[0][1:])
                cell.font = Font(name="Calibri", size=11, color=colours[1][1:], bold=r == 1)
            widths[cell.column_letter] = max(widths.get(cell.column_letter, 0), length)
    for column, length in widths.items():
        sheet.column_dimensions[column].width = min(length, WIDEST_COLUMN) + 3
    sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0


def _storable(value: Any) -> Any:
    """Turn what XML cannot hold, or Excel would decode, into text that reads as it was written."""
    if not isinstance(value, str) and isfinite(value):
        return value
    text = re.sub("[\ufffe\uffff]", lambda char: ascii(char[0])[1:-1], printable(value))
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"
