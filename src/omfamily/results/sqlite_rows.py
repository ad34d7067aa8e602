"""Add cases to a recorder database, also those that a process had in hand when it died."""

import json
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import IO, Any

from omfamily._base.files import DRAFTS

# Its source, timestamp, success, message, inputs, outputs and residuals.
Case = tuple[Any, ...]
_ROWS_PER_STATEMENT = 100


def append_cases(connection: sqlite3.Connection, cases: list[Case]) -> None:
    """Commit cases after those that are there."""
    if not cases:
        return
    with connection:
        connection.execute("BEGIN EXCLUSIVE")
        (last,) = connection.execute("SELECT max(id) FROM driver_iterations").fetchone()
        # CaseReader finds a case by its name and places it by its counter, so both come from
        # the row: they stay distinct and unbroken however often the run was stopped.
        numbered = list(enumerate(cases, start=(last or 0) + 1))
        _insert(
            connection,
            "driver_iterations(id, counter, iteration_coordinate, timestamp, success, msg, "
            "inputs, outputs, residuals)",
            [(n, n, f"rank0:{source}|{n - 1}", *rest) for n, (source, *rest) in numbered],
        )
        _insert(
            connection,
            "global_iterations(record_type, rowid, source)",
            [("driver", n, case[0]) for n, case in numbered],
        )


def append_calls(connection: sqlite3.Connection, calls: list[tuple[Any, ...]]) -> None:
    """Commit a frugal run's calls of the model, in a table that CaseReader passes over."""
    if calls:
        with connection:
            connection.execute("BEGIN EXCLUSIVE")
            columns = "omfamily_calls(format, product, evaluations, numbers)"
            connection.execute(f"CREATE TABLE IF NOT EXISTS {columns}")
            _insert(connection, columns, calls)


class Spool:
    """A copy of the cases that wait for a commit, in a file that is never flushed to the disk.

    The system keeps it if the model crashes the process, or holds the GIL so that no commit comes.
    """

    def __init__(self, database: Path) -> None:
        self._database = database
        self.path = database.with_name(DRAFTS.replace("*", "cases"))
        self._file: IO[bytes] | None = None

    def add(self, case: Case, afresh: bool) -> None:
        with suppress(OSError):  # the commit will report a full disk
            self._file = self._file or self.path.open("ab", buffering=0)
            if afresh:
                self._file.truncate(0)
            self._file.write(json.dumps(case).encode() + b"\n")

    def remove(self) -> None:
        if self._file:
            self._file.close()
        with suppress(OSError):
            self.path.unlink()

    def recover(self) -> None:
        """Append the cases that a dead process left, as far as the database lacks them."""
        cases = []
        with suppress(OSError, ValueError), self.path.open("rb") as file:  # the last may be torn
            for line in file:
                cases.append(tuple(json.loads(line)))
        if not (cases and self._database.is_file()):
            return
        # Whoever reads the database next will say what is wrong with it.
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._database)) as connection:
            last = connection.execute(
                "SELECT timestamp, msg FROM driver_iterations ORDER BY id DESC LIMIT 1"
            ).fetchone()
            stamps = [(case[1], case[3]) for case in cases]
            append_cases(connection, cases[stamps.index(last) + 1 if last in stamps else 0 :])


def _insert(connection: sqlite3.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    """Insert many rows a statement: after each statement this thread must queue for the GIL."""
    marks = f"({','.join('?' * len(rows[0]))})"
    for start in range(0, len(rows), _ROWS_PER_STATEMENT):
        chunk = rows[start : start + _ROWS_PER_STATEMENT]
        connection.execute(
            f"INSERT INTO {table} VALUES {','.join([marks] * len(chunk))}",
            [value for row in chunk for value in row],
        )
