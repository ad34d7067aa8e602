"""`omfamily run`."""

import gc
import time
from contextlib import ExitStack
from functools import partial
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from omfamily._base.time_limit import limited_to, setting_up
from omfamily._base.whereabouts import announce
from omfamily.cli.failures import explained
from omfamily.cli.progress import progress_shown
from omfamily.cli.terminal import model_output_diverted, show, tell
from omfamily.cli.values import parse_fraction, parse_levels
from omfamily.drivers.methods import METHODS
from omfamily.drivers.parallel.executors import dask_executor
from omfamily.errors import ModelError, StudyError, unknown
from omfamily.workflow.progress import Follower

if TYPE_CHECKING:
    from omfamily.results.loading import Results

UNHEEDED = 0.15  # of the limit's slack: how long a model may ignore being told to stop

Study = Annotated[
    str,
    typer.Argument(metavar="STUDY", help="A TOML file, or a built-in study such as three_scales."),
]


@explained()
def run(
    context: typer.Context,
    study: Study,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")],
    method: Annotated[
        str | None, Option(metavar="NAME", help=f"{', '.join(METHODS)}. The default is alad.")
    ] = None,
    search: Annotated[
        bool | None, Option("--search/--no-search", help="Improve the front by platform search.")
    ] = None,
    levels: Annotated[
        str | None, Option(metavar="LIST", help="Only these levels of sharing, as in 8,10-12.")
    ] = None,
    metric: Annotated[
        str | None, Option(metavar="NAME", help="ci (the default), all-or-none or pair-sum.")
    ] = None,
    platform: Annotated[
        Path | None, Option(metavar="FILE", help="Solve only the platform in this file.")
    ] = None,
    loss_allowance: Annotated[
        str | None, Option(metavar="LOSS", help="For the two-stage method, as 2% or 0.02.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The same seed gives the same front.")
    ] = None,
    effort: Annotated[
        float | None, Option(metavar="FACTOR", help="Search longer (above 1) or shorter.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="Then stop with the best front so far.")
    ] = None,
    max_evaluations: Annotated[
        int | None, Option(metavar="N", help="Likewise, in evaluations of one product.")
    ] = None,
    frugal: Annotated[
        bool | None, Option("--frugal/--no-frugal", help="Spend time to save calls of the model.")
    ] = None,
    plain: Annotated[
        bool, Option("--plain", help="Evaluate by run_model and compute_totals, with no shortcut.")
    ] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Use N local processes.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use the workers of a Dask cluster.")
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the work recorded in DIR.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace earlier results in DIR.")] = False,
    quiet: Annotated[bool, Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Find the front of commonality against loss."""
    began, ranks = context.obj or (time.time(), None)
    if sum(engine is not None for engine in (workers, scheduler, ranks)) > 1:
        raise StudyError("choose only one of --workers, --scheduler and an MPI launcher")
    if method is not None and method not in METHODS:
        raise StudyError(unknown("method", method, METHODS))
    if time_limit is not None and not 0 < time_limit < inf:
        raise StudyError(f"--time-limit must be a positive number of seconds, not {time_limit:g}")
    folder = out.absolute()  # a model may change the working directory
    options: dict[str, Any] = {
        "method": method,
        "search": search,
        "levels": parse_levels(levels),
        "metric": metric,
        "loss_allowance": parse_fraction(loss_allowance, "--loss-allowance"),
        "seed": seed,
        "frugal": frugal,
        "plain": plain or None,
        "effort": effort,
        "time_limit": time_limit,
        "max_evaluations": max_evaluations,
        "workers": workers,
    }
    with model_output_diverted(), ExitStack() as stack:
        if not quiet:
            options["progress"] = follower = Follower(
                began, time_limit, partial(tell, label="note")
            )
            stack.enter_context(progress_shown(follower))
        from omfamily.study import load_platform, load_study
        from omfamily.workflow import runner

        limit = stack.enter_context(limited_to(time_limit, began))
        announce(kill_at=limit.last_call + UNHEEDED * limit.slack)
        options["platform"] = None if platform is None else load_platform(platform)
        with setting_up():
            family = load_study(study)
        options["executor"] = (
            ranks if scheduler is None else stack.enter_context(dask_executor(scheduler))
        )
        given = {name: value for name, value in options.items() if value is not None}
        results = runner.run(family, folder, force=force, resume=resume, **given)
    if time_limit:
        gc.freeze()  # Python would look every object over on its way out
    present(results, out, quiet)


def present(results: "Results", out: Path, quiet: bool) -> None:
    """Print the front, and raise ModelError if it is empty."""
    from omfamily.cli.front_tables import front_table
    from omfamily.results.folder import REPORT_PAGE

    front = results.front
    show(front_table(results))
    if not front.levels:
        limit = f" within the {front.stop_reason}" if front.stop_reason.endswith("limit") else ""
        raise ModelError(f"no feasible design was found{limit}")
    if not quiet:
        tell(f"{front.evaluations:,} evaluations. The report is {out / REPORT_PAGE}")
