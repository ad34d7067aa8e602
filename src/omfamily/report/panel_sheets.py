"""Panels as worksheets. Those that name one sheet stand below each other on it."""

from collections.abc import Sequence
from typing import Any

from omfamily.report.panels import Entry, Figure, Panel
from omfamily.report.spreadsheet import HEADING, PERCENT, Cell, Rows, money_cell

LEAST_SPAN = 6  # columns that a sentence runs across


def panel_sheets(panels: Sequence[Panel], currency: str | None) -> dict[str, Rows]:
    sheets: dict[str, Rows] = {}
    for panel in panels:
        rows, span = sheets.setdefault(panel.sheet, []), max(len(panel.headings), LEAST_SPAN)
        rows += [[]] * bool(rows) + [[Cell(panel.title, span=span, is_title=True)]]
        if panel.rows:
            rows.append([Cell(heading, colours=HEADING) for heading in panel.headings])
            rows += [[panel_cell(entry, currency) for entry in row] for row in panel.rows]
        rows += [[Cell(said, span=span)] for said in [*panel.statements, panel.hint] if said]
    return sheets


def panel_cell(entry: Entry, currency: str | None) -> Any:
    if not isinstance(entry, Figure):
        return entry
    if entry.kind == "money":
        return money_cell(entry.value, currency)
    return Cell(entry.value, PERCENT if entry.kind == "share" else None)
