"""`omfamily show --what-if`: the recommendation at other volumes and tooling costs."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from omfamily.cli.front_tables import headline
from omfamily.cli.tables import new_table, panel_table, spaced, text
from omfamily.errors import ResultsError
from omfamily.report.panels import Panel
from omfamily.report.review import Review
from omfamily.report.what_if import words
from omfamily.report.what_if.changes import Change, changed
from omfamily.report.what_if.costs import BUYERS, Scenario, has_costs
from omfamily.report.what_if.ranges import WhatIf

MOST_OPTIONS = 8  # the cheapest; the recommended one is listed too


def what_if_tables(
    review: Review, limit: float | None, changes: Sequence[Change]
) -> RenderableType:
    """Return the cheapest options after the changes or, without any, the ranges."""
    if not review.options:
        raise ResultsError("the run found no feasible design")
    if not has_costs(review):
        raise ResultsError("the study has neither a unit_cost nor tooling costs to change")
    what_if = WhatIf(review, limit)
    opening = headline(review, what_if.recommended, "Recommended, option")
    if not changes:
        panel = words.ranges_panel(what_if)
        return spaced(opening, _ranges(panel), text(panel.hint))
    if review.in_market and any(
        own.assumption.name in review.products
        for own in changes
        if own.assumption.subject == "volume"
    ):
        raise ResultsError(
            "--volume: in a market the buyers decide each product's sales; "
            f"change their number, as in +20% or {BUYERS}=500000"
        )
    scenario = changed(what_if.planned, changes)
    verdict = Group(opening, text(words.verdict(what_if, scenario)))
    return spaced(verdict, _repriced(what_if, scenario), text(words.fixed_designs(review)))


def _ranges(panel: Panel) -> Table:
    table = panel_table(panel)
    for column in table.columns[-2:]:  # their headings may wrap, so that no row has to
        column.width = max(len("Lost if it"), *(len(str(cell)) for cell in column.cells))
    return table


def _repriced(what_if: WhatIf, scenario: Scenario) -> Table:
    before, after = (what_if.costs.totals(own).tolist() for own in (what_if.planned, scenario))
    headings, sign = ["In the study", "With these figures", "Above the cheapest"], 1
    if what_if.review.in_market:  # whose costs are minus its profits
        headings, sign = ["Profit in the study", "With these figures", "Below the best"], -1
    table = new_table(["Option"], ["Parts", *headings])
    for place, i in enumerate(sorted(range(len(after)), key=lambda i: after[i])):
        option = what_if.contenders[i]
        is_recommended = option is what_if.recommended
        if place < MOST_OPTIONS or is_recommended:
            costs = map(
                what_if.review.money, (sign * before[i], sign * after[i], after[i] - min(after))
            )
            cells = [option.label + " *" * is_recommended, f"{option.parts:,}", *costs]
            table.add_row(*map(text, cells), style="bold" if is_recommended else None)
    return table
