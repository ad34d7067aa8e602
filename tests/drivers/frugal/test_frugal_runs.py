"""A frugal run finds the same front with few calls, and reports only the model's own values."""

import numpy as np
import openmdao.api as om
import pytest
import scale_oracle
from logged_tiles import CALLS, logged_tiles, repeated_calls, responses
from tiles import NAMES, assert_known_front, solve

import omfamily as of

pytestmark = pytest.mark.filterwarnings("ignore:.*even alone")
SHORT = {"frugal": True, "effort": 0.1, "alpha_stages": 2}


def losses(front):
    return [front.at_level(level).loss for level in range(front.max_shared + 1)]


def designs_of(front):
    return {tuple(design.values()) for point in front.levels for design in point.designs.values()}


def checked(results):
    """Return the designs that may be run again: those that check the model, and solved ones."""
    solved = {tuple(d.values()) for case in results.solved() for d in case.designs.values()}
    return solved | {call[:2] for call in CALLS[: results.history["evaluations"][0]]}


def test_three_scales_take_a_few_hundred_calls():
    family = of.load_study("three_scales")
    front = solve(family, frugal=True, effort=1.0, alpha_stages=9)
    assert front.evaluations < 400
    assert np.mean(losses(front)) < 1.01 * 0.021459
    assert front.confirmed
    assert not scale_oracle.faults(family, front)


@pytest.mark.parametrize("method", ["alad", "exhaustive", "two-stage"])
def test_each_kind_of_method_finds_what_it_would_without_predictions(method):
    options = {"method": method, "search": False, "alpha_stages": 4}
    ordinary, frugal = (solve(logged_tiles(), frugal=f, **options) for f in (False, True))
    assert losses(frugal) == pytest.approx(losses(ordinary), rel=1e-3, abs=1e-5)
    assert frugal.evaluations < ordinary.evaluations / 2


@pytest.mark.parametrize("partials", [True, False])
def test_counts_and_records_are_true_and_only_confirmation_repeats_a_call(tmp_path, partials):
    results = of.run(logged_tiles(partials), tmp_path, **SHORT)
    assert_known_front(results.front)
    assert results.front.evaluations == len(CALLS) < 150
    assert {call[:2] for call in repeated_calls()} <= checked(results)
    for name in NAMES:
        recorded = results.product_history(name)
        area, stiffness = responses(recorded["side"], recorded["thickness"])
        assert recorded["area"] == pytest.approx(area, rel=1e-12)
        assert recorded["stiffness"] == pytest.approx(stiffness, rel=1e-12)


def steep(side, thickness):
    return np.expm1(8 * (side + thickness - 4))


def kinked(side, thickness):
    return max(side - 2.6, 3 * (thickness - 1.55), key=np.real)


@pytest.mark.parametrize(("limit", "partials"), [(steep, False), (kinked, True)])
def test_a_limit_that_is_hard_to_predict_is_met_at_no_loss(limit, partials):
    ordinary, frugal = (solve(logged_tiles(partials, limit), frugal=f) for f in (False, True))
    assert losses(frugal) == pytest.approx(losses(ordinary), rel=3e-3)
    assert -1e-3 < max(limit(*design) for design in designs_of(frugal)) < 1e-6


def test_workers_change_nothing():
    serial = solve(logged_tiles(partials=False), frugal=True)
    calls_here = len(CALLS)
    assert solve(logged_tiles(partials=False), frugal=True, workers=2) == serial
    assert len(CALLS) < calls_here / 2


def test_a_resumed_run_pays_for_nothing_again(tmp_path):
    family = logged_tiles(partials=False)
    first = of.run(family, tmp_path, max_evaluations=50, **SHORT).front
    assert first.stop_reason == "evaluation limit"
    assert first.levels and first.confirmed
    paid = set(CALLS)
    results = of.run(family, tmp_path, resume=True)
    assert_known_front(results.front)
    assert results.front.evaluations == len(CALLS)
    assert results.front.evaluations > first.evaluations
    assert {call[:2] for call in CALLS[first.evaluations :] if call in paid} <= checked(results)
    reader = om.CaseReader(tmp_path / "cases.sql")
    assert len(reader.list_cases("driver", out_stream=None)) == results.case_count

    with pytest.raises(of.StudyError, match="the model has changed; 'excess'"):
        of.run(logged_tiles(False, kinked), tmp_path, resume=True, effort=1.0)


def test_an_ordinary_run_may_be_resumed_frugally(tmp_path):
    of.run(logged_tiles(), tmp_path, max_evaluations=150, **SHORT | {"frugal": False})
    assert_known_front(of.run(logged_tiles(), tmp_path, resume=True, frugal=True).front)
