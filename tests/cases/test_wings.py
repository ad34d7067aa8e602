"""A front for a model that was written elsewhere, checked in a plain OpenMDAO Problem."""

import numpy as np
import openmdao.api as om
import pytest

import omfamily as of

pytest.importorskip("openaerostruct")
pytestmark = [
    pytest.mark.filterwarnings("error::omfamily.FamilyWarning"),
    pytest.mark.filterwarnings("ignore:The following groups have a nonlinear solver"),
]


def test_three_wings_trade_sharing_against_fuel_and_mass(tmp_path):
    from omfamily.cases.wings import FAMILY, Wing

    front = of.run(FAMILY, tmp_path, method="none", max_evaluations=170).front
    first, last = front.levels[0], front.levels[-1]
    assert first.loss < 1e-4
    assert last.shared == 4
    assert 0.005 < last.loss < 0.2
    assert len({tuple(design["wing.thickness_cp"]) for design in last.designs.values()}) == 1

    problem = om.Problem(Wing(), reports=False)
    problem.setup()
    problem.set_solver_print(-1)
    for point in front.levels:
        for product in FAMILY.products:
            for name, value in {**point.designs[product.name], **product.parameters}.items():
                problem.set_val(name, value, units="mm" if "thickness" in name else None)
            problem.run_model()
            fuel = point.attributes[product.name]["fuel"]
            assert problem["point.fuelburn"].item() == pytest.approx(fuel, rel=1e-6)
            assert abs(problem["point.L_equals_W"].item()) < 1e-6
            assert np.max(problem["point.wing_perf.failure"]) < 1e-6
