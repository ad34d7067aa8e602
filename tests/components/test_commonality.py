import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials
from scipy.optimize import approx_fprime

from omfamily import CommonalityComp
from omfamily.components.relaxation import RELAXATIONS, Relaxation
from omfamily.spec.measures import METRICS, commonality_by_component
from omfamily.spec.rules import canonical

COMPONENT_OF = np.array([0, 0, 1, -1, 2, 2, 2])


def random_platform(seed, size=6):
    """Return labels, with some components lacking, and designs that obey them."""
    rng = np.random.default_rng(seed)
    labels = canonical(rng.integers(-1, rng.integers(1, size), (3, size)))
    parts = rng.normal(size=(size, len(COMPONENT_OF)))
    for column in np.flatnonzero(COMPONENT_OF >= 0):
        parts[:, column] = parts[labels[COMPONENT_OF[column]], column]
    return labels, parts


def run(has, parts, alpha, relaxation="hubbert", component_of=COMPONENT_OF):
    problem = om.Problem(reports=False)
    component = CommonalityComp(has=has, component_of=component_of, relaxation=relaxation)
    problem.model.add_subsystem("commonality", component, promotes=["*"])
    problem.setup()
    problem["parts"], problem["alpha"] = parts, alpha
    problem.run_model()
    return problem


@pytest.mark.parametrize("relaxation", RELAXATIONS)
@pytest.mark.parametrize("seed", range(12))
def test_the_index_tends_to_the_count_of_shares(seed, relaxation):
    labels, parts = random_platform(seed)
    users = [[part for part in row if part >= 0] for row in labels.tolist()]
    shares = sum(len(row) - len(set(row)) for row in users)
    most = sum(max(len(row) - 1, 0) for row in users)
    problem = run(labels >= 0, parts, 1e-8, relaxation)
    assert problem["ci"] == pytest.approx(shares / max(most, 1), abs=1e-8)
    same = (labels[:, :, None] == labels[:, None]) & (labels >= 0)[:, None]
    assert problem["gamma"] == pytest.approx((same | np.eye(6, dtype=bool)) * 1.0, abs=1e-8)


@pytest.mark.parametrize(
    ("relaxation", "expected"), [("hubbert", np.cosh(1.5) ** -2), ("fellini", 1 / 10)]
)
def test_eta_follows_its_curve(relaxation, expected):
    problem = run([[True, True]], [[0.0], [0.3]], 0.1, relaxation, component_of=[0])
    assert problem["eta"] == pytest.approx(expected, rel=0.06)  # the kink's rounding shifts it


def test_distant_parts_do_not_overflow():
    with np.errstate(over="raise", invalid="raise"):
        assert run([[True, True]], [[0.0], [1e6]], 1e-9, component_of=[0])["ci"] == 0


@pytest.mark.parametrize("relaxation", RELAXATIONS)
@pytest.mark.parametrize("scatter", [0.0, 0.1], ids=["repeated eigenvalues", "general"])
@pytest.mark.parametrize("seed", range(3))
def test_partials(seed, scatter, relaxation):
    labels, parts = random_platform(seed)
    parts += scatter * np.random.default_rng(seed).normal(size=parts.shape)
    problem = run(labels >= 0, parts, 0.4, relaxation)
    checks = problem.check_partials(form="central", step=1e-6, out_stream=None)
    assert_check_partials(checks, atol=1e-6, rtol=1e-5)


def test_partials_where_every_eigenvalue_but_one_is_equal():
    problem = run(np.ones((1, 4), bool), np.eye(4) / 4, 0.4, component_of=[0] * 4)
    assert np.ptp(np.linalg.eigvalsh(problem["gamma"][0])[:3]) < 1e-12
    checks = problem.check_partials(form="central", step=1e-6, out_stream=None)
    assert_check_partials(checks, atol=1e-6, rtol=1e-5)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("seed", range(6))
def test_each_relaxed_metric_has_the_right_limit_and_gradient(seed, metric):
    labels, parts = random_platform(seed, size=4)
    weights = np.array([1.0, 2.0, 5.0])
    relaxed = Relaxation(labels >= 0, COMPONENT_OF, weights, metric)
    exact = commonality_by_component(labels, metric) @ weights
    assert relaxed(parts, 1e-8).value == pytest.approx(exact, abs=1e-8)
    slopes = approx_fprime(parts.ravel(), lambda z: relaxed(z.reshape(4, -1), 0.7).value)
    assert relaxed(parts, 0.7).gradient.ravel() == pytest.approx(slopes, abs=2e-5)


def test_the_index_survives_a_failure_of_the_fast_eigensolver(monkeypatch):
    """LAPACK's does fail, on some matrices of a hundred products."""
    labels, parts = random_platform(1)
    relaxed = Relaxation(labels >= 0, COMPONENT_OF, np.ones(3))
    expected = relaxed(parts, 0.7)

    def fail(_):
        raise np.linalg.LinAlgError("Eigenvalues did not converge")

    monkeypatch.setattr(np.linalg, "eigh", fail)
    assert relaxed(parts, 0.7).value == pytest.approx(expected.value)
    assert relaxed(parts, 0.7).gradient == pytest.approx(expected.gradient)
