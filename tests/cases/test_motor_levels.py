"""How much the ten motors can share at all; docs/motor-model.md has the argument."""

import json
from dataclasses import replace

import motor_oracle
import numpy as np
import pytest
from places import ROOT
from product_checks import evaluate, outputs_of, random_designs
from tiles import solve

from omfamily import load_study
from omfamily.cases.motor import MODEL

FAMILY = load_study("ten_motors")


def test_a_feasible_family_exists_at_level_58():
    rows = json.loads((ROOT / "tests/samples/motors_level_58.json").read_text())["designs"]
    designs = dict(zip(MODEL.variables, np.transpose(rows), strict=True))
    assert sum(10 - len(set(designs[name])) for name in MODEL.components) == 58
    assert all(
        variable.lower <= designs[name].min() and designs[name].max() <= variable.upper
        for name, variable in MODEL.variables.items()
    )
    for product, row in zip(FAMILY.products, rows, strict=True):
        motor = motor_oracle.benchmark_motor(*row)
        assert motor["torque"] == pytest.approx(product.constraints["torque"].equals, abs=1e-8)
        assert motor["power"] == pytest.approx(300, abs=1e-6)
        assert motor["field_intensity"] <= 5000 and motor["mass"] <= 2
        assert motor["efficiency"] >= 0.15 and motor["armature_diameter"] >= 0


def test_one_set_of_parts_serves_at_most_two_motors():
    """Power is a parabola in the current, so two currents at most give 300 W."""
    designs, currents = random_designs(MODEL.variables, 50, seed=1), np.linspace(0.1, 6, 6)
    power = [
        outputs_of(
            evaluate(MODEL, designs | {"current": np.full_like(designs["current"], current)})
        )["power"]
        for current in currents
    ]
    (_, slope, _), misfit, *_ = np.polyfit(currents, power, 2, full=True)
    assert slope == pytest.approx(113) and misfit.max() < 1e-12
    assert len({product.constraints["torque"].equals for product in FAMILY.products}) == 10


@pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")
def test_the_search_climbs_past_the_platforms_that_vary_one_component():
    """Four torques from one component take three spare parts, and from two only two."""
    family = replace(FAMILY, products=[FAMILY.products[i] for i in (0, 1, 4, 9)])
    front = solve(family, levels=[19], method="none", effort=0.3)
    assert [point.shared for point in front.levels] == [19]
    assert motor_oracle.faults(family, front) == []
