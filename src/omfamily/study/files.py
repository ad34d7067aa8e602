"""Reading a user's file within a size limit, and naming it in errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from omfamily.errors import StudyError

MAX_FILE_BYTES = 5_000_000


class PlacedError(StudyError):
    """A StudyError that already names its file."""


@contextmanager
def errors_in(path: Path) -> Iterator[None]:
    """Put the file's name in front of the errors that name no file yet."""
    try:
        yield
    except PlacedError:
        raise
    except StudyError as error:
        raise PlacedError(f"{path}: {error}") from error.__cause__


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise StudyError("this is a folder, not a file")
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise StudyError(f"no such file{_likely_file(path)}") from None
    except StudyError:
        raise
    except (OSError, ValueError) as error:
        raise StudyError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise StudyError(f"the file is larger than the limit of {limit / 1e6:g} MB")
    return content


def resolve(name: str, folder: Path) -> Path:
    """Return the file that a study names, also where the study was written on Windows."""
    return folder / name.replace("\\", "/")


def _likely_file(path: Path) -> str:
    try:
        files = {file.name.casefold(): file.name for file in path.parent.iterdir()}
    except OSError:
        return ""
    close = get_close_matches(path.name.casefold(), files, n=1, cutoff=0.7)
    return f"; did you mean {files[close[0]]!r}?" if close else ""
