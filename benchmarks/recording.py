"""What recording costs in the ten-scale run, and the database's size and time to load.

The same run is made with no recorder, with that of `omfamily run`, and with OpenMDAO's own, two
side by side. The time spent recording is that of building and handing over each case, plus the
processor time of the thread that writes them. About 3 minutes.
"""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import openmdao.api as om
from driver_runs import command_recorder, run_driver, scratch_folder, summary
from families import load_family
from harness import Run, Runs, Tasks, main
from markdown_tables import number, percent, ratio, table
from stopwatch import Stopwatch

from omfamily import load_results
from omfamily.drivers.state.recording import Journal

UNRECORDED = "no recorder"
RECORDERS: dict[str, Callable[[Path], Any]] = {
    UNRECORDED: lambda path: None,
    "omfamily run": command_recorder,
    "om.SqliteRecorder": om.SqliteRecorder,
}
QUICK_EVALUATIONS = 3000


def measure(recorder: str, **options: Any) -> Run:
    family, stopwatch = load_family("ten_scales"), Stopwatch()
    stopwatch.watch(Journal, "record")
    with scratch_folder() as folder:
        path, before = folder / "cases.sql", _other_threads_seconds()
        timed = run_driver(family, RECORDERS[recorder](path), workers=1, **options)
        run = summary(family, timed.front, timed.seconds)
        if recorder == UNRECORDED:
            return run
        return run | {
            "recording_seconds": stopwatch.seconds + _other_threads_seconds() - before,
            "cases": load_results(path).case_count,
            "database_megabytes": path.stat().st_size / 1e6,
            "load_seconds": _seconds(partial(load_results, path)),
            "case_reader_seconds": _seconds(partial(om.CaseReader, path)),
        }


def _other_threads_seconds() -> float:
    return time.process_time() - time.thread_time()


def _seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def plan(arguments: Namespace) -> Tasks:
    limit = round(arguments.patience * QUICK_EVALUATIONS) if arguments.quick else None
    return {name: partial(measure, name, max_evaluations=limit) for name in RECORDERS}


def report(runs: Runs) -> Iterator[str]:
    header = ["Recorder", "Evaluations", "Seconds", "Time over no recorder's", "Spent recording"]
    header += ["Cases", "Database MB", "Seconds to load", "Load time over om.CaseReader's"]
    rows = [
        [
            name,
            number(run["evaluations"]),
            number(run["seconds"]),
            ratio(run["seconds"], runs.get(UNRECORDED, {}).get("seconds")),
            None if name == UNRECORDED else percent(run["recording_seconds"] / run["seconds"], 1),
            *(number(run.get(key)) for key in ("cases", "database_megabytes", "load_seconds")),
            ratio(run.get("load_seconds"), run.get("case_reader_seconds"), 3),
        ]
        for name in RECORDERS
        if (run := runs.get(name))
    ]
    yield table("Recording the ten-scale run", header, rows)


if __name__ == "__main__":
    main("recording", __doc__, plan, report)
