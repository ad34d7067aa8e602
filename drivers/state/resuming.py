"""Take up a run from its recorded cases."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from omfamily import gate
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.settings import FREE_TO_CHANGE
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.archive import fingerprints
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.family_model import PlainFamilyModel
from omfamily.model.layout import Layout
from omfamily.results.front import non_dominated
from omfamily.results.loading import Results
from omfamily.results.runs import SolvedCase
from omfamily.spec.best_alone import as_recorded
from omfamily.spec.description import LABELS, first_difference
from omfamily.spec.line import as_offered

_ADVICE = "; use --force to start again, or another folder"


def refuse_changes(results: Results, layout: Layout, options: dict[str, Any]) -> None:
    """Raise StudyError unless the study and the options are as recorded."""
    study = as_recorded(layout.study, results.study)
    if where := first_difference(results.study, study, ignored={*LABELS, "may_adopt"}):
        raise StudyError(f"cannot resume: the study has changed, at {where}{_ADVICE}")
    for name, value in results.options.items():
        if name not in FREE_TO_CHANGE and options.get(name, value) != value:
            raise StudyError(f"cannot resume: the run had {name} = {value!r}{_ADVICE}")


def refuse_other_model(
    results: Results, evaluator: Evaluator, at_start: dict[int, Any], noise: gate.Noise
) -> None:
    """Raise StudyError unless the model answers as recorded, at the start and on the front.

    at_start: by product, the responses that were recorded at its start design.
    """
    assert evaluator.at_start is not None
    layout, study = evaluator.layout, results.study
    family_model = PlainFamilyModel.of(layout.family.family_model, layout.study)

    def faults() -> Iterator[str]:
        for product, old in at_start.items():
            new = evaluator.at_start[0][product]  # type: ignore[index]
            same = np.isclose(new, old, rtol=1e-6, atol=1e-10 + 10 * evaluator.absolute_noise)
            for k in np.flatnonzero(~same):
                name = f"{layout.response_names[k]!r} of {layout.name(product)!r}"
                yield f"{name} was {old[k]:.7g} and is now {new[k]:.7g}"
        for point in results.front.levels:
            yield from gate.response_faults(study, point, evaluator.measure, noise)
            if family_model is not None:
                line = as_offered(study, point.sales) if point.sales else study
                yield from gate.total_faults(line, point, family_model)

    if fault := next(faults(), None):
        raise StudyError(f"cannot resume: the model has changed; {fault}{_ADVICE}")


def is_final(results: Results, layout: Layout) -> bool:
    """Say whether a run is over and its front passes the gate, so that nothing is left to do."""
    study, front = as_recorded(layout.study, results.study), results.front
    return (
        front.stop_reason == "converged"
        and not first_difference(results.study, study, ignored=LABELS)
        and not any(gate.faults(study, point) for point in front.levels)
        and not gate.true_best_alone(study, front.levels)
    )


def restore(run: RunState, results: Results) -> None:
    """Refill the archive with the recorded front and each level's best platforms."""
    archive, cases, by_level = run.archive, results.solved(), defaultdict(list)
    for case in cases:
        archive.solved.update(fingerprints(case.labels[None]))
        by_level[run.rules.shares(case.labels)].append(case)
    run.finished_goals = {case.goal for case in cases if case.goal is not None}
    chosen = non_dominated((c for c in cases if c.feasible), lambda c: (c.commonality, c.loss))
    lowest = min((run.rules.shares(case.labels) for case in chosen), default=0) - 1
    for level, own in by_level.items():
        best = sorted(own, key=lambda case: (not case.feasible, case.loss))[: archive.capacity]
        chosen += [case for case in best if level >= lowest and case not in chosen]
    layout = run.space.layout

    def design_table(case: SolvedCase) -> np.ndarray:
        x = layout.design_table(case.designs, case.attributes)
        for name, price in case.prices.items():
            x[run.rules.products.index(name), layout.prices] = price
        return x

    jobs = (Job(revive, (case.labels, design_table(case))) for case in chosen)
    for case, solution in zip(chosen, run.pool.stream(jobs, AHEAD), strict=True):
        if solution := run.lawful(solution):
            archive.add(solution, case.stage)
