"""The look that the benchmarks' plots share."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

# Okabe and Ito's colours, each with its own dashes and marker so that lines also differ in print.
STYLES: list[dict[str, Any]] = [
    {"color": "#000000", "linestyle": "-", "marker": "o"},
    {"color": "#0072B2", "linestyle": "--", "marker": "s"},
    {"color": "#D55E00", "linestyle": "-.", "marker": "^"},
    {"color": "#009E73", "linestyle": ":", "marker": "D"},
    {"color": "#CC79A7", "linestyle": (0, (6, 1, 1, 1, 1, 1)), "marker": "v"},
]
REFERENCE: dict[str, Any] = {"color": "0.65", "linewidth": 3, "zorder": 1}


def panels(rows: int, columns: int, **shared: Any) -> tuple[Figure, Any]:
    """Return a figure and its axes, as [row, column]."""
    figure = Figure(figsize=(10, 3.3 * rows + 0.5), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared)
    for plot in axes.flat:
        plot.grid(color="0.92")
        plot.set_axisbelow(True)
    return figure, axes


def log_y(plot: Any) -> None:
    """Use a logarithmic axis with plain numbers."""
    plot.set_yscale("log")
    plot.yaxis.set_major_formatter("{x:,g}")
    plot.yaxis.set_minor_formatter(_SomeMinorLabels(minor_thresholds=(2, 0.5)))


def with_legend(figure: Figure) -> Figure:
    """Add one legend for all the panels."""
    lines = {line.get_label(): line for plot in figure.axes for line in plot.lines}
    named = {label: line for label, line in lines.items() if not str(label).startswith("_")}
    figure.legend(named.values(), named, loc="outside lower center", ncols=5, frameon=False)
    return figure


class _SomeMinorLabels(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:,g}" if super().__call__(x, pos) else ""
