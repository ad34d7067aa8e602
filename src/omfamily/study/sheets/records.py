"""A sheet's records: for each product or part, its name and the cells that give its values."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from omfamily.errors import StudyError
from omfamily.study.files import MAX_FILE_BYTES
from omfamily.study.schema import StudyFile
from omfamily.study.sheets.amounts import AIMS, has_number
from omfamily.study.sheets.cells import Cell, Row
from omfamily.study.sheets.columns import Column, Columns
from omfamily.study.sheets.delimited import USUAL_DECIMAL
from omfamily.study.sheets.layout import Block, blocks, distinct, find_table, line_text
from omfamily.study.sheets.marks import Marks, read_marks
from omfamily.study.sheets.notes import apply_units, may_matter
from omfamily.study.sheets.numerals import Numerals
from omfamily.study.sheets.remarks import Reading, at, brief
from omfamily.study.sheets.side_lines import SideLines, read_weight
from omfamily.study.sheets.sources import Source
from omfamily.study.sheets.vocabulary import Term, Vocabulary
from omfamily.study.words import closest_spelling, fold, means_none

MAX_UNPACKED_BYTES = 50_000_000
DITTO = {'"', "″", "”", "〃", "''", "ditto", "same", "sameasabove", "idem"}
UNDECIDED = re.compile(r"tb[acd]|tobe(?:decided|determined|defined|confirmed)|\?+|open|unknown")
INACTIVE = re.compile(
    r"\b(?:retired|discontinued|cancell?ed|obsolete|dropped|inactive|excluded?|withdrawn|eol"
    r"|phased out|on hold|rejected|ignore)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Entry:
    term: Term
    cell: Cell
    marks: Marks
    weight: float | None

    @property
    def place(self) -> str:
        return f"{self.cell.place} ({self.term.name})"


@dataclass
class Record:
    """blanks: the place of each column's cell that gives no value."""

    name: Cell
    place: str
    variant: Cell | None
    entries: list[Entry] = field(default_factory=list)
    blanks: dict[Term, str] = field(default_factory=dict)


class Sheet:
    """Reads the records, and tells `reading` what else the file holds."""

    def __init__(
        self, reading: Reading, study: StudyFile, words: Vocabulary, limit: int, hint: str
    ) -> None:
        self.reading, self.words, self.limit = reading, words, limit
        source = Source(Path(reading.path), study, MAX_FILE_BYTES, MAX_UNPACKED_BYTES)
        self.table, others = find_table(source.grids(reading.worksheet), words, hint)
        self.numerals = Numerals(study.decimal, USUAL_DECIMAL.get(self.table.grid.delimiter or ""))
        self.header_place = self.table.line_place(self.table.lines[self.table.header])
        reading.worksheet = self.table.grid.title
        reading.layout = f"one {words.noun} a {'column' if self.table.turned else 'row'}"
        self.named: dict[str, Record] = {}
        self.columns: list[Column] = []
        self._general: list[tuple[str, str, bool]] = []  # notes, and whether each is a title
        parts = [self._block(block) for block in blocks(self.table, words)]
        self._read_notes()
        for other in others:
            text = "\n".join(map(line_text, other.lines[:30]))
            tells = len(text) < 1000 and may_matter(text, self.columns)
            if text:
                place = f"worksheet {other.grid.title!r}"
                reading.skip(place, text * tells, f"it holds no {words.noun}s", tells)
        earlier = None
        for columns, lines in parts:
            _settle(columns, earlier)
            self._describe(columns)
            self._add_records(columns, lines)
            earlier = columns
        if not self.named:
            raise StudyError(f"there are no {words.noun}s below the header in {self.header_place}")

    @property
    def records(self) -> list[Record]:
        return list(self.named.values())

    def _block(self, block: Block) -> tuple[Columns, list[Row]]:
        """Apply what the lines around a header say of its columns, and return the other lines."""
        columns = Columns(self.table, block, self.words, self.reading)
        self.columns += columns.values.values()
        self.numerals.learn(
            cell.text
            for line in block.below
            for position in columns.values
            if (cell := line.cells.get(position)) and cell.number is None
        )
        side_lines = SideLines(columns, self.numerals)
        for line in (*block.above, block.header):
            if not side_lines.take(line, in_body=False):
                self._note(line, columns, is_title=True)
        lines, last, after_gap = [], block.header.number, False
        for line in block.below:
            after_gap = after_gap or line.number > last + 1
            last = line.number
            if side_lines.take(line, in_body=True):
                continue
            if self._section(line) or not self._is_note(line, columns, after_gap):
                lines.append(line)
                after_gap = False
            else:
                self._note(line, columns, is_title=False)
        return columns, lines

    def _note(self, line: Row, columns: Columns, is_title: bool) -> None:
        cells = [cell for cell in distinct(line) if cell not in columns.used]
        if cells and not cells[0].text.startswith("#"):
            place, text = self.table.line_place(line), " ".join(cell.text for cell in cells)
            notes = [(c.place, c.text) for c in cells] if self.table.turned else [(place, text)]
            self._general += [(*note, is_title) for note in notes]

    def _read_notes(self) -> None:
        for place, text, is_title in self._general:
            applied = apply_units(place, text, self.columns, self.reading)
            matters = may_matter(text, self.columns) or not (is_title or applied)
            if matters or not applied:
                reason = "a title or a note" if is_title else "a note, or a name without values"
                self.reading.skip(place, text, reason, matters)
        for place, text in self.table.grid.asides:
            own = [c for c in self.columns if place.endswith((c.heading.place, "text box"))]
            if not apply_units(place, text, own, self.reading):
                self.reading.skip(place, text, "only cells are read")

    def _describe(self, columns: Columns) -> None:
        header, place = columns.block.header, self.table.column_place
        described = {columns.name: "name"} | (
            {columns.variant: "variant"} if columns.variant else {}
        )
        for position, column in columns.values.items():
            term, marks = column.term, column.marks
            details = [
                term.name if term.role == "quantity" else f"{term.role} {term.name}",
                (marks.side or "").replace("_", " "),
                f"times {10.0**marks.shift:g}" if marks.shift else "",
                f"in {marks.units}" if marks.units else "",
                "" if column.weight is None else f"weight {column.weight:g}",
            ]
            described[position] = ", ".join(filter(None, details))
            described |= {k: f"{facet} of {term.name}" for facet, k in column.facets.items()}
        for position, meaning in sorted(described.items()):
            cell = getattr(columns.values.get(position), "heading", header.cells.get(position))
            entry = place(position), cell.text if cell else "", meaning
            self.reading.columns += [entry] * (entry not in self.reading.columns)

    def _add_records(self, columns: Columns, lines: list[Row]) -> None:
        side_lines, kept = SideLines(columns, self.numerals), list[Row]()
        section = next(filter(None, map(self._section, columns.block.above[::-1])), None)
        seen: dict[str, Cell] = {}
        for line in lines:
            place, name = self.table.line_place(line), line.cells.get(columns.name)
            label = name.text if name else line_text(line)
            values = [cell for k in columns.values if (cell := line.cells.get(k)) and cell != name]
            if line.hidden:
                self.reading.skip(place, label, "hidden")
            elif (name and name.struck) or (values and all(cell.struck for cell in values)):
                self.reading.skip(place, label, "struck through")
            elif columns.values and (heading := self._section(line)):
                section = heading
            elif reason := side_lines.why_skipped(line, kept):
                self.reading.skip(place, label, reason)
            elif name is None or name in columns.used:
                place = self.table.cell_place(line, columns.name)
                raise StudyError(f"{place}: the {self.words.noun} has no name")
            else:
                if name.fault:
                    raise StudyError(f"{name.place} (name): {name.fault}")
                if name.text in seen:
                    raise _duplicate(name, seen[name.text])
                seen[name.text] = name
                line = _with_dittos(line, kept[-1], columns.name) if kept else line
                kept.append(line)
                self._add(self._record(line, name, section, columns))

    def _section(self, line: Row) -> Cell | None:
        """Return the variant that a line such as "Digital models" announces."""
        cell, *others = distinct(line)
        if others or line.hidden:
            return None
        text = re.sub(r"(?i)^variant\W+|\s+\w+s\W*$", "", cell.text)
        variants = self.words.variants
        variant = closest_spelling(cell.text, variants) or closest_spelling(text, variants)
        return cell._replace(text=variant) if variant else None

    def _is_note(self, line: Row, columns: Columns, after_gap: bool) -> bool:
        """Say whether a line is mere text, such as a footnote or a change log below the table."""
        cells = {k: cell for k, cell in line.cells.items() if cell not in columns.used}
        name, variant = cells.get(columns.name), cells.get(columns.variant or 0)
        values = [cell for k in columns.values if (cell := cells.get(k)) and cell is not name]
        if (name and name.text.startswith("# ")) or not cells:
            return True
        if variant and variant is not name and closest_spelling(variant.text, self.words.variants):
            return False
        if not values:
            only_names = not columns.values and not columns.variant and name is not None
            is_lone = variant in (None, name) or after_gap
            return is_lone and not (only_names and not name.text.startswith("#"))  # type: ignore[union-attr]
        texts = [k for k, column in columns.values.items() if column.term.kind in (str, bool)]
        return (after_gap or name is None) and not any(
            (has_number(cell) and len(cell.text.split()) < 6 and not cell.fault)
            or fold(cell.text) in AIMS
            or means_none(cell.text)
            or cell.summarises
            or (name and cell in map(cells.get, texts))
            for cell in values
        )

    def _record(self, line: Row, name: Cell, section: Cell | None, columns: Columns) -> Record:
        variant = line.cells.get(columns.variant or 0) or section
        record = Record(name, self.table.line_place(line), variant)
        for position, column in columns.values.items():
            cell, term = line.cells.get(position), column.term
            record.blanks[term] = self.table.cell_place(line, position)
            if cell is None or (
                means_none(cell.text) and (term.kind is not str or not fold(cell.text))
            ):
                continue
            if cell.struck or (UNDECIDED.fullmatch(fold(cell.text)) and term.kind is not str):
                why = "struck through" if cell.struck else "not decided yet"
                self.reading.skip(cell.place, f"{name.text}, {term.name}: {cell.text}", why)
                continue
            marks, weight = column.marks, column.weight
            for facet, beside in column.facets.items():
                if (own := line.cells.get(beside)) is None or means_none(own.text):
                    continue
                if facet == "weight":
                    weight = read_weight(own, self.numerals)
                    continue
                with at(f"{own.place} ({facet} of {term.name})"):
                    texts = (own.text, "") if facet == "side" else ("", own.text)
                    marks = read_marks(*texts, term).over(marks)
            record.entries.append(Entry(term, cell, marks, weight))
        self._check_asides(line, name, columns)
        return record

    def _check_asides(self, line: Row, name: Cell, columns: Columns) -> None:
        """Speak up for what stands beside a record and seems to bear on it."""
        for position, heading in columns.asides.items():
            cell = line.cells.get(position)
            if cell is None or position in self.table.hidden or means_none(cell.text):
                continue
            if heading is None:
                if position < columns.name and cell.text.isdigit():
                    continue  # row numbers, as pandas and R write them
                past = position > max(columns.block.header.cells) and not self.table.turned
                if self.table.grid.delimiter and past and re.match(r"\d", cell.text):
                    raise StudyError(
                        f"{cell.place}: {brief(cell.text)} is in a column without a heading; "
                        "head it 'notes', or put quotes around a value that holds the delimiter"
                    )
                self.reading.skip(cell.place, cell.text, "it has no heading")
            elif INACTIVE.search(cell.text) or (
                re.match(r"include|active|use|inscope", fold(heading.text))
                and fold(cell.text) in ("no", "n", "false", "0")
            ):
                self.reading.doubt(
                    f"{brief(name.text)} was read although {cell.place} says {brief(cell.text)}; "
                    "to leave it out, hide it, strike it through or delete it"
                )
            elif fold(heading.text).startswith(("note", "comm", "rem")) and may_matter(
                cell.text, columns.values.values()
            ):
                self.reading.skip(cell.place, cell.text, "a note")

    def _add(self, record: Record) -> None:
        """Keep a record, or join it to that of an earlier table with other columns."""
        first = self.named.setdefault(record.name.text, record)
        if len(self.named) > self.limit:
            noun = self.words.noun
            raise StudyError(f"the sheet has more {noun}s than the limit of {self.limit}")
        if first is not record:
            variants = {fold(own.variant.text) for own in (first, record) if own.variant}
            if first.blanks.keys() & record.blanks.keys() or len(variants) > 1:
                raise _duplicate(record.name, first.name)
            first.variant = first.variant or record.variant
            first.entries += record.entries
            first.blanks |= record.blanks


def _duplicate(name: Cell, first: Cell) -> StudyError:
    return StudyError(f"{name.place}: duplicate name {name.text!r}, as in {first.place}")


def _with_dittos(line: Row, above: Row, name: int) -> Row:
    cells = {
        position: above.cells[position]._replace(row=cell.row, column=cell.column)
        for position, cell in line.cells.items()
        if position != name and position in above.cells and fold(cell.text) in DITTO
    }
    return line._replace(cells=line.cells | cells)


def _settle(columns: Columns, earlier: Columns | None) -> None:
    """Let the columns of one term complete one another, and refuse twins."""
    values = list(columns.values.values())
    for column in values if earlier else ():
        # A header that is repeated on each page keeps what the first one's other lines said.
        for before in earlier.values.values():  # type: ignore[union-attr]
            if (before.position, before.heading.text) == (column.position, column.heading.text):
                column.marks = column.marks.over(before.marks)
                column.weight = before.weight if column.weight is None else column.weight
    for column in values:
        twins = [own for own in values if own.term == column.term and own is not column]
        if column.marks.maybe_side and any(own.marks.side == "at_most" for own in twins):
            column.marks = Marks("at_least")
        elif column.marks.maybe_side and column.term.role == "target":
            columns.reading.doubt(
                f"{column.heading.place}: 'min' was read as minutes; "
                f"for a minimum, write '{column.term.name} at least'"
            )
    for k, column in enumerate(values):
        for twin in (own for own in values[:k] if own.term == column.term):
            if twin.marks.side == column.marks.side or column.term.role != "target":
                if twin.heading is column.heading:  # merged over both, as their cells may be
                    del columns.values[column.position]
                    columns.asides[column.position] = None
                    break
                raise StudyError(
                    f"{column.heading.place}: duplicate column {column.heading.text!r}, "
                    f"as in {twin.heading.place}"
                )
            for one, other in ((column, twin), (twin, column)):
                one.marks = one.marks.over(replace(other.marks, side=None))
                one.weight = other.weight if one.weight is None else one.weight
