"""Hold what the optimiser has found to plain OpenMDAO, and fall back if they disagree."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from omfamily.drivers.evaluation import checks
from omfamily.drivers.evaluation.evaluator import ModelEvaluator
from omfamily.drivers.evaluation.trials import SLIGHT_STEP, TRIAL_PRODUCTS, Trials
from omfamily.drivers.evaluation.ways import IN_WORDS, Reuse, Strategy
from omfamily.model.layout import Layout
from omfamily.model.plain import PlainModel


class ConfirmingEvaluator(ModelEvaluator):
    """Confirms in a Problem for each product that nothing else has used.

    audits: whether the derivatives are held to the values too, at the 1st, 2nd, 4th, 8th… family
        that is confirmed away from the start. A formula may be wrong only in a distant branch.
    """

    def __init__(self, layout: Layout, strategies: list[Strategy], audits: bool = False) -> None:
        super().__init__(layout, strategies)
        self.audits, self._families = audits, 0
        self._plain = PlainModel(layout)
        self._doubted: set[int] = set()
        self._misled: dict[int, tuple[Strategy, str]] = {}

    @property
    def calls_begun(self) -> int:
        return super().calls_begun + self._plain.runs

    def measure(self, product: str, design: Mapping[str, Any]) -> dict[str, Any] | None:
        with self._plain_model() as plain:
            return plain(product, design)

    @contextmanager
    def _plain_model(self) -> Iterator[PlainModel]:
        plain = self._plain
        plain.fresh = {k for k, way in enumerate(self.strategies) if way.reuse is Reuse.RUN}
        plain.exacting = {k for k, way in enumerate(self.strategies) if way.exacting}
        try:
            yield plain
        finally:
            self.evaluations, plain.runs = self.evaluations + plain.runs, 0

    def confirm(self, products: np.ndarray, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        return self.confirm_by(
            products, x, lambda plain, allowed: (np.abs(values - plain) <= allowed).all(axis=1)
        )

    def confirm_by(
        self,
        products: np.ndarray,
        x: np.ndarray,
        agrees: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> np.ndarray:
        """`agrees` judges each row, given the plain responses and the differences allowed."""
        is_new, variants = np.zeros(len(x), dtype=bool), self.layout.wiring_of[products]
        expected, allowed = np.zeros((2, len(x), len(self.layout.response_names)))
        with self._plain_model() as plain:
            for row, product in enumerate(products):
                runs, expected[row] = plain.runs, plain.responses(product, x[row])
                allowed[row] = self.strategies[variants[row]].allowed(expected[row])
                is_new[row] = plain.runs > runs
        agreed = agrees(expected, allowed)
        self._doubted.update(variants[~agreed].tolist())
        is_new &= (x != self.layout.start[products]).any(axis=1)
        if self.audits and is_new.any() and agreed.all():
            self._families += 1
            for variant in set(variants[is_new]) if self._families.bit_count() == 1 else ():
                rows = is_new & (variants == variant)
                self._audit(Trials(self, products[rows]), x[rows])
        return agreed & ~np.isin(variants, list(self._misled))

    def _audit(self, trials: Trials, x: np.ndarray) -> None:
        if not trials.way.slopes:
            return
        most = 1 if trials.way.approximated else TRIAL_PRODUCTS  # each then costs a call a variable
        trials.random = np.random.default_rng(self._families)
        rows = trials.random.permutation(len(x))[:most]
        products, x = trials.members[rows], x[rows]
        at = trials.tried(products, x + trials.step(products, x, SLIGHT_STEP))  # off any kink
        if at is None or not len((at := at.take(at.is_sloped)).x):
            return
        with trials.using():  # the strategy changes only when the run begins again
            doubted, _ = checks.short_step(trials, at, trials.way.reuse)
            if doubted.any() and (fault := checks.fault_of_slopes(trials, at)):
                checks.turn_to_differences(trials, fault)
                self._misled[trials.variant] = trials.way, trials.notes[-1]

    def drop_shortcuts(self) -> str | None:
        remedies, self._misled = self._misled, {}
        for variant, way in enumerate([] if remedies else self.strategies):
            if way.has_shortcuts or (way.reuse is Reuse.PRODUCT and variant in self._doubted):
                then = "product now has its own" if way.has_shortcuts else "run now has a new"
                fault = f"{IN_WORDS[way.reuse]} gave other results than plain OpenMDAO"
                remedies[variant] = way.plainer(), f"{fault}; each {then} Problem"
        self._doubted.clear()
        for variant, (way, _) in remedies.items():
            self.strategies[variant], self.at_start = way, None
        return next((note for _, note in remedies.values()), None)
