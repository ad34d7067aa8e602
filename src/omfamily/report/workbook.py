"""One option as an xlsx workbook."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from omfamily._base.files import write_whole, writing
from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.dimensions import dimension_values, dimensions
from omfamily.report.margins import has_constraints, margins
from omfamily.report.notes import all_notes, counting_notes
from omfamily.report.option_panels import option_panels
from omfamily.report.origin import origin
from omfamily.report.panel_sheets import panel_cell, panel_sheets
from omfamily.report.parts import OWN, Part
from omfamily.report.reasons import why
from omfamily.report.requirements import requirements
from omfamily.report.review import Review
from omfamily.report.spreadsheet import PERCENT, Cell, Rows, money_cell, workbook_bytes
from omfamily.report.what_if.costs import has_costs
from omfamily.report.what_if.ranges import WhatIf
from omfamily.report.what_if.sheets import what_if_sheets
from omfamily.report.what_if.words import holds_sentence, ranges_panel
from omfamily.results.front import Point
from omfamily.results.loading import Results
from omfamily.results.options import Option
from omfamily.results.recommendation import recommend
from omfamily.results.wording import number, units_text, with_units

AIMS = {"equals": "exactly", "at_least": "at least", "at_most": "at most", "range": "between"}
AIMS |= {"minimize": "minimise", "maximize": "maximise"}


def save_workbook(
    results: Results, path: str | os.PathLike[str], point: Point | None = None
) -> Path:
    """Write a family's parts, their users and its designs. By default it is the recommended one."""
    review = Review(results)
    option = review.recommended if point is None else review.option_of(point)
    return write_workbook(review, option, Path(path), review.limit)


def write_workbook(review: Review, option: Option, path: Path, limit: float | None) -> Path:
    """`limit` is the largest accepted miss, under which the workbook says what is recommended."""
    parts, study = review.parts(option), review.study
    what_if = WhatIf(review, limit) if has_costs(review) else None
    panels = option_panels(review, option)
    if what_if and review.in_market:
        panels.append(ranges_panel(what_if))
    content = workbook_bytes(
        {
            "Summary": _summary(review, option, limit, what_if),
            **panel_sheets(panels, review.currency),
            "Parts list": _parts_list(review, option, parts),
            "Who uses what": _who_uses_what(review, option, parts),
            "Attributes" if review.in_market else "Designs against targets": _targets(
                review, option
            ),
            "Dimensions": _dimensions(review, option),
            **({"Conditions": _conditions(review, option)} if has_conditions(study) else {}),
            "Requirements": _requirements(review),
            **({"Margins": _margins(review, option)} if has_constraints(study) else {}),
            "Options": _options(review, option, limit),
            **(what_if_sheets(what_if) if what_if and not review.in_market else {}),
        }
    )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    return path


def _summary(review: Review, option: Option, limit: float | None, what_if: WhatIf | None) -> Rows:
    point, tooling, score = option.point, review.tooling(option), review.score
    worst = None if score else option.worst
    recommended = recommend(review.options, limit).option
    verdict, holds = f"No: that is option {recommended.label}.", None
    if option is recommended:
        verdict = " ".join(["Yes.", *why(review, limit)])
        holds = holds_sentence(what_if) if what_if else None
    total, miss = point.total_cost, sentences.worst_heading(review)
    units = None if total is None else total - (tooling or 0.0)
    rows: list[tuple[str, Any]] = [
        ("Study", review.study["name"]),
        ("Option", option.label),
        ("In short", "; ".join(sentences.headline(review, option))),
        ("Recommended", verdict),
        ("What if", holds),
        ("Distinct parts", option.parts),
        ("Bespoke parts", None if review.in_market else review.bespoke_parts),
        *_scored(review, option).items(),
        ("Total cost", None if review.in_market else money_cell(total, review.currency)),
        ("Making the units", money_cell(units, review.currency)),
        ("Tooling", money_cell(tooling, review.currency)),
        ("Launches", money_cell(review.launch_cost(point) or None, review.currency)),
        ("Saving", money_cell(option.saving, review.currency)),
        (miss, None if score else Cell(point.max_deviation, PERCENT)),
        ("Where", worst and sentences.miss_text(review, worst)),
        (sentences.ADDED_HEADING, sentences.added_text(option) if review.shows_added else None),
        (review.loss_heading or "", review.loss_heading and Cell(point.loss, PERCENT)),
    ]
    rows += [("Check", text) for _, text in sentences.assurances(review, option)]
    rows += origin(review)
    notes = [*all_notes(review), *counting_notes(review)]
    return [list(row) for row in [*rows, *(("Note", note) for note in notes)] if row[1] is not None]


def _scored(review: Review, option: Option) -> dict[str, Any]:
    columns = review.score.columns(option) if review.score else {}
    return {heading: panel_cell(entry, review.currency) for heading, entry in columns.items()}


def _parts_list(review: Review, option: Option, parts: list[Part]) -> Rows:
    """A module's variables are named as in its first component."""
    study, products = review.study, review.offered(option.point)
    variables = {c["name"]: c["variables"] for c in study["components"]}
    columns = [v for members in review.kinds.values() for v in members[0]["variables"]]
    titles = {name: with_units(name, units_text(units)) for name, units, _ in dimensions(study)}
    priced = review.tooling(option) is not None
    headings = ["Part", "Component", "Shared", "Used by", "Uses", "Units made"]
    rows: Rows = [[*headings, *["Tooling"] * priced, *(titles[v] for v in columns)]]
    rows[0] += ["Sized by"] * bool(option.point.sized_by)
    for part in parts:
        first, (product, component) = review.kinds[part.kind][0], part.places[0]
        design = dimension_values(study, review.products[product], option.point.designs[product])
        pairs = zip(first["variables"], variables[component], strict=True)
        values = {column: _value(design.get(own)) for column, own in pairs}
        made = sum(products[user].get("quantity", 1) for user, _ in part.places)
        row = [_named(review, part), part.kind, "no" if part.number == OWN else "yes"]
        rows.append([*row, ", ".join(part.users), len(part.places), made])
        rows[-1] += [money_cell(first["cost"], review.currency)] * priced
        rows[-1] += [values.get(v) for v in columns]
        rows[-1] += [sized_by(review.products, option.point, part)] * bool(option.point.sized_by)
    return rows


def _who_uses_what(review: Review, option: Option, parts: list[Part]) -> Rows:
    used = {place: _named(review, part) for part in parts for place in part.places}
    components = [component["name"] for component in review.study["components"]]
    rows: Rows = [
        [name, *(used.get((name, c)) for c in components)] for name in option.point.designs
    ]
    return [["Product", *components], *rows]


def _targets(review: Review, option: Option) -> Rows:
    headings = ["Product", "Attribute", "Units", "Value", "Aim", "Target", "Up to", "Miss"]
    rows = [[*headings, "In words", "Bespoke"], *_target_rows(review, option)]
    return _without_empty_columns(rows) if review.score and rows[1:] else rows


def _target_rows(review: Review, option: Option) -> Iterator[list[Any]]:
    values = review.attributes(option.point)
    alone = review.attributes(option.bespoke) if option.bespoke else None
    for name, product in review.offered(option.point).items():
        for attribute, value in values[name].items():
            row = [name, attribute, units_text(review.study["attributes"][attribute]), value]
            aim: list[Any] = [None] * 5
            if target := product["targets"].get(attribute):
                miss = option.miss(name, attribute)
                aim = [AIMS[target["kind"]], target["value"], target.get("upper")]
                aim += [Cell(miss.deviation, PERCENT), sentences.miss_size(review, miss)]
            yield [*row, *aim, alone[name][attribute] if alone else None]


def _dimensions(review: Review, option: Option) -> Rows:
    variables, costs = review.study["variables"], review.unit_costs(option.point)
    rows: Rows = [["Product", *(_heading(review, v) for v in variables)]]
    rows[0] += ["Quantity", "Unit cost"] if costs else []
    for name, product in review.offered(option.point).items():
        design = option.point.designs[name]
        rows.append([name, *(_value(design.get(v)) for v in variables)])
        if costs:
            rows[-1] += [product.get("quantity", 1), money_cell(costs[name], review.currency)]
    return rows


def _conditions(review: Review, option: Option) -> Rows:
    table = ConditionTable.of(review.study)
    headings = [with_units(name, units_text(units)) for name, units in table.columns]
    rows: Rows = [["Product", "Condition", "Weight", *headings]]
    for name, product in review.offered(option.point).items():
        for condition, own in product.get("conditions", {}).items():
            values = map(_value, table.row(option.point, name, condition))
            rows.append([name, condition, own["weight"], *values])
    return rows


def _requirements(review: Review) -> Rows:
    rows: Rows = [["Product", "Condition", "Quantity", "Given", "Aims"]]
    for product in review.products.values():
        for name, condition, given, aims in requirements(review.study, product):
            quantity = product.get("quantity") if condition is None else None
            rows.append([name, condition, quantity, "; ".join(given), "; ".join(aims)])
    return _without_empty_columns(rows)


def _margins(review: Review, option: Option) -> Rows:
    rows: Rows = [["Product", "Condition", "Constraint", "Units", "At least", "At most", "Value"]]
    rows[0] += ["Margin", "Of the limit", "Remark"]
    for name, product in review.offered(option.point).items():
        for own in margins(product, option.point):
            share = None if own.share is None else Cell(own.share, PERCENT)
            remark = "not recorded" if own.value is None else None if own.size else own.text
            rows.append([name, own.condition, own.name, units_text(own.units), own.lower])
            rows[-1] += [own.upper, own.value, own.size, share, remark]
    return _without_empty_columns(rows)


def _options(review: Review, chosen: Option, limit: float | None) -> Rows:
    """List every option, and the platforms that are as good as the chosen one."""
    options, recommended = list(review.options), recommend(review.options, limit).option
    place = review.place(chosen)
    options[place + 1 : place + 1] = review.alternatives(options[place])
    rows: Rows = [["Option", "Distinct parts", "Total cost", "Tooling", "Saving"]]
    rows[0] += [sentences.worst_heading(review), "Where", sentences.ADDED_HEADING]
    rows[0] += [review.loss_heading, *_scored(review, chosen), "Remark"]
    for option in options:
        remarks = {
            "this workbook": option.label == chosen.label,
            "recommended": option is recommended,
            f"as good as option {place + 1}": not option.label.isdigit(),
        }
        total = None if review.in_market else option.point.total_cost
        costs = [total, review.tooling(option), option.saving]
        rows.append([option.label, option.parts, *(money_cell(c, review.currency) for c in costs)])
        rows[-1] += [
            None if review.score else Cell(option.point.max_deviation, PERCENT),
            None if review.score else option.worst and sentences.miss_text(review, option.worst),
            sentences.added_text(option) if review.shows_added else None,
            review.loss_heading and Cell(option.point.loss, PERCENT),
            *_scored(review, option).values(),
            ", ".join(remark for remark, holds in remarks.items() if holds),
        ]
    return _without_empty_columns(rows)


def _without_empty_columns(rows: Rows) -> Rows:
    columns = zip(*rows, strict=True)
    filled = [column for column in columns if any(cell not in (None, "") for cell in column[1:])]
    return [list(row) for row in zip(*filled, strict=True)]


def _named(review: Review, part: Part) -> Cell:
    return Cell(part.name, colours=review.colours(part))


def _heading(review: Review, variable: str) -> str:
    return with_units(variable, units_text(review.study["variables"][variable]))


def _value(value: Any) -> Any:
    """Keep a number a number. An array, or a setting in all its conditions, becomes one text."""
    return number(value, digits=7) if isinstance(value, list | dict) else value
