"""From an exception to a message and an exit status."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from omfamily._base.interrupts import INTERRUPTED, interruptible
from omfamily._base.tracebacks import users_line
from omfamily.cli.terminal import tell
from omfamily.errors import ModelError, OmfamilyError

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
    except (Exception, SystemExit) as error:  # a model's own exit must not pass for ours
        place = users_line(error)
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
