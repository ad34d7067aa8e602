"""Check a family against its Group, and lay it out as arrays."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from omfamily._openmdao import absolute_zero
from omfamily.errors import StudyError
from omfamily.model.aims import Targets, attribute_name, implied_targets
from omfamily.model.conditions import with_conditions
from omfamily.model.feature_columns import features_of
from omfamily.model.layout import Layout, Wiring
from omfamily.model.limits import fill_constraints
from omfamily.model.naming import system_names
from omfamily.model.offers import describe_offer
from omfamily.model.parameters import fill_parameters
from omfamily.model.parts import describe_components, part_columns
from omfamily.model.stock import TableOfDesigns
from omfamily.model.targets import convert_target
from omfamily.model.totals import describe_totals
from omfamily.model.variables import DesignTables
from omfamily.model.wiring import Specimen, Wirer
from omfamily.spec.conditions import conditions_of
from omfamily.spec.description import ComponentInfo, ProductInfo, StudyInfo
from omfamily.spec.family import CarryOver, Family, Product, Target
from omfamily.spec.market import MarketInfo
from omfamily.spec.market_checks import describe_market
from omfamily.spec.rules import Rules
from omfamily.spec.slots import SlotColumns, Slots
from omfamily.spec.stock_checks import catalogue_of
from omfamily.spec.targets import states_targets
from omfamily.spec.validation import validate

FAMILY = "family"  # the Group of its totals, its own model and its market, if it has any
FAMILY_SYSTEMS = ("designs", "commonality", "performance", "iterate", "iterate_choices")
FAMILY_NAMES = ("loss", "ci", "alpha", "layout", "ready_layout", "path", "own", "copy_designs")


def lay_out(family: Family) -> Layout:
    """Check a family without running its model, and return its arrays."""
    validate(family)
    wirer = Wirer(family)
    wiring_of = np.array([list(wirer.specimens).index(name) for name in wirer.variants])
    totals, family_model = describe_totals(wirer)
    market = describe_market(family.market) if family.market else None
    has_own_aim = bool(market) or "objective" in (family_model or ())
    tables = _Tables(wirer, market, implies_targets=not (has_own_aim or states_targets(family)))
    names = [product.name for product in family.products]
    reserved = FAMILY_SYSTEMS + FAMILY_NAMES + (FAMILY,) * bool(totals or family_model or market)
    systems = system_names(names, reserved, "product")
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
    slots = Slots(components, products)
    columns = SlotColumns(slots, part_columns(wirer, components), len(wirer.variables.names))
    tables.offer_carried_parts(products, components, slots, columns)
    lower, upper, start = tables.variables.bounds()
    rules = Rules(family.rules, slots, columns, lower, upper)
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
    if family.cost_output is not None:
        study["unit_cost"] = attribute_name(wirer.paths, family.cost_output)
        if tables.implies_targets:
            study["minimises_cost"] = True
    if totals:
        study["totals"] = totals
    if family_model:
        study["family_model"] = family_model
    if market:
        study["market"] = market
    if family.loss != "rms":
        study["loss"] = family.loss
    if family.currency is not None:
        study["currency"] = family.currency.strip()
    links = (pair for wiring in wirer.wirings for pair in wiring.parameters.items())
    if parameter_units := {name: link.units for name, link in links if link.units}:
        study["parameter_units"] = parameter_units
    units = wirer.variables.units
    zero = [
        absolute_zero(units[n]) for n, columns in wirer.variables.ranges.items() for _ in columns
    ]
    layout = Layout(
        family=family,
        study=study,
        wirings=wirer.wirings,
        wiring_of=wiring_of,
        variable_names=wirer.variables.names,
        component_of=columns.kind,
        zero=np.array(zero + [0.0] * bool(market)),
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
    if any(conditions_of(family.model, product) for product in family.products):
        layout = with_conditions(layout, wirer, tables.variables.per_condition)
    return replace(layout, features=features_of(layout, wirer.family_inputs))


class _Tables:
    """Fills the family's arrays, one product at a time."""

    def __init__(self, wirer: Wirer, market: MarketInfo | None, implies_targets: bool) -> None:
        def table(columns: Any, fill: Any) -> np.ndarray:
            return np.full((len(wirer.family.products), len(columns.names)), fill)

        self.wirer, self.family = wirer, wirer.family
        self.variables = DesignTables(wirer)
        self.limits = {"lower": table(wirer.constraints, -np.inf)}
        self.limits["upper"] = table(wirer.constraints, np.inf)
        self.parameters = table(wirer.parameters, 0.0)
        self.stock = self.variables.stock
        self.market, self.implies_targets = market, implies_targets

    def add(self, i: int, product: Product, system: str, wiring: Wiring) -> ProductInfo:
        variant = self.wirer.variants[i]
        specimen = self.wirer.specimens[variant]
        who, components = f"product {product.name!r}", self.family.model.components
        self.wirer.refuse_absent(i, product, who)
        layers = [self.family.model, specimen.variant, product]
        limits = self.limits["lower"][i], self.limits["upper"][i]
        described: ProductInfo = {
            "name": product.name,
            "variant": variant,
            "system": system,
            "components": [c for c, names in components.items() if wiring.parts.keys() & names],
            "attributes": list(wiring.attributes),
            "targets": self._targets(product, specimen, wiring),
            "variables": self.variables.add(i, product, specimen, wiring),
            "constraints": fill_constraints(limits, layers, self.wirer, specimen, wiring, who),
            "parameters": fill_parameters(self.parameters[i], layers, self.wirer, wiring, who),
            "options": _jsonable(wiring.options),
        }
        if product.quantity != 1:
            described["quantity"] = float(product.quantity)
        if self.market:
            described["offer"] = describe_offer(self.wirer, i, described, self.market)
            self.variables.add_price(i, **described["offer"]["price"])
        return described

    def offer_carried_parts(
        self,
        products: list[ProductInfo],
        components: list[ComponentInfo],
        slots: Slots,
        columns: SlotColumns,
    ) -> None:
        """Add each carried-over part to the stock sizes of every place that may adopt it."""
        of_component = part_columns(self.wirer, components)
        for rule in self.family.rules:
            if not isinstance(rule, CarryOver) or rule.component not in of_component:
                continue
            keeper = slots.products.index(rule.products[0])
            values = self.variables.design["lower"][keeper, of_component[rule.component]]
            for place in list(slots.kinds.values())[slots.of(rule.component)[0]]:
                own, row = of_component[place["name"]], np.zeros(len(columns.kind))
                row[own] = values
                for i, product in enumerate(products):
                    if place["name"] in product["components"] and self.stock.offer_part(
                        i, own, values
                    ):
                        links = self.wirer.wiring(i).parts
                        part = {v: links[v].shown(row) for v in place["variables"] if v in links}
                        product.setdefault("may_adopt", []).append(part)

    def _targets(self, product: Product, specimen: Specimen, wiring: Wiring) -> Any:
        family, paths, units = self.family, self.wirer.paths, self.wirer.attributes.units
        place, targets = f"product {product.name!r}", product.targets
        if (
            family.cost_output
            and attribute_name(paths, family.cost_output) not in wiring.attributes
        ):
            raise StudyError(f"{place}: its variant has no {family.unit_cost!r}, the unit_cost")
        if self.implies_targets:
            targets = implied_targets(family, product, paths, specimen.objectives)
        described = {}
        for name, target in targets.items():
            described[name] = convert_target(target, units[name], f"{place}, target {name!r}")
            # Without conditions, the one run is also the worst.
            if (
                isinstance(target, Target)
                and target.condition
                and conditions_of(family.model, product)
            ):
                described[name]["condition"] = target.condition
        return described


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
