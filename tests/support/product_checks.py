"""Checks that any built-in product model must pass."""

import itertools

import numpy as np
import openmdao.api as om


def evaluate(model, designs, **options):
    """Run the model's Group on `designs`, a mapping of input names to one value a node."""
    nodes = max(np.size(values) for values in designs.values())
    problem = om.Problem(model.group(num_nodes=nodes, **options), reports=False)
    problem.setup(force_alloc_complex=True)
    for name, values in designs.items():
        variable = model.variables.get(name)
        problem.set_val(name, values, units=variable.units if variable else None)
    problem.run_model()
    return problem


def random_designs(variables, count, seed):
    """Return designs near the start, then uniform and log-uniform ones: `count` of each."""
    rng = np.random.default_rng(seed)
    return {
        name: np.concatenate(
            [
                np.clip(v.start * rng.uniform(0.9, 1.1, count), v.lower, v.upper),
                rng.uniform(v.lower, v.upper, count),
                np.exp(rng.uniform(np.log(v.lower), np.log(v.upper), count)),
            ]
        )
        for name, v in variables.items()
    }


def corner_designs(variables):
    corners = np.array(list(itertools.product(*((v.lower, v.upper) for v in variables.values()))))
    return dict(zip(variables, corners.T, strict=True))


def outputs_of(problem):
    listed = problem.model.list_outputs(out_stream=None, return_format="dict")
    return {meta["prom_name"]: meta["val"] for meta in listed.values()}


def assert_partials_match_complex_step(problem):
    """Compare every partial of every component, declared or not, entry by entry."""
    checks = problem.check_partials(method="cs", out_stream=None)
    assert set(checks) == {part.pathname for part in _components(problem)}
    for component, pairs in checks.items():
        for pair, found in pairs.items():
            exact = found["J_fd"]
            np.testing.assert_allclose(
                found.get("J_fwd", 0.0),
                exact,
                rtol=1e-7,
                atol=1e-13 * np.abs(exact).max(),
                equal_nan=False,
                err_msg=f"{component} {pair}",
            )
            assert not found.get("uncovered_nz"), f"{component} {pair} is not diagonal"


def assert_finite(problem):
    for name, values in outputs_of(problem).items():
        assert np.isfinite(values).all(), name
    for component in _components(problem):
        names = component.get_io_metadata("input", metadata_keys=[])
        partials = {}
        component.compute_partials({name: problem.get_val(name) for name in names}, partials)
        assert partials
        for pair, values in partials.items():
            assert np.isfinite(values).all(), pair


def _components(problem):
    found = problem.model.system_iter(typ=om.ExplicitComponent)
    return [component for component in found if not isinstance(component, om.IndepVarComp)]
