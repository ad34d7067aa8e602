"""The list of commands, and all of them but `run`."""

import os
import shlex
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer
from typer import Argument, Option

from omfamily._base.files import is_our_page, write_whole, writing
from omfamily.cli import terminal
from omfamily.cli.check_command import check
from omfamily.cli.failures import explained
from omfamily.cli.run_command import Study, run
from omfamily.cli.values import parse_fraction
from omfamily.errors import ResultsError, StudyError
from omfamily.results.wording import printable

Recorded = Annotated[Path, Argument(metavar="DIR_OR_SQL", help="A results folder or a database.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(run)
app.command()(check)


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
    level: Annotated[
        int | None, Option(metavar="N", help="The best design with at least N shares.")
    ] = None,
    max_loss: Annotated[
        str | None, Option(metavar="LOSS", help="The most sharing within this loss: 2% or 0.02.")
    ] = None,
    max_deviation: Annotated[
        str | None, Option(metavar="MISS", help="The most sharing that misses no target by more.")
    ] = None,
) -> None:
    """Print the front, or one level's platform and designs."""
    from omfamily.cli.front_tables import front_table, level_tables
    from omfamily.results.loading import load_results

    limits = {
        "max_loss": parse_fraction(max_loss, "--max-loss"),
        "max_deviation": parse_fraction(max_deviation, "--max-deviation"),
    }
    limited = max_loss is not None or max_deviation is not None
    if level is not None and limited:
        raise StudyError("--level cannot be combined with --max-loss or --max-deviation")
    _check_level(level)
    loaded = load_results(results)
    if level is not None:
        terminal.show(level_tables(loaded.front.at_level(level), loaded.study))
    elif limited:
        terminal.show(level_tables(loaded.front.pick(**limits), loaded.study))
    else:
        terminal.show(front_table(loaded.front))


@app.command()
@explained()
def report(
    results: Recorded,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="By default report.html beside the database.")
    ] = None,
    figures: Annotated[
        Path | None, Option(metavar="DIR", help="Also save the front and the grid as figures.")
    ] = None,
    file_format: Annotated[
        str | None, Option("--format", metavar="NAME", help="The figures': pdf, svg or png.")
    ] = None,
    level: Annotated[int | None, Option(metavar="N", help="The level of the grid figure.")] = None,
) -> None:
    """Build the HTML report from the recorder database alone."""
    from omfamily.report import render_report, save_figures
    from omfamily.results.folder import N2_PAGE, REPORT_PAGE
    from omfamily.results.loading import load_results

    if figures is None and (file_format is not None or level is not None):
        raise StudyError("--format and --level belong to --figures DIR")
    _check_level(level)
    loaded = load_results(results)
    folder = results if results.is_dir() else results.parent
    page = _page_path(out, folder / REPORT_PAGE)
    written = []
    if figures is not None:
        with writing(figures):
            written = save_figures(loaded, figures, level, file_format or "pdf")
    _write_page(page, render_report(loaded, _link(folder / N2_PAGE, page)))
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
    terminal.tell(f"Next: omfamily run {shlex.quote(str(study))} --out results")


def _check_level(level: int | None) -> None:
    if level is not None and level < 0:
        raise StudyError(f"--level: {level} is not a number of shares")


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
