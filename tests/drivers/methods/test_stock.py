"""Stock sizes, against enumeration."""

from dataclasses import replace
from itertools import product

import numpy as np
import openmdao.api as om
import pytest
from formulas import enumerated_front, group_of, least_by_level, partitions
from tiles import solve

import omfamily as of

pytestmark = pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")
MODULUS = {"steel": 2.0, "alloy": 0.7, "=oak": 0.15}


def leaf(width=1.0, plies=2, material="steel", force=1.0):
    assert isinstance(plies, int)
    stiffness = MODULUS[material] * width * plies**2
    return {
        "stiffness": stiffness,
        "mass": (1 + MODULUS[material]) * width * plies + 1,
        "stress": force / (width * plies),
    }


def leaves(rng, width=None, rules=()):
    width = width or of.Variable(values=np.round(rng.uniform(0.5, 3, 3), 2).tolist())
    model = of.ProductModel(
        group_of(leaf, width="m"),
        components={"strip": ["width"], "stack": ["plies"], "stuff": ["material"]},
        attributes=["stiffness", "mass"],
        variables={
            "width": width,
            "plies": of.Variable(lower=1, upper=3, integer=True),
            "material": of.Variable(values=list(MODULUS)),
        },
        constraints={"stress": of.Constraint(upper=1.0)},
    )
    products = [
        of.Product(
            name,
            parameters={"force": rng.uniform(0.5, 1.5)},
            targets={"stiffness": rng.uniform(1, 12), "mass": of.Target(at_most=rng.uniform(4, 9))},
        )
        for name in "abc"
    ]
    return of.Family(model, products, rules=rules)


def squared_misses(own, design):
    found = leaf(*design, **own.parameters)
    stiffness, mass = own.targets["stiffness"], own.targets["mass"].at_most
    misses = (found["stiffness"] / stiffness - 1) ** 2 + np.maximum(
        found["mass"] / mass - 1, 0
    ) ** 2
    return np.where(found["stress"] <= 1, misses, np.inf)


def by_enumeration(family, allowed=lambda designs: True):
    grid = list(product(family.model.variables["width"].values, (1, 2, 3), MODULUS))
    rows = [[(d, float(squared_misses(own, d))) for d in grid] for own in family.products]
    return np.sqrt(enumerated_front(rows, allowed) / 6)


def assert_true_and_listed(family, front):
    for point in front.levels:
        designs = [tuple(point.designs[own.name].values()) for own in family.products]
        assert point.loss == pytest.approx(
            np.sqrt(sum(map(squared_misses, family.products, designs)) / 6)
        )
        for column, parts in enumerate(point.platform.values()):
            assert len(parts) == len({design[column] for design in designs})
        if listed := family.model.variables["width"].values:
            assert {design[0] for design in designs} <= set(listed)


@pytest.mark.parametrize("method", ["selection", "recombination"])
@pytest.mark.parametrize("seed", range(6))
def test_random_families_have_the_enumerated_front(seed, method):
    family = leaves(np.random.default_rng(seed))
    front = solve(family, method=method, effort=1)
    assert least_by_level(front) == pytest.approx(by_enumeration(family), rel=2e-4)
    assert_true_and_listed(family, front)
    assert {point.gap for point in front.levels} == {0.0 if method == "selection" else None}


def test_a_table_that_recombination_has_searched_is_not_solved_again(monkeypatch):
    monkeypatch.setattr("omfamily.drivers.conclusion.tidy", None)
    assert solve(leaves(np.random.default_rng(0)), method="recombination").confirmed


@pytest.mark.parametrize("method", ["selection", "recombination", "none"])
def test_rules_hold_of_the_sizes_themselves(method):
    rules = [
        of.NeverShare("strip", ["a", "b"]),
        of.MustShare("stuff", ["a", "c"]),
        of.MaxParts(2, "stack"),
    ]
    family = leaves(np.random.default_rng(1), rules=rules)

    def allowed(designs):
        a, b, c = designs
        return a[0] != b[0] and a[2] == c[2] and len({a[1], b[1], c[1]}) <= 2

    front = solve(family, method=method, effort=0.3)
    assert all(
        allowed([tuple(d.values()) for d in point.designs.values()]) for point in front.levels
    )
    assert least_by_level(front) == pytest.approx(by_enumeration(family, allowed), rel=2e-4)


@pytest.mark.parametrize("seed", range(2))
def test_stock_sizes_beside_a_continuous_variable(seed):
    family = leaves(np.random.default_rng(seed), of.Variable(lower=0.5, upper=3))
    widths, best = np.geomspace(0.5, 3, 4000), np.full(7, np.inf)
    for sizes in product(product((1, 2, 3), MODULUS), repeat=3):
        costs = [
            squared_misses(p, (widths, *own)) for p, own in zip(family.products, sizes, strict=True)
        ]
        for parts in partitions(costs):
            shares = 9 - len(parts) - sum(len(set(column)) for column in zip(*sizes, strict=True))
            best[: shares + 1] = np.minimum(
                best[: shares + 1], sum(sum(part).min() for part in parts)
            )
    front = solve(family, effort=0.3)
    assert least_by_level(front) == pytest.approx(np.sqrt(best / 6), rel=0.02, abs=2e-4)
    assert_true_and_listed(family, front)


def test_a_fixed_platform():
    family = leaves(np.random.default_rng(2))
    (point,) = solve(family, platform={"strip": [["a", "b", "c"]]}).levels
    best = by_enumeration(family, lambda designs: len({design[0] for design in designs}) == 1)
    assert point.loss == pytest.approx(best[0])


def test_listed_values_survive_units_the_database_and_resuming(tmp_path):
    family = leaves(
        np.random.default_rng(3), of.Variable(lower=30.1, upper=90, step=20.1, units="inch")
    )
    first = of.run(family, tmp_path)
    designs = [design for point in first.front.levels for design in point.designs.values()]
    assert {design["width"] for design in designs} <= {30.1, 50.2, 70.3}
    assert {type(design["plies"]) for design in designs} == {int}
    assert set(first.product_history("a")["material"]) <= set(MODULUS)
    assert (
        len(om.CaseReader(tmp_path / "cases.sql").list_cases(out_stream=None)) == first.case_count
    )
    again = of.run(family, tmp_path, resume=True)
    assert least_by_level(again.front) == pytest.approx(least_by_level(first.front))


def test_a_catalogue_names_its_parts():
    family = leaves(np.random.default_rng(4))
    parts = {"S1": (1000, "steel"), "A2": (2000, "alloy"), "O3": (3000, "=oak")}
    rows = {name: {"width": width, "material": stuff} for name, (width, stuff) in parts.items()}
    model = replace(
        family.model,
        components={"strip": ["width", "material"], "stack": ["plies"]},
        variables={"plies": family.model.variables["plies"]},
    )
    catalogue = of.Catalogue(rows, units={"width": "mm"})
    for point in solve(of.Family(model, family.products, catalogues={"strip": catalogue})).levels:
        for name, design in point.designs.items():
            assert parts[point.part_names["strip"][name]] == (
                1000 * design["width"],
                design["material"],
            )


@pytest.mark.parametrize(
    ("width", "message"),
    [
        (of.Variable(values=[]), "empty"),
        (of.Variable(values=[1.0], step=1.0), "not both"),
        (of.Variable(lower=1.0, step=1.0), "need a lower and an upper bound"),
        (of.Variable(lower=1.0, upper=2.0, step=1e-9), "more than the limit"),
        (of.Variable(lower=1.2, upper=1.8, integer=True), "none of its sizes"),
        (of.Variable(values=["wide", "narrow"]), "only a discrete input"),
    ],
)
def test_bad_sizes_are_named(width, message):
    with pytest.raises(of.StudyError, match=f"'width'.*{message}"):
        solve(leaves(np.random.default_rng(0), width))


def test_selection_refuses_a_continuous_variable():
    family = leaves(np.random.default_rng(0), of.Variable(lower=0.5, upper=3))
    with pytest.raises(of.StudyError, match="stock sizes for every variable"):
        solve(family, method="selection")
