"""One option as text for the terminal, in the report's words."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from omfamily.cli.front_tables import MOST_PRODUCTS_NAMED, checks, headline, sharing_table
from omfamily.cli.tables import lines, new_table, panel_text, spaced, text
from omfamily.report import sentences
from omfamily.report.conditions import ConditionTable, has_conditions, sized_by
from omfamily.report.margins import has_constraints, tightest_margins
from omfamily.report.notes import limits_of_run
from omfamily.report.option_panels import option_panels
from omfamily.report.origin import origin
from omfamily.report.requirements import requirements
from omfamily.report.review import Review
from omfamily.results.options import Option
from omfamily.results.wording import (
    METRIC_NAMES,
    number,
    percent,
    target_text,
    units_text,
    with_units,
)
from omfamily.spec.conditions import in_condition

MOST_PRODUCTS_LISTED = 25  # in one option's tables, unless all are asked for
DESIGN_COLUMNS = 4  # products side by side, to fit 80 characters


def option_tables(review: Review, option: Option, *, whole: bool = False) -> RenderableType:
    """Return one option's parts, requirements, attributes, margins and designs.

    Of a large family, only the products that miss most are listed, unless `whole`.
    """
    point, products = option.point, list(review.offered(option.point))
    brief = not whole and len(products) > MOST_PRODUCTS_LISTED
    which = "come first" if review.in_market else "miss most"
    left_out = f"These are the {MOST_PRODUCTS_NAMED} of {len(products):,} products that {which}."
    if brief:
        products.sort(key=lambda name: -max(map(abs, point.deviations[name].values()), default=0))
        del products[MOST_PRODUCTS_NAMED:]
    opening: list[RenderableType] = [headline(review, option, "Option")]
    if point.total_cost is not None and not review.in_market:
        tooling = review.tooling(option) or 0.0
        total, units = review.money(point.total_cost), review.money(point.total_cost - tooling)
        split = f"{units} for the units, {review.money(tooling)} for tooling"
        opening.append(text(f"Total cost {total}: {split}."))
    equals = review.alternatives(review.options[review.place(option)])
    if labels := [other.label for other in equals if other.label != option.label]:
        opening.append(text(f"Equally good, with other sharing: --option {', '.join(labels)}."))
    designs = [
        _design_table(review, option, products[start : start + DESIGN_COLUMNS])
        for start in range(0, len(products), DESIGN_COLUMNS)
    ]
    return spaced(
        Group(*opening, checks(review, option)),
        sharing_table(review, option, brief=brief),
        *map(panel_text, option_panels(review, option)),
        text(f"{left_out} --all lists every product and part.") if brief else None,
        _given_table(review, products),
        _attribute_table(review, option, products),
        _margin_table(review, option, products) if has_constraints(review.study) else None,
        *designs,
        _condition_table(review, option, products) if has_conditions(review.study) else None,
        _sizing_table(review, option, products) if point.sized_by else None,
        _for_specialists(review, option, products),
        lines(f"{heading}: {fact}" for heading, fact in origin(review)),
        lines(limits_of_run(review)),
    )


def _given_table(review: Review, products: Sequence[str]) -> Table | None:
    table = new_table(left=["Product", "Given"])
    for name in products:
        product = review.products[name]
        for _, condition, given, _ in requirements(review.study, product):
            if condition is None and "quantity" in product:
                given = [f"quantity {number(product['quantity'])}", *given]
            if given:
                table.add_row(text(in_condition(name, condition)), text("; ".join(given)))
    return table if table.rows else None


def _margin_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    table = new_table(left=["Product", "Constraint"], right=["Value", "Limit", "Margin"])
    for name in products:
        for i, own in enumerate(tightest_margins(review.products[name], option.point)):
            cells = ["" if i else name, in_condition(own.name, own.condition)]
            cells += [own.value_text or "-", own.limit_text, own.text or "not recorded"]
            table.add_row(*map(text, cells))
    return table


def _attribute_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    aims = ["Target", "Miss"] * any(own["targets"] for own in review.products.values())
    table = new_table(left=["Product", "Attribute"], right=["Value", *aims])
    units, values = review.study["attributes"], review.attributes(option.point)
    for name in products:
        product = review.products[name]
        for i, (attribute, value) in enumerate(values[name].items()):
            cells = ["" if i else name, with_units(attribute, units_text(units[attribute]))]
            cells.append(number(value))
            if target := product["targets"].get(attribute):
                miss = option.miss(name, attribute)
                cells += [target_text(target, review.alone_word), sentences.miss_size(review, miss)]
            table.add_row(*map(text, cells))
    return table


def _design_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    table = new_table(left=["Variable"], right=products)
    designs = [option.point.designs[product] for product in products]
    for name, units in review.study["variables"].items():
        values = [design.get(name, "-") for design in designs]
        cells = ["by condition" if isinstance(own, dict) else number(own) for own in values]
        table.add_row(*map(text, [with_units(name, units_text(units)), *cells]))
    return table


def _condition_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    shown = ConditionTable.of(review.study)
    headings = [with_units(name, units_text(units)) for name, units in shown.columns]
    table = new_table(left=["Product", "Condition"], right=["Weight", *headings])
    for name in products:
        product = review.products[name]
        for i, (condition, own) in enumerate(product.get("conditions", {}).items()):
            values = [own["weight"], *shown.row(option.point, name, condition)]
            cells = ["-" if value is None else number(value) for value in values]
            table.add_row(*map(text, ["" if i else name, condition, *cells]))
    return table


def _sizing_table(review: Review, option: Option, products: Sequence[str]) -> Table:
    table = new_table(left=["Part", "Sized by"])
    listed = set(products)
    for part in review.parts(option):
        is_used = any(product in listed for product, _ in part.places)
        if is_used and (said := sized_by(review.products, option.point, part)):
            table.add_row(text(part.name), text(said))
    return table


def _for_specialists(review: Review, option: Option, products: Sequence[str]) -> RenderableType:
    point, front = option.point, review.front
    misses = f"loss {percent(point.loss)}, worst miss {percent(point.max_deviation)}, "
    line = (
        f"For specialists: level {point.shared} of {front.max_shared}, CI {point.ci:.3f}, "
        f"{'' if review.score else misses}found by {point.stage}."
    )
    if front.metric != "ci" and not review.in_market:
        value = point.metrics[front.metric]
        line += f" The loss was traded against {METRIC_NAMES[front.metric]}, here {value:.3f}."
    if not any(point.active.values()):
        return text(line)
    table = new_table(left=["Product", "Active constraints and bounds"])
    for product in products:
        table.add_row(text(product), text(", ".join(point.active.get(product, ())) or "none"))
    return Group(text(line), table)
