"""A solver's front over time, from those of its designs that pass the independent check."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from harness import Run
from oracles import shares_and_loss

from omfamily import Family

Designs = Mapping[str, Mapping[str, float]]

NEAR = 1.002  # a loss within this factor of the best known has reached it
ZERO = 1e-6  # and so has one within this of a best known of zero
SLIGHT = 1e-3  # is added to two losses before their ratio is taken, since many are all but zero
CURVE_STEP = 0.99  # a saved curve keeps the steps that gain this factor, and the last


class Offer(NamedTuple):
    """A family design that a solver holds to be feasible, and what it had spent by then."""

    seconds: float
    evaluations: int
    designs: Designs


class Attempt(NamedTuple):
    """All that a solver offered, and what it spent in all."""

    offers: Iterable[Offer]
    seconds: float
    evaluations: int


def judge(family: Family, attempt: Attempt, best: Sequence[float]) -> Run:
    """Follow the front that the offers make. Nothing that the solver claims of them is used.

    curve: [seconds, evaluations, mean loss], from when every level has a design.
    best_front: [seconds, evaluations] when every level first had its best known loss, or None.
    """
    losses, goal = np.full(len(best), np.inf), NEAR * np.array(best) + ZERO
    steps: list[list[float]] = []
    best_front, refused = None, 0
    for seconds, evaluations, designs in attempt.offers:
        verdict = shares_and_loss(family, designs)
        if verdict is None:
            refused += 1
            continue
        shares, loss = verdict
        if loss < losses[shares]:
            losses[: shares + 1] = np.fmin(losses[: shares + 1], loss)
            if np.isfinite(losses[-1]):
                steps.append([seconds, evaluations, float(losses.mean())])
            if best_front is None and np.all(losses <= goal):
                best_front = [seconds, evaluations]
    return {
        "seconds": attempt.seconds,
        "evaluations": attempt.evaluations,
        "mean_loss": steps[-1][2] if steps else None,
        "levels_at_best": int(np.sum(losses <= goal)),
        "best_front": best_front,
        "refused": refused,
        "losses": [loss if np.isfinite(loss) else None for loss in losses.tolist()],
        "curve": _thinned(steps),
    }


def least_of(runs: Iterable[Run]) -> list[float]:
    """Return the best loss of any run at each level."""
    fronts = (run["losses"] for run in runs)
    return [min(losses) for losses in zip_longest(*fronts, fillvalue=np.inf)]


def excesses(losses: Sequence[float], best: Sequence[float]) -> np.ndarray:
    """Return by how much each level lies above the best, as a fraction; inf if it is missing."""
    pairs = zip_longest(losses, best, fillvalue=np.inf)
    return np.array([(loss + SLIGHT) / (least + SLIGHT) - 1 for loss, least in pairs])


def first_at(run: Run, mean_loss: float) -> list[float] | None:
    """Return the first step of a run's curve with at most this mean loss."""
    return next((step for step in run["curve"] if step[2] <= mean_loss), None)


def plot_curve(plot: Any, run: Run, against: str, **style: Any) -> None:
    """Draw the mean loss against "seconds" or "evaluations", with a marker where the run ended."""
    if run["curve"]:
        column = ["seconds", "evaluations"].index(against)
        spent = [*(step[column] for step in run["curve"]), run[against]]
        percent = [100 * step[2] for step in [*run["curve"], run["curve"][-1]]]
        plot.step(spent, percent, where="post", markevery=[-1], **style)


def _thinned(steps: list[list[float]]) -> list[list[float]]:
    kept = steps[:1]
    for step in steps[1:]:
        if step[2] < CURVE_STEP * kept[-1][2] or step is steps[-1]:
            kept.append(step)
    return kept
