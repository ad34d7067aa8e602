"""One product's parameters: the values that are set in its Group but not designed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from omfamily.model.layout import Wiring, plain
from omfamily.model.limits import as_entries
from omfamily.spec.description import ProductInfo


def fill_parameters(
    product: ProductInfo, row: np.ndarray, layers: Sequence[Any], wiring: Wiring
) -> None:
    """Write them in its description and in its row of the table. Later layers win."""
    for name, link in wiring.parameters.items():
        stated = [layer.parameters[name] for layer in layers if name in layer.parameters]
        value = stated[-1] if stated else (link.port.value + link.offset) * link.factor
        entries = as_entries(value, link, f"product {product['name']!r}, parameter {name!r}")
        row[link.columns] = entries
        product["parameters"][name] = plain(entries, link.port.value.shape)
