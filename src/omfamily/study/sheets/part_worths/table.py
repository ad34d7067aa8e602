"""Finding a survey's table in a file: its delimiter or worksheet, its header and its form."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

from omfamily.errors import StudyError
from omfamily.spec.market import PRICE
from omfamily.study.sheets.cells import Cell, Grid, Row
from omfamily.study.sheets.formats.sources import Source
from omfamily.study.sheets.part_worths.labels import Labels, is_quantity
from omfamily.study.sheets.part_worths.words import role_of
from omfamily.study.sheets.remarks import Reading, brief, listed
from omfamily.study.words import fold

MOST_CELLS = 2_000_000
TOP_ROWS = 50  # in which the header is looked for
SEEN_ROWS = 300  # in which a column of labels must show two prices
RULE = re.compile(r"[-–—=: ]+")
TELLING = re.compile(
    r"\b(?:in|units?|thousands?|millions?|(?:per)?cents?|\w*scaled|zero|diffs|points)\b|[%×]", re.I
)


@dataclass
class Table:
    """header: one row, or in the wide form a row of attributes and a row of levels.

    labels_at: in the long form, a column whose cells name both attribute and level.
    """

    grid: Grid
    above: list[Row]
    header: list[Row]
    below: Iterator[Row]
    is_wide: bool = False
    labels_at: int | None = None

    def body(self, reading: Reading) -> list[Row]:
        """Return the rows of data, and tell `reading` of the text around them."""
        for row in self.above:
            text = text_of(row)
            reading.skip(f"row {row.number}", text, "above the header", bool(TELLING.search(text)))
        headers = [_folded(row) for row in self.header]
        firsts = {cell.text for row in self.header for cell in islice(row.cells.values(), 1)}
        last = max(max(row.cells) for row in self.header)
        rows = []
        for row in self.below:
            first = next(iter(row.cells.values()))
            if first.text in firsts and _folded(row) in headers:
                reading.skip(f"row {row.number}", "", "it repeats the header", matters=False)
            elif RULE.fullmatch(first.text) and RULE.fullmatch(text_of(row)):
                reading.skip(f"row {row.number}", "", "only dashes", matters=False)
            elif first.text.startswith("# "):
                reading.skip(f"row {row.number}", text_of(row), "a comment")
            else:
                if max(row.cells) > last:
                    _beyond_the_header(row, last, reading)
                if row.hidden:
                    reading.doubt("its hidden rows were read like the others")
                rows.append(row)
        if self.grid.hidden_columns:
            reading.doubt("its hidden columns were read like the others")
        for place, text in self.grid.asides:
            reading.skip(place, text, "a comment")
        return rows


def text_of(row: Row) -> str:
    return " ".join(dict.fromkeys(cell.text for cell in row.cells.values()))


def find_table(source: Source, reading: Reading, labels: Labels) -> Table:
    grids = chain(source.grids(reading.worksheet), source.text.spaced() if source.text else ())
    tables: list[Table] = []
    faults = []
    for grid in grids:
        try:
            top = list(islice((row for row in grid.rows if row.cells), SEEN_ROWS))
        except StudyError as error:  # perhaps only under a delimiter that is not the file's
            faults.append(error)
            continue
        if not (tables and grid.delimiter == " ") and (table := _table(grid, top, labels)):
            if source.book:  # a worksheet's rows are gone once the next is opened
                table.below = iter(list(table.below))
            tables.append(table)
    if faults and (not tables or source.book):
        raise faults[0]
    if not tables:
        raise StudyError(
            "no table of utilities was found; head its columns 'attribute', 'level' and 'utility', "
            "or give each segment a row, under headings such as 'price: 15' and 'price: 30'"
        )
    if source.book and len(tables) > 1:
        titles = [str(table.grid.title) for table in tables]
        raise StudyError(
            f"the worksheets {listed(list(map(repr, titles)))} each hold utilities; "
            f'name one, as in "{reading.path.name}#{titles[0]}"'
        )
    return max(tables, key=lambda table: len(table.header[-1].cells))


def _table(grid: Grid, top: list[Row], labels: Labels) -> Table | None:
    def table(k: int, height: int = 1, is_wide: bool = False, at: int | None = None) -> Table:
        below = _within_limit(chain(top[k + height :], grid.rows))
        return Table(grid, top[:k], top[k : k + height], below, is_wide, at)

    for k, row in enumerate(top[:TOP_ROWS]):
        cells = list(dict.fromkeys(row.cells.values()))  # a merged cell counts once
        roles = {role_of(cell.text): cell.column for cell in cells}
        if "attribute" in roles and ("level" in roles or "label" in roles):
            return table(k)
        if sum(map(labels.is_price_level, cells)) > 1:
            return table(k, is_wide=True)
        if k + 1 < len(top) and any(_heads_prices(own, top[k + 1], labels) for own in cells):
            return table(k, 2, is_wide=True)
        at = next((roles[own] for own in ("label", "level", "attribute") if own in roles), None)
        if at is None and 1 not in row.cells and (len(cells) > 1 or "utility" in roles):
            at = 1  # R and pandas give the rows' names no heading
        under = (own.cells[at] for own in top[k + 1 :] if at in own.cells)
        if at and len(list(islice(filter(labels.is_price_level, under), 2))) == 2:
            return table(k, at=at)
    return None


def _within_limit(rows: Iterator[Row]) -> Iterator[Row]:
    count = 0
    for row in rows:
        if (count := count + len(row.cells)) > MOST_CELLS:
            raise StudyError(f"row {row.number}: more cells than the limit of {MOST_CELLS:,}")
        if row.cells:
            yield row


def _heads_prices(cell: Cell, next_row: Row, labels: Labels) -> bool:
    under = next_row.cells.get(cell.column)
    if not (under and is_quantity(under) and labels.attribute(cell.text)[0] == PRICE):
        return False
    return cell.column + 1 in next_row.cells


def _folded(row: Row) -> list[str]:
    return [fold(cell.text) for cell in row.cells.values()]


def _beyond_the_header(row: Row, last: int, reading: Reading) -> None:
    for cell in (cell for column, cell in row.cells.items() if column > last):
        if is_quantity(cell):
            raise StudyError(
                f"{cell.place}: {brief(cell.text)} has no heading; give its column one, "
                "or put numbers with a decimal comma in quotes"
            )
        reading.skip(cell.place, cell.text, "it has no heading")
