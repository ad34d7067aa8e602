"""Carry values that a user set on the Problem, as in any OpenMDAO script, into the study."""

from dataclasses import replace
from typing import Any

import numpy as np

from omfamily._openmdao import flat_indices
from omfamily.errors import StudyError
from omfamily.model.discrete import place_of
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import Port, conversion
from omfamily.spec.family import Family, Variable


def with_overrides(model: Any, layout: Layout, left_at: np.ndarray | None) -> Family | None:
    """Return the family with those starts, parameters and guesses; None if there are none.

    `left_at` is the design table that the last run left in the model, which is no user's choice.
    """
    products: list[Any] = list(layout.family.products)
    for i in range(layout.size):
        wiring, x = layout.wiring(i), (layout.start if left_at is None else left_at)[i]
        expected = {link.port.source: value for link, value in layout.settings(i, x)}
        stated = {
            link.port.source: (kind, name, link)
            for kind in ("guesses", "parameters", "variables")
            for name, link in getattr(wiring, kind).items()
        }
        # After a run, states are results.
        for port in [*wiring.independents, *(wiring.states if left_at is None else ())]:
            entries, kind = (
                np.arange(port.value.size),
                "parameters" if port.independent else "guesses",
            )
            kind, name, link = stated.get(
                port.source, (kind, port.name, Link(port, entries, entries))
            )
            value = _value(model, i, port)
            if port.discrete:
                if place_of(value, [expected.get(port.source, port.default)]) is not None:
                    continue
            else:
                usual = np.ravel(expected.get(port.source, port.value))
                if np.allclose(value, usual, rtol=1e-12, atol=0, equal_nan=True):
                    continue
                if not np.isfinite(value).all():
                    raise StudyError(f"product {products[i].name!r}: {name!r} is set to {value}")
                value = ((value + link.offset) * link.factor).tolist()
            if kind == "variables":
                value = _started(products[i], name, value, link)
            products[i] = replace(
                products[i], **{kind: {**getattr(products[i], kind), name: value}}
            )
    same = all(new is old for new, old in zip(products, layout.family.products, strict=True))
    return None if same else replace(layout.family, products=products)


def _value(model: Any, product: int, port: Port) -> Any:
    if port.discrete:
        return model.get_val(model.own(product, port))
    outputs, unsolved = model.get_nonlinear_vectors()[1], model.values_before_solving
    values = outputs.asarray() if port.independent or unsolved is None else unsolved
    return values[flat_indices(outputs, model.get_source(model.own(product, port)))]


def _started(product: Any, name: str, value: Any, link: Link) -> Variable:
    stated = product.variables.get(name, Variable())
    if not link.port.discrete:
        factor, offset = conversion(link.units, stated.units)
        value = ((np.array(value) + offset) * factor).tolist()
    return replace(stated, start=value)
