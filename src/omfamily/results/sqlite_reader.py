"""Read the rows of a recorder database as JSON, without unpickling or changing anything."""

import json
import re
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from omfamily._base.files import opening
from omfamily.errors import ResultsError

FILE_NAME = "cases.sql"
ROWS_PER_READ = 500  # a writer waits while we read, and gives up after five seconds
LOCK_PATIENCE = 30.0  # seconds


class NothingRecordedError(ResultsError):
    """The database has no case yet: its run has only just begun, or was killed then."""


class Row(NamedTuple):
    """Where a case is. The timestamp tells it from the same row of a later file."""

    id: int
    timestamp: float


class Database:
    """A recorder database. No connection or lock is held between calls."""

    def __init__(self, path: Path) -> None:
        try:
            self.path = path / FILE_NAME if path.is_dir() else path
            found = self.path.is_file()
        except OSError as error:
            raise ResultsError(f"cannot read {path}: {error.strerror}") from error
        if not found:
            raise ResultsError(f"no results at {self.path}: there is no such file")
        self._source = self.path.resolve()
        with self._connection() as connection:
            self._check_whole(connection)
            self.row_count, self._last_id = connection.execute(
                "SELECT count(*), max(id) FROM driver_iterations"
            ).fetchone()
        if not self.row_count:
            raise NothingRecordedError(f"{self.path} holds no recorded case of a driver")

    def messages(self) -> Iterator[tuple[Row, dict[str, Any] | None]]:
        """Yield the rows that existed on opening, each with its `msg` if that is a JSON object."""
        after = 0
        with self._connection() as connection:
            while rows := connection.execute(
                "SELECT id, timestamp, msg FROM driver_iterations"
                " WHERE id > ? AND id <= ? ORDER BY id LIMIT ?",
                (after, self._last_id, ROWS_PER_READ),
            ).fetchall():
                after = rows[-1][0]
                for row_id, timestamp, text in rows:
                    yield Row(row_id, timestamp), _json_object(text)

    def read(self, column: str, rows: Iterable[Row]) -> Iterator[dict[str, Any]]:
        """Yield the "msg" or the "outputs" of each row."""
        query = f"SELECT {column} FROM driver_iterations WHERE id = ? AND timestamp IS ?"
        with self._connection() as connection:
            for row in rows:
                found = connection.execute(query, row).fetchall()
                if not found:
                    raise ResultsError(f"{self.path} was replaced after it was loaded")
                content = _json_object(found[0][0])
                if content is None:
                    raise self.damaged(f"case {row.id} cannot be read")
                yield content

    def calls(self) -> list[tuple[Any, ...]]:
        """Return the calls of the model that a frugal run has stored."""
        exists = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'omfamily_calls'"
        rows = "SELECT format, product, evaluations, numbers FROM omfamily_calls ORDER BY rowid"
        with self._connection() as connection:
            found = connection.execute(exists).fetchall()
            return connection.execute(rows).fetchall() if found else []

    def damaged(self, cause: object) -> ResultsError:
        """Return the error for a file that is ours but not whole."""
        return ResultsError(f"{self.path} is truncated or damaged ({cause})")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(self._connect()) as connection:
                yield connection
        except sqlite3.Error as error:
            kind = getattr(error, "sqlite_errorname", "")
            if kind == "SQLITE_NOTADB" and not opening(self.path).startswith(b"SQLite format"):
                raise ResultsError(f"{self.path} is not a recorder database") from error
            if kind.startswith(("SQLITE_BUSY", "SQLITE_CANTOPEN", "SQLITE_IOERR", "SQLITE_FULL")):
                raise ResultsError(f"cannot read {self.path}: {error}") from error
            raise self.damaged(error) from error

    def _connect(self) -> sqlite3.Connection:
        try:
            return _open(self._source, "ro")
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_READONLY"):
                raise
        # A writer was killed in mid-commit. Undoing that changes the file, so do it on a copy.
        try:
            folder = tempfile.mkdtemp(prefix="omfamily-")
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
            copy = Path(folder, FILE_NAME)
            for suffix in ("-journal", "-wal", ""):
                if Path(f"{self._source}{suffix}").exists():
                    shutil.copyfile(f"{self._source}{suffix}", f"{copy}{suffix}")
        except OSError as error:
            raise ResultsError(
                f"{self.path} is from a killed run and must be read through a temporary copy, "
                f"which could not be made: {error}"
            ) from error
        self._source = copy
        return _open(copy, "rw")

    def _check_whole(self, connection: sqlite3.Connection) -> None:
        connection.execute("BEGIN")  # so that a writer cannot change the size between the reads
        tables = connection.execute("SELECT name FROM sqlite_master WHERE type='table'").fetchall()
        pages, page_size, journal = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "page_size", "journal_mode")
        )
        size = self._source.stat().st_size
        connection.execute("COMMIT")
        if journal != "wal" and size < pages * page_size:  # SQLite would read the rest as zeros
            raise self.damaged(f"{size} bytes of {pages * page_size}")
        if set(tables) <= {("global_iterations",)}:  # the recorder makes this table first
            raise NothingRecordedError(f"{self.path} is empty")
        if ("driver_iterations",) not in tables:
            raise ResultsError(f"{self.path} is an SQLite file, but not a recorder database")


def address_of(path: PurePath) -> str:
    """SQLite takes no host in an address, so a Windows network path goes whole after "file://"."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri())


def _open(path: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{address_of(path)}?mode={mode}", uri=True, timeout=LOCK_PATIENCE, isolation_level=None
    )
    try:
        connection.execute("PRAGMA trusted_schema = OFF")
        connection.execute("SELECT count(*) FROM sqlite_master").fetchall()  # meets any journal
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def _json_object(text: object) -> dict[str, Any] | None:
    try:
        content = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None
