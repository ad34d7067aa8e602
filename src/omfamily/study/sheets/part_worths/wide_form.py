"""The wide form: a row for each segment or respondent, and a column for each level."""

from omfamily.errors import StudyError
from omfamily.spec.market import ALL
from omfamily.study.sheets.cells import Cell, Row, column_letters
from omfamily.study.sheets.part_worths.labels import NOTHING, Label, Labels, is_quantity
from omfamily.study.sheets.part_worths.segments import (
    SegmentCells,
    Segments,
    by_role,
    name_in,
    needed,
)
from omfamily.study.sheets.part_worths.table import Table, text_of
from omfamily.study.sheets.part_worths.words import means_nothing, role_of
from omfamily.study.sheets.remarks import Reading, brief


def read_wide(table: Table, labels: Labels, reading: Reading) -> Segments:
    reading.layout = "one segment a row"
    first, *second = table.header
    levels, others = (
        _two_rows(first, second[0], labels, reading) if second else _one_row(first, labels)
    )
    rows = []
    for row in table.body(reading):
        if any(is_quantity(row.cells[at]) for at in levels if at in row.cells):
            rows.append(row)
        else:
            is_heading = len(row.cells) == 1 and bool(role_of(text_of(row)))
            reading.skip(f"row {row.number}", text_of(row), "it has no utilities", not is_heading)
    names_at, weights_at = _side_columns(others, levels, rows, reading)
    segments: Segments = {}
    for row in rows:
        place = f"row {row.number}"
        if names_at:
            name = name_in(needed(row, names_at, "segment's name"))
        else:
            name = ALL if len(rows) == 1 else str(len(segments) + 1)
        if name in segments:
            raise StudyError(
                f"{place}: {brief(name)} is also in {segments[name].place}; "
                "give each segment or respondent one row"
            )
        utilities = [(label, needed(row, at, "utility")) for at, label in levels.items()]
        weights = [row.cells[weights_at]] if weights_at in row.cells else []
        segments[name] = SegmentCells(place, utilities, weights)
    return segments


def _one_row(row: Row, labels: Labels) -> tuple[dict[int, Label], dict[int, Cell]]:
    """Return the columns of utilities, and the headings of the others."""
    found = labels.joined(cell for cell in row.cells.values() if not role_of(cell.text))
    levels = {at: found[cell.text] for at, cell in row.cells.items() if cell.text in found}
    return levels, {at: cell for at, cell in row.cells.items() if at not in levels}


def _two_rows(
    upper: Row, lower: Row, labels: Labels, reading: Reading
) -> tuple[dict[int, Label], dict[int, Cell]]:
    """An attribute stands over the first of its levels, or over all of them."""
    levels: dict[int, Label] = {}
    others: dict[int, Cell] = {}
    attribute = None
    for at in sorted({*upper.cells, *lower.cells}):
        top, level = upper.cells.get(at), lower.cells.get(at)
        heading = level or upper.cells[at]
        # A letter such as N is rather a level than a statistic.
        has_role = len(heading.text) > 1 and role_of(heading.text)
        is_level = level not in (None, top) and not has_role
        if top and means_nothing(top.text):
            levels[at], attribute = NOTHING, None
        elif top and level and level != top and (is_level or labels.is_known(top.text)):
            levels[at], attribute = labels.of(top, level), top
        elif attribute and is_level and at - 1 in levels:
            levels[at] = labels.continuing(attribute, levels[at - 1].level, heading, reading)
        elif means_nothing(heading.text):
            levels[at], attribute = NOTHING, None
        elif is_quantity(heading):
            raise StudyError(
                f"{heading.place}: the level {brief(heading.text)} has no attribute; "
                "write one above it"
            )
        else:
            others[at], attribute = heading, None
    return levels, others


def _side_columns(
    headings: dict[int, Cell], levels: dict[int, Label], rows: list[Row], reading: Reading
) -> tuple[int, int]:
    """Return the columns of the names and of the weights, or 0, and report on every column."""
    roles = by_role(headings, reading)
    filled = {at for row in rows for at in row.cells}
    unclaimed = [
        at
        for at in sorted({*filled, *headings} - levels.keys())
        if at not in headings or role_of(headings[at].text) in (None, "level", "label", "attribute")
    ]
    names_at, weights_at = roles.get("segment", 0), roles.get("weight", 0)
    if names_at not in filled:
        names_at = 0
    if not names_at and unclaimed and unclaimed[0] < min(levels):
        cells = [row.cells[unclaimed[0]] for row in rows if unclaimed[0] in row.cells]
        # Numbers with fractions are rather the utilities of a level whose heading was not read.
        if cells and all(own.text.isdigit() or not is_quantity(own) for own in cells):
            names_at = unclaimed.pop(0)
    unclaimed += [roles[role] for role in ("utility", "units") if role in roles]
    for at in (at for at in unclaimed if at in filled):
        text = headings[at].text if at in headings else ""
        reading.skip(f"column {column_letters(at)}", text, "not headed as 'attribute: level'")
    meanings = {at: label.attribute for at, label in levels.items()}
    meanings |= {names_at: "segment", weights_at: "weight"}
    for at in sorted(meanings.keys() - {0}):
        cell = levels[at].level if at in levels else headings.get(at)
        reading.columns.append(
            (f"column {column_letters(at)}", cell.text if cell else "", meanings[at])
        )
    return names_at, weights_at
