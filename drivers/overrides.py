"""Carry values that a user set on the Problem, as in any OpenMDAO script, into the study."""

from dataclasses import replace
from typing import Any

import numpy as np

from omfamily._openmdao import flat_indices
from omfamily.errors import StudyError
from omfamily.model.discrete import place_of
from omfamily.model.layout import Layout, Link
from omfamily.model.product_problem import conversion
from omfamily.spec.family import Family, Variable


def with_overrides(model: Any, layout: Layout, left_at: np.ndarray | None) -> Family | None:
    """Return the family with those start values and parameters; None if there are none.

    `left_at` is the design table that the last run left in the model, which is no user's choice.
    """
    outputs, products = model.get_nonlinear_vectors()[1], list(layout.family.products)
    for i, product in enumerate(layout.family.products):
        wiring = layout.wiring(i)
        variables = {link.port.source: (name, link) for name, link in wiring.variables.items()}
        parameters = {link.port.source: (name, link) for name, link in wiring.parameters.items()}
        for port in wiring.independents:
            entries = np.arange(port.value.size)
            name, link = (variables | parameters).get(
                port.source, (port.name, Link(port, entries, entries))
            )
            designed = port.source in variables
            if port.discrete:
                x = (layout.start if left_at is None else left_at)[i]
                settings = {own.port.source: value for own, value in layout.settings(i, x)}
                chosen = model.get_val(model.own(i, port))
                if place_of(chosen, [settings.get(port.source, port.default)]) is None:
                    products[i] = _with_value(products[i], name, chosen, designed)
                continue
            if designed:
                expected = link.to_port((layout.start if left_at is None else left_at)[i])
            elif any(port.source == guess.port.source for guess in wiring.guesses.values()):
                continue
            else:
                expected = (
                    link.to_port(layout.parameters[i]) if port.source in parameters else port.value
                )
            value = outputs.asarray()[flat_indices(outputs, model.get_source(model.own(i, port)))]
            if np.allclose(value, expected.ravel(), rtol=1e-12, atol=0, equal_nan=True):
                continue
            if not np.isfinite(value).all():
                raise StudyError(f"product {product.name!r}: {name!r} is set to {value}")
            value, own = ((value + link.offset) * link.factor).tolist(), products[i]
            if designed:
                products[i] = replace(
                    own, variables={**own.variables, name: _started(own, name, value, layout)}
                )
            else:
                products[i] = replace(own, parameters={**own.parameters, name: value})
    same = all(new is old for new, old in zip(products, layout.family.products, strict=True))
    return None if same else replace(layout.family, products=products)


def _with_value(product: Any, name: str, value: Any, designed: bool) -> Any:
    if not designed:
        return replace(product, parameters={**product.parameters, name: value})
    started = replace(product.variables.get(name, Variable()), start=value)
    return replace(product, variables={**product.variables, name: started})


def _started(product: Any, name: str, value: list[float], layout: Layout) -> Variable:
    stated = product.variables.get(name, Variable())
    factor, offset = conversion(layout.study["variables"][name], stated.units)
    return replace(stated, start=((np.array(value) + offset) * factor).tolist())
