"""Make a family from a table of designs that were simulated already."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from omfamily.errors import StudyError, unknown
from omfamily.spec.checks import as_named
from omfamily.spec.family import (
    CarryOver,
    Constraint,
    Family,
    MaxParts,
    Product,
    ProductModel,
    Rule,
    Total,
    Variable,
)
from omfamily.spec.validation import validate
from omfamily.study.files import errors_in, resolve
from omfamily.study.schema import StudyFile
from omfamily.study.sheets.formats.recorder import is_database
from omfamily.study.sheets.remarks import at
from omfamily.study.sheets.tables.design_table import read_rows
from omfamily.study.sheets.tables.designs import Designs, feasible_designs
from omfamily.study.sheets.tables.in_memory import given_rows
from omfamily.study.sheets.tables.recorded import recorded_rows
from omfamily.study.sheets.tables.rounding import are_one
from omfamily.study.sheets.tables.settings import TableSettings, as_list

Components = Mapping[str, Sequence[str]]


def table_family(
    columns: Mapping[str, Any],
    *,
    product: Sequence[str],
    cost: str,
    components: Components,
    feasible: Sequence[str] | Mapping[str, Any] | None = None,
    quantity: str | Mapping[str, float] | None = None,
    conditions: Sequence[str] = (),
    weights: Mapping[str, float] | None = None,
    failed_costs: Sequence[float | str] = (),
    real_costs: Sequence[float] = (),
    repeats: str | None = None,
    spelling: str | None = None,
    **family: Any,
) -> Family:
    """Return the family in which each product takes one design of a table.

    columns: a DataFrame, or sequences by heading. The next arguments name its columns.
    product: those that identify a product.
    feasible: those that must all be true in a row, or the values that count, such as
        `{"exit_code": 0}`. With `[]`, every row counts.
    quantity: a column, or the units by product name.
    conditions: those that tell apart the conditions in all of which a design must pass.
    weights: by condition, its share in a design's mean cost; 1 by default.
    failed_costs, real_costs: costs such as -9999 that mark a failed run, and that do not.
    repeats: "best" if a design that both passes and fails counts.
    spelling: "loose" if texts such as "DN40" and "dn-40" are one, or "exact" if they are two.
    family: `costs`, `rules`, `counted`, `modules`, `totals`, `currency` and `name`, as for Family.
    """
    settings = TableSettings(
        product=as_list(product),
        cost=cost,
        sizes=_sizes(components),
        quantity=quantity if isinstance(quantity, str) else None,
        feasible=feasible
        if feasible is None or isinstance(feasible, Mapping)
        else as_list(feasible),
        conditions=as_list(conditions),
        weights=dict(weights or {}),
        failed_costs=as_list(failed_costs),
        real_costs=as_list(real_costs),
        repeats=repeats,
        spelling=spelling,
        in_python=True,
    )
    with at("the table"):
        rows = given_rows(columns, settings, lambda row, heading: f"row {row}, {heading!r}")
        designs = feasible_designs(rows, settings, _twins(components, family.get("modules", {})))
    quantities = {} if isinstance(quantity, str) else quantity or {}
    return _family(designs, cost, "the table", components, quantities, **family)


def table_study(content: StudyFile, folder: Path, rules: list[Rule], name: str) -> Family:
    assert content.table is not None
    table, components = content.table, content.components or {}
    if content.product and table.quantity:
        raise StudyError("give quantities in the table's column or under [[product]], not both")
    for own in content.product:
        if other := own.model_fields_set - {"name", "quantity"}:
            raise StudyError(f"product {own.name!r}: a table's product takes no {min(other)!r}")
    for label, condition in content.conditions.items():
        if other := condition.model_fields_set - {"weight"}:
            raise StudyError(f"condition {label!r}: a table's condition takes no {min(other)!r}")
    weights = {n: 1 if own.weight is None else own.weight for n, own in content.conditions.items()}
    stated = table.model_dump(exclude={"file"})
    settings = TableSettings(sizes=_sizes(components), weights=weights, **stated)
    path = resolve(table.file, folder)
    with errors_in(path):
        is_recorded = is_database(path)
        rows = recorded_rows(path, settings) if is_recorded else read_rows(path, content, settings)
        designs = feasible_designs(rows, settings, _twins(components, content.modules))
    quantities = {own.name: own.quantity for own in content.product}
    stated = {"costs": content.costs, "counted": content.counted, "modules": content.modules}
    stated["currency"] = content.currency
    stated["totals"] = {name: Total(**own.given()) for name, own in content.totals.items()}
    return _family(
        designs, table.cost, path.name, components, quantities, rules, name=name, **stated
    )


def _sizes(components: Components) -> list[str]:
    return [heading for headings in components.values() for heading in headings]


def _twins(components: Components, modules: Components) -> list[tuple[str, ...]]:
    """Return the columns that hold one variable in each place of a module."""
    places = ([components.get(member, ()) for member in members] for members in modules.values())
    return [twins for own in places for twins in zip(*own, strict=False)]


def _family(
    designs: Designs,
    cost: str,
    source: str,
    components: Components,
    quantities: Mapping[str, float],
    rules: Sequence[Rule] = (),
    **stated: Any,
) -> Family:
    from omfamily.groups.table import MISSING, PRODUCT, DesignTable  # it loads OpenMDAO

    names, choices = designs.names, designs.choices
    model = ProductModel(
        DesignTable(choices, designs.product, designs.codes, designs.cost, cost, source),
        components=components,
        attributes=[cost],
        variables={heading: Variable(values=values) for heading, values in choices.items()},
        constraints={MISSING: Constraint(upper=0.5)},
    )
    made = {as_named(name, names): units for name, units in quantities.items()}
    for name in made.keys() - set(names):
        raise StudyError(f"quantity: {unknown('product', name, names)}")
    made |= zip(names, designs.quantities or (), strict=False)
    products = [
        Product(name, parameters={PRODUCT: number}, quantity=made.get(name, 1))
        for number, name in enumerate(names)
    ]
    rules = [_as_in_the_table(rule, designs) for rule in rules]
    family = Family(model, products, unit_cost=cost, rules=rules, **stated)
    validate(family)
    return family


def _as_in_the_table(rule: Rule, designs: Designs) -> Rule:
    """Give a rule the table's own spelling of its products and sizes."""
    if isinstance(rule, MaxParts):
        return rule
    if isinstance(rule, CarryOver):
        sizes = {h: _listed(value, designs.choices.get(h, ())) for h, value in rule.values.items()}
        rule = replace(rule, values=sizes)
    return replace(rule, products=[as_named(name, designs.names) for name in rule.products])


def _listed(value: Any, sizes: Sequence[Any]) -> Any:
    if not isinstance(value, Real) or value in sizes:
        return value
    return next(
        (own for own in sizes if isinstance(own, float) and are_one(own, float(value))), value
    )
