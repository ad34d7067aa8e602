"""What is said of operating conditions: the same on the page, in the terminal and the workbook."""

from typing import Any, NamedTuple

from omfamily.report.parts import Part
from omfamily.results.front import Point
from omfamily.spec.description import StudyInfo

MOST_NAMED = 4  # conditions or users in one cell; results have them all
UNSIZED = "no constraint"


def has_conditions(study: StudyInfo) -> bool:
    return any("conditions" in product for product in study["products"])


def sized_by(products: dict[str, Any], point: Point, part: Part) -> str | None:
    """Return "peak (stress)", or for a shared part "large: peak (stress)"; None if not known."""
    users = [
        (product, own) for product, own in part.places if own in point.sized_by.get(product, ())
    ]
    if not users:
        return None
    said = []
    for product, component in users:
        limits: dict[str, list[str]] = {}
        for constraint, conditions in point.sized_by[product][component].items():
            is_all = 1 < len(conditions) == len(products[product]["conditions"])
            where = "every condition" if is_all else _some(conditions, ", ")
            limits.setdefault(where, []).append(constraint)
        if text := ", ".join(f"{where} ({', '.join(own)})" for where, own in limits.items()):
            said.append(f"{product}: {text}" if len(part.places) > 1 else text)
    return _some(list(dict.fromkeys(said)), "; ") or UNSIZED


def _some(items: list[str], between: str) -> str:
    if len(items) <= MOST_NAMED:
        return between.join(items)
    return f"{between.join(items[: MOST_NAMED - 1])} and {len(items) - MOST_NAMED + 1} more"


class ConditionTable(NamedTuple):
    """The columns of a table with a row for each product in each condition: names with units."""

    settings: dict[str, str | None]
    attributes: dict[str, str | None]

    @classmethod
    def of(cls, study: StudyInfo) -> "ConditionTable":
        products = study["products"]
        settings = {
            n for p in products for n, own in p["variables"].items() if "per_condition" in own
        }
        derived = {n for p in products for n, own in p["targets"].items() if "condition" in own}
        return cls(
            {name: units for name, units in study["variables"].items() if name in settings},
            {name: units for name, units in study["attributes"].items() if name not in derived},
        )

    @property
    def columns(self) -> list[tuple[str, str | None]]:
        return [*self.settings.items(), *self.attributes.items()]

    def row(self, point: Point, product: str, condition: str) -> list[Any]:
        """None stands for what the product lacks, and for attributes that were not confirmed."""
        settings = map(point.designs[product].get, self.settings)
        found = point.conditions.get(product, {}).get(condition, {})
        own = [value[condition] if isinstance(value, dict) else value for value in settings]
        return own + [found.get(name) for name in self.attributes]
