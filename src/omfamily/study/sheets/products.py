"""Products from a sheet."""

from collections.abc import Callable
from typing import Any

from omfamily.errors import StudyError, unknown
from omfamily.spec.checks import positive
from omfamily.spec.family import Product
from omfamily.spec.targets import LIMITS, check_target
from omfamily.spec.validation import MAX_PRODUCTS, check_product
from omfamily.study.files import errors_in
from omfamily.study.schema import ProductTable, StudyFile
from omfamily.study.sheets.layout.columns import ESCAPE
from omfamily.study.sheets.layout.entries import expressed, read_value, refuse_lost_units
from omfamily.study.sheets.layout.records import Entry, Record
from omfamily.study.sheets.layout.sheet import Sheet
from omfamily.study.sheets.remarks import Reading, at, brief
from omfamily.study.sheets.values.amounts import Amount, read_amount
from omfamily.study.sheets.values.units import alike
from omfamily.study.sheets.values.vocabulary import Specimens
from omfamily.study.words import closest_spelling, means_none


def read_products(
    reading: Reading,
    study: StudyFile,
    specimens: Specimens,
    build: Callable[[ProductTable], Product],
) -> list[Product]:
    """Read each record as the [[product]] table that it stands for, and `build` that."""
    words = specimens.candidate_words() if study.market else specimens.product_words()
    products = []
    with errors_in(reading.path), reading.told():
        sheet = Sheet(reading, study, words, MAX_PRODUCTS, 'worksheet = "{}"')
        refuse_lost_units(sheet.records, sheet.numerals)
        for record in sheet.records:
            table, places = _table(record, sheet, study)
            with at(record.place):
                products.append(build(ProductTable.model_validate(table)))
            for attribute, place in places.items():
                check_target(products[-1].targets[attribute], place)
            with at(record.place):
                check_product(products[-1], specimens.model)
        return products


def _table(record: Record, sheet: Sheet, study: StudyFile) -> tuple[dict[str, Any], dict[str, str]]:
    """Also return the place of each target."""
    table: dict[str, Any] = {"name": record.name.text, "targets": {}, "parameters": {}}
    if cell := record.variant:
        table["variant"] = closest_spelling(cell.text, sheet.words.variants)
        if table["variant"] is None and not means_none(cell.text):
            problem = cell.fault or unknown("variant", cell.text, sheet.words.variants)
            raise StudyError(f"{cell.place} (variant): {problem}")
    places = {}
    for term, blank in record.blanks.items():
        entries = [entry for entry in record.entries if entry.term == term]
        if not entries:
            if term.role not in ("target", "offer") and not term.stated:
                usual = "1" if term.role == "quantity" else "the model's default"
                sheet.reading.skip(blank, record.name.text, f"empty, so {term.name} is {usual}")
        elif term.role == "target" and entries[0].weight == 0:
            sheet.reading.skip(entries[0].cell.place, term.name, "its weight is 0")
        elif term.role == "target":
            target = table["targets"][term.name] = _target(entries, sheet)
            default = study.target_defaults.get(term.name)
            if default and default.scale and "units" in target:  # its scale is in its own units
                old, new = target.pop("units"), default.units or term.units
                target |= {k: expressed(target[k], old, new) for k in LIMITS if k in target}
            if term.name == study.unit_cost and "equals" in target:
                sheet.reading.doubt(f"the column {term.name} was read as targets to hit; {ESCAPE}")
            places[term.name] = entries[0].place
        elif term.role == "parameter":
            table["parameters"][term.name] = expressed(
                *read_value(entries[0], sheet.numerals), term.units
            )
        elif term.role == "offer":
            table[term.name] = _offered(entries, sheet)
        else:
            table["quantity"] = read_value(entries[0], sheet.numerals)[0]
            positive(table["quantity"], entries[0].place)
    return table, places


def _offered(entries: list[Entry], sheet: Sheet) -> Any:
    """A price may be a range, as a target may."""
    if entries[0].term.name != "price":
        return read_value(entries[0], sheet.numerals)[0]
    price, ends = _target(entries, sheet), {"at_least": "lower", "at_most": "upper"}
    if (
        not (bounds := {side: price[key] for key, side in ends.items() if key in price})
        and "equals" not in price
    ):
        raise StudyError(f"{entries[0].place}: give a price or a range, or leave it empty")
    return bounds or price["equals"]


def _target(entries: list[Entry], sheet: Sheet) -> dict[str, Any]:
    """Join what one cell, or a min and a max cell, ask of an attribute."""
    amounts: list[Amount] = []
    for entry in entries:
        with at(entry.place):
            amounts.append(read_amount(entry.cell, entry.term, entry.marks, sheet.numerals))
    units = next((amount.units for amount in amounts if amount.units), None)
    target: dict[str, Any] = {}
    for entry, amount in zip(entries, amounts, strict=True):
        if any(own.restates(amount, entry.term.units) for own in amounts[: amounts.index(amount)]):
            continue
        _doubt_overruled(entry, amount, sheet)
        values = amount.expressed_in(units).values
        if (target and {*target, *values} != {"at_least", "at_most"}) or target.keys() & values:
            raise StudyError(
                f"{entry.place}: {brief(entry.cell.text)} and {brief(entries[0].cell.text)} in "
                f"{entries[0].cell.place} are two targets; keep one value, or a min and a max"
            )
        target |= values
    if len(target) == 2 and target["at_least"] == target["at_most"]:
        target = {"equals": target["at_least"]}
    weight = entries[0].weight
    return target | ({"units": units} if units else {}) | ({"weight": weight} if weight else {})


def _doubt_overruled(entry: Entry, amount: Amount, sheet: Sheet) -> None:
    """A cell wins over its column, but a number format or a sign may be left over."""
    marks = entry.marks
    other_side = marks.side is not None and marks.side not in amount.values
    other_units = marks.units and amount.units and not alike(marks.units, amount.units)
    if other_side or (other_units and entry.cell.number is not None):
        sheet.reading.doubt(
            f"{entry.place} was read as {brief(entry.cell.text)}, though its column says otherwise"
        )
