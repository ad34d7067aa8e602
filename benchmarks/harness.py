"""The command line that every benchmark has: measure, save, print tables and draw."""

import argparse
import json
import multiprocessing
import os
import platform
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from importlib.metadata import version
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

HERE = Path(__file__).resolve().parent
ONE_THREAD = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]

Run = dict[str, Any]
Runs = Mapping[str, Run]
Tasks = dict[str, Callable[[], Run]]


def main(
    name: str,
    about: str,
    plan: Callable[[argparse.Namespace], Tasks],
    report: Callable[[Runs], Iterable[str]],
    draw: Callable[[Runs], Figure] | None = None,
    side_by_side: int = 2,
    options: Mapping[str, str] | None = None,
) -> None:
    """Run a benchmark. `plan` names its runs, longest first; `report` must allow for missing ones.

    A run's "faults" are what the independent check found wrong; any makes the exit status 1.
    `options` are further flags that take a value, each with its help.
    """
    parser = _parser(about, side_by_side)
    for flag, text in (options or {}).items():
        parser.add_argument(flag, help=text)
    arguments = parser.parse_args()
    folder = HERE / ("quick_out" if arguments.quick else "measured")
    images = folder if arguments.quick else HERE.parent / "docs" / "images"
    path, tasks = folder / f"{name}.json", plan(arguments)
    if unknown := [word for word in arguments.only if not any(word in run for run in tasks)]:
        sys.exit(f"no run matches {unknown[0]!r}; the runs are: {', '.join(tasks)}")
    chosen = [run for run in tasks if any(word in run for word in arguments.only or [""])]

    saved: dict[str, Any] = {"machine": _machine(), "runs": {}}
    if path.is_file() and (arguments.only or arguments.resume or arguments.redraw):
        saved = json.loads(path.read_text(encoding="utf-8"))
    if arguments.resume:
        chosen = [run for run in chosen if run not in saved["runs"]]
    failed = []
    if not arguments.redraw:
        failed = _measure_all({run: tasks[run] for run in chosen}, arguments.jobs, saved, path)
    if not (runs := saved["runs"]):
        sys.exit(f"{path} holds no measurements")

    faults = [f"- {run}: {fault}" for run in runs for fault in runs[run].get("faults", [])]
    faults += [f"- {run}: the run failed" for run in failed]
    sections = [*filter(None, report(runs)), *(["\n".join(["Faults:", *faults])] if faults else [])]
    text = "\n\n".join([*sections, f"Measured on {saved['machine']}."])
    path.with_suffix(".md").write_text(text + "\n", encoding="utf-8")
    print(text)
    if draw:
        images.mkdir(parents=True, exist_ok=True)
        draw(runs).savefig(images / f"{name}.png", dpi=120)
    sys.exit(1 if faults else 0)


def under(runs: Runs, prefix: str) -> dict[str, Run]:
    """Return the runs named "prefix/rest", by the rest."""
    start = f"{prefix}/"
    return {name.removeprefix(start): run for name, run in runs.items() if name.startswith(start)}


def _parser(about: str, side_by_side: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=about, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("only", nargs="*", help="measure the runs whose names contain these, and keep the others")
    add("--quick", action="store_true", help="a short trial, written to benchmarks/quick_out")
    add("--resume", action="store_true", help="measure only the runs that are not yet saved")
    add("--redraw", action="store_true", help="make the tables and plot from the saved runs")
    add("--jobs", type=int, default=side_by_side, help="runs side by side (default %(default)s)")
    add("--patience", type=float, default=1.0, help="a factor on every run's budget")
    return parser


def _measure_all(tasks: Tasks, jobs: int, saved: dict[str, Any], path: Path) -> list[str]:
    """Save each run as it ends, and return the names of those that raised."""
    os.environ.update(dict.fromkeys(ONE_THREAD, "1"))
    failed, pool = [], ThreadPoolExecutor(jobs)
    try:
        names = {pool.submit(_in_new_process, task): name for name, task in tasks.items()}
        for count, future in enumerate(as_completed(names), start=1):
            name = names[future]
            if error := future.exception():
                traceback.print_exception(error)
                failed.append(name)
                saved["runs"].pop(name, None)
            else:
                saved["runs"][name] = future.result()
            _save(saved, path)
            print(f"{count}/{len(names)} {name}", "failed" if error else "done", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return failed


def _in_new_process(task: Callable[[], Run]) -> Run:
    """Give the task a process of its own, so that its peak memory and its caches are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, task).result()


def _measure(task: Callable[[], Run]) -> Run:
    began, busy = time.perf_counter(), time.process_time()
    run = task()
    # Well under one for a run in one process, this shows that the machine had other work.
    run["processor_share"] = (time.process_time() - busy) / (time.perf_counter() - began)
    whom = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(who).ru_maxrss for who in whom)
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return run | {"megabytes": megabytes, "date": time.strftime("%Y-%m-%d")}


def _save(saved: Mapping[str, Any], path: Path) -> None:
    """Write one run a line, whole or not at all."""
    lines = [
        f"{json.dumps(name)}: {json.dumps(_shortened(run), allow_nan=False)}"
        for name, run in sorted(saved["runs"].items())
    ]
    text = f'{{"machine": {json.dumps(saved["machine"])}, "runs": {{\n' + ",\n".join(lines)
    path.parent.mkdir(exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text(text + "\n}}\n", encoding="utf-8")
    draft.replace(path)


def _shortened(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [_shortened(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _machine() -> str:
    processor, cpuinfo = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    for line in cpuinfo.read_text(encoding="utf-8").splitlines() if cpuinfo.is_file() else []:
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    return (
        f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"OpenMDAO {version('openmdao')}, NumPy {version('numpy')}"
    )
