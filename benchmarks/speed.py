"""The whole `omfamily run` command, timed beside that of an earlier release.

Give that release's command as --old; without it only this one is measured. Name runs to measure
only those. With two side by side they take about: ten_scales 4 minutes, twenty_scales 5,
ten_motors 2, hundred_scales 10, thousand_scales 15, and dask 15. The last is the thousand scales on
two local Dask workers, and wants both cores.
"""

import os
import resource
import subprocess
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

from driver_runs import scratch_folder, summary
from families import HERE, best_known, blended_scales
from harness import Run, Runs, Tasks, main, under
from markdown_tables import number, percent, ratio, table

from omfamily import load_results, load_study

SEEDS = {"twenty_scales": 1, "ten_motors": 1, "ten_scales": 5, "three_scales": 2}
TIME_LIMITS = {"thousand_scales": 900, "hundred_scales": 600}
OVERTIME = 1.2  # of its limit, after which a run is ended as one without a front
QUICK_SECONDS = 10
FREE_LOSS = 0.001


def measure(command: list[str], study: str, seed: int, limit: float | None, *flags: str) -> Run:
    with scratch_folder() as folder:
        path = _study_file(study, folder)
        command = [*command, "run", path, "--out", str(folder / "out"), "--seed", str(seed), *flags]
        run = _timed([*command, *(["--time-limit", str(limit)] if limit else [])], limit)
        if run["status"]:
            return run
        front = load_results(folder / "out").front
        return (
            run | summary(load_study(path), front, run["seconds"]) | {"points": len(front.levels)}
        )


def measure_on_dask(command: list[str], study: str, limit: float) -> Run:
    from distributed import Client, LocalCluster

    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        run = measure(command, study, 0, limit, "--scheduler", cluster.scheduler_address)
        peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return run | {"worker_megabytes": _megabytes(max(peaks.values()))}


def _study_file(study: str, folder: Path) -> str:
    if study == "thousand_scales":
        (path := folder / "thousand_scales.toml").write_text(blended_scales(1000), encoding="utf-8")
        return str(path)
    path = HERE / "studies" / f"{study}.toml"
    return str(path) if path.is_file() else study


def _timed(command: list[str], limit: float | None) -> Run:
    began = time.perf_counter()
    process = subprocess.Popen([*command, "--quiet"], stdout=subprocess.DEVNULL)
    alarm = threading.Timer(OVERTIME * (limit or 3600) + 30, process.kill)
    alarm.start()
    try:
        _, status, usage = os.wait4(process.pid, 0)
    finally:
        alarm.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    return {
        "status": process.returncode,
        "time_limit": limit,
        "seconds": time.perf_counter() - began,
        "processor_seconds": usage.ru_utime + usage.ru_stime,
        "command_megabytes": _megabytes(usage.ru_maxrss),
    }


def _megabytes(peak: int) -> float:
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def plan(arguments: Namespace) -> Tasks:
    commands = {"new": [sys.executable, "-P", "-m", "omfamily"]}
    commands |= {"old": [arguments.old]} if arguments.old else {}
    limits = {study: arguments.patience * seconds for study, seconds in TIME_LIMITS.items()}
    runs = [(study, 0, limit) for study, limit in limits.items()]
    runs += [(study, seed, None) for study, count in SEEDS.items() for seed in range(count)]
    if arguments.quick:
        runs = [(study, 0, QUICK_SECONDS) for study in ("hundred_scales", "ten_scales")]
    tasks: Tasks = {
        f"{study}/{release}/seed {seed}": partial(measure, command, study, seed, limit)
        for study, seed, limit in runs
        for release, command in commands.items()
    }
    study = "hundred_scales" if arguments.quick else "thousand_scales"
    limit = 3 * QUICK_SECONDS if arguments.quick else limits[study]
    return tasks | {"dask": partial(measure_on_dask, commands["new"], study, limit)}


def report(runs: Runs) -> Iterator[str]:
    header = ["Study", "Run", "Mean loss", "Over best known", "Highest level", "Evaluations"]
    header += ["Processor seconds", "Over the old mean", "Peak MB"]
    rows = []
    for study in reversed(SEEDS):
        old = [run["processor_seconds"] for run in under(runs, f"{study}/old").values()]
        own = {name: run for name, run in under(runs, study).items() if not run["status"]}
        # Fronts that end at different levels are compared over those that all of them reach.
        levels, best = (
            min((len(run["losses"]) for run in own.values()), default=0),
            best_known(study),
        )
        for name, run in sorted(own.items()):
            mean, seconds = fmean(run["losses"][:levels]), run["processor_seconds"]
            rows.append(
                [
                    *(study, name, percent(mean), ratio(mean, best and fmean(best), 3)),
                    *(len(run["losses"]) - 1, number(run["evaluations"]), number(seconds)),
                    *(
                        ratio(seconds, fmean(old) if old else None),
                        number(run["command_megabytes"]),
                    ),
                ]
            )
    yield table("Default settings", header, rows)

    header = ["Run", "Time limit", "Seconds", "Peak MB", "A worker's", "Exit status", "Points"]
    header += ["Levels covered", f"Commonality under {FREE_LOSS:.1%} loss", "Mean loss"]
    large = [name for name in sorted(runs) if name.startswith(("dask", *TIME_LIMITS))]
    yield table("Large families", header, [[name, *_large(runs[name])] for name in large])
    yield "\n".join(
        f"{name} gave no front: exit status {run['status']}"
        for name, run in runs.items()
        if run["status"]
    )


def _large(run: Run) -> list[object]:
    keys = "time_limit", "seconds", "command_megabytes", "worker_megabytes"
    cells: list[object] = [*(number(run.get(key)) for key in keys), run["status"]]
    if run["status"]:
        return [*cells, None, None, None, None]
    losses, most = run["losses"], run["max_shared"]
    free = sum(loss < FREE_LOSS for loss in losses) - 1
    return [
        *(*cells, run["points"], f"{len(losses)} of {most + 1}"),
        percent(free / most if free >= 0 else None, 1),
        percent(fmean(losses) if len(losses) > most else None),
    ]


if __name__ == "__main__":
    main(
        "speed", __doc__, plan, report, options={"--old": "the earlier release's omfamily command"}
    )
