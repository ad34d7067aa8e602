"""A survey's cells by what they mean, whichever form its sheet has."""

from dataclasses import dataclass, field

from omfamily.errors import StudyError
from omfamily.study.sheets.cells import Cell, Row
from omfamily.study.sheets.part_worths.labels import Label
from omfamily.study.sheets.part_worths.words import role_of
from omfamily.study.sheets.remarks import Reading, brief
from omfamily.study.words import trim


@dataclass
class SegmentCells:
    """One segment's or respondent's cells. A long sheet may repeat the weight in every row."""

    place: str
    utilities: list[tuple[Label, Cell]] = field(default_factory=list)
    weights: list[Cell] = field(default_factory=list)


Segments = dict[str, SegmentCells]


def needed(row: Row, column: int, what: str) -> Cell:
    """Return a cell that must not be empty."""
    if (cell := row.cells.get(column)) is None:
        raise missing(row, column, what)
    return cell


def missing(row: Row, column: int, what: str) -> StudyError:
    return StudyError(f"{Cell(row.number, column, '').place}: the {what} is missing; fill it in")


def name_in(cell: Cell) -> str:
    return trim(usable(cell).text)


def usable(cell: Cell) -> Cell:
    if cell.fault:
        raise StudyError(f"{cell.place}: {cell.fault}")
    if cell.struck:
        raise StudyError(
            f"{cell.place}: {brief(cell.text)} is struck through; delete it or restore it"
        )
    return cell


def by_role(headings: dict[int, Cell], reading: Reading) -> dict[str, int]:
    """Return the columns whose headings have a role. "segment" is the one that names the rows."""
    columns: dict[str, int] = {}
    for column, cell in headings.items():
        if (role := role_of(cell.text)) == "statistic":
            reading.skip(cell.place, cell.text, "a statistic of the survey", matters=False)
        elif role in columns:
            other = headings[columns[role]]
            raise StudyError(
                f"{cell.place}: {brief(cell.text)} and {brief(other.text)} in {other.place} both "
                f"head the {role}; delete or rename one"
            )
        elif role:
            columns[role] = column
    if "respondent" in columns:
        if "segment" in columns:
            cell = headings[columns["segment"]]
            reading.skip(cell.place, cell.text, "each respondent is a segment of their own")
        columns["segment"] = columns.pop("respondent")
    return columns
