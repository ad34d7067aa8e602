"""Run the model at the start designs, and find in a few more calls how it can be evaluated.

Each variant begins in the fastest way that suits it. A short step in a new Problem must then land
where that way's values and derivatives say. That one call vouches for the derivatives, the
shortcuts and the absence of noise and memory; only if it fails are calls spent on finding out why.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from omfamily.drivers.evaluation import checks, shortcuts
from omfamily.drivers.evaluation.base import Evaluator
from omfamily.drivers.evaluation.conditions import ConditionsEvaluator
from omfamily.drivers.evaluation.confirming import ConfirmingEvaluator
from omfamily.drivers.evaluation.differences import LONGEST_STEP
from omfamily.drivers.evaluation.evaluator import ModelEvaluator
from omfamily.drivers.evaluation.noise import measure_noise
from omfamily.drivers.evaluation.starts import Starts, failure_at_start, twins
from omfamily.drivers.evaluation.trials import Sample, Trials
from omfamily.drivers.evaluation.ways import Reuse, Strategy
from omfamily.drivers.sqp.scaled_problem import Linearisation, Space
from omfamily.model.conditions_layout import ConditionsLayout
from omfamily.model.fractions import refuse_percentages
from omfamily.model.inspection import lay_out
from omfamily.model.layout import Layout
from omfamily.spec.description import StudyInfo
from omfamily.spec.family import Family


def describe(family: Family) -> StudyInfo:
    """Check a family, run each product at its start design, and return what was understood."""
    return run_starts(lay_out(family)).layout.study


def run_starts(layout: Layout, plain: bool = False) -> Evaluator:
    """Run each start design once, and raise if one fails. Return the evaluator that timed it."""
    if isinstance(layout, ConditionsLayout):
        return ConditionsEvaluator(layout, run_starts(layout.operating, plain))
    evaluator = ModelEvaluator(layout, _first_ways(layout, plain))
    starts = [Starts(own).of(own.members, sloped=False) for own in _trials(evaluator)]
    refuse_percentages(layout, _for_all(layout, Sample.join(starts)).values)
    return evaluator


def prepare(
    layout: Layout,
    plain: bool = False,
    frugal: bool | None = None,
    watch: Callable[[ModelEvaluator], None] = lambda evaluator: None,
) -> tuple[Space, Evaluator, Linearisation]:
    """Return the scaled problem, a verified evaluator, and the model linearised at the start.

    Shortcuts save OpenMDAO's time, not the model's, so a `frugal` run spends no call on them.
    `watch` is given the evaluator before its first call.
    """
    frugal = layout.family.frugal if frugal is None else frugal
    evaluator: Evaluator = _verified(layout.operating, plain, frugal, watch)
    if isinstance(layout, ConditionsLayout):
        evaluator = _over_conditions(layout, evaluator, frugal)
    assert evaluator.at_start is not None
    space = Space(evaluator.layout, *evaluator.at_start, evaluator.noise)
    start = space.linearise(space.everyone, space.start, layout.start.copy(), *evaluator.at_start)
    return space, evaluator, start


def _verified(
    layout: Layout, plain: bool, frugal: bool, watch: Callable[[ModelEvaluator], None]
) -> Evaluator:
    ways = _first_ways(layout, plain or frugal)
    # Until slopes tell better, far bounds must not make far steps.
    evaluator = ConfirmingEvaluator(replace(layout, reach=1.0), ways, audits=not frugal)
    watch(evaluator)
    trials = _trials(evaluator)
    with np.errstate(all="ignore"):
        start = Sample.join([_try_variant(own) for own in trials])
        refuse_percentages(layout, _for_all(layout, start).values)
        evaluator.notes, evaluator.speaks = [], True  # those were of designs that no one asked for
        for note in (note for own in trials for note in own.notes):
            evaluator.note(note)
        start = replace(start, slopes=evaluator.with_differences(**vars(start)))
    _, _, values, slopes = vars(_for_all(layout, start)).values()
    for product, _, column in np.argwhere(~np.isfinite(slopes)):
        name = layout.variable_names[column]
        cause = f"it has no derivative there, and fails on either side of {name!r}"
        raise failure_at_start(layout, product, cause)
    evaluator.adopt(replace(layout, reach=_reach(layout, slopes)))
    evaluator.at_start = values, slopes
    return evaluator


def _over_conditions(layout: ConditionsLayout, points: Evaluator, frugal: bool) -> Evaluator:
    """Return an evaluator of whole products, given a verified one of their operating points."""
    assert points.at_start is not None
    combination = layout.combination.fitted(points.at_start[0])
    found = np.arange(layout.size), layout.start, *points.at_start
    values, slopes = combination.values(*found[:3]), combination.slopes(*found)
    # The points' reach, since a worst target's own attribute depends on its bound alone.
    reach, is_taken = np.full(layout.start.shape[1], np.inf), combination.gather >= 0
    reach[combination.gather[is_taken]] = (points.layout.reach * np.ones(is_taken.shape))[is_taken]
    layout = replace(layout, combination=combination, reach=reach)
    evaluator = ConditionsEvaluator(layout, points, remembers=frugal)
    evaluator.at_start = values, slopes
    return evaluator


def _first_ways(layout: Layout, plain: bool) -> list[Strategy]:
    return [Strategy(Reuse.PRODUCT if plain else Reuse.VARIANT)] * len(layout.wirings)


def _trials(evaluator: ModelEvaluator) -> list[Trials]:
    """Of products that give the model the same numbers, only the first is tried."""
    distinct = np.unique(twins(evaluator.layout))
    variants = evaluator.layout.wiring_of[distinct]
    trials = [Trials(evaluator, distinct[variants == k]) for k in np.unique(variants)]
    for own in trials:  # a guess, for estimates that come before the first Jacobian
        own.use(approximated=own.kernel.needs_differences)
    return trials


def _for_all(layout: Layout, tried: Sample) -> Sample:
    """Return a row for each product: that of its twin."""
    order = np.argsort(tried.products)
    return tried.take(order[np.searchsorted(tried.products[order], twins(layout))])


def _try_variant(trials: Trials) -> Sample:
    """Settle a variant's strategy, and return its start designs with the model's own slopes."""
    starts = Starts(trials)
    checks.check_tolerances(trials)
    first = shortcuts.first_slopes(trials, starts.of(trials.members[:1], sloped=False))
    starts.known[trials.members[0]], kernel = first, trials.evaluator.last_kernel
    reruns = 2 * kernel.runs_a_jacobian >= max(len(kernel.free.columns), 1)
    # A response may be zero at the start, so its size includes what it changes by nearby.
    nearby = LONGEST_STEP * trials.evaluator.coordinates.slope(first.x[0])
    sizes = np.abs(first.values[0]) + np.nan_to_num(np.abs(first.slopes[0]), posinf=0) @ nearby
    trials.use(approximated=reruns or kernel.lacks_partials, sizes=sizes)
    probed = trials.unlike() if trials.way.has_shortcuts else trials.members[:1]
    # The first tells nothing of a shared instance, but a fault found there wastes one Jacobian.
    for product in probed if trials.way.approximated or len(probed) == 1 else probed[1:]:
        while not _probe(trials, starts.of(np.array([product]))):
            starts.known.clear()
    if trials.way.has_shortcuts:
        shortcuts.try_batches(trials, _usable(trials, starts.of(probed[-1:])))
    return _usable(trials, starts.of(trials.members))


def _usable(trials: Trials, sample: Sample) -> Sample:
    return sample if trials.way.slopes else replace(sample, slopes=sample.slopes * np.nan)


def _probe(trials: Trials, start: Sample) -> bool:
    """Try the strategy on a product. Return False if its runs so far must be made again."""
    way, (product,) = trials.way, start.products
    # The start can hide a wrong formula. It hides less of differences, which cost a call each.
    probe = start if way.approximated or not way.slopes else trials.near_start(product) or start
    doubted, as_predicted = np.zeros(1, dtype=bool), False
    if way.slopes:
        doubted, as_predicted = checks.short_step(trials, probe, Reuse.RUN)
    untried_choices = probe is start and trials.layout.stock.discrete.any()
    if (doubted.any() or untried_choices or not as_predicted) and way.reuse is not Reuse.RUN:
        # An instance that remembers a design most likely remembers the start.
        other = trials.near_start(product, sloped=False) if probe is start else probe
        if other and not checks.is_repeatable(trials, other):
            shortcuts.step_down(trials)
            return False
    return not doubted.any() or _judge_slopes(trials, probe, doubted, at_start=probe is start)


def _judge_slopes(trials: Trials, probe: Sample, doubted: np.ndarray, at_start: bool) -> bool:
    """Turn to differences unless the doubt is unfounded. Return False if a shortcut caused it."""
    measure_noise(trials, probe)
    by_differences = trials.way.approximated and "fd" in trials.kernel.methods
    fault: str | None
    if trials.kernel.lacks_partials and np.isfinite(probe.slopes).all():
        fault = checks.mismatch(trials, doubted)
    elif by_differences and np.any(trials.way.noise):
        fault = "the model's own derivatives are differences of noisy values"
    else:
        if at_start:  # it may lie on a kink
            probe = trials.near_start(probe.products[0]) or probe
        fault = checks.fault_of_slopes(trials, probe)
        if fault and not by_differences and shortcuts.blame_shortcuts(trials, probe):
            return False
    if fault:
        checks.turn_to_differences(trials, fault)
    return True


def _reach(layout: Layout, slopes: np.ndarray) -> np.ndarray:
    """Return the least change in each variable that moves some target by its whole scale."""
    gain = (layout.targets.weight > 0) / layout.targets.scale
    steepest = np.abs(slopes[:, : layout.num_attributes] * gain[:, :, None]).max(axis=(0, 1))
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / steepest
