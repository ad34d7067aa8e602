"""Seed the search with the platforms that share whole components."""

import numpy as np

from omfamily.drivers.anchors import solve_platform
from omfamily.drivers.campaign import Campaign
from omfamily.drivers.fixed_platform import RANKING, Solution
from omfamily.drivers.platforms import merge_until
from omfamily.drivers.space import Linearisation
from omfamily.drivers.worker import Job
from omfamily.measures import fully_shared

BEAM = 2


def share_whole_components(campaign: Campaign, alone: Solution) -> None:
    """Add one wholly shared component at a time, going on from the few that cost least.

    These steps are too long to screen, and single merges would take very many to cover them.
    """
    space, rules = campaign.space, campaign.rules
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
        beam = []
        for (labels, _), found in zip(trials.values(), campaign.pool.run(jobs), strict=True):
            campaign.offer(found, "search")
            if found is not None and found.feasible:
                beam.append((labels, found))
        beam = sorted(beam, key=lambda item: item[1].cost)[:BEAM]
        campaign.report("search", 0.0)
