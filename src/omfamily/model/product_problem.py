"""Set a product's Group up on its own, and look up its variables."""

import atexit
import gc
import inspect
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any
from uuid import uuid4

import numpy as np
import openmdao.api as om
from openmdao.core.system import System
from openmdao.utils.units import unit_conversion

from omfamily._base.tracebacks import users_line, with_users_line
from omfamily._openmdao import (
    flat_indices,
    forget_declarations,
    is_set_up,
    promoted_name,
    variable_metadata,
)
from omfamily.errors import ModelError, OmfamilyError, StudyError, unknown


@dataclass(frozen=True)
class Port:
    """A name in a Group, and the output that holds its value."""

    name: str
    source: str
    units: str | None
    value: np.ndarray
    independent: bool


@contextmanager
def rare_collections() -> Iterator[None]:
    """A set-up makes many objects that all live on; looking them over takes a third of its time."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 200_000))
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class ProductProblem:
    """One instance of a product's Group, in a Problem of its own.

    A `bare` Group is itself the model. That sets up in little over half the time, but a Group's
    solvers and approximations behave otherwise at the top, so it suits only a feed-forward Group.
    """

    @rare_collections()
    def __init__(self, group: System, keep_declarations: bool = False, bare: bool = False) -> None:
        model = group if bare else om.Group() if keep_declarations else _UndeclaredGroup()
        self.problem = om.Problem(model, reports=False, work_dir=_scratch())
        self.model, self._bare = model, bare
        if not bare:
            model.add_subsystem("product", group, promotes=["*"])
        try:
            # Reverse mode sets up the transfers of both; it draws a warning from some declarations.
            self.problem.setup(
                mode="auto" if keep_declarations else "rev", force_alloc_complex=False
            )
            if bare:
                forget_declarations(model)
            self.problem.set_solver_print(-1)
            self.problem.final_setup()
        except OmfamilyError:
            raise
        except (Exception, SystemExit) as error:
            cause = with_users_line(error)
            raise ModelError(f"the model's Group cannot be set up: {cause}") from error
        self.outputs = model.get_nonlinear_vectors()[1]

    def own(self, path: str) -> str:
        """Return this Problem's name for what has that path in one that is not bare."""
        return path.removeprefix("product.") if self._bare else path

    def names(self) -> list[str]:
        """List the promoted names of the continuous inputs and outputs."""
        found = self.model.product.get_io_metadata(metadata_keys=["units"])
        return list({meta["prom_name"]: None for meta in found.values() if not meta["discrete"]})

    def port(self, name: str) -> Port | None:
        """Look up a promoted name, or a path within the Group."""
        promoted = promoted_name(self.model, name) or promoted_name(self.model, f"product.{name}")
        if promoted is None:
            return None
        name, source = promoted, self.model.get_source(promoted)
        meta = variable_metadata(self.model, "output").get(source)
        if meta is None:
            raise StudyError(f"{name!r} is discrete; pass it to the Group as an option")
        if not source.startswith("_auto_ivc."):  # `name` may be an input that is connected to it
            name = promoted_name(self.model, source, "output") or name
        value = self.outputs.asarray()[flat_indices(self.outputs, source)].reshape(meta["shape"])
        return Port(name, source, meta["units"], value, "openmdao:indep_var" in meta["tags"])


@cache
def _scratch() -> str:
    """Name a folder for colouring files, all that is written. OpenMDAO makes it if needed."""
    folder = os.path.join(tempfile.gettempdir(), f"omfamily-{uuid4().hex}")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


class _UndeclaredGroup(om.Group):
    def configure(self) -> None:
        forget_declarations(self.product)


def build_group(
    factory: Callable[..., Any], options: Mapping[str, Any], num_nodes: int = 1
) -> System:
    """Make a product's Group, vectorised over `num_nodes` products if that is more than one."""
    arguments = dict(options)
    try:
        if num_nodes > 1 or _requires_num_nodes(factory):
            arguments.setdefault("num_nodes", num_nodes)
        group = factory(**arguments)
    except (Exception, SystemExit) as error:
        _refuse_options(factory, options, error)
        raise ModelError(f"the model's Group cannot be made: {with_users_line(error)}") from error
    if not isinstance(group, System):
        raise StudyError(f"the model must give an OpenMDAO Group, not {type(group).__name__}")
    if is_set_up(group):
        raise StudyError("the model's function must return a new Group each time that it is called")
    if "num_nodes" in group.options:
        try:
            group.options["num_nodes"]
        except RuntimeError:  # declared without a default
            group.options["num_nodes"] = 1
    if isinstance(group, om.Group):
        return group
    wrapper = om.Group()
    wrapper.add_subsystem("model", group, promotes=["*"])
    return wrapper


def _requires_num_nodes(factory: Callable[..., Any]) -> bool:
    parameter = _parameters(factory).get("num_nodes")
    return parameter is not None and parameter.default is parameter.empty


def _parameters(factory: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(factory).parameters
    except ValueError:  # compiled code need not have a signature
        return {}


def _refuse_options(
    factory: Callable[..., Any], options: Mapping[str, Any], error: BaseException
) -> None:
    """Raise a StudyError if it is the study's options, not the model's code, that failed."""
    named = re.search(
        r"Option '(\w+)' cannot be set|unexpected keyword argument '(\w+)'", str(error)
    )
    if named and (name := named[1] or named[2]) in options:
        known = [p.name for p in _parameters(factory).values() if p.kind is not p.VAR_KEYWORD]
        with suppress(Exception):  # a Group lists its options only if it can be made without them
            known += list(factory().options)
        raise StudyError(f"options: {unknown('option', name, known)}") from None
    if not users_line(error) and isinstance(error, TypeError | ValueError):
        raise StudyError(f"options: {error}") from None


def conversion(old: str | None, new: str | None, what: str = "") -> tuple[float, float]:
    """Return (factor, offset) with new = (old + offset) * factor."""
    if old is None or new is None or old == new:
        return 1.0, 0.0
    try:
        return unit_conversion(old, new)
    except (TypeError, ValueError, KeyError, SyntaxError) as error:
        raise StudyError(f"{what}: units {old!r} cannot be converted to {new!r}") from error
