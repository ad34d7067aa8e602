"""One product's parameters and guesses: the values that are set in its Group but not designed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.model.layout import Wiring
from omfamily.model.limits import as_entries
from omfamily.model.wiring import Wirer


def fill_parameters(
    row: np.ndarray, layers: Sequence[Any], wirer: Wirer, wiring: Wiring, who: str
) -> dict[str, Any]:
    """Write them in a row of their table, and describe the parameters. Later layers win."""
    for kind, singular in (("guesses", "guess"), ("parameters", "parameter")):
        for name, link in getattr(wiring, kind).items():
            row[link.columns] = link.converted(link.port.value.ravel())
            for stated in (getattr(layer, kind) for layer in layers):
                for own, at in wirer.naming(name, link, stated):
                    piece = link.piece(at)
                    row[piece.columns] = as_entries(
                        stated[own], piece, f"{who}, {singular} {own!r}"
                    )
    described = {}
    for name, link in wiring.parameters.items():
        value = link.shown(row)
        is_plain = not link.port.discrete or isinstance(value, str | int | float | None)
        described[name] = value if is_plain else _described(value)
    return described


def _described(value: Any) -> Any:
    items = np.asarray(value, dtype=None if isinstance(value, np.ndarray) else object)
    is_plain = all(isinstance(item, str | int | float) for item in items.ravel().tolist())
    return items.tolist() if is_plain else f"<{type(value).__name__}>"
