"""What a family aims at: its targets, or else its cost, or else the Group's own objective."""

from dataclasses import dataclass

import numpy as np

from omfamily.spec.family import Family


@dataclass(frozen=True)
class Targets:
    """Arrays of products by attributes. A weight of zero means no target."""

    value: np.ndarray
    scale: np.ndarray
    side: np.ndarray
    weight: np.ndarray


def attribute_paths(family: Family, objectives: list[str]) -> dict[str, str]:
    """Return the outputs to follow, by name: the attributes, the costs, and any objective."""
    stated = family.model.attributes
    paths = dict(stated) if hasattr(stated, "items") else {name: name for name in stated}  # type: ignore[arg-type]
    more = [family.unit_cost, *(learning.cost for learning in family.learning.values())]
    if family.unit_cost is None and not any(product.targets for product in family.products):
        more += objectives
    known = {*paths, *paths.values()}
    return paths | {path: path for path in more if path is not None and path not in known}
