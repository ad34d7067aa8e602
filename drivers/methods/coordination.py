"""Analytical target cascading between two levels. Every method is a Scheme of this one loop.

With c = target - response, both sides add v·c + w²c² to their objectives. To each side that is
w² times the squared distance from a centre, so the sides see nothing of the scheme.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

# Given the system's centre, the products' centre and w, returns new (targets, responses).
# A side whose centre is None is not to be solved, and its answer is not read.
Exchange = Callable[
    [np.ndarray | None, np.ndarray | None, Any],
    Generator[Any, Any, tuple[np.ndarray, np.ndarray]],
]
LARGEST_WEIGHT = 1e3  # beyond it, the sides' own objectives are lost in their tolerances


@dataclass(frozen=True)
class Scheme:
    """How a coordinator alternates between the system problem and the products.

    inner_passes: the most passes between two updates of multipliers and weights.
    simultaneous: both sides answer the last iterate, and move the fraction `step` of the way.
    growth: the factor on the weights at each update.
    multipliers: whether they are used at all.
    proximal: the quadratic term only holds each side near its own last answer, and the multipliers
        take diminishing subgradient steps: ordinary Lagrangian relaxation.
    """

    inner_passes: int = 1
    simultaneous: bool = False
    step: float = 1.0
    growth: float = 1.0
    multipliers: bool = True
    proximal: bool = False


SCHEMES = {
    "alad": Scheme(),
    "dqa": Scheme(simultaneous=True, step=0.7),
    "nested": Scheme(inner_passes=30, growth=1.1),
    "quadratic-penalty": Scheme(inner_passes=30, growth=2.0, multipliers=False),
    "lagrangian": Scheme(simultaneous=True, proximal=True),
}


@dataclass
class State:
    """Where a coordination stands. `passes` counts the passes since it began.

    least_weights: by entry, a floor under `weight`.
    """

    targets: np.ndarray
    responses: np.ndarray
    multipliers: np.ndarray
    weight: float
    dual_residual: float = 0.0
    passes: int = 0
    least_weights: Any = 0.0

    @property
    def weights(self) -> Any:
        return np.maximum(self.weight, self.least_weights)

    @property
    def inconsistency(self) -> float:
        return float(np.abs(self.targets - self.responses).max(initial=0.0))


def coordinate(
    scheme: Scheme,
    state: State,
    exchange: Exchange,
    tolerance: float,
    passes: int,
    observe: Callable[[State], None],
) -> Generator[Any, Any, bool]:
    """Advance `state` by at most so many passes, and return whether it converged.

    Consistency alone is not convergence: large weights make the two sides agree anywhere.
    """
    inner = 0
    for _ in range(passes):
        before = state.responses
        yield from _one_pass(scheme, state, exchange)
        stiffness = 2 * state.weights**2
        state.dual_residual = float((stiffness * np.abs(state.responses - before)).max(initial=0.0))
        state.passes, inner = state.passes + 1, inner + 1
        settled = state.dual_residual <= tolerance
        if settled or inner >= scheme.inner_passes:
            if scheme.multipliers:
                rate = stiffness / np.sqrt(state.passes) if scheme.proximal else stiffness
                state.multipliers = state.multipliers + rate * (state.targets - state.responses)
            if state.inconsistency > tolerance:
                state.weight = min(state.weight * scheme.growth, LARGEST_WEIGHT)
            inner = 0
        observe(state)
        if settled and state.inconsistency <= tolerance:
            return True
    return False


def _one_pass(scheme: Scheme, state: State, exchange: Exchange) -> Generator[Any, Any, None]:
    shift = state.multipliers / (2 * state.weights**2)
    if not scheme.simultaneous:
        state.targets, _ = yield from exchange(state.responses - shift, None, state.weights)
        _, state.responses = yield from exchange(None, state.targets + shift, state.weights)
        return
    above, below = state.responses, state.targets
    if scheme.proximal:
        above, below = below, above
    targets, responses = yield from exchange(above - shift, below + shift, state.weights)
    state.targets = state.targets + scheme.step * (targets - state.targets)
    state.responses = state.responses + scheme.step * (responses - state.responses)
