"""Time exactly one fixed-platform solve. A run with `platform=` adds restarts, which vary."""

import time

from families import load_family
from harness import Run
from oracles import shares_and_loss

from omfamily import Family
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.parallel.worker import Job
from omfamily.drivers.preflight import prepare
from omfamily.drivers.sqp.starts import solve_platform
from omfamily.model.inspection import lay_out

REPEATS = 3  # the first also sets up a Group for each size of batch


def time_one_solve(study: str) -> Run:
    family = load_family(study)
    layout = lay_out(family)
    space, evaluator, start = prepare(layout)
    labels, times = layout.rules.parse(_platform(family)), []
    for _ in range(REPEATS):
        pool, began = Pool(space, evaluator, None), time.perf_counter()
        before = pool.evaluations
        (solution,) = pool.run([Job(solve_platform, (labels, start))])
        times.append(time.perf_counter() - began)
    verdict = solution and shares_and_loss(family, layout.designs(solution.point.x))
    valid = verdict and verdict[0] >= layout.rules.shares(labels)
    return {
        "seconds": min(times),
        "evaluations": pool.evaluations - before,
        "loss": verdict[1] if valid else None,
        "faults": [] if valid else ["the design is infeasible or shares less than its platform"],
    }


def _platform(family: Family) -> dict[str, list[list[str]]]:
    """Share one pivot and one rack, which couple all the products, and other parts among likes."""

    def alike(attribute: str, count: int) -> list[list[str]]:
        names = [p.name for p in sorted(family.products, key=lambda p: p.targets[attribute])]
        return [names[i : i + count] for i in range(0, len(names), count)]

    return (
        dict.fromkeys(["pivot", "rack"], alike("capacity", len(family.products)))
        | dict.fromkeys(["cover", "long_lever", "short_lever"], alike("aspect_ratio", 2))
        | {"spring": alike("capacity", 5)}
    )
