"""The list of commands, and all of them but `run`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer
from typer import Argument, Option

from omfamily._base.files import is_our_page, write_whole, writing
from omfamily.cli import terminal
from omfamily.cli.check_command import check
from omfamily.cli.failures import explained
from omfamily.cli.run_command import Study, run
from omfamily.cli.values import parse_changes, parse_fraction, shell_word
from omfamily.cli.verify_command import verify
from omfamily.errors import ResultsError, StudyError
from omfamily.results.wording import printable

if TYPE_CHECKING:
    from omfamily.report.selection import Selection

MISS_FLAGS = ("--max-deviation", "--max-miss")
Recorded = Annotated[Path, Argument(metavar="DIR_OR_SQL", help="A results folder or a database.")]
Label = Annotated[str | None, Option(metavar="N", help="The option of this number, as 3 or 3b.")]
Parts = Annotated[int | None, Option(metavar="N", help="The best with at most N distinct parts.")]
Cheapest = Annotated[bool, Option("--cheapest", help="The lowest total cost, within any limits.")]
MaxMiss = Annotated[
    str | None,
    Option(*MISS_FLAGS, metavar="MISS", help="The best that misses no target by more."),
]
MaxLoss = Annotated[
    str | None,
    Option(
        metavar="LOSS",
        help="The most sharing within this loss, or this near the best profit: 2% or 0.02.",
    ),
]
Level = Annotated[int | None, Option(metavar="N", help="The best with at least N shares.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(check)
app.command()(verify)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"omfamily {version('omfamily')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Product family design for OpenMDAO: which parts to share, and at what loss."""


@app.command()
@explained()
def show(
    results: Recorded,
    option: Label = None,
    parts: Parts = None,
    cheapest: Cheapest = False,
    max_deviation: MaxMiss = None,
    max_loss: MaxLoss = None,
    level: Level = None,
    whole: Annotated[bool, Option("--all", help="List every product of a large family.")] = False,
    what_if: Annotated[
        bool, Option("--what-if", help="How far volumes and tooling costs can change.")
    ] = False,
    volume: Annotated[
        list[str] | None,
        Option(metavar="CHANGE", help="+20% for all, PRODUCT=-10% or PRODUCT=500."),
    ] = None,
    tooling: Annotated[
        list[str] | None, Option(metavar="CHANGE", help="Likewise, for a COMPONENT's tooling.")
    ] = None,
) -> None:
    """Print the recommended family and all options, one option's designs, or a what-if."""
    from omfamily.cli.front_tables import front_table
    from omfamily.cli.option_tables import option_tables
    from omfamily.cli.what_if_tables import what_if_tables
    from omfamily.report.review import Review
    from omfamily.results.loading import load_results

    wanted = _selection(option, parts, cheapest, max_deviation, max_loss, level)
    changes = parse_changes(volume, "volume") + parse_changes(tooling, "tooling")
    others = [flag for flag in wanted.flags if flag not in MISS_FLAGS] + ["--all"] * whole
    if (what_if or changes) and others:
        raise StudyError(f"a what-if is about the recommended option, so it takes no {others[0]}")
    loaded = load_results(results)
    if what_if or changes:
        review = Review(loaded)
        terminal.show(what_if_tables(review, wanted.limit(review), changes))
    elif wanted.flags or whole:
        review = Review(loaded)
        terminal.show(option_tables(review, wanted.find(review), whole=whole))
    else:
        terminal.show(front_table(loaded))


@app.command()
@explained()
def export(
    results: Recorded,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default family.xlsx beside the database.")
    ] = None,
    option: Label = None,
    parts: Parts = None,
    cheapest: Cheapest = False,
    max_deviation: MaxMiss = None,
    max_loss: MaxLoss = None,
    level: Level = None,
    force: Annotated[bool, Option("--force", help="Replace the workbook if it exists.")] = False,
) -> None:
    """Write the recommended family, or another option, as an xlsx workbook."""
    from omfamily.report.review import Review
    from omfamily.report.sentences import headline
    from omfamily.report.workbook import write_workbook
    from omfamily.results.loading import load_results

    wanted = _selection(option, parts, cheapest, max_deviation, max_loss, level)
    path = out or _folder_of(results) / "family.xlsx"
    if path.suffix.lower() != ".xlsx":
        raise StudyError(f"--out: {path} must end in .xlsx")
    review = Review(load_results(results))
    chosen = wanted.find(review)
    if os.path.lexists(path) and not force:  # people edit workbooks, even those that we wrote
        raise ResultsError(f"{path} exists; name another with --out, or replace it with --force")
    _list([write_workbook(review, chosen, path, wanted.limit(review))])
    terminal.tell(printable(f"Option {chosen.label}: {'; '.join(headline(review, chosen))}."))


@app.command()
@explained()
def report(
    results: Recorded,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html beside the database.")
    ] = None,
    max_deviation: Annotated[
        str | None, Option(*MISS_FLAGS, metavar="MISS", help="The limit that the page opens with.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also save the front and the grid as figures.")
    ] = None,
    file_format: Annotated[
        str | None, Option("--format", metavar="NAME", help="The figures': pdf, svg or png.")
    ] = None,
    option: Annotated[str | None, Option(metavar="N", help="The grid figure's option.")] = None,
    level: Annotated[int | None, Option(metavar="N", help="Or the level of that figure.")] = None,
) -> None:
    """Build the HTML report from the recorder database alone."""
    from omfamily.report.figures import write_figures
    from omfamily.report.page import render_report
    from omfamily.report.review import Review
    from omfamily.report.selection import Selection
    from omfamily.results.folder import N2_PAGE, REPORT_PAGE
    from omfamily.results.loading import load_results

    drawn = Selection(option=option, level=level)
    if figures is None and (file_format is not None or drawn.flags):
        raise StudyError("--format, --option and --level belong to --figures DIR")
    limit = parse_fraction(max_deviation, MISS_FLAGS[0])
    loaded, folder = load_results(results), _folder_of(results)
    page = _page_path(out, folder / REPORT_PAGE)
    written = []
    if figures is not None:
        review = Review(loaded)
        chosen = (drawn if drawn.flags else Selection(level=0)).find(review)
        with writing(figures):
            written = write_figures(review, chosen, figures, file_format or "pdf")
    _write_page(page, render_report(loaded, _link(folder / N2_PAGE, page), max_deviation=limit))
    _list([page, *written])


@app.command()
@explained()
def n2(
    study: Study,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default n2.html.")] = None,
) -> None:
    """Write the N2 diagram without optimising."""
    from omfamily.results.folder import N2_PAGE

    page = _page_path(out, Path(N2_PAGE))
    with terminal.model_output_diverted():
        from omfamily.study import load_study
        from omfamily.workflow.n2 import family_diagram

        _write_page(page.absolute(), family_diagram(load_study(study)))  # a model may call chdir
    _list([page])


@app.command()
@explained()
def new(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write a study and a small model, ready to run and edit."""
    from omfamily.study import write_starter

    with writing(folder):
        written = write_starter(folder)
    _list(written)
    study = next(path for path in written if path.suffix == ".toml")
    terminal.tell(f"Next: omfamily run {shell_word(str(study))} --out results")


def _selection(
    option: str | None,
    parts: int | None,
    cheapest: bool,
    max_deviation: str | None,
    max_loss: str | None,
    level: int | None,
) -> "Selection":
    from omfamily.report.selection import Selection

    return Selection(
        option=option,
        parts=parts,
        level=level,
        cheapest=cheapest or None,
        max_loss=parse_fraction(max_loss, "--max-loss"),
        max_deviation=parse_fraction(max_deviation, MISS_FLAGS[0]),
    )


def _folder_of(results: Path) -> Path:
    return results if os.path.isdir(results) else results.parent


def _page_path(chosen: Path | None, default: Path) -> Path:
    """Return where a page goes. It replaces only a page of ours, or one that the user names."""
    path = chosen or default
    if not os.path.lexists(path):
        return path
    real = Path(os.path.realpath(path))
    named_page = chosen and os.path.isfile(real) and real.suffix.lower() in (".html", ".htm")
    if not (named_page or is_our_page(real)):
        raise ResultsError(f"{path} is not a page that omfamily wrote; name another with --out")
    return real if path.is_symlink() else path


def _write_page(path: Path, content: str) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)


def _link(target: Path, page: Path) -> str | None:
    if not is_our_page(target):
        return None
    try:
        relative = os.path.relpath(target.resolve(), page.parent.resolve())
    except ValueError:  # on another drive
        return target.resolve().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))


def _list(paths: list[Path]) -> None:
    for path in paths:
        terminal.show(printable(path))
