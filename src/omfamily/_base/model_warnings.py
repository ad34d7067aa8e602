"""Show each warning of a model once.

Python's own memory of them is wiped whenever any code changes the filters, as OpenMDAO does in
every set-up, and each worker has another.
"""

import re
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from omfamily._base.tracebacks import file_of, is_installed
from omfamily.errors import FamilyWarning


class ModelWarning(NamedTuple):
    """The arguments of `warnings.warn_explicit`, in a form that can leave a worker."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int


def once(show: Callable[..., None]) -> Callable[..., None]:
    """Wrap a `showwarning`. Those from one line that differ only in their numbers are one."""
    seen: set[tuple[str, str, int]] = set()

    def show_once(
        message: Any, category: type[Warning], filename: str, lineno: int, *rest: Any
    ) -> None:
        key = re.sub(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?", "0", str(message)), filename, lineno
        if issubclass(category, FamilyWarning) or key not in seen:
            seen.add(key)
            show(message, category, filename, lineno, *rest)

    return show_once


@contextmanager
def shown_once(show: Callable[..., None] | None = None) -> Iterator[None]:
    """Pass each new warning in the block to `show`, or on as usual."""
    usual = warnings.showwarning
    warnings.showwarning = once(show or usual)
    try:
        yield
    finally:
        warnings.showwarning = usual


@contextmanager
def collected() -> Iterator[list[ModelWarning]]:
    """Keep the block's warnings for the process that shows them, which may lack their classes."""
    found: list[ModelWarning] = []

    def keep(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        known = (k for k in category.__mro__ if k is FamilyWarning or k.__module__ == "builtins")
        frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
        file = next((file_of(f) for f in frames if f.f_code.co_filename == filename), filename)
        found.append(ModelWarning(str(message), next(known), file, lineno))

    with shown_once(keep):
        yield found


def origin(filename: str, lineno: int) -> str:
    """Say where the warning being shown arose and, if in a library, which line led there."""
    place, has_left = f"{filename}, line {lineno}", False
    for frame, line in traceback.walk_stack(sys._getframe()) if is_installed(filename) else ():
        if str(frame.f_globals.get("__name__")).partition(".")[0] != "omfamily":
            has_left = True
            if not is_installed(file_of(frame)):
                return f"{place}, called from {file_of(frame)}, line {line}"
        elif has_left:
            break  # here omfamily called the model
    return place
