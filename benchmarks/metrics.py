"""Fronts under each commonality metric and earlier approach, against true CI. At most 6 minutes.

Ten scales and ten motors, one core a run, two runs side by side. The two-stage approach gives one
design for each loss allowance, so it is run once for each.
"""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from typing import Any

from driver_runs import recorded, summary
from families import load_family
from harness import Run, Runs, Tasks, main, under
from markdown_tables import number, percent, ratio, table
from matplotlib.figure import Figure
from plots import STYLES, panels, with_legend

STUDIES = {"ten_scales": "Ten scales", "ten_motors": "Ten motors"}
ALLOWANCES = (0.001, 0.01, 0.02, 0.05, 0.1)
# Each approach's time limit for one run, and the options of its runs.
APPROACHES: dict[str, tuple[float, list[dict[str, Any]]]] = {
    "CI": (110, [{"metric": "ci"}]),
    "pair sum": (110, [{"metric": "pair-sum"}]),
    "all-or-none": (30, [{"metric": "all-or-none"}]),
    "two-stage": (12, [{"method": "two-stage", "loss_allowance": a} for a in ALLOWANCES]),
    "Khire–Messac": (30, [{"method": "khire-messac"}]),
}
QUICK_SECONDS = 3


def measure(study: str, seconds: float, approach: list[dict[str, Any]]) -> Run:
    """Pool the designs of an approach's runs, as [true CI, loss], and add up their costs."""
    family, points, runs = load_family(study), [], []
    for options in approach:
        with recorded(family, time_limit=seconds, workers=1, **options) as (timed, _):
            points += [[point.ci, point.loss] for point in timed.front.levels]
            runs.append(summary(family, timed.front, timed.seconds))
    return {
        "points": sorted(points),
        "seconds": sum(run["seconds"] for run in runs),
        "evaluations": sum(run["evaluations"] for run in runs),
        "stop_reason": ", ".join(sorted({run["stop_reason"] for run in runs})),
        "faults": [fault for run in runs for fault in run["faults"]],
    }


def plan(arguments: Namespace) -> Tasks:
    return {
        f"{study}/{name}": partial(
            measure,
            study,
            arguments.patience * (QUICK_SECONDS if arguments.quick else seconds),
            approach[::3] if arguments.quick else approach,
        )
        for name, (seconds, approach) in APPROACHES.items()
        for study in STUDIES
    }


def report(runs: Runs) -> Iterator[str]:
    header = ["Approach", *(f"+{100 * allowance:g}" for allowance in ALLOWANCES), "Designs"]
    header += ["Evaluations", "Seconds", "Time over CI's", "Ended by"]
    for study, title in STUDIES.items():
        own = under(runs, study)
        least = min((loss for run in own.values() for _, loss in run["points"]), default=None)
        rows = [
            [
                name,
                *(_most_within(run, least, allowance) for allowance in ALLOWANCES),
                len(run["points"]),
                number(run["evaluations"]),
                number(run["seconds"]),
                ratio(run["seconds"], own.get("CI", {}).get("seconds")),
                run["stop_reason"],
            ]
            for name in APPROACHES
            if (run := own.get(name))
        ]
        within = f"within so many percentage points of the least loss, {percent(least)}"
        yield table(f"{title}: the highest true CI {within}", header, rows)


def _most_within(run: Run, least: float | None, allowance: float) -> str | None:
    within = [ci for ci, loss in run["points"] if loss <= (least or 0) + allowance]
    return f"{max(within):.2f}" if within else None


def draw(runs: Runs) -> Figure:
    figure, axes = panels(1, 2)
    figure.set_figheight(4.6)
    for (study, title), plot in zip(STUDIES.items(), axes[0], strict=True):
        for name, style in zip(APPROACHES, STYLES, strict=True):
            points = runs.get(f"{study}/{name}", {}).get("points", [])
            # Only CI's own front is a curve in these axes.
            look = {"markersize": 3} if name == "CI" else {"linestyle": "", "fillstyle": "none"}
            losses = [100 * loss for _, loss in points]
            plot.plot([ci for ci, _ in points], losses, label=name, **style | look)
        plot.set(title=title, xlabel="True commonality index", ylabel="Loss (%)")
        plot.set_xlim(-0.02, 1.02)
    return with_legend(figure)


if __name__ == "__main__":
    main("metrics", __doc__, plan, report, draw)
