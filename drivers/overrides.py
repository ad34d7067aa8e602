"""Carry values that a user set on the Problem, as in any OpenMDAO script, into the study."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from omfamily._openmdao import flat_indices
from omfamily.errors import StudyError
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.discrete import place_of
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import Port, conversion
from omfamily.spec.conditions import variant_of
from omfamily.spec.entries import array_of, positions
from omfamily.spec.family import Condition, Family, Product, Variable


class Change(NamedTuple):
    kind: str  # "variables", "parameters" or "guesses"
    name: str
    link: Link
    value: Any


def with_overrides(model: Any, layout: Layout, left_at: np.ndarray | None) -> Family | None:
    """Return the family with those starts, parameters and guesses; None if there are none.

    `left_at` is the design table that the last run left in the model, which is no user's choice.
    """
    products, operating = list(layout.family.products), layout.operating
    x = layout.start if left_at is None else left_at
    conditions: list[str | None] = [None] * layout.size
    if isinstance(layout, ConditionsLayout):
        x, conditions = layout.combination.spread(np.arange(layout.size), x)[1], layout.conditions
        model.copy_designs()
    for i in range(layout.size):
        for row in layout.points_of(i):
            path, condition = layout.instance_path(row), conditions[row]
            for change in _changes(model, path, operating, row, x[row], left_at is None):
                products[i] = _changed(layout, products[i], i, condition, change)
    same = all(new is old for new, old in zip(products, layout.family.products, strict=True))
    return None if same else replace(layout.family, products=products)


def _changes(
    model: Any, path: str, layout: Layout, row: int, x: np.ndarray, is_first_run: bool
) -> Iterator[Change]:
    """Yield what differs from the study in the instance of the model at `path`."""
    wiring = layout.wiring(row)
    expected = {link.port.source: value for link, value in layout.settings(row, x)}
    stated = {
        link.port.source: (kind, name, link)
        for kind in ("guesses", "parameters", "variables")
        for name, link in getattr(wiring, kind).items()
    }
    # After a run, states are results.
    for port in [*wiring.independents, *(wiring.states if is_first_run else ())]:
        entries, kind = np.arange(port.value.size), "parameters" if port.independent else "guesses"
        kind, name, link = stated.get(port.source, (kind, port.name, Link(port, entries, entries)))
        value = _value(model, f"{path}.{port.name}", port)
        if port.discrete:
            if place_of(value, [expected.get(port.source, port.default)]) is not None:
                continue
        else:
            usual = np.ravel(expected.get(port.source, port.value))
            if np.allclose(value, usual, rtol=1e-12, atol=0, equal_nan=True):
                continue
            if not np.isfinite(value).all():
                raise StudyError(f"product {layout.name(row)!r}: {name!r} is set to {value}")
            value = link.converted(value).tolist()
        yield Change(kind, name, link, value)


def _value(model: Any, name: str, port: Port) -> Any:
    if port.discrete:
        return model.get_val(name)
    outputs, unsolved = model.get_nonlinear_vectors()[1], model.values_before_solving
    values = outputs.asarray() if port.independent or unsolved is None else unsolved
    return values[flat_indices(outputs, model.get_source(name))]


def _changed(
    layout: Layout, product: Product, i: int, condition: str | None, change: Change
) -> Product:
    if change.kind == "variables":
        if "per_condition" not in layout.study["products"][i]["variables"][change.name]:
            return _started(layout.family, product, change)
        if change.link.port.discrete:  # it has no start but the study's
            return product
        change = change._replace(kind="guesses", value=_in_own_units(change))  # a setting's start
    if condition is None:
        return _given(product, change)
    own = _given(product.conditions.get(condition, Condition()), change)
    return replace(product, conditions={**product.conditions, condition: own})


def _in_own_units(change: Change) -> Any:
    return np.array(change.value) / change.link.factor - change.link.offset


def _given(owner: Any, change: Change) -> Any:
    """The value is of the whole array, so it replaces those of its entries too."""
    kept = {n: v for n, v in getattr(owner, change.kind).items() if array_of(n) != change.name}
    return replace(owner, **{change.kind: kept | {change.name: change.value}})


def _started(family: Family, product: Product, change: Change) -> Product:
    _, name, link, value = change
    stated = product.variables.get(name, Variable())
    if not link.port.discrete:
        factor, offset = conversion(link.units, stated.units)
        value = ((np.array(value) + offset) * factor).tolist()
    variables = {
        key: replace(own, start=None) if array_of(key) == name else own
        for key, own in product.variables.items()
    }
    # Entries that are parameters would win over a start.
    parameters = {
        key: _in_own_units(change)[positions(key, link.port.value.shape)]
        for layer in (family.model, variant_of(family.model, product), product)
        for key in layer.parameters
        if array_of(key) == name != key
    }
    return replace(
        product,
        variables=variables | {name: replace(stated, start=value)},
        parameters={**product.parameters, **parameters},
    )
