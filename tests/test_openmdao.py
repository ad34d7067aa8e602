"""The private OpenMDAO names that we use. A failure here means that OpenMDAO has changed."""

import ast

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils import reports_system
from places import ROOT

from omfamily import _openmdao


def doubler(group=None):
    group = group or om.Group()
    group.add_subsystem("given", om.IndepVarComp("x", [1.0, 2.0], units="m"), promotes=["*"])
    twice = om.ExecComp("y = 2 * x", shape=2, units="m", has_diag_partials=True)
    group.add_subsystem("twice", twice, promotes=["*"])
    return group


def run(group, driver=None):
    problem = om.Problem(group, driver, reports=False).setup()
    problem.run_model()
    return problem


def test_absolute_zero():
    zeros = [_openmdao.absolute_zero(units) for units in ("degC", "degF", "K", None)]
    assert zeros == pytest.approx([-273.15, -459.67, 0, 0])


def test_is_set_up():
    group = doubler()
    assert not _openmdao.is_set_up(group)
    assert _openmdao.is_set_up(run(group).model)


def test_awaits_setup():
    problem = om.Problem(doubler(), reports=False)
    assert _openmdao.awaits_setup(problem)
    assert not _openmdao.awaits_setup(problem.setup())


def test_load_plugins(monkeypatch):
    asked = []
    monkeypatch.setattr(reports_system, "_plugins_loaded", False)
    monkeypatch.setattr(reports_system, "_iter_entry_points", lambda kind: asked.append(kind) or [])
    _openmdao.load_plugins()
    om.Problem(reports=False)
    assert asked == ["openmdao_report"]


def test_forget_recorders(tmp_path):
    problem = om.Problem(doubler(), reports=False, work_dir=str(tmp_path))
    for owner in (problem, problem.model.twice, problem.model.nonlinear_solver):
        owner.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    _openmdao.forget_recorders(problem.setup())
    problem.run_model()
    assert not list(tmp_path.rglob("*.sql"))


def test_absolute_inputs_and_their_indices():
    group = doubler()
    group.add_subsystem("last", om.ExecComp("b = a", units="m"))
    group.connect("y", "last.a", src_indices=[1])
    model = run(group).model
    found = [_openmdao.absolute_inputs(model, name) for name in ("last.a", "twice.x", "y")]
    assert found == [["last.a"], ["twice.x"], []]
    assert [_openmdao.takes_indices(model, name) for name in ("last.a", "twice.x")] == [True, False]


def test_declared_entries_and_bounds():
    group = doubler()
    group.add_design_var("x", indices=[1], lower=2, upper=5, ref=-4, ref0=1)
    group.add_constraint("y", indices=[-1], flat_indices=True, equals=3, scaler=10, adder=1)
    group.twice.add_constraint("y", indices=[0], upper=7, scaler=-2, alias="first")
    problem = om.Problem(group, reports=False).setup()
    (variable,), (constraint, negated) = _openmdao.final_setup_undeclared(problem)
    assert (negated["source"], group.get_responses()) == ("twice.y", {})
    assert _openmdao.declared_bounds(negated) == pytest.approx({"lower": -np.inf, "upper": 7})
    assert _openmdao.declared_entries(variable, (2, 2)).tolist() == [2, 3]
    assert _openmdao.declared_entries(constraint, (2, 2)).tolist() == [3]
    assert _openmdao.declared_bounds(variable) == pytest.approx({"lower": 2, "upper": 5})
    assert _openmdao.declared_bounds(constraint) == pytest.approx({"lower": 3, "upper": 3})


def test_approximations_and_colouring(capsys, tmp_path):
    group = om.Group()
    part = group.add_subsystem("part", om.ExecComp("y = 2 * x", shape=30))
    part.declare_coloring(method="cs", show_summary=True)
    problem = om.Problem(group, reports=False, work_dir=str(tmp_path)).setup()
    problem.run_model()
    _openmdao.hide_colouring(group)
    problem.compute_totals("part.y", "part.x")
    assert not capsys.readouterr().out
    assert (_openmdao.is_coloured(part), _openmdao.is_coloured(group)) == (True, False)
    assert [_openmdao.approximation_methods(system) for system in (part, group)] == [{"cs"}, set()]


def test_iterations():
    group = doubler()
    group.nonlinear_solver = om.NonlinearBlockJac(maxiter=5, iprint=-1)
    assert _openmdao.iterations(run(group).model.nonlinear_solver) == 1


def test_a_whole_groups_hooks():
    class Whole(_openmdao.WholeGroup):
        def setup(self):
            self.add_model_options("inner", {"*": {"desc": "all"}, "twice": {"do_coloring": False}})
            self.add_subsystem("inner", doubler()).options.declare("desc", "")

        def after_setup(self):
            self.set_val("inner.x", [3.0, 4.0])

        def before_solve(self):
            self.set_val("inner.x", 9.0, indices=[1])

    problem = run(Whole())
    assert problem["inner.y"].tolist() == [6, 18]
    assert problem.model.inner.options["desc"] == "all"
    assert not problem.model.inner.twice.options["do_coloring"]


def test_variable_metadata():
    outputs = _openmdao.variable_metadata(run(doubler()).model, "output")
    assert [outputs["twice.y"][key] for key in ("size", "shape", "units")] == [2, (2,), "m"]
    assert "openmdao:indep_var" in outputs["given.x"]["tags"]


def test_promoted_name():
    model = run(doubler()).model
    names = [_openmdao.promoted_name(model, name) for name in ("y", "twice.x", "z")]
    assert names == ["y", "x", None]


def test_flat_indices():
    outputs = run(doubler()).model.get_nonlinear_vectors()[1]
    assert outputs.asarray()[_openmdao.flat_indices(outputs, "twice.y")].tolist() == [2, 4]


def test_declared_partials():
    model = run(doubler()).model
    model.run_linearize()
    partials = {(of, wrt): own["val"] for of, wrt, own in _openmdao.declared_partials(model.twice)}
    assert np.ravel(partials["twice.y", "twice.x"]) == pytest.approx([2, 2])


def test_approximates_totals():
    group = doubler()
    assert not _openmdao.approximates_totals(group)
    group.approx_totals()
    assert _openmdao.approximates_totals(group)


def test_forget_declarations():
    class Forgetful(om.Group):
        def configure(self):
            _openmdao.forget_declarations(self.inner)

    outer = Forgetful()
    inner = outer.add_subsystem("inner", doubler())
    inner.add_design_var("x")
    inner.add_constraint("y", upper=1)
    model = run(outer).model
    assert not model.get_design_vars()
    assert not model.get_responses()


def test_defaults_can_be_replaced():
    class Overriding(om.Group):
        def configure(self):
            _openmdao.set_output_default(self.inner, "x", np.array([5.0, 6.0]))
            _openmdao.forget_input_default(self.inner, "a")

    outer = Overriding()
    inner = outer.add_subsystem("inner", doubler())
    inner.add_subsystem("copy", om.ExecComp("b = a"), promotes=["*"])
    inner.set_input_defaults("a", 7.0)
    problem = run(outer)
    assert problem["inner.y"].tolist() == [10, 12]
    assert problem["inner.b"].item() == 1


def test_viewer_data():
    tree = _openmdao.viewer_data(run(doubler()))["tree"]
    assert [child["name"] for child in tree["children"]] == ["given", "twice"]


def test_a_driver_records_its_message_and_outputs_of_a_whole_group(tmp_path, monkeypatch):
    class Once(_openmdao.RecordingDriver):
        def declare_options(self):
            self.options.declare("text", "hello")

        def check_setup(self, has_constraints):
            self.constrained = has_constraints

        def outputs_to_record(self):
            return {"twice.y"}

        def run(self):
            self.driven_model.run_solve_nonlinear()
            self.record_case(self.options["text"])

    monkeypatch.chdir(tmp_path)
    group, driver = doubler(_openmdao.WholeGroup()), Once()
    group.add_subsystem("after", om.ExecComp("z = 3 * sum(y)", y={"shape": 2, "units": "m"}))
    group.connect("y", "after.y")
    group.add_design_var("x")
    group.add_objective("y", index=0)
    driver.supports["optimization"] = True
    driver.add_recorder(recorder := _openmdao.MemoryRecorder())
    problem = om.Problem(group, driver, reports=False, group_by_pre_opt_post=True).setup()
    problem.final_setup()
    driver.run()
    rows = recorder.connection.execute("SELECT msg, outputs FROM driver_iterations").fetchall()
    assert [(message, "twice.y" in outputs) for message, outputs in rows] == [("hello", True)]
    assert (driver.is_recording, driver.constrained, driver.case_count) == (True, False, 1)
    assert problem["after.z"].item() == 18
    assert _openmdao.driver_name(driver) == "FamilyDriver"
    assert not list(tmp_path.rglob(":memory:"))


def test_no_other_module_uses_a_private_name_of_openmdao():
    def private_attributes(file):
        nodes = ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        uses = (node for node in nodes if isinstance(node, ast.Attribute))
        names = {node.attr for node in uses if ast.unparse(node.value) != "self"}
        return {name for name in names if name.startswith("_") and not name.endswith("__")}

    problem = run(doubler())
    theirs = {*dir(problem), *dir(problem.model), *dir(problem.model.twice), *dir(problem.driver)}
    folders = ("src", "components", "groups", "drivers", "cases")
    used = {
        file.relative_to(ROOT).as_posix(): private_attributes(file) & theirs
        for folder in folders
        for file in (ROOT / folder).rglob("*.py")
    }
    assert [file for file, names in used.items() if names] == ["src/omfamily/_openmdao.py"]
