"""From a study file to a Family."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from hashlib import file_digest, sha256
from importlib.resources import files
from pathlib import Path
from typing import Any

from omfamily.errors import StudyError, unknown
from omfamily.spec.checks import as_named, expect_known
from omfamily.spec.family import (
    CarryOver,
    Catalogue,
    Family,
    Learning,
    MaxParts,
    MustShare,
    NeverShare,
    Product,
    ProductModel,
    Rule,
    Target,
    Total,
    Variable,
)
from omfamily.spec.market import Competitor, Market
from omfamily.spec.validation import validate
from omfamily.study.documents import document_text, parse_toml
from omfamily.study.files import errors_in, read_bytes, resolve
from omfamily.study.importing import import_object
from omfamily.study.models import build_model, numbers_of
from omfamily.study.schema import MarketTable, ProductTable, StudyFile, TargetDefaults, parse_study
from omfamily.study.sheets.catalogues import read_catalogue
from omfamily.study.sheets.products import read_products
from omfamily.study.sheets.remarks import Reading
from omfamily.study.sheets.utilities import read_utilities
from omfamily.study.sheets.values.vocabulary import Specimens
from omfamily.study.table_study import table_study
from omfamily.study.words import closest_spelling

BUILT_IN = ("three_scales", "ten_scales", "ten_motors", "scale_market")


def load_study(study: str | os.PathLike[str]) -> Family:
    """Read a TOML study, or a built-in one such as "three_scales".

    A study that names a Python model runs that code. Faults raise StudyError.
    """
    return read_study(study)[0]


def read_study(study: str | os.PathLike[str]) -> tuple[Family, list[Reading]]:
    """Also return how each of the study's sheets was read."""
    path = _locate(os.fspath(study))
    with errors_in(path):
        content = parse_study(parse_toml(document_text(saved := read_bytes(path), path)))
        origin = {"study": path.name, "study_sha256": sha256(saved).hexdigest()}
        if content.table is not None:
            rules = _rules(content, set())
            family = table_study(content, path.parent, rules, content.name or path.stem)
            table = content.table.file
            origin |= {"model": table, "model_sha256": _digest(resolve(table, path.parent))}
            return replace(family, origin=origin), []
        whole = path.parent.absolute()
        model = build_model(content, path.parent)
        folder = path.parent if path.parent.absolute() == whole else whole  # a model may move away
        sheets = _Sheets(content, Specimens(model), folder)
        products = _products(content, model, sheets)
        family = Family(
            model,
            products,
            costs=content.costs,
            rules=_rules(content, {product.name for product in products}),
            counted=content.counted,
            name=content.name or path.stem,
            unit_cost=content.unit_cost,
            learning={name: Learning(**own.given()) for name, own in content.learning.items()},
            catalogues={name: sheets.catalogue(name) for name in content.catalogues},
            modules=content.modules,
            frugal=content.frugal,
            loss=content.loss.strip().lower(),
            totals={name: Total(**own.given()) for name, own in content.totals.items()},
            family_model=None
            if content.family_model is None
            else import_object(content.family_model, folder, "family_model"),
            market=sheets.market(content.market) if content.market else None,
            currency=content.currency,
        )
        validate(family)
        origin |= _code_origin("model", str(content.model), folder)
        if content.family_model is not None:
            origin |= _code_origin("family_model", content.family_model, folder)
        for k, sheet in enumerate(dict.fromkeys(own.path for own in sheets.readings)):
            origin |= {f"sheet_{k}": sheet.name, f"sheet_{k}_sha256": _digest(sheet)}
    return replace(family, origin=origin), sheets.readings


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _code_origin(key: str, reference: str, folder: Path) -> dict[str, str]:
    source = reference.rpartition(":")[0].strip()
    if not source.endswith(".py"):
        return {key: reference}
    return {key: reference, f"{key}_sha256": _digest(resolve(source, folder))}


@dataclass
class _Sheets:
    study: StudyFile
    specimens: Specimens
    folder: Path
    readings: list[Reading] = field(default_factory=list)

    def products(self, name: str, build: Callable[[ProductTable], Product]) -> list[Product]:
        reading = self._reading(name, self.study.worksheet)
        return read_products(reading, self.study, self.specimens, build)

    def catalogue(self, name: str) -> Catalogue:
        """Read that of a component, or of a module in the variables of its first component."""
        components, modules = self.specimens.model.components, self.study.modules
        component = next(iter(modules.get(name, ())), name)
        expect_known("component", component, components, "catalogues")
        worksheet = None if self.study.products else self.study.worksheet
        reading = self._reading(self.study.catalogues[name], worksheet)
        return read_catalogue(reading, self.study, self.specimens, component)

    def market(self, table: MarketTable) -> Market:
        is_only_sheet = not (self.study.products or self.study.catalogues)
        reading = self._reading(table.utilities, self.study.worksheet if is_only_sheet else None)
        utilities, weights = read_utilities(reading, self.study, self.specimens)
        if weights and table.segments:
            raise StudyError(
                f"market: {reading.path.name} has the segments' weights, so leave 'segments' out"
            )
        rivals = []
        for number, stated in enumerate(table.competitor, 1):
            attributes = {key: value for key, value in stated.items() if key != "name"}
            rivals.append(Competitor(stated.get("name", f"competitor {number}"), attributes))
        segments = {as_named(name, utilities): own for name, own in table.segments.items()}
        stated = {"segments": segments or weights, "nesting": table.nesting, "competitors": rivals}
        return Market(table.size, utilities, **stated)

    def _reading(self, name: str, worksheet: str | None) -> Reading:
        """Split a name such as "parts.xlsx#Wires" into the file and its worksheet."""
        if found := re.fullmatch(r"(.+\.(?:xls[xm]|ods))#(.+)", name, re.IGNORECASE):
            name, worksheet = found.groups()
        self.readings.append(Reading(resolve(name, self.folder), worksheet))
        return self.readings[-1]


def _locate(study: str) -> Path:
    if study in BUILT_IN and not os.path.isfile(study):
        return Path(str(files("omfamily.cases") / f"{study}.toml"))
    path = Path(study)
    if path.suffix.lower() in (".csv", ".xlsx", ".ods", ".py"):
        raise StudyError(f"{path}: a study is a TOML file, which can name this one")
    if path.name == study and not path.suffix and not os.path.exists(study):
        raise StudyError(f"no such file, and {unknown('built-in study', study, BUILT_IN)}")
    return path


def _products(study: StudyFile, model: ProductModel, sheets: _Sheets) -> list[Product]:
    for attribute in study.target_defaults if model.attributes else ():
        expect_known("attribute", attribute, list(model.attributes), "target_defaults")

    def build(table: ProductTable) -> Product:
        return _product(table, model, study.target_defaults)

    if study.products is not None:
        return sheets.products(study.products, build)
    if not study.product:
        raise StudyError("no products: add [[product]] tables, or name a sheet with 'products'")
    return [build(table) for table in study.product]


def _product(
    table: ProductTable, model: ProductModel, defaults: Mapping[str, TargetDefaults]
) -> Product:
    targets: dict[str, Any] = {}
    for attribute, target in table.targets.items():
        default = defaults.get(attribute, TargetDefaults())
        if default.scale and not target.scale and target.units not in (None, default.units):
            raise StudyError(
                f"product {table.name!r}, target {attribute!r}: it is in {target.units!r}, "
                "so the scale in target_defaults needs the same units"
            )
        fields = default.given() | target.given()
        targets[attribute] = fields["equals"] if set(fields) == {"equals"} else Target(**fields)
    stated = table.model_dump(include={"quantity", "optional", "launch_cost", "price"})
    if isinstance(table.price, dict):
        for key in table.price:
            expect_known("key", key, ("lower", "upper"), f"product {table.name!r}, price")
        stated["price"] = Variable(**table.price)
    product = Product(table.name, targets=targets, **stated, **numbers_of(table))
    if table.variant is None:
        return product
    return replace(
        product, variant=closest_spelling(table.variant, model.variants) or table.variant
    )


def _rules(study: StudyFile, names: set[str]) -> list[Rule]:
    for rule in (*study.must_share, *study.never_share, *study.carry_over):
        rule.products = [as_named(name, names) for name in rule.products]
    return [
        *(MustShare(**table.given()) for table in study.must_share),
        *(NeverShare(**table.given()) for table in study.never_share),
        *(MaxParts(**table.given()) for table in study.max_parts),
        *(CarryOver(**table.given()) for table in study.carry_over),
    ]
