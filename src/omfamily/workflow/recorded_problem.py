"""The Problem through which a run is recorded, and its diagram."""

import warnings
from pathlib import Path

import openmdao.api as om

from omfamily._base.tracebacks import with_users_line
from omfamily.drivers.family_driver import FamilyDriver
from omfamily.errors import FamilyWarning, ModelError
from omfamily.groups.family import FamilyGroup
from omfamily.groups.record import TABLES, FamilyTables
from omfamily.model.layout import Layout
from omfamily.results.sqlite_reader import Database
from omfamily.workflow.n2 import Diagram, is_large


def set_up(
    layout: Layout, driver: FamilyDriver, resumed: Path | None
) -> tuple[om.Problem, Diagram]:
    """Set the Problem up without running the model. `resumed` is the database to go on with."""
    tabled = _has_tables(resumed) if resumed else is_large(layout)
    try:
        problem = _problem(FamilyTables if tabled else FamilyGroup, layout, driver)
        whole = not tabled and not is_large(layout)
        diagram = Diagram.of_problem(problem) if whole else Diagram.of_sample(layout)
    except Exception as error:
        # Each product has run on its own, which is all that the optimisation needs.
        told = error if isinstance(error, ModelError) else with_users_line(error)
        cause = f"the products cannot be set up in one Group: {told}"
        if resumed and not tabled:
            raise ModelError(cause) from error
        warnings.warn(f"{cause}. The N2 diagram leaves them out", FamilyWarning, stacklevel=1)
        problem = _problem(FamilyTables, layout, driver)
        diagram = Diagram.of_problem(problem)
    return problem, diagram


def _problem(kind: type[FamilyGroup], layout: Layout, driver: FamilyDriver) -> om.Problem:
    problem = om.Problem(kind(family=layout.family), reports=False)
    problem.model.ready_layout, problem.driver = layout, driver
    problem.setup()
    return problem


def _has_tables(path: Path) -> bool:
    """A database has one list of variables, so a run goes on in the form in which it began."""
    database = Database(path)
    (outputs,) = database.read("outputs", [next(database.messages())[0]])
    return TABLES["variables"] in outputs
