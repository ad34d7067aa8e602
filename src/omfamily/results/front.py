"""The answer: designs that trade commonality against loss."""

import pickle
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import copysign
from typing import Any, TypeVar

from omfamily.errors import ResultsError

FORMAT = 1
# Losses closer than this are one loss: the solves do not resolve them.
ABSOLUTE_TIE = 1e-6
RELATIVE_TIE = 1e-4
ROUNDING = 2e-16, 1e-12  # in their place, for a choice from a table, where no solve blurs a loss

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Point:
    """One feasible design of the whole family. Mappings are by product name, but for `platform`.

    platform: for each component, the lists of products that use one part.
    deviations: (attribute - target) / scale; zero for a one-sided target that is met.
    metrics: "ci", "all_or_none" and "pair_sum" as fractions, and with costs "weighted_ci". In a
        market, "fewer_parts" rises as the distinct parts fall, by sharing or by dropping products.
    saving: the tooling cost saved against sharing nothing; None without costs.
    stage: the stage of the run that found the platform.
    active: the constraints and bounds that each product touches.
    splits: for each shared part, {"component", "products", "into", "gain", "estimate"}: the loss
        won back by dividing it into the two lists `into`, or None if the rules forbid that.
    mergers: for each component with several parts, {"component", "parts"}: the two lists of
        products that could share one part at the least loss, or None if the rules allow no two.
        A merger, and a split that is no estimate, also has "after", the solved family's figures or
        None without a feasible design, and "resists", each as {"product", "kind", "name"}.
    drawings: each product's shapes, as {"component", "points", "closed"}.
    total_cost: all units plus `tooling_cost`, that of the distinct parts; None without a unit cost.
    gap: the proved relative distance of its cost or loss from the optimum; None without a proof.
    part_names: by component and product, the name of a part from a catalogue.
    modules: for each module, its distinct parts, each a list of [product, component].
    constraints: each constraint's value, as plain OpenMDAO gave it; empty if it was not confirmed.
    conditions: likewise the attributes in each operating condition. With conditions, a constraint
        and a setting in `designs` are mappings by condition too.
    sized_by: for each component and constraint, the conditions in which that limit sizes the part.
    totals: by name, the study's totals and the outputs of its family model.
    marginals: for each total that has a limit, what raising that limit by one unit would change,
        at the margin: the profit, else the total cost where that is minimised, else the loss.
    profit, prices, sales: in a market. Every mapping then names only the products offered.
    """

    shared: int
    ci: float
    loss: float
    platform: dict[str, list[list[str]]]
    designs: dict[str, dict[str, Any]]
    attributes: dict[str, dict[str, float]]
    deviations: dict[str, dict[str, float]]
    mean_deviation: float
    max_deviation: float
    metrics: dict[str, float]
    saving: float | None
    stage: str
    active: dict[str, list[str]] = field(default_factory=dict)
    splits: list[dict[str, Any]] = field(default_factory=list)
    mergers: list[dict[str, Any]] = field(default_factory=list)
    drawings: dict[str, list[dict[str, Any]]] = field(default_factory=dict, repr=False)
    total_cost: float | None = None
    tooling_cost: float | None = None
    gap: float | None = None
    part_names: dict[str, dict[str, str]] = field(default_factory=dict)
    modules: dict[str, list[list[list[str]]]] = field(default_factory=dict)
    constraints: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    conditions: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict, repr=False)
    sized_by: dict[str, dict[str, dict[str, list[str]]]] = field(default_factory=dict, repr=False)
    totals: dict[str, float] = field(default_factory=dict)
    marginals: dict[str, float] = field(default_factory=dict)
    profit: float | None = None
    prices: dict[str, float] = field(default_factory=dict)
    sales: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Front:
    """The points that no other beats, from least to most commonality.

    metric: the key of `Point.metrics` that was traded against loss.
    infeasible: levels above the last point for which no feasible design was found, each as
        {"shared", "product", "constraint", "violation"}; the last three are None where no
        failing design is known. Then "allowed" is there if the rules do allow such a platform.
    stop_reason: "converged", "time limit", "evaluation limit", "interrupted", "failed", or
        "unfinished" for a run that is still going or was killed.
    evaluations, derivative_evaluations: runs and linearisations of one product's model.
    confirmed: whether every point passed the gate, with plain OpenMDAO's values.
    settled: whether every platform was solved or ruled out. The solves are local: no proof.
    """

    max_shared: int
    evaluations: int
    levels: list[Point]
    metric: str = "ci"
    infeasible: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str = "converged"
    derivative_evaluations: int | None = None
    confirmed: bool = False
    settled: bool = False

    def at_level(self, shared: int) -> Point:
        """Return the point of least loss with at least this many shares."""
        enough = [point for point in self.levels if point.shared >= shared]
        if not enough:
            raise ResultsError(f"the front has no design with {shared} or more shares")
        return min(enough, key=lambda point: point.loss)

    def pick(self, *, max_loss: float | None = None, max_deviation: float | None = None) -> Point:
        """Return the point of most commonality within the limits, which are fractions."""
        within = [
            point
            for point in self.levels
            if (max_loss is None or point.loss <= max_loss + ABSOLUTE_TIE)
            and (max_deviation is None or point.max_deviation <= max_deviation + ABSOLUTE_TIE)
        ]
        if not within:
            raise ResultsError("no design on the front is within these limits")
        return within[-1]

    def cheapest(self) -> Point:
        """Return the point of least total cost."""
        if not self.levels:
            raise ResultsError("the front has no design")
        if self.levels[0].total_cost is None:
            raise ResultsError("the study has no unit_cost, so its families have no total cost")
        return min(self.levels, key=lambda point: point.total_cost or 0.0)

    def most_profitable(self) -> Point:
        """Return the point of most profit."""
        if not self.levels:
            raise ResultsError("the front has no design")
        if self.levels[0].profit is None:
            raise ResultsError("the study has no market, so its families have no profit")
        return max(self.levels, key=lambda point: point.profit or 0.0)

    @property
    def mean_loss(self) -> float:
        """The mean, over all levels from zero, of the least loss; infinite if one has no design."""
        levels = range(self.max_shared + 1)
        return sum(
            min((point.loss for point in self.levels if point.shared >= r), default=float("inf"))
            for r in levels
        ) / len(levels)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of front.json, which leaves out the drawings."""
        levels = [{k: v for k, v in vars(p).items() if k != "drawings"} for p in self.levels]
        # A deep copy; `asdict` takes seconds over a large family.
        return pickle.loads(pickle.dumps({"format": FORMAT, **vars(self), "levels": levels}))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Front":
        """Read the content of front.json."""
        if content.get("format") != FORMAT:
            raise ResultsError(
                f"front format {content.get('format')!r} is not one that this release reads"
            )
        try:
            known = _known(cls, content)
            known["levels"] = [Point(**_known(Point, level)) for level in content["levels"]]
            return cls(**known)
        except (TypeError, KeyError) as error:
            raise ResultsError(f"the front is incomplete or damaged: {error}") from None


def _known(kind: Any, content: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out the keys that a later release may add within one format."""
    return {item.name: content[item.name] for item in fields(kind) if item.name in content}


def clearly_less(loss: Any, other: Any) -> Any:
    """Say whether `loss` is below `other` by more than a tie."""
    return loss + ABSOLUTE_TIE < other * (1 - copysign(RELATIVE_TIE, other))


def exactly_less(loss: Any, other: Any) -> Any:
    """Say whether `loss` is below `other` by more than rounding."""
    return loss + ROUNDING[0] < other * (1 - copysign(ROUNDING[1], other))


def non_dominated(
    items: Iterable[T],
    key: Callable[[T], Sequence[float]],
    less: Callable[[float, float], bool] = clearly_less,
) -> list[T]:
    """Keep the items that no other matches in both of key's (commonality, loss), in order."""
    kept: list[T] = []
    for item in sorted(items, key=lambda item: (-key(item)[0], key(item)[1])):
        if not kept or less(key(item)[1], key(kept[-1])[1]):
            kept.append(item)
    return kept[::-1]
