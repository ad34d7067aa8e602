"""Run the model at the start designs: check it, and find how it can be evaluated fastest."""

import warnings
from dataclasses import replace

import numpy as np

from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.evaluation.evaluator import ModelEvaluator, Strategy
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.errors import FamilyWarning, ModelError
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Layout
from omfamily.spec.description import StudyInfo
from omfamily.spec.family import Family

TRIAL_BATCH = 3


def describe(family: Family) -> StudyInfo:
    """Check a family, run each product at its start design, and return what was understood."""
    return prepare(lay_out(family))[0].layout.study


def prepare(layout: Layout, plain: bool = False) -> tuple[Space, Evaluator, Linearisation]:
    """Return the scaled problem, a verified evaluator, and the model linearised at the start."""
    evaluator = ModelEvaluator(layout, [Strategy() for _ in layout.wirings])
    products = np.arange(layout.size)
    values, slopes = evaluator(products, layout.start)
    _refuse_failures(layout, values, slopes, evaluator.last_failure)
    evaluator.layout = layout = replace(layout, reach=_reach(layout, slopes))
    space = Space(layout, values, slopes)
    for variant in range(len(layout.wirings)):
        members = np.resize(np.flatnonzero(layout.wiring_of == variant), TRIAL_BATCH)
        nudge = 1e-4 * np.random.default_rng(variant).uniform(-1, 1, (TRIAL_BATCH, space.width))
        x = space.designs(members, space.start[members] + nudge)
        expected = evaluator(members, x)
        _check_partials(space, members, x, expected, (values[members], slopes[members]))
        for shortcut in () if plain else ({"chained": True}, {"vectorised": True}):
            before = evaluator.strategies[variant]
            evaluator.strategies[variant] = replace(before, **shortcut)
            if not _reproduces(evaluator, variant, members, x, expected):
                evaluator.strategies[variant] = before
    return space, evaluator, space.linearise(products, space.start, layout.start, values, slopes)


def _reach(layout: Layout, slopes: np.ndarray) -> np.ndarray:
    """Return the least change in each variable that moves some target by its whole scale."""
    gain = (layout.targets.weight > 0) / layout.targets.scale
    steepest = np.abs(slopes[:, : layout.num_attributes] * gain[:, :, None]).max(axis=(0, 1))
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / steepest


def _refuse_failures(layout: Layout, values: np.ndarray, slopes: np.ndarray, cause: str) -> None:
    names = layout.response_names
    for product in np.flatnonzero(~np.isfinite(values + slopes.sum(axis=2)).all(axis=1))[::-1][:1]:
        bad = np.flatnonzero(~np.isfinite(values[product]))
        if not (cause and len(bad) == len(names)):
            if len(bad):
                cause = f"{names[bad[0]]!r} is {values[product, bad[0]]}"
            else:
                of, wrt = np.argwhere(~np.isfinite(slopes[product]))[0]
                cause = f"d({names[of]})/d({layout.variable_names[wrt]}) is not finite"
        start = layout.designs(layout.start)[layout.name(product)]
        raise ModelError(
            f"product {layout.name(product)!r} fails at its start design: {cause}. "
            f"Choose other start values; these were {start}"
        )


def _reproduces(
    evaluator: ModelEvaluator,
    variant: int,
    members: np.ndarray,
    x: np.ndarray,
    expected: tuple[np.ndarray, np.ndarray],
) -> bool:
    """Say whether the variant's strategy gives what OpenMDAO gives for one product at a time."""
    layout = evaluator.layout
    try:
        if evaluator.strategies[variant].vectorised:
            if "num_nodes" in layout.wirings[variant].options:
                return False  # the nodes are the user's own, such as points of a mission
            kernel = evaluator.kernel(variant, TRIAL_BATCH)
            own = np.ptp(layout.parameters[layout.wiring_of == variant], axis=0) > 0
            common = kernel.parameters.at[0] == kernel.parameters.at[1]
            if np.any(common & own[kernel.parameters.columns]):
                return False
        found = evaluator(members, x)
    except Exception:  # whatever the Group's objection, it has been seen to run without a shortcut
        return False
    # Finite differences with relative steps vary a little with the batch.
    return all(
        np.all(np.abs(mine - theirs) <= tolerance * np.abs(theirs).max(axis=0) + floor)
        for mine, theirs, tolerance, floor in zip(
            found,
            expected,
            (1e-9, 1e-5),
            (1e-300, 1e-12 * np.abs(expected[1]).max(axis=(0, 2), initial=0)[:, None]),
            strict=True,
        )
    )


def _check_partials(
    space: Space,
    members: np.ndarray,
    x: np.ndarray,
    nudged: tuple[np.ndarray, np.ndarray],
    start: tuple[np.ndarray, np.ndarray],
) -> None:
    """Warn of partials that are missing or wrong: the optimiser would stall without a word."""
    step = x - space.layout.start[members]
    terms = (nudged[1] + start[1]) / 2 * step[:, None, :]
    actual = nudged[0] - start[0]
    allowed = 0.2 * (np.abs(terms).sum(axis=2) + np.abs(actual)) + 1e-7 * np.abs(start[0]) + 1e-9
    wrong = np.flatnonzero((np.abs(terms.sum(axis=2) - actual) > allowed).sum(axis=0) >= 2)
    if len(wrong):
        names = ", ".join(repr(space.layout.response_names[k]) for k in wrong[:5])
        warnings.warn(
            f"product {space.layout.name(members[0])!r}: the derivatives of {names} do not match "
            "the model's values at the start design; check them with Problem.check_totals",
            FamilyWarning,
            stacklevel=2,
        )
