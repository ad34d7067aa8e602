"""One worker against two, on a model that takes 50 ms a call and on the built-in scale.

Runs go one after another, with the start of the workers and the recorder in their time. All have
default settings. About 8 minutes.
"""

import hashlib
import json
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from driver_runs import recorded, summary
from families import load_family
from harness import Run, Runs, Tasks, main, under
from markdown_tables import number, ratio, table
from slow_scale import slowed

SLOW, BATCHED, CHEAP = "50 ms a product", "50 ms a batch", "built-in"
QUICK_EVALUATIONS = 150
COORDINATIONS = [(method, count) for method in ("alad", "dqa") for count in (1, 2)]
WORKERS = {"1 worker": {"workers": 1}, "2 workers": {"workers": 2}, "default": {}}


def measure(model: str, **options: Any) -> Run:
    family = load_family("three_scales")
    if model != CHEAP:
        family = slowed(family, vectorised=model == BATCHED)
    with recorded(family, **options) as (timed, _):
        designs = json.dumps([point.designs for point in timed.front.levels])
        digest = hashlib.sha256(designs.encode()).hexdigest()[:16]
        return summary(family, timed.front, timed.seconds) | {"designs": digest}


def measure_passes(method: str, workers: int, quick: bool) -> Run:
    """Take one level, so that only the coordination's own structure can keep two workers busy."""
    family = load_family("ten_scales" if quick else "fifty_scales")
    level = round(0.75 * len(family.model.counted) * (len(family.products) - 1))
    options = {"method": method, "workers": workers, "search": False, "levels": [level]}
    with recorded(family, **options) as (timed, results):
        history = results.history
    gaps = np.diff(history["seconds"], prepend=0)[history["stage"] == "continuation"]
    passes = {"passes": gaps.size, "pass_seconds": float(np.median(gaps))}
    return summary(family, timed.front, timed.seconds) | passes


def plan(arguments: Namespace) -> Tasks:
    limit = {"max_evaluations": QUICK_EVALUATIONS} if arguments.quick else {}
    return {
        f"{model}/{workers}": partial(measure, model, **limit, **options)
        for model in (SLOW, BATCHED, CHEAP)
        for workers, options in WORKERS.items()
        if options or model == CHEAP
    } | {
        f"{method}/{count}": partial(measure_passes, method, count, arguments.quick)
        for method, count in COORDINATIONS
    }


def report(runs: Runs) -> Iterator[str]:
    header = ["Model", "Workers", "Evaluations", "Seconds", "Speed over one worker's"]
    header += ["Same designs, bit for bit", "Ended by"]
    rows = []
    for model in SLOW, BATCHED, CHEAP:
        own = under(runs, model)
        one = own.get("1 worker", {})
        rows += [
            [
                model,
                workers,
                number(run["evaluations"]),
                number(run["seconds"]),
                ratio(one.get("seconds"), run["seconds"]),
                ("yes" if run["designs"] == one["designs"] else "NO") if run is not one else None,
                run["stop_reason"],
            ]
            for workers in WORKERS
            if one and (run := own.get(workers))
        ]
    yield table("Three scales on local workers", header, rows)

    header = ["Method", "Workers", "Passes", "Median ms a pass", "Speed over ALAD's on one"]
    peer = runs.get("alad/1", {}).get("pass_seconds")
    rows = [
        [
            method.upper(),
            count,
            run["passes"],
            number(1000 * run["pass_seconds"]),
            ratio(peer, run["pass_seconds"]),
        ]
        for method, count in COORDINATIONS
        if (run := runs.get(f"{method}/{count}"))
    ]
    yield table("One level of fifty scales, without the search", header, rows)


if __name__ == "__main__":
    main("workers", __doc__, plan, report, side_by_side=1)
