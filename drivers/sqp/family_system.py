"""Run the family's systems in a Problem of their own, for the solvers."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from omfamily._openmdao import flat_indices
from omfamily.groups.family_level import FamilyLevelGroup
from omfamily.model.building import without_remarks
from omfamily.model.convergence import Convergence
from omfamily.model.family_model import run_settled
from omfamily.model.layout import Layout
from omfamily.model.product_problem import ProductProblem

STEP = 1e-7  # of a feature's size: about the root of the rounding, as forward differences want
AGREEMENT = 1e-3  # between a step's effect and what the slopes say; curvature does far less
ROUNDING = 1e-13  # of a figure, which such a step cannot tell from its own effect


class FamilySystem:
    """Its figures are the loss, or zero if that is not the family's own, and then the totals.

    is_misleading: whether the derivatives of a user's family model have ever been found wrong.
    """

    def __init__(self, layout: Layout) -> None:
        self.group = group = FamilyLevelGroup(layout)
        self._probe = probe = ProductProblem(group)
        self._values, self._convergence = probe.outputs.asarray(), Convergence(probe.model)
        self._initial, self._layout = self._values.copy(), layout
        self._features = np.column_stack([self._at(name) for name in group.vectors.values()])
        entries = [group.objective, *group.total_entries.values()]
        self._figures = np.array([self._at(own.name)[own.at] if own else 0 for own in entries])
        self._factors = np.ones(len(entries))
        self._factors[0] = group.loss_factor if group.objective else 0.0
        self._plan = {name: self._at(name) for name in group.plan_of(layout.rules.unshared)}
        self._labels = layout.rules.unshared
        self._direction = np.random.default_rng(0).uniform(0.5, 1.5, self._features.shape)
        self._first_time: Callable[[], AbstractContextManager[None]] = without_remarks
        self.is_misleading = False

    def _at(self, name: str) -> np.ndarray:
        return flat_indices(self._probe.outputs, self._probe.model.get_source(name))

    def __call__(self, features: np.ndarray, labels: np.ndarray) -> np.ndarray:
        """Return the figures; NaN where the family model fails."""
        if not np.array_equal(labels, self._labels):
            self._labels = labels.copy()
            for name, value in self.group.plan_of(labels).items():
                self._initial[self._plan[name]] = value.ravel()
        self._values[:] = self._initial  # so that no result depends on the run before
        self._values[self._features] = features
        if not run_settled(self._probe.model.run_solve_nonlinear, self._convergence, self._values):
            return self._factors + np.nan
        return self._values[self._figures] * self._factors

    def outputs(self, features: np.ndarray, labels: np.ndarray) -> dict[str, np.ndarray]:
        """Return the outputs that are recorded, by promoted name."""
        self(features, labels)
        return {name: self._values[self._at(name)] for name in self.group.recorded}

    def slopes(self, wanted: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return the `wanted` figures × products × features at the last run.

        A user's model may lack partials or have wrong ones, so a short step is held to them each
        time. `sizes` are the features' typical changes.
        """
        if self._layout.family.family_model is None:
            return self._own_slopes(wanted)
        features, figures = (
            self._values[self._features],
            self._values[self._figures] * self._factors,
        )
        try:
            with np.errstate(all="ignore"), self._first_time():
                self._first_time = nullcontext  # hiding remarks is slow, and they come once
                slopes = self._own_slopes(wanted)
        except Exception:  # the values are all that it must be able to give
            slopes = np.full((len(wanted), *features.shape), np.nan)
        steps = STEP * (np.abs(features) + sizes)

        def change(step: np.ndarray) -> np.ndarray:
            return (self(features + step, self._labels) - figures)[wanted]

        terms = slopes * (steps * self._direction)
        error = np.abs(change(steps * self._direction) - terms.sum(axis=(1, 2)))
        allowed = AGREEMENT * np.abs(terms).sum(axis=(1, 2)) + ROUNDING * np.abs(figures[wanted])
        if (error <= allowed).all():
            return slopes
        said = slopes.copy()
        for cell in np.ndindex(features.shape):
            step = np.zeros(features.shape)
            step[cell] = steps[cell]
            forward = change(step)
            slopes[:, *cell] = (forward if np.isfinite(forward).all() else -change(-step)) / step[
                cell
            ]
        # Where all slopes vanish, the short step has shown only curvature.
        wrong = (np.abs(said - slopes) * steps / STEP).sum(axis=(1, 2))
        self.is_misleading |= not (wrong <= AGREEMENT * np.abs(figures[wanted])).all()
        return slopes

    def _own_slopes(self, wanted: np.ndarray) -> np.ndarray:
        model, slopes = self._probe.model, np.zeros((len(wanted), *self._features.shape))
        model.run_linearize()
        _, seeds, results = vectors = model.get_linear_vectors()
        for row, figure in zip(slopes, wanted, strict=True):
            if self._factors[figure]:
                for vector in vectors:
                    vector.set_val(0.0)
                seeds.asarray()[self._figures[figure]] = -self._factors[figure]
                model.run_solve_linear("rev")
                row[:] = results.asarray()[self._features]
        return slopes
