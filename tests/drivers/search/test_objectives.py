"""Objectives and ranges, on a can whose best designs are known in closed form."""

import numpy as np
import pytest
from formulas import group_of, least_by_level
from tiles import solve

import omfamily as of

NEEDS = {"small": 1.0, "large": 8.0}
SIZE = of.Variable(lower=0.1, upper=10.0)


def can(radius=1.0, height=1.0, need=1.0):
    skin = 2 * np.pi * radius * (radius + height)
    volume = np.pi * radius**2 * height
    return {"skin": skin, "thrift": 100 - skin, "volume": volume, "fill": volume / need}


def least_skin(volume):
    return 3 * (2 * np.pi * volume**2) ** (1 / 3)


def cans(targets=None, declare=None, limit=True, **model):
    model = {"variables": {"radius": SIZE, "height": SIZE}, "attributes": []} | model
    return of.Family(
        of.ProductModel(
            group_of(can, declare),
            components={"lid": ["radius"], "wall": ["height"]},
            constraints={"fill": of.Constraint(lower=1.0)} if limit else {},
            **model,
        ),
        [
            of.Product(name, parameters={"need": need}, targets=targets(need) if targets else {})
            for name, need in NEEDS.items()
        ],
    )


def test_the_groups_objective_is_measured_against_each_product_alone():
    front = solve(cans(declare=lambda group: group.add_objective("skin")))
    alone, same = front.levels[0], front.levels[-1]
    assert alone.loss < 1e-5
    for name, need in NEEDS.items():
        assert alone.attributes[name]["skin"] == pytest.approx(least_skin(need), rel=1e-5)
    assert same.deviations["small"]["skin"] == pytest.approx(3.0, rel=1e-4)  # the large can
    assert front.confirmed


@pytest.mark.parametrize(
    "family",
    [
        cans(declare=lambda group: group.add_objective("thrift", scaler=-1)),
        cans(lambda need: {"thrift": "maximise"}),
    ],
)
def test_a_maximum_has_a_negative_deviation(family):
    same = solve(family).levels[-1]
    best = 100 - least_skin(1.0)
    assert same.deviations["small"]["thrift"] == pytest.approx(-3 * least_skin(1) / best, rel=1e-4)


def test_the_best_alone_meets_the_products_targets_first():
    family = cans(lambda need: {"skin": "minimize", "volume": need}, limit=False)
    alone = solve(family).levels[0]
    assert alone.loss < 1e-5
    assert alone.attributes["large"]["skin"] == pytest.approx(least_skin(8.0), rel=1e-4)


def test_a_range_is_missed_only_outside_it():
    def targets(need):
        return {"volume": of.Target(at_least=need, at_most=2 * need)}

    front = solve(cans(targets, limit=False))
    volume = (1 / 2 + 1 / 8) / (
        1 / 4 + 1 / 64
    )  # between the small one's top and the large one's foot
    loss = np.sqrt(((volume / 2 - 1) ** 2 + (volume / 8 - 1) ** 2) / 2)
    assert least_by_level(front) == pytest.approx([0, 0, loss], abs=1e-5)


def bowl(x=3.0):
    return {"height": (x - 1) ** 2}


def bowls(target):
    model = of.ProductModel(
        group_of(bowl), components={"part": ["x"]}, variables={"x": of.Variable(lower=-5, upper=5)}
    )
    return of.Family(model, [of.Product("a", targets={"height": target})])


def test_a_best_of_zero_needs_a_scale():
    with pytest.raises(of.StudyError, match="too near zero"):
        solve(bowls("minimize"))
    (point,) = solve(bowls(of.Target(minimize=True, scale=1.0))).levels
    assert point.designs["a"]["x"] == pytest.approx(1.0, abs=1e-3)


def test_a_family_with_no_aim_is_refused():
    with pytest.raises(of.StudyError, match="nothing to optimise"):
        solve(cans())


def valleys(x=1.0):
    return {"depth": 2 + (x - 1) ** 2 * (x - 20) ** 2 / 400 - x / 20}


def test_a_better_valley_that_sharing_finds_corrects_the_best_alone(tmp_path):
    model = of.ProductModel(
        group_of(valleys),
        components={"part": ["x"]},
        variables={"x": of.Variable(lower=0.5, upper=30)},
    )
    aim = {"depth": "minimize"}
    far = of.Product("far", targets=aim, variables={"x": of.Variable(lower=15, start=20)})
    results = of.run(of.Family(model, [of.Product("near", targets=aim), far]), tmp_path, effort=0.1)
    near, far = (product["targets"]["depth"]["value"] for product in results.study["products"])
    assert near == pytest.approx(far, rel=1e-6)
    assert near < 1


def test_a_resumed_run_keeps_the_best_alone(tmp_path):
    family = cans(lambda need: {"skin": "minimize"})
    first = of.run(family, tmp_path, effort=0.1)
    second = of.run(family, tmp_path, effort=0.1, resume=True)
    assert second.study == first.study
    assert least_by_level(second.front) == pytest.approx(
        least_by_level(first.front), rel=1e-3, abs=1e-5
    )
