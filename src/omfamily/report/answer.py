"""The answer in words: what can be shared for free, and where the loss begins to climb."""

from dataclasses import dataclass

import numpy as np

from omfamily.results.front import Front, Point, clearly_less
from omfamily.results.loading import Results
from omfamily.results.wording import counted, money, percent

NEARLY_FREE = 1e-3  # a tenth of a percentage point


@dataclass(frozen=True)
class Answer:
    """`point` indexes the front's point that the headline is about; `free` if it loses nothing."""

    headline: str
    sentences: list[str]
    point: int = 0
    free: bool = False


def unshared_loss(results: Results) -> float | None:
    """Return the least loss found with nothing shared; None if no such design was feasible."""
    history = results.history
    losses = history["loss"][history["feasible"] & (history["level"] == 0)]
    return float(np.min(losses)) if losses.size else None


def answer(front: Front, unshared: float | None) -> Answer:
    """Put the front into words. Sharing is called free only if it matches `unshared`."""
    points = front.levels
    if not points:
        so_far = " yet" if front.stop_reason == "unfinished" else ""
        return Answer(f"No feasible design has been found{so_far}", [])
    if front.max_shared == 0:
        loss = f"The best design found has a loss of {percent(points[0].loss)}."
        return Answer("This family has no parts to share", [loss])

    base = -np.inf if unshared is None else unshared
    sharing = [i for i, point in enumerate(points) if point.shared]
    free = max((i for i in sharing if not clearly_less(base, points[i].loss)), default=None)
    nearly_free = [i for i in sharing if points[i].loss - base <= NEARLY_FREE]
    start = max(nearly_free, default=0) if free is None else free
    point = points[start]
    possible = f"{point.shared} of {counted(front.max_shared, 'possible share')}"
    cost = "costs" if point.shared == 1 else "cost"
    opening = (
        f"With {counted(point.shared, 'share')}, a commonality index (CI) of {point.ci:.2f}, "
        f"the loss is {percent(point.loss)}"
    )
    if free is not None:
        headline = f"{possible} {cost} nothing"
        opening += ": no more than with nothing shared"
    elif point.shared == 0:
        headline = "No sharing was found that costs nothing"
        opening = f"With nothing shared the loss is {percent(point.loss)}"
    else:
        headline = f"{possible} {cost} "
        headline += "almost nothing" if nearly_free else f"a loss of {percent(point.loss)}"
        opening += "" if unshared is None else f", against {percent(unshared)} with nothing shared"
    opening += f". It saves {money(point.saving)} in tooling." if point.saving else "."
    slight = NEARLY_FREE if free is not None or not nearly_free else 0.0
    climb = _climb(points[start:], slight, front.max_shared)
    return Answer(headline, [opening, *climb], start, free is not None)


def _climb(points: list[Point], slight: float, max_shared: int) -> list[str]:
    """Describe the front from its first point upwards. A rise up to `slight` is not the climb."""
    gentle = sum(point.loss - points[0].loss <= slight for point in points)
    sentences = []
    if gentle > 1:
        sentences.append(
            f"The loss stays within {100 * slight:g} percentage points of that "
            f"up to {_at(points[gentle - 1])}."
        )
    if gentle < len(points):
        last = points[gentle - 1].shared
        where = f"between {last} and" if points[gentle].shared > last + 1 else "at"
        sentences.append(f"The loss begins to climb {where} {_at(points[gentle])}.")
    if gentle < len(points) - 1:
        everything = points[-1].shared == max_shared
        most = "Sharing everything takes it to" if everything else "The front ends at"
        sentences.append(f"{most} {_at(points[-1], with_level=not everything)}.")
    return sentences


def _at(point: Point, *, with_level: bool = True) -> str:
    loss = percent(point.loss)
    text = f"{counted(point.shared, 'share')}, where it is {loss}" if with_level else loss
    return text + (f" and {money(point.saving)} is saved" if point.saving else "")
