"""A market's nested-logit shares and sales, with their slopes, for the solvers.

A spline is linear in its part-worths. So each product's values become weights on the levels, and
one matrix product with the part-worths gives its utility in every segment.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from omfamily.spec.market import MarketInfo, has_text_levels

Values = Mapping[str, Any]  # by attribute, an array over the products


class _Choice(NamedTuple):
    """How the segments choose among the products that are offered."""

    offered: np.ndarray  # their positions among all the products
    products: int  # how many there are, offered or not
    within: np.ndarray  # offered × segments: the shares among those who buy from us
    ours: np.ndarray  # by segment: the share that buys from us
    others: np.ndarray  # by segment: the share that does not
    level_slopes: np.ndarray  # attributes × offered × levels


class Demand:
    """Who buys what in one market.

    `values` has an array over our products for each surveyed attribute and "price". For an
    attribute with text levels it holds positions in those levels. `offered` is a boolean for each
    product, all true by default; the values of the others are not used. Beyond its levels a spline
    goes on as a straight line. Complex steps pass through `shares`, `choices` and `sales`.
    """

    def __init__(self, market: MarketInfo) -> None:
        texts = [name for name in market["levels"] if has_text_levels(market, name)]
        self._numeric = [name for name in market["levels"] if name not in texts]
        self._knots = {name: np.array(market["levels"][name], float) for name in self._numeric}
        # At a whole position, a spline through the positions gives just that level's part-worth.
        self._knots |= {name: np.arange(len(market["levels"][name]), dtype=float) for name in texts}
        self._basis = _SplineBasis(list(self._knots.values()))
        self._worths = np.zeros((len(self._knots), self._basis.width, len(market["segments"])))
        for table, (name, knots) in zip(self._worths, self._knots.items(), strict=True):
            table[: len(knots)] = np.transpose(market["worths"][name])
        self._buyers = market["size"] * np.array(market["weights"])
        self._nesting = market["nesting"]

        rivals = np.zeros((len(self._knots), len(market["competitors"])))
        for row, name in zip(rivals, self._knots, strict=True):
            stated = [rival["attributes"][name] for rival in market["competitors"]]
            row[:] = list(map(market["levels"][name].index, stated)) if name in texts else stated
        outside = np.vstack([self._utilities(self._basis.at(rivals)[0]), market["none"]])
        self._outside_shares, self._outside_utility = _logit(outside)
        self._last: tuple[Any, _Choice] | None = None

    def range_of(self, attribute: str) -> tuple[float, float]:
        """Return the lowest and the highest level; for text, the first and the last position."""
        knots = self._knots[attribute]
        return float(knots[0]), float(knots[-1])

    def shares(self, values: Values, offered: Any = None) -> np.ndarray:
        """Return segments × products: the probability that a buyer chooses the product."""
        choice = self._choose(values, offered)
        shares = np.zeros((len(self._buyers), choice.products), choice.within.dtype)
        shares[:, choice.offered] = (choice.within * choice.ours).T
        return shares

    def choices(self, values: Values, offered: Any = None) -> np.ndarray:
        """Return segments × (products, competitors, nothing): probabilities that sum to 1."""
        others = self._outside_shares * self._choose(values, offered).others
        return np.hstack([self.shares(values, offered), others.T])

    def sales(self, values: Values, offered: Any = None) -> np.ndarray:
        """Return the units that each product sells."""
        choice = self._choose(values, offered)
        sales = np.zeros(choice.products, choice.within.dtype)
        sales[choice.offered] = choice.within @ (self._buyers * choice.ours)
        return sales

    def sales_slopes(self, values: Values, offered: Any = None) -> dict[str, np.ndarray]:
        """Return, for each attribute with numeric levels, d sales[i] / d value[j] at [i, j]."""
        choice, numeric, keep = self._choose(values, offered), len(self._numeric), 1 - self._nesting
        # In one segment, d p[i] / d u[j] = p[i] (δ[i, j] / keep - within[j] (ρ / keep + ours)).
        sold = choice.within * (self._buyers * choice.ours)
        pulls = choice.level_slopes[:numeric] @ self._worths[:numeric]  # d u / d value
        pulls *= choice.within
        own = pulls @ (self._buyers * choice.ours / keep)
        lost = (sold * (self._nesting / keep + choice.ours)) @ pulls.transpose(0, 2, 1)
        slopes = np.zeros((numeric, choice.products, choice.products), lost.dtype)
        slopes[:, choice.offered[:, None], choice.offered] = -lost
        slopes[:, choice.offered, choice.offered] += own
        return dict(zip(self._numeric, slopes, strict=True))

    def _choose(self, values: Values, offered: Any) -> _Choice:
        table = np.array([values[name] for name in self._knots])
        count = table.shape[1]
        chosen = np.arange(count) if offered is None else np.flatnonzero(offered)
        # A solver asks for the slopes where it has just asked for the sales.
        key = table.dtype, table.tobytes(), chosen.tobytes()
        if (last := self._last) and last[0] == key:
            return last[1]
        weights, slopes = self._basis.at(table[:, chosen])
        if len(chosen):
            keep = 1 - self._nesting
            within, inclusive = _logit(self._utilities(weights / keep))
            (ours, others), _ = _logit(np.array([keep * inclusive, self._outside_utility]))
        else:
            ours, others = np.zeros_like(self._buyers), np.ones_like(self._buyers)
            within = np.zeros((0, len(ours)))
        choice = _Choice(chosen, count, within, ours, others, slopes)
        self._last = key, choice
        return choice

    def _utilities(self, weights: np.ndarray) -> np.ndarray:
        """Return products × segments, from weights of attributes × products × levels."""
        worths = self._worths.reshape(-1, len(self._buyers))
        return weights.transpose(1, 0, 2).reshape(-1, len(worths)) @ worths


def _logit(utilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's share of its column, and the columns' log-sum-exp. Uses up `utilities`."""
    top = utilities.real.max(axis=0)
    utilities -= top
    shares = np.exp(utilities, out=utilities)
    total = shares.sum(axis=0)
    shares *= 1 / total
    return shares, top + np.log(total)


class _SplineBasis:
    """For several attributes at once, each level's weight in the natural spline through them.

    An attribute with n levels has n + 1 pieces, of which the first and the last are straight.
    Those with fewer levels than `width` are padded with levels of no weight.
    """

    def __init__(self, knots: list[np.ndarray]) -> None:
        self.width = width = max(map(len, knots))
        self._knots = np.full((len(knots), 1, width), np.inf)
        self._origins = np.zeros((len(knots), width + 1))
        self._cubics = np.zeros((4, len(knots), width + 1, width))  # the highest power first
        self._rows = np.arange(len(knots))[:, None]
        for row, own in enumerate(knots):
            count = len(own)
            spline = CubicSpline(own, np.eye(count), bc_type="natural")
            self._knots[row, 0, :count] = own
            self._origins[row, : count + 1] = own[0], *own
            self._cubics[:, row, 1:count, :count] = spline.c
            for piece, end in (0, own[0]), (count, own[-1]):
                self._cubics[2:, row, piece, :count] = spline(end, 1), spline(end)

    def at(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the weights and their slopes, attributes × products × levels."""
        pieces = (values.real[:, :, None] >= self._knots).sum(axis=2)
        step = (values - self._origins[self._rows, pieces])[:, :, None]
        cubic, square, linear, constant = self._cubics[:, self._rows, pieces]
        cubic = cubic * step
        weights = ((cubic + square) * step + linear) * step + constant
        return weights, (3 * cubic + 2 * square) * step + linear
