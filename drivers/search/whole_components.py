"""Seed the search with the platforms that share whole components."""

import numpy as np

from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.search.merging import merge_until
from omfamily.drivers.sqp.fixed_platform import RANKING, Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.drivers.state.run_state import RunState
from omfamily.spec.measures import fully_shared

BEAM = 2


def share_whole_components(run: RunState, alone: Solution) -> None:
    """Add one wholly shared component at a time, going on from the few that cost least.

    These steps are too long to screen, and single merges would take very many to cover them.
    """
    space, rules = run.space, run.rules
    whole = fully_shared(rules.unshared)
    beam = [(rules.base, alone)]
    while beam:
        trials: dict[bytes, tuple[np.ndarray, Linearisation]] = {}
        for labels, parent in beam:
            for k in np.flatnonzero(rules.counted & (labels != whole).any(axis=1)):
                trial = labels.copy()
                trial[k] = whole[k]
                if rules.compatible(trial) and (trial != whole)[rules.counted].any():
                    trials.setdefault(trial.tobytes(), (trial, parent.point))
        jobs = [
            Job(solve_platform, (merge_until(space, labels, point.z), point, RANKING))
            for labels, point in trials.values()
        ]
        beam, solved = [], run.pool.stream(iter(jobs), len(jobs))
        for (labels, _), found in zip(trials.values(), solved, strict=True):
            run.offer(found, "search")
            if found is not None and found.feasible:
                beam.append((labels, found))
        beam = sorted(beam, key=lambda item: item[1].cost)[:BEAM]
        run.report("search", 0.0)
