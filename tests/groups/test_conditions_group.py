"""A product with conditions in the family's Group, as a script or the N2 diagram meets it."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_totals
from pumps import INPUTS, Hydraulics, in_each_condition, mean, pump_group, pumps

import omfamily as of
from omfamily.model.inspection import lay_out
from omfamily.workflow.n2 import Diagram

WORST = {"power": of.Target(at_most=2, condition="worst"), "cost": 9000}


def set_up(family):
    problem = om.Problem(of.FamilyGroup(family=family), reports=False)
    problem.driver = of.FamilyDriver(method="none", search=False)
    return problem.setup()


def with_own_source():
    group = om.Group()
    given = group.add_subsystem("given", om.IndepVarComp(), promotes=["*"])
    for name, value in INPUTS.items():
        given.add_output(name, value, units="m" if name == "size" else None)
    group.add_subsystem("pump", pump_group(), promotes=["*"])
    return group


def as_a_script():
    problem = om.Problem(pump_group(), reports=False).setup()
    problem.set_val("rating", 30.0)
    return problem


@pytest.mark.parametrize("group", [pump_group, with_own_source, as_a_script])
def test_every_condition_runs_the_one_design(group):
    family = pumps(["small"], targets=WORST)
    problem = set_up(replace(family, model=replace(family.model, group=group)))
    problem.set_val("small.size", [250, 150], units="mm")
    problem.set_val("small.peak:speed", 280)
    problem.run_model()
    design = {"size": [0.25, 0.15], "rating": 30 if group is as_a_script else 40}
    design["speed"] = {"night": 200, "day": 200, "peak": 280}
    found = in_each_condition(family.products[0], design)
    assert problem.get_val("small.day.load_ratio") == pytest.approx(found["load_ratio"][1])
    assert problem.get_val("small.worst_power") == pytest.approx(found["power"][2])
    misses = found["power"][2] / 2 - 1, mean(family.products[0], found["cost"]) / 9000 - 1
    assert problem.get_val("loss") == pytest.approx(np.mean(np.square(misses)) ** 0.5)
    wrt = ["small.size", "small.peak:speed"]
    if group is with_own_source:
        with pytest.raises(of.ModelError, match="no derivative can follow 'size'"):
            problem.compute_totals(["loss"], wrt)
    else:
        checked = problem.check_totals(["loss"], wrt, form="central", out_stream=None)
        assert_check_totals(checked, atol=1e-6, rtol=1e-5)


def test_values_set_in_one_condition_reach_the_run_and_the_next():
    problem = set_up(pumps(["small"], attributes=["cost", "flow", "rating"]))
    problem.set_val("small.peak.flow", 0.03)
    problem.set_val("small.day:speed", 123)
    problem.run_driver()
    (point,) = problem.driver.front.levels
    assert [own["flow"] for own in point.conditions["small"].values()] == pytest.approx(
        [0.0048, 0.0114, 0.03]
    )
    layout = problem.driver.state.space.layout
    assert layout.designs(layout.start)["small"]["speed"] == {"night": 200, "day": 123, "peak": 200}
    for name, value in point.attributes["small"].items():
        assert problem.get_val(f"small.{name}") == pytest.approx(value)
    problem.run_driver()
    assert problem.driver.front.levels[0].attributes["small"] == pytest.approx(
        point.attributes["small"]
    )


def test_the_diagram_shows_an_instance_for_each_condition():
    odd = {"<b>hot</b>": of.Condition(), "design": of.Condition()}
    tree = Diagram.of_sample(lay_out(pumps(["small"], conditions=odd))).data["tree"]
    (small,) = (child for child in tree["children"] if child["name"] == "small")
    names = [child["name"] for child in small["children"]]
    assert names == ["design", "b_hot_b", "design_2", "night", "day", "peak", "attributes"]
    assert small["children"][3]["children"][0]["class"].endswith(Hydraulics.__name__)


def test_many_conditions_are_recorded_as_tables_with_their_true_worst(tmp_path, monkeypatch):
    monkeypatch.setattr("omfamily.workflow.n2.INSTANCES_UP_TO", 2)
    family = pumps(["small"], targets={"power": of.Target(at_most=50, condition="worst")})
    (point,) = of.run(family, tmp_path, method="none", search=False).front.levels
    found = in_each_condition(family.products[0], point.designs["small"])
    assert point.attributes["small"]["worst power"] == pytest.approx(found["power"].max(), 1e-12)
