"""One product's parameters and guesses: the values that are set in its Group but not designed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.layout import Link, Wiring
from omfamily.model.limits import as_entries
from omfamily.spec.description import ProductInfo
from omfamily.spec.family import Variable


def fill_parameters(
    product: ProductInfo, row: np.ndarray, layers: Sequence[Any], wiring: Wiring
) -> None:
    """Write them in its description and in its row of the table. Later layers win."""
    who = f"product {product['name']!r}"
    for name in layers[-1].guesses:
        if name not in wiring.guesses:
            raise StudyError(f"{who}, guesses: variant {product['variant']!r} has no {name!r}")
    for name, link in wiring.guesses.items():
        _fill(row, link, [layer.guesses.get(name) for layer in layers], f"{who}, guess {name!r}")
    for name, link in wiring.parameters.items():
        stated = [layer.parameters.get(name) for layer in layers]
        _fill(row, link, stated, f"{who}, parameter {name!r}")
        value = link.shown(row)
        is_plain = not link.port.discrete or isinstance(value, str | int | float | None)
        product["parameters"][name] = value if is_plain else _described(value)


def guessed_starts(link: Link, layers: Sequence[Any], wiring: Wiring) -> list[Variable]:
    """A guess for a state that the optimiser solves for, as in Dymos, is its start value."""
    return [
        Variable(start=layer.guesses[name], units=guess.units)
        for layer in layers
        for name, guess in wiring.guesses.items()
        if name in layer.guesses and guess.port.source == link.port.source
    ]


def _fill(row: np.ndarray, link: Link, stated: list[Any], what: str) -> None:
    row[link.columns] = (link.port.value.ravel() + link.offset) * link.factor
    for value in stated:
        if value is not None:
            row[link.columns] = as_entries(value, link, what)


def _described(value: Any) -> Any:
    items = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
    is_plain = all(isinstance(item, str | int | float) for item in items.ravel().tolist())
    return items.tolist() if is_plain else f"<{type(value).__name__}>"
