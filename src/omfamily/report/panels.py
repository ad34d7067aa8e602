"""A titled table that the page, the terminal and the workbook each lay out in their own way."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from omfamily.results.wording import money, number, short_percent


class Figure(NamedTuple):
    """A number that is read as `text`, and that a workbook stores in full."""

    value: float
    text: str
    kind: Literal["money", "share", "number"]

    def __str__(self) -> str:
        return self.text


Entry = str | Figure | None


class Panel(NamedTuple):
    """key: its id on the page. sheet: its worksheet, which panels may share.
    hint: how to read the table. statements: what stands in place of a table, or before it.
    """

    key: str
    sheet: str
    title: str
    hint: str = ""
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[Entry]] = ()
    statements: Sequence[str] = ()

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds figures."""
        columns = zip(*self.rows, strict=True)
        return [any(isinstance(entry, Figure) for entry in column) for column in columns]


def with_table(panel: Panel, rows: Sequence[dict[str, Entry]]) -> Panel:
    """Give a panel rows that are keyed by heading. A column that says nothing is left out."""
    every = dict.fromkeys(heading for row in rows for heading in row)
    headings = [heading for heading in every if any(row.get(heading) for row in rows)]
    return panel._replace(headings=headings, rows=[list(map(row.get, headings)) for row in rows])


def amount(value: float, currency: str | None, *, signed: bool = False) -> Figure:
    return Figure(value, "+" * (signed and value > 0) + money(value, currency), "money")


def share(fraction: float) -> Figure:
    return Figure(fraction, short_percent(fraction), "share")


def measure(value: float, digits: int = 5, *, signed: bool = False) -> Figure:
    return Figure(value, "+" * (signed and value > 0) + number(value, digits), "number")


def units_count(units: float) -> Figure:
    return Figure(units, f"{units:,.0f}" if units >= 100 else number(units, 3), "number")
