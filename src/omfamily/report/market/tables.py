"""The panels of an option in a market."""

import numpy as np

from omfamily.report.market.cautions import cautions
from omfamily.report.market.line import Line
from omfamily.report.panels import Entry, Panel, amount, share, units_count, with_table
from omfamily.report.review import Review
from omfamily.results.front import Point
from omfamily.results.wording import counted

SHEET = "Market"
MOST_SEGMENTS = 12  # more are grouped by what they are likeliest to choose


def market_panels(review: Review, point: Point) -> list[Panel]:
    line = Line(review, point)
    rests = Panel("cautions", SHEET, "What the answer rests on", statements=cautions(line))
    return [*[rests] * bool(rests.statements), _earnings(line), _buyers(line)]


def _earnings(line: Line) -> Panel:
    review, point, currency = line.review, line.point, line.review.currency
    rows: list[dict[str, Entry]] = [
        {
            "Product": name,
            "Price": amount(point.prices[name], currency),
            "Unit cost": amount(cost, currency),
            "Unit margin": amount(point.prices[name] - cost, currency),
            "Sales": units_count(point.sales[name]),
            "Earns": amount(point.sales[name] * (point.prices[name] - cost), currency),
            "Adds": amount(line.profit - line.profit_without([name]), currency),
        }
        for name, cost in review.unit_costs(point).items()
    ]
    launches, tooling = review.launch_cost(point), point.tooling_cost or 0.0
    costs = {"tooling": tooling, "launches": launches}
    less = " and ".join(f"{review.money(cost)} for {what}" for what, cost in costs.items() if cost)
    hint = (
        f'A product "earns" its sales times its unit margin. The profit is the sum'
        f"{f', less {less}' if less else ''}. "
        'It "adds" the profit less that of the line without it, at the same designs and prices: '
        "some of its buyers then take our other products, and its own parts and launch cost go."
    )
    dropped = [name for name in review.products if name not in point.sales]
    said = [f"Not offered: {', '.join(dropped)}."] * bool(dropped)
    return with_table(
        Panel("earnings", SHEET, "What each product earns", hint, statements=said), rows
    )


def _buyers(line: Line) -> Panel:
    market, choices = line.market, line.choices()
    names = [
        *line.values,
        *(f"{own['name']} (competitor)" for own in market["competitors"]),
        "Nothing",
    ]
    weights, count = np.array(market["weights"]), len(choices)
    hint = "The share of each segment that buys each product, or nothing."
    groups = list(zip(market["segments"], np.arange(count)[:, None], strict=True))
    if count > MOST_SEGMENTS:
        hint += f" The {count:,} segments or respondents are grouped by their likeliest choice."
        likeliest = [np.flatnonzero(choices.argmax(axis=1) == i) for i in range(len(names))]
        groups = [
            (f"{name}: {counted(len(own), 'respondent')}", own)
            for name, own in zip(names, likeliest, strict=True)
        ]
    groups = [*groups[: len(groups) * (count > 1)], ("All buyers", np.arange(count))]
    rows: list[list[Entry]] = [
        [name, share(float(whole)), *map(share, (weights[own] @ choices[own] / whole).tolist())]
        for name, own in groups
        if (whole := weights[own].sum())
    ]
    return Panel("buyers", SHEET, "Who buys what", hint, ["Segment", "Of the market", *names], rows)
