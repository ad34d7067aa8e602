"""A user's OpenMDAO system over all products' attributes: what it reads, declares and gives."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.core.system import System

from omfamily._base.tracebacks import with_users_line
from omfamily._openmdao import declared_bounds, declared_entries, flat_indices
from omfamily.errors import ModelError, OmfamilyError, StudyError, unknown
from omfamily.model.building import build, without_remarks
from omfamily.model.convergence import Convergence
from omfamily.model.failures import belongs_to_the_point
from omfamily.model.product_problem import Port, ProductProblem, conversion, finally_set_up
from omfamily.model.specimen import is_negated
from omfamily.spec.description import FamilyModelInfo, StudyInfo, TotalInfo

MODEL = "model"  # its name among the family's systems
QUANTITY = "quantity"
COUNT = "num_products"  # the option or argument that tells it how long its vectors are

Factory = Callable[..., Any]


@contextmanager
def _named_in_errors() -> Iterator[None]:
    try:
        yield
    except OmfamilyError as error:
        raise type(error)(f"family_model: {error}") from error.__cause__


def made(factory: Factory, count: int) -> om.Group:
    """Return a new instance for so many products."""

    def sized() -> Any:
        asks = COUNT in inspect.signature(factory).parameters
        system = factory(**{COUNT: count} if asks else {})
        if isinstance(system, System) and COUNT in system.options:
            system.options[COUNT] = count
        return system

    if isinstance(found := build(sized, {}), om.Problem):
        raise StudyError("it must be a component or a Group, not a Problem")
    return found


class _Named(BaseException):
    """Ends a set-up as soon as the names are known, since shapes may wait for connections."""


class _Naming(om.Group):
    def configure(self) -> None:
        model = getattr(self, MODEL)
        inputs, outputs = (
            [meta["prom_name"] for meta in model.get_io_metadata(kind, ["tags"]).values()]
            for kind in ("input", "output")
        )
        raise _Named([name for name in dict.fromkeys(inputs) if name not in outputs])


def input_names(factory: Factory, count: int) -> list[str]:
    """List the inputs that no output of the same name feeds."""
    with _named_in_errors():
        parent = _Naming()
        parent.add_subsystem(MODEL, made(factory, count))
        try:
            finally_set_up(parent)
        except _Named as found:
            return list(found.args[0])
    raise AssertionError("OpenMDAO has not configured the Group")


class PlainFamilyModel:
    """The system in a Problem of its own. `units` has those of each input's attribute."""

    def __init__(self, factory: Factory, count: int, units: Mapping[str, str | None]) -> None:
        self.factory, self.count, self.inputs = factory, count, list(units)
        parent, given = om.Group(), om.IndepVarComp()
        parent.add_subsystem("given", given)
        given.add_output("count", count)  # OpenMDAO refuses an IndepVarComp with no output
        for k, (name, own) in enumerate(units.items()):
            given.add_output(f"input_{k}", np.ones(count), units=own)
            parent.connect(f"given.input_{k}", f"{MODEL}.{name}")
        with _named_in_errors():
            parent.add_subsystem(MODEL, made(factory, count))
            try:
                self.probe = ProductProblem(parent)
            except ModelError as error:
                if "shape" not in str(error):
                    raise
                message = str(error)
                for k, name in enumerate(units):
                    message = message.replace(f"'given.input_{k}'", f"the products' {name!r}")
                raise StudyError(
                    f"each input must be a vector of {count}, with an entry for each product, "
                    f"as shape_by_conn=True makes it; {message}"
                ) from None
        names = self.probe.names()
        ports = (self.probe.port(name) for name in names if name.startswith(f"{MODEL}."))
        self.ports = {port.source: port for port in ports if port}
        self._initial = self.probe.outputs.asarray(copy=True)

    @classmethod
    def of(cls, factory: Factory | None, study: StudyInfo) -> "PlainFamilyModel | None":
        if factory is None:
            return None
        units = {name: study["attributes"].get(name) for name in study["family_model"]["inputs"]}
        return cls(factory, len(study["products"]), units)

    def described(self, known: Sequence[str]) -> tuple[FamilyModelInfo, dict[str, TotalInfo]]:
        """Return what it is, and its totals: all that it declares, and its other single numbers.

        known: the names that an input could have had.
        """
        with _named_in_errors():
            for port in (port for port in self.ports.values() if port.is_free_input):
                raise StudyError(
                    f"its input {_own(port)!r} matches no attribute: "
                    + unknown("attribute", _own(port), [*known, QUANTITY])
                )
            for meta in self.probe.design_vars:
                raise StudyError(
                    f"it has a design variable, {_own(self.ports[meta['source']])!r}; "
                    "only the products' models can have those"
                )
            name = getattr(self.factory, "__qualname__", type(self.factory).__name__)
            info: FamilyModelInfo = {"name": name, "inputs": self.inputs}
            totals: dict[str, TotalInfo] = {}
            for meta in self.probe.responses:
                self._declare(meta, info, totals)
        for port in self.ports.values():
            if port.value.size == 1 and not (port.independent or port.discrete):
                _total(port, 0, totals)
        return info, totals

    def _declare(
        self, meta: dict[str, Any], info: FamilyModelInfo, totals: dict[str, TotalInfo]
    ) -> None:
        port = self.ports.get(meta["source"])
        if port is None:
            raise StudyError(f"{meta['name']!r} is one of its inputs; declare an output of its own")
        entries = declared_entries(meta, port.value.shape).tolist()
        names = [_total(port, entry, totals) for entry in entries]
        if meta["type"] == "obj":
            if len(names) > 1 or "objective" in info:
                raise StudyError("it has several objectives; weigh them into one number")
            info |= {"objective": names[0], "maximize": is_negated(meta)}
            return
        factor, offset = conversion(meta["units"], port.units, repr(_own(port)))
        for side, bounds in declared_bounds(meta).items():
            tighter = max if side == "lower" else min
            for name, bound in zip(names, np.resize(bounds, len(names)).tolist(), strict=True):
                if np.isfinite(bound):
                    total: Any = totals[name]
                    limit = (bound + offset) * factor
                    total[side] = limit if total[side] is None else tighter(total[side], limit)

    def __call__(
        self, vectors: Mapping[str, Sequence[float]], totals: Mapping[str, TotalInfo]
    ) -> dict[str, float] | None:
        """Return those of the totals that are its outputs, or None if it fails."""
        problem, values = self.probe.problem, self.probe.outputs.asarray()
        values[:] = self._initial
        for k, name in enumerate(self.inputs):
            problem.set_val(f"given.input_{k}", vectors[name])
        with without_remarks():
            if not run_settled(problem.run_model, Convergence(problem.model), values):
                return None
        at = {_own(port): flat_indices(self.probe.outputs, s) for s, port in self.ports.items()}
        found = {
            name: float(values[at[own["of"]][own["entry"]]])
            for name, own in totals.items()
            if own["kind"] == "output"
        }
        return found if np.isfinite([*found.values()]).all() else None


def run_settled(run: Callable[[], None], convergence: Convergence, values: np.ndarray) -> bool:
    """Run a family model to convergence. Say whether it could; raise for a fault in its code."""
    try:
        with np.errstate(all="ignore"):
            convergence.solve(run, patient=True)
            convergence.settle(run, patient=True)
    except (Exception, SystemExit) as error:
        if not belongs_to_the_point(error, values):
            raise ModelError(f"the family_model failed: {with_users_line(error)}") from error
        return False
    return True


def _own(port: Port) -> str:
    return port.name.removeprefix(f"{MODEL}.")


def _total(port: Port, entry: int, totals: dict[str, TotalInfo]) -> str:
    """Add one entry of an output to the totals, if it is new, and return its name there."""
    name = _own(port) + f"[{entry}]" * (port.value.size > 1)
    total: TotalInfo = {
        "kind": "output",
        "of": _own(port),
        "entry": entry,
        "lower": None,
        "upper": None,
        "units": port.units,
    }
    totals.setdefault(name, total)
    return name
