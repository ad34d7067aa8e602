"""A family's totals against their limits, and what each limit costs at the margin."""

from omfamily.report.margins import Margin
from omfamily.report.panels import Entry, Panel, measure, with_table
from omfamily.report.review import Review
from omfamily.results.front import Point
from omfamily.results.wording import number, total_meaning, units_text

EASING = 0.01  # of a limit: near enough for its slope to hold


def totals_panel(review: Review, point: Point) -> Panel | None:
    rows = [_row(review, point, name) for name in review.study.get("totals", {})]
    hint = "What a limit costs is a slope, with the same parts shared and the same stock sizes."
    panel = Panel("totals", "Totals", "Totals of the family", hint * bool(point.marginals))
    return with_table(panel, rows) if rows else None


def _row(review: Review, point: Point, name: str) -> dict[str, Entry]:
    total, value = review.study["totals"][name], point.totals[name]
    row: dict[str, Entry] = {"Total": name, "What it is": total_meaning(review.study, name)}
    row |= {"Value": measure(value), "Units": units_text(total["units"])}
    if total["lower"] is None and total["upper"] is None:
        return row
    own = Margin(name, None, None, total["units"], total["lower"], total["upper"], value)
    return row | {
        "Limit": own.limit_text,
        "Margin": own.text,
        "What the limit costs": _cost_of_limit(review, own, point.marginals.get(name)),
    }


def _cost_of_limit(review: Review, own: Margin, slope: float | None) -> str:
    if slope is None:  # among listed sizes, even a limit with a margin may cost much
        return "not known"
    if own.size or slope == 0:
        return "nothing at the margin"
    step = EASING * abs(own.nearest_limit) or 1.0
    gain, score = abs(slope) * step, review.score
    if review.in_market or review.minimises_cost:
        effect = f"{'earn' if review.in_market else 'save'} about {review.money(gain)}"
    elif score:
        effect = f"improve {score.name} by about {number(gain, 3)} {score.units}".strip()
    else:
        loss = (review.loss_heading or "worst miss").lower()
        effect = f"lower the {loss} by about {number(100 * gain, 2)} points"
    size = f"{number(step, 3)} {units_text(own.units)}".strip()
    way = "raising" if (slope > 0) == review.in_market else "lowering"
    return f"{way} it by {size} would {effect}"
