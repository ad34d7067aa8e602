"""Check a market as far as that needs no product model, and lay it out as plain data."""

from collections.abc import Collection, Mapping
from math import fsum
from reprlib import repr as brief
from typing import Any

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec import checks
from omfamily.spec.field_types import check_types
from omfamily.spec.market import (
    ALL,
    NONE,
    PRICE,
    Competitor,
    CompetitorInfo,
    Market,
    MarketInfo,
)

MOST_SEGMENTS = 20_000
MOST_ATTRIBUTES = 50
MOST_LEVELS = 100  # of one attribute
MOST_WORTHS = 2_000_000  # they are all stored with the results
MOST_COMPETITORS = 200
LARGEST_UTILITY = 1e6  # far beyond any survey's, and far from overflow
ROUNDING = 1e-9  # as a fraction of an attribute's range

# Part-worths on the logit scale span a few units an attribute. At 15, an attribute's best level
# is chosen three million times as often as its worst.
PLAUSIBLE_RANGE = 15.0
RESCALED_WITHIN = 0.02  # exports are rounded, and some are means over respondents


def describe_market(market: Market) -> MarketInfo:
    """Return the market as plain data, or raise a StudyError that names the first fault's place."""
    _check_types(market)
    checks.positive(market.size, "market, size")
    nesting = checks.number(market.nesting, "market, nesting")
    if not 0 <= nesting < 1:
        raise StudyError(f"market, nesting: must be at least 0 and below 1, not {nesting:g}")
    levels = _levels(market.utilities)
    worths, none = _worths(market.utilities, levels)
    checks.names([rival.name for rival in market.competitors], "market, competitors")
    return {
        "size": float(market.size),
        "nesting": nesting,
        "segments": list(market.utilities),
        "weights": _weights(market.segments, market.utilities),
        "levels": levels,
        "worths": worths,
        "none": none,
        "competitors": [_competitor(rival, levels) for rival in market.competitors],
    }


def market_warnings(info: MarketInfo) -> list[str]:
    """Return what looks wrong with utilities that can nevertheless be used."""
    return [warning for warning in (_rescaled(info), _liking_for_price(info)) if warning]


def _check_types(market: Market) -> None:
    # The sizes come first, so that a huge survey is refused before it is walked.
    for name, most in ("utilities", MOST_SEGMENTS), ("competitors", MOST_COMPETITORS):
        if isinstance(stated := getattr(market, name, None), Collection):
            _at_most(len(stated), most, "segments" if name == "utilities" else name, "market")
    try:
        check_types(market, Market, "")
    except StudyError as error:
        raise StudyError(f"market{', ' * isinstance(market, Market)}{error}") from None


def _at_most(count: int, most: int, what: str, place: str) -> None:
    if count > most:
        raise StudyError(f"{place}: there are {count:,} {what}, and at most {most:,} are allowed")


def _place(segment: str, attribute: str | None = None) -> str:
    of_segment = "" if segment == ALL else f", segment {segment!r}"
    return f"market, utilities{of_segment}" + ("" if attribute is None else f", {attribute!r}")


def _shown(level: Any) -> str:
    return f"{level:.12g}" if isinstance(level, float) else brief(level)


def _levels(utilities: Mapping[str, Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Return the first segment's levels, to which the others are held."""
    if not utilities:
        raise StudyError("market, utilities: there are none")
    segment, survey = next(iter(utilities.items()))
    attributes = [name for name in survey if name != NONE]
    _at_most(len(attributes), MOST_ATTRIBUTES, "attributes", _place(segment))
    if PRICE not in survey:
        listed = ", ".join(map(repr, attributes)) or "none"
        raise StudyError(
            f"{_place(segment)}: one attribute must be named {PRICE!r}; the attributes are {listed}"
        )
    levels = {name: _own_levels(survey[name], _place(segment, name)) for name in attributes}
    if isinstance(lowest := levels[PRICE][0], str) or lowest < 0:
        raise StudyError(
            f"{_place(segment, PRICE)}: the levels must be prices, as numbers from zero up, "
            f"not {_shown(lowest)}"
        )
    count = len(utilities) * sum(map(len, levels.values()))
    _at_most(count, MOST_WORTHS, "part-worths", "market, utilities")
    return levels


def _expect_worths(worths: Any, place: str) -> None:
    if not isinstance(worths, Mapping):
        raise StudyError(f"{place}: expected a utility for each level, not {brief(worths)}")


def _own_levels(worths: Any, place: str) -> list[Any]:
    _expect_worths(worths, place)
    if len(worths) < 2:
        raise StudyError(f"{place}: an attribute needs at least two levels, not {len(worths)}")
    _at_most(len(worths), MOST_LEVELS, "levels", place)
    texts = [str(level) for level in worths if isinstance(level, str)]
    if len(texts) == len(worths):
        return texts
    if texts:
        raise StudyError(
            f"{place}: the level {texts[0]!r} is text and others are not; "
            "write all as numbers, or all as text"
        )
    levels = sorted(checks.number(level, f"{place}, a level") for level in worths)
    gaps = np.diff(levels)
    if gaps.min() <= ROUNDING * (levels[-1] - levels[0]):
        low, high = levels[(at := int(gaps.argmin())) : at + 2]
        raise StudyError(f"{place}: the levels {low!r} and {high!r} are too close to tell apart")
    return levels


def _worths(
    utilities: Mapping[str, Mapping[str, Any]], levels: Mapping[str, list[Any]]
) -> tuple[dict[str, list[list[float]]], list[float]]:
    first, model = next(iter(utilities.items()))
    known = {name: set(own) for name, own in levels.items()}
    worths: dict[str, list[list[float]]] = {name: [] for name in levels}
    none = []
    for segment, survey in utilities.items():
        _expect_alike(survey.keys(), model.keys(), segment, first)
        none.append(_utility(survey.get(NONE, 0.0), segment, NONE))
        for name, own in levels.items():
            _expect_worths(stated := survey[name], _place(segment, name))
            _expect_alike(stated.keys(), known[name], segment, first, name)
            worths[name].append([_utility(stated[level], segment, name, level) for level in own])
    return worths, none


def _expect_alike(
    own: Collection[Any], firsts: Collection[Any], segment: str, first: str, of: str | None = None
) -> None:
    """Hold a segment's attributes, or the levels `of` one, to those of the first segment."""
    if own == firsts:
        return
    for has, lacks, present, absent in (first, segment, firsts, own), (segment, first, own, firsts):
        if missing := sorted(_shown(item) for item in present if item not in absent):
            what = missing[0] if of is None else f"the level {missing[0]}"
            raise StudyError(f"{_place(lacks, of)}: {what} is missing, which segment {has!r} has")


def _utility(value: Any, segment: str, attribute: str, level: Any = None) -> float:
    if type(value) is float and abs(value) <= LARGEST_UTILITY:
        return value  # a large survey has too many to word a place for each
    place = _place(segment, attribute) + ("" if level is None else f", level {_shown(level)}")
    if abs(utility := checks.number(value, place)) > LARGEST_UTILITY:
        raise StudyError(f"{place}: {utility:g} is too large for a utility, which is a few units")
    return utility


def _weights(stated: Mapping[str, float], segments: Collection[str]) -> list[float]:
    if not stated:
        return [1 / len(segments)] * len(segments)
    place = "market, segments"
    for name in stated:
        checks.expect_known("segment", name, segments, place)
    weights = []
    for name in segments:
        if name not in stated:
            raise StudyError(f"{place}: {name!r} has no weight; give 0 to leave it out")
        weights.append(checks.number(stated[name], f"{place}, {name!r}"))
        if weights[-1] < 0:
            raise StudyError(f"{place}, {name!r}: must not be negative, but is {weights[-1]:g}")
    if not (largest := max(weights)):
        raise StudyError(f"{place}: at least one weight must be above zero")
    total = fsum(weight / largest for weight in weights)
    return [weight / largest / total for weight in weights]


def _competitor(rival: Competitor, levels: Mapping[str, list[Any]]) -> CompetitorInfo:
    place = f"market, competitor {rival.name!r}"
    if not rival.name.strip():
        raise StudyError("market, competitors: a name is empty")
    for name in rival.attributes:
        checks.expect_known("surveyed attribute", name, levels, place)
    attributes: dict[str, Any] = {}
    for name, own in levels.items():
        if name not in rival.attributes:
            raise StudyError(f"{place}: {name!r} is missing; give every surveyed attribute")
        attributes[name] = _within(rival.attributes[name], own, f"{place}, {name}")
    return {"name": rival.name, "attributes": attributes}


def _within(value: Any, levels: list[Any], place: str) -> float | str:
    if isinstance(levels[0], str):
        checks.expect_known("level", value := checks.as_named(value, levels), levels, place)
        return str(value)
    number, slack = checks.number(value, place), ROUNDING * (levels[-1] - levels[0])
    if not levels[0] - slack <= number <= levels[-1] + slack:
        raise StudyError(
            f"{place}: {_shown(number)} is outside the surveyed levels, "
            f"{_shown(levels[0])} to {_shown(levels[-1])}"
        )
    return number


def _rescaled(info: MarketInfo) -> str | None:
    """Reports rescale each segment's utilities so that their ranges have a round sum."""
    count = len(info["levels"])
    sums = np.sum([np.ptp(worths, axis=1) for worths in info["worths"].values()], axis=0)
    usual = float(np.median(sums))

    def sum_to(total: float) -> bool:
        return bool(np.quantile(np.abs(sums / total - 1), 0.9) <= RESCALED_WITHIN)

    if sum_to(100 * count):
        from_zero = not any(np.min(worths, axis=1).any() for worths in info["worths"].values())
        kind = "points" if from_zero else "zero-centred differences"
        sign = f"their ranges average 100 an attribute, as those of {kind} do"
    elif sum_to(100):
        sign = "their ranges sum to 100, as importances do"
    elif sum_to(1) and len(sums) > 2 and count > 1:  # one or two segments may do so by chance
        sign = "their ranges sum to 1 in each segment, as importances do"
    elif usual > PLAUSIBLE_RANGE * count:
        sign = (
            f"their ranges average {usual / count:.3g} an attribute, where a logit model's are "
            "a few units, so they may be zero-centred differences or points"
        )
    else:
        return None
    return (
        f"The market's utilities look rescaled: {sign}. Shares and profits from rescaled "
        "utilities mean nothing. Export the raw utilities, on the logit scale."
    )


def _liking_for_price(info: MarketInfo) -> str | None:
    worths, weights = np.array(info["worths"][PRICE]), np.array(info["weights"])
    rising = np.flatnonzero((worths[:, -1] > worths[:, 0]) & (weights > 0))
    if not len(rising):
        return None
    named = ", ".join(repr(info["segments"][at]) for at in rising[:3])
    more = f" and {len(rising) - 3:,} more" * (len(rising) > 3)
    where = (
        f" in segment{'s' * (len(rising) > 1)} {named}{more} "
        f"({100 * weights[rising].sum():.3g}% of the buyers)"
    ) * (len(weights) > 1)
    lowest, *_, highest = info["levels"][PRICE]
    return (
        f"The utility rises with price{where}: it is higher at {highest:g} than at {lowest:g}. "
        "That pushes prices to the top of the surveyed range. Check the signs and the order "
        "of the price levels."
    )
