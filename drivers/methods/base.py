"""What the driver asks of a method."""

from collections.abc import Callable

import numpy as np

from omfamily.drivers.search.alone import solve_alone, solve_together
from omfamily.drivers.search.end_points import end_platforms, solve_platforms
from omfamily.drivers.search.rescaling import ProductsAlone
from omfamily.drivers.settings import Settings
from omfamily.drivers.sqp.fixed_platform import Solution
from omfamily.drivers.sqp.scaled_problem import Linearisation
from omfamily.drivers.state.archive import Entry
from omfamily.drivers.state.run_state import RunState
from omfamily.drivers.tabular.candidates import alone_on, grid_runs
from omfamily.drivers.tabular.predicted import PredictedAlone, PredictedTable
from omfamily.errors import StudyError
from omfamily.model.layout import Layout

# The best family on a platform, from a table; perhaps None if it costs more than a given cost.
Lookup = Callable[[np.ndarray, float], Solution | None]


class Method:
    """Finds platforms and offers them to the run. This one leaves that to the search.

    Most methods need only `find_platforms`, and perhaps `adapt`.
    """

    reads_tables = False
    reads_totals = False  # it heeds limits on the built-in totals, which are sums over products
    reads_family_models = False
    reads_markets = False
    is_exact = False  # its products' optima alone are proved, and take most of its runs
    needs_polish = True
    replaces_search = False  # it looks for the whole front even with the search turned off
    precedes_search = False  # it has a turn before the search, as well as the one after

    def is_better_suited(self, settings: Settings, layout: Layout, evaluations: float) -> bool:
        """Say whether to take the default's place when the user has named no method."""
        return False

    def adapt(self, settings: Settings, layout: Layout) -> Settings:
        """Return the settings as the method needs them; raise StudyError if it cannot serve."""
        if settings.loss_allowance is not None:
            raise StudyError("loss_allowance belongs to the two-stage method")
        return settings

    def for_run(self, run: RunState) -> "Method":
        """A method that remembers anything between the steps below returns a new instance."""
        return self

    def solve_alone(self, run: RunState, start: Linearisation) -> tuple[Solution, Linearisation]:
        if grid_runs(run.space.layout) < np.inf:  # a table sees sizes that slopes would miss
            alone, _ = alone_on(PredictedAlone(run, start, PredictedTable(run)), start)
            start = ProductsAlone(run, run.space.layout, alone.point.x).linearised(run.space)
        return solve_alone(run, start)

    def solve_together(self, run: RunState, each: Solution, known: list[np.ndarray]) -> Solution:
        """Return the bespoke family, given each product's own optimum and any good designs."""
        return solve_together(run, each, known)

    def solve_ends(
        self, run: RunState, start: Linearisation, alone: Solution, platform: np.ndarray | None
    ) -> None:
        """Offer the user's platform, or else the most and the least sharing."""
        platforms = end_platforms(run, alone) if platform is None else [platform]
        searched = run.settings.search and platform is None  # the search has its own restarts
        solve_platforms(run, platforms, start, alone, restarts=0 if searched else 2)

    def find_platforms(self, run: RunState, start: Linearisation, alone: Solution) -> None:
        """Pass solved platforms to `run.offer`. `alone` has each product at its own optimum."""

    def lookup(self, run: RunState, near: Solution) -> Lookup | None:
        """A method with a table of all the variables solves an option's neighbours from that."""
        return None

    def gap(self, run: RunState, entry: Entry) -> float | None:
        """Return how far from the optimum a point is proved to be at most."""
        return None


class NoMethod(Method):
    reads_totals = reads_family_models = reads_markets = True


NO_METHOD = NoMethod()
