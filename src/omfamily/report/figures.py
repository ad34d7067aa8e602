"""The front and the grid as figures for a paper. Matplotlib's global state is left alone."""

import io
import os
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from omfamily._base.files import write_whole, writing
from omfamily.errors import ResultsError, unknown
from omfamily.report.palette import ACCENT
from omfamily.report.parts import Part
from omfamily.report.review import Review
from omfamily.report.score import Score
from omfamily.report.sentences import headline
from omfamily.results.front import Front
from omfamily.results.loading import Results
from omfamily.results.options import Option
from omfamily.results.wording import METRIC_NAMES, counted, money, percent, printable, with_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_FORMATS = ("pdf", "svg", "png")
LONGEST_LABEL = 40
CELL = (0.42, 0.22)  # inches
LETTER_WIDTH = 0.09
STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 300,
    "savefig.bbox": "tight",
}


def save_figures(
    results: Results,
    directory: str | os.PathLike[str],
    level: int | None = None,
    file_format: str = "pdf",
) -> list[Path]:
    """Write front.<format> and grid.<format>. The grid is of `level`, or of the first point."""
    review = Review(results)
    if not review.options:
        raise ResultsError("there is nothing to draw: the run found no feasible design")
    option = review.option_of(results.front.at_level(level or 0))
    return write_figures(review, option, Path(directory), file_format)


def write_figures(review: Review, option: Option, directory: Path, file_format: str) -> list[Path]:
    from matplotlib import style  # slow to import, and the page does not need it

    if file_format not in FIGURE_FORMATS:
        raise ResultsError(unknown("figure format", file_format, FIGURE_FORMATS))
    parts, images = review.parts(option), {}
    names = [*review.products, *option.point.platform, *(part.label for part in parts)]
    names += [review.currency or "", review.score.heading if review.score else ""]
    with style.context(
        ["default", STYLE, {"font.family": _fonts_for("".join(map(_label, names)))}]
    ):
        figures = {
            "front": _front(review),
            "grid": _grid(review, option, parts),
        }
        for name, figure in figures.items():
            image = images[Path(directory, f"{name}.{file_format}")] = io.BytesIO()
            figure.savefig(image, format=file_format)
    with writing(directory):
        directory.mkdir(parents=True, exist_ok=True)
    for path, image in images.items():
        write_whole(path, image.getvalue())
    return list(images)


def _fonts_for(text: str) -> list[str]:
    """Return Matplotlib's own font, then installed ones for the characters that it lacks."""
    from matplotlib.font_manager import findfont, fontManager, get_font

    families = ["DejaVu Sans"]
    missing = set(map(ord, text)) - get_font(findfont(families[0])).get_charmap().keys()
    for font in sorted(fontManager.ttflist, key=lambda font: font.name):
        if missing and font.style == "normal" and not font.name.startswith("Last Resort"):
            with suppress(OSError, RuntimeError):  # Matplotlib's list can name removed fonts
                if found := missing & get_font(font.fname).get_charmap().keys():
                    families.append(font.name)
                    missing -= found
    return families


def _front(review: Review) -> "Figure":
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.5, 2.6), layout="constrained")
    axes = figure.subplots()
    if review.score:
        _plot_scores(axes, review, review.score)
    else:
        _plot_losses(axes, review.front, review.currency)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92", linewidth=0.6)
    return figure


def _plot_scores(axes: Any, review: Review, score: Score) -> None:
    options = sorted(review.options, key=lambda option: (option.parts, option.point.loss))
    best = {o.parts: score.at(o.point.loss).value for o in reversed(options)}
    axes.plot(list(best), list(best.values()), "o-", color=ACCENT, linewidth=1, markersize=3)
    axes.set(xlabel="Distinct parts", ylabel=_label(with_units(score.heading, score.currency)))
    axes.invert_xaxis()
    axes.locator_params("x", integer=True)
    if score.is_money:
        axes.yaxis.set_major_formatter(lambda amount, _: money(amount))


def _plot_losses(axes: Any, front: Front, currency: str | None) -> None:
    if front.metric == "weighted_ci" and front.levels[-1].saving:
        commonality = [point.saving or 0.0 for point in front.levels]
        axes.set(xlim=(0, commonality[-1]), xlabel=with_units("Tooling cost saved", currency))
        axes.locator_params("x", nbins=4)
        axes.xaxis.set_major_formatter(lambda amount, _: money(amount))
    else:
        commonality = [point.metrics[front.metric] for point in front.levels]
        axes.set(xlim=(0, 1), xlabel=METRIC_NAMES[front.metric].capitalize())
    loss = [100 * point.loss for point in front.levels]
    axes.plot([0, commonality[0]], [loss[0]] * 2, ":", color=ACCENT, linewidth=1, clip_on=False)
    axes.plot(commonality, loss, "o-", color=ACCENT, linewidth=1, markersize=3, clip_on=False)
    axes.set(ylim=(min(1.05 * loss[0], 0), max(1.05 * loss[-1], 0.1)), ylabel="Loss (%)")


def _grid(review: Review, option: Option, parts: list[Part]) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.patches import Rectangle

    products, components = list(option.point.designs), list(option.point.platform)
    used = {place: part for part in parts for place in part.places}
    width = max(CELL[0], LETTER_WIDTH * max((len(_label(part.label)) for part in parts), default=0))
    figure = Figure(figsize=(width * max(len(components), 1), CELL[1] * len(products)))
    axes = figure.add_axes((0, 0, 1, 1))
    for column, component in enumerate(components):
        for row, product in enumerate(products):
            part = used.get((product, component))
            if part is None:
                fill, ink, mark = "white", "0.4", "–"
            else:
                fill, ink = review.colours(part) or ("0.96", "0.3")
                mark = _label(part.label) or "•"
            axes.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=fill, ec="white"))
            axes.text(column, row, mark, color=ink, ha="center", va="center_baseline")
    axes.set(xlim=(-0.5, len(components) - 0.5), ylim=(len(products) - 0.5, -0.5))
    axes.xaxis.tick_top()
    slanted: dict[str, Any] = {"rotation": 45, "ha": "left", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(components)), list(map(_label, components)), **slanted)
    axes.set_yticks(range(len(products)), list(map(_label, products)))
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    caption = (
        f"{counted(option.parts, 'part')} in place of {review.bespoke_parts}, "
        f"loss {percent(option.point.loss)}"
    )
    if review.score:
        caption = printable("; ".join(headline(review, option)))
    axes.set_xlabel(
        f"{caption}\nSame name and colour: same part.  • own part  – none",
        fontsize=7,
    )
    return figure


def _label(name: str) -> str:
    """Shorten a long name in the middle, as names tend to differ at their ends."""
    text, half = printable(name), LONGEST_LABEL // 2
    return text if len(text) <= LONGEST_LABEL else f"{text[:half]}…{text[1 - half :]}"
