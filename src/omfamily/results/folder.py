"""The folder that a run writes: its lock, and which files in it may be replaced."""

import itertools
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from omfamily._base.files import DRAFTS, draft_of, is_our_page, opening, writing
from omfamily._base.interrupts import uninterrupted
from omfamily._base.whereabouts import announce
from omfamily._base.workspace import keep_written_files
from omfamily.errors import FamilyWarning, ResultsError
from omfamily.results.sqlite_rows import Spool

DATABASE = "cases.sql"
FRONT_JSON = "front.json"
FRONT_CSV = "front.csv"
N2_PAGE = "n2.html"
REPORT_PAGE = "report.html"
# The database is last, so that no other file is ever left without the run that it came from.
RESULT_FILES = (FRONT_JSON, FRONT_CSV, REPORT_PAGE, N2_PAGE, DATABASE)

DATABASE_MARK = b"OMFA"  # SQLite's application id, which even a truncated file keeps
_SQLITE_SUFFIXES = ("-journal", "-wal", "-shm")
_LOCK = ".omfamily.lock"


class ResultsFolder:
    """A folder that this process alone writes to. Get one from `claim`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.database = path / DATABASE

    def refuse_earlier_results(self) -> None:
        """Raise if a run would have to replace anything."""
        if found := [name for name in RESULT_FILES if os.path.lexists(self.path / name)]:
            advice = "; go on with --resume," if DATABASE in found else f" but no {DATABASE};"
            raise ResultsError(
                f"{self.path} already holds {', '.join(found)}{advice} "
                "start again with --force, or choose another folder"
            )

    def start_afresh(self, database: bytes, n2_page: str) -> None:
        """Put a run's first files in place of all earlier results, once they are on the disk."""
        with (
            draft_of(self.path / N2_PAGE, n2_page) as page_draft,
            draft_of(self.database, database) as database_draft,
            uninterrupted(),
        ):
            self._clear()
            database_draft.replace(self.database)
            page_draft.replace(self.path / N2_PAGE)

    def _clear(self) -> None:
        """Remove all earlier results or none: another program may hold one, and not let it go."""
        # SQLite would replay its own files into the new database.
        names = [*RESULT_FILES, *(DATABASE + suffix for suffix in _SQLITE_SUFFIXES)]
        with ExitStack() as undo:
            for name in names:
                path, draft = self.path / name, self.path / DRAFTS.replace("*", f"old-{name}")
                with _replacing(path):
                    if name in RESULT_FILES:
                        self._set_aside_if_foreign(name)
                    if os.path.lexists(path):
                        path.rename(draft)
                        undo.callback(draft.rename, path)
            undo.pop_all()
        for draft in self.path.glob(DRAFTS.replace("*", "old-*")):
            with suppress(OSError):
                draft.unlink()

    def write(self, name: str, content: str) -> None:
        """Write one result file, whole."""
        with draft_of(self.path / name, content) as draft, _replacing(self.path / name):
            self._set_aside_if_foreign(name)
            draft.replace(self.path / name)

    def _set_aside_if_foreign(self, name: str) -> None:
        path = self.path / name
        if not os.path.lexists(path) or _is_ours(path):
            return
        spares = (self.path / f"{path.stem}.kept-{n}{path.suffix}" for n in itertools.count(1))
        spare = next(spare for spare in spares if not os.path.lexists(spare))
        path.rename(spare)
        for suffix in _SQLITE_SUFFIXES:
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{spare}{suffix}")
        warnings.warn(
            f"{path} is not a file that omfamily wrote, so it is kept as {spare.name}",
            FamilyWarning,
            stacklevel=1,
        )


@contextmanager
def claim(path: str | os.PathLike[str]) -> Iterator[ResultsFolder]:
    """Make and lock a folder, and tidy up after a killed run. A new one left empty is removed."""
    path = Path(path).absolute()  # a model may change the working directory
    if os.path.lexists(path) and not os.path.isdir(path):
        raise ResultsError(f"{path} is not a folder")
    with ExitStack() as undo:
        new_folders = [new for new in (path, *path.parents) if not os.path.lexists(new)]
        undo.callback(remove_if_empty, new_folders)
        lock = FileLock(path / _LOCK, blocking=False)
        with writing(path):
            path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise ResultsError(f"another run is writing to {path}") from None
            undo.callback(_release, lock)
            Spool(path / DATABASE).recover()
            for draft in path.glob(DRAFTS):
                draft.unlink(missing_ok=True)
            keep_written_files(path)
        announce(folder=path, new_folders=new_folders)
        yield ResultsFolder(path)


@contextmanager
def _replacing(path: Path) -> Iterator[None]:
    with writing(path):
        try:
            yield
        except PermissionError as error:
            raise ResultsError(
                f"cannot replace {path}: {error.strerror or error}. If it is open in another "
                "program, such as a spreadsheet, close it and try again"
            ) from error


def _release(lock: FileLock) -> None:
    # Unlinked while it is held, so that it cannot be the next run's lock that goes.
    with suppress(OSError):
        os.unlink(lock.lock_file)
    lock.release()


def remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    start = opening(path)
    if path.name == DATABASE:
        return start[68:72] == DATABASE_MARK or path.stat().st_size == 0
    if path.name == FRONT_JSON:
        return bool(re.match(rb'\{\s*"format": \d+,\s*"max_shared":', start))
    if path.name == FRONT_CSV:
        return start.startswith(b"point,shared,ci,loss,")
    return is_our_page(path)
