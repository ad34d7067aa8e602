import numpy as np
import pytest
from motor_oracle import benchmark_motor
from product_checks import (
    assert_finite,
    assert_partials_match_complex_step,
    evaluate,
    outputs_of,
    random_designs,
)
from scipy.optimize import minimize

from omfamily.cases.motor import MODEL
from omfamily.components.motor.circuit import Circuit

START = {name: variable.start for name, variable in MODEL.variables.items()}
TORQUES = [0.05, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5]
# By torque: the design in the order and units of MODEL.variables, its efficiency and its mass.
OPTIMA = {
    0.05: ([579.4, 121.7, 0.295, 0.295, 2.913, 1.410, 3.693, 1.669], 0.8954, 0.2349),
    0.5: ([1171.0, 146.9, 0.295, 0.295, 3.939, 2.308, 6.881, 2.446], 0.6623, 0.7397),
}


def test_outputs_equal_the_benchmarks_equations_wherever_there_is_an_armature():
    designs = random_designs(MODEL.variables, 100, seed=0)
    outputs = outputs_of(evaluate(MODEL, designs))
    real = outputs["armature_diameter"] > 0
    assert set(np.digitize(outputs["field_intensity"][real], [110, 500])) == {0, 1, 2}
    for node in np.flatnonzero(real):
        for name, value in benchmark_motor(*(v[node] for v in designs.values())).items():
            assert outputs[name][node] == pytest.approx(value, rel=1e-10), name


def test_partials_hold_on_each_fit_of_the_permeability():
    problem = evaluate(MODEL, START | {"field_turns": [1.5, 10, 140]})
    assert np.digitize(problem["field_intensity"], [110, 500]).tolist() == [0, 1, 2]
    assert_partials_match_complex_step(problem)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_torque_keeps_rising_with_the_armature_through_zero_diameter():
    thickness = np.array([100, 30, 19, 18.3, 18, 17])
    problem = evaluate(MODEL, START | {"stator_thickness": thickness})
    assert problem["armature_diameter"][3] == pytest.approx(0, abs=1e-15)
    assert np.array_equal(np.sign(problem["torque"]), np.sign(problem["armature_diameter"]))
    assert np.diff(problem["torque"]).min() > 0
    assert_finite(problem)


@pytest.mark.parametrize("torque", OPTIMA)
def test_the_check_designs_give_the_check_values(torque):
    design, efficiency, mass = OPTIMA[torque]
    problem = evaluate(MODEL, dict(zip(START, design, strict=True)))
    wanted = {"torque": torque, "efficiency": efficiency, "mass": mass, "power": 300}
    for name, value in (wanted | {"field_intensity": 5000}).items():
        assert problem[name][0] == pytest.approx(value, rel=2e-3), name


def test_the_ten_motors_alone_sum_to_the_check_value():
    problem, size = evaluate(MODEL, START), np.array(list(START.values()))
    last = {}

    def at(x):
        if last.get("x") != x.tobytes():
            for (name, variable), value in zip(MODEL.variables.items(), x * size, strict=True):
                problem.set_val(name, value, units=variable.units)
            problem.model.run_solve_nonlinear()
            last.update({name: problem[name][0] for name in [*MODEL.constraints, "torque"]})
            last["x"] = x.tobytes()
        return last

    def equalities(x, torque):
        return [at(x)["torque"] / torque - 1, at(x)["power"] / 300 - 1]

    total = 0.0
    for torque in TORQUES:
        best = minimize(
            lambda x: 1 - at(x)["efficiency"] + at(x)["mass"] / 2,
            np.ones(size.size),
            method="SLSQP",
            bounds=[(v.lower / v.start, v.upper / v.start) for v in MODEL.variables.values()],
            constraints=[
                {"type": "eq", "fun": equalities, "args": (torque,)},
                {"type": "ineq", "fun": lambda x: 1 - at(x)["field_intensity"] / 5000},
            ],
            options={"ftol": 1e-10},
        )
        assert equalities(best.x, torque) == pytest.approx([0, 0], abs=1e-8)
        if torque in OPTIMA:
            assert best.x * size == pytest.approx(OPTIMA[torque][0], rel=3e-3)
        total += best.fun
    assert total == pytest.approx(4.71005, abs=5e-6)


@pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.DerivativesWarning")
@pytest.mark.parametrize("fault", ["wrong", "undeclared"])
def test_the_check_of_partials_catches_a_fault(fault, monkeypatch):
    true_compute = Circuit.compute

    def compute(self, inputs, outputs):
        true_compute(self, inputs, outputs)
        outputs["power"] += 1e-3 * inputs["current" if fault == "wrong" else "stack_length"]

    def setup(self, true_setup=Circuit.setup):
        true_setup(self)
        self.add_input("stack_length", 0.021, units="m")

    monkeypatch.setattr(Circuit, "compute", compute)
    monkeypatch.setattr(Circuit, "setup", setup)
    with pytest.raises(AssertionError, match="power"):
        assert_partials_match_complex_step(evaluate(MODEL, START))
