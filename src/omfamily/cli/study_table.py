"""What `omfamily check` prints of a valid study."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from omfamily.cli.tables import RULED_HEAD, panel_text
from omfamily.report.conditions import ConditionTable
from omfamily.report.stated_panels import stated_panels
from omfamily.results.wording import (
    LOSS_MEANINGS,
    counted,
    money,
    number,
    printable,
    target_text,
    units_text,
)
from omfamily.spec.description import ComponentInfo, ProductInfo, StudyInfo, TargetInfo
from omfamily.spec.entries import array_in, stated_entries
from omfamily.study.sheets.remarks import Reading, brief, listed

MOST_COLUMNS = 6  # of targets and parameters; more are listed in one
MOST_SKIPPED = MOST_CONDITIONS = 50


def study_table(study: StudyInfo, sheets: Sequence[Reading] = ()) -> RenderableType:
    """Return how the sheets were read, the products in the model's units, and the parts."""
    totals = [counted(len(study[key]), key[:-1]) for key in ("products", "components", "rules")]  # type: ignore[literal-required]
    heading = f"{study['name']} is valid: {', '.join(totals)}."
    parts: list[RenderableType] = [_line(" ".join([heading, *_aims(study)]))]
    for sheet in sheets:
        parts += ["", *_sheet(sheet)]
    units = study.get("parameter_units", {})
    parts += ["", _products(study, units), *_conditions(study, units), "", _components(study)]
    for panel in stated_panels(study):
        parts += ["", panel_text(panel)]
    return Group(*parts, *[""] * bool(study["rules"]), *map(_rule, study["rules"]))


def _rule(rule: dict[str, Any]) -> Text:
    component, products = rule["component"], listed(rule.get("products", []))
    if rule["rule"] == "MaxParts":
        scope = f"for {component}" if component else "in all"
        return _line(f"Rule: at most {counted(rule['count'], 'part')} {scope}.")
    verbs = {
        "MustShare": "share one",
        "NeverShare": "never share a",
        "CarryOver": "keep an existing",
    }
    return _line(f"Rule: {products} {verbs[rule['rule']]} part for {component}.")


def _line(text: str) -> Text:
    return Text(printable(text))


def _table(columns: dict[str, list[str]], always: int = 1) -> Table:
    """Lay out the columns that say something, and the first `always`."""
    table = Table(box=RULED_HEAD, show_edge=False, pad_edge=False)
    kept = [
        (name, cells) for k, (name, cells) in enumerate(columns.items()) if k < always or any(cells)
    ]
    for name, _ in kept:
        table.add_column(_line(name), overflow="fold")
    for cells in zip(*(cells for _, cells in kept), strict=True):
        table.add_row(*map(_line, cells))
    return table


def _aims(study: StudyInfo) -> Iterator[str]:
    if table := study.get("table"):
        yield f"Its table has {counted(table['rows'], 'feasible design')}."
    if "loss" in study:
        yield f"The loss is {LOSS_MEANINGS[study['loss']]}."
    if model := study.get("family_model"):
        yield f"The family model, {model['name']}, reads {listed(model['inputs'])}."
    if "market" in study:
        yield "The profit is maximised: what the sales earn, less tooling and launch costs."
    elif cost := study.get("unit_cost"):
        aim = "minimised" if study.get("minimises_cost") else "reported"
        yield f"The total cost is {aim}: quantities times {cost!r}, plus any tooling."


def _sheet(sheet: Reading) -> Iterator[RenderableType]:
    worksheet = f", worksheet {sheet.worksheet!r}" if sheet.worksheet else ""
    yield _line(f"{sheet.path.name}{worksheet} has {sheet.layout}:")
    rows = [(place, " ".join(text.split()), meaning) for place, text, meaning in sheet.columns]
    for item in sheet.skipped[:MOST_SKIPPED]:
        text = brief(" ".join(item.text.split()))[1:-1]
        rows.append((item.place, text, f"skipped: {item.reason}"))
    if more := sheet.skipped[MOST_SKIPPED:]:
        rows.append((listed([item.place for item in more]), "", "skipped"))
    columns = map(list, zip(*rows, strict=True))
    yield _table(dict(zip(("Where", "Text", "Read as"), columns, strict=True)))


def _products(study: StudyInfo, parameter_units: dict[str, Any]) -> RenderableType:
    products = study["products"]
    quantities = [product.get("quantity", 1) for product in products]
    says_more = any(own["variant"] or own["parameters"] or own["targets"] for own in products)
    if ("table" in study or not says_more) and set(quantities) == {1}:
        return _line(f"Products: {', '.join(product['name'] for product in products)}")
    stated: dict[str, list[str]] = {}
    for i, product in enumerate(products):
        for heading, text in _stated(product, study, parameter_units):
            stated.setdefault(heading, [""] * len(products))[i] = text
    if len(stated) > MOST_COLUMNS:
        joined = [
            ", ".join(f"{heading} {cells[i]}" for heading, cells in stated.items() if cells[i])
            for i in range(len(products))
        ]
        stated = {"Targets and parameters": joined}
    columns = {
        "Product": [product["name"] for product in products],
        "Variant": [product["variant"] or "" for product in products],
        "Quantity": [f"{own:,.10g}" * (set(quantities) != {1}) for own in quantities],
    }
    return _table(
        columns | {f"{name} " * (name in columns) or name: own for name, own in stated.items()}
    )


def _stated(
    product: ProductInfo, study: StudyInfo, parameter_units: dict[str, Any]
) -> Iterator[tuple[str, str]]:
    for name, target in product["targets"].items():
        yield _headed(name, study["attributes"][name]), _target(target, study)
    if study.get("table"):  # whose one parameter only numbers the products
        return
    conditions = product.get("conditions", {}).values()
    for name, value in product["parameters"].items():
        if not conditions or any(name not in own["parameters"] for own in conditions):
            yield _headed(name, parameter_units.get(name)), _parameter(value)


def _parameter(value: Any) -> str:
    return "none" if value is None else number(value)


def _conditions(study: StudyInfo, parameter_units: dict[str, Any]) -> Iterator[RenderableType]:
    runs = [(p, *own) for p in study["products"] for own in p.get("conditions", {}).items()]
    if not runs:
        return
    shown = runs[:MOST_CONDITIONS]
    columns = {
        "Product": [product["name"] for product, *_ in shown],
        "Condition": [name for _, name, _ in shown],
        "Weight": [f"{own['weight']:g}" for *_, own in shown],
        "Parameters": [
            ", ".join(
                f"{_headed(name, parameter_units.get(name))} {_parameter(value)}"
                for name, value in own["parameters"].items()
            )
            for *_, own in shown
        ],
        "Limits of its own": [
            ", ".join(n for n, c in own["constraints"].items() if c != p["constraints"].get(n))
            for p, _, own in shown
        ],
    }
    yield from ("", _table(columns))
    if len(runs) > len(shown):
        yield _line(f"These are {len(shown)} of {len(runs):,}; --json has them all.")
    if settings := ConditionTable.of(study).settings:
        yield _line(f"Chosen anew in each condition: {', '.join(settings)}.")


def _headed(name: str, units: str | None) -> str:
    return f"{name} ({text})" if (text := units_text(units)) else name


def _target(target: TargetInfo, study: StudyInfo) -> str:
    weighed = target["weight"] != 1 and not study.get("minimises_cost")
    return target_text(target) + f", weight {target['weight']:g}" * weighed


def _components(study: StudyInfo) -> Table:
    components = study["components"]
    return _table(
        {
            "Component": [
                own["name"] + " (never shared)" * (not own["counted"]) for own in components
            ],
            "Module": [own.get("module", "") for own in components],
            "Variables": [_variables(own, study) for own in components],
            "Tooling": ["" if own["cost"] is None else money(own["cost"]) for own in components],
            "Economies of scale": [_learning(own) for own in components],
        }
    )


def _learning(component: ComponentInfo) -> str:
    if not (own := component.get("learning")):
        return ""
    return f"{own['cost']} falls to {100 * own['rate']:g}% when the units double"


def _variables(component: ComponentInfo, study: StudyInfo) -> str:
    if catalogue := component.get("catalogue"):
        return f"one of {counted(len(catalogue), 'part')}: {listed(list(catalogue))}"
    described = []
    for name in component["variables"]:
        array = array_in(component, name)
        sizes = {
            _of_entries(stated_entries(component, name, own))
            for own in study["products"]
            if array in own["variables"] and component["name"] in own["components"]
        }
        text = sizes.pop() if len(sizes) == 1 else "by product"
        text = "as in the table" if "table" in study else text
        described.append(f"{_headed(name, study['variables'][array])} {text}".strip())
    return "; ".join(described)


def _of_entries(entries: list[dict[str, Any]]) -> str:
    sizes = set(map(_sizes, entries))
    if len(entries) == 1:
        return sizes.pop()
    return f"an array, each entry {sizes.pop()}" if len(sizes) == 1 and all(sizes) else "an array"


def _sizes(variable: dict[str, Any]) -> str:
    if "values" in variable:
        return f"one of {listed([number(value) for value in variable['values']])}"
    lower, upper, step = variable["lower"], variable["upper"], variable.get("step")
    ends = [
        f"{word} {number(own)}" for word, own in (("from", lower), ("to", upper)) if own is not None
    ]
    if lower == upper and ends:
        return f"fixed at {number(lower)}"
    return " ".join(ends) + (f" in steps of {number(step)}" if step else "")
