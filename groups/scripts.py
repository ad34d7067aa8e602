"""Take the model out of a script's Problem, with what the script did to it after its set-up."""

from typing import Any

import openmdao.api as om

from omfamily.model.product_problem import set_up

SOLVERS = ("nonlinear_solver", "linear_solver")


class ScriptModel:
    """A second set-up makes subsystems anew; `restore` gives back their solvers and options."""

    def __init__(self, problem: om.Problem) -> None:
        self.model = set_up(problem).model
        self._kept = {
            system.pathname: ({kind: getattr(system, kind) for kind in SOLVERS}, _options(system))
            for system in self.model.system_iter(include_self=True)
        }

    def restore(self) -> None:
        for system in self.model.system_iter(include_self=True):
            path = system.pathname.removeprefix(self.model.pathname).lstrip(".")
            solvers, options = self._kept.get(path, ({}, {}))
            for kind, solver in solvers.items():
                if solver is not None:
                    setattr(system, kind, solver)
            for name, value in _options(system).items():
                if options.get(name, value) != value:
                    system.options[name] = options[name]


def _options(system: Any) -> dict[str, Any]:
    return {name: v for name, v in system.options.items() if isinstance(v, str | int | float)}
