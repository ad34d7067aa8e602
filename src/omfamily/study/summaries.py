"""A study as it was understood, which `omfamily check --json` prints."""

from math import isclose
from typing import Any

from omfamily.spec.description import StudyInfo, TargetInfo
from omfamily.spec.targets import SENSES

FORMAT = 1
OPTIONAL = (
    "unit_cost",
    "minimises_cost",
    "loss",
    "table",
    "currency",
    "totals",
    "family_model",
    "market",
)


def summary(study: StudyInfo) -> dict[str, Any]:
    """Return plain JSON data. Numbers are in the model's units, which are listed."""
    is_table = "table" in study  # whose parameter and constraint only look a row up
    return {
        "format": FORMAT,
        "name": study["name"],
        "model": study["model"],
        "max_shared": study["max_shared"],
        "products": [
            {
                "name": product["name"],
                "variant": product["variant"],
                "targets": {
                    target.get("attribute", name): _target(target)
                    for name, target in product["targets"].items()
                },
                "components": product["components"],
                "variables": product["variables"],
                "constraints": {} if is_table else product["constraints"],
                "parameters": {} if is_table else product["parameters"],
                "quantity": product.get("quantity", 1),
            }
            | {key: value for key, value in product.items() if key in ("conditions", "offer")}
            for product in study["products"]
        ],
        "components": study["components"],
        "units": study["variables"] | study["attributes"],
        "rules": study["rules"],
    } | {key: value for key, value in study.items() if key in OPTIONAL}


def _target(target: TargetInfo) -> float | str | dict[str, Any]:
    """Write a target as a study would: a number, a word, or a table without its defaults."""
    kind, value, scale = target["kind"], target["value"], target["scale"]
    if kind == "range":
        table = {"at_least": value, "at_most": target["upper"]}
        usual = abs(value) or abs(target["upper"])
    else:
        table, usual = {kind: True if kind in SENSES else value}, abs(value or 0)
    if target["weight"] != 1:
        table["weight"] = target["weight"]
    if scale is not None and not isclose(scale, usual, rel_tol=1e-12):
        table["scale"] = scale
    if "condition" in target:
        table["condition"] = target["condition"]
    if len(table) > 1:
        return table
    return value if kind == "equals" else kind if kind in SENSES else table
