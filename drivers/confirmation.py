"""Put solutions through the gate, with the values of a fresh, plain OpenMDAO Problem."""

import time
from functools import cached_property
from typing import Any

import numpy as np

from omfamily import gate
from omfamily._base.watchdog import calling_model
from omfamily.drivers.budget import Budget
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.sizing_conditions import sizing_conditions
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.recording import family_notes
from omfamily.drivers.state.run_state import RunState
from omfamily.model.family_model import PlainFamilyModel
from omfamily.results.front import Point
from omfamily.results.points import make_point


class Refusal(Exception):
    """A solution may not be reported. If it `differs`, plain OpenMDAO does not reproduce it."""

    def __init__(self, solution: Solution, fault: str, differs: bool = False) -> None:
        super().__init__(fault)
        self.solution, self.differs = solution, differs


class Confirmation:
    """Remembers which solutions have passed."""

    def __init__(self, state: RunState, budget: Budget) -> None:
        self.state, self.budget = state, budget
        self._details: dict[bytes, dict[str, Any]] = {}

    @cached_property
    def _family_model(self) -> PlainFamilyModel | None:
        layout = self.state.space.layout
        return PlainFamilyModel.of(layout.family.family_model, layout.study)

    def has(self, entry: Entry) -> bool:
        return _key(entry.solution) in self._details

    def details(self, entry: Entry) -> dict[str, Any]:
        """Return the fields of a Point that come from the check, if the entry has passed."""
        return self._details.get(_key(entry.solution), {})

    def require(self, entries: list[Entry]) -> None:
        """Confirm entries in turn, and past the first two only within the limits. Raise Refusal."""
        for entry in entries:
            if self.has(entry):
                continue
            if sum(map(self.has, entries)) >= 2 and not self.budget.can_confirm_another():
                return
            began = time.time()
            self._details[_key(entry.solution)] = self.check(entry.solution)
            self.budget.confirming_seconds = time.time() - began

    def check(self, solution: Solution, bespoke: bool = False) -> dict[str, Any]:
        """Return what `details` will give, or raise Refusal."""
        state, at = self.state, solution.point
        layout, offered = state.space.layout, at.take(state.rules.offered(solution.labels))
        with calling_model(state.pool.limit.last_call), state.evaluator() as model:
            if not (agrees := model.confirm(offered.products, offered.x, offered.responses)).all():
                name = layout.name(offered.products[agrees.argmin()])
                raise Refusal(
                    solution, f"the model of {name!r} gives other results when run again", True
                )
            point = as_point(state.space, solution)
            if faults := gate.faults(
                layout.study,
                point,
                model.measure,
                noise_of(model),
                bespoke=bespoke,
                family_model=self._family_model,
            ):
                raise Refusal(solution, f"a family failed the final check ({faults[0]})")
            details = gate.measured(layout.study, point.designs, model.measure)
            if "conditions" in details and not bespoke:
                can_pay = state.stop_reason == "converged" and not state.settings.frugal
                if can_pay and at.applies.any() and not at.row_slopes.any():  # a table's row
                    at = state.space.linearise(at.products, at.z, at.x, *model(at.products, at.x))
                details["sized_by"] = {
                    name: own
                    for name, own in sizing_conditions(state.space, at).items()
                    if name in point.designs
                }
        return details


def as_point(space: Space, solution: Solution, stage: str = "", **details: Any) -> Point:
    layout, point = space.layout, solution.point
    values = layout.designs(point.x), layout.attributes(point.responses)
    details |= family_notes(space.priced(solution.labels), point)
    return make_point(layout.study, solution.labels, *values, stage, **details)


def noise_of(model: Evaluator) -> gate.Noise:
    """Name the outputs that are noisy."""
    nothing = np.zeros(len(model.layout.response_names))
    relative, absolute = nothing + model.noise, nothing + model.absolute_noise
    return {
        name: [float(relative[link.columns].max()), float(absolute[link.columns].max())]
        for wiring in model.layout.wirings
        for name, link in [*wiring.attributes.items(), *wiring.constraints.items()]
        if relative[link.columns].any()
    }


def _key(solution: Solution) -> bytes:
    point = solution.point
    return solution.labels.tobytes() + point.x.tobytes() + point.responses.tobytes()
