"""What the command shows: results on standard output, all else on standard error."""

import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from omfamily.errors import ResultsError
from omfamily.results.wording import percent, printable

LOG_SECONDS = 10.0  # between progress lines in a file
ProgressCallback = Callable[[str, float, int, float], None]

_errors = Console(stderr=True)


def prepare_terminal() -> None:
    """Let any name be printed in any locale, and show warnings as one line each."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_: tell(str(message), "warning", "yellow")


def show(result: RenderableType) -> None:
    """Print a result. A plain string goes out as it is, without markup or wrapping."""
    try:
        if isinstance(result, str):
            Console().out(result, highlight=False)
        else:
            Console().print(result)
    except OSError as error:
        # Python would try again on exit, and fail with a status of its own.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        raise ResultsError(f"cannot write to standard output: {error.strerror}") from error


def tell(message: str, label: str = "", colour: str = "") -> None:
    """Print a message on standard error. It is not wrapped, so that paths can be copied."""
    text = "\n".join(map(printable, message.split("\n")))
    _errors.print(Text.assemble((label and f"{label}: ", colour), text), soft_wrap=True)


@contextmanager
def model_output_diverted() -> Iterator[None]:
    """Send what a model prints, from any language or worker, to standard error."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)


@contextmanager
def progress_display(quiet: bool) -> Iterator[ProgressCallback | None]:
    """Give the driver's progress callback: a bar on a terminal, and a few lines in a file."""
    if quiet:
        yield None
    elif not _errors.is_interactive:
        yield _progress_lines()
    else:
        columns = [
            TextColumn("{task.description:<14}"),
            # Short of the last column, or the echo of Ctrl-C would wrap and strand the bar.
            BarColumn(bar_width=min(max(_errors.width - 70, 5), 40)),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[figures]}"),
        ]
        with Progress(*columns, console=_errors, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task("setting up", total=1.0, figures="")
            yield lambda stage, fraction, evaluations, loss: bar.update(
                task, description=stage, completed=fraction, figures=_figures(evaluations, loss)
            )


def _progress_lines() -> ProgressCallback:
    began = printed = time.monotonic()
    stages: set[str] = set()

    def report(stage: str, fraction: float, evaluations: int, mean_loss: float) -> None:
        nonlocal printed
        now = time.monotonic()
        if stage not in stages or now - printed >= LOG_SECONDS:
            stages.add(stage)
            printed = now
            tell(
                f"{now - began:5.0f} s  {stage} {fraction:.0%}, {_figures(evaluations, mean_loss)}"
            )

    return report


def _figures(evaluations: int, mean_loss: float) -> str:
    loss = f", mean loss {percent(mean_loss)}" if isfinite(mean_loss) else ""
    return f"{evaluations:,} evaluations{loss}"
