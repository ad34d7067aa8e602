"""Split parts, merge them and move products between them, where a sketch says that it pays.

`favour` is a factor, by kind, on how welcome a change there is.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from omfamily.drivers.search.sketch import Parts, Sketch, summed
from omfamily.spec.rules import canonical

NOISE = 0.3  # in the logarithm of an estimate
WORTH_SPLITTING = 0.25  # of the best gain; the rest wait for the next sketch
TINY = 1e-12


class Split(NamedTuple):
    """New labels, the kind that has more parts in them, and the fall in cost that is expected."""

    labels: np.ndarray
    kind: int
    gain: float


def split(sketch: Sketch, most: int, favour: np.ndarray, rng: np.random.Generator) -> Split | None:
    """Divide up to so many parts between users that pull opposite ways.

    All are of one kind, because splits of different kinds tend to cure the same misses.
    """
    parts, rules = Parts(sketch), sketch.space.rules
    part, count = parts.part, len(parts.leader)
    pull = parts.pull + TINY * rng.standard_normal((len(part), parts.z.shape[1]))
    compliance = np.linalg.inv(parts.total)
    blocks = parts.kind * sketch.labels.shape[1] + rules.base[parts.kind, parts.seat]
    side = rng.standard_normal(len(part))
    for _ in range(3):  # towards the direction in which the pulls differ most
        direction = compliance @ summed(part, side[:, None] * pull, count)[:, :, None]
        lean = (pull * direction[part, :, 0]).sum(axis=1)
        lean -= (np.bincount(part, lean) / parts.size)[part]
        side = np.sign(np.bincount(blocks, lean)[blocks])
    leaving = side > 0
    halves = 2 * part + leaving
    force = summed(halves, pull, 2 * count)[:, :, None]
    stiffness = summed(halves, parts.stiffness, 2 * count) + TINY * np.eye(pull.shape[1])
    gains = np.abs(force * np.linalg.solve(stiffness, force)).reshape(count, -1).sum(axis=1)
    kinds = parts.kind[parts.leader]
    room = rules.max_parts - np.bincount(kinds, minlength=len(favour))
    divided = np.bincount(halves, minlength=2 * count).reshape(count, 2).all(axis=1)
    possible = np.flatnonzero(divided & (room[kinds] > 0))
    if not len(possible):
        return None
    scores = _noisy(gains * favour[kinds], rng)
    best = possible[np.argsort(-scores[possible])[:most]]
    kind = kinds[best[0]]
    best = best[(kinds[best] == kind) & (scores[best] >= WORTH_SPLITTING * scores[best[0]])]
    chosen = np.zeros(count, dtype=bool)
    chosen[best[: room[kind]]] = True
    labels = sketch.labels.copy()
    labels[kind, parts.seat[chosen[part] & leaving]] += labels.shape[1]
    labels[kind] = canonical(labels[kind])
    return Split(labels, int(kind), float(gains[chosen].sum()) / 2)


def merge(sketch: Sketch, most: int, favour: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Join up to so many pairs of parts: those that take the least work to pull together."""
    parts, labels = Parts(sketch), sketch.labels.copy()
    kinds, seats = parts.kind[parts.leader], parts.seat[parts.leader]
    several = np.flatnonzero(np.bincount(kinds) > 1).tolist()
    if not several:
        return labels
    near = [parts.nearest(kind)[1] for kind in several]
    one = np.concatenate([table[:, :1].repeat(table.shape[1]) for table in near])
    other = np.concatenate([table.ravel() for table in near])
    pairs = np.unique((np.minimum(one, other) * len(kinds) + np.maximum(one, other))[one != other])
    one, other = np.divmod(pairs, len(kinds))
    compliance, apart = np.linalg.inv(parts.total), (parts.z[one] - parts.z[other])[:, :, None]
    work = (apart * np.linalg.solve(compliance[one] + compliance[other], apart)).sum(axis=(1, 2))
    taken: set[int] = set()
    for pair in np.argsort(_noisy((work + TINY) / favour[kinds[one]], rng))[:most]:
        a, b = one[pair], other[pair]
        if a not in taken and b not in taken:
            taken |= {a, b}
            row = labels[kinds[a]]
            row[row == seats[b]] = seats[a]
    return labels


def reassign(sketch: Sketch, rng: np.random.Generator, unsettled: int = 0) -> np.ndarray:
    """Give each product the existing parts that suit it best, as k-means does.

    Two of its parts change at a time, since one often makes up for the other. Or move only so many
    `unsettled` products to their second best, which may prove better once the parts have adapted.
    """
    space, parts, point = sketch.space, Parts(sketch), sketch.point
    rules, firmness, everyone = space.rules, sketch.sketcher.firmness, space.everyone
    residuals, rows = sketch.responses
    slopes = np.concatenate([point.residual_slopes, point.row_slopes], axis=1) @ sketch.following
    # By each place in a product: its kind, its seats, the parts on offer, and what each would do.
    places = []
    counts = np.bincount(parts.kind[parts.leader], minlength=len(rules.has))
    for kind in np.flatnonzero((counts > 1) & (counts < rules.has.sum(axis=1))).tolist():
        own, near = parts.nearest(kind)
        users, columns = np.flatnonzero(parts.kind == kind), rules.columns.of_kind[kind]
        offers = np.full((rules.has.shape[1], near.shape[1]), own[0])
        offers[parts.seat[users]] = near[parts.part[users] - own[0]]
        bound = np.bincount(rules.base[kind] + 1)[rules.base[kind] + 1] > 1
        stays = bound | ~rules.has[kind] | (parts.size[offers[:, 0]] == 1)
        offers[stays] = offers[stays, :1]
        changes = (parts.z[offers] - parts.z[offers[:, :1]])[:, :, : len(columns)]
        for copy, siblings in enumerate(rules.columns.siblings[:, columns]):
            seats = everyone + copy * space.size
            effects = changes[seats] @ slopes[:, :, siblings].transpose(0, 2, 1)
            places.append((kind, seats, offers[seats], effects.transpose(1, 0, 2)))
    if not places:
        return sketch.labels
    now = np.hstack([residuals, rows + sketch.step.multipliers / firmness])
    chosen, terms = np.zeros((len(places), space.size), dtype=int), residuals.shape[1]
    order = rng.permutation(len(places)).tolist()
    for one, other in pairwise(order if len(order) > 1 else [0, 0]):
        first, second = places[one][3], places[other][3][: None if one != other else 1]
        rest = now - first[chosen[one], everyone] - second[chosen[other], everyone]
        trials = (rest + first)[:, None] + second
        broken = np.maximum(trials[..., terms:], 0)
        merits = space.objective.costs(everyone, trials[..., :terms])
        merits += firmness / 2 * np.einsum("...i,...i", broken, broken)
        merits[chosen[one], chosen[other], everyone] -= TINY
        merits = merits.reshape(-1, space.size)
        if unsettled:
            regrets = merits - merits[0]
            regrets[regrets <= 2 * TINY] = np.inf
            regrets *= np.exp(rng.standard_normal(regrets.shape))
            moved = np.argsort(regrets.min(axis=0))[:unsettled]
            picks = np.divmod(regrets[:, moved].argmin(axis=0), len(second))
            chosen[other, moved], chosen[one, moved] = picks[::-1]
            break
        a, b = np.divmod(merits.argmin(axis=0), len(second))
        chosen[other], chosen[one], now = b, a, trials[a, b, everyone]
    labels = sketch.labels.copy()
    for (kind, seats, offered, _), choice in zip(places, chosen, strict=True):
        movers = np.flatnonzero(choice)
        labels[kind, seats[movers]] = parts.seat[parts.leader[offered[movers, choice[movers]]]]
    return canonical(labels) if chosen.any() else sketch.labels


def _noisy(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return scores * np.exp(NOISE * rng.standard_normal(len(scores)))
