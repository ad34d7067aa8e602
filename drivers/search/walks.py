"""Take platforms to other levels, or away and back, by one predicted move after another."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omfamily.drivers.search import moves
from omfamily.drivers.search.prediction import LocalModels, Predictions
from omfamily.drivers.search.sensitivity import TINY, Sensitivity
from omfamily.drivers.search.tabu import TabuSearch
from omfamily.drivers.sqp.scaled_problem import Space
from omfamily.drivers.state.archive import Envelope

FIRMNESS = (5.0, 200.0)  # each walk draws one; the moves of all families tried were best in between
MOST_LEGS = 5  # of a tabu search; one stays too near the population to find a lone optimum
BORNE_OUT = 0.2  # of a cost; a tabu step's choice is noisy by about as much
REASSIGNMENTS = 3  # a fourth hardly ever changes a platform
MOST_MOVES = 40  # on the way to one level; each may halve the distance, but a poor one gains one
DISAPPOINTING = 0.2  # a split that wins less of what was expected is taken back
FEW_SPLITS = 3  # are not worth a second try, which the next walk is
LEAST_TRUST = 1e-3  # so that a kind can recover
WALKS_PER_MEMBER = 8  # of a level's population, so that each member is soon tried
VALUES_AT_ONCE = 9000  # in the design tables of a batch of walks, which then takes under a second
MOST_WALKS = 250  # beyond these, NumPy's overhead is spread thinly enough


class Plan(NamedTuple):
    """For each walk: its level, and how far it first goes past that to leave its parent's rut.

    is_tabu: whether it ends with a tabu search, in place of reassignments.
    """

    level: np.ndarray
    detour: np.ndarray
    is_tabu: np.ndarray
    noise: np.ndarray


def walk(
    space: Space,
    models: LocalModels,
    parents: Predictions,
    plan: Plan,
    weights: np.ndarray,
    envelope: Envelope,
    seed: Sequence[int],
) -> Predictions:
    """Return every platform on the way. The model is not run.

    models: one for each parent. weights: the commonality of a share of each kind.
    envelope: the front, by which a tabu search compares levels.
    """
    walks = _Walks(models, parents, plan.noise, weights, np.random.default_rng(seed))
    # A very steep model can round a stiffness to nothing. That only ends these walks.
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        walks.follow(plan, envelope)
    return Predictions.join(walks.met)


class _Walks:
    def __init__(
        self,
        models: LocalModels,
        parents: Predictions,
        noise: np.ndarray,
        weights: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        self.models, self.rules, self.rng = models, models.space.rules, rng
        count = len(parents)
        self.now, self.met = parents[np.arange(count)], [parents[[]]]
        self.firmness = np.exp(rng.uniform(np.log(FIRMNESS[0]), np.log(FIRMNESS[1]), count))
        self.noise, self.shares_worth = noise, weights
        self.weights = weights + 1e-3 * weights.max()  # a part that costs nothing can still merge
        self.favour = np.exp(self.noise[:, None] * rng.standard_normal((count, len(weights))))

    def follow(self, plan: Plan, envelope: Envelope) -> None:
        if plan.detour.any():
            self._detour(plan)
        self._go_to(plan.level)
        self._reassign(np.flatnonzero(~plan.is_tabu), REASSIGNMENTS)
        self._go_to(plan.level)  # a part may have lost all its users
        if len(chosen := np.flatnonzero(plan.is_tabu)):
            self._tabu_search(chosen, envelope)

    def _detour(self, plan: Plan) -> None:
        """Go past the level, with a strong leaning to some kinds of part."""
        rng, levels, straight = self.rng, self.rules.shares_of(self.now.labels), self.favour
        detours = plan.detour > 0
        above, below = np.maximum(levels, plan.level), np.minimum(levels, plan.level)
        turn = np.where(rng.random(len(levels)) < 0.5, above + plan.detour, below - plan.detour)
        self.favour = np.exp(2 * rng.standard_normal(straight.shape))
        self._go_to(np.where(detours, turn.clip(0, self.rules.max_shared), levels))
        self._reassign(np.flatnonzero(detours), 1)
        back = self.favour ** -rng.random((len(levels), 1))  # so as not to return the same way
        self.favour = np.where(detours[:, None], back, straight)

    def _tabu_search(self, chosen: np.ndarray, envelope: Envelope) -> None:
        """Go on while the predictions bear the springs out, which limits and curvature prevent."""
        search = TabuSearch(self._sensitivity(chosen), envelope, self.shares_worth, self.rng)
        for _ in range(MOST_LEGS):
            self._adopt(chosen, search.leg())
            self._adopt(chosen, search.labels)
            if not abs(np.median(self.now.merit[chosen] / search.cost) - 1) < BORNE_OUT:
                return

    def _sensitivity(self, chosen: np.ndarray) -> Sensitivity:
        return Sensitivity(self.models, chosen, self.now[chosen], self.firmness[chosen])

    def _go_to(self, levels: np.ndarray) -> None:
        going, trust = np.ones(len(levels), dtype=bool), np.ones(self.favour.shape)
        for _ in range(MOST_MOVES):
            missing = (levels - self.rules.shares_of(self.now.labels)) * going
            if not missing.any():
                return
            up, down = np.flatnonzero(missing > 0), np.flatnonzero(missing < 0)
            going[:] = False
            going[self._merge(up, missing[up])] = True
            going[self._split(down, -missing[down], trust)] = True

    def _merge(self, chosen: np.ndarray, most: np.ndarray) -> np.ndarray:
        favour, noise = self.favour[chosen] * self.weights, self.noise[chosen]
        return self._move(chosen, lambda at: moves.merge(at, most, favour, noise, self.rng))

    def _split(self, chosen: np.ndarray, most: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """The estimate is blind to constraints that bind next, which is mostly a kind's fault."""
        if not len(chosen):
            return chosen
        before, favour = self.now[chosen], trust[chosen] * self.favour[chosen] / self.weights
        at = self._sensitivity(chosen)
        labels, kind, gain = moves.split(at, most, favour, self.noise[chosen], self.rng)
        moved = self._adopt(chosen, labels)
        won = np.clip((before.merit - self.now.merit[chosen]) / (gain + TINY), LEAST_TRUST, 2)
        back = np.flatnonzero((won < DISAPPOINTING * trust[chosen, kind]) & (most > FEW_SPLITS))
        trust[chosen, kind], self.now[chosen[back]] = won, before[back]
        trust[np.delete(chosen, back)] **= 0.7  # the next split of a kind may be a better one
        return moved

    def _reassign(self, chosen: np.ndarray, rounds: int) -> None:
        for _ in range(rounds):
            before = self.now[chosen]
            self._move(chosen, lambda at: moves.reassign(at, self.rng))
            better = self.now.merit[chosen] < before.merit
            self.now[chosen[~better]] = before[~better]
            chosen = chosen[better]

    def _move(self, chosen: np.ndarray, move: Callable[[Sensitivity], np.ndarray]) -> np.ndarray:
        if not len(chosen):
            return chosen
        return self._adopt(chosen, move(self._sensitivity(chosen)))

    def _adopt(self, chosen: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Go on from the new platforms that the rules allow, and return those walks."""
        labels = self.rules.keeping_together(labels)
        is_new = (labels != self.now.labels[chosen]).any(axis=(1, 2))
        if not len(chosen := chosen[usable := is_new & self.rules.allows_each(labels)]):
            return chosen
        found = self.models.predict(chosen, labels[usable])
        found, chosen = found[solved := np.isfinite(found.merit)], chosen[solved]
        self.now[chosen] = found
        self.met.append(found)
        return chosen


def walks_at_once(space: Space) -> int:
    return int(np.clip(VALUES_AT_ONCE // (space.size * space.width), 1, MOST_WALKS))
