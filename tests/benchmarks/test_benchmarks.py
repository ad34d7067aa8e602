"""The peers solve the same problem as the driver, and the benchmarks judge them fairly."""

import importlib
import os

import numpy as np
import pytest
from places import ROOT

from omfamily import load_study
from omfamily.cases.scale import MODEL

START = {name: variable.start for name, variable in MODEL.variables.items()}
DIGITAL = {name: value for name, value in START.items() if name != "dial_diameter"}
SHARED = {"analog": START, "digital_1": DIGITAL, "digital_2": DIGITAL}


@pytest.fixture
def load(monkeypatch):
    """Import a module of benchmarks/, given the extras that it needs."""
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    pytest.importorskip("resource")

    def load(name, *extras):
        for extra in extras:
            (importlib.import_module if os.environ.get("CI") else pytest.importorskip)(extra)
        return importlib.import_module(name)

    return load


@pytest.fixture(scope="module")
def family():
    return load_study("three_scales")


@pytest.mark.parametrize(("shared", "level"), [(False, 0), (True, 12)])
def test_the_mixed_integer_form_gives_the_best_known_ends(load, family, shared, level):
    form = load("bonmin_form", "casadi").MixedIntegerForm(
        load("scale_family", "casadi").ScaleFamily(family)
    )
    point, claimed = form.polish(form.start(shared))
    shares, loss = load("oracles").shares_and_loss(family, form.designs(point))
    assert shares >= level
    assert claimed == pytest.approx(loss, rel=1e-9)
    assert loss == pytest.approx(load("families").best_known("three_scales")[level], rel=1e-3)


def test_the_mixed_integer_form_holds_exactly_the_shares_that_it_counts(load, family):
    form = load("bonmin_form", "casadi").MixedIntegerForm(
        load("scale_family", "casadi").ScaleFamily(family)
    )
    rows = load("casadi").Function("rows", [form.nlp["x"]], [form.nlp["g"]])

    def allows(point, level):
        values, limits = rows(point).full().ravel(), form.limits(level)
        return np.all((values > limits["lbg"] - 1e-6) & (values < limits["ubg"] + 1e-6))

    alone, shared = (form.polish(form.start(end))[0] for end in (False, True))
    assert allows(alone, 0)
    assert allows(shared, 12)
    assert not allows(alone, 1)
    assert not allows(np.where(form.binary, shared, alone), 12)


def test_nsga_sees_the_true_feasibility_shares_and_loss(load, family):
    nsga, scales = (
        load("nsga_peer", "casadi", "pymoo"),
        load("scale_family", "casadi").ScaleFamily(family),
    )
    problem, rng = nsga.FamilyProblem(scales), np.random.default_rng(0)
    genes = nsga.first_population(scales, rng)
    genes[:, : problem.dimensions] *= rng.uniform(1, 1.02, (len(genes), problem.dimensions))
    genes = nsga.ShareAndRepair()._do(problem, genes)
    objectives, violations = problem.evaluate(genes, return_values_of=["F", "G"])
    verdicts = [
        load("oracles").shares_and_loss(family, scales.named(designs))
        for designs in problem.split(genes)[0]
    ]
    feasible = violations[:, 0] <= 1e-6
    assert 0 < feasible.sum() < len(genes)
    assert [verdict is not None for verdict in verdicts] == feasible.tolist()
    assert objectives[feasible] * [-1, 1] == pytest.approx(np.array(list(filter(None, verdicts))))


def test_bonmin_finds_the_true_ends_of_two_vessels(load):
    vessels = load("families").load_family("vessels2-0")
    form = load("vessel_family", "casadi").VesselFamily(vessels)
    attempt = load("bonmin_peer").solve(form, seconds=0, seed=0)
    truth = load("families").best_known("vessels2-0")
    judged = load("traces").judge(vessels, attempt, truth)
    assert judged["refused"] == 0
    assert [judged["losses"][k] for k in (0, -1)] == pytest.approx(truth[::3], abs=1e-3)


def test_only_feasible_designs_and_identical_parts_count(load, family):
    traces = load("traces")
    _, loss = load("oracles").shares_and_loss(family, SHARED)
    near = SHARED | {"analog": START | {"rack_length": START["rack_length"] + 1e-9}}
    infeasible = SHARED | {"analog": START | {"rack_length": 30.0}}
    offers = [traces.Offer(t, 10 * t, d) for t, d in enumerate([infeasible, near, SHARED], start=1)]

    def judged(count, best):
        return traces.judge(family, traces.Attempt(offers[:count], 9, 90), [best] * 13)

    assert judged(2, loss)["losses"] == [loss] * 12 + [None]
    assert judged(2, loss)["mean_loss"] is None
    assert judged(3, loss)["refused"] == 1
    assert judged(3, loss)["curve"] == [[3, 30, pytest.approx(loss)]]
    assert judged(3, loss / 1.001)["best_front"] == [3, 30]
    assert judged(3, loss / 1.003)["best_front"] is None


def test_the_markets_own_arithmetic_gives_the_profits_of_a_run(load):
    benchmark = load("market", "pymoo")
    run = benchmark.together(benchmark.KettleMarket(0, 2, 2), effort=0.1, max_evaluations=600)
    assert run["profit"] > 0
    assert not run["faults"]
