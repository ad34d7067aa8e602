"""Every use of a private OpenMDAO name. `tests/test_openmdao.py` checks each of them."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from glob import escape
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.core.constants import _SetupStatus
from openmdao.core.driver import Driver
from openmdao.recorders.recording_iteration_stack import Recording
from openmdao.utils import reports_system
from openmdao.utils import units as unit_library
from openmdao.visualization.n2_viewer import n2_viewer

NO_LIMIT = 1e20  # OpenMDAO writes 1e30 for an absent bound, and Dymos 1e21


def absolute_zero(units: str | None) -> float:
    """Return -273.15 for degC, and so on: sizes measured from it do not depend on the units."""
    return -float(unit_library._find_unit(units)._offset) if units else 0.0


def load_plugins() -> None:
    """Import the packages that add reports, as the first Problem would."""
    reports_system._load_report_plugins()


def is_set_up(system: Any) -> bool:
    return system._problem_meta is not None


def awaits_setup(problem: om.Problem) -> bool:
    return problem._metadata is None or problem._metadata["setup_status"] < _SetupStatus.POST_SETUP


def forget_recorders(problem: om.Problem) -> None:
    """Detach the recorders of a Problem, its systems and their solvers, and its set-up checks."""
    problem._check = False
    owners = [problem]
    for system in problem.model.system_iter(include_self=True):
        solver = system.nonlinear_solver
        owners += [system, solver, getattr(solver, "linesearch", None)]
    for owner in filter(None, owners):
        owner._rec_mgr._recorders = []


def variable_metadata(system: Any, kind: str) -> dict[str, dict[str, Any]]:
    """Return a system's continuous "input" or "output" variables by absolute name.

    `get_io_metadata` copies every entry, and leaves out the automatic sources.
    """
    return system._var_abs2meta[kind]


def promoted_name(model: Any, name: str, kind: str | None = None) -> str | None:
    """Return a promoted name as it is, and an absolute one's promoted name; None for neither."""
    resolver = model._resolver
    if resolver.is_abs(name, kind):
        return resolver.abs2prom(name, kind)
    return name if resolver.is_prom(name, kind) else None


def absolute_inputs(model: Any, name: str) -> list[str]:
    """Return the inputs that a promoted or absolute name stands for; none if it names an output."""
    resolver = model._resolver
    if promoted_name(model, name, "output"):
        return []
    return list(resolver.absnames(name, "input")) if resolver.is_prom(name, "input") else [name]


def takes_indices(model: Any, name: str) -> bool:
    """Say whether `src_indices` lie anywhere between an input and its source."""
    meta = model._var_abs2meta["input"][name]
    return bool(meta.get("src_inds_list")) or meta.get("src_indices") is not None


def declared_entries(declaration: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray:
    """Return the flat positions that a design variable's or a response's indices choose."""
    entries, indices = np.arange(np.prod(shape, dtype=int)), declaration.get("indices")
    if indices is None:
        return entries
    return np.ravel((entries if indices._flat_src else entries.reshape(shape))[indices()])


def declared_bounds(declaration: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return a design variable's or a constraint's "lower" and "upper" as its author wrote them."""
    bounds = {}
    for side, absent in (("lower", -np.inf), ("upper", np.inf)):
        value = declaration[side] if declaration.get("equals") is None else declaration["equals"]
        value = np.ravel(absent if value is None else value)
        given = np.abs(value) < NO_LIMIT
        if _keeps_scaled_bounds():
            adder, scaler = declaration["adder"], declaration["scaler"]
            value = value / (1 if scaler is None else scaler) - (0 if adder is None else adder)
        bounds[side] = np.where(given, value, absent)
    return bounds


@cache
def _keeps_scaled_bounds() -> bool:
    """Older releases do. This can go when the floor is 3.45."""
    group = om.Group()
    group.add_design_var("x", upper=1.0, scaler=2.0)
    return bool(group._static_design_vars["x"]["upper"] == 2.0)


def flat_indices(vector: Any, source: str) -> np.ndarray:
    """Return where a variable lies in an OpenMDAO vector's array."""
    return np.arange(*vector.get_range(source))


def declared_partials(component: Any) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """Yield (of, wrt, storage). The storage's "val" is what `run_linearize` last computed."""
    for (of, wrt), storage in component._subjacs_info.items():
        yield of, wrt, storage


def approximates_totals(group: Any) -> bool:
    return bool(group._owns_approx_jac)


def approximation_methods(system: Any) -> set[str]:
    """Return "fd", "cs", both or neither: how OpenMDAO finds this system's own derivatives."""
    if isinstance(system, om.Group):
        return set(system._approx_schemes or ["fd"]) if approximates_totals(system) else set()
    return {storage.get("method") for storage in system._subjacs_info.values()} & {"fd", "cs"}


def is_coloured(system: Any) -> bool:
    return bool(system._coloring_info.dynamic or system._coloring_info.static)


def hide_colouring(model: Any) -> None:
    """Stop each new instance of a model printing a summary of its colouring."""
    for system in filter(is_coloured, model.system_iter(include_self=True)):
        system._coloring_info.show_summary = system._coloring_info.show_sparsity = False


def iterations(solver: Any) -> int:
    """Return how many iterations a solver made when it last ran."""
    return solver._iter_count


def forget_declarations(system: Any) -> None:
    """Drop a Group's design variables and responses, so OpenMDAO prunes no derivative by them."""
    for member in system.system_iter(include_self=True):
        member._design_vars.clear()
        member._responses.clear()


def final_setup_undeclared(problem: om.Problem) -> tuple[list[Any], list[Any]]:
    """Finish a set-up as if nothing were declared, and return the design variables and responses.

    OpenMDAO rejects some declarations that it documents, and older releases can tell their
    sources only after `final_setup`.
    """
    model = problem.model
    systems = model.system_iter(include_self=True)
    kept = [(system, dict(system._design_vars), dict(system._responses)) for system in systems]
    forget_declarations(model)
    problem.final_setup()
    for system, design_vars, responses in kept:
        system._design_vars.update(design_vars)
        system._responses.update(responses)
    found = model.get_design_vars(get_sizes=False), model.get_responses(get_sizes=False)
    forget_declarations(model)
    return list(found[0].values()), list(found[1].values())


def forget_input_default(group: Any, name: str) -> None:
    group._group_inputs.pop(name, None)


def set_output_default(system: Any, name: str, value: np.ndarray) -> None:
    """Change the initial value of a promoted output, while the model is being configured."""
    source = system._resolver.prom2abs(name, "output")
    system._var_abs2meta["output"][source]["val"][...] = value


def viewer_data(problem: om.Problem) -> dict[str, Any]:
    return n2_viewer._get_viewer_data(problem, values=True)


class WholeGroup(om.Group):
    """A Group whose every subsystem runs under a driver, needed by the objective or not."""

    def around_setup(self) -> AbstractContextManager[Any]:
        return nullcontext()

    def after_setup(self) -> None:
        """Call `set_val` here, for values that a script may still replace."""

    def before_solve(self) -> None:
        """Prepare a run of the model."""

    def before_linearise(self) -> None:
        """Raise here if the model's derivatives would be wrong."""

    def add_model_options(self, subsystem: str, model_options: dict[str, Any]) -> None:
        """Apply another Problem's `model_options` to the subsystem that was its model."""
        own = self._problem_meta["model_options"]
        path = escape(f"{self.pathname}.{subsystem}".lstrip("."))
        for pattern, options in model_options.items():
            own[f"{path}.{pattern}"] = options
            if not pattern.strip("*"):
                own[path] = own.get(path, {}) | options

    def _setup(self, *args: Any, **kwargs: Any) -> None:
        with self.around_setup():
            super()._setup(*args, **kwargs)
            self._problem_meta["group_by_pre_opt_post"] = False
            self._problem_meta["setup_status"] = _SetupStatus.POST_SETUP
            self.after_setup()

    def _final_setup(self, *args: Any) -> None:
        with self.around_setup():
            super()._final_setup(*args)

    def _linearize(self, *args: Any, **kwargs: Any) -> None:
        self.before_linearise()
        super()._linearize(*args, **kwargs)

    def run_solve_nonlinear(self) -> None:
        self.before_solve()
        super().run_solve_nonlinear()


class MemoryRecorder(om.SqliteRecorder):
    """A SqliteRecorder whose database is in memory, not in the Problem's output folder."""

    def __init__(self) -> None:
        super().__init__(":memory:", record_viewer_data=False)
        self._use_outputs_dir = False


class RecordingDriver(Driver):
    """A Driver that records cases with a message, reached through hooks with public names."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        # OpenMDAO restarts its own count at each run, which would repeat the names of cases.
        self.case_count = 0
        self._message = ""

    def declare_options(self) -> None:
        """Declare `self.options`."""

    def check_setup(self, has_constraints: bool) -> None:
        """Raise if the driver cannot serve the Problem."""

    def outputs_to_record(self) -> set[str]:
        """Name the outputs that every case holds, whatever the recording options."""
        return set()

    @property
    def driven_model(self) -> Any:
        return self._problem().model

    @property
    def is_recording(self) -> bool:
        return self._rec_mgr.has_recorders()

    @property
    def records_more(self) -> bool:
        """Whether the user asks to record anything beyond `outputs_to_record`."""
        wanted = self._filtered_vars_to_record
        more = set(wanted["output"]) - self.outputs_to_record()
        return bool(wanted["input"] or wanted["residual"] or more)

    def record_case(self, message: str) -> None:
        self._message = message
        try:
            with Recording(self._get_name(), self.case_count, self):
                self.case_count += 1
                self.iter_count += 1
        finally:
            self._message = ""

    def _declare_options(self) -> None:
        self.declare_options()

    def _get_name(self) -> str:
        return "FamilyDriver"

    def _setup_driver(self, problem: Any) -> None:
        super()._setup_driver(problem)
        self.check_setup(bool(self._cons))

    def _get_vars_to_record(self, obj: Any = None) -> dict[str, list[str]]:
        wanted = super()._get_vars_to_record(obj)
        if obj is None or obj is self:
            wanted["output"] = sorted(self.outputs_to_record().union(wanted["output"]))
        return wanted

    def _get_recorder_metadata(self, case_name: str) -> dict[str, Any]:
        return super()._get_recorder_metadata(case_name) | {"msg": self._message}


def driver_name(driver: Driver) -> str:
    return driver._get_name()
