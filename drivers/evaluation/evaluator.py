"""Batched evaluation: any products, at any designs, in as few calls of the model as it allows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import openmdao.api as om

from omfamily._base.tracebacks import with_users_line
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.evaluation.kernel import Kernel
from omfamily.errors import ModelError, OmfamilyError
from omfamily.model.layout import Layout

# A Group is set up for one batch size. Exact sizes up to this, and powers of two above it, bound
# the set-ups without evaluating any padding.
EXACT_SIZES = 32
LARGEST_BATCH = 256
POINT_FAILURES = (om.AnalysisError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Strategy:
    """The shortcuts that a variant's Group has been seen to allow."""

    vectorised: bool = False
    chained: bool = False


class ModelEvaluator(Evaluator):
    """Runs the user's Groups, with the shortcuts that each variant allows."""

    def __init__(self, layout: Layout, strategies: list[Strategy]) -> None:
        super().__init__(layout)
        self.strategies = strategies
        self._kernels: dict[tuple[int, int], Kernel] = {}

    def __call__(self, products: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the response table and its Jacobians with respect to the design table."""
        width = self.layout.num_attributes + len(self.layout.constraint_names)
        values, slopes = np.zeros((len(x), width)), np.zeros((len(x), width, x.shape[1]))
        variants = self.layout.wiring_of[products]
        with np.errstate(all="ignore"):
            for variant, strategy in enumerate(self.strategies):
                rows = np.flatnonzero(variants == variant)
                while len(rows):
                    size = _batch_size(len(rows)) if strategy.vectorised else 1
                    self._fill(variant, rows[:size], products, x, values, slopes)
                    rows = rows[size:]
        return values, slopes

    def recipe(self) -> Callable[[], Evaluator]:
        return partial(ModelEvaluator, self.layout, self.strategies)

    @property
    def vectorised(self) -> bool:
        return all(strategy.vectorised for strategy in self.strategies)

    def kernel(self, variant: int, nodes: int) -> Kernel:
        if (variant, nodes) not in self._kernels:
            single = self.kernel(variant, 1) if nodes > 1 else None
            factory, wiring = self.layout.family.model.group, self.layout.wirings[variant]
            chained = self.strategies[variant].chained
            self._kernels[variant, nodes] = Kernel(factory, wiring, nodes, single, chained)
        return self._kernels[variant, nodes]

    def _fill(
        self,
        variant: int,
        rows: np.ndarray,
        products: np.ndarray,
        x: np.ndarray,
        values: np.ndarray,
        slopes: np.ndarray,
    ) -> None:
        kernel = self.kernel(variant, len(rows))
        of, wrt = kernel.responses.columns, kernel.variables.columns
        self.evaluations += len(rows)
        try:
            found = kernel.run(x[rows], self.layout.parameters[products[rows]])
            values[rows[:, None], of] = found
            if np.isfinite(found).all(axis=1).any():
                self.derivative_evaluations += len(rows)
                jacobians = kernel.jacobians(self.strategies[variant].chained)
                slopes[rows[:, None, None], of[:, None], wrt] = jacobians
        except OmfamilyError:
            raise
        except (Exception, SystemExit) as error:
            if not _belongs_to_the_point(error, kernel):
                names = ", ".join(dict.fromkeys(repr(self.layout.name(i)) for i in products[rows]))
                cause = with_users_line(error)
                raise ModelError(f"the model failed for {names}: {cause}") from error
            self.last_failure = with_users_line(error)
            if len(rows) == 1:
                values[rows] = np.nan
            else:  # halve the batch until the failing products stand alone
                for half in np.array_split(rows, 2):
                    self._fill(variant, half, products, x, values, slopes)


def _belongs_to_the_point(error: BaseException, kernel: Kernel) -> bool:
    """Tell a design that the model cannot analyse from a fault in the model's code."""
    if isinstance(error, POINT_FAILURES) or not np.isfinite(kernel.values).all():
        return True
    # OpenMDAO's direct solver and Python's math module use general exception types for these.
    signs = ("singular", "nan entries", "not full rank", "infs or nans", "math domain error")
    return any(sign in str(error).lower() for sign in signs)


def _batch_size(waiting: int) -> int:
    return waiting if waiting <= EXACT_SIZES else min(1 << waiting.bit_length() - 1, LARGEST_BATCH)
