"""One call from a family to a folder of results."""

import json
import os
from contextlib import ExitStack
from functools import partial
from typing import Any

import openmdao.api as om

from omfamily._base.interrupts import interruptible, uninterrupted
from omfamily.drivers.family_driver import FamilyDriver
from omfamily.drivers.parallel.executors import local_executor
from omfamily.drivers.parallel.remote import warm_up
from omfamily.errors import ModelError, StudyError, unknown
from omfamily.groups.family import FamilyGroup
from omfamily.model.inspection import lay_out
from omfamily.report import render_report
from omfamily.results.folder import (
    FRONT_CSV,
    FRONT_JSON,
    N2_PAGE,
    REPORT_PAGE,
    ResultsFolder,
    claim,
)
from omfamily.results.front_csv import front_csv
from omfamily.results.loading import Results, load_results
from omfamily.results.sqlite_writer import AppendingRecorder
from omfamily.spec.family import Family
from omfamily.workflow.n2 import diagram_data, diagram_page

# These do not shape the front, and hold only for the call that gives them.
_NOT_RESUMED = {"workers", "executor", "progress", "time_limit", "max_evaluations"}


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
    if force and resume:
        raise StudyError("--force starts again and --resume goes on; give only one of them")
    if not isinstance(family, Family):
        raise StudyError(f"run needs a Family, not {family!r}; load_study reads one from a file")
    with interruptible(), claim(out) as folder, ExitStack() as stack:
        earlier = load_results(folder.database) if resume and folder.database.exists() else None
        if not (force or earlier):
            folder.refuse_earlier_results()
        problem = om.Problem(FamilyGroup(family=family), reports=False)
        problem.driver = _driver(driver_options, earlier)
        _start_workers(problem.driver, stack)
        problem.model.ready_layout = lay_out(family)
        problem.driver.check_layout(problem.model.ready_layout)
        problem.setup()
        problem.set_solver_print(-1)
        if earlier:
            problem.driver.resume(earlier)
        diagram = diagram_data(problem)
        n2_page = diagram_page(diagram, family.name)

        if earlier:
            folder.write(N2_PAGE, n2_page)
            tries_harder = problem.driver.options["effort"] > earlier.options["effort"]
            if earlier.front.stop_reason == "converged" and not tries_harder:
                return _write_results(folder)

        create = partial(folder.start_afresh, n2_page=n2_page)
        recorder = AppendingRecorder(folder.database, None if earlier else create)
        problem.driver.add_recorder(recorder)
        try:
            problem.final_setup()
            recorder.record_viewer_data(diagram)
            problem.run_driver()
        except (KeyboardInterrupt, ModelError) as stop:
            if recorder.has_begun:
                _finish(recorder, folder)
                stop.add_note(f"The front so far is in {out}, and --resume goes on from it.")
            raise
        else:
            return _finish(recorder, folder)
        finally:
            recorder.shutdown()


def _driver(given: dict[str, Any], earlier: Results | None) -> FamilyDriver:
    driver = FamilyDriver()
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


def _finish(recorder: AppendingRecorder, folder: ResultsFolder) -> Results:
    with uninterrupted():
        recorder.shutdown()
        return _write_results(folder)


def _write_results(folder: ResultsFolder) -> Results:
    results = load_results(folder.database)
    folder.write(FRONT_JSON, json.dumps(results.front.to_dict(), indent=1) + "\n")
    folder.write(FRONT_CSV, front_csv(results.front, results.study))
    folder.write(REPORT_PAGE, render_report(results, N2_PAGE))
    return results
