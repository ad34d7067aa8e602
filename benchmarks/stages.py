"""What the continuation and the search each contribute, and the model's share of the time.

Three and ten scales, one core a run, two runs side by side. At most 4 minutes. The model's time is
that inside the scale's `compute` and `compute_partials` methods.
"""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

from driver_runs import recorded, summary
from families import best_known, load_family
from harness import Run, Runs, Tasks, main
from markdown_tables import number, percent, ratio, table
from matplotlib.figure import Figure
from plots import REFERENCE, STYLES, panels, with_legend
from stopwatch import Stopwatch

from omfamily.components.scale.quantities import ScaleComponent

STUDIES = {"three_scales": "Three scales", "ten_scales": "Ten scales"}
STAGES = {"both": {}, "search alone": {"method": "none"}, "continuation alone": {"search": False}}
SECONDS, QUICK_SECONDS = 140, 5


def measure(study: str, options: dict[str, Any], seconds: float) -> Run:
    family, stopwatch = load_family(study), Stopwatch()
    for component in ScaleComponent.__subclasses__():
        for name in vars(component).keys() & {"compute", "compute_partials"}:
            stopwatch.watch(component, name)
    with recorded(family, time_limit=seconds, workers=1, **options) as (timed, _):
        return summary(family, timed.front, timed.seconds) | {"model_seconds": stopwatch.seconds}


def plan(arguments: Namespace) -> Tasks:
    seconds = arguments.patience * (QUICK_SECONDS if arguments.quick else SECONDS)
    return {
        f"{study}/{stage}": partial(measure, study, options, seconds)
        for study in reversed(STUDIES)
        for stage, options in STAGES.items()
    }


def report(runs: Runs) -> Iterator[str]:
    header = ["Study", "Stages", "Mean loss", "Over best known", "Evaluations", "Seconds"]
    header += ["Time over both's", "Time in the model", "Ended by"]
    rows = []
    for study, title in STUDIES.items():
        for stage in reversed(STAGES):
            if run := runs.get(f"{study}/{stage}"):
                covered = len(run["losses"]) > run["max_shared"]
                mean = fmean(run["losses"]) if covered else None
                rows.append(
                    [
                        title,
                        stage,
                        percent(mean),
                        ratio(mean, fmean(best_known(study)), 3),
                        number(run["evaluations"]),
                        number(run["seconds"]),
                        ratio(run["seconds"], runs.get(f"{study}/both", {}).get("seconds")),
                        percent(run["model_seconds"] / run["seconds"], 1),
                        run["stop_reason"],
                    ]
                )
    yield table("What each stage contributes", header, rows)


def draw(runs: Runs) -> Figure:
    figure, axes = panels(1, 2)
    for (study, title), plot in zip(STUDIES.items(), axes[0], strict=True):
        for stage, style in zip(STAGES, STYLES, strict=False):
            if run := runs.get(f"{study}/{stage}"):
                losses = [100 * loss for loss in run["losses"]]
                plot.plot(losses, label=stage, markersize=4, fillstyle="none", **style)
        plot.plot([100 * loss for loss in best_known(study)], label="best known", **REFERENCE)
        plot.set(title=title, xlabel="Shares, at least", ylabel="Loss (%)")
    return with_legend(figure)


if __name__ == "__main__":
    main("stages", __doc__, plan, report, draw)
