"""Progress on standard error: a bar on a terminal, and a line now and then in a file."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, isfinite

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from omfamily.cli.terminal import errors, tell
from omfamily.results.wording import counted, percent, printable
from omfamily.workflow.progress import Follower, Standing

FIRST_LINE_SECONDS = 2.0
LINE_SECONDS = 9.0  # the longest silence; a young run's lines come sooner
LOOK_SECONDS = 0.2


@contextmanager
def progress_shown(follower: Follower) -> Iterator[None]:
    """A thread of its own does the showing, so a slow model does not silence it."""
    if errors.is_interactive:
        with Live(console=errors, get_renderable=lambda: _bar(follower.standing()), transient=True):
            yield
        return
    finished = threading.Event()
    writer = threading.Thread(target=_write_lines, args=(follower, finished), daemon=True)
    writer.start()
    try:
        yield
    finally:
        finished.set()
        writer.join()
    tell(line(follower.standing()._replace(stage="done", fraction=1.0, seconds_left=inf)))


def line(now: Standing) -> str:
    parts = [f"{now.seconds:5.0f} s  {now.stage} {now.fraction:.0%}", *_figures(now)]
    return "; ".join(filter(None, [", ".join(parts), _front(now)]))


def _write_lines(follower: Follower, finished: threading.Event) -> None:
    due, stages = FIRST_LINE_SECONDS, {"setting up"}
    while not finished.wait(LOOK_SECONDS):
        now = follower.standing()
        if now.seconds >= due or now.stage not in stages:
            stages.add(now.stage)
            due = now.seconds + min(max(now.seconds / 2, FIRST_LINE_SECONDS), LINE_SECONDS)
            tell(line(now))


def _bar(now: Standing) -> RenderableType:
    # Short of the last column, or the echo of Ctrl-C would wrap and strand the bar.
    width = errors.width - 3
    bar = ProgressBar(1.0, now.fraction, width=min(max(width - 68, 5), 40))
    row = Table.grid(padding=(0, 1))
    words = ", ".join([f"{now.fraction:3.0%}", *_figures(now)])
    row.add_row(f"{now.stage:<12}", bar, _cut(words, width - 14 - (bar.width or 0)))
    return Group(row, _cut(_front(now), width))


def _cut(words: str, width: int) -> Text:
    (text := Text(words)).truncate(max(width, 1), overflow="ellipsis")
    return text


def _figures(now: Standing) -> list[str]:
    figures = [counted(now.evaluations, "evaluation")] if now.evaluations else []
    if isfinite(now.seconds_left):
        figures.append(f"{'at most' if now.at_most else 'about'} {_time(now.seconds_left)} left")
    return figures


def _front(now: Standing) -> str:
    if (front := now.front) is None:
        return ""
    if front.best:
        return printable(f"best front: {counted(front.points, 'point')}, {front.best}")
    ends = [f"{percent(loss)} at {ci:.0%} shared" for ci, loss in (front.first, front.last)]
    mean = f", mean loss {percent(front.mean_loss)}" if isfinite(front.mean_loss) else ""
    span = f"from {ends[0]} to {ends[1]}" if front.points > 1 else ends[0]
    return f"best front: {counted(front.points, 'point')}{mean}, {span}"


def _time(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
