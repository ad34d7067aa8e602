"""The keys of a study file. `validation` checks the values, as it does for any family."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator, model_validator

from omfamily.errors import StudyError, unknown
from omfamily.spec.field_types import WANTED, expectation
from omfamily.spec.targets import SENSES
from omfamily.spec.validation import check_product_count

FORMAT = 1
TABLE_KEYS = {
    *("format", "name", "table", "worksheet", "encoding", "decimal", "components", "counted"),
    "totals",
    *("modules", "costs", "product", "must_share", "never_share", "max_parts", "carry_over"),
    *("conditions", "currency"),
}
IN_TOML = WANTED | {
    "string_type": "text in quotes",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
}


class Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", protected_namespaces=())

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any) -> Any:
        for key in content if isinstance(content, dict) else ():
            if key in cls.model_fields:
                continue
            message = unknown("key", key, cls.model_fields)
            if key in StudyFile.model_fields and "did you mean" not in message:
                message = f"key {key!r} belongs at the top of the file, above the first table"
            raise ValueError(message)
        return content

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class VariableTable(Table):
    lower: Any = None
    upper: Any = None
    start: Any = None
    units: str | None = None
    values: list[Any] | None = None
    step: float | None = None
    integer: bool | None = None
    per_condition: bool | None = None


class ConstraintTable(Table):
    lower: Any = None
    upper: Any = None
    equals: Any = None
    units: str | None = None


class TargetDefaults(Table):
    weight: float = 1.0
    units: str | None = None
    scale: float | None = None
    condition: str | None = None


class TargetTable(TargetDefaults):
    equals: Any = None
    at_least: Any = None
    at_most: Any = None
    minimize: bool = False
    maximize: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, content: Any) -> Any:
        if isinstance(content, str) and (sense := SENSES.get(content.strip().lower())):
            return {sense: True}
        if isinstance(content, dict):
            return {SENSES.get(key, key): value for key, value in content.items()}
        return {"equals": content}


class GivenTable(Table):
    parameters: dict[str, Any] = {}
    guesses: dict[str, Any] = {}
    constraints: dict[str, ConstraintTable] = {}


class ConditionTable(GivenTable):
    weight: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, content: Any) -> Any:
        """Keys such as `variables` exist at the top too, but would mean something else there."""
        for key in content if isinstance(content, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
        return content


class NumbersTable(GivenTable):
    """What the model, a variant and a product can each set."""

    variables: dict[str, VariableTable] = {}
    conditions: dict[str, ConditionTable] = {}


class VariantTable(NumbersTable):
    options: dict[str, Any] = {}
    without: list[str] | None = None


class ProductTable(NumbersTable):
    name: str
    variant: str | None = None
    targets: dict[str, TargetTable] = {}
    quantity: float = 1
    optional: bool = False
    launch_cost: float = 0
    price: Any = None


class TotalTable(ConstraintTable):
    mean: str | None = None
    sum: str | None = None


class MarketTable(Table):
    size: float
    utilities: str
    segments: dict[str, Any] = {}
    nesting: float = 0.0
    competitor: list[dict[str, Any]] = []


class SharingTable(Table):
    component: str
    products: list[str]


class CarryOverTable(SharingTable):
    values: dict[str, Any]


class MaxPartsTable(Table):
    count: int
    component: str | None = None


class LearningTable(Table):
    cost: str
    rate: float
    units: float = 1


class DesignsTable(Table):
    file: str
    product: list[str]
    cost: str
    feasible: Any = None
    quantity: str | None = None
    conditions: list[str] = []
    failed_costs: list[Any] = []
    real_costs: list[float] = []
    repeats: str | None = None
    spelling: str | None = None

    @field_validator("feasible")
    @classmethod
    def _columns_or_values(cls, feasible: Any) -> Any:
        if isinstance(feasible, dict):
            return dict(_with_dotted_keys(feasible))
        if not isinstance(feasible, list) or not all(isinstance(own, str) for own in feasible):
            raise ValueError('write a list of columns, as in ["ok"], or values, as in { code = 0 }')
        return feasible


def _with_dotted_keys(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Undo the nesting that TOML makes of a name such as solver.status."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from ((f"{key}.{inner}", own) for inner, own in _with_dotted_keys(value))
        else:
            yield key, value


class StudyFile(NumbersTable):
    format: int = FORMAT
    name: str | None = None
    model: str | None = None
    table: DesignsTable | None = None
    frugal: bool = False
    loss: str = "rms"
    unit_cost: Any = None
    totals: dict[str, TotalTable] = {}
    family_model: str | None = None
    market: MarketTable | None = None
    currency: str | None = None
    learning: dict[str, LearningTable] = {}
    catalogues: dict[str, str] = {}
    modules: dict[str, list[str]] = {}
    options: dict[str, Any] = {}
    components: dict[str, list[str]] | None = None
    attributes: Any = None
    variants: dict[str, VariantTable] = {}
    counted: list[str] | None = None
    costs: dict[str, Any] = {}
    target_defaults: dict[str, TargetDefaults] = {}
    product: list[ProductTable] = []
    products: str | None = None
    worksheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    must_share: list[SharingTable] = []
    never_share: list[SharingTable] = []
    max_parts: list[MaxPartsTable] = []
    carry_over: list[CarryOverTable] = []


def parse_study(content: dict[str, Any]) -> StudyFile:
    version = content.get("format", FORMAT)
    if isinstance(version, int) and version != FORMAT:
        advice = "upgrade omfamily" if version > FORMAT else f"write format = {FORMAT}"
        raise StudyError(f"format {version} is not one that this release reads; {advice}")
    if isinstance(content.get("product"), list):
        check_product_count(len(content["product"]))
    if isinstance(content.get("products"), list | dict):
        raise StudyError("'products' names a sheet; write [[product]] above each product")
    try:
        study = StudyFile.model_validate(content)
    except ValidationError as error:
        raise StudyError(_explain(error.errors()[0], content)) from None
    if study.model is None and study.table is None:
        raise StudyError("the key 'model' is missing")
    for key in content if study.table else ():
        if key not in TABLE_KEYS:
            raise StudyError(f"{key!r} is for a study with a model, but this one has a [table]")
    if study.product and study.products is not None:
        raise StudyError("give either [[product]] tables or a 'products' sheet, not both")
    for key in ("worksheet", "encoding", "decimal"):
        if key in content and not (
            study.products or study.catalogues or study.table or study.market
        ):
            raise StudyError(f"{key!r} applies to a sheet, but 'products' names none")
    return study


def _explain(error: Mapping[str, Any], content: dict[str, Any]) -> str:
    path, found = list(error["loc"]), error["input"]
    if error["type"] == "missing":
        problem = f"the key {path.pop()!r} is missing"
    elif error["type"] == "list_type" and len(path) == 1 and isinstance(found, dict):
        problem = f"write [[{path[0]}]], with double brackets"
    else:
        problem = expectation(error, IN_TOML)
    if len(path) > 1 and isinstance(path[1], int):
        table = content[path[0]][path[1]]
        name = table.get("name") if isinstance(table, dict) else None
        path[:2] = [f"{path[0]} {name!r}" if isinstance(name, str) else f"{path[0]} {path[1] + 1}"]
    place = ", ".join(f"entry {step + 1}" if isinstance(step, int) else step for step in path)
    return f"{place}: {problem}" if place else problem
