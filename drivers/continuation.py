"""The paper's outer loops: for each commonality level, a continuation in α."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from omfamily.drivers.anchors import solve_platform
from omfamily.drivers.campaign import Campaign, Iterate
from omfamily.drivers.coordination import State, coordinate
from omfamily.drivers.decomposed import Cascade
from omfamily.drivers.fixed_platform import RANKING, Solution, Solving, solve
from omfamily.drivers.platforms import read_platform
from omfamily.drivers.settings import SCHEMES, Settings
from omfamily.drivers.shortfall import Shortfall
from omfamily.drivers.space import Linearisation, Space
from omfamily.drivers.unknowns import Unknowns
from omfamily.drivers.worker import Job

Planning = Generator[list[Job], list[Any], Linearisation]

SEED_LEVELS = (0.6, 0.75, 0.9)  # where the search is seeded, as fractions of the greatest level
LEVELS_AT_ONCE = 4
FIRST_WEIGHT = 0.1
WEIGHT_GROWTH = 1.5  # from one α to the next
PASSES = 6  # for each α
TOLERANCE = 0.1  # on consistency and the dual residual, as a fraction of α


def alphas(settings: Settings) -> np.ndarray:
    return settings.alpha_start * settings.alpha_factor ** np.arange(settings.alpha_stages)


def goals(campaign: Campaign) -> list[int]:
    """Return the levels to visit: those asked for or all, or only a few to seed a search."""
    top, settings = campaign.rules.max_shared, campaign.settings
    levels = np.array(settings.levels or range(1, top + 1))
    if campaign.worth.metric == "all-or-none" and top:
        step = campaign.worth.weights.max()
        levels = np.floor(np.ceil(levels / step - 1e-9) * step + 1e-9).astype(int)
    if settings.search and len(levels) > len(SEED_LEVELS):
        levels = np.quantile(levels, SEED_LEVELS, method="nearest")
    return sorted({int(level) for level in levels if level} - campaign.finished_goals)


def run_continuation(campaign: Campaign, alone: Solution) -> None:
    """Visit the levels, a few at a time so that their evaluations share batches and workers."""
    waiting = goals(campaign)
    rounds = -(-len(waiting) // LEVELS_AT_ONCE)
    decomposed = campaign.settings.method in SCHEMES
    for done in range(rounds):
        # Each round is spread over the whole range, so a run that is cut short still spans it.
        planners = [_level(campaign, alone, goal, done, rounds) for goal in waiting[done::rounds]]
        campaign.pool.drive(planners, products=1 if decomposed else None)


def _level(
    campaign: Campaign, alone: Solution, goal: int, done: int, rounds: int
) -> Generator[list[Job], list[Any], None]:
    settings, space = campaign.settings, campaign.space
    schedule = alphas(settings)
    term = Shortfall(campaign.worth.relaxed(settings.relaxation), settings.distance, goal, 1.0)

    def terms() -> Iterator[Shortfall]:
        for stage, alpha in enumerate(schedule):
            campaign.report("continuation", (done + stage / len(schedule)) / rounds)
            yield replace(term, alpha=float(alpha))

    relax = _coordinated if settings.method in SCHEMES else _all_in_one
    point = yield from relax(campaign, alone, terms())
    labels = read_platform(space, campaign.worth, point.z, goal, same=schedule[-1])
    (solution,) = yield [Job(solve_platform, (labels, point, RANKING))]
    campaign.offer(solution, "fixed-platform", goal=goal)


def _coordinated(campaign: Campaign, alone: Solution, terms: Iterator[Shortfall]) -> Planning:
    scheme, cascade = SCHEMES[campaign.settings.method], Cascade(campaign.space, alone)
    responses = alone.point.z * cascade.linked
    state = State(responses, responses, np.zeros(responses.shape), FIRST_WEIGHT)

    def observe(state: State) -> None:
        outputs = {name: getattr(state, name) for name in _STATE} | {"weights": state.weight}
        record_relaxed(campaign, cascade.term, cascade.point, outputs)

    for stage, cascade.term in enumerate(terms):
        state.weight = max(state.weight, FIRST_WEIGHT * WEIGHT_GROWTH**stage)
        passes = PASSES * min(scheme.inner_passes, 3)
        tolerance = TOLERANCE * cascade.term.alpha
        yield from coordinate(scheme, state, cascade.exchange, tolerance, passes, observe)
    return cascade.point


_STATE = ("targets", "multipliers", "inconsistency", "dual_residual")


def _all_in_one(campaign: Campaign, alone: Solution, terms: Iterator[Shortfall]) -> Planning:
    solution = alone
    for term in terms:
        solution = yield from minimise_relaxed(campaign, term, solution)
    return solution.point


def minimise_relaxed(
    campaign: Campaign, term: Shortfall, start: Solution
) -> Generator[list[Job], list[Any], Solution]:
    """Eq. 10 at one α, with every accepted step recorded."""
    ((solution, path),) = yield [Job(_solve_relaxed, (term, start))]
    for point in path:
        record_relaxed(campaign, term, point, {})
    return solution or start


def _solve_relaxed(
    space: Space, term: Shortfall, start: Solution
) -> Solving[tuple[Solution | None, list[Linearisation]]]:
    path: list[Linearisation] = []
    solution = yield from solve(
        Unknowns(space, space.everyone),
        start.point,
        curvature=start.curvature,
        extra=partial(term.quadratic, space),
        tolerance=1e-3,
        iterations=2 * PASSES,
        rough=True,
        observe=path.append,
    )
    return solution, path or [start.point]


def record_relaxed(
    campaign: Campaign, term: Shortfall, point: Linearisation, state: dict[str, Any]
) -> None:
    relaxed = term.commonality(campaign.space, point.z) / campaign.rules.max_shared
    state = state | {"alpha": term.alpha}
    campaign.record(Iterate("continuation", point, round(term.goal), relaxed, state))
