"""Take up a run from its recorded cases."""

import json
from collections import defaultdict
from typing import Any

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.parallel.pool import AHEAD
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.settings import FREE_TO_CHANGE
from omfamily.drivers.sqp.starts import revive
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.aims import best_alone_in, with_best_alone
from omfamily.model.layout import Layout
from omfamily.results.front import non_dominated
from omfamily.results.loading import Results

_ADVICE = "; use --force to start again, or another folder"


def refuse_changes(results: Results, layout: Layout, options: dict[str, Any]) -> None:
    """Raise StudyError unless the study and the options are as recorded."""
    study = json.loads(json.dumps(with_best_alone(layout.study, best_alone_in(results.study))))
    if where := _first_difference(results.study | {"name": ""}, study | {"name": ""}, "study"):
        raise StudyError(f"cannot resume: the study has changed, at {where}{_ADVICE}")
    for name, value in results.options.items():
        if name not in FREE_TO_CHANGE and options.get(name, value) != value:
            raise StudyError(f"cannot resume: the run had {name} = {value!r}{_ADVICE}")


def refuse_other_model(results: Results, layout: Layout, evaluator: Evaluator) -> None:
    """Raise StudyError unless the model's answers are as recorded."""
    solved = [case for case in results.solved() if case.feasible]
    for case in solved[:1] + solved[-1:]:
        values = evaluator.values(np.arange(layout.size), layout.design_table(case.designs))
        for product, attributes in layout.attributes(values).items():
            for name, value in attributes.items():
                before = case.attributes[product][name]
                if not np.isclose(value, before, rtol=1e-6, atol=1e-10):
                    raise StudyError(
                        f"cannot resume: the model has changed; {name!r} of {product!r} was "
                        f"{before:.7g} and is now {value:.7g}{_ADVICE}"
                    )


def _first_difference(old: Any, new: Any, path: str) -> str | None:
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        pairs = [(old[key], new[key], f"{path}.{key}") for key in old]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = [(a, b, f"{path}[{k}]") for k, (a, b) in enumerate(zip(old, new, strict=True))]
    else:
        return path
    return next(filter(None, (_first_difference(*pair) for pair in pairs)))


def restore(run: RunState, results: Results) -> None:
    """Refill the archive with the recorded front and each level's best platforms."""
    archive, cases, by_level = run.archive, results.solved(), defaultdict(list)
    for case in cases:
        archive.note_solved(case.labels)
        by_level[run.rules.shares(case.labels)].append(case)
    run.finished_goals = {case.goal for case in cases if case.goal is not None}
    chosen = non_dominated((c for c in cases if c.feasible), lambda c: (c.commonality, c.loss))
    lowest = min((run.rules.shares(case.labels) for case in chosen), default=0) - 1
    for level, own in by_level.items():
        best = sorted(own, key=lambda case: (not case.feasible, case.loss))[: archive.capacity]
        chosen += [case for case in best if level >= lowest and case not in chosen]
    layout = run.space.layout
    jobs = (Job(revive, (case.labels, layout.design_table(case.designs))) for case in chosen)
    for case, solution in zip(chosen, run.pool.stream(jobs, AHEAD), strict=True):
        if solution is not None:
            archive.add(solution, case.stage)
