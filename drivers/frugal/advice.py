"""Estimate what a run will cost, and say when `--frugal` would pay. No choice rests on this."""

from dataclasses import dataclass
from math import floor, log10

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator

# Fitted to the families of benchmarks/frugal.py. A "visit" is one product at one design.
VISITS = 60  # of an ordinary run, for each product and level
FRUGAL_VISITS = 6  # that a frugal run pays for
PROBES = 0.35  # calls for each of those and each variable, if the model has no partials
OWN_SECONDS = 1e-3  # that the optimiser takes for a visit
FRUGAL_SLOWER = 3.0
WORTH_SAYING = 30.0  # seconds saved


@dataclass(frozen=True)
class Cost:
    """A whole run with default settings, in one process."""

    calls: int
    seconds: float

    def __str__(self) -> str:
        return f"about {self.calls:,} calls of the model and {_duration(self.seconds)}"


@dataclass(frozen=True)
class Estimate:
    """What a run would cost without `--frugal` and with it; good to a factor of about four."""

    call_seconds: float
    ordinary: Cost
    frugal: Cost

    @property
    def frugal_pays(self) -> bool:
        saved = self.ordinary.seconds - self.frugal.seconds
        return saved > max(WORTH_SAYING, self.frugal.seconds)

    def describe(self, frugal: bool) -> str:
        """Return what `check` says of a study that is, or is not, frugal already."""
        cost = self.frugal if frugal else self.ordinary
        text = f"A call of the model takes {_duration(self.call_seconds)}. "
        text += f"A {'frugal' if frugal else 'full'} run will take {cost}."
        if self.frugal_pays and not frugal:
            text += f" With --frugal it would take {self.frugal}."
        return text

    def suggestion(self) -> str | None:
        """Return what `run` says if it is not frugal and should be."""
        if not self.frugal_pays:
            return None
        return f"a full run will take {self.ordinary}; with --frugal, {self.frugal}"


def estimate(evaluator: Evaluator) -> Estimate:
    """Estimate from the size of the family, and the calls that the preflight has timed."""
    layout = evaluator.layout
    size = layout.size * (layout.rules.max_shared + 1)
    variables = float(layout.differentiable.sum(axis=1).mean())
    run, slopes = np.nan_to_num([evaluator.run_seconds, evaluator.slope_seconds], posinf=0.0)
    visits, paid = VISITS * size, float(FRUGAL_VISITS * size)
    own = OWN_SECONDS * visits
    if evaluator.differenced:
        calls, paid = visits * (1 + variables), paid * max(PROBES * variables, 1)
        ordinary = _cost(calls, own + visits * (run + (slopes or run * variables)))
        frugal = _cost(paid, FRUGAL_SLOWER * own + paid * run)
    else:
        ordinary = _cost(visits, own + visits * (run + slopes))
        frugal = _cost(paid, FRUGAL_SLOWER * own + paid * (run + slopes))
    return Estimate(_rounded(run), ordinary, frugal)


def _cost(calls: float, seconds: float) -> Cost:
    return Cost(int(_rounded(calls)), _rounded(seconds))


def _rounded(number: float) -> float:
    return round(float(number), 1 - floor(log10(number))) if number > 0 else 0.0


def _duration(seconds: float) -> str:
    units = {"days": 86400, "hours": 3600, "minutes": 60, "s": 0.5}
    for name, size in units.items():
        if seconds >= 2 * size:
            return f"{_rounded(seconds / max(size, 1)):,g} {name}"
    return f"{_rounded(1000 * seconds):g} ms"
