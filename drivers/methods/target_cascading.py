"""The continuation by analytical target cascading: a system problem, and one for each product."""

from collections.abc import Iterator

import numpy as np

from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.methods.continuation import Continuation, Planning, record_relaxed
from omfamily.drivers.methods.coordination import SCHEMES, Scheme, State, coordinate
from omfamily.drivers.methods.subproblems import Cascade
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.run_state import RunState

FIRST_WEIGHT = 0.1
WEIGHT_GROWTH = 1.5  # from one α to the next
PASSES = 6  # for each α
SEEDING_PASSES = 2  # before a search, which does more with the time
TOLERANCE = 0.1  # on consistency and the dual residual, as a fraction of α
_STATE = ("targets", "multipliers", "inconsistency", "dual_residual")


class TargetCascading(Continuation):
    products_per_job = 1

    def __init__(self, scheme: Scheme) -> None:
        self.scheme = scheme

    def relax(
        self, run: RunState, alone: Solution, terms: Iterator[CommonalityPenalty]
    ) -> Planning:
        scheme, cascade = self.scheme, Cascade(run.space, alone)
        responses = alone.point.z * cascade.linked
        state = State(responses, responses, np.zeros(responses.shape), FIRST_WEIGHT)

        def observe(state: State) -> None:
            outputs = {name: getattr(state, name) for name in _STATE} | {"weights": state.weight}
            record_relaxed(run, cascade.term, cascade.point, outputs)

        for stage, cascade.term in enumerate(terms):
            state.weight = max(state.weight, FIRST_WEIGHT * WEIGHT_GROWTH**stage)
            passes = (SEEDING_PASSES if run.settings.search else PASSES) * min(
                scheme.inner_passes, 3
            )
            tolerance = TOLERANCE * cascade.term.alpha
            yield from coordinate(scheme, state, cascade.exchange, tolerance, passes, observe)
        return cascade.point


ALAD = TargetCascading(SCHEMES["alad"])
DQA = TargetCascading(SCHEMES["dqa"])
NESTED = TargetCascading(SCHEMES["nested"])
QUADRATIC_PENALTY = TargetCascading(SCHEMES["quadratic-penalty"])
LAGRANGIAN = TargetCascading(SCHEMES["lagrangian"])
