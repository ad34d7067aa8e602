import json
import math
from itertools import pairwise

import numpy as np
import pytest
from places import SAMPLES
from product_checks import (
    assert_finite,
    assert_partials_match_complex_step,
    corner_designs,
    evaluate,
    outputs_of,
    random_designs,
)
from scale_oracle import PARAMETERS, PARTS, recompute
from scipy.optimize import minimize

from omfamily import Variable
from omfamily.cases.scale import BOUNDS, MODEL
from omfamily.components.scale.geometry import KNEE, leg

START = {name: variable.start for name, variable in MODEL.variables.items()}
SAMPLE = SAMPLES / "paper_designs.json"
TABLES = json.loads(SAMPLE.read_text(encoding="utf-8"))["tables"]
ROUNDING = 0.005  # the paper prints two decimals

# Printed attributes that no design which rounds to the printed one can have.
BEYOND_ROUNDING = {
    "capacity": {
        "B1": ["analog"],
        "B3": ["digital_1", "digital_2"],
        "B4": ["digital_1"],
        "B5": ["digital_1"],
        "B6": ["digital_1", "digital_2"],
        "B7": ["analog", "digital_1"],
        "B10": ["analog", "digital_2"],
    },
    "number_size": {"B7": ["analog"], "B10": ["analog"]},
    "area": {"B8": ["digital_2"]},
}


def at(designs, node):
    return {name: float(values[node]) for name, values in designs.items()}


def worst_margin(outputs):
    margins = [outputs[name] for name in MODEL.constraints if name in outputs]
    return np.min([*margins, -outputs["load_balance"]], axis=0)


def test_the_papers_attributes_are_reproduced_within_their_rounding():
    """Each attribute is monotone across so small a box, so the box's corners give its range."""
    printed = [
        (table["table"], product, table["designs"][product], attributes)
        for table in TABLES
        for product, attributes in table.get("printed_attributes", {}).items()
    ]
    unit_box = corner_designs(dict.fromkeys(START, Variable(lower=-1, upper=1)))
    problem = evaluate(MODEL, {name: START[name] + 0 * sign for name, sign in unit_box.items()})
    beyond, compared = {}, 0
    for table, product, design, attributes in printed:
        for name, sign in unit_box.items():
            problem[name] = (START | design)[name] + ROUNDING * sign
        problem.run_model()
        for name, value in attributes.items():
            compared += 1
            low, high = problem[name].min() - ROUNDING, problem[name].max() + ROUNDING
            if not low <= value <= high:
                beyond.setdefault(name, {}).setdefault(table, []).append(product)
                assert problem[name].mean() == pytest.approx(value, rel=0.125)
    assert compared == 110
    assert beyond == BEYOND_ROUNDING


def test_only_table_b11_is_far_from_feasible():
    rows = [(t["table"], design) for t in TABLES for design in t["designs"].values()]
    designs = {name: [design[name] for _, design in rows] for name in START.keys() - PARTS["dial"]}
    margins = worst_margin(outputs_of(evaluate(MODEL, designs, analog=False)))
    assert {table for (table, _), m in zip(rows, margins, strict=True) if m < -0.25} == {"B11"}


def test_the_analog_scale_alone_has_the_cover_and_dial_of_table_4():
    targets = {"capacity": 300, "aspect_ratio": 1, "area": 130, "number_size": 1.2}
    problem, size = evaluate(MODEL, START), np.array(list(START.values()))
    margins = [name for name in MODEL.constraints if name != "load_balance"]

    def values(x, names):
        for name, value in zip(START, x * size, strict=True):
            problem[name] = value
        problem.model.run_solve_nonlinear()
        return np.array([problem[name][0] for name in names])

    best = minimize(
        lambda x: 100 * np.mean((values(x, targets) / list(targets.values()) - 1) ** 2),
        np.ones(size.size),
        method="SLSQP",
        bounds=[(v.lower / v.start, v.upper / v.start) for v in MODEL.variables.values()],
        constraints=[
            {"type": "ineq", "fun": lambda x: values(x, margins)},
            {"type": "eq", "fun": lambda x: values(x, ["load_balance"])},
        ],
        options={"ftol": 1e-10},
    )
    assert math.sqrt(best.fun / 100) == pytest.approx(0.01335, abs=1e-5)
    names = ["cover_length", "cover_width", "spring_offset", "dial_diameter"]
    assert values(best.x, names) == pytest.approx([11.53, 11.38, 0.50, 9.33], abs=0.025)


def test_the_tick_gap_is_the_dials_rim_for_one_pound():
    outputs = outputs_of(evaluate(MODEL, START))
    assert outputs["tick_gap"] * outputs["capacity"] == pytest.approx(math.pi * 9.1)
    digital = {name: value for name, value in START.items() if name != "dial_diameter"}
    assert "tick_gap" not in outputs_of(evaluate(MODEL, digital, analog=False))


def test_the_start_design_is_feasible():
    assert worst_margin(outputs_of(evaluate(MODEL, START))) >= 0


def test_bounds_are_the_oracles():
    assert BOUNDS == PARTS


@pytest.mark.parametrize("changed", [None, *PARAMETERS])
def test_every_output_equals_the_oracles_near_the_start(changed):
    parameters = {changed: 1.07 * PARAMETERS[changed]} if changed else {}
    rng = np.random.default_rng(3)
    designs = {name: start * rng.uniform(0.98, 1.02, 5) for name, start in START.items()}
    outputs = outputs_of(evaluate(MODEL, designs | parameters))
    outputs["load_balance"] = -abs(outputs["load_balance"])
    for node in range(5):
        attributes, margins = recompute(at(designs, node), parameters)
        assert set(MODEL.constraints) - set(margins) == {"number_count_margin"}
        for name, value in (attributes | margins).items():
            assert outputs[name][node] == pytest.approx(value, abs=1e-10), name


def test_the_continuations_admit_and_exclude_no_design():
    designs = random_designs(MODEL.variables, 3000, seed=4)
    outputs = outputs_of(evaluate(MODEL, designs))
    names = set(MODEL.constraints) - {"load_balance", "number_count_margin"}
    feasible = np.all([outputs[name] >= 0 for name in names], axis=0)
    assert feasible.any()
    for node, verdict in enumerate(feasible):
        margins = recompute(at(designs, node))[1]
        assert all(margins[name] >= 0 for name in names) == verdict


def test_a_leg_is_exact_above_its_knee_and_keeps_rising_through_it():
    longest = np.linspace(4, 6, 20001)
    legs, squares = leg(longest, 5.0), longest**2 - 25
    closed = squares >= KNEE**2
    assert legs[closed] == pytest.approx(np.sqrt(squares[closed]), rel=1e-12)
    steps = np.diff(legs)
    assert steps.min() > 0
    assert abs(np.diff(np.log(steps))).max() < 0.02  # no kink


def test_number_size_falls_with_capacity_and_is_exact_wherever_it_is_feasible():
    designs = {name: np.full(2000, start) for name, start in START.items()}
    designs["spring_rate"] = np.geomspace(1, 200, 2000)
    outputs = outputs_of(evaluate(MODEL, designs))
    assert outputs["capacity"][0] < 2
    assert np.diff(outputs["number_size"]).max() < 0
    allowed = outputs["number_count_margin"] >= 0
    assert np.array_equal(allowed, outputs["capacity"] >= 32)
    exact = [recompute(at(designs, node))[0]["number_size"] for node in np.flatnonzero(allowed)]
    assert outputs["number_size"][allowed] == pytest.approx(exact, rel=1e-10)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_singular_points_themselves_are_finite_with_true_slopes():
    lever = {"long_base_to_load": 2.0, "long_load_to_spring": 8.0, "cover_gap": 0.25}
    singular = [
        lever | {"cover_length": 11.0, "spring_offset": 0.5},  # a leg of zero
        lever | {"cover_length": 1.0, "spring_offset": 0.5, "cover_width": 4.5},  # a hypotenuse
        {"spring_rate": 150 * 31.999 / 277.170997},  # the tangent's first pole
        {"spring_rate": 150 * 19.57 / 277.170997},  # the denominator's first zero
    ]
    default = START | PARAMETERS
    designs = {name: [(default | case)[name] for case in singular] for name in default}
    problem = evaluate(MODEL, designs)
    assert_finite(problem)
    assert_partials_match_complex_step(problem)


def test_data_flows_forward_as_the_force_does():
    group = evaluate(MODEL, START).model
    order = ["cover", "long_lever", "short_lever", "spring", "pivot", "rack", "dial"]
    assert [part.name for part in group.system_iter(recurse=False)][1:] == order
    links = {edge for edge in group.compute_sys_graph().edges if edge[0] in order}
    assert all(order.index(source) < order.index(sink) for source, sink in links)
    assert links >= set(pairwise(order))


@pytest.mark.parametrize("analog", [True, False])
def test_the_drawing_is_to_scale(analog):
    design = {name: value for name, value in START.items() if analog or name != "dial_diameter"}
    shapes = {}
    for shape in MODEL.drawing(design | {"cover_width": 12.0, "cover_gap": 0.35}):
        shapes.setdefault(shape.component, []).append(np.array(shape.points))
    assert set(shapes) == set(PARTS) - (set() if analog else {"dial"})
    (cover,) = shapes["cover"]
    assert np.ptp(cover, axis=0) == pytest.approx([12.0, 11.4])
    front, rear = cover[:, 1].max() - 0.35, cover[:, 1].min() + 0.35
    for long, short in zip(shapes["long_lever"], shapes["short_lever"], strict=True):
        lengths = np.linalg.norm([*np.diff(long, axis=0), *np.diff(short, axis=0)], axis=1)
        assert lengths == pytest.approx([6.3, 2.6, 2.6, 3.3, 3.3], abs=2e-3)
        assert short[0] == pytest.approx(long[1])
        assert (long[-1, 1], short[-1, 1]) == pytest.approx((front, rear), abs=1e-3)
    assert shapes["long_lever"][0] == pytest.approx(shapes["long_lever"][1] * [-1, 1])
    assert np.ptp(shapes["rack"][0][:, 1]) == pytest.approx(6.7)
    if analog:
        (dial,) = shapes["dial"]
        assert (np.ptp(dial[:, 0]), dial[:, 1].max()) == pytest.approx((9.1, front), abs=1e-3)
