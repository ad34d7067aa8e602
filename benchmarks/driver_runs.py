"""Run FamilyDriver with a recorder, as `omfamily run` does, and read what it did."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import openmdao.api as om
from harness import Run
from oracles import front_faults
from traces import Attempt, Offer

from omfamily import Family, FamilyDriver, FamilyGroup, Front, Results, load_results
from omfamily.errors import FamilyWarning
from omfamily.results.sqlite_writer import AppendingRecorder

SOLVED_STAGES = ["alone", "fixed-platform", "search", "exhaustive"]


class Timed(NamedTuple):
    """From making the Problem: `seconds` until its recorder closes, `setup` until it runs."""

    front: Front
    seconds: float
    setup: float


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="omfamily-benchmark-") as folder:
        yield Path(folder)


def run_driver(family: Family, recorder: om.SqliteRecorder | None, **options: Any) -> Timed:
    om.Problem(reports=False)  # the first one finishes OpenMDAO's imports, as it has for the peers
    began = time.perf_counter()
    problem = om.Problem(FamilyGroup(family=family), reports=False)
    problem.driver = FamilyDriver(**options)
    if recorder:
        problem.driver.add_recorder(recorder)
    problem.setup()
    problem.final_setup()
    setup = time.perf_counter() - began
    with warnings.catch_warnings(action="ignore", category=FamilyWarning):
        problem.run_driver()
    problem.cleanup()
    return Timed(problem.driver.front, time.perf_counter() - began, setup)


def command_recorder(path: Path) -> AppendingRecorder:
    """Return the recorder that `omfamily run` uses."""
    return AppendingRecorder(path, path.write_bytes)


@contextmanager
def recorded(family: Family, **options: Any) -> Iterator[tuple[Timed, Results]]:
    """Give a finished run, whose database lasts as long as the block."""
    with scratch_folder() as folder:
        timed = run_driver(family, command_recorder(folder / "cases.sql"), **options)
        yield timed, load_results(folder)


def summary(family: Family, front: Front, seconds: float) -> Run:
    """Check a front independently, and keep its cost and its least loss with at least r shares."""
    top = max((point.shared for point in front.levels), default=-1)
    return {
        "seconds": seconds,
        "evaluations": front.evaluations,
        "stop_reason": front.stop_reason,
        "max_shared": front.max_shared,
        "losses": [front.at_level(level).loss for level in range(top + 1)],
        "faults": front_faults(family, front),
    }


def as_attempt(timed: Timed, results: Results) -> Attempt:
    """Offer each recorded platform that was, when it was solved, the best at its level."""
    history = results.history
    rows = np.flatnonzero(np.isin(history["stage"], SOLVED_STAGES))
    least, offers = np.full(timed.front.max_shared + 1, np.inf), []
    for row, case in zip(rows, results.solved(), strict=True):
        level = history["level"][row]
        if case.feasible and case.loss < least[level]:
            least[: level + 1] = np.fmin(least[: level + 1], case.loss)
            seconds = timed.setup + float(history["seconds"][row])
            offers.append(Offer(seconds, int(history["evaluations"][row]), case.designs))
    return Attempt(offers, timed.seconds, timed.front.evaluations)
