"""The OpenMDAO Driver that finds a family's front."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from omfamily._base.model_warnings import shown_once
from omfamily._base.time_limit import limited_to, setting_up
from omfamily._base.workspace import workspace_for
from omfamily._openmdao import RecordingDriver
from omfamily.drivers.confirmation import noise_of
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.evaluation.evaluator import ModelEvaluator
from omfamily.drivers.frugal.advice import advise_on_limit, estimate
from omfamily.drivers.frugal.pool import FrugalPool
from omfamily.drivers.frugal.state import FrugalState
from omfamily.drivers.frugal.storage import responses_at_start
from omfamily.drivers.methods import method_named
from omfamily.drivers.options import declare_options, plain_options, read_settings
from omfamily.drivers.overrides import with_overrides
from omfamily.drivers.parallel.executors import local_executor
from omfamily.drivers.parallel.pool import Pool
from omfamily.drivers.pipeline import Pipeline
from omfamily.drivers.preflight import prepare, run_starts
from omfamily.drivers.search.alone import aimed, begin_at
from omfamily.drivers.settings import Unchosen
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.drivers.state.recording import Journal, recorded_outputs
from omfamily.drivers.state.resuming import refuse_changes, refuse_other_model, restore
from omfamily.drivers.state.run_state import Iterate, RunState
from omfamily.errors import StudyError
from omfamily.groups.family import FamilyGroup
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Layout
from omfamily.model.product_problem import rare_collections
from omfamily.results.front import Front
from omfamily.results.loading import Results
from omfamily.spec.best_alone import best_alone_in
from omfamily.spec.family import Family


class FamilyDriver(RecordingDriver):
    """Trades commonality against loss for a Problem whose model is a FamilyGroup.

    After `run_driver()`, `front` is the result and the model holds the front's first design.
    """

    records_only = False  # set by a caller who neither sets nor reads the Problem's values
    store_call: Callable[..., None] | None = None  # keeps a frugal run's calls for `resume`

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.supports["optimization"] = True
        self.supports["integer_design_vars"] = self.supports["distributed_design_vars"] = False
        self.front: Front | None = None
        self.state: RunState | None = None  # of the latest run, for those who show its progress
        self.evaluator: ModelEvaluator | None = None  # likewise; it exists before the first call
        self._checked: tuple[Space, Evaluator, Linearisation] | None = None
        self._earlier: Results | None = None
        self._left: tuple[Layout, Layout, np.ndarray] | None = None

    def declare_options(self) -> None:
        declare_options(self.options)

    def check(self, family: Family) -> None:
        """Run each start design once, and raise the StudyError or ModelError that a run would."""
        self._check_options(layout := lay_out(family))
        run_starts(layout, self.options["plain"])

    def check_layout(self, layout: Layout) -> None:
        """Do now all that the next run does before it optimises."""
        self._check_options(layout)
        self._checked = self._prepared(layout)

    def _check_options(self, layout: Layout) -> None:
        read_settings(self.options, layout)
        if self.options["platform"] is not None:
            layout.rules.parse(self.options["platform"])

    def advice(self) -> str | None:
        """After `check_layout`, suggest a frugal run if it would pay and none was chosen."""
        assert self._checked is not None
        evaluator, options = self._checked[1], self.options
        chosen = options["frugal"] is not None or evaluator.layout.family.frugal
        if chosen or options["platform"] is not None or "table" in evaluator.layout.study:
            return None
        return estimate(evaluator).suggestion()

    def resume(self, results: Results) -> None:
        """Make the next run go on from recorded work. Call it after `Problem.setup()`."""
        layout = self._model().layout
        if isinstance(self.options["method"], Unchosen):
            self.options["method"] = results.options["method"]
        options = plain_options(self.options, self.options["method"])
        refuse_changes(results, layout, options)
        self._checked = self._prepared(layout)
        at_start: dict[int, Any] = dict(enumerate(results.responses_at_start() or []))
        at_start = at_start or responses_at_start(results.stored_calls(), layout)
        evaluator = self._checked[1]
        refuse_other_model(results, evaluator, at_start, results.noise | noise_of(evaluator))
        self._earlier, self.case_count = results, results.case_count

    def _prepared(self, layout: Layout) -> tuple[Space, Evaluator, Linearisation]:
        """Use the evaluations of `check_layout` again: a model may take minutes over them."""
        if self._checked is not None and self._checked[0].layout.family is layout.family:
            return self._checked
        return prepare(layout, self.options["plain"], self.options["frugal"], self._watch)

    def _watch(self, evaluator: ModelEvaluator) -> None:
        self.evaluator, frugal = evaluator, self.options["frugal"]
        frugal = evaluator.layout.family.frugal if frugal is None else frugal
        advise_on_limit(evaluator, frugal, getattr(self.options["progress"], "advise", None))

    def _model(self) -> FamilyGroup:
        model = self.driven_model
        if not isinstance(model, FamilyGroup):
            raise StudyError("FamilyDriver needs om.Problem(FamilyGroup(family=...))")
        return model

    def check_setup(self, has_constraints: bool) -> None:
        self._model()
        if has_constraints:
            raise StudyError("FamilyDriver reads constraints from the study, not the FamilyGroup")

    def outputs_to_record(self) -> set[str]:
        return recorded_outputs(self._model())

    @shown_once()
    @rare_collections()
    def run(self) -> bool:
        """Find the front. Return True, as OpenMDAO's sign of failure, if it is empty."""
        self.result.reset()
        self.front, began = None, time.time()
        earlier, self._earlier = self._earlier, None
        model = self._model()
        layout = model.layout if self.records_only else self._current_layout(model)
        settings, given = read_settings(self.options, layout), self.options["platform"]
        platform = None if given is None else layout.rules.parse(given)
        with ExitStack() as stack:
            stack.enter_context(threadpool_limits(1))  # the matrices are small; threads only wait
            stack.enter_context(limited_to(self.options["time_limit"], began))
            with setting_up():
                space, evaluator, start = self._prepared(layout)
            self._checked = None
            executor = self.options["executor"]
            if executor is not None or self.options["workers"] > 1:
                stack.enter_context(workspace_for(layout.family.model.group))
            if executor is None and self.options["workers"] > 1:
                executor = stack.enter_context(local_executor(self.options["workers"]))
            pool = Pool(space, evaluator, executor)
            pool.evaluations += earlier.front.evaluations if earlier else 0
            pool.derivative_evaluations += (earlier and earlier.front.derivative_evaluations) or 0
            if settings.frugal:
                pool = FrugalPool(pool, earlier.stored_calls() if earlier else [], self.store_call)
            elapsed = float(earlier.history["seconds"][-1]) if earlier else 0.0
            journal = Journal(self, pool, began - elapsed, start.responses)
            kind: Any = FrugalState if settings.frugal else RunState
            exact = method_named(settings.method).is_exact
            state: RunState = kind(pool, settings, journal.record, self.options["progress"], exact)
            self.state = state
            if earlier and (best := best_alone_in(earlier.study)):
                start = begin_at(state, aimed(space.layout, best), start.x)
                state.is_provisional = not earlier.alone_is_final()
            if earlier:
                with setting_up():
                    restore(state, earlier)
            header = partial(
                journal.header, plain_options(self.options, settings.method), state.commonality.name
            )
            journal.record(Iterate("start", start, 0, 0.0, notes=header(bool(earlier))))
            most = self.options["max_evaluations"]
            origin = self.case_count if earlier else 0
            pipeline = Pipeline(state, start, platform, partial(header, True), most, origin)
            try:
                pipeline.run()
            finally:
                end = pipeline.conclusion
                self.front = end.as_front() if end.ending and not self.records_only else None
                x = end.front[0].solution.point.x if end.front else layout.start
                labels = end.front[0].labels if end.front else layout.rules.unshared
                journal.leave_at(x, labels)
                if not self.records_only:
                    model.performance.objective = state.space.priced(labels).objective
                self._left = model.layout, layout, x
        if not self.records_only:
            model.run_solve_nonlinear()
        self.result.model_evals = pool.evaluations
        self.result.deriv_evals = pool.derivative_evaluations
        return not end.front

    def _current_layout(self, model: FamilyGroup) -> Layout:
        layout, left_at = model.layout, None
        if self._left is not None and self._left[0] is layout:
            _, layout, left_at = self._left
        family = with_overrides(model, layout, left_at)
        return layout if family is None else lay_out(family)
