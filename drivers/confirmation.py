"""Hold solutions to a fresh, plain OpenMDAO Problem before they are believed."""

import time
from collections.abc import Callable

from omfamily._base.watchdog import calling_model
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState


class Disagreement(Exception):
    """Plain OpenMDAO does not reproduce a solution, for the product that this names."""

    def __init__(self, entry: Entry, product: str) -> None:
        super().__init__(product)
        self.entry = entry


class Confirmation:
    """Remembers which designs were reproduced, and how long that takes."""

    def __init__(self, state: RunState) -> None:
        self.state, self.seconds_each = state, 0.0
        self._confirmed: set[bytes] = set()

    def has(self, entry: Entry) -> bool:
        return _key(entry) in self._confirmed

    def require(self, entries: list[Entry], may_go_on: Callable[[], bool] = lambda: True) -> None:
        """Confirm entries in turn; raise Disagreement at the first that fails."""
        for entry in entries:
            if self.has(entry):
                continue
            if not may_go_on():
                return
            point, began = entry.solution.point, time.time()
            with calling_model(self.state.pool.limit.last_call), self.state.evaluator() as model:
                agrees = model.confirm(point.products, point.x, point.responses)
            if not agrees.all():
                raise Disagreement(entry, self.state.space.layout.name(int(agrees.argmin())))
            self._confirmed.add(_key(entry))
            self.seconds_each = time.time() - began


def _key(entry: Entry) -> bytes:
    return entry.solution.point.x.tobytes() + entry.solution.point.responses.tobytes()
