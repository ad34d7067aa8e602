"""The moves: split parts, merge them, and reassign products, in many platforms at once.

Each takes a `Sensitivity` and returns new labels. `noise` is, for each platform, the spread of the
logarithm of its estimates; `favour`, by platform and kind, is how welcome a change there is.
"""

from itertools import pairwise

import numpy as np

from omfamily.drivers.search.sensitivity import TINY, Sensitivity, inverse

WORTH_SPLITTING = 0.25  # of the best gain; the other splits may cure the same misses, and wait


def halves(at: Sensitivity, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Divide every part between users that pull opposite ways; mark the slots of one half."""
    pull = at.pull + TINY * rng.standard_normal(at.pull.shape)
    compliance, side = inverse(at.total), rng.standard_normal(at.part.shape)
    for _ in range(3):  # power iteration, towards the direction in which the pulls differ most
        direction = (compliance @ at.by_part(side[..., None] * pull)[..., None])[..., 0]
        lean = (pull * at.at(direction, at.part)).sum(axis=3)
        lean -= at.at(at.by_part(lean) / np.maximum(at.size, 1), at.part)
        side = np.sign(lean)
    typical = at.at(at.by_part(np.abs(lean)) / np.maximum(at.size, 1), at.part)
    lean += noise[:, None, None] ** 2 * typical * rng.standard_normal(lean.shape)
    return np.take_along_axis(lean, at.rules.base[None], axis=2) > 0


def split(
    at: Sensitivity,
    most: np.ndarray,
    favour: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divide up to so many parts of one kind into their `halves`.

    Return the labels, the kind, and the fall in cost that is expected.
    """
    rules, each, pull, leaving = at.rules, np.arange(len(most)), at.pull, halves(at, noise, rng)
    force = at.by_part(pull, leaving)[..., None]
    stiffness = at.by_part(at.stiffness, leaving) + TINY * np.eye(pull.shape[3])
    gains = np.abs(force * (inverse(stiffness) @ force)).sum(axis=(3, 4, 5)) / 2 + TINY**2
    room = rules.max_parts - at.counts
    possible = at.by_part(np.ones(leaving.shape), leaving).all(axis=3) & (room > 0)[..., None]
    scores = _noisy(gains, noise, rng) * favour[..., None] * possible
    kind = scores.max(axis=2).argmax(axis=1)
    scores, most = scores[each, kind], np.minimum(most, room[each, kind])
    chosen = (-scores).argsort(axis=1).argsort(axis=1) < most[:, None]
    chosen &= scores > WORTH_SPLITTING * scores.max(axis=1, keepdims=True)
    labels, divided = at.now.labels.copy(), np.pad(chosen, ((0, 0), (0, 1)))
    goes = np.take_along_axis(divided, at.part[each, kind], axis=1) & leaving[each, kind]
    labels[each, kind] += labels.shape[2] * goes
    return labels, kind, (gains[each, kind] * chosen).sum(axis=1)


def merge(
    at: Sensitivity,
    most: np.ndarray,
    favour: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Join up to so many pairs of parts: as in Ward's clustering, those of least work."""
    near, compliance, own = at.nearest, inverse(at.total), np.arange(at.size.shape[2])
    apart = (at.z[:, :, :, None] - at.at(at.z, near))[..., None]
    stiffness = inverse(compliance[:, :, :, None] + at.at(compliance, near))
    work = np.abs((apart * (stiffness @ apart)).sum(axis=(4, 5))) + TINY
    work = np.where(
        near == own[:, None], np.inf, _noisy(work, noise, rng) / favour[..., None, None]
    )
    partner = np.take_along_axis(near, work.argmin(axis=3)[..., None], axis=3)[..., 0]
    work = work.min(axis=3)
    # No part may be in two mergers: each goes to the cheapest that names it.
    best = work.copy()
    np.minimum.at(best, (*np.indices(partner.shape)[:2], partner), work)
    work = np.where((work == best) & (work == at.at(best, partner)), work, np.inf)
    work[(own > partner) & (at.at(partner, partner) == own) & (at.at(work, partner) < np.inf)] = (
        np.inf
    )
    rank = work.reshape(len(work), -1).argsort(axis=1).argsort(axis=1).reshape(work.shape)
    becomes = np.where((rank < most[:, None, None]) & (work < np.inf), partner, own)
    return _labelled(at, at.at(becomes, at.part))


def reassign(at: Sensitivity, rng: np.random.Generator) -> np.ndarray:
    """Give each product the existing parts that suit it best, as Lloyd's k-means does.

    Two of its parts change at a time, since one often makes up for the other.
    """
    space, rules, terms = at.space, at.rules, at.residuals.shape[2]
    offers = _offers(at)
    changes = at.at(at.z, offers) - at.at(at.z, offers[..., :1])
    applies = np.flatnonzero(space.rows.applies.any(axis=0))
    slopes = np.concatenate([at.slopes[0], at.slopes[1][:, :, applies]], axis=2) @ at.following
    places = []  # in a product: its kind, its slots, and what each part on offer would do
    for kind in np.flatnonzero((offers != offers[..., :1]).any(axis=(0, 2, 3))):
        columns, count = rules.columns.of_kind[kind], at.counts[:, kind].max()
        for copy, siblings in enumerate(rules.columns.siblings[:, columns]):
            slots = space.everyone + copy * space.size
            moves = changes[:, kind, slots, :count, : len(columns)]
            places.append((kind, slots, moves @ slopes[..., siblings].swapaxes(2, 3)))
    rows = at.rows + at.now.multipliers / at.firmness
    now = np.concatenate([at.residuals, rows[:, :, applies]], axis=2)
    chosen, each = np.zeros((len(places), *now.shape[:2]), dtype=int), np.indices(now.shape[:2])
    order, products = rng.permutation(len(places)).tolist(), space.everyone[:, None]
    for one, other in pairwise(order if len(order) != 1 else [0, 0]):
        first, second = places[one][2], places[other][2][:, :, : None if one != other else 1]
        rest = now - first[*each, chosen[one]] - second[*each, chosen[other]]
        trials = (rest[:, :, None] + first)[:, :, :, None] + second[:, :, None]
        trials = trials.reshape(*now.shape[:2], -1, now.shape[2])
        broken = np.maximum(trials[..., terms:], 0)
        merits = space.objective.costs(products, trials[..., :terms])
        merits += at.firmness / 2 * np.einsum("...i,...i", broken, broken)
        merits[*each, chosen[one] * second.shape[2] + chosen[other]] -= TINY
        best = merits.argmin(axis=2)
        (chosen[other], chosen[one]), now = (
            np.divmod(best, second.shape[2])[::-1],
            trials[*each, best],
        )
    picks = np.zeros(at.part.shape, dtype=int)
    for (kind, slots, _), choice in zip(places, chosen, strict=True):
        picks[:, kind, slots] = choice
    return _labelled(at, np.take_along_axis(offers, picks[..., None], axis=3)[..., 0])


def _offers(at: Sensitivity) -> np.ndarray:
    """Return the parts that each slot may take, its own first. A part's only user keeps it."""
    offers = at.at(at.nearest, at.part)
    stays = at.is_tied | ~at.is_user | (at.at(at.size, at.part) == 1)
    return np.where(stays[..., None], offers[..., :1], offers)


def _labelled(at: Sensitivity, parts: np.ndarray) -> np.ndarray:
    return np.where(at.is_user, at.at(at.leader, parts), at.now.labels)


def _noisy(scores: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spread = noise.reshape(-1, *(1,) * (scores.ndim - 1))
    return scores * np.exp(spread * rng.standard_normal(scores.shape))
