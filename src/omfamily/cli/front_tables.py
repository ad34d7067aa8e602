"""A run's options as text for the terminal, in the report's words. Names are never markup."""

from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.notes import baseline_notes, limits_of_run
from omfamily.report.options import Option
from omfamily.report.parts import OWN, Part
from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.results.loading import Results
from omfamily.results.wording import (
    METRIC_NAMES,
    counted,
    money,
    number,
    percent,
    printable,
    target_text,
    units_text,
    with_units,
)

MOST_ROWS = 24
MOST_PRODUCTS_NAMED = 12  # in the summary; one option's tables name them all
DESIGN_COLUMNS = 4  # products side by side, to fit 80 characters


def front_table(results: Results) -> RenderableType:
    """Return the recommendation and its reasons, all options, and what the recommended shares."""
    review = Review(results)
    notes = _lines([*limits_of_run(review), *baseline_notes(review)])
    if not review.options:
        return Group(_text(f"{sentences.no_design(review)}."), notes)
    option, reasons = review.recommended, " ".join(why(review, review.limit))
    return _spaced(
        Group(
            _headline(review, option, "Recommended, option"),
            _text(f"Why: {reasons}"),
            _checks(review, option),
        ),
        _options_table(review),
        _sharing_table(review, option, brief=len(review.products) > MOST_PRODUCTS_NAMED),
        notes,
    )


def option_tables(review: Review, option: Option) -> RenderableType:
    """Return one option's parts, attributes, designs and active constraints."""
    point, products = option.point, list(review.products)
    opening: list[RenderableType] = [_headline(review, option, "Option")]
    if point.total_cost is not None:
        tooling = review.tooling(option) or 0.0
        split = f"{money(point.total_cost - tooling)} for the units, {money(tooling)} for tooling"
        opening.append(_text(f"Total cost {money(point.total_cost)}: {split}."))
    equals = review.alternatives(review.options[review.place(option)])
    if labels := [other.label for other in equals if other.label != option.label]:
        opening.append(_text(f"Equally good, with other sharing: --option {', '.join(labels)}."))
    designs = [
        _design_table(review, option, products[start : start + DESIGN_COLUMNS])
        for start in range(0, len(products), DESIGN_COLUMNS)
    ]
    return _spaced(
        Group(*opening, _checks(review, option)),
        _sharing_table(review, option, brief=False),
        _attribute_table(review, option),
        *designs,
        *([_condition_table(review, option)] if has_conditions(review.study) else []),
        *([_sizing_table(review, option)] if point.sized_by else []),
        _for_specialists(review, option),
        _lines(limits_of_run(review)),
    )


def _text(text: object) -> Text:
    return Text(printable(text))


def _lines(lines: Iterable[str]) -> Text:
    return Text("\n".join(map(printable, lines)))


def _spaced(first: RenderableType, *others: RenderableType) -> Group:
    return Group(first, *(item for other in others if other for item in (Text(), other)))


def _table(left: Sequence[str] = (), right: Sequence[str] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in left:
        table.add_column(_text(heading), overflow="fold")
    for heading in right:
        table.add_column(_text(heading), justify="right", overflow="fold", min_width=5)
    return table


def _headline(review: Review, option: Option, opening: str) -> Text:
    words = "; ".join(sentences.headline(review, option))
    return Text(printable(f"{opening} {option.label}: {words}."), style="bold")


def _checks(review: Review, option: Option) -> Text:
    return _text(" ".join(f"{text}." for _, text in sentences.assurances(review, option)))


def _options_table(review: Review) -> RenderableType:
    options, best = review.options, review.recommended
    costed, saves = best.point.total_cost is not None, best.saving is not None
    figures = ["Parts", *["Total cost"] * costed, *["Saving"] * saves]
    table = _table(["Option"], figures + ([review.loss_heading] if review.loss_heading else []))
    table.add_column(sentences.worst_heading(review), overflow="fold")
    spread = np.linspace(0, len(options) - 1, MOST_ROWS).round().astype(int).tolist()
    shown = [options[i] for i in sorted({*spread, review.place(best)})]
    for option in shown:
        cells = [option.label + " *" * (option is best), f"{option.parts:,}"]
        cells += [
            money(cost) for cost in (option.point.total_cost, option.saving) if cost is not None
        ]
        cells += [percent(option.point.loss)] if review.loss_heading else []
        cells.append(sentences.miss_text(review, option.worst) if option.worst else "none")
        table.add_row(*map(_text, cells), style="bold" if option is best else None)
    key = "* is recommended. `omfamily show --option N` gives any option's designs."
    if len(shown) < len(options):
        key += f" These are {len(shown)} of {len(options)}; front.csv has them all."
    return Group(table, _text(key))


def _sharing_table(review: Review, option: Option, *, brief: bool) -> Table:
    table = _table(left=["Component", "Distinct", f"Who shares what in option {option.label}"])
    parts = review.parts(option)
    for kind, members in review.kinds.items():
        mine = [part for part in parts if part.kind == kind]
        labelled = [part for part in mine if part.label]
        own = [part.users[0] for part in mine if not part.label]
        if brief:
            uses = [f"{part.label} ×{len(part.places)}" for part in labelled]
            lines = [", ".join(uses + [f"{len(own)} own"] * bool(own))]
        else:
            lines = [f"{part.label}: {_users(review, part)}" for part in labelled]
            lines += [f"own: {', '.join(own)}"] * bool(own)
        count = counted(len(mine), "part") if members[0]["counted"] else "not counted"
        table.add_row(_text(kind), count, _lines(lines))
    return table


def _users(review: Review, part: Part) -> str:
    everyone = part.number != OWN and part.users == list(review.products)
    return "all" if everyone else " + ".join(part.users)


def _attribute_table(review: Review, option: Option) -> Table:
    table = _table(left=["Product", "Attribute"], right=["Value", "Target", "Miss"])
    units, values = review.study["attributes"], review.attributes(option.point)
    for name, product in review.products.items():
        for i, (attribute, value) in enumerate(values[name].items()):
            cells = ["" if i else name, with_units(attribute, units_text(units[attribute]))]
            cells.append(number(value))
            if target := product["targets"].get(attribute):
                miss = option.miss(name, attribute)
                cells += [target_text(target), sentences.miss_size(review, miss)]
            table.add_row(*map(_text, cells))
    return table


def _design_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    table = _table(left=["Variable"], right=products)
    designs = [option.point.designs[product] for product in products]
    for name, units in review.study["variables"].items():
        values = [design.get(name, "-") for design in designs]
        cells = ["by condition" if isinstance(own, dict) else number(own) for own in values]
        table.add_row(*map(_text, [with_units(name, units_text(units)), *cells]))
    return table


def _condition_table(review: Review, option: Option) -> Table:
    shown = ConditionTable.of(review.study)
    headings = [with_units(name, units_text(units)) for name, units in shown.columns]
    table = _table(left=["Product", "Condition"], right=["Weight", *headings])
    for name, product in review.products.items():
        for i, (condition, own) in enumerate(product.get("conditions", {}).items()):
            values = [own["weight"], *shown.row(option.point, name, condition)]
            cells = ["-" if value is None else number(value) for value in values]
            table.add_row(*map(_text, ["" if i else name, condition, *cells]))
    return table


def _sizing_table(review: Review, option: Option) -> Table:
    table = _table(left=["Part", "Sized by"])
    for part in review.parts(option):
        if text := sized_by(review.products, option.point, part):
            table.add_row(_text(part.name), _text(text))
    return table


def _for_specialists(review: Review, option: Option) -> RenderableType:
    point, front = option.point, review.front
    line = (
        f"For specialists: level {point.shared} of {front.max_shared}, CI {point.ci:.3f}, "
        f"loss {percent(point.loss)}, largest deviation {percent(point.max_deviation)}, "
        f"found by {point.stage}."
    )
    if front.metric != "ci":
        value = point.metrics[front.metric]
        line += f" The loss was traded against {METRIC_NAMES[front.metric]}, here {value:.3f}."
    if not any(point.active.values()):
        return _text(line)
    table = _table(left=["Product", "Active constraints and bounds"])
    for product, names in point.active.items():
        table.add_row(_text(product), _text(", ".join(names) or "none"))
    return Group(_text(line), table)
