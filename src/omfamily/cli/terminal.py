"""What the command shows: results on standard output, all else on standard error."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich.console import Console, RenderableType
from rich.text import Text

from omfamily._base.model_warnings import once, origin
from omfamily.errors import FamilyWarning, ResultsError
from omfamily.results.wording import printable

errors = Console(stderr=True)


def prepare_terminal() -> None:
    """Let any name be printed in any locale, and show warnings as one line each."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = once(_show_warning)


def _show_warning(
    message: Any, category: type[Warning], filename: str, lineno: int, *_: Any
) -> None:
    where = "" if issubclass(category, FamilyWarning) else f" ({origin(filename, lineno)})"
    tell(f"{message}{where}", "warning", "yellow")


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
    errors.print(Text.assemble((label and f"{label}: ", colour), text), soft_wrap=True)


@contextmanager
def model_output_diverted() -> Iterator[None]:
    """Send what a model prints, from any language or worker, to standard error."""
    sys.stdout.flush()
    original = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):  # a Windows console's stream cannot write to a file
            yield
    finally:
        sys.stdout.flush()
        os.dup2(original, 1)
        os.close(original)
