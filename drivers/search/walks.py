"""Take platforms to other levels, or away and back, by one predicted move after another."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from omfamily.drivers.search import moves
from omfamily.drivers.search.prediction import LocalModels, Predictions
from omfamily.drivers.search.sensitivity import TINY, Sensitivity
from omfamily.drivers.sqp.scaled_problem import Space

# What a walk does first, to get out of its parent's rut.
PERTURBATIONS = ("none", "detour", "exchange")
FIRMNESS = (5.0, 200.0)  # each walk draws one; the moves of all families tried were best in between
REASSIGNMENTS = 3  # a fourth hardly ever changes a platform
MOST_MOVES = 40  # on the way to one level; each may halve the distance, but a poor one gains one
DISAPPOINTING = 0.2  # a split that wins less of what was expected is taken back
FEW_SPLITS = 3  # are not worth a second try, which the next walk is
LEAST_TRUST = 1e-3  # so that a kind can recover
WALKS_PER_MEMBER = 8  # of a level's population, so that each member is soon tried
VALUES_AT_ONCE, MOST_WALKS = 9000, 250  # see walks_at_once


class Plan(NamedTuple):
    """For each walk: its level, its perturbation's position, a detour's length, and the noise."""

    level: np.ndarray
    perturbation: np.ndarray
    size: np.ndarray
    noise: np.ndarray


def walk(
    space: Space,
    models: LocalModels,
    parents: Predictions,
    plan: Plan,
    weights: np.ndarray,
    seed: Sequence[int],
) -> tuple[Predictions, np.ndarray]:
    """Return every platform on the way, and the walk that met it. The model is not run.

    models: one for each parent. weights: the commonality of a share of each kind.
    """
    walks = _Walks(models, parents, plan.noise, weights, np.random.default_rng(seed))
    # A very steep model can round a stiffness to nothing. That only ends these walks.
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        walks.follow(plan)
    met, by = zip(*walks.met, strict=True)
    return Predictions.join(met), np.concatenate(by)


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
        self.all = np.arange(count := len(parents))
        self.now, self.met = parents[self.all], [(parents[[]], self.all[:0])]
        self.firmness = np.exp(rng.uniform(np.log(FIRMNESS[0]), np.log(FIRMNESS[1]), count))
        self.noise = noise
        self.weights = weights + 1e-3 * weights.max()  # a part that costs nothing can still merge
        self.favour = np.exp(self.noise[:, None] * rng.standard_normal((count, len(weights))))

    def follow(self, plan: Plan) -> None:
        rng, kinds = self.rng, np.array(PERTURBATIONS)[plan.perturbation]
        self._move(np.flatnonzero(kinds == "exchange"), lambda at: moves.exchange(at, rng))
        if (detours := kinds == "detour").any():
            levels, straight = self.rules.shares_of(self.now.labels), self.favour
            above, below = np.maximum(levels, plan.level), np.minimum(levels, plan.level)
            turn = np.where(rng.random(len(kinds)) < 0.5, above + plan.size, below - plan.size)
            self.favour = np.exp(2 * rng.standard_normal(straight.shape))
            self._go_to(np.where(detours, turn.clip(0, self.rules.max_shared), levels))
            self._reassign(np.flatnonzero(detours), 1)
            back = self.favour ** -rng.random((len(kinds), 1))  # so as not to return the same way
            self.favour = np.where(detours[:, None], back, straight)
        self._go_to(plan.level)
        self._reassign(self.all, REASSIGNMENTS)
        self._go_to(plan.level)  # a part may have lost all its users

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
        at = Sensitivity(self.models, chosen, before, self.firmness[chosen])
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
        return self._adopt(
            chosen, move(Sensitivity(self.models, chosen, self.now[chosen], self.firmness[chosen]))
        )

    def _adopt(self, chosen: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Go on from the new platforms that the rules allow, and return those walks."""
        labels = self.rules.keeping_together(labels)
        is_new = (labels != self.now.labels[chosen]).any(axis=(1, 2))
        if not len(chosen := chosen[usable := is_new & self.rules.allows_each(labels)]):
            return chosen
        found = self.models.predict(chosen, labels[usable])
        found, chosen = found[solved := np.isfinite(found.merit)], chosen[solved]
        self.now[chosen] = found
        self.met.append((found, chosen))
        return chosen


def walks_at_once(space: Space) -> int:
    """So many that NumPy's overhead is spread thinly, yet a batch takes under a second."""
    return int(np.clip(VALUES_AT_ONCE // (space.size * space.width), 1, MOST_WALKS))
