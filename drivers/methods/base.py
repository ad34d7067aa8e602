"""What the driver asks of a method."""

from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.run_state import RunState
from omfamily.errors import StudyError
from omfamily.model.layout import Layout


class Method:
    """Finds platforms and offers them to the run. This one leaves that to the search."""

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        """Return the settings as the method needs them; raise StudyError if it cannot serve."""
        if settings.loss_allowance is not None:
            raise StudyError("loss_allowance belongs to the two-stage method")
        return settings

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """Pass solved platforms to `run.offer`. `alone` has each product at its own optimum."""


NO_METHOD = Method()
