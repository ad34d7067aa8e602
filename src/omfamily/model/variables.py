"""One product's design variables: their bounds, starts and stock sizes, entry by entry."""

from contextlib import suppress
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.model.layout import Link, Wiring
from omfamily.model.limits import OfEntries, as_entries, merge_limits
from omfamily.model.stock import TableOfDesigns
from omfamily.model.stock_lists import StockLists, stock_statement
from omfamily.model.wiring import Specimen, Wirer
from omfamily.spec.family import CarryOver, Product, Variable


class DesignTables:
    """Fills the tables of products by variables, one product at a time.

    per_condition: the cells that are chosen anew in each condition.
    """

    def __init__(self, wirer: Wirer) -> None:
        self.wirer, self.family = wirer, wirer.family
        shape = len(self.family.products), len(wirer.variables.names)
        self.present, self.per_condition = np.zeros((2, *shape), dtype=bool)
        self.design = {key: np.zeros(shape) for key in ("lower", "upper", "start")}
        self.stock = StockLists(wirer, self.design)

    def add(self, i: int, product: Product, specimen: Specimen, wiring: Wiring) -> Any:
        """Return the description of the product's variables."""
        listed = {name: self._add(i, product, specimen, wiring, name) for name in wiring.variables}
        self.stock.add_catalogues(i, wiring, f"product {product.name!r}")
        is_table = isinstance(self.family.model.group, TableOfDesigns)  # its lists may be very long
        return {
            name: {key: link.shown(table[i]) for key, table in self.design.items()}
            | ({} if is_table else listed[name])
            for name, link in wiring.variables.items()
        }

    def add_price(self, i: int, lower: float, upper: float) -> None:
        """In a market, the last column has the product's price."""
        self.present[i, -1] = True
        for table, value in zip(
            self.design.values(), (lower, upper, (lower + upper) / 2), strict=True
        ):
            table[i, -1] = value

    def bounds(self) -> list[np.ndarray]:
        """Return lower, upper and start, with absent variables fixed at another product's start."""
        filler = self.design["start"][self.present.argmax(axis=0), np.arange(self.present.shape[1])]
        return [np.where(self.present, table, filler) for table in self.design.values()]

    def _add(self, i: int, product: Product, specimen: Specimen, wiring: Wiring, name: str) -> Any:
        """Fill one variable's cells, and return how to describe its stock sizes."""
        link, what = wiring.variables[name], f"product {product.name!r}, variable {name!r}"
        layers = [self.family.model, specimen.variant, product]
        declared = specimen.declared("variables", link.port)
        stated = [own for layer in layers for own in self._statements(name, link, layer, specimen)]
        stated += self._guessed_starts(link, layers, wiring)

        def merged(count: int) -> dict[str, np.ndarray]:
            return merge_limits(link, link.units, declared, stated[:count], what)

        own = merged(len(stated))
        designed = self._designed(name, specimen, wiring, own["declared"] & bool(declared), stated)
        start = np.where(designed, np.clip(own["start"], own["lower"], own["upper"]), own["start"])
        self._set_parameters(name, link, layers, designed, start)
        for at, values in self._carried(product, link, wiring, what):
            designed[at], start[at] = False, values
            if np.any((values < own["lower"][at]) | (values > own["upper"][at])):
                raise StudyError(f"{what}: the carry-over value is outside the bounds")
        self.present[i, link.columns] = True
        self._mark_settings(i, link, stated, what)
        for key, table in self.design.items():
            table[i, link.columns] = np.where(designed & (key != "start"), own[key], start)
        sizes: list[Any] = [None] * len(start)
        for applying, at in _alike(stated, len(start)).items():
            statements = [stated[k] for k in applying]
            last = stock_statement(statements) or 0
            # Later bounds must not move the steps.
            is_last = last + 1 >= len(applying)
            origin = self.design["lower"][i, link.columns]
            origin = origin if is_last else merged(applying[last] + 1)["lower"]
            piece = link if len(at) == len(start) else link.piece(at)
            described = self.stock.add_variable(i, name, piece, statements, origin[at], what)
            for k in at:
                sizes[k] = described
        return sizes[0] if all(own == sizes[0] for own in sizes) else {"by_entry": sizes}

    def _mark_settings(self, i: int, link: Link, stated: list[Variable], what: str) -> None:
        for own in stated:
            if own.per_condition is not None:
                columns = link.columns[getattr(own, "at", slice(None))]
                self.per_condition[i, columns] = own.per_condition
        for column in link.columns[self.per_condition[i, link.columns]].tolist():
            if owner := self.wirer.owners.get(column):
                raise StudyError(
                    f"{what}: it is per_condition, so it cannot be {owner}, which is the same "
                    "in every condition"
                )

    def _statements(self, name: str, link: Link, layer: Any, specimen: Specimen) -> list[Variable]:
        stated = {key: own for key, own in layer.variables.items() if key not in specimen.lacking}
        return [
            stated[key] if key == name else OfEntries(**vars(stated[key]), name=key, at=at)
            for key, at in self.wirer.naming(name, link, stated)
        ]

    def _designed(
        self,
        name: str,
        specimen: Specimen,
        wiring: Wiring,
        declared: np.ndarray,
        stated: list[Variable],
    ) -> np.ndarray:
        """Mark the entries that the optimiser may move. `declared` are those the Group names."""
        if name not in self.wirer.split:
            return declared | (not declared.any() and bool(stated or name in wiring.parts))
        link = wiring.variables[name]
        in_parts = np.isin(link.columns, [k for own in wiring.parts.values() for k in own.columns])
        designed = declared.copy() if declared.any() else in_parts
        # A start alone also gives the entries that nobody designs their values.
        for own in stated:
            given = {key for key, value in vars(own).items() if value is not None}
            only_starts = given - {"units", "name", "at"} == {"start"}
            if not only_starts and (isinstance(own, OfEntries) or not declared.any()):
                designed[getattr(own, "at", slice(None))] = True
        for lacking in specimen.lacking:
            with suppress(StudyError):  # its array may be too short to have those entries at all
                for _, at in self.wirer.naming(name, link, [lacking]):
                    designed[at] = False
        return designed

    def _guessed_starts(self, link: Link, layers: list[Any], wiring: Wiring) -> list[Variable]:
        """A guess for a state that the optimiser solves for, as in Dymos, is its start value."""
        return [
            OfEntries(start=layer.guesses[own], units=guess.units, name=own, at=at)
            for layer in layers
            for name, guess in wiring.guesses.items()
            if guess.port.source == link.port.source
            for own, at in self.wirer.naming(name, guess, layer.guesses)
        ]

    def _set_parameters(
        self,
        name: str,
        link: Link,
        layers: list[Any],
        designed: np.ndarray,
        start: np.ndarray,
    ) -> None:
        """Put in `start` the parameters that are entries of a design variable."""
        for layer in layers:
            for own, at in self.wirer.naming(name, link, layer.parameters):
                if designed[at].any():
                    raise StudyError(
                        f"{own!r} is a design variable and a parameter; equal bounds fix it"
                    )
                values = as_entries(layer.parameters[own], link.piece(at), f"parameter {own!r}")
                start[at] = link.converted(values)

    def _carried(self, product: Product, link: Link, wiring: Wiring, what: str) -> list[Any]:
        """List the positions and values of a variable's entries that the product carries over."""
        return [
            (part.columns - link.columns[0], as_entries(value, part, f"{what}: carry-over"))
            for rule in self.family.rules
            if isinstance(rule, CarryOver) and product.name in rule.products
            for name, value in rule.values.items()
            if (part := wiring.parts.get(name)) and part.port.source == link.port.source
        ]


def _alike(stated: list[Variable], size: int) -> dict[tuple[int, ...], np.ndarray]:
    """Group a variable's entries by the statements that apply to them."""
    if not any(isinstance(own, OfEntries) for own in stated):
        return {tuple(range(len(stated))): np.arange(size)}
    applies = np.zeros((size, len(stated)), dtype=bool)
    for k, own in enumerate(stated):
        applies[getattr(own, "at", slice(None)), k] = True
    groups: dict[tuple[int, ...], list[int]] = {}
    for entry, row in enumerate(applies):
        groups.setdefault(tuple(np.flatnonzero(row).tolist()), []).append(entry)
    return {applying: np.array(at) for applying, at in groups.items()}
