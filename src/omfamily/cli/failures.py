"""From an exception to a message and an exit status."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import omfamily
from omfamily.cli.terminal import tell
from omfamily.errors import ModelError, OmfamilyError
from omfamily.interrupts import INTERRUPTED, interruptible

FAILED = 1
BAD_INPUT = 2


@contextmanager
def explained() -> Iterator[None]:
    """Exit with a message. Only a fault of omfamily's own keeps its traceback."""
    try:
        with interruptible():
            yield
    except KeyboardInterrupt as interrupt:
        tell(" ".join(["Interrupted.", *_notes(interrupt)]))
        sys.exit(INTERRUPTED)
    except Exception as error:
        place = _place_in_model(error)
        if isinstance(error, OmfamilyError):
            message = str(error)
        elif place:
            message = f"the model failed: {type(error).__name__}: {error}"
        else:
            raise
        if place and Path(place.filename).name not in message:
            message += f" ({place.filename}, line {place.lineno})"
        tell("\n".join([message, *_notes(error)]), "error", "bold red")
        by_user = isinstance(error, OmfamilyError) and not isinstance(error, ModelError)
        sys.exit(BAD_INPUT if by_user else FAILED)


def _notes(error: BaseException) -> list[str]:
    return getattr(error, "__notes__", [])


def _place_in_model(error: BaseException | None) -> traceback.FrameSummary | None:
    """Return the last line that ran outside Python, its installed packages and omfamily."""
    homes = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    libraries = (*(home + os.sep for home in homes), "<")
    place = None
    while error:
        for frame, line in traceback.walk_tb(error.__traceback__):
            file = frame.f_code.co_filename
            package = str(frame.f_globals.get("__name__")).partition(".")[0]
            installed = file.startswith(libraries) or "site-packages" in file
            if package != omfamily.__name__ and not installed:
                place = traceback.FrameSummary(file, line, frame.f_code.co_name)
        error = error.__cause__
    return place
