"""Answer from earlier calls where they suffice, and run the model where they do not."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.frugal.calls import Calls, Design
from omfamily.drivers.frugal.equalities import reconcile
from omfamily.drivers.frugal.memory import Memory
from omfamily.drivers.kriging import Patch, Prediction

# Errors are measured against each response's steepness, so that of a value is a distance in z.
VALUE_ERROR = 0.01  # about 1% of a size, which is the margin by which the search doubts anyway
SLOPE_ERROR = 0.3  # a step that is so far off still goes downhill
SLOPE_ERROR_ON_RETURN = 0.1  # who returns to a sample is judging whether it is an optimum
PROBE = 0.02  # a step in z to learn a slope by: above noise, and long enough to serve as a sample
EASING, MOST_EASED = 0.3, 10  # of a violation, and of the errors above
LEAST_DOUBT = 1e-5  # what the fit's rounding leaves


class _Answer(NamedTuple):
    values: np.ndarray | float
    slopes: np.ndarray | float  # in z
    errors: np.ndarray | float = 0.0


@dataclass
class _Request:
    """One row of a batch, and how far its answer has come."""

    product: int
    x: np.ndarray
    z: np.ndarray
    memory: Memory
    distance: float = np.inf  # to the nearest sample
    slope_error: float | None = None
    at_sample: bool = False
    probed: bool = False

    def is_near(self, other: "_Request") -> bool:
        """Say whether the other's call would tell more than any sample does."""
        near = max(self.distance, PROBE)
        return other.memory is self.memory and bool(np.linalg.norm(other.z - self.z) <= near)


class FrugalEvaluator(Evaluator):
    """A call may be answered by prediction. `values` always gives the model's own answer."""

    def __init__(self, calls: Calls) -> None:
        super().__init__(calls.layout)
        self.calls, self.true, layout = calls, calls.pool.evaluator, calls.layout
        self.notes = self.true.notes
        # An attribute that is aimed at counts as always past a limit.
        aimed = np.where(layout.targets.weight > 0, np.inf, -np.inf)
        aimed[:, layout.features.responses] = np.inf
        self._lower = np.hstack([aimed, layout.constraint_lower])
        self._upper = np.hstack([-aimed, layout.constraint_upper])
        self._equalities = np.flatnonzero((self._lower == self._upper).any(axis=0))
        self._count()

    @property
    def vectorised(self) -> bool:
        return True  # the more requests come together, the more calls can run side by side

    @property
    def noise(self) -> np.ndarray | float:
        return self.true.noise

    @property
    def absolute_noise(self) -> np.ndarray | float:
        return self.true.absolute_noise

    def recipe(self) -> Callable[[], Evaluator]:
        return self.true.recipe()  # the memory stays in this process

    def confirm(self, products: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        with self._counting_true_calls():
            return self.true.confirm(products, x, values)

    def measure(self, product: str, design: Mapping[str, Any]) -> dict[str, Any] | None:
        with self._counting_true_calls():
            return self.true.measure(product, design)

    @contextmanager
    def _counting_true_calls(self) -> Iterator[None]:
        before = self.true.evaluations
        try:
            yield
        finally:
            self.calls.pool.evaluations += self.true.evaluations - before
            self._count()

    def drop_shortcuts(self) -> str | None:
        self.calls.forget()  # some of it is not what plain OpenMDAO gives
        return self.true.drop_shortcuts()

    def values(self, products: np.ndarray, x: np.ndarray) -> np.ndarray:
        self._run(list(map(Design, products, x)))
        found = list(map(self.calls.recall, products, x))
        return np.array(found).reshape(len(x), self._lower.shape[1])

    def __call__(self, products: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        coordinates, memories = self.calls.coordinates, map(self.calls.memory, products, x)
        requests = list(map(_Request, products, x, coordinates.to_z(x), memories))
        values, errors = np.empty((2, len(x), self._lower.shape[1]))
        slopes = np.empty((*values.shape, x.shape[1]))
        waiting = dict(enumerate(requests))
        while waiting:
            wanted: list[Design] = []
            served: list[_Request] = []
            for row, request in list(waiting.items()):
                with np.errstate(all="ignore"):  # a fit that overflows is not trusted
                    answer = self._answer(request)
                if isinstance(answer, _Answer):
                    values[row], slopes[row], errors[row] = answer
                    del waiting[row]
                elif not any(map(request.is_near, served)):
                    served.append(request)
                    wanted += answer
                    request.probed = request.at_sample
            self._run(wanted)
        for k in self._equalities:
            depends = np.array([request.memory.depends[k] for request in requests])
            reconcile(x, depends, values[:, k], slopes[:, k], errors[:, k])
        return values, slopes / coordinates.slope(x)[:, None, :]

    def _answer(self, request: _Request) -> _Answer | list[Design]:
        """Return the answer, or the designs that must be run first."""
        if not np.isfinite(request.x).all():
            return _Answer(np.nan, np.nan)
        memory, free = request.memory, self.layout.differentiable[request.product]
        sample, nearest, request.distance, distance_to_failure = memory.look(request.z)
        request.at_sample, blind = sample is not None, memory.known <= free.sum()
        if request.slope_error is None:
            request.slope_error = SLOPE_ERROR if sample is None else SLOPE_ERROR_ON_RETURN
        if sample is None and (blind or distance_to_failure <= 2 * request.distance):
            return [Design(request.product, request.x)]
        if sample is not None and (sample.failed or sample.slopes is not None):
            return _Answer(sample.values, np.nan if sample.slopes is None else sample.slopes)
        if blind and not request.probed:
            return self._probes(request, np.flatnonzero(free))
        guess = (patch := memory.patch(nearest))(request.z)
        if np.isinf(spread := self._spread(request.product, patch, guess)):
            return [Design(request.product, request.x, sloped=True)]
        if sample is None:
            if not spread * guess.doubt < VALUE_ERROR:
                return [Design(request.product, request.x)]
            errors = guess.spread * max(guess.doubt, LEAST_DOUBT)
            return _Answer(guess.values, guess.slopes * free, errors)
        if not request.probed:
            unknown = patch.slope_covariance(request.z) * np.outer(free, free) * spread**2
            if columns := _least_known(unknown, request.slope_error**2):
                return self._probes(request, columns)
        return _Answer(sample.values, guess.slopes * free)

    def _spread(self, product: int, patch: Patch, guess: Prediction) -> float:
        """Return the worst among the responses that are aimed at, or may be near a limit.

        It is infinite if one of them has a kink here, which any smooth fit would round off.
        """
        values, steepness = guess.values, patch.steepness
        margin = np.minimum(values - self._lower[product], self._upper[product] - values)
        safe = margin >= 3 * guess.spread * guess.doubt + VALUE_ERROR * steepness
        if patch.is_kinked[~safe].any():
            return np.inf
        spread = float((guess.spread / steepness)[~safe].max(initial=0.0))
        # From a design that breaks a limit the solver goes on at least that far, so needs less.
        broken = -(margin / steepness)[self.layout.num_attributes :].min(initial=0.0)
        return spread / min(max(EASING * broken / VALUE_ERROR, 1.0), MOST_EASED)

    def _probes(self, request: _Request, columns: Iterable[int]) -> list[Design]:
        """Step along each column, towards the bound that is further away."""
        product, z, coordinates = request.product, request.z, self.calls.coordinates
        bounds = self.layout.lower[product], self.layout.upper[product]
        lower, upper = map(coordinates.to_z, bounds)
        moved = coordinates.to_x(z + np.where(upper - z >= z - lower, PROBE, -PROBE)).clip(*bounds)
        return [
            Design(product, np.where(np.arange(len(z)) == k, moved, request.x)) for k in columns
        ]

    def _run(self, designs: list[Design]) -> None:
        try:
            if designs:
                self.calls.make(designs)
        finally:
            self._count()

    def _count(self) -> None:
        self.evaluations = self.calls.pool.evaluations
        self.derivative_evaluations = self.calls.pool.derivative_evaluations
        self.last_failure = self.true.last_failure


def _least_known(covariance: np.ndarray, allowed: float) -> list[int]:
    """Choose the columns whose measurement brings the summed variance down to `allowed`."""
    columns: list[int] = []
    while allowed < covariance.trace() < np.inf and len(columns) < len(covariance):
        variances = covariance.diagonal()
        told = (covariance**2).sum(axis=0) / np.where(variances > 1e-9 * allowed, variances, np.inf)
        columns.append(k := int(told.argmax()))
        covariance = covariance - np.outer(covariance[k], covariance[k]) / covariance[k, k]
    return columns
