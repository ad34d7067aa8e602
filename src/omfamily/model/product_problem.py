"""Set a product's Group up on its own, and look up its variables."""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any
from uuid import uuid4

import numpy as np
import openmdao.api as om
from openmdao.core.driver import Driver
from openmdao.utils.units import unit_conversion

from omfamily._base.tracebacks import with_users_line
from omfamily._base.workspace import scratch_folder
from omfamily._openmdao import (
    absolute_inputs,
    awaits_setup,
    final_setup_undeclared,
    flat_indices,
    forget_recorders,
    hide_colouring,
    promoted_name,
    variable_metadata,
)
from omfamily.errors import ModelError, OmfamilyError, StudyError
from omfamily.model.building import WRAPPED, quietly, wrapped


@dataclass(frozen=True)
class Port:
    """A name in a Group, and the output that holds its value.

    A discrete port has its value in `default`, and one number that stands for it in `value`.
    """

    name: str
    source: str
    units: str | None
    value: np.ndarray
    independent: bool
    discrete: bool = False
    default: Any = None
    unpromoted: bool = False  # `name` is the path of a free input

    @property
    def is_free_input(self) -> bool:
        """Whether nothing in the model feeds it, so that something outside may."""
        return self.source.startswith("_auto_ivc.")


@contextmanager
def rare_collections() -> Iterator[None]:
    """A set-up makes many objects that all live on; looking them over takes a third of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 200_000))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def set_up(made: om.Group | om.Problem) -> om.Problem:
    """Return the model in a Problem after `setup`, without a script's driver and recorders."""
    if isinstance(made, om.Problem):
        problem = made
        problem.driver = Driver()
    else:  # left to choose a name, OpenMDAO tries all those that it has given before
        name = f"p{uuid4().hex}"
        problem = om.Problem(made, name=name, reports=False, work_dir=scratch_folder())
    if awaits_setup(problem):  # a second set-up would lose what the script has set
        problem.setup()
    forget_recorders(problem)
    return problem


@contextmanager
def setting_up() -> Iterator[None]:
    try:
        with rare_collections(), quietly():
            yield
    except OmfamilyError:
        raise
    except (Exception, SystemExit) as error:
        cause = re.sub(
            r"\w+: \s*Collected errors for problem '\w+':\s*", "", with_users_line(error)
        )
        raise ModelError(f"the model's Group cannot be set up: {cause}") from error


def finally_set_up(
    made: om.Group | om.Problem, final_setup: Callable[[om.Problem], None] = om.Problem.final_setup
) -> om.Problem:
    """Return a Problem that is ready to run, silently."""

    def finish(problem: om.Problem) -> om.Problem:
        problem.set_solver_print(-1)
        final_setup(problem)
        hide_colouring(problem.model)
        return problem

    with setting_up():
        try:
            return finish(set_up(made))
        except RuntimeError:
            # Some Groups cannot be at the top, such as a Newton solver's with a discrete input.
            if isinstance(made, om.Group):
                with suppress(Exception):
                    return finish(set_up(wrapped(made)))
            raise


class ProductProblem:
    """One instance of a product's model, at the top of a Problem of its own.

    Its declarations are read and then dropped, since the study may add to them.
    """

    def __init__(self, made: om.Group | om.Problem) -> None:
        self.from_script = isinstance(made, om.Problem)
        self.problem = finally_set_up(made, self._take_declarations)
        self.model = self.problem.model
        self.outputs = self.model.get_nonlinear_vectors()[1]

    def _take_declarations(self, problem: om.Problem) -> None:
        self.design_vars, self.responses = final_setup_undeclared(problem)

    def names(self) -> list[str]:
        """List the promoted names of the inputs and outputs."""
        found = self.model.get_io_metadata(metadata_keys=["tags"]).values()
        names = dict.fromkeys(meta["prom_name"] for meta in found)
        return [name for name in names if not name.startswith("_auto_ivc.")]

    def port(self, name: str) -> Port | None:
        """Look up a promoted name, or a path within the Group."""
        promoted = promoted_name(self.model, name) or promoted_name(self.model, f"{WRAPPED}.{name}")
        if promoted is None:
            return None
        name, source = promoted, self.model.get_source(promoted)
        if not (free := source.startswith("_auto_ivc.")):  # `name` may be an input that it feeds
            name = promoted_name(self.model, source, "output") or name
        inputs = variable_metadata(self.model, "input")
        meta = variable_metadata(self.model, "output").get(source)
        if meta is None:
            owner = source.rpartition(".")[0]
            givers = (system.pathname for system in self.model.system_iter(typ=om.IndepVarComp))
            default = self.problem.get_val(name)
            number = np.array([float(default) if isinstance(default, Real) else 0.0])
            return Port(name, source, None, number, free or owner in givers, True, default)
        value = self.outputs.asarray()[flat_indices(self.outputs, source)].reshape(meta["shape"])
        free = "openmdao:indep_var" in meta["tags"]
        designed = any(declared["source"] == source for declared in self.design_vars)
        unpromoted = not {name, f"{WRAPPED}.{name}"}.isdisjoint(inputs) and "." in name
        return Port(name, source, meta["units"], value, free or designed, unpromoted=unpromoted)

    def view(self, name: str, port: Port) -> tuple[np.ndarray, str | None]:
        """Return the entries of its source that a name sees, and in which units, as `get_val`."""
        entries, inputs = np.arange(port.value.size), variable_metadata(self.model, "input")
        if port.discrete or name == port.name:
            return entries, port.units
        name = name if promoted_name(self.model, name) else f"{WRAPPED}.{name}"
        units = {inputs[path]["units"] for path in absolute_inputs(self.model, name)}
        if not units:
            return entries, port.units
        values, at = self.outputs.asarray(), flat_indices(self.outputs, port.source)
        own = units.pop() if len(units) == 1 and port.units else None
        values[at] = entries
        try:
            seen = self.problem.get_val(name, units=port.units if own else None)
            return np.rint(np.ravel(seen)).astype(int), own or port.units
        except (RuntimeError, ValueError):  # its inputs disagree, which only the source settles
            return entries, port.units
        finally:
            values[at] = port.value.ravel()


def conversion(old: str | None, new: str | None, what: str = "") -> tuple[float, float]:
    """Return (factor, offset) with new = (old + offset) * factor."""
    if old is None or new is None or old == new:
        return 1.0, 0.0
    try:
        return unit_conversion(old, new)
    except (TypeError, ValueError, KeyError, SyntaxError) as error:
        raise StudyError(f"{what}: units {old!r} cannot be converted to {new!r}") from error
