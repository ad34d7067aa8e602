"""A study as plain JSON data, which is what the database holds."""

from typing import Any, Literal, TypedDict

DATABASE_FORMAT = 1


class TargetInfo(TypedDict):
    """Numbers are in the attribute's units."""

    kind: Literal["equals", "at_least", "at_most"]
    value: float
    weight: float
    scale: float


class ComponentInfo(TypedDict):
    name: str
    variables: list[str]
    counted: bool
    cost: float | None


class ProductInfo(TypedDict):
    """`variables` hold lower, upper and start; `constraints` lower and upper; None is no limit."""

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


class StudyInfo(TypedDict):
    name: str
    model: str
    max_shared: int
    components: list[ComponentInfo]
    variables: dict[str, str | None]  # units by name
    attributes: dict[str, str | None]
    products: list[ProductInfo]
    rules: list[dict[str, Any]]  # "rule" names the class; the other keys are its fields


SIDES = {"equals": 0, "at_least": -1, "at_most": 1}  # the sign of a deviation that counts
