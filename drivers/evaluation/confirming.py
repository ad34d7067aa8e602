"""Hold what the optimiser has found to plain OpenMDAO, and fall back if they disagree."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from omfamily.drivers.evaluation.evaluator import ModelEvaluator
from omfamily.drivers.evaluation.fresh import Fresh
from omfamily.drivers.evaluation.trials import TRIAL_ROWS, Trials
from omfamily.drivers.evaluation.ways import Strategy
from omfamily.model.layout import Layout
from omfamily.model.product_problem import rare_collections

PLAIN = Strategy()
MANY_PRODUCTS = 32  # a Problem takes a megabyte or more


class ConfirmingEvaluator(ModelEvaluator):
    """Confirms in a Problem for each product that nothing else has used.

    audits: in how many more calls of `confirm` the derivatives are held to the values too. A
        formula may be wrong only in a branch that lies far from the start.
    """

    def __init__(self, layout: Layout, strategies: list[Strategy], audits: int = 0) -> None:
        super().__init__(layout, strategies)
        self.audits = audits
        self._plain: ModelEvaluator | None = None
        self._plain_values: dict[bytes, np.ndarray] = {}
        self._doubted: set[int] = set()
        self._misled: dict[int, tuple[Strategy, str]] = {}

    @rare_collections()
    def confirm(self, products: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        keys = self.layout.run_keys(products, x)
        new = {key: row for row, key in enumerate(keys) if key not in self._plain_values}
        rows = np.array([*new.values()], dtype=int)
        self._plain_values.update(zip(new, self._plainly(products[rows], x[rows]), strict=True))
        expected = np.reshape([self._plain_values[key] for key in keys], values.shape)
        agreed, variants = np.zeros(len(x), dtype=bool), self.layout.wiring_of[products]
        for variant, strategy in enumerate(self.strategies):
            own = variants == variant
            agreed[own] = strategy.agrees(values[own], expected[own]).all(axis=1)
        self._doubted.update(variants[~agreed].tolist())
        if self.audits and len(rows) and agreed.all():
            self.audits -= 1
            self._audit(products[rows], x[rows])
        return agreed & ~np.isin(variants, list(self._misled))

    def _plainly(self, products: np.ndarray, x: np.ndarray) -> np.ndarray:
        if self._plain is None:
            runners = (Fresh if way.runner is Fresh else PLAIN.runner for way in self.strategies)
            ways = [replace(w, runner=r) for w, r in zip(self.strategies, runners, strict=True)]
            self._plain = ModelEvaluator(self.layout, ways)
        plain, before = self._plain, self._plain.evaluations
        products = self._stand_ins[products]
        try:
            found = plain.values(products, x)
        finally:
            self.evaluations += plain.evaluations - before
        for runner in plain.runners.values():
            for kernel in filter(None, map(runner.kernels.get, products)):
                kernel.solve = kernel.model.run_solve_nonlinear  # all that run_model has left to do
        for text in plain.notes:
            self.note(text)
        return found

    @cached_property
    def _stand_ins(self) -> np.ndarray:
        """In a large family, products that give one model the same parameters have one Problem."""
        layout = self.layout
        if layout.size <= MANY_PRODUCTS:
            return np.arange(layout.size)
        given = np.column_stack([layout.wiring_of, layout.parameters])
        _, first, kinds = np.unique(given, axis=0, return_index=True, return_inverse=True)
        return first[kinds.ravel()]

    def _audit(self, products: np.ndarray, x: np.ndarray) -> None:
        for variant, way in enumerate(self.strategies):
            rows = np.flatnonzero(self.layout.wiring_of[products] == variant)
            rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), TRIAL_ROWS)).astype(int)]
            if way.slopes is None or not len(rows):
                continue
            trials = Trials(self, variant)
            sample = trials.beside(products[rows], x[rows])
            if sample is not None and not trials.check_slopes(sample):
                self._misled[variant] = trials.way, trials.notes[-1]
            trials.use(way)

    def drop_shortcuts(self) -> str | None:
        misled, self._misled, notes = self._misled, {}, []
        for variant, way in enumerate(self.strategies):
            if variant in misled:
                self.strategies[variant], note = misled[variant]
                notes.append(note)
            elif not misled:
                notes += self._make_plainer(variant, way)
        self._doubted.clear()
        return notes[0] if notes else None

    def _make_plainer(self, variant: int, way: Strategy) -> list[str]:
        plain = replace(way, runner=PLAIN.runner, slopes=way.slopes and PLAIN.slopes)
        then = "each product now has its own Problem"
        if way.runner is Fresh or (way.runner is PLAIN.runner and variant not in self._doubted):
            return []
        if way.runner is PLAIN.runner:
            plain, then = replace(plain, runner=Fresh), "each run now has a new Problem"
            self._plain, self._plain_values = None, {}
        self.strategies[variant] = plain
        return [f"{way.runner.shortcut} gave other results than plain OpenMDAO; {then}"]
