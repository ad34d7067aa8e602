"""What a user states of a market: a survey's part-worths, its segments and the competitors."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypedDict

PRICE = "price"  # the attribute that every survey has
NONE = "none"  # stands beside the attributes, for the utility of buying nothing
ALL = "all"  # the one segment of a survey that has none


@dataclass(frozen=True)
class Competitor:
    """A rival's product, which does not change: a value for each surveyed attribute and "price"."""

    name: str
    attributes: Mapping[str, float | str]


@dataclass(frozen=True)
class Market:
    """The buyers, who each choose one of our products, a competitor's, or nothing.

    size: the number of buyers.
    utilities: by segment, then attribute, then level, the part-worths on the logit scale. Levels
        are numbers, which a natural cubic spline joins, or text. "price" is an attribute. "none"
        is one number, the utility of buying nothing, 0 by default. A survey without segments has
        one, named "all".
    segments: each segment's weight; equal by default.
    nesting: how much more our products compete with each other than with the rest, from 0 (plain
        logit) to below 1.
    """

    size: float
    utilities: Mapping[str, Mapping[str, Any]]
    _: KW_ONLY
    segments: Mapping[str, float] = field(default_factory=dict)
    nesting: float = 0.0
    competitors: Sequence[Competitor] = ()


class CompetitorInfo(TypedDict):
    name: str
    attributes: dict[str, Any]  # numbers, or text levels


class MarketInfo(TypedDict):
    """A checked market as plain JSON data. `weights` and `none` are in the order of `segments`."""

    size: float
    nesting: float
    segments: list[str]
    weights: list[float]  # they sum to 1
    levels: dict[str, list[Any]]  # by attribute, with "price": rising numbers, or texts
    worths: dict[str, list[list[float]]]  # by attribute: segments × levels
    none: list[float]
    competitors: list[CompetitorInfo]


def has_text_levels(market: MarketInfo, attribute: str) -> bool:
    return isinstance(market["levels"][attribute][0], str)
