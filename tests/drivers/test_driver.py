"""FamilyDriver as an OpenMDAO user meets it."""

import json
import re

import numpy as np
import openmdao.api as om
import pytest
from openmdao.core.driver import Driver
from places import DOCS
from tiles import TARGETS, solve, tiles

import omfamily as of
from omfamily.components.iterate import STAGES


def recorded_problem(path, **options):
    problem = om.Problem(of.FamilyGroup(family=tiles()), reports=False)
    problem.driver = of.FamilyDriver(**{"effort": 0.02, "alpha_stages": 2} | options)
    problem.driver.add_recorder(om.SqliteRecorder(path))
    return problem


def read_cases(problem, path):
    problem.cleanup()
    reader = om.CaseReader(path)
    return [reader.get_case(name) for name in reader.list_cases("driver", out_stream=None)]


def assert_consistent(case):
    sides, areas = (np.ravel([case[f"{p}.{name}"] for p in "abc"]) for name in ("side", "area"))
    stiffnesses = np.ravel([case[f"{p}.stiffness"] for p in "abc"])
    assert areas == pytest.approx(sides**2)
    misses = np.array([areas / TARGETS["area"], stiffnesses / TARGETS["stiffness"]]) - 1
    assert case["loss"] == pytest.approx(np.sqrt(np.mean(misses**2)), abs=1e-12)


def test_every_iterate_is_a_case(tmp_path):
    problem = recorded_problem(tmp_path / "cases.sql")
    problem.setup()
    assert problem.run_driver().success
    cases = read_cases(problem, tmp_path / "cases.sql")
    stages = [STAGES[int(case["iterate.stage"].item())] for case in cases]
    assert stages == [json.loads(case.msg)["stage"] for case in cases]
    assert set(stages) == set(STAGES) - {"exhaustive", "selection"}
    for case in cases:
        assert_consistent(case)
    passes = [case for case, stage in zip(cases, stages, strict=True) if stage == "continuation"]
    assert sorted({case["alpha"].item() for case in passes}) == pytest.approx([0.06, 0.1])
    for name in ("ci", "iterate.multipliers", "iterate.weights", "iterate.inconsistency"):
        assert len({case[name].tobytes() for case in passes}) > 1
    front = [case for case, stage in zip(cases, stages, strict=True) if stage == "front"]
    assert [case["ci"].item() for case in front] == [p.ci for p in problem.driver.front.levels]
    assert of.load_results(tmp_path / "cases.sql").front == problem.driver.front


def test_two_runs_with_one_recorder_give_distinct_correct_cases(tmp_path):
    path, fronts = tmp_path / "cases.sql", []
    problem = recorded_problem(path)
    problem.setup()
    for levels in ([1], [3]):
        problem.driver.options["levels"] = levels
        problem.run_driver()
        fronts.append(problem.driver.front)
    cases = read_cases(problem, path)
    assert [case.counter for case in cases] == list(range(1, len(cases) + 1))
    assert len({case.name for case in cases}) == len(cases)
    for case in cases:
        assert_consistent(case)
    assert [of.load_results(path, run=run).front for run in (0, 1)] == fronts
    assert [front.levels[0].shared for front in fronts] == [1, 3]


def test_other_variables_can_be_recorded(tmp_path):
    problem = recorded_problem(tmp_path / "cases.sql", method="none")
    problem.driver.recording_options["includes"] = ["commonality.gamma"]
    problem.setup()
    problem.run_driver()
    last_of_front = read_cases(problem, tmp_path / "cases.sql")[-2]
    assert last_of_front["commonality.gamma"] == pytest.approx(np.ones((2, 3, 3)))


def test_values_set_on_the_problem_are_used(tmp_path):
    problem = recorded_problem(tmp_path / "cases.sql", levels=[0])
    problem.setup()
    problem.set_val("a.gain", 4.0)
    problem.set_val("b.side", 310.0, units="cm")
    for _ in range(2):
        problem.run_driver()
        assert problem.driver.front.levels[0].designs["a"]["side"] == pytest.approx(1.0)
        assert problem["a.area"] == pytest.approx(4.0)
    assert read_cases(problem, tmp_path / "cases.sql")[0]["b.side"] == pytest.approx(3.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"levels": [5]}, "5 is not a level; this family has 0 to 4"),
        ({"levels": []}, "not a level"),
        ({"levels": [1], "platform": {}}, "either platform or levels"),
        ({"loss_allowance": 0.1}, "two-stage"),
        ({"time_limit": float("nan")}, "positive number"),
        ({"effort": 0}, "positive number"),
        ({"method": "simplex"}, "simplex"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        solve(tiles(), **options)


def test_the_driver_needs_a_family_group():
    problem = om.Problem(driver=of.FamilyDriver(), reports=False)
    problem.setup()
    with pytest.raises(of.StudyError, match="FamilyGroup"):
        problem.run_driver()


def test_constraints_on_the_family_group_are_not_ignored():
    problem = om.Problem(of.FamilyGroup(family=tiles()), of.FamilyDriver(), reports=False)
    problem.model.add_constraint("a.area", upper=3.0)
    problem.setup()
    with pytest.raises(of.StudyError, match="constraints from the study"):
        problem.run_driver()


def test_the_manual_lists_every_option_and_its_script_runs(tmp_path, monkeypatch):
    manual = (DOCS / "driver.md").read_text(encoding="utf-8")
    own = set(of.FamilyDriver().options) - set(Driver().options)
    section = manual.partition("## Options")[2].partition("\n## ")[0]
    assert set(re.findall(r"`([a-z_]+)`", section)) - {"run", "stop_reason"} == own
    monkeypatch.chdir(tmp_path)
    names = {}
    with pytest.warns(of.FamilyWarning, match="cannot meet its targets"):
        exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    assert names["option"].shared >= 10


def test_any_error_leaves_the_front_so_far(tmp_path):
    def progress(stage, *_):
        if stage == "continuation":
            raise LookupError("in a callback")

    problem = recorded_problem(tmp_path / "cases.sql", progress=progress)
    problem.setup()
    with pytest.raises(LookupError):
        problem.run_driver()
    front = of.load_results(tmp_path / "cases.sql").front
    assert (front.stop_reason, front.levels[-1].shared) == ("failed", 4)
