"""Finding the user's own line in an exception."""

import faulthandler
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from types import FrameType

_HOMES = [sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")]


def is_installed(file: str) -> bool:
    """Say whether a source file belongs to Python or to an installed package."""
    return file.startswith((*_HOMES, "<")) or "-packages" + os.sep in file


def file_of(frame: FrameType) -> str:
    """Return a frame's source file. Code that cloudpickle sent to a worker has lost its own."""
    file = frame.f_code.co_filename
    return str(frame.f_globals.get("__file__", file)) if file == "<dynamic-code>" else file


def users_line(error: BaseException | None) -> traceback.FrameSummary | None:
    """Return the last line that ran outside Python, its installed packages and omfamily."""
    place = None
    while error:
        for frame, line in traceback.walk_tb(error.__traceback__):
            file = file_of(frame)
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            if package != "omfamily" and not is_installed(file):
                place = traceback.FrameSummary(file, line, frame.f_code.co_name)
        error = error.__cause__
    return place


def with_users_line(error: BaseException) -> str:
    """Give the type, message and place as text, which survives the trip from a worker."""
    place = users_line(error)
    where = f" ({place.filename}, line {place.lineno})" if place else ""
    return f"{type(error).__name__}: {error}{where}"


@contextmanager
def crashes_shown() -> Iterator[None]:
    """Have Python say where it was, should compiled code end the process."""
    with ExitStack() as undo:
        if not faulthandler.is_enabled():
            with suppress(OSError, ValueError, RuntimeError):  # there is no standard error
                faulthandler.enable(sys.__stderr__ or 2, all_threads=False)
                undo.callback(faulthandler.disable)
        yield
