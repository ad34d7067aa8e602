"""Check a family against its Group, and lay it out as arrays."""

import re
from dataclasses import asdict
from typing import Any

import numpy as np

from omfamily._openmdao import WholeGroup, absolute_zero
from omfamily.errors import StudyError
from omfamily.model.aims import Targets, attribute_name, implied_targets, states_targets
from omfamily.model.layout import Layout, Wiring, plain
from omfamily.model.limits import merge_limits
from omfamily.model.parameters import fill_parameters
from omfamily.model.parts import describe_components, part_columns
from omfamily.model.stock import TableOfDesigns
from omfamily.model.targets import convert_target
from omfamily.model.variables import DesignTables
from omfamily.model.wiring import Specimen, Wirer
from omfamily.spec.description import ComponentInfo, ProductInfo, StudyInfo
from omfamily.spec.family import CarryOver, Family, Product
from omfamily.spec.rules import Rules
from omfamily.spec.seats import SeatColumns, Seats
from omfamily.spec.stock_checks import catalogue_of
from omfamily.spec.validation import validate

FAMILY_SYSTEMS = ("designs", "commonality", "performance", "iterate", "iterate_choices")


def lay_out(family: Family) -> Layout:
    """Check a family without running its model, and return its arrays."""
    validate(family)
    wirer = Wirer(family)
    wiring_of = np.array([list(wirer.specimens).index(name) for name in wirer.variants])
    tables = _Tables(wirer)
    systems = _system_names([product.name for product in family.products])
    products = [
        tables.add(i, product, systems[i], wirer.wirings[wiring_of[i]])
        for i, product in enumerate(family.products)
    ]
    components = describe_components(wirer, products)
    for component in components:
        if catalogue_of(family, component["name"]):
            user = next(
                i for i, own in enumerate(products) if component["name"] in own["components"]
            )
            component["catalogue"] = tables.stock.described_catalogue(
                component["name"], wirer.wirings[wiring_of[user]]
            )
    seats = Seats(components, products)
    columns = SeatColumns(seats, part_columns(wirer, components), len(wirer.variables.names))
    tables.offer_carried_parts(products, components, seats, columns)
    lower, upper, start = tables.variables.bounds()
    rules = Rules(family.rules, seats, columns, lower, upper)
    study: StudyInfo = {
        "name": family.name,
        "model": getattr(family.model.group, "__qualname__", type(family.model.group).__name__),
        "max_shared": rules.max_shared,
        "components": components,
        "variables": wirer.variables.units,
        "attributes": wirer.attributes.units,
        "products": products,
        "rules": [{"rule": type(r).__name__, **_jsonable(asdict(r))} for r in family.rules],
    }
    if isinstance(family.model.group, TableOfDesigns):
        study["table"] = family.model.group.description
    if family.unit_cost is not None:
        study["unit_cost"] = attribute_name(wirer.paths, family.unit_cost)
        if not states_targets(family):
            study["minimises_cost"] = True
    units = wirer.variables.units
    zero = [
        absolute_zero(units[n]) for n, columns in wirer.variables.ranges.items() for _ in columns
    ]
    return Layout(
        family=family,
        study=study,
        wirings=wirer.wirings,
        wiring_of=wiring_of,
        variable_names=wirer.variables.names,
        component_of=columns.kind,
        zero=np.array(zero),
        present=tables.variables.present,
        lower=lower,
        upper=upper,
        start=start,
        parameters=tables.parameters,
        targets=Targets.of(study),
        constraint_names=wirer.constraints.names,
        constraint_lower=tables.limits["lower"],
        constraint_upper=tables.limits["upper"],
        rules=rules,
        stock=tables.stock.stock(),
    )


class _Tables:
    """Fills the family's arrays, one product at a time."""

    def __init__(self, wirer: Wirer) -> None:
        def table(columns: Any, fill: Any) -> np.ndarray:
            return np.full((len(wirer.family.products), len(columns.names)), fill)

        self.wirer, self.family = wirer, wirer.family
        self.variables = DesignTables(wirer)
        self.limits = {"lower": table(wirer.constraints, -np.inf)}
        self.limits["upper"] = table(wirer.constraints, np.inf)
        self.parameters = table(wirer.parameters, 0.0)
        self.stock = self.variables.stock
        self.states_targets = states_targets(self.family)

    def add(self, i: int, product: Product, system: str, wiring: Wiring) -> ProductInfo:
        variant = self.wirer.variants[i]
        specimen = self.wirer.specimens[variant]
        who, components = f"product {product.name!r}", self.family.model.components
        self.wirer.refuse_absent(i, product, who)
        layers = [self.family.model, specimen.variant, product]
        described: ProductInfo = {
            "name": product.name,
            "variant": variant,
            "system": system,
            "components": [c for c, names in components.items() if wiring.parts.keys() & names],
            "attributes": list(wiring.attributes),
            "targets": self._targets(product, specimen, wiring),
            "variables": self.variables.add(i, product, specimen, wiring),
            "constraints": self._constraints(i, product, specimen, wiring),
            "parameters": fill_parameters(self.parameters[i], layers, self.wirer, wiring, who),
            "options": _jsonable(wiring.options),
        }
        if product.quantity != 1:
            described["quantity"] = float(product.quantity)
        return described

    def offer_carried_parts(
        self,
        products: list[ProductInfo],
        components: list[ComponentInfo],
        seats: Seats,
        columns: SeatColumns,
    ) -> None:
        """Add each carried-over part to the stock sizes of every place that may adopt it."""
        of_component = part_columns(self.wirer, components)
        for rule in self.family.rules:
            if not isinstance(rule, CarryOver) or rule.component not in of_component:
                continue
            keeper = seats.products.index(rule.products[0])
            values = self.variables.design["lower"][keeper, of_component[rule.component]]
            for place in list(seats.kinds.values())[seats.of(rule.component)[0]]:
                own, row = of_component[place["name"]], np.zeros(len(columns.kind))
                row[own] = values
                for i, product in enumerate(products):
                    if place["name"] in product["components"] and self.stock.offer_part(
                        i, own, values
                    ):
                        links = self.wirer.wiring(i).parts
                        part = {v: links[v].shown(row) for v in place["variables"] if v in links}
                        product.setdefault("may_adopt", []).append(part)

    def _stated(self, kind: str, name: str, product: Product, specimen: Specimen) -> list[Any]:
        layers = (getattr(layer, kind) for layer in (self.family.model, specimen.variant, product))
        return [layer[name] for layer in layers if name in layer]

    def _constraints(self, i: int, product: Product, specimen: Specimen, wiring: Wiring) -> Any:
        described = {}
        for name, link in wiring.constraints.items():
            what = f"product {product.name!r}, constraint {name!r}"
            units = self.wirer.constraints.units[name]
            declared = specimen.declared("constraints", link.port)
            stated = self._stated("constraints", name, product, specimen)
            own = merge_limits(link, units, declared, stated, what)
            for side, table in self.limits.items():
                table[i, link.columns - len(self.wirer.attributes.names)] = own[side]
            if np.isfinite([own["lower"], own["upper"]]).any():
                limits = {side: plain(own[side], link.entries.shape) for side in self.limits}
                described[name] = limits | {"units": units}
        return described

    def _targets(self, product: Product, specimen: Specimen, wiring: Wiring) -> Any:
        family, paths, units = self.family, self.wirer.paths, self.wirer.attributes.units
        place, targets = f"product {product.name!r}", product.targets
        if family.unit_cost and attribute_name(paths, family.unit_cost) not in wiring.attributes:
            raise StudyError(f"{place}: its variant has no {family.unit_cost!r}, the unit_cost")
        if not self.states_targets:
            targets = implied_targets(family, product, paths, specimen.objectives)
        return {
            name: convert_target(target, units[name], f"{place}, target {name!r}")
            for name, target in targets.items()
        }


def _system_names(names: list[str]) -> list[str]:
    """Derive distinct names that OpenMDAO accepts, and that hide nothing on a Group."""
    taken = {
        *FAMILY_SYSTEMS,
        "loss",
        "ci",
        "alpha",
        "layout",
        "ready_layout",
        "path",
        "own",
        *dir(WholeGroup()),
    }
    systems = []
    for number, name in enumerate(names, start=1):
        system = re.sub(r"\W+", "_", name, flags=re.ASCII).strip("_")[:60]
        if not system[:1].isalpha():
            system = f"product_{system or number}"
        while system in taken or (system != name and system in names):
            system += f"_{number}"
        taken.add(system)
        systems.append(system)
    return systems


def _jsonable(value: Any) -> Any:
    """Keep plain data; name anything else by its type, which is the same in every process."""
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    return value if isinstance(value, str | int | float | None) else f"<{type(value).__name__}>"
