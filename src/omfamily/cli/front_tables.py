"""The front as tables for the terminal. Names are never markup."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.report.part_letters import OWN, Numbering, letter, number_parts
from omfamily.results.front import Front, Point
from omfamily.results.loading import Results
from omfamily.results.wording import (
    METRIC_NAMES,
    counted,
    infeasible_notes,
    money,
    number,
    percent,
    printable,
    stop_note,
    target_text,
    with_units,
)
from omfamily.spec.description import StudyInfo

MOST_ROWS = 40
MOST_PRODUCTS_NAMED = 4
MOST_PRODUCTS_LETTERED = 20
DESIGN_COLUMNS = 4  # products side by side, to fit 80 characters


def front_table(results: Results | Front) -> RenderableType:
    """Return the front, a row a point, with notes on what it leaves out."""
    front = results if isinstance(results, Front) else results.front
    notes = [*infeasible_notes(front.infeasible), *filter(None, [stop_note(front.stop_reason)])]
    if not front.levels:
        return Group(*map(_text, ["No feasible design was found.", *notes]))
    first = front.levels[0]
    products = list(first.designs)
    other_metric = front.metric not in ("ci", "weighted_ci")
    figures = ["Level", "CI"] + [front.metric] * other_metric + ["Loss"]
    figures += ["Saved"] * (first.saving is not None)
    lettered = len(products) <= MOST_PRODUCTS_LETTERED
    table = _table(right=figures)
    table.add_column("Found by", no_wrap=True)
    table.add_column("Who shares what" if lettered else "Distinct parts", overflow="fold")

    shown = np.unique(np.linspace(0, len(front.levels) - 1, MOST_ROWS).round().astype(int))
    numberings = number_parts(front.levels)
    for i in shown:
        point = front.levels[i]
        cells = [f"{point.shared}/{front.max_shared}", f"{point.ci:.3f}"]
        cells += [f"{point.metrics[front.metric]:.3f}"] * other_metric + [percent(point.loss)]
        cells += [] if point.saving is None else [money(point.saving)]
        table.add_row(*map(_text, [*cells, point.stage]), _sharing(point, numberings[i]))

    key = []
    if lettered and len(products) > MOST_PRODUCTS_NAMED:
        key.append(
            "Products with the same letter share that part; '.' is a part of its own and '-' "
            f"none. The order is {', '.join(products)}."
        )
    if len(shown) < len(front.levels):
        key.append(f"These are {len(shown)} of {len(front.levels)} points; front.csv has them all.")
    if len(front.levels) <= front.levels[-1].shared:
        key.append("A level that is left out is met by the next one above it.")
    if front.metric != "ci":
        key.append(f"The loss was traded against {METRIC_NAMES[front.metric]}.")
    return Group(table, *map(_text, key + notes))


def level_tables(point: Point, study: StudyInfo) -> RenderableType:
    """Return one point's platform, attributes, active constraints and designs."""
    heading = (
        f"Level {point.shared} of {study['max_shared']}: CI {point.ci:.3f}, "
        f"loss {percent(point.loss)}, largest deviation {percent(point.max_deviation)}"
    )
    if point.saving is not None:
        heading += f", tooling saved {money(point.saving)}"
    tables = [_platform_table(point), _attribute_table(point, study)]
    if any(point.active.values()):
        tables.append(_table(left=["Product", "Active constraints and bounds"]))
        for product, names in point.active.items():
            tables[-1].add_row(_text(product), _text(", ".join(names) or "none"))
    products = list(point.designs)
    for start in range(0, len(products), DESIGN_COLUMNS):
        tables.append(_design_table(point, study, products[start : start + DESIGN_COLUMNS]))
    spaced = (item for table in tables for item in (Text(), table))
    return Group(Text(heading, style="bold"), *spaced)


def _text(text: object) -> Text:
    return Text(printable(text))


def _lines(lines: Iterable[str]) -> Text:
    return Text("\n".join(map(printable, lines)))


def _table(left: Sequence[str] = (), right: Sequence[str] = ()) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in left:
        table.add_column(_text(heading), overflow="fold")
    for heading in right:
        table.add_column(_text(heading), justify="right", overflow="fold", min_width=5)
    return table


def _sharing(point: Point, numbering: Numbering) -> Text:
    """Say who shares what, in as much detail as fits the number of products."""
    products = list(point.designs)
    if len(products) > MOST_PRODUCTS_LETTERED:
        return _text(" ".join(f"{name}:{len(parts)}" for name, parts in point.platform.items()))
    if len(products) > MOST_PRODUCTS_NAMED:
        patterns = [
            f"{name}:" + "".join(_mark(parts.get(product)) for product in products)
            for name, parts in numbering.items()
            if any(part != OWN for part in parts.values())
        ]
        return _text(" ".join(patterns) or "nothing")
    components = defaultdict(list)
    for name, parts in point.platform.items():
        for part in parts:
            if len(part) > 1:
                components[tuple(part)].append(name)
    lines = [
        f"{'all' if len(users) == len(products) else ' + '.join(users)}: {', '.join(names)}"
        for users, names in sorted(components.items(), key=lambda item: -len(item[0]))
    ]
    return _lines(lines or ["nothing"])


def _mark(part: int | None) -> str:
    return "-" if part is None else "." if part == OWN else letter(part)


def _platform_table(point: Point) -> Table:
    table = _table(left=["Component", "Distinct", "Used by"])
    for name, parts in point.platform.items():
        lines = [f"shared: {' + '.join(part)}" for part in parts if len(part) > 1]
        if own := [part[0] for part in parts if len(part) == 1]:
            lines.append(f"own: {', '.join(own)}")
        table.add_row(_text(name), counted(len(parts), "part"), _lines(lines))
    return table


def _attribute_table(point: Point, study: StudyInfo) -> Table:
    table = _table(left=["Product", "Attribute"], right=["Value", "Target", "Deviation"])
    for product in study["products"]:
        name = product["name"]
        for i, (attribute, value) in enumerate(point.attributes[name].items()):
            cells = ["" if i else name, with_units(attribute, study["attributes"][attribute])]
            cells.append(number(value))
            if target := product["targets"].get(attribute):
                miss = point.deviations[name][attribute]
                cells += [target_text(target), percent(miss, signed=True)]
            table.add_row(*map(_text, cells))
    return table


def _design_table(point: Point, study: StudyInfo, products: Sequence[str]) -> Table:
    table = _table(left=["Variable"], right=products)
    for name, units in study["variables"].items():
        designs = [point.designs[product] for product in products]
        cells = [number(design[name]) if name in design else "-" for design in designs]
        table.add_row(*map(_text, [with_units(name, units), *cells]))
    return table
