"""When the frugal evaluator runs the model, and when it does not."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from logged_tiles import CALLS, logged_tiles, responses
from tiles import changed

import omfamily as of
from omfamily.drivers.frugal.advice import estimate
from omfamily.drivers.frugal.calls import Call
from omfamily.drivers.frugal.pool import FrugalPool
from omfamily.drivers.frugal.storage import packed, unpacked
from omfamily.drivers.parallel.lockstep import Halt
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.preflight import prepare
from omfamily.model.inspection import lay_out

ALL = np.arange(3)


def frugal_pool(family):
    space, evaluator, _ = prepare(lay_out(family), frugal=True)
    pool = FrugalPool(Pool(space, evaluator, None), [], None)
    CALLS.clear()
    return pool


def everyone_at(*design):
    return ALL, np.tile(np.array(design, dtype=float), (3, 1))


@pytest.mark.parametrize("partials", [True, False])
def test_values_are_exact_and_paid_for_once_for_each_set_of_parameters(partials):
    family = logged_tiles(partials, products=changed(c={"parameters": {"gain": 2.0}}))
    evaluator = frugal_pool(family).evaluator
    before = evaluator.evaluations
    for _ in range(2):
        found = evaluator.values(*everyone_at(1.001, 1.0))
        assert found[:, :2].tolist() == [list(responses(1.001, 1.0, gain)) for gain in (1, 1, 2)]
    assert len(CALLS) == evaluator.evaluations - before == 2


def test_a_near_design_is_predicted_and_a_far_one_is_run():
    evaluator = frugal_pool(logged_tiles()).evaluator
    values, slopes = evaluator(*everyone_at(1.01, 1.0))
    assert not CALLS
    assert values[0, :2] == pytest.approx(responses(1.01, 1.0), rel=1e-3)
    assert slopes[0, 0, 0] == pytest.approx(2 * 1.01 + 2 * np.cos(2.02), rel=0.05)
    values, _ = evaluator(*everyone_at(3.0, 0.4))
    assert len(CALLS) == 1
    assert tuple(values[0, :2]) == responses(3.0, 0.4)


def test_without_partials_slopes_are_learnt_within_the_bounds():
    evaluator = frugal_pool(logged_tiles(partials=False)).evaluator
    _, slopes = evaluator(*everyone_at(4.0, 0.2))
    assert 1 < len(CALLS) <= 3
    assert all(0.2 <= value <= 4 for call in CALLS for value in call[:2])
    assert slopes[0, 0, 0] == pytest.approx(8 + 2 * np.cos(8), rel=0.05)


def test_a_failure_is_remembered_and_nothing_near_it_is_predicted():
    def fails(side, thickness):
        if side.real > 1.02:
            raise om.AnalysisError("no")
        return -1.0

    evaluator = frugal_pool(logged_tiles(limit=fails)).evaluator
    assert np.isnan(evaluator.values(*everyone_at(1.03, 1.0))).any()
    for side in (1.03, 1.025):
        assert np.isnan(evaluator(*everyone_at(side, 1.0))[0]).any()
    assert len(CALLS) == 2


def test_a_design_that_is_no_number_fails_without_a_call():
    evaluator, rows = frugal_pool(logged_tiles()).evaluator, everyone_at(np.nan, 1.0)
    assert np.isnan([evaluator(*rows)[0], evaluator.values(*rows)]).all()
    assert not CALLS


def test_one_discrete_value_says_nothing_of_another():
    bounds = of.Variable(lower=0.2, upper=4.0)
    variables = {
        "side": bounds,
        "thickness": bounds,
        "plies": of.Variable(values=[100, 101], start=100),
    }
    evaluator = frugal_pool(logged_tiles(variables=variables)).evaluator
    values, _ = evaluator(*everyone_at(1.0, 1.0, 101))
    assert values[0, 1] == 101 * responses(1.0, 1.0)[1]


def test_a_limit_cuts_a_batch_short_and_keeps_what_was_paid():
    pool = frugal_pool(logged_tiles())
    pool.max_evaluations, x = pool.evaluations + 2, np.array([[2.0, 1], [3, 1], [4, 1]])
    with pytest.raises(Halt):
        pool.evaluator.values(ALL, x)
    assert len(CALLS) == 2
    with pool.unlimited():
        pool.evaluator.values(ALL, x)
    assert len(CALLS) == 3


def test_the_memory_follows_new_coordinates():
    pool = frugal_pool(logged_tiles())
    expected = pool.evaluator(*everyone_at(3.0, 2.0))
    space = pool.space.aiming_at(pool.space.objective)
    space.coordinates = replace(space.coordinates, size=space.coordinates.size / 50)
    pool.adopt(space)
    for found, known in zip(pool.evaluator(*everyone_at(3.0, 2.0)), expected, strict=True):
        assert found == pytest.approx(known, rel=1e-12)
    assert len(CALLS) == 1
    pool.evaluator(*everyone_at(3.03, 2.0))  # no longer a short step
    assert len(CALLS) == 2


def test_stored_calls_come_back_exactly_and_unreadable_rows_are_passed_over():
    layout, numbers = lay_out(logged_tiles()), np.random.default_rng(0).random((3, 6))
    calls = [
        Call(2, numbers[0, :2], numbers[1, :3], numbers[2].reshape(3, 2)),
        Call(0, numbers[1, :2], np.full(3, np.nan), None),
    ]
    rows = [packed(call, 7) for call in calls]
    content = rows[0][3]
    damaged = [(2, 0, 7, content), (1, 3, 7, content), (1, 0, None, content), (1, 0, 7, "text")]
    damaged += [(1, 0, 7, content[:-5]), packed(Call(0, np.zeros(99), np.zeros(3), None), 7)]
    np.testing.assert_equal(list(unpacked([*damaged, *rows], layout)), [(c, 7) for c in calls])


@pytest.mark.parametrize(("seconds", "pays"), [(1e-4, False), (10.0, True)])
def test_frugal_is_suggested_only_for_a_costly_model(seconds, pays):
    _, evaluator, _ = prepare(lay_out(logged_tiles()), frugal=True)
    evaluator.run_seconds = evaluator.slope_seconds = seconds
    cost = estimate(evaluator)
    assert cost.frugal_pays is pays
    assert ("--frugal" in cost.describe(False)) == (cost.suggestion() is not None) == pays
    assert "--frugal" not in cost.describe(True)
    assert cost.ordinary.seconds >= 1.8 * seconds * cost.ordinary.calls
