"""The long form: a row for each level, with one column of utilities or one for each segment."""

import re

from omfamily.errors import StudyError
from omfamily.spec.market import ALL
from omfamily.study.sheets.cells import Cell, Row, column_letters
from omfamily.study.sheets.part_worths.labels import NOTHING, Label, Labels, is_quantity
from omfamily.study.sheets.part_worths.segments import (
    SegmentCells,
    Segments,
    by_role,
    missing,
    name_in,
    needed,
    usable,
)
from omfamily.study.sheets.part_worths.table import Table, text_of
from omfamily.study.sheets.part_worths.words import Spellings, means_nothing, role_of
from omfamily.study.sheets.remarks import Reading, brief, listed
from omfamily.study.sheets.values.numerals import normalised
from omfamily.study.words import is_summary

SEGMENT = re.compile(r"(?:segment|class|cluster|group|resp\w*)(?: ?: ?(.+)|[ _.]?\d+)|\d+", re.I)


def read_long(table: Table, labels: Labels, reading: Reading) -> Segments:
    reading.layout = "one level a row"
    return _Reader(table, labels, reading).segments()


class _Reader:
    """A blank segment or attribute is that of the row above."""

    def __init__(self, table: Table, labels: Labels, reading: Reading) -> None:
        self.labels, self.reading, self.rows = labels, reading, table.body(reading)
        headings = table.header[0].cells
        roles = by_role(headings, reading)
        self.segment_at, self.weight_at = roles.get("segment", 0), roles.get("weight", 0)
        if not any(self.segment_at in row.cells for row in self.rows):
            self.segment_at = 0
        self.units_at, self.labels_at = roles.get("units", 0), table.labels_at or 0
        self.attribute_at = 0 if self.labels_at else roles["attribute"]
        self.level_at = 0 if self.labels_at else roles.get("level") or roles["label"]
        unknown = {at: cell for at, cell in headings.items() if not role_of(cell.text)}
        self.utilities = self._utility_columns(roles, unknown, table.header[0])
        meanings = {at: role for role, at in roles.items()}
        meanings |= dict.fromkeys(self.utilities, "utility")
        for at, meaning in sorted(meanings.items()):
            reading.columns.append((f"column {column_letters(at)}", headings[at].text, meaning))
        self.joined = labels.joined(
            cell
            for row in self.rows
            if (cell := row.cells.get(self.labels_at)) and not role_of(cell.text)
        )
        self.segment: Cell | None = None
        self.attribute: Cell | None = None
        self.level: Cell | None = None

    def _utility_columns(
        self, roles: dict[str, int], unknown: dict[int, Cell], header: Row
    ) -> dict[int, str]:
        """Return the columns of utilities, each with the name of its segment."""
        numeric = {
            at: cell
            for at, cell in unknown.items()
            if "utility" not in roles
            and any(is_quantity(row.cells[at]) for row in self.rows if at in row.cells)
        }
        for cell in (cell for at, cell in unknown.items() if at not in numeric):
            self.reading.skip(cell.place, cell.text, "not a column of a survey")
        if "utility" in roles:
            return {roles["utility"]: ALL}
        named = listed([brief(cell.text) for cell in numeric.values()])
        if not numeric or (self.segment_at and len(numeric) > 1):
            advice = f"head one of {named} so" if numeric else "add one"
            raise StudyError(f"row {header.number}: no column is headed 'utility'; {advice}")
        if len(numeric) == 1:
            self.reading.doubt(f"{named} was read as raw utilities; if so, head it 'utility'")
            return dict.fromkeys(numeric, ALL)
        columns: dict[int, str] = {}
        for at, cell in numeric.items():
            if not (found := SEGMENT.fullmatch(name := name_in(cell))):
                self.reading.doubt(
                    f"{named} were read as segments; if they are, head each as 'segment: name'"
                )
            if (name := (found and found[1]) or name) in columns.values():
                raise StudyError(f"{cell.place}: {brief(name)} heads two columns; rename one")
            columns[at] = name
        return columns

    def segments(self) -> Segments:
        segments: Segments = {}
        spelt = Spellings()
        captions: list[Row] = []  # rows that only name a segment or an attribute for those below
        for row in self.rows:
            cells = row.cells
            if self._is_total(row):
                self.reading.skip(f"row {row.number}", text_of(row), "a total or a mean")
                continue
            if own := cells.get(self.segment_at):
                self.segment = own
            if self._is_caption(row):
                self.attribute, self.level = cells.get(self.attribute_at), None
                captions.append(row)
                continue
            if captions and (self.attribute_at not in cells or (self.segment_at and not own)):
                captions[-2:] = [kept for kept in captions[-2:] if not self._is_in_use(kept, row)]
            if (label := self._label(row)) is None and not self._gives_weights(row):
                continue
            for at, name in self.utilities.items():
                if self.segment_at:
                    own = self.segment or needed(row, self.segment_at, "segment's name")
                    name = spelt(name_in(own))
                if name not in segments:
                    in_rows = len(self.utilities) == 1
                    place = f"row {row.number}" if in_rows else f"column {column_letters(at)}"
                    segments[name] = SegmentCells(place)
                if label is None:
                    segments[name].weights.append(needed(row, at, "weight"))
                else:
                    segments[name].utilities.append((label, needed(row, at, "utility")))
                if weight := cells.get(self.weight_at):
                    segments[name].weights.append(weight)
        for row in captions:
            self.reading.skip(f"row {row.number}", text_of(row), "it has no utilities")
        return segments

    def _name(self, row: Row) -> Cell | None:
        """Return the one cell that says what the row is, if it has no level beside it."""
        at = self.attribute_at or self.labels_at
        return None if self.level_at in row.cells else row.cells.get(at)

    def _is_total(self, row: Row) -> bool:
        if self.level_at in row.cells and self.attribute_at in row.cells:
            return False
        name = self._name(row) or row.cells.get(self.segment_at)
        return name is not None and name.text not in self.joined and is_summary(name.text)

    def _is_caption(self, row: Row) -> bool:
        if self.level_at in row.cells or any(at in row.cells for at in self.utilities):
            return False
        name = self._name(row)
        return not (name and (name.text in self.joined or means_nothing(name.text)))

    def _is_in_use(self, caption: Row, row: Row) -> bool:
        inherited = (self.segment, None if self.attribute_at in row.cells else self.attribute)
        return any(cell and cell.row == caption.number for cell in inherited)

    def _role(self, row: Row) -> str | None:
        """Return the role of a row that has no level, such as one of weights."""
        name = self._name(row)
        return role_of(name.text) if name else None

    def _gives_weights(self, row: Row) -> bool:
        return self._role(row) == "weight"

    def _label(self, row: Row) -> Label | None:
        """Return what the row's utilities are for, or None if it holds something else."""
        if (role := self._role(row)) in ("weight", "statistic"):
            if role == "statistic":
                self.reading.skip(f"row {row.number}", "", "a statistic of the survey", False)
            return None
        label = self._joined_label(row) if self.labels_at else self._split_label(row)
        if label is not NOTHING and (units := row.cells.get(self.units_at)):
            if label.units not in ("", stated := normalised(units.text)):
                raise StudyError(
                    f"{units.place}: the units are given both as {brief(stated)} and as "
                    f"{brief(label.units)}; delete one"
                )
            return label._replace(units=stated) if stated != "-" else label
        return label

    def _joined_label(self, row: Row) -> Label:
        cell = needed(row, self.labels_at, "attribute and its level")
        if cell.text not in self.joined:
            raise StudyError(
                f"{cell.place}: {brief(cell.text)} is not an attribute and a level; "
                "write it as in 'price: 15', or as 'none' for buying nothing"
            )
        return self.joined[cell.text]

    def _split_label(self, row: Row) -> Label:
        attribute, level = row.cells.get(self.attribute_at), row.cells.get(self.level_at)
        earlier, self.level = self.level, level
        if attribute:
            self.attribute = attribute
            return self.labels.of(usable(attribute), level)
        level = needed(row, self.level_at, "level")
        if self.attribute is None and means_nothing(level.text):
            return NOTHING
        if self.attribute is None or means_nothing(self.attribute.text):
            raise missing(row, self.attribute_at, "attribute")
        return self.labels.continuing(self.attribute, earlier, level, self.reading)
