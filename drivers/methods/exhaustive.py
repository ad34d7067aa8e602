"""Solve every platform that a finer one does not rule out, from two starts, predicting nothing."""

from dataclasses import replace

from omfamily.drivers.methods.base import Method
from omfamily.drivers.search.enumeration import Enumeration, is_enumerable
from omfamily.drivers.search.lattice import MAX_PLATFORMS
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.layout import Layout


class Exhaustive(Method):
    reads_totals = reads_family_models = replaces_search = True

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        if not is_enumerable(layout, settings.metric):
            raise StudyError(
                f"this family has more than {MAX_PLATFORMS:,} platforms, "
                "the exhaustive method's limit"
            )
        return replace(super().adapt(settings, layout), search=False)

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        Enumeration(run, alone, cold=start).settle()


EXHAUSTIVE = Exhaustive()
