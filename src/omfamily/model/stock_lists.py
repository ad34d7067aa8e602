"""Work out each product's stock sizes from what the study states, in the design table's terms."""

from collections.abc import Sequence
from decimal import Decimal
from math import ceil, floor
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.layout import Link, Wiring
from omfamily.model.product_problem import conversion
from omfamily.model.stock import Adoption, Stock, is_among
from omfamily.model.wiring import Wirer, check_units
from omfamily.spec.family import Catalogue, Variable
from omfamily.spec.stock_checks import catalogue_of

MAX_SIZES = 100_000
ROUNDING = 1e-12  # a size this near a bound, after a change of units, is within it


def stock_statement(stated: Sequence[Variable]) -> int | None:
    """Return the position of the last layer that gives stock sizes, unless one takes them back."""
    for at, layer in reversed(list(enumerate(stated))):
        if layer.values is not None or layer.step is not None or layer.integer is not None:
            return at if layer.values is not None or layer.step or layer.integer else None
    return None


class StockLists:
    """Collects the sizes product by product, and narrows the bounds and the start to them."""

    def __init__(self, wirer: Wirer, design: dict[str, np.ndarray]) -> None:
        self.wirer, self.design = wirer, design
        self.units, width = wirer.variables.units, len(wirer.variables.names)
        self.discrete, self.named = np.zeros((2, width), dtype=bool)
        self._tables: dict[tuple[int, bytes], np.ndarray] = {}
        self._chosen: dict[tuple[int, ...], dict[int, tuple[int, bytes]]] = {}
        self._catalogues: dict[str, np.ndarray] = {}
        self._stated = np.full((2, *design["start"].shape), np.nan)  # bounds, before narrowing
        self._adoptions: list[Adoption] = []
        self._spellings: dict[str, float] = {}
        self._respelt: dict[Any, np.ndarray] = {}

    def add_variable(
        self,
        product: int,
        name: str,
        link: Link,
        stated: Sequence[Variable],
        origin: np.ndarray,
        what: str,
    ) -> dict[str, Any]:
        """List one variable's sizes, and return how to describe them. Steps count from `origin`."""
        self.discrete[link.columns] = link.port.discrete
        self.named[link.columns] = link.choices is not None
        at = stock_statement(stated)
        if at is None and (not link.port.discrete or self._is_catalogued(name)):
            return {}
        layer = Variable(integer=True) if at is None else stated[at]
        lower, upper = (self.design[side][product] for side in ("lower", "upper"))
        listed = None
        if layer.values is not None:
            listed = self._in_table(layer.values, link, layer.units, what)
        for column, first in zip(link.columns, origin, strict=True):
            sizes = listed
            if lower[column] == upper[column] and listed is None:
                sizes = lower[[column], None]
            elif link.choices is not None and listed is None:
                raise StudyError(f"{what}: it is a discrete input; list its values")
            elif sizes is None:
                steps = self._steps(layer, name, (first, lower[column], upper[column]), what)
                sizes = self._in_table(steps, link, layer.units, what)
            self._choose(product, np.array([column]), sizes, what)
        if listed is None:
            return {"step": float(layer.step or 1) * conversion(layer.units, self.units[name])[0]}
        return {
            "values": [link.choices[int(v)] if link.choices else v for v in listed[:, 0].tolist()]
        }

    def add_catalogues(self, product: int, wiring: Wiring, place: str) -> None:
        for component, names in self.wirer.family.model.components.items():
            catalogue = catalogue_of(self.wirer.family, component)
            if catalogue and (links := {n: wiring.parts[n] for n in names if n in wiring.parts}):
                if component not in self._catalogues:
                    self._catalogues[component] = self._rows(catalogue, links, component)
                columns = np.concatenate([link.columns for link in links.values()])
                what = f"{place}, catalogue {component!r}"
                sized = [k for own, keys in self._chosen.items() if product in keys for k in own]
                for column in np.intersect1d(columns, sized):
                    entry = self.wirer.variables.names[column]
                    raise StudyError(
                        f"{what}: it gives {entry}, which cannot have sizes of its own"
                    )
                self._choose(product, columns, self._catalogues[component], what)

    def described_catalogue(self, component: str, wiring: Wiring) -> dict[str, dict[str, Any]]:
        """Return each part's values by its name, as the results give them."""
        family = self.wirer.family
        catalogue, links = catalogue_of(family, component), wiring.parts
        assert catalogue is not None
        names = [name for name in family.model.components[component] if name in links]
        row = np.zeros(len(self.discrete))
        parts = {}
        for part, values in zip(catalogue.parts, self._catalogues[component], strict=True):
            row[np.concatenate([links[name].columns for name in names])] = values
            parts[part] = {name: links[name].shown(row) for name in names}
        return parts

    def offer_part(self, product: int, columns: np.ndarray, values: np.ndarray) -> bool:
        """Let a product adopt a carried-over part. Say whether that adds to its sizes."""
        narrowed = np.array([self.design[side][product] for side in ("lower", "upper")])
        lower, upper = np.where(
            np.isnan(self._stated[:, product]), narrowed, self._stated[:, product]
        )
        if ((values < lower[columns]) | (values > upper[columns])).any():
            return False
        row, before = np.zeros(len(lower)), len(self._adoptions)
        row[columns] = values
        for group, (own, keys) in enumerate(self._chosen.items()):
            if product in keys and np.isin(own, columns).all():
                sizes, size = self._tables[keys[product]], row[[*own]]
                unlisted = [a.sizes for a in self._adoptions if a[:2] == (product, group)]
                if not is_among(size[None], sizes)[0] or any((size == s).all() for s in unlisted):
                    self._adoptions.append(Adoption(product, group, size, columns, values))
                    self._keep(product, np.array(own), np.unique([*sizes, size], axis=0))
        return len(self._adoptions) > before

    def stock(self) -> Stock:
        position = {key: at for at, key in enumerate(self._tables)}
        table_of = np.full((len(self.design["start"]), len(self._chosen)), -1)
        for group, keys in enumerate(self._chosen.values()):
            table_of[list(keys), group] = [position[key] for key in keys.values()]
        groups = [np.array(columns) for columns in self._chosen]
        tables = list(self._tables.values())
        return Stock(groups, tables, table_of, self.discrete, self.named, self._adoptions)

    def _is_catalogued(self, name: str) -> bool:
        family = self.wirer.family
        return any(
            name in own and catalogue_of(family, c) for c, own in family.model.components.items()
        )

    def _rows(self, catalogue: Catalogue, links: dict[str, Link], component: str) -> np.ndarray:
        return np.hstack(
            [
                self._in_table(
                    [part[name] for part in catalogue.parts.values()],
                    link,
                    catalogue.units.get(name),
                    f"catalogue {component!r}, {name!r}",
                    len(link.columns),
                )
                for name, link in links.items()
            ]
        )

    def _in_table(
        self,
        values: Sequence[Any],
        link: Link,
        units: str | None,
        what: str,
        width: int = 1,
    ) -> np.ndarray:
        if link.choices is not None:
            position = {choice: at for at, choice in enumerate(link.choices)}
            return np.array([[position[value]] for value in values], dtype=float)
        check_units(units, link.units, what)
        factor, offset = conversion(units, link.units, what)
        if any(np.size(value) not in (1, width) for value in values):
            raise StudyError(f"{what}: each value must have {width} entries")
        return (
            np.array([np.resize(value, width) for value in values], dtype=float) + offset
        ) * factor

    def _steps(
        self, layer: Variable, name: str, limits: tuple[float, ...], what: str
    ) -> list[float]:
        """Count in decimals, in the units stated, so that 0.1 + 2 × 0.1 is 0.3."""
        if not np.isfinite(limits[1:]).all():
            raise StudyError(f"{what}: steps and whole numbers need a lower and an upper bound")
        factor, offset = conversion(self.units[name], layer.units, what)
        first, lower, upper = (Decimal(f"{(limit + offset) * factor:.13g}") for limit in limits)
        step = Decimal(repr(float(layer.step or 1)))
        first = Decimal(0) if layer.step is None else first if first.is_finite() else lower
        low, high = ceil((lower - first) / step), floor((upper - first) / step)
        if high - low >= MAX_SIZES:
            raise StudyError(
                f"{what}: {high - low + 1:,} sizes are more than the limit of {MAX_SIZES:,}"
            )
        values = [first + count * step for count in range(low, high + 1)]
        return [float(value) for value in values if not (layer.integer and value % 1)]

    def _choose(self, product: int, columns: np.ndarray, sizes: np.ndarray, what: str) -> None:
        lower, upper, start = (table[product, columns] for table in self.design.values())
        self._stated[:, product, columns] = lower, upper
        sizes = self._as_first_spelt(sizes.reshape(-1, len(columns)))
        play = ROUNDING * np.abs(sizes)
        sizes = np.unique(
            sizes[((sizes + play >= lower) & (sizes - play <= upper)).all(axis=1)], axis=0
        )
        if not len(sizes) and (lower == upper).all():
            sizes = self._as_first_spelt(lower[None])  # an existing part need not be listed
        if not len(sizes):
            raise StudyError(f"{what}: none of its sizes lies within the bounds")
        spread = np.ptp(sizes, axis=0)
        nearest = (
            (np.abs(sizes - start) / np.where(spread > 0, spread, np.inf)).sum(axis=1).argmin()
        )
        self.design["start"][product, columns] = sizes[nearest]
        self._keep(product, columns, sizes)

    def _as_first_spelt(self, sizes: np.ndarray) -> np.ndarray:
        """Make sizes one that differ only by rounding, as 0.3 m and 300 mm do once converted."""
        key = sizes.tobytes(), sizes.shape
        if key not in self._respelt:
            spelt = [self._spellings.setdefault(f"{v:.13g}", v) for v in sizes.ravel().tolist()]
            self._respelt[key] = np.reshape(spelt, sizes.shape)
        return self._respelt[key]

    def _keep(self, product: int, columns: np.ndarray, sizes: np.ndarray) -> None:
        self.design["lower"][product, columns] = sizes.min(axis=0)
        self.design["upper"][product, columns] = sizes.max(axis=0)
        key = len(columns), sizes.tobytes()
        self._tables.setdefault(key, sizes)
        self._chosen.setdefault(tuple(columns.tolist()), {})[product] = key
