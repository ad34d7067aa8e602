"""A run's options as text for the terminal, in the report's words."""

import numpy as np
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.cli.tables import lines, new_table, panel_text, spaced, text
from omfamily.report import sentences
from omfamily.report.next_steps import next_step_panels
from omfamily.report.notes import baseline_notes, counting_notes, limits_of_run
from omfamily.report.option_panels import outcome_panels
from omfamily.report.parts import OWN, Part
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.report.what_if.costs import has_costs
from omfamily.report.what_if.ranges import WhatIf
from omfamily.report.what_if.words import holds_sentence
from omfamily.results.loading import Results
from omfamily.results.options import Option
from omfamily.results.wording import counted, percent, printable

MOST_ROWS = 24
MOST_PRODUCTS_NAMED = 12  # in the summary
MOST_PARTS_NAMED = 6  # of one component, where the products are not named


def front_table(results: Results) -> RenderableType:
    """Return the recommendation and its reasons, all options, and what the recommended shares."""
    review = Review(results)
    notes = lines([*counting_notes(review), *limits_of_run(review), *baseline_notes(review)])
    if not review.options:
        return Group(text(f"{sentences.no_design(review)}."), notes)
    option, reasons = review.recommended, " ".join(why(review, review.limit))
    holds = has_costs(review) and holds_sentence(WhatIf(review, review.limit))
    return spaced(
        Group(
            headline(review, option, "Recommended, option"),
            text(f"Why: {reasons}"),
            *([text(f"{holds} `omfamily show --what-if` says more.")] if holds else []),
            checks(review, option),
        ),
        _options_table(review),
        *map(panel_text, outcome_panels(review, option)),
        sharing_table(review, option, brief=len(review.products) > MOST_PRODUCTS_NAMED),
        *(panel_text(panel) for panel in next_step_panels(review, option) if panel.rows),
        notes,
    )


def headline(review: Review, option: Option, opening: str) -> Text:
    words = "; ".join(sentences.headline(review, option))
    return Text(printable(f"{opening} {option.label}: {words}."), style="bold")


def checks(review: Review, option: Option) -> Text:
    return text(" ".join(f"{said}." for _, said in sentences.assurances(review, option)))


def _options_table(review: Review) -> RenderableType:
    options, best = review.options, review.recommended
    costed, score = best.point.total_cost is not None and not review.in_market, review.score
    figures = ["Parts", *["Total cost"] * costed, *["Saving"] * (best.saving is not None)]
    figures += score.columns(best) if score else []
    table = new_table(["Option"], figures + ([review.loss_heading] if review.loss_heading else []))
    if not score:
        table.add_column(sentences.worst_heading(review), overflow="fold")
    if review.shows_added:
        table.add_column(sentences.ADDED_HEADING, overflow="fold")
    spread = np.linspace(0, len(options) - 1, MOST_ROWS).round().astype(int).tolist()
    shown = [options[i] for i in sorted({*spread, review.place(best)})]
    for option in shown:
        cells = [option.label + " *" * (option is best), f"{option.parts:,}"]
        cells += [
            review.money(cost)
            for cost in (option.point.total_cost if costed else None, option.saving)
            if cost is not None
        ]
        cells += [percent(option.point.loss)] if review.loss_heading else []
        if score:
            cells += map(str, score.columns(option).values())
        else:
            cells.append(sentences.miss_text(review, option.worst) if option.worst else "none")
        cells += [sentences.added_text(option, brief=True)] * review.shows_added
        table.add_row(*map(text, cells), style="bold" if option is best else None)
    key = "* is recommended. `omfamily show --option N` gives any option's designs."
    if len(shown) < len(options):
        key += f" These are {len(shown)} of {len(options)}; front.csv has them all."
    return Group(table, text(key))


def sharing_table(review: Review, option: Option, *, brief: bool) -> Table:
    table = new_table(left=["Component", "Distinct", f"Who shares what in option {option.label}"])
    parts, everyone = review.parts(option), list(option.point.designs)
    for kind, members in review.kinds.items():
        mine = [part for part in parts if part.kind == kind]
        labelled = [part for part in mine if part.label]
        own = [part.users[0] for part in mine if not part.label]
        if brief:
            labelled.sort(key=lambda part: -len(part.places))
            uses = [f"{part.label} ×{len(part.places)}" for part in labelled]
            if (rest := len(uses) - MOST_PARTS_NAMED) > 1:
                uses[MOST_PARTS_NAMED:] = [f"{rest:,} more"]
            said = [", ".join(uses + [f"{len(own):,} own"] * bool(own))]
        else:
            said = [f"{part.label}: {_users(part, everyone)}" for part in labelled]
            said += [f"own: {', '.join(own)}"] * bool(own)
        count = counted(len(mine), "part") if members[0]["counted"] else "not counted"
        table.add_row(text(kind), count, lines(said))
    return table


def _users(part: Part, everyone: list[str]) -> str:
    return "all" if part.number != OWN and part.users == everyone else " + ".join(part.users)
