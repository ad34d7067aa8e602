"""The continuation by analytical target cascading: a system problem, and one for each product."""

from collections.abc import Iterator

from omfamily.drivers.methods.commonality_penalty import CommonalityPenalty
from omfamily.drivers.methods.continuation import Continuation, Planning, record_relaxed
from omfamily.drivers.methods.coordination import LARGEST_WEIGHT, SCHEMES, Scheme, State, coordinate
from omfamily.drivers.methods.subproblems import Cascade
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.state.run_state import RunState

FIRST_WEIGHT = 0.1  # weak, so that the products begin near their own optima
WEIGHT_GROWTH = 1.5  # about as fast as α falls, since the commonality term stiffens with 1/α
PASSES = 6  # for each α, which need only lead the next one into the right basin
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
        responses = cascade.targets * cascade.linked
        state = State(responses, responses, cascade.multipliers, FIRST_WEIGHT)
        state.least_weights = cascade.least_weights

        def observe(state: State) -> None:
            outputs = {name: getattr(state, name) for name in _STATE}
            outputs["weights"] = state.weight
            for name in ("targets", "multipliers"):  # those of the parts
                outputs[name] = outputs[name][:, : run.space.width]
            record_relaxed(run, cascade.term, cascade.point, outputs)

        passes = PASSES * min(scheme.inner_passes, 3)
        for stage, cascade.term in enumerate(terms):
            state.weight = max(state.weight, FIRST_WEIGHT * WEIGHT_GROWTH**stage)
            tolerance = TOLERANCE * cascade.term.alpha
            yield from coordinate(scheme, state, cascade.exchange, tolerance, passes, observe)
        while state.inconsistency > tolerance and state.weight < LARGEST_WEIGHT:
            state.weight *= WEIGHT_GROWTH  # at the last α, until the two sides agree
            yield from coordinate(scheme, state, cascade.exchange, tolerance, 1, observe)
        return cascade.point


ALAD = TargetCascading(SCHEMES["alad"])
DQA = TargetCascading(SCHEMES["dqa"])
NESTED = TargetCascading(SCHEMES["nested"])
QUADRATIC_PENALTY = TargetCascading(SCHEMES["quadratic-penalty"])
LAGRANGIAN = TargetCascading(SCHEMES["lagrangian"])
