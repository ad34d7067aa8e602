"""Products from a CSV or xlsx sheet."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from omfamily.errors import FamilyWarning, StudyError, unknown
from omfamily.spec.family import Product, ProductModel
from omfamily.spec.targets import check_target
from omfamily.spec.validation import MAX_PRODUCTS, check_product
from omfamily.study.decoding import UnknownCodePage, decode
from omfamily.study.files import errors_in, read_bytes
from omfamily.study.schema import ProductTable, StudyFile
from omfamily.study.sheets.grids import Cell, Row, text_grids
from omfamily.study.sheets.headers import Column, header_score, read_header, read_units_row
from omfamily.study.sheets.quantities import decimal_marks, from_percent, parse_quantity
from omfamily.study.sheets.workbooks import is_workbook, workbook_grids
from omfamily.study.words import closest_spelling, means_none

HEADER_ROWS = 50  # how far down the header is looked for, in rows that are not empty
USUAL_DECIMAL = {",": ".", ";": ","}  # by delimiter


def read_products(
    path: Path, study: StudyFile, model: ProductModel, build: Callable[[ProductTable], Product]
) -> list[Product]:
    """Read each row as the [[product]] table that it stands for, and `build` that."""
    attributes = list(model.attributes)
    with errors_in(path):
        content = read_bytes(path)
        if is_workbook(content):
            usual, rows = None, _worksheet_rows(content, study.worksheet, attributes)
        else:
            usual, rows = _text_rows(content, path, study.encoding, attributes)
        header = next(rows)
        columns = read_header(header, attributes)
        body = _product_rows(rows, header, columns)
        if len(body) > 1 and (with_units := read_units_row(body[0], columns)):
            columns, body = with_units, body[1:]
        seen = decimal_marks(
            cell.text
            for cell in chain.from_iterable(body)
            if cell.number is None and columns[cell.column].role == "target"
        )

        def quantity(text: str) -> tuple[str | None, float, str | None]:
            return parse_quantity(text, study.decimal, usual, seen)

        products = []
        named: dict[str, Cell] = {}
        for row in body:
            table, cells = _table(row, columns, model, quantity)
            name = cells.pop("")
            if (first := named.setdefault(name.text, name)) is not name:
                raise StudyError(f"{name.place}: duplicate name {name.text!r}, as in {first.place}")
            with _at(f"row {name.row}"):
                products.append(build(table))
            for attribute, cell in cells.items():
                check_target(products[-1].targets[attribute], f"{cell.place} ({attribute})")
            with _at(f"row {name.row}"):
                check_product(products[-1], model)
        return products


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except StudyError as error:
        raise StudyError(f"{place}: {error}") from None


def _text_rows(
    content: bytes, path: Path, encoding: str | None, attributes: Sequence[str]
) -> tuple[str | None, Iterator[Row]]:
    try:
        text, guess = decode(content, encoding)
    except UnknownCodePage as error:
        place = f"line {error.line}"
        with suppress(StudyError, StopIteration):
            cells = chain.from_iterable(
                _delimited(error.draft.replace("\r\n", "\n"), attributes)[1]
            )
            place = next(cell.place for cell in cells if not cell.text.isascii())
        raise StudyError(
            f'{place}: {error}; save it as UTF-8, or in the study set encoding = "cp1252" or such'
        ) from None
    if guess:
        warnings.warn(
            f"{path} is not UTF-8 and was read as {guess}; "
            "if names look wrong, set 'encoding' in the study",
            FamilyWarning,
            stacklevel=2,
        )
    return _delimited(text, attributes)


def _delimited(text: str, attributes: Sequence[str]) -> tuple[str | None, Iterator[Row]]:
    tables = _tables(text_grids(text), attributes)
    delimiter = max(tables, key=lambda delimiter: tables[delimiter][0])
    return USUAL_DECIMAL.get(delimiter), tables[delimiter][1]


def _worksheet_rows(content: bytes, title: str | None, attributes: Sequence[str]) -> Iterator[Row]:
    grids = workbook_grids(content, hidden=title is not None)
    if title is not None:
        if not (chosen := closest_spelling(title, grids)):
            raise StudyError(unknown("worksheet", title, grids))
        grids = {chosen: grids[chosen]}
    tables = _tables(grids, attributes)
    titles = [title for title, (score, _) in tables.items() if score > 1] or list(tables)
    if len(titles) > 1:
        raise StudyError(
            f"the worksheets {', '.join(map(repr, titles))} each hold products; "
            f'in the study, choose one with worksheet = "{titles[0]}"'
        )
    return tables[titles[0]][1]


def _tables(
    grids: dict[str, Iterator[Row]], attributes: Sequence[str]
) -> dict[str, tuple[int, Iterator[Row]]]:
    """For each grid that has a header, return its score and the rows from the header on."""
    tables: dict[str, tuple[int, Iterator[Row]]] = {}
    widest: Row = []
    fault = None
    for key, rows in grids.items():
        try:
            top = list(islice(rows, HEADER_ROWS))
        except StudyError as error:  # text may be malformed only under the wrong delimiter
            fault = fault or error
            continue
        scores = [header_score(row, attributes) for row in top]
        widest = max([widest, *top], key=len)
        if any(scores):
            tables[key] = max(scores), chain(top[scores.index(max(scores)) :], rows)
    if tables:
        return tables
    if fault or not widest:
        raise fault or StudyError("the sheet is empty")
    found = ", ".join(repr(cell.text[:30]) for cell in widest[:8])
    raise StudyError(f"no header with a column 'name' was found; row {widest[0].row} has {found}")


def _product_rows(rows: Iterator[Row], header: Row, columns: dict[int, Column]) -> list[Row]:
    body = []
    for row in rows:
        if [cell.text for cell in row] == [cell.text for cell in header]:
            continue
        if row[0].text.startswith("#") and len(row) == 1 and not row[0].fault:
            continue
        # Row numbers to the left of the table, as pandas and R write them.
        row = [cell for cell in row if cell.column >= min(columns) or not cell.text.isdigit()]
        for cell in row:
            if cell.column not in columns:
                raise StudyError(
                    f"{cell.place}: {cell.text[:60]!r} is in a column without a heading; "
                    "head it 'notes', or put quotes around a value that holds the delimiter"
                )
        if row := [cell for cell in row if columns[cell.column].role != "note"]:
            body.append(row)
        if len(body) > MAX_PRODUCTS:
            raise StudyError(f"the sheet has more products than the limit of {MAX_PRODUCTS}")
    if not body:
        raise StudyError(f"there are no products below the header in row {header[0].row}")
    return body


def _table(
    row: Row, columns: dict[int, Column], model: ProductModel, quantity: Callable[[str], Any]
) -> tuple[ProductTable, dict[str, Cell]]:
    """Also return the cell of each target, and under "" that of the name."""
    table: dict[str, Any] = {"targets": {}}
    cells = {}
    for cell in row:
        column = columns[cell.column]
        with _at(f"{cell.place} ({column.attribute or column.role})"):
            if cell.fault:
                raise StudyError(cell.fault)
            if column.role == "name":
                table["name"], cells[""] = cell.text, cell
            elif column.role == "variant":
                table["variant"] = closest_spelling(cell.text, model.variants)
                if table["variant"] is None and not means_none(cell.text):
                    raise StudyError(unknown("variant", cell.text, model.variants))
            elif not means_none(cell.text):
                parts = quantity(cell.text) if cell.number is None else (None, cell.number, None)
                table["targets"][column.attribute] = _target(column, *parts)
                cells[column.attribute] = cell
    if "name" not in table:
        number = next(number for number, column in columns.items() if column.role == "name")
        raise StudyError(f"{Cell(row[0].row, number, '').place}: the product has no name")
    if len(row) == 1:
        raise StudyError(
            f"{row[0].place}: {row[0].text[:60]!r} has no variant or target; "
            "if it is a note, begin it with #"
        )
    return ProductTable.model_validate(table), cells


def _target(column: Column, kind: str | None, value: float, units: str | None) -> dict[str, Any]:
    units = units or column.units
    if units == "%":
        value, units = from_percent(value), None
    return {kind or column.kind or "equals": value} | ({"units": units} if units else {})
