"""What the page's script shows, as JSON data. Products and components are given by index."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from omfamily.report import sentences
from omfamily.report.convergence import traces
from omfamily.report.family_content import FamilyWriter, panel_content
from omfamily.report.margins import tightest_margins
from omfamily.report.reasons import reasons
from omfamily.report.requirements import requirements
from omfamily.report.review import Review
from omfamily.report.what_if.content import what_if_content
from omfamily.report.what_if.costs import has_costs
from omfamily.report.what_if.ranges import WhatIf
from omfamily.report.what_if.words import holds_sentence, ranges_panel
from omfamily.results.front import ABSOLUTE_TIE
from omfamily.results.options import ON_TARGET, SAME_COST, Option
from omfamily.results.recommendation import Recommendation, by_limit, recommend
from omfamily.results.wording import currency_marks, number, printable, target_text, units_text

# These keep the page of a large family quick to write and to open.
MOST_DESIGNS = 20_000  # products × options
MOST_MARGINS = 20_000
FEWEST_OPTIONS = 12
LIMIT = "\0"  # stands for the reader's limit; a name cannot, once it is printable

T = TypeVar("T")


def options_on_page(review: Review, limit: float | None) -> list[Option]:
    """Return all options or, if too many, those most worth showing."""
    options = review.options
    room = max(FEWEST_OPTIONS, MOST_DESIGNS // _designs(review))
    if len(options) <= room:
        return options
    advice = recommend(options, limit)
    kept = {options[0], options[-1], advice.option, advice.rival or advice.option}
    kept.add(recommend(options, None).option)
    steps = dict.fromkeys(step.option for _, step in by_limit(options))
    kept |= set(_spread([option for option in steps if option not in kept], room - len(kept)))
    kept |= set(_spread([option for option in options if option not in kept], room - len(kept)))
    return [option for option in options if option in kept]


def _designs(review: Review) -> int:
    """Count those of one option: a product has one for each of its conditions."""
    return sum(len(product.get("conditions", ())) or 1 for product in review.products.values())


def _spread(items: Sequence[T], count: int) -> list[T]:
    places = np.linspace(0, len(items) - 1, min(count, len(items))).round().astype(int)
    return [items[i] for i in places]


def page_content(review: Review, options: list[Option], limit: float | None) -> dict[str, Any]:
    """Return the data of the page. Its families are `options`, then their equals, then bespoke."""
    study = review.study
    families = {option: i for i, option in enumerate(options)}  # each with its option's index
    read = set()
    if options:
        chosen = families[recommend(options, limit).option]
        room = MOST_DESIGNS // 4 // _designs(review)
        for i in sorted(range(len(options)), key=lambda i: abs(i - chosen)):
            if i == chosen or len(families) - len(options) < room:
                families |= dict.fromkeys(review.alternatives(options[i]), i)
                read.add(i)
    if review.bespoke:
        families.setdefault(review.bespoke, -1)
    writer = FamilyWriter(review, options)
    with_margins = _with_margins(review, families, limit)
    return {
        "families": [
            writer.family(option)
            | {"option": i, "equalsRead": i in read}
            | {"margins": writer.margins(option.point) if option in with_margins else None}
            for option, i in families.items()
        ],
        "optionCount": len(options),
        "thinned": len(options) < len(review.options),
        "bespoke": list(families).index(review.bespoke) if review.bespoke else None,
        "bespokeParts": review.bespoke_parts,
        "unsharedParts": review.unshared_parts,
        "showsAdded": review.shows_added,
        "currency": currency_marks(review.currency),
        "whatIf": what_if_content(review, options),
        "marketWhatIf": _market_what_if(review),
        "hasObjectives": any(
            target["kind"] in sentences.OBJECTIVES
            for product in study["products"]
            for target in product["targets"].values()
        ),
        "inMarket": review.in_market,
        "aloneWord": review.alone_word,
        "score": review.score
        and {
            "heading": printable(review.score.heading),
            "isMoney": review.score.is_money,
            "isMaximised": review.score.per_loss < 0,
            "perLoss": review.score.per_loss,
        },
        "lossHeading": review.loss_heading,
        "minimisesCost": review.minimises_cost,
        "limit": limit,
        "advice": [
            _advice(review, advice, options) | {"from": least - ABSOLUTE_TIE}
            for least, advice in (by_limit(options) if options and not review.in_market else [])
        ],
        "unlimited": options and _advice(review, recommend(options, None), options, None),
        "onTarget": ON_TARGET,
        "sameCost": SAME_COST,
        "tie": ABSOLUTE_TIE,
        "worstHeading": sentences.worst_heading(review),
        "learns": review.learns and not (review.minimises_cost or review.in_market),
        "kinds": [
            {"name": printable(kind), "counted": members[0]["counted"], "cost": members[0]["cost"]}
            for kind, members in review.kinds.items()
        ],
        "components": [
            {"name": printable(c["name"]), "kind": writer.kinds[c.get("module", c["name"])]}
            for c in study["components"]
        ],
        "variables": [
            _quantity(name, units) | {"component": component}
            for name, units, component in writer.variables
        ],
        "byCondition": [_quantity(*column) for column in writer.by_condition.columns],
        "attributes": [_quantity(name, units) for name, units in study["attributes"].items()],
        "products": [
            {
                "name": printable(product["name"]),
                "quantity": product.get("quantity"),
                "targets": [
                    _target(review, product["targets"].get(name)) for name in study["attributes"]
                ],
                "requirements": [
                    [own.condition and printable(own.condition), own.given, own.aims]
                    for own in requirements(study, product)
                ],
                "conditions": [
                    [printable(name), number(own["weight"])]
                    for name, own in product.get("conditions", {}).items()
                ],
            }
            for product in study["products"]
        ],
        "pool": list(writer.pool),
        "canvas": writer.canvas.size,
        "drawn": writer.drawn,
        "traces": traces(review.results.history, {option.point.shared for option in options}),
    }


def _market_what_if(review: Review) -> dict[str, Any] | None:
    if not (review.in_market and review.options):
        return None
    what_if = WhatIf(review, None)
    return {"holds": holds_sentence(what_if), "panel": panel_content(ranges_panel(what_if))}


def _with_margins(review: Review, families: dict[Option, int], limit: float | None) -> set[Option]:
    """Return the families whose margins fit on the page: those nearest to the recommended."""
    if not review.options:
        return set()
    best = recommend(review.options, limit).option
    rows = sum(len(tightest_margins(own, best.point)) for own in review.products.values())
    nearest = sorted(
        families, key=lambda own: (own is not best, abs(families[own] - families[best]))
    )
    return set(nearest[: max(1, MOST_MARGINS // max(rows, 1))])


def _advice(
    review: Review, advice: Recommendation, options: list[Option], limit: str | None = LIMIT
) -> dict[str, Any]:
    """The reasons come in pieces, between which the script puts the reader's limit."""
    why = " ".join(reasons(review, advice, limit))
    step = {"family": options.index(advice.option), "basis": advice.basis, "why": _pieces(why)}
    contenders = set(advice.contenders)  # as a digit for each option, to keep the page small
    digits = "".join(str(int(option in contenders)) for option in options)
    return step | ({"contenders": digits} if has_costs(review) else {})


def _pieces(text: str) -> list[str]:
    return list(map(printable, text.split(LIMIT)))


def _quantity(name: str, units: str | None) -> dict[str, Any]:
    return {"name": printable(name), "units": units_text(units)}


def _target(review: Review, target: Any) -> dict[str, Any] | None:
    if target is None:
        return None
    text = f"{'target ' * (target['kind'] == 'equals')}{target_text(target, review.alone_word)}"
    return {"text": text, "objective": target["kind"] in sentences.OBJECTIVES}
