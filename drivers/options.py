"""Declare and check FamilyDriver's options."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import fields, replace
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any

from omfamily.components.relaxation import RELAXATIONS
from omfamily.drivers.methods import METHODS, method_named
from omfamily.drivers.settings import FREE_TO_CHANGE, Settings, Unchosen
from omfamily.errors import StudyError
from omfamily.model.layout import Layout
from omfamily.spec.description import has_family_objective, limited_totals
from omfamily.spec.measures import METRICS

MAX_WORKERS = 256


def declare_options(options: Any) -> None:
    def declare(name: str, desc: str, default: Any = None, **checks: Any) -> None:
        default = getattr(Settings, name, default)
        options.declare(name, default, desc=desc, allow_none=default is None, **checks)

    positive = {"types": Real, "check_valid": _positive}
    declare("method", "What runs beside the search, or without it.", values=tuple(METHODS))
    declare("search", "Search the platforms; the baselines never do.", types=bool)
    declare("levels", "Only these numbers of shares; all by default.", types=(list, tuple, range))
    declare("metric", "The commonality that is traded against loss.", values=METRICS)
    declare("platform", "Solve only this: {component: [[products sharing], …]}.", types=Mapping)
    declare("seed", "The same seed gives the same front.", types=Integral, lower=0)
    declare("plain", "Use no shortcut: a Problem a product, run_model, compute_totals.", types=bool)
    declare("frugal", "Spend time to save model calls; by default as the study says.", types=bool)
    declare("effort", "A factor on how long the search goes on.", **positive)
    declare("time_limit", "Seconds after which to stop with the front so far.", **positive)
    declare("max_evaluations", "Likewise, in evaluations of one product.", types=Integral, lower=1)
    declare("loss_allowance", "Two-stage: the loss that sharing may add.", types=Real, lower=0)
    declare("workers", "Local processes to use.", 1, types=Integral, lower=1, upper=MAX_WORKERS)
    declare("executor", "Runs the work in their place.", types=Executor, recordable=False)
    declare("progress", "Called with stage, fraction, evaluations, mean loss.", recordable=False)
    declare("relaxation", "The form of η in the continuation.", values=RELAXATIONS)
    declare("distance", "Compare parts by size or by bounds.", values=("relative", "range"))
    declare("alpha_start", "The first α.", **positive)
    declare("alpha_factor", "The factor from one α to the next.", upper=1, **positive)
    declare("alpha_stages", "The number of values of α.", types=Integral, lower=1, upper=100)


def _positive(name: str, value: float | None) -> None:
    if value is not None and not (isfinite(value) and value > 0):
        raise ValueError(f"{name} must be a positive number, not {value}")


def read_settings(options: Any, layout: Layout) -> Settings:
    """Check the options against each other and the family, and resolve what a method implies."""
    settings = Settings(**{field.name: options[field.name] for field in fields(Settings)})
    if settings.frugal is None:
        settings = replace(settings, frugal=layout.family.frugal)
    top = layout.rules.max_shared
    if settings.levels is not None:
        for level in settings.levels or [None]:
            if not (isinstance(level, Integral) and 0 <= level <= top):
                raise StudyError(f"levels: {level!r} is not a level; this family has 0 to {top}")
        if options["platform"] is not None:
            raise StudyError("a platform has one level; give either platform or levels")
        settings = replace(settings, levels=tuple(sorted(set(map(int, settings.levels)))))
    if isinstance(settings.method, Unchosen):
        budget = options["max_evaluations"] or inf
        able = (name for name in METHODS if not _unheeded(name, layout))
        suited = (n for n in able if method_named(n).is_better_suited(settings, layout, budget))
        settings = replace(settings, method=next(suited, str(settings.method)))
    method = method_named(settings.method)
    if "table" in layout.study and (unheeded := _unheeded("selection", layout)):
        raise StudyError(f"a table of designs cannot be combined with {unheeded}")
    if "table" in layout.study and not method.reads_tables:
        raise StudyError(f"method {settings.method!r} needs a model; a table takes 'selection'")
    if unheeded := _unheeded(settings.method, layout):
        raise StudyError(f"the {settings.method} method cannot weigh {unheeded}; use another")
    if "market" in layout.study:
        _refuse_in_a_market(settings)
    return method.adapt(settings, layout)


def _unheeded(name: str, layout: Layout) -> str | None:
    """Name what of a study a method would overlook."""
    method, study = method_named(name), layout.study
    if "market" in study:
        return None if method.reads_markets else "a market"
    if method.reads_family_models or (method.reads_totals and "family_model" not in study):
        return None
    if has_family_objective(study):
        return "the objective of a family_model"
    if not limited_totals(study):
        return None
    return "a family_model and limits on totals" if method.reads_totals else "limits on totals"


def _refuse_in_a_market(settings: Settings) -> None:
    clashes = {
        "frugal, whose predictions know nothing of prices": settings.frugal,
        "levels, since its front is by distinct parts": settings.levels is not None,
        f"metric {settings.metric!r}, since it counts distinct parts": settings.metric != "ci",
    }
    for clash in (clash for clash, applies in clashes.items() if applies):
        raise StudyError(f"a market cannot be combined with {clash}")


def plain_options(options: Any, method: str) -> dict[str, Any]:
    """Return the options that a database keeps, as JSON data."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [plain(item) for item in value]
        if isinstance(value, bool) or not isinstance(value, Real):
            return value
        return int(value) if isinstance(value, Integral) else float(value)

    names = [field.name for field in fields(Settings)]
    kept = {n: plain(options[n]) for n in dict.fromkeys([*names, "platform", *FREE_TO_CHANGE])}
    return kept | {"method": method}
