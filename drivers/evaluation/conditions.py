"""Evaluate products with conditions, by an evaluator of their operating points."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.evaluation.confirming import ConfirmingEvaluator
from omfamily.model.conditions_layout import ConditionsLayout

RECENT_RUNS = 64  # for each operating point: more than a Jacobian's probes of most designs


class ConditionsEvaluator(Evaluator):
    """To `points`, each condition is a product. So its shortcuts batch the conditions, it counts a
    run in one of them as one evaluation, and its differences move a setting in that one alone.

    remembers: whether to look recent runs up, for a caller that moves one variable at a time.
    """

    layout: ConditionsLayout

    def __init__(
        self, layout: ConditionsLayout, points: Evaluator, remembers: bool = False
    ) -> None:
        super().__init__(layout)
        self.points, self.combination, self.notes = points, layout.combination, points.notes
        self._recent: dict[bytes, np.ndarray] | None = {} if remembers else None
        self._each = points.layout.size / layout.size
        self._follow()

    def __call__(self, products: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with self._following():
            points, designs = self.combination.spread(products, x)
            found, jacobians = self.points(points, designs)
            self._remember(points, designs, found)
            slopes = self.combination.slopes(products, x, found, jacobians)
            return self.combination.values(products, x, found), slopes

    def values(self, products: np.ndarray, x: np.ndarray) -> np.ndarray:
        with self._following():
            points, designs = self.combination.spread(products, x)
            if self._recent is None:
                return self.combination.values(products, x, self.points.values(points, designs))
            found = np.zeros((len(points), len(self.points.layout.response_names)))
            keys = self.points.layout.run_keys(points, designs)
            is_new = np.array([key not in self._recent for key in keys], dtype=bool)
            for row in np.flatnonzero(~is_new):
                found[row] = self._recent[keys[row]]
            found[is_new] = self.points.values(points[is_new], designs[is_new])
            self._remember(points, designs, found)
            return self.combination.values(products, x, found)

    def _remember(self, points: np.ndarray, designs: np.ndarray, found: np.ndarray) -> None:
        if (recent := self._recent) is None:
            return
        for key, row in zip(self.points.layout.run_keys(points, designs), found, strict=True):
            recent.pop(key, None)  # so that it counts as the newest
            recent[key] = row
        while len(recent) > RECENT_RUNS * self.points.layout.size:
            del recent[next(iter(recent))]

    def confirm(self, products: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        assert isinstance(self.points, ConfirmingEvaluator)
        rows = self.combination.points_of(products)[1]

        def agrees(plain: np.ndarray, allowed: np.ndarray) -> np.ndarray:
            return self.combination.agrees(products, x, values, plain, allowed)[rows]

        with self._following():
            confirmed = self.points.confirm_by(*self.combination.spread(products, x), agrees)
        return np.bincount(rows, ~confirmed, len(x)) == 0

    def measure(self, product: str, design: Mapping[str, Any]) -> dict[str, Any] | None:
        """The gate asks for one operating point at a time, and combines them for itself."""
        with self._following():
            return self.points.measure(product, design)

    def drop_shortcuts(self) -> str | None:
        if (note := self.points.drop_shortcuts()) is not None:
            self.at_start, self._recent = None, None if self._recent is None else {}
        return note

    def recipe(self) -> Callable[[], Evaluator]:
        return partial(_made, self.layout, self.points.recipe(), self._recent is not None)

    @contextmanager
    def _following(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            self._follow()

    def _follow(self) -> None:
        points = self.points
        self.evaluations, self.last_failure = points.evaluations, points.last_failure
        self.derivative_evaluations = points.derivative_evaluations
        self.run_seconds, self.slope_seconds = points.run_seconds, points.slope_seconds

    @property
    def vectorised(self) -> bool:
        return self.points.vectorised

    @property
    def differenced(self) -> bool:
        return self.points.differenced

    @property
    def step_calls(self) -> float:
        return self._each * self.points.step_calls

    @property
    def step_seconds(self) -> float:
        return self._each * self.points.step_seconds

    @property
    def noise(self) -> np.ndarray:
        return self._by_response(self.points.noise)

    @property
    def absolute_noise(self) -> np.ndarray:
        return self._by_response(self.points.absolute_noise)

    def _by_response(self, of_points: np.ndarray | float) -> np.ndarray:
        nothing = np.zeros(len(self.points.layout.response_names))
        return (nothing + of_points)[self.combination.origin]


def _made(layout: ConditionsLayout, recipe: Callable[[], Evaluator], remembers: bool) -> Evaluator:
    return ConditionsEvaluator(layout, recipe(), remembers)
