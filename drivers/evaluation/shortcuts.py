"""Take for one variant the fastest ways of evaluating that reproduce the plain way."""

from dataclasses import replace

import numpy as np

from omfamily.drivers.evaluation.smoothness import Sample
from omfamily.drivers.evaluation.trials import Trials
from omfamily.drivers.evaluation.ways import RUNNERS, SLOPES, Strategy

WIDE_ROWS = 24
WIDE_SPREAD = 2.5  # in the optimiser's coordinates


def shares_an_instance(trials: Trials, sample: Sample) -> bool:
    """Try the first shortcut by values alone, on an instance that has run the start design."""
    with trials.using(replace(trials.way, runner=RUNNERS[0])):
        found = trials.values(sample.products, sample.x)
    return bool(trials.way.agrees(found, sample.values).all())


def take_shortcuts(trials: Trials, sample: Sample) -> None:
    """Go on from the first runner, whose values are known to be right."""
    shared, noted = replace(trials.way, runner=RUNNERS[0]), len(trials.notes)
    # compute_totals alone spares finite differences the inputs that do not move.
    ways = () if shared.slopes is None or "fd" in trials.methods else SLOPES
    if shared.slopes is None:
        trials.use(shared)
    elif not (
        any(_adopt(trials, replace(shared, slopes=way), sample, way.shortcut) for way in ways)
        or _adopt(trials, shared, sample, shared.runner.shortcut)
    ):
        del trials.notes[noted:-1]  # it was not the derivatives' shortcuts that were at fault
        return
    for runner in RUNNERS[1:]:
        products = np.resize(trials.members, WIDE_ROWS)
        x = trials.scattered(products, WIDE_SPREAD)
        products[: len(sample.x)], x[: len(sample.x)] = sample.products, sample.x
        with trials.using(way := replace(trials.way, runner=runner)):
            found = trials.tried(products, x)
        expected = None if found is None else trials.tried(products, x)
        if expected is None or not _accept(trials, way, found, expected, runner.shortcut):
            break


def refuse(trials: Trials, shortcut: str) -> None:
    trials.notes.append(f"{shortcut} gives other results than plain OpenMDAO, so it is not done")


def _adopt(trials: Trials, way: Strategy, expected: Sample, shortcut: str) -> bool:
    with trials.using(way):
        found = trials.tried(expected.products, expected.x)
    return _accept(trials, way, found, expected, shortcut)


def _accept(
    trials: Trials, way: Strategy, found: Sample | None, expected: Sample, shortcut: str
) -> bool:
    """A shortcut that cannot run is passed over in silence; one that runs wrongly is named."""
    valid = np.isfinite(expected.values).all(axis=1)
    sloped = valid & np.isfinite(expected.slopes).all(axis=(1, 2))
    if found is None or not np.isfinite(found.slopes[sloped]).all():
        return False
    scale = trials.layout.step_coordinates.slope(expected.x[sloped])[:, None, :]
    mine, theirs = found.slopes[sloped] * scale, expected.slopes[sloped] * scale
    # Iterative linear solvers, and differences with relative steps, vary a little.
    allowed = 1e-5 * np.abs(theirs).max(axis=2, keepdims=True) + 1e-12 * np.c_[way.sizes]
    if (
        way.agrees(found.values[valid], expected.values[valid]).all()
        and not np.isfinite(found.values[~valid]).all(axis=1).any()
        and np.all(np.abs(mine - theirs) <= allowed)
    ):
        trials.use(way)
        return True
    refuse(trials, shortcut)
    return False
