"""How far each design is from each of its constraints' limits."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from math import inf
from typing import Any, NamedTuple

from omfamily.gate.values import entries, spread
from omfamily.results.front import Point
from omfamily.results.wording import number, short_percent, units_text
from omfamily.spec.description import ProductInfo, StudyInfo

# A solve ends this near a limit that holds it back: a share of the limit, or in its units if 0.
OF_LIMIT, OF_ZERO = 1e-5, 1e-6


class Margin(NamedTuple):
    """One entry of a constraint. entry: its flat position, or None in a scalar.
    value: None if the run did not record it.
    """

    constraint: str
    entry: int | None
    condition: str | None
    units: str | None
    lower: float | None
    upper: float | None
    value: float | None

    @property
    def name(self) -> str:
        return self.constraint if self.entry is None else f"{self.constraint}[{self.entry}]"

    @property
    def nearest_limit(self) -> float:
        limits = [limit for limit in (self.lower, self.upper) if limit is not None]
        return min(limits, key=lambda limit: abs(limit - (self.value or 0.0)))

    @property
    def size(self) -> float | None:
        """The distance to the nearer limit: 0 at it, and negative past it."""
        if self.value is None:
            return None
        above = inf if self.lower is None else self.value - self.lower
        below = inf if self.upper is None else self.upper - self.value
        size = min(above, below)
        return size if abs(size) > (OF_LIMIT * abs(self.nearest_limit) or OF_ZERO) else 0.0

    @property
    def share(self) -> float | None:
        """The margin as a fraction of the limit, unless that is 0."""
        size, limit = self.size, self.nearest_limit
        return size / abs(limit) if size is not None and limit else None

    @property
    def limit_text(self) -> str:
        if self.lower is None or self.upper is None:
            side = "at most" if self.lower is None else "at least"
            return f"{side} {self._with_units(self.nearest_limit)}"
        start = "exactly" if self.lower == self.upper else f"{number(self.lower)} to"
        return f"{start} {self._with_units(self.upper)}"

    @property
    def value_text(self) -> str | None:
        if self.value is None:
            return None
        return self._with_units(self.value if self.size else self.nearest_limit)

    @property
    def text(self) -> str | None:
        """Such as "0.217 m (36.2%)"."""
        size, share = self.size, self.share
        if size is None:
            return None
        if not size:
            return "met" if self.lower == self.upper else "at the limit"
        return self._with_units(size, 3) + (f" ({short_percent(share)})" if share else "")

    def _with_units(self, value: float, digits: int = 5) -> str:
        return f"{number(value, digits)} {units_text(self.units)}".strip()


def has_constraints(study: StudyInfo) -> bool:
    return any(limits for product in study["products"] for limits in _limits(product).values())


def margins(product: ProductInfo, point: Point) -> Iterator[Margin]:
    """Yield every limited entry of every constraint, condition by condition."""
    recorded = point.constraints.get(product["name"], {})
    for condition, constraints in _limits(product).items():
        for name, stated in constraints.items():
            found = recorded.get(name)
            values = entries(found.get(condition) if isinstance(found, dict) else found)
            columns = [entries(stated["lower"]), entries(stated["upper"]), values]
            count, units = max(map(len, columns)), stated.get("units")
            rows = zip(*(spread(column, count) for column in columns), strict=True)
            for k, (lower, upper, value) in enumerate(rows):
                if lower is not None or upper is not None:
                    entry = k if count > 1 else None
                    yield Margin(name, entry, condition, units, lower, upper, value)


def tightest_margins(product: ProductInfo, point: Point) -> list[Margin]:
    """Return one for each constraint and condition: of an array, the entry of least margin."""
    by_constraint = groupby(margins(product, point), lambda own: (own.condition, own.constraint))
    return [min(own, key=lambda margin: margin.size or 0.0) for _, own in by_constraint]


def _limits(product: ProductInfo) -> Mapping[Any, Mapping[str, Any]]:
    """Return the constraints by condition, which is None for a product that has none."""
    if conditions := product.get("conditions"):
        return {name: own["constraints"] for name, own in conditions.items()}
    return {None: product.get("constraints", {})}
