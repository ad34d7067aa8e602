"""What holds for the analog scale, the digital scale and the motor alike."""

import numpy as np
import pytest
from product_checks import (
    assert_finite,
    assert_partials_match_complex_step,
    corner_designs,
    evaluate,
    outputs_of,
    random_designs,
)

from omfamily.cases import motor, scale

DIGITAL_VARIABLES = {n: v for n, v in scale.MODEL.variables.items() if n != "dial_diameter"}

pytestmark = pytest.mark.parametrize(
    ("model", "variables", "options"),
    [
        pytest.param(scale.MODEL, scale.MODEL.variables, {"analog": True}, id="analog"),
        pytest.param(scale.MODEL, DIGITAL_VARIABLES, {"analog": False}, id="digital"),
        pytest.param(motor.MODEL, motor.MODEL.variables, {}, id="motor"),
    ],
)


def test_partials_match_complex_step(model, variables, options):
    designs = random_designs(variables, 12, seed=0)
    assert_partials_match_complex_step(evaluate(model, designs, **options))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_values_and_partials_are_finite_inside_the_bounds(model, variables, options):
    inside, corners = random_designs(variables, 2000, seed=1), corner_designs(variables)
    designs = {name: np.concatenate([inside[name], corners[name]]) for name in variables}
    assert_finite(evaluate(model, designs, **options))


def test_a_batch_equals_its_products_one_at_a_time(model, variables, options):
    designs = random_designs(variables, 2, seed=2)
    batch = outputs_of(evaluate(model, designs, **options))
    for node in range(6):
        one = evaluate(model, {name: values[node] for name, values in designs.items()}, **options)
        for name, value in outputs_of(one).items():
            assert value[0] == pytest.approx(batch[name][node], rel=1e-13), name


def test_the_model_names_what_the_group_tags(model, variables, options):
    problem = evaluate(model, {name: v.start for name, v in variables.items()}, **options)

    def tagged(role):
        found = problem.model.get_io_metadata(tags=[role], metadata_keys=["desc", "tags"]).values()
        assert all(meta["desc"] for meta in found)
        return {meta["prom_name"] for meta in found}

    present = set(outputs_of(problem))
    assert tagged("design") == set(variables)
    assert tagged("attribute") == {*model.attributes, "tick_gap"} & present  # that one on request
    assert tagged("constraint") == set(model.constraints) & present - set(model.attributes)


def test_the_group_defaults_to_the_start_design(model, variables, options):
    first = next(iter(variables))
    problem = evaluate(model, {first: variables[first].start}, **options)
    for name, variable in variables.items():
        assert problem.get_val(name, units=variable.units) == pytest.approx([variable.start])
