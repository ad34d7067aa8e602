"""A study as it was understood, which `omfamily check --json` prints."""

from math import isclose
from typing import Any

from omfamily.spec.description import StudyInfo, TargetInfo

FORMAT = 1


def summary(study: StudyInfo) -> dict[str, Any]:
    """Return plain JSON data. Numbers are in the model's units, which are listed."""
    return {
        "format": FORMAT,
        "name": study["name"],
        "model": study["model"],
        "max_shared": study["max_shared"],
        "products": [
            {
                "name": product["name"],
                "variant": product["variant"],
                "targets": {name: _target(target) for name, target in product["targets"].items()},
                "components": product["components"],
                "variables": product["variables"],
                "constraints": product["constraints"],
                "parameters": product["parameters"],
            }
            for product in study["products"]
        ],
        "components": study["components"],
        "units": study["variables"] | study["attributes"],
        "rules": study["rules"],
    }


def _target(target: TargetInfo) -> float | dict[str, float]:
    """Write a target as a study would: a number, or a table without its defaults."""
    table: dict[str, float] = {target["kind"]: target["value"]}
    if target["weight"] != 1:
        table["weight"] = target["weight"]
    if not isclose(target["scale"], abs(target["value"]), rel_tol=1e-12):
        table["scale"] = target["scale"]
    return target["value"] if set(table) == {"equals"} else table
