"""How good the default front is. About 35 minutes; name studies to measure only those.

Each run is a whole `omfamily.run`, report included, on one core, two runs side by side. Stored
studies are judged against benchmarks/reference. Generated families are judged against the
exhaustive method if they are small, and otherwise against the best of several seeds at each level.
Fifty scales get 10 minutes, and a hundred 30.
"""

import math
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import zip_longest
from statistics import fmean
from typing import Any

from driver_runs import scratch_folder, summary
from families import LARGER, SMALL, best_known, load_family
from harness import Run, Runs, Tasks, main, under
from markdown_tables import number, percent, ratio, table
from matplotlib.figure import Figure
from plots import REFERENCE, STYLES, panels, with_legend
from traces import NEAR, ZERO

import omfamily
from omfamily.errors import FamilyWarning

SEEDS = {"three_scales": 5, "ten_scales": 5, "twenty_scales": 1}
GENERATED_SEEDS = 3
TIME_LIMITS = {"fifty_scales": 600, "hundred_scales": 1800}
EXHAUSTIVE_SECONDS = 60
QUICK_SECONDS = 4
QUICK_STUDIES = ["three_scales", "generated_3_motors", "generated_6_digital", "fifty_scales"]
COMMONALITY, FREE_LOSS = 0.6, 0.001


def measure(study: str, **options: Any) -> Run:
    family = load_family(study)
    with scratch_folder() as out, warnings.catch_warnings(action="ignore", category=FamilyWarning):
        began = time.perf_counter()
        front = omfamily.run(family, out, **options).front
        seconds = time.perf_counter() - began
    return summary(family, front, seconds) | {"time_limit": options.get("time_limit")}


def plan(arguments: Namespace) -> Tasks:
    runs: dict[tuple[str, str], dict[str, Any]] = {}
    for study, seconds in reversed(TIME_LIMITS.items()):
        runs[study, "seed 0"] = {"time_limit": arguments.patience * seconds}
    seeds = dict(reversed(SEEDS.items())) | dict.fromkeys(LARGER, GENERATED_SEEDS)
    for study, count in (seeds | dict.fromkeys(SMALL, 1)).items():
        runs |= {(study, f"seed {seed}"): {"seed": seed} for seed in range(count)}
    for study in SMALL:
        seconds = arguments.patience * EXHAUSTIVE_SECONDS
        runs[study, "exhaustive"] = {"method": "exhaustive", "time_limit": seconds}
    if arguments.quick:
        runs = {
            (study, name): options | {"time_limit": arguments.patience * QUICK_SECONDS}
            for (study, name), options in runs.items()
            if study in QUICK_STUDIES and options.get("seed", 0) < 2
        }
    return {"/".join(key): partial(measure, key[0], **options) for key, options in runs.items()}


def report(runs: Runs) -> Iterator[str]:
    header = ["Study", "Run", "Mean loss", "Over the reference", "Levels worse", "Levels better"]
    header += ["Evaluations", "Seconds", "Peak MB", "Ended by"]
    titles = {
        "Against the best known losses": SEEDS,
        "Small generated families, against the exhaustive method": SMALL,
        "Larger generated families, against the best of their seeds": LARGER,
    }
    for title, studies in titles.items():
        rows = [
            [study, name, *_judged(run, reference)]
            for study in studies
            if (reference := _reference(study, runs))
            for name, run in sorted(under(runs, study).items())
        ]
        yield table(f"{title} (a level differs if by more than 0.2%)", header, rows)

    header = ["Study", "Time limit", "Seconds", "Levels covered", f"Loss at {COMMONALITY:.0%}"]
    header += [f"Commonality under {FREE_LOSS:.1%} loss", "Mean loss", "Evaluations", "Peak MB"]
    rows = [[study, *_large(run)] for study in TIME_LIMITS for run in under(runs, study).values()]
    yield table("Large families", header, rows)


def _reference(study: str, runs: Runs) -> list[float]:
    """Return the losses to judge by, up to the highest level at which a design is known."""
    own = under(runs, study)
    if study in SMALL:
        return own.get("exhaustive", {}).get("losses", [])
    fronts = (run["losses"] for run in own.values())
    return best_known(study) or [min(losses) for losses in zip_longest(*fronts, fillvalue=math.inf)]


def _judged(run: Run, reference: Sequence[float]) -> list[Any]:
    pairs = list(zip_longest(run["losses"], reference, fillvalue=math.inf))
    mean = fmean(loss for loss, _ in pairs[: len(reference)])
    return [
        percent(mean) if math.isfinite(mean) else "a level is missing",
        ratio(mean if math.isfinite(mean) else None, fmean(reference), 3),
        sum(loss > NEAR * known + ZERO for loss, known in pairs),
        sum(known > NEAR * loss + ZERO for loss, known in pairs),
        number(run["evaluations"]),
        number(run["seconds"]),
        number(run["megabytes"]),
        run["stop_reason"],
    ]


def _large(run: Run) -> list[Any]:
    losses, most = run["losses"], run["max_shared"]
    level, free = math.ceil(COMMONALITY * most), sum(loss < FREE_LOSS for loss in losses) - 1
    return [
        number(run["time_limit"]),
        number(run["seconds"]),
        f"{len(losses)} of {most + 1}",
        percent(losses[level] if level < len(losses) else None, 4),
        percent(free / most if free >= 0 else None, 1),
        percent(fmean(losses) if len(losses) > most else None),
        number(run["evaluations"]),
        number(run["megabytes"]),
    ]


def draw(runs: Runs) -> Figure:
    figure, axes = panels(2, 3)
    studies = [*SEEDS, *TIME_LIMITS, next(name for name in LARGER if "motors" in name)]
    for study, plot in zip(studies, axes.flat, strict=True):
        for run in under(runs, study).values():
            style = STYLES[0] | {"marker": "", "linewidth": 1}
            _plot_front(plot, run["losses"], run["max_shared"], label="one seed", **style)
        if best := best_known(study):
            _plot_front(plot, best, len(best) - 1, label="best known", **REFERENCE)
        plot.set_title(study.replace("_", " ").capitalize())
        plot.set(xlabel="Commonality index", ylabel="Loss (%)", xlim=(0, 1))
    return with_legend(figure)


def _plot_front(plot: Any, losses: Sequence[float], most: int, **style: Any) -> None:
    plot.plot([level / most for level in range(len(losses))], [100 * x for x in losses], **style)


if __name__ == "__main__":
    main("quality", __doc__, plan, report, draw)
