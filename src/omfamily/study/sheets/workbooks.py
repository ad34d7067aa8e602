"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from omfamily.errors import StudyError
from omfamily.study.sheets.grids import Cell, Row
from omfamily.study.words import trim

MAX_UNPACKED_BYTES = 50_000_000
LAST_ROW = 1_048_576  # of any Excel sheet
MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+):[A-Z]+(\d+)"')


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("this is an old .xls workbook, or has a password; save it as plain .xlsx")
    return content.startswith(b"PK\x03\x04")


def workbook_grids(content: bytes, hidden: bool) -> dict[str, Iterator[Row]]:
    """Return the rows that are not empty, by worksheet."""
    from openpyxl import load_workbook

    with _reading():
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise StudyError(
                f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB"
            )
        values, formulas = (
            load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
            for cached in (True, False)
        )
        return {
            sheet.title: _rows(sheet, formulas[sheet.title], archive)
            for sheet in values.worksheets
            if hidden or sheet.sheet_state == "visible"
        }


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            yield
    except StudyError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise StudyError(f"this is not an xlsx workbook, or it is damaged ({error})") from None


def _rows(values: Any, formulas: Any, archive: zipfile.ZipFile) -> Iterator[Row]:
    with _reading():
        # Read-only sheets do not list their merged cells, and others unfold them at any size.
        merges = MERGED.findall(archive.read(values._worksheet_path))
        last_rows = {f"cell {corner.decode()}": int(last) for corner, last in merges}
        values.reset_dimensions()  # some writers state a wrong size
        formulas.reset_dimensions()
        pairs = zip(range(LAST_ROW), values.iter_rows(), formulas.iter_rows(), strict=False)
    merged: dict[int, tuple[Cell, int]] = {}
    while True:
        with _reading():
            index, *pair = next((found for found in pairs if found[1]), (None,))
            if index is None:
                return
            row = [cell for both in zip(*pair, strict=True) if (cell := _cell(*both))]
        if row:
            # A cell that is merged over several rows holds for each of them.
            above = [replace(cell, row=index + 1) for cell, end in merged.values() if index < end]
            merged |= {c.column: (c, last_rows[c.place]) for c in row if c.place in last_rows}
            by_column = {cell.column: cell for cell in above + row}
            yield [by_column[column] for column in sorted(by_column)]


def _cell(stored: Any, formula: Any) -> Cell | None:
    value = stored.value
    if value is None:
        if formula.data_type != "f" or stored.data_type == "str":  # or its result is empty text
            return None
        fault = "the formula has no stored result; open the workbook in a spreadsheet and save it"
        return Cell(formula.row, formula.column, str(formula.value), fault=fault)
    cell = Cell(stored.row, stored.column, trim(str(value)))
    if stored.data_type == "e":
        return replace(cell, fault=f"it holds the error {value}")
    if stored.is_date:
        return replace(
            cell, fault=f"it holds a date or time ({value}); retype it as a number or text"
        )
    if isinstance(value, bool):
        return replace(cell, text=cell.text.upper())
    if isinstance(value, int | float):
        if "%" in re.sub(r'".*?"|\\.', "", stored.number_format):  # stored as a fraction
            return replace(cell, text=f"{value * 100:.14e}%")
        text = f"{value:.15g}"
        if re.fullmatch("0+", stored.number_format):  # 7 shown as 007
            text = text.zfill(len(stored.number_format))
        return replace(cell, text=text, number=float(value))
    return cell if cell.text else None
