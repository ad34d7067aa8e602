"""A study as plain JSON data, which is what the database holds."""

from collections.abc import Collection
from typing import Any, Literal, NotRequired, TypedDict

from omfamily.spec.market import MarketInfo

DATABASE_FORMAT = 5
OBJECTIVES = ("minimize", "maximize")
# Changing these changes no result.
LABELS = {"study.name", "study.currency", "study.origin", "study.parameter_units"}


class TargetInfo(TypedDict):
    """Numbers are in the attribute's units.

    value: the target; a range's lower end; or an objective's best alone, which is None until a run
    has found it, as is a scale that follows from it.
    """

    kind: Literal["equals", "at_least", "at_most", "range", "minimize", "maximize"]
    value: Any
    upper: NotRequired[float]  # of a range
    upper_scale: NotRequired[float]
    weight: float
    scale: Any
    condition: NotRequired[str]  # or "worst"; the target's own name is then not the attribute's
    attribute: NotRequired[str]


class EntriesInfo(TypedDict):
    array: str  # a design variable
    at: list[int]  # flat positions in it


class ComponentInfo(TypedDict):
    name: str
    variables: list[str]
    counted: bool
    cost: float | None
    entries: NotRequired[dict[str, EntriesInfo]]  # for those of its variables that have an index
    module: NotRequired[str]  # components of one module can be one part; each has its cost
    catalogue: NotRequired[dict[str, dict[str, Any]]]  # each part's values, by its name
    learning: NotRequired[dict[str, Any]]  # "cost" (an attribute), "rate" and "units"


class ConditionInfo(TypedDict):
    weight: float
    parameters: dict[str, Any]  # those that it sets
    constraints: dict[str, dict[str, Any]]  # all that hold in it


class OfferInfo(TypedDict):
    """How a product may be sold in a market."""

    optional: bool
    launch_cost: float
    price: dict[str, float]  # "lower" and "upper"
    levels: dict[str, Any]  # of the surveyed discrete inputs that are not designed
    unit_cost: NotRequired[float]  # if it is a number


class TotalInfo(TypedDict):
    """A figure of the whole family. A limit of None is no limit."""

    kind: Literal["mean", "sum", "output"]  # the last is an entry of the family model's
    of: str  # the attribute, or that output
    entry: NotRequired[int]
    lower: float | None
    upper: float | None
    units: str | None


class FamilyModelInfo(TypedDict):
    name: str
    inputs: list[str]  # attributes, and perhaps "quantity"
    objective: NotRequired[str]  # the total that replaces the loss
    maximize: NotRequired[bool]  # the loss is then its negative


class ProductInfo(TypedDict):
    """`variables` hold lower, upper and start; `constraints` lower and upper; None is no limit.

    A variable in stock sizes also has `values`, or `step` (1 for a whole number). An array whose
    entries differ in that has `by_entry`: those keys for each entry. A setting has `per_condition`:
    true, or the flat positions of the entries that are settings.
    """

    name: str
    variant: str | None
    system: str  # the name of the product's Group in the family Group
    components: list[str]
    attributes: list[str]
    targets: dict[str, TargetInfo]
    variables: dict[str, dict[str, Any]]
    constraints: dict[str, dict[str, Any]]
    parameters: dict[str, Any]
    options: dict[str, Any]
    quantity: NotRequired[float]
    guesses: NotRequired[dict[str, Any]]
    conditions: NotRequired[dict[str, ConditionInfo]]
    may_adopt: NotRequired[list[dict[str, Any]]]  # carried-over parts that are not among its sizes
    offer: NotRequired[OfferInfo]


class StudyInfo(TypedDict):
    name: str
    model: str
    max_shared: int
    components: list[ComponentInfo]
    variables: dict[str, str | None]  # units by name
    attributes: dict[str, str | None]
    products: list[ProductInfo]
    rules: list[dict[str, Any]]  # "rule" names the class; the other keys are its fields
    unit_cost: NotRequired[str]  # the attribute that is the cost of one unit
    # Present if no target is stated. The loss is then what the units cost above their least alone.
    minimises_cost: NotRequired[bool]
    loss: NotRequired[str]  # "mean" or "worst"; without it, the root mean square
    table: NotRequired[dict[str, Any]]  # for a table of designs: its "rows" and "digest"
    totals: NotRequired[dict[str, TotalInfo]]
    family_model: NotRequired[FamilyModelInfo]
    market: NotRequired[MarketInfo]
    currency: NotRequired[str]
    parameter_units: NotRequired[dict[str, str]]  # of those that have any
    origin: NotRequired[dict[str, str]]  # "study", "model", "sheet_0", …, and each "…_sha256"


# The sign of a deviation that counts.
SIDES = {"equals": 0, "at_least": -1, "at_most": 1, "range": 0, "minimize": 1, "maximize": -1}


def has_family_objective(study: StudyInfo) -> bool:
    """Say whether profit, or the family model's objective, takes the place of the misses."""
    return "market" in study or "objective" in study.get("family_model", {})


def limited_totals(study: StudyInfo) -> list[str]:
    """Name the totals that have a limit. The others are only reported."""
    totals = study.get("totals", {})
    return [name for name, own in totals.items() if (own["lower"], own["upper"]) != (None, None)]


def first_difference(
    old: Any, new: Any, ignored: Collection[str], path: str = "study"
) -> str | None:
    """Return where two descriptions first differ, but for the keys `ignored`; None if nowhere."""
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict):
        keys = [key for key in old | new if key not in ignored and f"{path}.{key}" not in ignored]
        pairs = [(old.get(key), new.get(key), f"{path}.{key}") for key in keys]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(a, b, f"{path}[{k}]") for k, (a, b) in enumerate(zip(old, new, strict=True))]
    else:
        return path
    return next(filter(None, (first_difference(a, b, ignored, at) for a, b, at in pairs)), None)
