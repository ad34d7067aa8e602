import numpy as np
import pytest
from scipy.optimize import minimize

from omfamily import load_study
from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.preflight import prepare
from omfamily.drivers.sqp import qp
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.drivers.sqp.unknowns import Unknowns
from omfamily.drivers.state.commonality_objective import CommonalityObjective
from omfamily.model.inspection import lay_out
from omfamily.spec.rules import canonical


@pytest.fixture(scope="module")
def scales():
    space, evaluator, start = prepare(lay_out(load_study("three_scales")))
    return Pool(space, evaluator, None), start


def random_labels(space, seed):
    """Both levers are wholly shared, which makes the three load balances redundant."""
    labels = np.random.default_rng(seed).integers(2, size=space.rules.has.shape)
    labels[:2] = 0
    return canonical(np.where(space.rules.has, labels, -1))


@pytest.mark.parametrize("seed", range(6))
def test_slsqp_cannot_improve_on_a_solution(scales, seed):
    pool, start = scales
    space, labels = pool.space, random_labels(pool.space, seed)
    (solution,) = pool.run([Job(solve_platform, (labels, start))])
    assert solution.feasible
    unknowns = Unknowns(space, space.everyone, labels)

    def at(free):
        z = np.where(unknowns.index < 0, space.start, free[unknowns.index])
        x = space.designs(space.everyone, z)
        return space.linearise(space.everyone, z, x, *pool.evaluator(space.everyone, x))

    found = minimize(
        lambda free: space.cost(at(free)) / solution.cost,
        solution.point.z.flat[unknowns.free],
        method="SLSQP",
        bounds=np.transpose(
            [unknowns.lower.flat[unknowns.free], unknowns.upper.flat[unknowns.free]]
        ),
        constraints={
            "type": "ineq",
            "fun": lambda free: 1e-8 - at(free).rows[:, :-1][space.rows.applies],
        },
        options={"maxiter": 8},
    )
    assert at(found.x).rows.max() < 1e-4
    assert found.fun > 0.999


@pytest.mark.parametrize("relaxed", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_sparse_and_dense_solvers_agree(scales, monkeypatch, seed, relaxed):
    space, start = scales[0].space, scales[1]
    unknowns = Unknowns(space, space.everyone, random_labels(space, seed))
    term = CommonalityPenalty(
        CommonalityObjective(space.layout, "ci").relaxed("hubbert"), "relative", 12, 0.1
    )
    z = start.z + 0.05 * np.random.default_rng(seed).normal(size=start.z.shape)
    extra = term.quadratic(space, z) if relaxed else None
    model = qp.LocalModel(space, start, np.tile(1e-2 * np.eye(space.width), (3, 1, 1)))
    dense = model.step(unknowns, 0.5, 30.0, extra)
    monkeypatch.setattr(qp, "DENSE_LIMIT", 0)
    sparse = model.step(unknowns, 0.5, 30.0, extra)
    assert sparse.objective == pytest.approx(dense.objective, rel=1e-5)
    # An interior-point solver gives both rows of an equality a multiplier; only one may stay.
    both = np.append(space.rows.response, -1) == space.layout.response_names.index("load_balance")
    assert not sparse.multipliers[:, both].min(axis=1).any()
    assert sparse.z == pytest.approx(dense.z, abs=1e-4)
