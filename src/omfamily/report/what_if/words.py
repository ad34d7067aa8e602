"""What the terminal and the workbook say of a range or a scenario."""

from omfamily.report.panels import Entry, Panel, amount
from omfamily.report.review import Review
from omfamily.report.what_if.costs import Assumption, Scenario
from omfamily.report.what_if.ranges import MOST_PRODUCTS, RISES, Edge, WhatIf
from omfamily.results.wording import counted

RANGE_HEADINGS = ["If it falls", "If it rises", "Lost if it halves", "Lost if it doubles"]


def fixed_designs(review: Review) -> str:
    """Say what a what-if leaves as it is."""
    said = (
        "The designs and prices stay fixed. Only this run's options are compared."
        if review.in_market
        else "The designs stay fixed, and so do their misses. Only this run's options within the "
        "limit are compared."
    )
    if review.study.get("totals"):
        said += " Totals stay those at the study's volumes, so their limits are not checked again."
    return f"{said} To design for other figures, put them in the study and run it again."


def best_word(review: Review) -> str:
    return "the most profitable" if review.in_market else "the cheapest"


def ranges_panel(what_if: WhatIf) -> Panel:
    review = what_if.review
    rows: list[list[Entry]] = []
    for assumption, low, high, regrets in map(what_if.range, what_if.assumptions()):
        is_size = review.in_market and assumption.subject == "volume"
        cells = ["Market size" if is_size else assumption.title, edge_text(low), edge_text(high)]
        rows.append([*cells, *(amount(regret, review.currency) for regret in regrets)])
    title = f"What if {'the market' if review.in_market else 'volumes'} or tooling costs change?"
    hint = f"{key_to_ranges(what_if)} {fixed_designs(review)}"
    return Panel("what-if", "What if", title, hint, ["Figure", *RANGE_HEADINGS], rows)


def change_text(factor: float) -> str:
    """Return "+5.2%" or "-20%"."""
    change = 100 * (factor - 1)
    return f"{round(change, 1 if abs(change) < 10 else 0) + 0.0:+g}%"


def edge_text(edge: Edge | None) -> str:
    """Return "+5%: option 6", or "holds"."""
    return f"{change_text(edge.factor)}: option {edge.successor.label}" if edge else "holds"


def key_to_ranges(what_if: WhatIf) -> str:
    label, count = what_if.recommended.label, len(what_if.planned.volume)
    worse = "earns below" if what_if.review.in_market else "costs above"
    said = (
        f"Each range changes one figure of the study, from nothing to {RISES[-1]:g} times as much. "
        "It names the change at which another option takes over. "
        f'"Lost" is what option {label} then {worse} {best_word(what_if.review)}.'
    )
    if count > MOST_PRODUCTS:
        said += f" Of {count:,} products, the {MOST_PRODUCTS} of most units have a range."
    return said


def holds_sentence(what_if: WhatIf) -> str | None:
    """Say over which overall volumes the recommendation holds; None if volumes cannot matter."""
    if not what_if.planned.volume or len(what_if.contenders) < 2:
        return None
    _, low, high, _ = what_if.range(Assumption("volume"))
    in_market = what_if.review.in_market
    better = "earns more" if in_market else "is cheaper"
    changes = [
        f"option {edge.successor.label} {better} {side} {change_text(edge.factor)}"
        for side, edge in (("below", low), ("above", high))
        if edge
    ]
    holds = f"it stays {best_word(what_if.review)}, from none to {RISES[-1]:g} times as many"
    subject = "the number of buyers changes" if in_market else "all volumes change"
    return f"If {subject}, {', and '.join(changes) or holds}."


def verdict(what_if: WhatIf, scenario: Scenario) -> str:
    (cheapest, regret), label = what_if.outcome(scenario), what_if.recommended.label
    if not regret:
        return f"With these figures, option {label} is still {best_word(what_if.review)}."
    lost = what_if.review.money(regret)
    worse = f"earn {lost} less" if what_if.review.in_market else f"cost {lost} more"
    return (
        f"With these figures, option {cheapest.label}, with {counted(cheapest.parts, 'part')}, "
        f"takes over. Keeping option {label} would {worse}."
    )
