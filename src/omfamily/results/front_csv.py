"""The front as front.csv. Names are never formulas."""

import csv
import io
from typing import Any

import numpy as np

from omfamily.results.front import Front
from omfamily.results.wording import with_units
from omfamily.spec.conditions import in_condition
from omfamily.spec.description import StudyInfo


def front_csv(front: Front, study: StudyInfo) -> str:
    """Return front.csv: a row for each point and product, at full precision."""
    columns: dict[str, list[str]] = {name: [] for name in study["variables"]}
    for product in study["products"]:
        for name, variable in product["variables"].items():
            start = variable["start"]
            if "per_condition" in variable:
                start = dict.fromkeys(product["conditions"], start)
            headings = _entries(name, start, study["variables"][name])
            columns[name] = list(dict.fromkeys([*columns[name], *headings]))
    metrics = ["all_or_none", "pair_sum", "weighted_ci"]
    figures = ["shared", "ci", "loss", "mean_deviation", "max_deviation", "saving", "stage"]
    attributes = {n: f"attribute.{with_units(n, u)}" for n, u in study["attributes"].items()}
    named = [component["name"] for component in study["components"] if "catalogue" in component]
    money = ["total_cost", "tooling_cost"] * ("unit_cost" in study or "market" in study)
    figures += money + ["gap"] * any(point.gap is not None for point in front.levels)
    figures += ["profit"] * ("market" in study)
    totals = {n: f"total.{with_units(n, t['units'])}" for n, t in study.get("totals", {}).items()}
    # Each format only adds columns, and a study keeps the first that has all of its own.
    version = 3 if totals or "market" in study else 2 if named or figures[-1] != "stage" else 1
    header = ["point", *figures, *totals.values(), *metrics, "product", "variant"]
    header += ["price", "sales"] * ("market" in study)
    header += [f"part.{component['name']}" for component in study["components"]]
    header += [f"part_name.{name}" for name in named]
    header += [*(h for group in columns.values() for h in group), *attributes.values(), "format"]

    text = io.StringIO()
    writer = csv.DictWriter(text, header)
    writer.writeheader()
    for index, point in enumerate(front.levels):
        common: dict[str, Any] = {"point": index, "format": version}
        common |= {name: getattr(point, name) for name in figures}
        common |= {totals[name]: value for name, value in point.totals.items()}
        rows: dict[str, dict[str, Any]] = {
            product["name"]: common
            | {name: point.metrics.get(name) for name in metrics}
            | {"product": product["name"], "variant": product["variant"]}
            for product in study["products"]
            if product["name"] in point.designs
        }
        for user, price in point.prices.items():
            rows[user] |= {"price": price, "sales": point.sales[user]}
        for component, parts in point.platform.items():
            for part_number, part in enumerate(parts, 1):
                for user in part:
                    rows[user][f"part.{component}"] = part_number
        for module in point.modules.values():  # the places of a module are numbered together
            for part_number, places in enumerate(module, 1):
                for user, component in places:
                    rows[user][f"part.{component}"] = part_number
        for component, names in point.part_names.items():
            for user, name in names.items():
                rows[user][f"part_name.{component}"] = name
        for user, row in rows.items():
            for name, value in point.designs[user].items():
                row |= _entries(name, value, study["variables"][name])
            row |= {attributes[name]: value for name, value in point.attributes[user].items()}
            writer.writerow({heading: _no_formula(cell) for heading, cell in row.items()})
    return text.getvalue()


def _entries(name: str, value: Any, units: str | None) -> dict[str, float]:
    """Return a variable's entries by column heading."""
    if isinstance(value, dict):
        return {
            f"design.{with_units(in_condition(entry, condition), units)}": x
            for condition, own in value.items()
            for entry, x in _named(name, own).items()
        }
    return {f"design.{with_units(entry, units)}": x for entry, x in _named(name, value).items()}


def _named(name: str, value: Any) -> dict[str, Any]:
    flat = np.ravel(value).tolist()
    names = [name] if len(flat) == 1 else [f"{name}[{i}]" for i in range(len(flat))]
    return dict(zip(names, flat, strict=True))


def _no_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run, or that starts with one."""
    if isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@＝＋－＠")) or cell.startswith(tuple("'\t\r\n"))
    ):
        return f"'{cell}"
    return cell
