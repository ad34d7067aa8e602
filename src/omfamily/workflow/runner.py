"""One call from a family to a folder of results."""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack, chdir
from functools import partial
from typing import Any

import openmdao.api as om

from omfamily._base.interrupts import interruptible, uninterrupted
from omfamily._base.model_warnings import shown_once
from omfamily._base.time_limit import limited_to, setting_up
from omfamily._base.tracebacks import crashes_shown
from omfamily._base.whereabouts import announce
from omfamily._base.workspace import working_apart
from omfamily.drivers.family_driver import FamilyDriver
from omfamily.drivers.parallel.executors import local_executor
from omfamily.drivers.parallel.remote import warm_up
from omfamily.drivers.state.resuming import is_final
from omfamily.errors import ModelError, StudyError, unknown
from omfamily.model.inspection import lay_out
from omfamily.model.product_problem import rare_collections
from omfamily.results.folder import N2_PAGE, ResultsFolder, claim
from omfamily.results.loading import Results, load_results
from omfamily.results.sqlite_writer import AppendingRecorder
from omfamily.spec.family import Family
from omfamily.workflow.n2 import Diagram
from omfamily.workflow.progress import Follower
from omfamily.workflow.recorded_problem import set_up
from omfamily.workflow.result_files import RESUME_NOTE, write_results
from omfamily.workflow.writing_time import time_to_write

# These do not shape the front, and hold only for the call that gives them.
_NOT_RESUMED = {"workers", "executor", "progress", "time_limit", "max_evaluations"}


@shown_once()
def run(
    family: Family,
    out: str | os.PathLike[str],
    *,
    force: bool = False,
    resume: bool = False,
    **driver_options: Any,
) -> Results:
    """Find a family's front, and write the database, front, report and N2 diagram in `out`.

    force: replace earlier results.
    resume: go on from the work recorded in `out`, with its options but for limits and workers.
    driver_options: the options of `FamilyDriver`.

    After Ctrl-C, SIGTERM or a ModelError the files hold the front so far, and the error is raised.
    """
    began = time.time()
    if force and resume:
        raise StudyError("--force starts again and --resume goes on; give only one of them")
    if not isinstance(family, Family):
        raise StudyError(f"run needs a Family, not {family!r}; load_study reads one from a file")
    with interruptible(), crashes_shown(), claim(out) as folder, ExitStack() as stack:
        earlier = load_results(folder.database) if resume and folder.database.exists() else None
        if not (force or earlier):
            folder.refuse_earlier_results()
        driver = _driver(driver_options, earlier)
        limit = stack.enter_context(limited_to(driver.options["time_limit"], began))
        if isinstance(progress := driver.options["progress"], Follower):
            progress.driver = driver
        elif callable(progress):
            driver.options["progress"] = partial(_called_in, os.getcwd(), progress)
        workers, working = stack.enter_context(ExitStack()), stack.enter_context(ExitStack())
        _start_workers(driver, workers)
        working.enter_context(working_apart(family.model.group, folder.path))
        working.callback(workers.close)  # before their directories go
        with setting_up():
            problem, diagram = _prepare(family, driver, folder, earlier)
        limit.reserve = time_to_write(driver, problem.model.layout)
        stop = _optimise(problem, diagram, folder, earlier)
        with uninterrupted(), rare_collections():
            working.close()
            results = write_results(folder, load_results(folder.database))
        if stop:
            stop.add_note(RESUME_NOTE.format(out))
            raise stop
        return results


def _prepare(
    family: Family, driver: FamilyDriver, folder: ResultsFolder, earlier: Results | None
) -> tuple[om.Problem, Diagram]:
    driver.check_layout(layout := lay_out(family))
    if isinstance(follower := driver.options["progress"], Follower) and not earlier:
        follower.advise(driver.advice())
    problem, diagram = set_up(layout, driver, folder.database if earlier else None)
    if earlier:
        driver.resume(earlier)
    return problem, diagram


def _optimise(
    problem: om.Problem, diagram: Diagram, folder: ResultsFolder, earlier: Results | None
) -> BaseException | None:
    """Record the run. Return the error that ended it, if there is a front to write nonetheless."""
    if earlier:
        folder.write(N2_PAGE, diagram.page())
        tries_harder = problem.driver.options["effort"] > earlier.options["effort"]
        if is_final(earlier, problem.model.layout) and not tries_harder:
            announce(writing=True)
            return None
    create = None if earlier else partial(folder.start_afresh, n2_page=diagram.page())
    recorder = AppendingRecorder(folder.database, create)
    problem.driver.add_recorder(recorder)
    problem.driver.store_call = recorder.record_call
    try:
        with setting_up():
            problem.final_setup()
        recorder.record_viewer_data(diagram.data)
        problem.run_driver()
    except (KeyboardInterrupt, ModelError) as stop:
        if not recorder.has_begun:
            raise
        return stop
    finally:
        announce(writing=True)
        with uninterrupted():
            recorder.shutdown()
    return None


def _called_in(folder: str, progress: Callable[..., None], *figures: Any) -> None:
    """The caller's function may write files, and knows nothing of the model's directory."""
    with chdir(folder):
        progress(*figures)


def _driver(given: dict[str, Any], earlier: Results | None) -> FamilyDriver:
    driver = FamilyDriver()
    driver.records_only = True
    recorded = earlier.options if earlier else {}
    kept = {k: v for k, v in recorded.items() if k in driver.options and k not in _NOT_RESUMED}
    for name, value in (kept | given).items():
        if name not in driver.options:
            raise StudyError(unknown("option", name, driver.options))
        try:
            driver.options[name] = value
        except (TypeError, ValueError) as error:
            raise StudyError(str(error).removeprefix("FamilyDriver: ")) from None
    return driver


def _start_workers(driver: FamilyDriver, stack: ExitStack) -> None:
    """Let local workers import their libraries while this process sets the model up."""
    workers = driver.options["workers"]
    if workers > 1 and driver.options["executor"] is None:
        driver.options["executor"] = executor = stack.enter_context(local_executor(workers))
        for _ in range(workers):
            executor.submit(warm_up)
