"""What a family aims at: its targets, or else its cost, or else the Group's own objective."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.description import OBJECTIVES, SIDES, StudyInfo
from omfamily.spec.family import Family, Product, Target
from omfamily.spec.targets import states_targets


@dataclass(frozen=True)
class Targets:
    """Arrays of products by attributes. A weight of zero means no target.

    upper, upper_scale: the other end of a range, whose `value` is the lower; infinite and 1 else.
    is_objective: `value` is the best alone. It is 0, with a scale of 1, until that is known.
    """

    value: np.ndarray
    scale: np.ndarray
    side: np.ndarray
    weight: np.ndarray
    upper: np.ndarray
    upper_scale: np.ndarray
    is_objective: np.ndarray

    @staticmethod
    def of(study: StudyInfo) -> "Targets":
        columns = {name: column for column, name in enumerate(study["attributes"])}
        blanks = (0.0, 1.0, 0, 0.0, np.inf, 1.0, False)
        tables = [np.full((len(study["products"]), len(columns)), blank) for blank in blanks]
        for i, product in enumerate(study["products"]):
            for name, own in product["targets"].items():
                kind = own["kind"]
                row = own["value"] or 0.0, own["scale"] or 1.0, SIDES[kind], own["weight"]
                ends = own.get("upper", np.inf), own.get("upper_scale", 1.0)
                for table, entry in zip(tables, (*row, *ends, kind in OBJECTIVES), strict=True):
                    table[i, columns[name]] = entry
        return Targets(*tables)


def attribute_paths(family: Family, objectives: list[str]) -> dict[str, str]:
    """Return the outputs to follow, by name: the attributes, the costs, and any objective."""
    stated = family.model.attributes
    paths = dict(stated) if isinstance(stated, Mapping) else {name: name for name in stated}
    more = [family.cost_output, *(learning.cost for learning in family.learning.values())]
    if family.unit_cost is None and not states_targets(family):
        more += objectives
    if not paths:
        more += [name for product in family.products for name in product.targets]
    known = {*paths, *paths.values()}
    return paths | {path: path for path in more if path is not None and path not in known}


def attribute_name(paths: Mapping[str, str], output: str) -> str:
    """Return the attribute that is named so, or else that is this output."""
    return output if output in paths else next(n for n, path in paths.items() if path == output)


def implied_targets(
    family: Family, product: Product, paths: Mapping[str, str], objectives: Mapping[str, str]
) -> Mapping[str, Target]:
    """Return a product's aim in a family that states no target. `objectives` are its Group's."""
    if family.cost_output is not None:
        name = attribute_name(paths, family.cost_output)
        return {name: Target(minimize=True, weight=product.quantity)}
    if not objectives:
        raise StudyError(
            f"no product has a target, and the model of {product.name!r} has no objective, so "
            "there is nothing to optimise; give targets, a unit_cost, or call add_objective"
        )
    return {
        attribute_name(paths, output): Target(
            minimize=sense == "minimize", maximize=sense == "maximize"
        )
        for output, sense in objectives.items()
    }
