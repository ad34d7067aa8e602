"""Call the user's class or function, and take the Group or the Problem that it gives."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

import openmdao.api as om
from openmdao.core.system import System

from omfamily._base.tracebacks import users_line, with_users_line
from omfamily._base.workspace import scratch_folder
from omfamily._openmdao import is_set_up, load_plugins
from omfamily.errors import ModelError, StudyError, unknown

WRAPPED = "model"
REMARKS = (
    "problem name .* already exists",
    "solver that computes gradients",
    "Coloring was deactivated",
    "Error loading report plugins",
    r"'(\w+\.)?(products|given)\.\w+' with (no )?units",  # a family's vectors need not have them
)
_taken: WeakSet[om.Group] = WeakSet()


@contextmanager
def without_remarks() -> Iterator[None]:
    """Hide OpenMDAO's warnings of what does not bear on a front, or what we check ourselves."""
    with warnings.catch_warnings():
        for category in (DeprecationWarning, om.OMDeprecationWarning, om.DerivativesWarning):
            warnings.simplefilter("ignore", category)
        warnings.filterwarnings("ignore", f".*({'|'.join(REMARKS)})")
        yield


with without_remarks():  # other packages' deprecations would surface in whichever Problem is first
    load_plugins()


@contextmanager
def quietly() -> Iterator[None]:
    """Keep the Problems that a script makes from leaving reports and from repeating warnings."""
    wanted = {"OPENMDAO_REPORTS": "0", "OPENMDAO_WORKDIR": scratch_folder()}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    os.environ.update(wanted)
    try:
        with without_remarks():
            yield
    finally:
        for name in wanted:
            os.environ.pop(name, None)
        os.environ.update(before)


def build(
    factory: Callable[..., Any], options: Mapping[str, Any], num_nodes: int = 1
) -> om.Group | om.Problem:
    """Make a product's model, vectorised over `num_nodes` products if that is more than one."""
    arguments = dict(options)
    try:
        if num_nodes > 1 or _requires_num_nodes(factory):
            arguments.setdefault("num_nodes", num_nodes)
        with quietly():
            made = factory(**arguments)
    except (Exception, SystemExit) as error:
        _refuse_options(factory, options, error)
        raise ModelError(f"the model's Group cannot be made: {with_users_line(error)}") from error
    if isinstance(made, om.Problem):
        if made.model in _taken:
            raise StudyError(
                "the model's function must return a new Problem, with a new Group, "
                "each time that it is called"
            )
        _taken.add(made.model)
        return made
    if not isinstance(made, System):
        raise StudyError(
            f"the model must give an OpenMDAO Group, not {type(made).__name__}; "
            "a function may also return its Problem"
        )
    if is_set_up(made):
        raise StudyError(
            "the model's function must return a new Group each time that it is called; "
            "if it sets a Problem up, return the Problem"
        )
    if "num_nodes" in made.options:
        try:
            made.options["num_nodes"]
        except RuntimeError:  # declared without a default
            made.options["num_nodes"] = 1
    if isinstance(made, om.Group) and not isinstance(made, om.ParallelGroup):
        return made
    return wrapped(made)  # nothing else can be a Problem's model


def wrapped(system: System) -> om.Group:
    wrapper = om.Group()
    wrapper.add_subsystem(WRAPPED, system, promotes=["*"])
    return wrapper


def may_take_nodes(factory: Callable[..., Any]) -> bool:
    """Say whether it is worth asking for a model with several nodes."""
    parameters = _parameters(factory)
    return "num_nodes" in parameters or any(p.kind is p.VAR_KEYWORD for p in parameters.values())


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
