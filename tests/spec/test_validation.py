"""Faults in a family that are found before any Group is built."""

from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from types import MappingProxyType

import numpy as np
import pytest

from omfamily import (
    CarryOver,
    Constraint,
    Family,
    MaxParts,
    MustShare,
    NeverShare,
    Product,
    ProductModel,
    StudyError,
    Target,
    Variable,
    Variant,
)
from omfamily.spec.checks import units_form
from omfamily.spec.validation import MAX_PRODUCTS, validate


def never_built():
    raise AssertionError("validation must not build the Group")


MODEL = ProductModel(
    never_built, components={"lid": ["width", "depth"], "wall": ["height"]}, attributes=["volume"]
)
PRODUCTS = [Product(name, targets={"volume": 1.0}) for name in "abcde"]
FAMILY = Family(MODEL, PRODUCTS)
OLD_WALL = {"height": 1.0}


def with_model(**fields):
    return replace(FAMILY, model=replace(MODEL, **fields))


def with_product(**fields):
    return replace(FAMILY, products=[replace(PRODUCTS[0], **fields), *PRODUCTS[1:]])


def with_target(target):
    return with_product(targets={"volume": target})


def with_width(**fields):
    return with_model(variables={"width": Variable(**fields)})


def with_rules(*rules):
    return replace(FAMILY, rules=rules)


FAULTS = {
    "not an instance of object": with_model(group=object()),
    "component 'lid': expected a list of names, not 'width'": with_model(
        components={"lid": "width"}
    ),
    "component 'lid': it has no variables": with_model(components={"lid": []}),
    "variable 'w' is also in component 'a'": with_model(components={"a": ["w"], "b": ["w"]}),
    "name at least one component": with_model(components={}),
    "attributes: 'volume' is listed twice": with_model(attributes=["volume", "volume"]),
    "counted: unknown component 'walls'; did you mean 'wall'?": with_model(counted=["walls"]),
    "variant 'open', without: unknown component 'lids'": with_model(
        variants={"open": Variant(without=["lids"])}
    ),
    "product 'a': no variant is given": with_model(variants={"x": Variant(), "y": Variant()}),
    "variable 'width': lower 2 is above upper 1": with_width(lower=2, upper=1),
    "variable 'width': lower 5 is above upper 4": with_width(lower=[1, 5], upper=4),
    "variable 'width': start 3 is above upper 1": with_width(start=3, upper=1),
    "lower has 2, upper has 3": with_width(lower=[1, 1], upper=[2, 2, 2]),
    "variable 'width', upper: inf is not a finite number": with_width(upper=np.inf),
    "variable 'width', lower: expected a number": with_width(lower="1"),
    "are not units as OpenMDAO writes them": with_width(units="m^2"),
    "expected an omfamily.Variable, not (0, 1)": with_model(variables={"width": (0, 1)}),
    "product 'b': expected an omfamily.Product": replace(FAMILY, products=[Path("b")]),
    "products: expected a list of Products": replace(FAMILY, products=set()),
    "product 1, name: expected text, not 7": with_product(name=7),
    "product 'a', target 'volume', units: expected text": with_target(Target(1, units=1)),
    "product 'a', target 'volume', minimize: expected true or false": with_target(
        Target(minimize="no")
    ),
    "model, attribute 'size': expected text, not 3": with_model(attributes={"size": 3}),
    "model, options: expected a mapping by name": with_model(options=["fast"]),
    "learning, 'lid': expected an omfamily.Learning": replace(FAMILY, learning={"lid": 0.9}),
    "rule 1: expected MustShare or": with_rules("lid"),
    "rule 1, products: expected a list of names, not 'ab'": with_rules(MustShare("lid", "ab")),
    "give either equals, or lower and upper": with_model(
        constraints={"mass": Constraint(equals=1, upper=2)}
    ),
    "parameter 'width': it is a design variable": with_product(parameters={"width": 1}),
    "parameter 'load': nan is not a finite number": with_product(parameters={"load": np.nan}),
    "a product's name is empty": with_product(name=" "),
    "duplicate name 'b': products 1 and 2": with_product(name="b"),
    "product 'a': unknown variant 'x'": with_product(variant="x"),
    "product 'a': unknown attribute 'volum'; did you mean 'volume'?": with_product(
        targets={"volum": 1}
    ),
    "product 'a', target 'volume': nan is not a finite number": with_target(np.nan),
    "expected a number, not True": with_target(True),
    "a target of 0 needs a scale": with_target(0),
    "not equals and at_most": with_target(Target(1, at_most=2)),
    "not minimize and maximize": with_target(Target(minimize=True, maximize=True)),
    "at_least 2 is above at_most 1": with_target(Target(at_least=2, at_most=1)),
    "not 'minimum'; or write \"minimize\"": with_target("minimum"),
    "weight: must be above zero": with_target(Target(1, weight=0)),
    "scale: must be above zero": with_target(Target(1, scale=-1)),
    "the family has no products": replace(FAMILY, products=[]),
    f"limit of {MAX_PRODUCTS}": replace(FAMILY, products=PRODUCTS[:1] * (MAX_PRODUCTS + 1)),
    "costs: none is given for 'wall'": replace(FAMILY, costs={"lid": 1}),
    "costs, 'wall': must not be negative": replace(FAMILY, costs={"lid": 1, "wall": -1}),
    "costs: all are zero": replace(FAMILY, costs={"lid": 0, "wall": 0}),
    "must_share for 'lid': unknown product 'z'": with_rules(MustShare("lid", ["a", "z"])),
    "never_share for 'lid': name at least two": with_rules(NeverShare("lid", ["a"])),
    "count must be a whole number from 1, not 0": with_rules(MaxParts(0)),
    "no value is given for 'depth'": with_rules(CarryOver("lid", ["a"], {"width": 1})),
    "the component is not counted": replace(
        with_rules(MustShare("lid", ["a", "b"])), counted=["wall"]
    ),
    "'a' and 'c' must share one part, but never_share for 'lid' forbids it": with_rules(
        MustShare("lid", ["a", "b"]), MustShare("lid", ["b", "c"]), NeverShare("lid", ["a", "c"])
    ),
    "gives 'a' two different parts": with_rules(
        CarryOver("wall", ["a"], OLD_WALL), CarryOver("wall", ["a"], {"height": 2.0})
    ),
    "but carry_over for 'wall' gives them two": with_rules(
        CarryOver("wall", ["a"], OLD_WALL),
        CarryOver("wall", ["b"], {"height": 2.0}),
        MustShare("wall", ["a", "b"]),
    ),
    "max_parts for 'lid' allows 2, but the never_share and carry_over rules need 3": with_rules(
        NeverShare("lid", ["a", "b", "c"]), MaxParts(2, "lid")
    ),
    "max_parts allows 1, but one part for each component": with_rules(MaxParts(1)),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_place(message):
    with pytest.raises(StudyError) as caught:
        validate(FAULTS[message])
    assert message in str(caught.value)


def is_valid(family):
    try:
        validate(family)
    except StudyError:
        return False
    return True


@pytest.mark.parametrize(
    "family",
    [
        replace(FAMILY, products=PRODUCTS[:1]),
        with_product(targets={}),
        with_model(components=MappingProxyType({"lid": np.array(["width"]), "wall": ("height",)})),
        with_model(attributes={"volume": "tank.volume"}.keys()),
        replace(FAMILY, products=np.array(PRODUCTS), rules=(MaxParts(np.int64(9)),)),
        with_product(name=np.str_("z"), parameters={"grades": ["tin", "oak"], "lined": np.True_}),
        with_target(Target(0, scale=1)),
        with_target(np.float32(-2)),
        with_width(lower=1, upper=1, start=1),
        with_width(lower=np.zeros((2, 2)), upper=1),
        replace(FAMILY, costs={"lid": 0, "wall": 5}),
        with_rules(CarryOver("wall", ["a"], OLD_WALL), CarryOver("wall", ["a", "b"], OLD_WALL)),
    ],
)
def test_edge_cases_that_make_sense_are_accepted(family):
    assert is_valid(family)


def test_rules_are_refused_exactly_when_no_platform_obeys_them():
    rng = np.random.default_rng(0)
    names = [member.name for member in PRODUCTS]
    pairs = list(combinations(names, 2))
    verdicts = []
    for _ in range(150):
        kinds = rng.choice(["must", "never", "free"], len(pairs), p=[0.1, 0.45, 0.45])
        must, never = (
            [pair for pair, kind in zip(pairs, kinds, strict=True) if kind == wanted]
            for wanted in ("must", "never")
        )
        count = int(rng.integers(1, 4))
        platforms = (
            dict(zip(names, parts, strict=True)) for parts in product(range(count), repeat=5)
        )
        possible = any(
            all(part[a] == part[b] for a, b in must) and all(part[a] != part[b] for a, b in never)
            for part in platforms
        )
        rules = [MustShare("lid", pair) for pair in must]
        rules += [NeverShare("lid", pair) for pair in never]
        assert is_valid(with_rules(*rules, MaxParts(count, "lid"))) == possible
        verdicts.append(possible)
    assert 30 < sum(verdicts) < 120


@pytest.mark.parametrize("units", ["m", "kg*m/s**2", "W/(m**2*K)", "1/s", "m**-1", "(m/s)**2"])
def test_units_as_openmdao_writes_them_pass(units):
    assert units_form(units)


@pytest.mark.parametrize("units", ["", "m.real", "abs(m)", "m**2**3", "(((m)**2*m)**2*m)**2"])
def test_other_expressions_never_reach_openmdao(units):
    assert not units_form(units)
