import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_totals
from tiles import TARGETS, tiles

from omfamily import FamilyGroup, load_study


def set_up(family):
    problem = om.Problem(FamilyGroup(family=family), reports=False)
    problem.setup()
    return problem


def test_it_holds_a_group_for_each_product():
    model = set_up(load_study("three_scales")).model
    assert {"dial", "spring"} <= {part.name for part in model.analog.system_iter()}
    assert "dial" not in {part.name for part in model.digital_1.system_iter()}


def test_loss_and_index_follow_the_designs():
    problem = set_up(tiles())
    sides, thicknesses = np.array([2.0, 2.0, 3.0]), np.array([1.0, 1.5, 2.0])
    for name, side, thickness in zip("abc", sides, thicknesses, strict=True):
        problem[f"{name}.side"], problem[f"{name}.thickness"] = side, thickness
    problem["alpha"] = 1e-6
    problem.run_model()
    misses = np.array([sides**2 / TARGETS["area"], thicknesses**3 / TARGETS["stiffness"]]) - 1
    assert problem["loss"] == pytest.approx(np.sqrt(np.mean(misses**2)))
    assert problem["ci"] == pytest.approx(1 / 4)


def test_total_derivatives():
    problem = set_up(load_study("three_scales"))
    problem.final_setup()
    rng, variables = np.random.default_rng(0), list(problem.model.get_design_vars())
    for name in variables:
        problem[name] *= rng.uniform(0.95, 1.05)
    problem.run_model()
    checks = problem.check_totals(["loss", "ci"], variables, form="central", out_stream=None)
    assert_check_totals(checks, atol=1e-6, rtol=1e-5)
