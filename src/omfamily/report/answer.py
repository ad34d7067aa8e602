"""The answer in words: what can be shared for free, and where the loss begins to climb."""

from dataclasses import dataclass

import numpy as np

from omfamily.front import Front, Point, clearly_less
from omfamily.results import Results
from omfamily.wording import counted, money, percent

NEARLY_FREE = 1e-3  # a tenth of a percentage point


@dataclass(frozen=True)
class Answer:
    """`free` indexes the front's last point that loses nothing by sharing, if there is one."""

    headline: str
    sentences: list[str]
    free: int | None = None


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
    first = points[0]
    if front.max_shared == 0:
        loss = f"The best design found has a loss of {percent(first.loss)}."
        return Answer("This family has no parts to share", [loss])

    base = first.loss if unshared is None else unshared
    level = [i for i, point in enumerate(points) if not clearly_less(base, point.loss)]
    start = level[-1] if level else 0
    point = points[start]
    possible = f"{point.shared} of {counted(front.max_shared, 'possible share')}"
    free = None
    if unshared is None or not level:
        headline = f"The least loss found is {percent(point.loss)}, with {possible}"
        opening = f"That design has a commonality index (CI) of {point.ci:.2f}."
        if unshared is not None:
            opening += f" Sharing nothing has a loss of {percent(unshared)}."
    elif point.shared == 0:
        headline = "No sharing was found that costs nothing"
        opening = f"With nothing shared the loss is {percent(point.loss)}."
    else:
        free = start
        headline = f"{possible} {'costs' if point.shared == 1 else 'cost'} nothing"
        opening = (
            f"With {counted(point.shared, 'share')}, a commonality index (CI) of {point.ci:.2f}, "
            f"the loss is {percent(point.loss)}: no more than with nothing shared."
        )
    if point.saving:
        opening += f" It saves {money(point.saving)} in tooling."
    return Answer(headline, [opening, *_climb(points[start:], front.max_shared)], free)


def _climb(points: list[Point], max_shared: int) -> list[str]:
    """Describe the front from its first point upwards."""
    gentle = sum(point.loss - points[0].loss <= NEARLY_FREE for point in points)
    sentences = []
    if gentle > 1:
        sentences.append(
            f"The loss stays within {100 * NEARLY_FREE:g} percentage points of that "
            f"up to {_at(points[gentle - 1])}."
        )
    if gentle < len(points):
        sentences.append(f"The loss begins to climb at {_at(points[gentle])}.")
    if gentle < len(points) - 1:
        everything = points[-1].shared == max_shared
        most = "Sharing everything takes it to" if everything else "The front ends at"
        sentences.append(f"{most} {_at(points[-1], with_level=not everything)}.")
    return sentences


def _at(point: Point, *, with_level: bool = True) -> str:
    loss = percent(point.loss)
    text = f"{counted(point.shared, 'share')}, where it is {loss}" if with_level else loss
    return text + (f" and {money(point.saving)} is saved" if point.saving else "")
