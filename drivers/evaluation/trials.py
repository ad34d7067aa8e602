"""Try one variant's model near its start: its solvers, memory, noise and derivatives."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from omfamily._openmdao import approximation_methods
from omfamily.drivers.evaluation.evaluator import ModelEvaluator
from omfamily.drivers.evaluation.fresh import Fresh
from omfamily.drivers.evaluation.interfaces import Runner
from omfamily.drivers.evaluation.smoothness import Sample, measure_noise, wrong_slopes
from omfamily.drivers.evaluation.ways import Strategy
from omfamily.errors import ModelError
from omfamily.model.convergence import solver_name
from omfamily.model.coupling import iterates

TRIAL_ROWS = 3
# In the optimiser's coordinates. The start itself is often special: all ones, or on a kink.
SPREADS = (0.15, 2e-3, 0.0)
LOOSE = 1e-5  # the relative error that a solver may leave in a response


class Trials:
    """Changes the evaluator's strategy for one variant as each trial allows."""

    def __init__(self, evaluator: ModelEvaluator, variant: int) -> None:
        self.evaluator, self.variant, self.layout = evaluator, variant, evaluator.layout
        self.members = np.flatnonzero(self.layout.wiring_of == variant)
        self.random = np.random.default_rng(variant)
        self.notes: list[str] = []
        self._refusal: Exception = ModelError("the model fails where it has run before")
        self.methods: set[str] = set()
        self._runners: dict[type[Runner], Runner] = {}

    @property
    def way(self) -> Strategy:
        return self.evaluator.strategies[self.variant]

    def use(self, way: Strategy) -> None:
        """Change the strategy, and keep the instances that have been set up."""
        self._runners[self.way.runner] = self.evaluator.runner(self.variant)
        self.evaluator.strategies[self.variant] = way
        if way.runner in self._runners:
            self.evaluator.runners[self.variant] = self._runners[way.runner]

    @contextmanager
    def using(self, way: Strategy) -> Iterator[None]:
        before = self.way
        self.use(way)
        try:
            yield
        finally:
            self.use(before)

    def sample(self, count: int = TRIAL_ROWS) -> Sample:
        """Evaluate some designs near the start: of unlike products first, each in a new Problem."""
        unlike = self._unlike()
        products = np.array([*unlike, *unlike[:1] * max(1, count - len(unlike))])
        products = products if count > 1 else products[:1]
        rows = []
        for row, product in enumerate(products[:, None]):
            for spread in SPREADS:
                x = self.scattered(product, spread)
                if row < len(unlike) and spread == SPREADS[0]:
                    self._choose_otherwise(product[0], x[0])
                found = self.tried(product, x)
                if found is not None and np.isfinite(found.values).all():
                    rows.append(vars(found).values())
                    break
        if not rows:
            raise self._refusal
        return Sample(*map(np.concatenate, zip(*rows, strict=True)))

    def beside(self, products: np.ndarray, x: np.ndarray) -> Sample | None:
        """Evaluate designs just off these, since an optimum often lies on a kink."""
        found = self.tried(products, self.scattered(products, SPREADS[1], x))
        if found is None or not np.isfinite(found.values).all(axis=1).any():
            return None
        found = found.take(np.isfinite(found.values).all(axis=1)).with_slopes()
        return found if len(found.x) else None

    def _unlike(self) -> list[int]:
        """Choose a few products among which every parameter that can differ does."""
        layout = self.layout
        fixed = np.where(layout.differentiable, 0.0, layout.start)
        parameters = np.hstack([layout.parameters, fixed])[self.members]
        differs, chosen = parameters != parameters[0], [0]
        while differs.any() and len(chosen) < TRIAL_ROWS:
            chosen.append(int(differs.sum(axis=1).argmax()))
            differs &= ~differs[chosen[-1]]
        return self.members[chosen].tolist()

    def _choose_otherwise(self, product: int, x: np.ndarray) -> None:
        """Move each discrete input to another of its listed values."""
        stock = self.layout.stock
        for group, columns in enumerate(stock.groups):
            sizes, start = stock.sizes(product, group), self.layout.start[product, columns]
            if sizes is not None and stock.discrete[columns].any():
                x[columns] = sizes[np.argmax((sizes != start)[:, stock.discrete[columns]].sum(1))]

    def scattered(
        self, products: np.ndarray, spread: float, x: np.ndarray | None = None
    ) -> np.ndarray:
        layout, to = self.layout, self.layout.step_coordinates
        lower, upper, start = (t[products] for t in (layout.lower, layout.upper, layout.start))
        start = start if x is None else x
        z = to.to_z(start)
        ends = np.maximum(to.to_z(lower), z - spread), np.minimum(to.to_z(upper), z + spread)
        x = np.clip(to.to_x(ends[0] + self.random.random(z.shape) * np.ptp(ends, 0)), lower, upper)
        return np.where(layout.differentiable[products] & (spread > 0), x, start)

    def tried(self, products: np.ndarray, x: np.ndarray) -> Sample | None:
        try:
            return Sample(products, x, *self.evaluator.own_slopes(products, x))
        except Exception as error:  # these designs and shortcuts are ours; it may refuse them
            self._refusal = error
            return None

    def values(self, products: np.ndarray, x: np.ndarray) -> np.ndarray:
        try:
            return self.evaluator.values(products, x)
        except ModelError:
            return np.full((len(x), len(self.layout.response_names)), np.nan)

    def learn(self, sample: Sample) -> None:
        """Note the size of each response, and whether OpenMDAO runs the model for derivatives."""
        kernels = self.evaluator.runner(self.variant).kernels.values()
        systems = [system for kernel in kernels for system in kernel.approximating]
        self.methods = {method for system in systems for method in approximation_methods(system)}
        approximated = any(2 * k.runs_a_jacobian >= max(len(k.free.columns), 1) for k in kernels)
        sizes = np.median(np.abs(sample.values), axis=0)
        self.use(replace(self.way, approximated=approximated, sizes=sizes))

    def check_tolerances(self, sample: Sample) -> bool:
        """Say whether the solvers' own tolerances serve. If not, they are run further."""
        kernels = self.evaluator.runner(self.variant).kernels.values()
        solving = next((kernel.convergence.systems for kernel in kernels), [])
        if not any(map(iterates, solving)):
            return True
        last, before = sample.take(slice(-1, None)), self.way
        with self.using(replace(before, exacting=True)):
            found = self.values(last.products, last.x)
        moved = np.abs(found - last.values) > LOOSE * (np.abs(found) + before.sizes) + 1e-12
        if not moved.any():
            return True
        self.use(replace(before, exacting=True))
        solvers = " or ".join(map(solver_name, filter(iterates, solving)))
        names = _listed(np.array(self.layout.response_names, dtype=object)[moved[0]])
        self.notes.append(
            f"{solvers} meets its tolerance while {names} can still change, so it is run further; "
            "lower its atol and rtol"
        )
        return False

    def check_memory(self, sample: Sample) -> Sample:
        """Catch a model whose results depend on an earlier run. Return a sample to be trusted."""
        last = sample.take(slice(-1, None))
        with self.using(replace(self.way, runner=Fresh)):
            found = self.values(last.products, last.x)
        if not self.way.agrees(found, last.values).all():
            self._measure_noise(sample)
        if self.way.agrees(found, last.values).all():
            return sample
        self.use(replace(self.way, runner=Fresh, noise=0.0))
        self.notes.append(
            "the model's results depend on the designs that it has run before; "
            "each run has a new Problem, which is slower"
        )
        return self.sample()

    def _measure_noise(self, sample: Sample) -> None:
        noise, sizes = measure_noise(self.values, self.layout, sample)
        self.use(replace(self.way, noise=noise, sizes=np.where(noise > 0, sizes, self.way.sizes)))

    def check_slopes(self, sample: Sample) -> bool:
        """Say whether the model's own derivatives serve. If not, turn to finite differences."""
        usable = sample.with_slopes()
        if len(usable.x) and not self._wrong(usable, strict=True).any():
            return True
        if not np.any(self.way.noise):
            self._measure_noise(sample)
        names = np.array(self.layout.response_names, dtype=object)
        if "fd" in self.methods and self.way.approximated and np.any(self.way.noise):
            fault = "the model's own derivatives are differences of noisy values"
        elif len(usable.x):
            if not (wrong := self._wrong(usable, strict=False)).any():
                return True
            fault = f"the derivatives of {_listed(names[wrong])} do not match the model's values"
        elif self.evaluator.slope_failure:
            fault = f"the model's derivatives fail ({self.evaluator.slope_failure})"
        else:
            infinite = ~np.isfinite(sample.slopes).all(axis=(0, 2))
            fault = f"the derivatives of {_listed(names[infinite])} are not finite"
        self.use(replace(self.way, slopes=None))
        noise = np.max(self.way.noise)
        step = f", with a step for the relative noise of {noise:.0e} in its values" if noise else ""
        self.notes.append(f"{fault}; finite differences are used in their place{step}")
        return False

    def _wrong(self, sample: Sample, strict: bool) -> np.ndarray:
        noise, sizes = np.broadcast_arrays(self.way.noise, self.way.sizes)
        return wrong_slopes(self.values, self.layout, sample, noise, sizes, strict)


def _listed(names: np.ndarray) -> str:
    return ", ".join(map(repr, names[:5])) + (" and more" if len(names) > 5 else "")
