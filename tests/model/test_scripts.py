"""What a script does to its Problem holds, and names mean what they mean to OpenMDAO."""

from dataclasses import replace
from functools import cache

import numpy as np
import openmdao.api as om
import pytest
from plates import (
    Analytic,
    Plate,
    assert_is_the_plate,
    evaluator_of,
    grouped,
    plate,
    plates,
    run_family_group,
    with_state,
)
from tiles import solve

import omfamily as of
from omfamily.model.inspection import lay_out
from omfamily.workflow.product_problem import product_problem

pytestmark = pytest.mark.filterwarnings("error")


class Graded(om.ExplicitComponent):
    """The plate, with p = gain * factor * (grade's strength) * plies, doubled if `coated`."""

    def initialize(self):
        self.options.declare("gain", 1.0)

    def setup(self):
        for name in ("x", "y", "factor"):
            self.add_input(name, 1.0)
        for name, default in {"p": "soft", "plies": 1, "coated": False}.items():
            self.add_discrete_input(name, default)
        for name in "fgh":
            self.add_output(name)
        self.declare_partials("*", "*", method="cs")

    def compute(self, inputs, outputs, chosen, _):
        assert (type(chosen["plies"]), type(chosen["coated"])) == (int, bool)
        p = {"soft": 1.0, "firm": 1.5, "hard": 2.0}[chosen["p"]] * chosen["plies"]
        p = p * (1 + chosen["coated"]) * self.options["gain"] * inputs["factor"]
        for name, value in plate(inputs["x"], inputs["y"], p).items():
            outputs[name] = value


GRADES = ["soft", "firm", "hard"]


def guessing(stage):
    def script():
        problem = om.Problem(with_state(guess=-1.0, maxiter=1))
        problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP")
        problem.model.add_design_var("x", lower=50, upper=500, scaler=3)
        problem.model.add_objective("g")
        for owner in (problem, problem.driver, problem.model, problem.model.nonlinear_solver):
            owner.add_recorder(om.SqliteRecorder("cases.sql")) if stage == "setup" else None
        problem.setup(mode="fwd", check=stage == "setup")
        problem.model.nonlinear_solver = om.NewtonSolver(
            solve_subsystems=False, iprint=2, maxiter=30
        )
        problem.set_val("z", 2.0)
        if stage != "setup":
            problem.set_solver_print(-1)
            getattr(problem, stage)()
        return problem

    return script


def with_options(pattern, set_up):
    def script():
        problem = om.Problem(grouped(Graded()))
        problem.model_options[pattern] = {"gain": 1 / 6 if set_up else 1 / 2}
        problem.model.set_input_defaults("factor", 2.0)
        if set_up:
            problem.setup()
            problem.set_val("plies", 3)
            problem.set_val("coated", True)
            problem.set_val("factor", 1.0)
        return problem

    return script


class Holder(om.Group):
    def setup(self):
        self.add_subsystem("part", Graded(gain=7.0), promotes=["*"])


def with_a_late_option():
    problem = om.Problem(Holder()).setup()
    problem.model.part.options["gain"] = 1.0
    return problem


def with_dynamic_shapes():
    found = {name: {"shape_by_conn": True} for name in "xyp"}
    made = {name: {"copy_shape": "x"} for name in "fgh"}
    part = om.ExecComp(["f = p * x * y", "g = x + y**2", "h = x**2 + y**2 - 10"], **found, **made)
    return grouped(om.IndepVarComp([(name, 1.0) for name in "xyp"]), part)


def with_true_scalars():
    return om.ExecComp(["f = p * x * y", "g = x + y**2", "h = x**2 + y**2 - 10"], default_shape=())


def with_discrete_source():
    given = om.IndepVarComp("x", 1.0)
    given.add_discrete_output("p", "soft")
    group = grouped(given, Graded())
    group.approx_totals()
    return group


SCRIPTS = {
    **{f"guess, after {s}": plates(guessing(s)) for s in ("setup", "final_setup", "run_model")},
    "options, not set up": plates(with_options("*", False), GRADES),
    "options and discrete values": plates(with_options("part0", True), GRADES),
    "an option set after the set-up": plates(with_a_late_option, GRADES),
    "dynamic shapes": plates(with_dynamic_shapes),
    "true scalars": plates(with_true_scalars),
    "text parameter": plates(Graded, GRADES),
    "approximated totals with a discrete source": plates(with_discrete_source, GRADES),
    "a parallel group": plates(
        lambda: (g := om.ParallelGroup(), g.add_subsystem("p0", Analytic(), promotes=["*"]))[0]
    ),
}


@pytest.mark.parametrize("kind", SCRIPTS)
def test_every_spelling_is_the_plate(kind, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    family = SCRIPTS[kind]
    assert_is_the_plate(evaluator_of(family))
    problem = run_family_group(family)
    assert [np.ravel(problem[f"{p.name}.f"])[0] for p in family.products] == pytest.approx(
        [1, 1.5, 2]
    )
    assert not list(tmp_path.iterdir())
    assert not capsys.readouterr().out


def test_one_problem_cannot_serve_twice():
    with pytest.raises(of.StudyError, match="must return a new Problem"):
        evaluator_of(plates(cache(guessing("setup"))))


def test_discrete_parameters_as_a_sheet_gives_them():
    family = plates(Graded, ["firm"] * 3, parameters={"plies": 3.0, "coated": 1})
    evaluator = evaluator_of(family)
    assert evaluator.at_start[0][0, 0] == 9
    assert evaluator.layout.study["products"][0]["parameters"] == {
        "plies": 3,
        "coated": True,
        "p": "firm",
    }


def test_text_for_a_continuous_input_is_refused():
    with pytest.raises(of.StudyError, match=r"'middle', parameter 'p' is 'firm', but .* numbers"):
        lay_out(plates(loads=[1, "firm", 2]))


def test_discrete_variables_are_numbers_in_the_tables_and_values_in_the_model():
    def group():
        made = grouped(Graded())
        made.add_design_var("plies", lower=1, upper=4)
        return made

    family = plates(group)
    variables = family.model.variables | {"p": of.Variable(values=GRADES[::-1])}
    products = [replace(product, parameters={}) for product in family.products]
    evaluator = evaluator_of(of.Family(replace(family.model, variables=variables), products))
    layout, design = evaluator.layout, {"x": 2.0, "y": 1.0, "p": "firm", "plies": 3}
    assert layout.designs(layout.start)["small"] == {"x": 1, "y": 1, "p": "soft", "plies": 1}
    x = layout.design_table(dict.fromkeys(["small", "middle", "large"], design))
    assert layout.designs(x)["large"] == design
    values, slopes = evaluator(np.arange(3), x)
    assert values[0, 0] == 9
    assert slopes[0, 0] == pytest.approx([4.5, 9, 0, 0])

    problem = run_family_group(layout.family)
    problem[problem.model.path(1, layout.wiring(1).variables["p"])] = 0
    problem.run_model()
    assert (problem["middle.p"], problem["middle.f"].item()) == ("hard", 2)


def test_a_model_that_keeps_its_first_discrete_value_is_caught():
    class Keeping(Graded):
        kept = None

        def compute(self, inputs, outputs, chosen, _):
            self.kept = self.kept or dict(chosen.items())
            super().compute(inputs, outputs, self.kept, _)

    family = plates(Keeping, variables=plates().model.variables | {"p": of.Variable(values=GRADES)})
    products = [replace(product, parameters={}) for product in family.products]
    with pytest.warns(of.FamilyWarning, match="each run has a new Problem"):
        evaluator = evaluator_of(replace(family, products=products))
    x = np.array([[1.0, 1.0, place] for place in range(3)])
    assert evaluator.values(np.zeros(3, dtype=int), x)[:, 0].tolist() == [1, 1.5, 2]


def test_a_discrete_value_set_on_the_family_problem_holds():
    problem = om.Problem(of.FamilyGroup(family=plates(Graded, GRADES)), reports=False)
    problem.driver = of.FamilyDriver(platform={}, effort=0.1)
    problem.setup()
    problem.set_val("small.p", "hard")
    problem.run_driver()
    point = problem.driver.front.levels[0]
    x, y = point.designs["small"].values()
    assert point.attributes["small"]["f"] == pytest.approx(2 * x * y)


def test_unpromoted_names_reach_a_front_and_come_back_as_a_problem():
    def group():
        made = om.Group()
        made.add_subsystem("inner", om.Group()).add_subsystem("plate", Analytic())
        return made

    def at(names):
        return {f"inner.plate.{name}": value for name, value in names.items()}

    base = plates()
    model = of.ProductModel(
        group,
        components={"a": ["inner.plate.x"], "b": ["inner.plate.y"]},
        attributes={"f": "inner.plate.f", "g": "inner.plate.g", "width": "inner.plate.x"},
        variables=at(base.model.variables),
    )
    products = [replace(p, parameters=at(p.parameters)) for p in base.products]
    products[0] = replace(products[0], targets={"f": 2.0, "width": 1.25})
    family = of.Family(model, products)
    point = solve(family, platform={}).levels[0]
    assert point.loss < 1e-5
    problem = product_problem(family, point, "large")
    assert problem["inner.plate.f"].item() == pytest.approx(8, rel=1e-4)
    assert problem.compute_totals("inner.plate.g", "inner.plate.x", return_format="array") == 1
    with pytest.raises(of.StudyError, match="unknown product 'larg'; did you mean 'large'"):
        product_problem(family, point, "larg")
    with pytest.raises(of.StudyError, match="not of this family"):
        product_problem(base, point, "large")


@pytest.mark.parametrize(
    ("indices", "entries"),
    [
        ({"indices": [0]}, [0, 1, 2]),
        ({"indices": [-1], "flat_indices": True}, [5]),
        ({"indices": om.slicer[:, 1]}, [1, 4]),
        ({"indices": om.slicer[..., -1]}, [2, 5]),
        ({"indices": ([0, 1], [2, 0])}, [2, 3]),
        ({"indices": om.slicer[1:]}, [3, 4, 5]),
    ],
)
def test_indices_of_a_matrix_are_flat_only_if_said(indices, entries):
    def group():
        made = grouped(Analytic(), om.ExecComp("limits = 2 * table", shape=(2, 3)))
        made.add_design_var("table", lower=0, upper=3, **indices)
        made.add_constraint("limits", upper=4, **indices)
        return made

    layout = evaluator_of(plates(group, constraints={})).layout
    assert np.flatnonzero(np.isfinite(layout.constraint_upper[0])).tolist() == entries
    assert np.flatnonzero(layout.differentiable[0, 2:]).tolist() == entries


def with_a_table():
    group = grouped(Plate(), om.IndepVarComp("table", [[1.0, 2.0], [3.0, 4.0]], units="m"))
    group.add_subsystem("reader", om.ExecComp("out = 1 * cell", units="mm"))
    group.connect("table", "reader.cell", src_indices=[2], flat_src_indices=True)
    group.add_subsystem("whole", om.ExecComp("out = 1 * cells", units="cm", shape=(2, 2)))
    group.connect("table", "whole.cells")
    return group


def test_an_input_has_its_own_units_and_entries():
    attributes = ["f", "g", "reader.cell", "table[1, 0]"]
    family = plates(with_a_table, attributes=attributes, parameters={"whole.cells": [1, 2, 7, 9]})
    assert evaluator_of(family).at_start[0][0, 2:4] == pytest.approx([70, 0.07])
    with pytest.raises(of.StudyError, match=r"'reader.cell' is part of 'table'"):
        lay_out(plates(with_a_table, parameters={"reader.cell": 1}))
