"""Total cost, on bars whose cheapest family can be found by trying every platform."""

from dataclasses import replace

import numpy as np
import pytest
from formulas import group_of, partitions
from tiles import solve

import omfamily as of

LOADS = {"a": 1.0, "b": 1.3, "c": 2.0, "d": 5.0}
MADE = {"a": 100, "b": 400, "c": 30, "d": 10}
TOOLING = 150.0


def bar(section=6.0, finish=2.0, load=1.0):
    steel = 3 * section
    return {"steel": steel, "cost": 2 + steel + finish, "stress": load / section}


def bars(**fields):
    model = of.ProductModel(
        group_of(bar, lambda group: group.add_objective("stress")),
        components={"bar": ["section"]},
        variables={
            "section": of.Variable(lower=0.5, upper=9),
            "finish": of.Variable(lower=1, upper=3),
        },
        constraints={"stress": of.Constraint(upper=1.0)},
    )
    products = [of.Product(n, parameters={"load": f}, quantity=MADE[n]) for n, f in LOADS.items()]
    return of.Family(model, products, unit_cost="cost", costs={"bar": TOOLING}, **fields)


def total(parts, rate=1.0):
    found = 0.0
    for part in parts:
        units = sum(MADE[name] for name in part)
        steel = 3 * max(LOADS[name] for name in part) * (units / 100) ** np.log2(rate)
        found += TOOLING + units * (3 + steel)
    return found


@pytest.mark.parametrize("options", [{}, {"metric": "pair-sum"}, {"method": "exhaustive"}], ids=str)
@pytest.mark.parametrize("rate", [1.0, 0.7])
def test_the_front_holds_the_cheapest_family(rate, options):
    learning = {"bar": of.Learning("steel", rate, units=100)} if rate < 1 else {}
    front = solve(bars(learning=learning), **options)
    least = min(total(parts, rate) for parts in partitions(list(LOADS)))
    assert front.cheapest().total_cost == pytest.approx(least, rel=1e-5)
    for point in front.levels:
        assert point.total_cost == pytest.approx(total(point.platform["bar"], rate), rel=1e-5)
        assert point.tooling_cost == TOOLING * len(point.platform["bar"])


def test_with_targets_the_units_cost_least_among_designs_of_one_loss():
    family = bars()
    products = [replace(p, targets={"stress": 0.8}) for p in family.products]
    point = solve(replace(family, products=products)).levels[0]
    assert point.loss < 1e-5
    assert [design["finish"] for design in point.designs.values()] == pytest.approx([1.0] * 4)


def test_in_stock_sizes_too_the_cheaper_of_two_equal_designs_is_taken():
    family = bars()
    sizes = {"section": of.Variable(values=[9.0]), "finish": of.Variable(values=[1.0, 2.0, 3.0])}
    products = [replace(p, targets={"stress": of.Target(at_most=0.8)}) for p in family.products]
    (point,) = solve(
        replace(family, model=replace(family.model, variables=sizes), products=products)
    ).levels
    assert {design["finish"] for design in point.designs.values()} == {1.0}


def test_the_database_gives_the_same_costs(tmp_path):
    family = bars(learning={"bar": of.Learning("steel", 0.8, units=100)})
    cheapest = of.run(family, tmp_path, effort=0.1).front.cheapest()
    assert cheapest.total_cost == pytest.approx(total(cheapest.platform["bar"], 0.8), rel=1e-5)
    assert "total_cost" in (tmp_path / "front.csv").read_text("utf-8")


def test_a_method_that_cannot_weigh_learning_says_so():
    with pytest.raises(of.StudyError, match="economies of scale"):
        solve(bars(learning={"bar": of.Learning("steel", 0.8)}), method="two-stage")
