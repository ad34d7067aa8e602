"""Files that appear whole or not at all, and the mark by which we know our own pages."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from omfamily.errors import ResultsError

DRAFTS = ".omfamily-*.tmp"
PAGE_MARK = '<meta name="generator" content="omfamily'


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's refusal, such as a full disk, into an error that names the file."""
    try:
        yield
    except OSError as error:
        raise ResultsError(f"cannot write {path}: {error.strerror or error}") from error


@contextmanager
def draft_of(path: Path, content: bytes | str) -> Iterator[Path]:
    """Give a finished file beside `path`, to be renamed to it. It is removed otherwise."""
    draft = path.with_name(DRAFTS.replace("*", secrets.token_hex(6)))
    if isinstance(content, str):
        content = content.encode("utf-8", errors="replace")
    with writing(path):
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            yield draft
        finally:
            with suppress(OSError):
                draft.unlink()


def write_whole(path: Path, content: bytes | str) -> None:
    """Replace `path` in one step. A link is replaced, not written through."""
    with draft_of(path, content) as draft:
        draft.replace(path)


def opening(path: Path) -> bytes:
    """Return the first bytes of a regular file, and none of anything else."""
    if not os.path.isfile(path):
        return b""
    try:
        with path.open("rb") as file:
            return file.read(4096)
    except OSError:
        return b""


def is_our_page(path: Path) -> bool:
    """Say whether omfamily wrote this HTML file."""
    return PAGE_MARK.encode() in opening(path)
