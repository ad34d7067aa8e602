"""Finding a sheet's header, and what each column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from omfamily.errors import StudyError, unknown
from omfamily.study.sheets.grids import Cell, Row
from omfamily.study.sheets.quantities import SIDE, parse_units, side_of
from omfamily.study.words import closest_spelling, fold, means_none

ROLES = {
    "name": "name",
    "product": "name",
    "productname": "name",
    "variant": "variant",
} | dict.fromkeys(
    ("note", "notes", "comment", "comments", "remark", "remarks", "description"), "note"
)
WITH_UNITS = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])", re.DOTALL)
WITH_SIDE = re.compile(rf"(?P<rest>.+?)\s*(?:(?<=\s)|(?=\W))(?:{SIDE})", re.DOTALL | re.IGNORECASE)
UNITS_ALONE = re.compile(r"[(\[%°]|1/|[^\W\d]")
LONGEST_HEADING = 200


@dataclass(frozen=True)
class Column:
    role: str  # "name", "variant", "note" or "target"
    attribute: str = ""
    kind: str | None = None
    units: str | None = None


def header_score(row: Row, attributes: Sequence[str]) -> int:
    """Count the headings that are known, in a row that has one for the name."""
    roles = [column.role for cell in row if (column := _column(cell.text, attributes))]
    return len(roles) if "name" in roles else 0


def read_header(row: Row, attributes: Sequence[str]) -> dict[int, Column]:
    columns: dict[int, Column] = {}
    first: dict[tuple[str, str], Cell] = {}
    for cell in row:
        column = _column(cell.text, attributes)
        if column is None:
            known = ["name", "variant", *attributes]
            raise StudyError(
                f"{cell.place}: {unknown('column', cell.text, known)} "
                "(a column headed 'notes' is skipped)"
            )
        earlier = first.setdefault((column.role, column.attribute), cell)
        if earlier is not cell and column.role != "note":
            raise StudyError(f"{cell.place}: duplicate column {cell.text!r}, as in {earlier.place}")
        columns[cell.column] = _with_units(column, column.units or "", cell)
    return columns


def read_units_row(row: Row, columns: dict[int, Column]) -> dict[int, Column] | None:
    """Return the columns as a row of units below the header changes them; None for other rows."""
    cells = [cell for cell in row if not means_none(cell.text)]
    if not all(
        columns[cell.column].role == "target" and UNITS_ALONE.match(cell.text) for cell in cells
    ):
        return None
    return columns | {
        cell.column: _with_units(columns[cell.column], _unbracketed(cell.text), cell)
        for cell in cells
    }


def _unbracketed(text: str) -> str:
    return text[1:-1] if text[0] + text[-1] in ("[]", "()") else text


def _with_units(column: Column, units: str, cell: Cell) -> Column:
    try:
        return replace(column, units=parse_units(units))
    except StudyError as error:
        raise StudyError(f"{cell.place}: {error}") from None


def _column(heading: str, attributes: Sequence[str]) -> Column | None:
    heading, kind, units = heading.strip(), None, None
    if len(heading) > LONGEST_HEADING:
        return None
    if fold(heading) in ROLES and not closest_spelling(heading, attributes):
        return Column(ROLES[fold(heading)])
    while not (attribute := closest_spelling(heading, attributes)):
        if units is None and (found := WITH_UNITS.fullmatch(heading)):
            heading, units = found[1], found[2] or found[3] or ""
        elif kind is None and (found := WITH_SIDE.fullmatch(heading)):
            heading, kind = found["rest"], side_of(found)
        else:
            return None
    return Column("target", attribute, kind, units)
