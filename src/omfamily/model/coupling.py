"""Refuse a model in which something that the study needs is never solved for."""

from collections.abc import Iterable
from typing import Any

import openmdao.api as om
from openmdao.core.component import Component

from omfamily.errors import ModelError

_SWEEPING = (om.NonlinearRunOnce, om.NonlinearBlockGS, om.NonlinearBlockJac)


def iterates(system: Any) -> bool:
    solver = system.nonlinear_solver
    return solver is not None and not isinstance(solver, om.NonlinearRunOnce)


def title(system: Any) -> str:
    return repr(system.pathname) if system.pathname else "the top Group"


def refuse_unsolved(model: Any, wanted: Iterable[str], designed: Iterable[str]) -> None:
    """Follow the data back from the `wanted` outputs, and raise where one run leaves it stale."""
    systems = {system.pathname: system for system in model.system_iter(include_self=True)}
    order = {part.pathname: k for k, part in enumerate(model.system_iter(typ=Component))}
    feeders: dict[str, set[str]] = {path: set() for path in order}
    for name in model.get_io_metadata("input", ["tags"], return_rel_names=False):
        feeders[_owner(name)].add(_owner(model.get_source(name)))
    set_from_outside = set(map(_owner, designed))
    for path in sorted(_upstream(feeders, map(_owner, wanted)), key=order.__getitem__):
        above = [systems[p] for p in _lineage(path)]
        if _needs_newton(systems[path]) and path not in set_from_outside:
            solvers = [system.nonlinear_solver for system in above if iterates(system)]
            if all(isinstance(solver, _SWEEPING) for solver in solvers):
                raise ModelError(
                    f"no solver converges the implicit component {path!r}; give it, or a Group "
                    "that holds it, a NewtonSolver and a DirectSolver"
                )
        for feeder in sorted(feeders[path]):
            if order[feeder] < order[path] or isinstance(systems[feeder], om.IndepVarComp):
                continue
            common = [system for system in above if system.pathname in _lineage(feeder)]
            if any(map(iterates, common)):
                continue
            if path in _upstream(feeders, [feeder]):
                raise ModelError(
                    f"{path!r} and {feeder!r} form a cycle that no solver converges; give "
                    f"{title(common[-1])} a nonlinear_solver, such as NonlinearBlockGS, "
                    "and a DirectSolver"
                )
            raise ModelError(
                f"{path!r} runs before {feeder!r}, whose output it reads; change their order, "
                f"or set options['auto_order'] = True or a solver on {title(common[-1])}"
            )


def _needs_newton(part: Any) -> bool:
    base = om.ImplicitComponent
    if not isinstance(part, base):
        return False
    return getattr(part.solve_nonlinear, "__func__", None) is base.solve_nonlinear


def _owner(variable: str) -> str:
    return variable.rpartition(".")[0]


def _lineage(path: str) -> list[str]:
    names = path.split(".")
    return [".".join(names[:k]) for k in range(len(names) + 1)]


def _upstream(feeders: dict[str, set[str]], paths: Iterable[str]) -> set[str]:
    found, waiting = set[str](), set(paths)
    while waiting:
        found |= waiting
        waiting = {feeder for path in waiting for feeder in feeders[path]} - found
    return found
