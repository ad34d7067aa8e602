"""What ties the products together besides their parts: limits on totals, and a family's objective.

All of it is a function of the products' features. The solvers see it as one more term of the cost,
and as a few rows that span every product.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from omfamily.drivers.sqp.family_system import FamilySystem
from omfamily.drivers.sqp.rows import Rows
from omfamily.errors import ModelError, StudyError
from omfamily.model.layout import Layout
from omfamily.spec.description import has_family_objective

ONE = np.zeros(1, dtype=int)  # to `Rows`, the family is one product
REMEMBERED = 16  # linearisations; solves that advance side by side each ask for their last again
RESOLVED = 1e-3  # the least size of an objective, whose values tie within a millionth


@dataclass(frozen=True)
class Coupled:
    """The coupling, linearised at some `features`. Many can be stacked along a first axis.

    cost, pull: its term of the cost, and that term's slopes in the features.
    rows, slopes: its limits, as those of `Rows`, and rows × products × features.
    """

    features: np.ndarray
    totals: np.ndarray
    cost: Any
    pull: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray

    @property
    def violation(self) -> Any:
        return self.rows.max(axis=-1, initial=0.0)

    @property
    def failed(self) -> bool:
        return not np.isfinite(self.totals.sum() + self.cost + self.pull.sum() + self.slopes.sum())

    def moved_to(self, features: np.ndarray) -> "Coupled":
        """Return what this linearisation says at other features."""
        move = features - self.features
        cost = self.cost + (self.pull * move).sum(axis=(-2, -1))
        rows = self.rows + (self.slopes * move[..., None, :, :]).sum(axis=(-2, -1))
        return replace(self, features=features, cost=cost, rows=rows)

    def prices(self, shadows: np.ndarray) -> np.ndarray:
        """Return what each feature costs at the margin, given the rows' multipliers."""
        return self.pull + (shadows[..., None, None] * self.slopes).sum(axis=-3)

    def take(self, chosen: Any) -> "Coupled":
        return Coupled(*(table[chosen] for table in vars(self).values()))

    @staticmethod
    def stack(pieces: list["Coupled"]) -> "Coupled":
        names = vars(pieces[0])
        return Coupled(**{name: np.array([vars(own)[name] for own in pieces]) for name in names})


def in_design(by_feature: np.ndarray, feature_slopes: np.ndarray) -> np.ndarray:
    """Turn slopes in the features, … × products × features, into slopes in z."""
    return (by_feature[..., None, :] @ feature_slopes)[..., 0, :]


def feature_sizes(feature_slopes: np.ndarray, if_flat: np.ndarray) -> np.ndarray:
    """Return, by feature, what a step of one in z does to it."""
    sizes = np.linalg.norm(feature_slopes, axis=2).mean(axis=0)
    return np.where(sizes > 0, sizes, if_flat)


class Coupling:
    """It is scaled at the given features and their slopes in z.

    sizes: by feature, what a step of one in z does to it.
    per_loss: the cost at a loss of one, if it `has_objective`.
    is_affine: whether it has neither a market nor a user's model, and so no curvature.
    """

    def __init__(self, layout: Layout, features: np.ndarray, feature_slopes: np.ndarray) -> None:
        self.layout, study = layout, layout.study
        self.names, totals = list(study.get("totals", {})), study.get("totals", {}).values()
        self.has_objective = has_family_objective(study)
        self.is_affine = "market" not in study and "family_model" not in study
        self.sizes = feature_sizes(feature_slopes, np.abs(features).mean(axis=0) + 1)
        limits = (
            np.array([[far if own[side] is None else own[side] for own in totals]])  # type: ignore[literal-required]
            for side, far in (("lower", -np.inf), ("upper", np.inf))
        )
        lower, upper = limits
        self._wanted = np.flatnonzero(np.append(True, np.isfinite(lower) | np.isfinite(upper)))
        self._known: dict[bytes, Coupled] = {}
        self._constant_slopes: np.ndarray | None = None
        figures, slopes = self._linearised(features, layout.rules.unshared)
        if not np.isfinite(figures.sum() + slopes.sum()):
            raise ModelError("the family_model fails, or gives no number, at the products' designs")
        steepness = np.linalg.norm(in_design(slopes, feature_slopes), axis=2)
        whole = np.linalg.norm(steepness[1:], axis=1)[None]
        self.rows = Rows((lower, upper), figures[None, 1:], whole, 0.0, np.zeros(whole.shape, bool))
        self.per_loss = (
            1.0  # a market's loss is a share of its greatest revenue, so it needs no scale
        )
        if self.has_objective and "market" not in study:
            # A large constant in an objective must not make it look flat.
            size = max(steepness[0].sum(), 0.1 * abs(figures[0]))
            if 0 < size < RESOLVED / 10:
                raise StudyError(
                    f"family_model: its objective is only {figures[0]:.3g}, and losses within a "
                    "millionth are a tie; give it in smaller units"
                )
            self.per_loss = layout.size / (size or 1.0)

    @cached_property
    def system(self) -> FamilySystem:
        return FamilySystem(self.layout)

    def __getstate__(self) -> dict[str, Any]:
        """A set-up Problem cannot travel, so a worker makes its own."""
        return {name: own for name, own in vars(self).items() if name != "system"} | {"_known": {}}

    def _linearised(self, features: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, ...]:
        figures = self.system(features, labels)
        if (slopes := self._constant_slopes) is None:
            slopes = np.zeros((len(figures), *features.shape))
            if np.isfinite(figures).all():
                slopes[self._wanted] = self.system.slopes(self._wanted, self.sizes)
            self._constant_slopes = slopes if self.is_affine else None
        return figures, slopes

    def at(self, features: np.ndarray, labels: np.ndarray) -> Coupled:
        if (known := self._known.get(key := labels.tobytes() + features.tobytes())) is not None:
            return known
        figures, slopes = self._linearised(features, labels)
        flat = slopes[1:].reshape(1, len(self.names), features.size)
        rows, row_slopes = (table[0, :-1] for table in self.rows.at(ONE, figures[None, 1:], flat))
        cost, pull = self.per_loss * figures[0], self.per_loss * slopes[0]
        row_slopes = row_slopes.reshape(len(rows), *features.shape)
        self._known[key] = found = Coupled(features, figures[1:], cost, pull, rows, row_slopes)
        if len(self._known) > REMEMBERED:
            del self._known[next(iter(self._known))]
        return found

    def loads(self, products: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what single designs add to each row, and the most that a family's may add up to.

        Only the built-in totals are such sums.
        """
        assert self._constant_slopes is not None
        slopes = self._constant_slopes[1:][self.rows.response][:, products]
        sign = self.rows.sign
        return (slopes * features).sum(axis=2).T * sign, self.rows.limit[0] * sign

    def held(self, at: Coupled, feature_slopes: np.ndarray) -> np.ndarray:
        """Say which rows hold."""
        slopes = np.abs(in_design(at.slopes, feature_slopes)).sum(axis=(1, 2))
        return self.rows.hold(ONE, at.totals[None], np.append(slopes, 0.0)[None, :, None])[0]

    def worst_violation(self, at: Coupled) -> dict[str, object]:
        row = int(at.rows.argmax())
        excess = self.rows.excess(ONE, at.totals[None])[0, row]
        name = self.names[self.rows.response[row]]
        return {"product": None, "constraint": name, "violation": float(excess)}

    def marginal_costs(self, shadows: np.ndarray) -> dict[str, float]:
        """Return, by limited total, the cost's slope in its limit."""
        slopes = -shadows * self.rows.sign / self.rows.size[0]
        found = np.bincount(self.rows.response, slopes, len(self.names)) + 0.0
        return {self.names[k]: float(found[k]) for k in np.unique(self.rows.response)}
