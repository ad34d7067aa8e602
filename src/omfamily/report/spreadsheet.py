"""Rows as a workbook that is ready to read and print. Text is never a formula."""

import io
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, isfinite, log10
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from omfamily.results.wording import currency_marks, printable

PERCENT = "0.00%"
HEADING, INPUT = ("#e1e5ea", "#000000"), ("#fff8d6", "#0000c0")  # the fill and the ink
LONGEST_TEXT, TALLEST_ROW = 32_767, 409  # Excel's limits, in characters and in points
WIDEST_COLUMN, WIDEST_HEADING, NUMBER_WIDTH = 60, 18, 8  # characters
LINE_HEIGHT = 15  # points
DIGITS_SHOWN = 5

Rows = list[list[Any]]  # of values or Cells; the first row is the heading


@dataclass(frozen=True)
class Cell:
    """formula: what computes the number in `value`, without the "=". Never from a user's text.
    span: the columns that a sentence may run across.
    """

    value: Any
    number_format: str | None = None
    colours: tuple[str, str] | None = None
    formula: str | None = None
    span: int = 1
    is_title: bool = False


def money_cell(amount: float | None, currency: str | None) -> Cell | None:
    if amount is None:
        return None
    size = abs(amount)
    digits = "#,##0" if size >= 1000 or not size else "#,##0.00" if size >= 1 else "0.00##"
    # A backslash makes each character a literal one, whatever the currency is called.
    before, after = ("".join(f"\\{char}" for char in mark) for mark in currency_marks(currency))
    return Cell(amount, f"{before}{digits}{after}")


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """Return the content of an xlsx file, with a sheet for each title."""
    from openpyxl import Workbook  # slow to import, and the page does not need it

    book = Workbook()
    book.properties.creator = "omfamily"
    book.remove(book.worksheets[0])
    computed = {}
    for i, (title, rows) in enumerate(sheets.items(), 1):
        computed[f"xl/worksheets/sheet{i}.xml"] = _fill(book.create_sheet(title), rows)
    content = io.BytesIO()
    book.save(content)
    return _with_values(content, computed)


def _fill(sheet: Any, rows: Rows) -> dict[str, float]:
    """Write the rows, and return the values of their formulas by address."""
    from openpyxl.styles import Alignment, Font, PatternFill

    cells = {
        (r, c): Cell(given.value, colours=HEADING) if r == 1 and not given.is_title else given
        for r, row in enumerate(rows, 1)
        for c, given in enumerate((e if isinstance(e, Cell) else Cell(e) for e in row), 1)
        if given.value is not None and given.value != ""
    }
    aligned = {
        side: Alignment(horizontal=side, vertical="top", wrap_text=True, indent=int(side == "left"))
        for side in ("left", "right")
    }
    is_list = len(rows[0]) == 2  # of names and values, as the summary is
    computed = {}
    for (r, c), given in cells.items():
        cell = sheet.cell(r, c, f"={given.formula}" if given.formula else _storable(given.value))
        is_words = is_list or c == 1 or isinstance(_headed(cells, r, c, len(rows)).value, str)
        cell.alignment = aligned["left" if is_words else "right"]
        if given.formula:
            computed[cell.coordinate] = given.value
        if isinstance(cell.value, str) and not given.formula:
            # The prefix keeps it text even after someone edits the cell.
            cell.data_type, cell.quotePrefix = "s", True
        else:
            cell.number_format = given.number_format or _number_format(given.value)
        if colours := given.colours:
            cell.fill = PatternFill("solid", fgColor=colours[0][1:])
            cell.font = Font(name="Calibri", size=11, color=colours[1][1:], bold=colours == HEADING)
        if given.is_title:
            cell.font = Font(name="Calibri", size=12, bold=True)
        if given.span > 1:
            sheet.merge_cells(start_row=r, end_row=r, start_column=c, end_column=c + given.span - 1)
    _fit(sheet, cells)
    if [r for (r, c), given in cells.items() if c == 1 and given.colours == HEADING] == [1]:
        sheet.freeze_panes, sheet.print_title_rows = "B2", "1:1"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    return computed


def _headed(cells: Mapping[tuple[int, int], Cell], r: int, c: int, last: int) -> Cell:
    """Return a cell or, for a heading, the first one under it: they are aligned alike."""
    below = (cells[k, c] for k in range(r + 1, last + 1) if (k, c) in cells)
    return next(below, cells[r, c]) if cells[r, c].colours == HEADING else cells[r, c]


def _number_format(value: float) -> str:
    """Show five significant digits of a number that is stored in full."""
    if isinstance(value, bool):
        return "General"
    if value and not 1e-4 <= abs(value) < 1e12:
        return "0.000E+00"
    most = max(0, DIGITS_SHOWN - 1 - floor(log10(abs(value)))) if value else 0
    decimals = len(f"{value:.{most}f}".partition(".")[2].rstrip("0"))
    return f"#,##0.{'0' * decimals}".removesuffix(".")


def _fit(sheet: Any, cells: Mapping[tuple[int, int], Cell]) -> None:
    """Size the columns, and the rows whose text wraps: not every program does that by itself."""
    from openpyxl.utils import get_column_letter

    widths: dict[int, int] = {}
    for (_, c), given in cells.items():
        if given.span == 1:
            widths[c] = max(widths.get(c, 0), _width(given))
    for c, width in widths.items():
        sheet.column_dimensions[get_column_letter(c)].width = width + 4
    for (r, c), given in cells.items():
        room = sum(widths.get(c + k, NUMBER_WIDTH) for k in range(given.span))
        if isinstance(given.value, str) and len(given.value) > room:
            lines = len(textwrap.wrap(given.value[: TALLEST_ROW * room // LINE_HEIGHT], room))
            row = sheet.row_dimensions[r]
            row.height = min(max(row.height or 0, lines * LINE_HEIGHT), TALLEST_ROW)


def _width(given: Cell) -> int:
    if isinstance(given.value, str):
        longest_word = max(map(len, given.value.split()), default=0)
        most = max(WIDEST_HEADING, longest_word) if given.colours == HEADING else WIDEST_COLUMN
        return min(len(given.value), most, WIDEST_COLUMN)
    currency = (given.number_format or "").count("\\")
    to_grow = 2 * bool(given.formula)
    return max(NUMBER_WIDTH, len(f"{given.value:,.0f}"[:16])) + currency + to_grow


def _storable(value: Any) -> Any:
    """Turn what XML cannot hold, or Excel would decode, into text that reads as it was written."""
    if not isinstance(value, str) and isfinite(value):
        return value
    text = re.sub("[\ufffe\uffff]", lambda char: ascii(char[0])[1:-1], printable(value))
    text = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"


def _with_values(content: io.BytesIO, computed: Mapping[str, Mapping[str, float]]) -> bytes:
    """Store each formula's value, which openpyxl cannot. Previews and Protected View show that."""
    filled = io.BytesIO()
    with ZipFile(content) as source, ZipFile(filled, "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            part = source.read(name)
            if computed.get(name):
                part = _sheet_with_values(part.decode(), computed[name]).encode()
            target.writestr(name, part)
    return filled.getvalue()


def _sheet_with_values(xml: str, values: Mapping[str, float]) -> str:
    unvalued = r'(<c r="(\w+)"[^>]*><f>[^<]*</f>)<v(?: ?/>|></v>)'
    return re.sub(unvalued, lambda cell: f"{cell[1]}<v>{float(values[cell[2]])!r}</v>", xml)
