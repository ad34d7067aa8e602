"""One option as an xlsx workbook."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from omfamily._base.files import write_whole, writing
from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.dimensions import dimension_values, dimensions
from omfamily.report.notes import all_notes, uncounted_note
from omfamily.report.options import Option
from omfamily.report.parts import OWN, Part
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.report.spreadsheet import PERCENT, Cell, Rows, money_cell, workbook_bytes
from omfamily.results.front import Point
from omfamily.results.loading import Results
from omfamily.results.wording import number, units_text, with_units

AIMS = {"equals": "exactly", "at_least": "at least", "at_most": "at most", "range": "between"}
AIMS |= {"minimize": "minimise", "maximize": "maximise"}


def save_workbook(
    results: Results, path: str | os.PathLike[str], point: Point | None = None
) -> Path:
    """Write a family's parts, their users and its designs. By default it is the recommended one."""
    review = Review(results)
    option = review.recommended if point is None else review.option_of(point)
    return write_workbook(review, option, Path(path))


def write_workbook(review: Review, option: Option, path: Path) -> Path:
    parts = review.parts(option)
    content = workbook_bytes(
        {
            "Summary": _summary(review, option),
            "Parts list": _parts_list(review, option, parts),
            "Who uses what": _who_uses_what(review, parts),
            "Designs against targets": _targets(review, option),
            "Dimensions": _dimensions(review, option),
            **({"Conditions": _conditions(review, option)} if has_conditions(review.study) else {}),
            "Options": _options(review, option),
        }
    )
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
    return path


def _summary(review: Review, option: Option) -> Rows:
    point, tooling, worst = option.point, review.tooling(option), option.worst
    verdict = f"No: that is option {review.recommended.label}."
    if option is review.recommended:
        verdict = " ".join(["Yes.", *why(review, review.limit)])
    total, miss = point.total_cost, sentences.worst_heading(review)
    rows: list[tuple[str, Any]] = [
        ("Study", review.study["name"]),
        ("Option", option.label),
        ("In short", "; ".join(sentences.headline(review, option))),
        ("Recommended", verdict),
        ("Distinct parts", option.parts),
        ("With nothing shared", review.bespoke_parts),
        ("Total cost", money_cell(total)),
        ("Making the units", None if total is None else money_cell(total - (tooling or 0.0))),
        ("Tooling", money_cell(tooling)),
        ("Saving", money_cell(option.saving)),
        (miss, Cell(point.max_deviation, PERCENT)),
        ("Where", worst and sentences.miss_text(review, worst)),
        (review.loss_heading or "", review.loss_heading and Cell(point.loss, PERCENT)),
    ]
    rows += [("Check", text) for _, text in sentences.assurances(review, option)]
    notes = [*all_notes(review), uncounted_note(review)]
    return [list(row) for row in [*rows, *(("Note", note) for note in notes)] if row[1] is not None]


def _parts_list(review: Review, option: Option, parts: list[Part]) -> Rows:
    """A module's variables are named as in its first component."""
    study = review.study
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
        made = sum(review.products[user].get("quantity", 1) for user, _ in part.places)
        row = [_named(review, part), part.kind, "no" if part.number == OWN else "yes"]
        rows.append([*row, ", ".join(part.users), len(part.places), made])
        rows[-1] += [money_cell(first["cost"])] * priced + [values.get(v) for v in columns]
        rows[-1] += [sized_by(review.products, option.point, part)] * bool(option.point.sized_by)
    return rows


def _who_uses_what(review: Review, parts: list[Part]) -> Rows:
    used = {place: _named(review, part) for part in parts for place in part.places}
    components = [component["name"] for component in review.study["components"]]
    rows: Rows = [[name, *(used.get((name, c)) for c in components)] for name in review.products]
    return [["Product", *components], *rows]


def _targets(review: Review, option: Option) -> Rows:
    headings = ["Product", "Attribute", "Units", "Value", "Aim", "Target", "Up to", "Miss"]
    return [[*headings, "In words", "With nothing shared"], *_target_rows(review, option)]


def _target_rows(review: Review, option: Option) -> Iterator[list[Any]]:
    values = review.attributes(option.point)
    alone = review.attributes(option.bespoke) if option.bespoke else None
    for name, product in review.products.items():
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
    for name, product in review.products.items():
        design = option.point.designs[name]
        rows.append([name, *(_value(design.get(v)) for v in variables)])
        rows[-1] += [product.get("quantity", 1), money_cell(costs[name])] if costs else []
    return rows


def _conditions(review: Review, option: Option) -> Rows:
    table = ConditionTable.of(review.study)
    headings = [with_units(name, units_text(units)) for name, units in table.columns]
    rows: Rows = [["Product", "Condition", "Weight", *headings]]
    for name, product in review.products.items():
        for condition, own in product.get("conditions", {}).items():
            values = map(_value, table.row(option.point, name, condition))
            rows.append([name, condition, own["weight"], *values])
    return rows


def _options(review: Review, chosen: Option) -> Rows:
    """List every option, and the platforms that are as good as the chosen one."""
    options = list(review.options)
    place = review.place(chosen)
    options[place + 1 : place + 1] = review.alternatives(options[place])
    rows: Rows = [["Option", "Distinct parts", "Total cost", "Tooling", "Saving"]]
    rows[0] += [sentences.worst_heading(review), "Where", review.loss_heading, "Remark"]
    for option in options:
        remarks = {
            "this workbook": option.label == chosen.label,
            "recommended": option is review.recommended,
            f"as good as option {place + 1}": not option.label.isdigit(),
        }
        costs = [option.point.total_cost, review.tooling(option), option.saving]
        rows.append([option.label, option.parts, *map(money_cell, costs)])
        rows[-1] += [
            Cell(option.point.max_deviation, PERCENT),
            option.worst and sentences.miss_text(review, option.worst),
            review.loss_heading and Cell(option.point.loss, PERCENT),
            ", ".join(remark for remark, holds in remarks.items() if holds),
        ]
    filled = [
        column for column in zip(*rows, strict=True) if any(c is not None for c in column[1:])
    ]
    return [list(row) for row in zip(*filled, strict=True)]


def _named(review: Review, part: Part) -> Cell:
    return Cell(part.name, colours=review.colours(part))


def _heading(review: Review, variable: str) -> str:
    return with_units(variable, units_text(review.study["variables"][variable]))


def _value(value: Any) -> Any:
    """Keep a number a number. An array, or a setting in all its conditions, becomes one text."""
    return number(value, digits=15) if isinstance(value, list | dict) else value
