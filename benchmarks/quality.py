"""How good the default front is on families that the search was not tuned on. About 16 minutes.

Small vessels and mixers are held to their true fronts, by enumeration in plain SciPy. The others
are held to the best at each level of all their runs, a long one included. Give the Python of an
earlier release as --old to run that beside this one.
"""

import json
import subprocess
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

from driver_runs import run_driver, summary
from families import best_known, load_family
from harness import Run, Runs, Tasks, main, under
from markdown_tables import number, ratio, table
from traces import excesses, least_of

FIRST = 40  # families from lower seeds were used for tuning
LONG = {"effort": 2, "seed": 9}
THREE_SEEDS = {f"seed {seed}": {"seed": seed} for seed in range(3)}
WITH_FRUGAL = {"seed 0": {}, "frugal": {"frugal": True}}
# By kind and size: how many families, and their runs.
SETS: dict[str, tuple[int, dict[str, dict[str, Any]]]] = {
    "vessels12": (1, THREE_SEEDS),
    "mixers12": (1, THREE_SEEDS),
    "vessels8": (2, THREE_SEEDS),
    "mixers8": (2, THREE_SEEDS),
    "aircraft12": (1, THREE_SEEDS | {"long": LONG}),
    "aircraft9": (1, THREE_SEEDS | {"long": LONG}),
    "vessels5": (4, WITH_FRUGAL),
    "mixers5": (4, WITH_FRUGAL),
    "mixers4": (4, WITH_FRUGAL),
}


def measure(name: str, **options: Any) -> Run:
    family, began = load_family(name), time.process_time()
    front = run_driver(family, None, **options).front
    return summary(family, front, time.process_time() - began)


def measure_by(python: str, name: str, **options: Any) -> Run:
    script = f"import json, quality; print(json.dumps(quality.measure({name!r}, **{options!r})))"
    return json.loads(subprocess.check_output([python, "-c", script], cwd=sys.path[0]))


def plan(arguments: Namespace) -> Tasks:
    tasks: Tasks = {}
    for kind in ["mixers4"] if arguments.quick else SETS:
        count, ways = SETS[kind]
        for name in (f"{kind}-{FIRST + k}" for k in range(count)):
            tasks |= {f"{name}/{way}": partial(measure, name, **ways[way]) for way in ways}
            if arguments.old:
                tasks[f"{name}/old"] = partial(measure_by, arguments.old, name)
    return tasks


def report(runs: Runs) -> Iterator[str]:
    rows = []
    for kind, (count, _) in reversed(SETS.items()):
        by_way: dict[str, list[tuple[float, Run]]] = {}
        for name in (f"{kind}-{FIRST + k}" for k in range(count)):
            own = under(runs, name)
            best = best_known(name) or least_of(own.values())
            for way, run in own.items():
                label = "default" if way.startswith("seed") else way
                by_way.setdefault(label, []).append((excesses(run["losses"], best).max(), run))
        usual = fmean([run["seconds"] for _, run in by_way.get("default", [])] or [0])
        rows += [
            [
                *(kind, way, len(own), f"{max(excess for excess, _ in own):.1%}"),
                number(fmean(run["evaluations"] for _, run in own)),
                number(seconds := fmean(run["seconds"] for _, run in own)),
                ratio(seconds, usual),
            ]
            for way, own in sorted(by_way.items())
        ]
    header = ["Family", "Run", "Runs", "Worst level", "Calls", "Seconds", "Over the default's"]
    yield table("The worst excess over the best front, and the mean cost of a run", header, rows)


if __name__ == "__main__":
    main("quality", __doc__, plan, report, options={"--old": "an earlier release's Python"})
