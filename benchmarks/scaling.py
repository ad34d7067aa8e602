"""All-in-one, ALAD and DQA, without the search, from 3 to 100 scales. At most 8 minutes.

Each run takes two levels through the continuation and the fixed-platform solve, on one core, two
runs side by side. A pass is one recorded iterate of one level. The fixed-platform table solves one
given platform, of about 70% commonality, from the start design.
"""

from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
from driver_runs import recorded, summary
from families import SCALE_STUDIES, load_family
from harness import Run, Runs, Tasks, main
from markdown_tables import number, percent, ratio, table
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from one_solve import time_one_solve
from plots import STYLES, log_y, panels, with_legend

METHODS = {"all-in-one": "all-in-one", "alad": "ALAD", "dqa": "DQA"}
COMMONALITIES = (0.6, 0.9)
SECONDS = {100: 160, 50: 80, 20: 30, 10: 15, 3: 10}
QUICK_SECONDS = {10: 5, 3: 5}
BASE_SIZE = 10


def measure(size: int, method: str, seconds: float) -> Run:
    family = load_family(SCALE_STUDIES[size])
    levels = [round(ci * len(family.model.counted) * (size - 1)) for ci in COMMONALITIES]
    options = {"method": method, "search": False, "levels": levels, "time_limit": seconds}
    with recorded(family, workers=1, **options) as (timed, results):
        run, history = summary(family, timed.front, timed.seconds), results.history
    losses = run.pop("losses")
    # Levels go side by side, so only the mean of these gaps is the time of one pass.
    gaps = np.diff(history["seconds"], prepend=0)[history["stage"] == "continuation"]
    return run | {
        "loss": fmean(losses[level] for level in levels) if levels[-1] < len(losses) else None,
        "passes": gaps.size,
        "pass_seconds": float(gaps.mean()) if gaps.size else None,
    }


def plan(arguments: Namespace) -> Tasks:
    tasks: Tasks = {}
    for size, limit in (QUICK_SECONDS if arguments.quick else SECONDS).items():
        seconds = arguments.patience * limit
        tasks |= {f"{m}/{size} products": partial(measure, size, m, seconds) for m in METHODS}
        tasks[f"platform/{size} products"] = partial(time_one_solve, SCALE_STUDIES[size])
    return tasks


def report(runs: Runs) -> Iterator[str]:
    header = ["Products", "Method", "Loss", "Evaluations", "Seconds", "Time over all-in-one's"]
    header += ["Peak MB", "Memory over all-in-one's", "Passes", "ms a pass"]
    header += [f"Pass over that at {BASE_SIZE}", "Ended by"]
    rows = []
    for size in SCALE_STUDIES:
        peer = _run(runs, "all-in-one", size)
        rows += [
            [
                size,
                label,
                percent(run["loss"]),
                number(run["evaluations"]),
                number(run["seconds"]),
                ratio(run["seconds"], peer.get("seconds")),
                number(run["megabytes"]),
                ratio(run["megabytes"], peer.get("megabytes")),
                run["passes"],
                number(_pass_milliseconds(run)),
                ratio(run["pass_seconds"], _run(runs, method, BASE_SIZE).get("pass_seconds"), 1),
                run["stop_reason"],
            ]
            for method, label in METHODS.items()
            if (run := _run(runs, method, size))
        ]
    levels = " and ".join(f"{ci:.0%}" for ci in COMMONALITIES)
    yield table(f"The continuation at {levels} commonality (the loss is their mean)", header, rows)

    header = ["Products", "Loss", "Evaluations", "ms", f"Time over that at {BASE_SIZE}"]
    rows = [
        [
            size,
            percent(run["loss"]),
            number(run["evaluations"]),
            number(1000 * run["seconds"]),
            ratio(run["seconds"], _run(runs, "platform", BASE_SIZE).get("seconds"), 1),
        ]
        for size in SCALE_STUDIES
        if (run := _run(runs, "platform", size))
    ]
    yield table("One fixed-platform solve", header, rows)


def _run(runs: Runs, method: str, size: int) -> Run:
    return runs.get(f"{method}/{size} products", {})


def _pass_milliseconds(run: Run) -> float | None:
    return run["pass_seconds"] and 1000 * run["pass_seconds"]


def draw(runs: Runs) -> Figure:
    measures: dict[str, Callable[[Run], float | None]] = {
        "Seconds": lambda run: run["seconds"],
        "Product evaluations": lambda run: run["evaluations"],
        "Peak memory (MB)": lambda run: run["megabytes"],
        "Loss (%)": lambda run: run["loss"] and 100 * run["loss"],
        "One pass (ms)": _pass_milliseconds,
    }
    figure, axes = panels(2, 3)
    *by_method, last = axes.flat
    for plot, (title, value) in zip(by_method, measures.items(), strict=True):
        for (method, label), style in zip(METHODS.items(), STYLES, strict=False):
            _plot_by_size(plot, runs, method, value, label=label, **style)
        plot.set_title(title)
    _plot_by_size(last, runs, "platform", lambda run: 1000 * run["seconds"], **STYLES[3])
    last.set_title("One fixed-platform solve (ms)")
    for plot in axes.flat:
        plot.set(xscale="log", xlabel="Products")
        plot.set_xticks(list(SCALE_STUDIES), map(str, SCALE_STUDIES))
        plot.set_xticks([], minor=True)
        plot.set_xlim(2.5, 120)
        if plot in (axes[0, 2], axes[1, 0]):
            plot.set_ylim(0, 1.1 * plot.get_ylim()[1])
        else:
            log_y(plot)
    if any(run.get("stop_reason") == "time limit" for run in runs.values()):
        figure.suptitle("Hollow markers: the run reached its time limit", fontsize="medium")
    return with_legend(figure)


def _plot_by_size(
    plot: Axes, runs: Runs, method: str, value: Callable[[Run], float | None], **style: Any
) -> None:
    own = {size: run for size in SCALE_STUDIES if (run := _run(runs, method, size))}
    plot.plot(list(own), np.array([value(run) for run in own.values()], dtype=float), **style)
    for size, run in own.items():
        if run.get("stop_reason") == "time limit" and value(run) is not None:
            plot.plot(size, value(run), **style | {"label": None, "markerfacecolor": "white"})


if __name__ == "__main__":
    main("scaling", __doc__, plan, report, draw)
