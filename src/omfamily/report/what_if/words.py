"""What the terminal and the workbook say of a range or a scenario."""

from omfamily.report.what_if.costs import Assumption, Scenario
from omfamily.report.what_if.ranges import MOST_PRODUCTS, RISES, Edge, WhatIf
from omfamily.results.wording import counted

FIXED_DESIGNS = (
    "The designs stay fixed, and so do their misses. Only this run's options within the limit are "
    "compared. To design for other figures, put them in the study and run it again."
)
RANGE_HEADINGS = ["If it falls", "If it rises", "Lost if it halves", "Lost if it doubles"]


def change_text(factor: float) -> str:
    """Return "+5.2%" or "-20%"."""
    change = 100 * (factor - 1)
    return f"{round(change, 1 if abs(change) < 10 else 0) + 0.0:+g}%"


def edge_text(edge: Edge | None) -> str:
    """Return "+5%: option 6", or "holds"."""
    return f"{change_text(edge.factor)}: option {edge.successor.label}" if edge else "holds"


def key_to_ranges(what_if: WhatIf) -> str:
    label, count = what_if.recommended.label, len(what_if.planned.volume)
    said = (
        f"Each range changes one figure of the study, from nothing to {RISES[-1]:g} times as much. "
        "It names the change at which another option takes over. "
        f'"Lost" is what option {label} then costs above the cheapest.'
    )
    if count > MOST_PRODUCTS:
        said += f" Of {count:,} products, the {MOST_PRODUCTS} of most units have a range."
    return said


def holds_sentence(what_if: WhatIf) -> str | None:
    """Say over which overall volumes the recommendation holds; None if volumes cannot matter."""
    if not what_if.planned.volume or len(what_if.contenders) < 2:
        return None
    _, low, high, _ = what_if.range(Assumption("volume"))
    changes = [
        f"option {edge.successor.label} is cheaper {side} {change_text(edge.factor)}"
        for side, edge in (("below", low), ("above", high))
        if edge
    ]
    holds = f"it stays the cheapest, from none to {RISES[-1]:g} times as many"
    return f"If all volumes change, {', and '.join(changes) or holds}."


def verdict(what_if: WhatIf, scenario: Scenario) -> str:
    (cheapest, regret), label = what_if.outcome(scenario), what_if.recommended.label
    if not regret:
        return f"With these figures, option {label} is still the cheapest."
    return (
        f"With these figures, option {cheapest.label}, with {counted(cheapest.parts, 'part')}, "
        f"takes over. Keeping option {label} would cost {what_if.review.money(regret)} more."
    )
