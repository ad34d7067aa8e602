"""What is refused of a market, and what is only warned of."""

import json
import re

import numpy as np
import pytest

from omfamily.errors import StudyError
from omfamily.spec.market import Competitor, Market
from omfamily.spec.market_checks import describe_market, market_warnings

SURVEY = {"price": {30: -1, 10: 1.0, 20: 0.2}, "finish": {"steel": 0.5, "glass": -0.5}, "none": 0.3}
RIVAL = {"price": 25, "finish": "glass"}


def market(size=100, utilities=None, **rest):
    return Market(size, {"a": SURVEY, "b": SURVEY} if utilities is None else utilities, **rest)


def second(**changes):
    survey = {name: own for name, own in (SURVEY | changes).items() if own is not None}
    return market(utilities={"a": SURVEY, "b": survey})


def alone(**survey):
    return market(utilities={"all": survey})


def rival(**attributes):
    return market(competitors=[Competitor("r", attributes)])


def test_a_market_becomes_plain_data_with_sorted_levels():
    other = {"none": np.float32(1), "finish": {"glass": 2, "steel": 3}, "price": SURVEY["price"]}
    stated = market(
        np.int64(100),
        {"a": SURVEY, "b": other},
        segments={"b": 3, "a": 1},
        competitors=[Competitor("r", RIVAL)],
    )
    assert json.loads(json.dumps(describe_market(stated))) == {
        "size": 100,
        "nesting": 0,
        "segments": ["a", "b"],
        "weights": pytest.approx([0.25, 0.75]),
        "levels": {"price": [10, 20, 30], "finish": ["steel", "glass"]},
        "worths": {"price": [[1, 0.2, -1]] * 2, "finish": [[0.5, -0.5], [3, 2]]},
        "none": [0.3, 1],
        "competitors": [{"name": "r", "attributes": RIVAL}],
    }


def test_weights_are_equal_and_none_is_zero_by_default():
    utilities = {str(k): {"price": SURVEY["price"]} for k in range(5000)}
    info = describe_market(market(utilities=utilities))
    assert (info["weights"], info["none"]) == ([1 / 5000] * 5000, [0] * 5000)


FAULTS = {
    "market: expected an omfamily.Market": {"size": 1},
    "market, size: must be above zero": market(0),
    "market, size: expected a number": market("many"),
    "market, size: inf is not": market(np.inf),
    "nesting: must be at least 0 and below 1, not 1": market(nesting=1),
    "nesting: must be at least 0 and below 1, not -0.1": market(nesting=-0.1),
    "market, utilities: expected a mapping": market(utilities="survey.csv"),
    "utilities: there are none": market(utilities={}),
    "must be named 'price'; the attributes are 'Price'": alone(Price=SURVEY["price"]),
    "'price': an attribute needs at least two levels": alone(price={1: 0}),
    "'price': expected a utility for each level": alone(price=-0.1),
    "the level '20' is text and others are not": alone(price={10: 1, "20": 0}),
    "must be prices, as numbers from zero up, not 'low'": alone(price={"low": 1, "high": 0}),
    "must be prices, as numbers from zero up, not -5": alone(price={-5: 1, 5: 0}),
    "a level: nan is not": alone(price={1: 0, np.nan: 1}),
    "too close to tell apart": alone(price={0.3: 0, 0.1 + 0.2: 1, 1: 2}),
    "segment 'b': 'finish' is missing, which segment 'a' has": second(finish=None),
    "segment 'b': 'none' is missing": second(none=None),
    "segment 'a': 'litres' is missing, which segment 'b' has": second(litres={1: 0, 2: 1}),
    "segment 'b', 'price': the level 20 is missing": second(price={10: 1, 30: 0}),
    "'a', 'price': the level 40 is missing": second(price=SURVEY["price"] | {40: 0}),
    "'b', 'price', level 20: nan is not": second(price=SURVEY["price"] | {20: np.nan}),
    "level 20: 1e+300 is too large": second(price=SURVEY["price"] | {20: 1e300}),
    "'b', 'none': expected a number": second(none={"": 1}),
    "unknown segment 'c'": market(segments={"a": 1, "b": 1, "c": 1}),
    "segments: 'b' has no weight": market(segments={"a": 1}),
    "segments, 'b': must not be negative": market(segments={"a": 2, "b": -1}),
    "at least one weight must be above zero": market(segments={"a": 0, "b": 0}),
    "'r', price: 31 is outside the surveyed levels, 10 to 30": rival(price=31, finish="glass"),
    "'r', price: expected a number": rival(price="25", finish="glass"),
    "'r', finish: unknown level 'glas'; did you mean 'glass'?": rival(price=25, finish="glas"),
    "competitor 'r': 'finish' is missing": rival(price=25),
    "competitor 'r': unknown surveyed attribute 'watts'": rival(**RIVAL, watts=1),
    "competitors: 'r' is listed twice": market(competitors=[Competitor("r", RIVAL)] * 2),
    "a name is empty": market(competitors=[Competitor("", RIVAL)]),
    "expected an omfamily.Competitor": market(competitors=[RIVAL]),
    "201 competitors, and at most 200": market(competitors=[Competitor("r", RIVAL)] * 201),
    "20,001 segments": market(utilities=dict.fromkeys(map(str, range(20_001)), SURVEY)),
    "51 attributes": alone(**dict.fromkeys(map(str, range(51)), SURVEY["price"])),
    "101 levels": alone(price=dict.fromkeys(range(101), 0)),
    "2,040,000 part-worths": market(
        utilities=dict.fromkeys(
            map(str, range(20_000)), SURVEY | {"price": dict.fromkeys(range(100), 0)}
        )
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(StudyError, match=re.escape(message)):
        describe_market(FAULTS[message])


@pytest.mark.parametrize(
    ("price", "litres", "sign"),
    [
        ((1, -1), (-0.4, 0.4), None),
        ((6, -6), (-4, 4), None),
        ((60, -60), (-40, 40), "as those of zero-centred differences do"),
        ((120, 0), (0, 80), "as those of points do"),
        ((35, -35), (-15, 15), "sum to 100, as importances do"),
        ((0.35, -0.35), (-0.15, 0.15), "sum to 1 in each segment"),
        ((50, -50), (-20, 20), "average 70 an attribute"),
        ((-1, 1), (-0.4, 0.4), "rises with price in segments 'a', 'b', 'c' and 1 more (100%"),
    ],
)
def test_utilities_that_look_wrong_are_warned_of(price, litres, sign):
    survey = {"price": {10: price[0], 30: price[1]}, "litres": {1: litres[0], 2: litres[1]}}
    warnings = market_warnings(describe_market(market(utilities=dict.fromkeys("abcd", survey))))
    assert [sign in warning for warning in warnings] == ([True] if sign else [])
