"""From a table's rows to each product's feasible designs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import as_named, expect_known
from omfamily.spec.validation import check_product_count
from omfamily.study.sheets.tables.coding import UNKNOWN, coded_labels, coded_sizes
from omfamily.study.sheets.tables.failure_marks import refuse_marks
from omfamily.study.sheets.tables.fields import printed
from omfamily.study.sheets.tables.repeats import combined, over_conditions, refuse_contradictions
from omfamily.study.sheets.tables.rounding import are_one
from omfamily.study.sheets.tables.rows import Rows
from omfamily.study.sheets.tables.settings import TableSettings


@dataclass(frozen=True)
class Designs:
    """The feasible designs, in the order of their products.

    choices: each column's sizes. codes: designs × columns, positions in those.
    quantities: by product, if a column gives them.
    """

    names: list[str]
    product: np.ndarray
    choices: dict[str, tuple[Any, ...]]
    codes: np.ndarray
    cost: np.ndarray
    quantities: list[float] | None


def feasible_designs(
    rows: Rows, settings: TableSettings, twins: Iterable[Sequence[str]]
) -> Designs:
    """twins: the columns that hold one kind of part, as the places of a module do."""
    if not len(rows.counts):
        raise StudyError("it has no rows")
    refuse_marks(rows, settings)
    product, first_rows = _products(rows, settings)
    names = [
        " ".join(_name(rows.columns[heading][row]) for heading in settings.product)
        for row in first_rows
    ]
    kinds: dict[str, tuple[str, ...]] = {heading: (heading,) for heading in settings.sizes}
    kinds |= {heading: tuple(headings) for headings in twins for heading in headings}
    coded = {kind: coded_sizes(rows, kind, settings) for kind in dict.fromkeys(kinds.values())}
    design = combined([product, *(line for own in coded.values() for line in own.codes)])
    kept, cost = _passing(rows, settings, product, design, names)
    order = np.argsort(product[kept], kind="stable")
    kept, cost = kept[order], cost[order]
    for absent in np.setdiff1d(np.arange(len(names)), product[kept])[:1]:
        place = rows.place(first_rows[absent], next(iter(settings.counting), settings.cost))
        lack = "design that passes in all its conditions" if settings.conditions else "feasible row"
        raise StudyError(f"{place}: product {names[absent]!r} has no {lack}")
    choices, codes = {}, np.zeros((len(kept), len(kinds)), np.int32)
    for column, (heading, kind) in enumerate(kinds.items()):
        values, lines = coded[kind].values, coded[kind].codes[:, kept]
        used = list(dict.fromkeys(code for line in lines for code in np.unique(line).tolist()))
        position = np.zeros(len(values), np.int32)
        position[used] = np.arange(len(used))
        choices[heading] = tuple(values[code] for code in used)
        codes[:, column] = position[lines[kind.index(heading)]]
    quantities = None
    if settings.quantity is not None:
        quantities = _quantities(rows, settings.quantity, product, names)
    return Designs(names, product[kept], choices, codes, cost, quantities)


def _name(label: Any) -> str:
    """Return a label as it is spelt, but 2 for the 2.000000e+00 that programs print."""
    text = printed(label)
    return printed(float(text)) if re.fullmatch(r"-?\d\.\d+[eE][-+]\d\d", text) else text


def _products(rows: Rows, settings: TableSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's product, numbered as they appear, and each product's first row."""
    keys = combined([coded_labels(rows, heading, settings).codes for heading in settings.product])
    first_rows = np.sort(np.unique(keys, return_index=True)[1])
    first_rows = first_rows[keys[first_rows] != UNKNOWN]
    if not len(first_rows):
        raise StudyError("no row names a product")
    check_product_count(len(first_rows))
    numbers = np.full(keys.max() + 2, UNKNOWN)  # the last entry serves UNKNOWN
    numbers[keys[first_rows]] = np.arange(len(first_rows))
    return numbers[keys], first_rows


def _passing(
    rows: Rows, settings: TableSettings, product: np.ndarray, design: np.ndarray, names: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows that stand for feasible designs, and their costs."""
    costs = rows.columns[settings.cost]
    conditions = [coded_labels(rows, heading, settings).codes for heading in settings.conditions]
    refuse_contradictions(rows, combined([design, *conditions]) if conditions else design, settings)
    if not conditions or not rows.counts.any():
        return np.flatnonzero(rows.counts), costs[rows.counts]
    weights = _weights(rows, settings, condition := combined(conditions))
    for i in np.setdiff1d(product[rows.counts], product[weights > 0])[:1]:
        raise StudyError(
            f"product {names[i]!r}: every condition has a weight of 0, so its cost has no mean"
        )
    return over_conditions(rows.counts, costs, product, design, condition, weights)


def _weights(rows: Rows, settings: TableSettings, condition: np.ndarray) -> np.ndarray:
    """Return the weight of each row's condition, which is named as a product is."""
    codes, first_rows, which = np.unique(condition, return_index=True, return_inverse=True)
    names = {
        " ".join(_name(rows.columns[heading][row]) for heading in settings.conditions): k
        for k, row in enumerate(first_rows)
        if settings.weights and codes[k] != UNKNOWN
    }
    weights = np.ones(len(codes))
    for name, weight in settings.weights.items():
        expect_known("condition", name := as_named(name, names), names, "weights")
        weights[names[name]] = weight
    return weights[which]


def _quantities(rows: Rows, heading: str, product: np.ndarray, names: list[str]) -> list[float]:
    counted = np.flatnonzero(rows.counts)
    units, owner = rows.columns[heading][counted], product[counted]
    for row in counted[~np.isfinite(units)][:1]:
        raise StudyError(f"{rows.place(row, heading)}: {heading!r} is empty")
    first = units[np.unique(owner, return_index=True)[1]]
    for at in np.flatnonzero(units != first[owner]):
        if not are_one(units[at], first[owner[at]]):
            raise StudyError(
                f"{rows.place(counted[at], heading)}: product {names[owner[at]]!r} "
                f"has the quantity {units[at]:g} here, and {first[owner[at]]:g} above"
            )
    return first.tolist()
