"""The coordinator on the 14-variable geometric programme of the target cascading literature."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize

from omfamily.drivers.methods.coordination import SCHEMES, Scheme, State, coordinate
from omfamily.drivers.parallel.lockstep import run_together

OPTIMUM = 17.58871


def top_cost(z3, z6, z11, z4, z5, z7):
    return (z3**2 + z4**-2 + z5**2) + (z5**2 + z6**2 + z7**2)


def top_margins(z3, z6, z11, z4, z5, z7):
    return [z5**2 - z3**-2 - z4**2, z7**2 - z5**2 - z6**-2]


def first_answer(z8, z9, z10, z11):
    return [np.sqrt(z8**2 + z9**-2 + z10**-2 + z11**2), z11]


def first_margins(z8, z9, z10, z11):
    return [z11**2 - z8**2 - z9**2, z11**2 - z8**-2 - z10**2]


def second_answer(z12, z13, z14, z11):
    return [np.sqrt(z11**2 + z12**2 + z13**2 + z14**2), z11]


def second_margins(z12, z13, z14, z11):
    return [z13**2 - z11**2 - z12**-2, z14**2 - z11**2 - z12**2]


class Element:
    def __init__(self, size, answer, margins, cost=lambda *z: 0.0):
        self.z, self.answer, self.margins, self.cost = np.ones(size), answer, margins, cost

    def solve(self, centre, weight):
        def objective(z):
            return self.cost(*z) / weight**2 + np.sum((self.answer(*z) - centre) ** 2)

        self.z = minimize(
            objective,
            self.z,
            method="SLSQP",
            bounds=[(0.1, 10)] * len(self.z),
            constraints={"type": "ineq", "fun": lambda z: self.margins(*z)},
            options={"ftol": 1e-12},
        ).x
        return self.answer(*self.z)


@cache
def run(scheme, weight=1.0, passes=600, tolerance=1e-3):
    """Return whether it converged, and the cost and the state after each pass."""
    top = Element(6, lambda z3, z6, z11, *_: np.array([z3, z11, z6, z11]), top_margins, top_cost)
    lower = [Element(4, first_answer, first_margins), Element(4, second_answer, second_margins)]

    def exchange(above, below, weight):
        yield from ()
        targets = None if above is None else top.solve(above, weight)
        if below is None:
            return targets, None
        halves = zip(lower, below.reshape(2, 2), strict=True)
        return targets, np.ravel([element.solve(centre, weight) for element, centre in halves])

    history = []
    state = State(np.ones(4), np.ones(4), np.zeros(4), weight)

    def observe(state):
        history.append((top_cost(*top.z), state.inconsistency))

    (converged,) = run_together(
        [coordinate(scheme, state, exchange, tolerance, passes, observe)], list
    )
    return converged, history


@pytest.mark.parametrize("name", ["alad", "dqa", "nested"])
def test_the_augmented_schemes_reach_the_optimum(name):
    converged, history = run(SCHEMES[name])
    assert converged
    assert history[-1][0] == pytest.approx(OPTIMUM, rel=1e-3)


def test_alad_needs_fewer_passes_than_the_nested_form():
    assert len(run(SCHEMES["alad"])[1]) < len(run(SCHEMES["nested"])[1])


@pytest.mark.parametrize("name", ["quadratic-penalty", "lagrangian"])
def test_the_plain_schemes_come_near_it(name):
    _, history = run(SCHEMES[name], passes=120, tolerance=1e-2)
    assert history[-1][0] == pytest.approx(OPTIMUM, rel=0.03)
    assert history[-1][1] < 0.05


def test_consistency_alone_is_not_taken_for_convergence():
    converged, history = run(Scheme(), weight=30.0, passes=30)
    cost, inconsistency = history[-1]
    assert inconsistency < 1e-3 and cost > 1.05 * OPTIMUM
    assert not converged
