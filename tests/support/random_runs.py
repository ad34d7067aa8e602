"""Run a random study in a random way, and hold what it reports to enumeration.

For many more seeds than the tests take: python tests/support/random_runs.py FIRST COUNT
"""

import re
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import count

import numpy as np
from random_conditions import ConditionedStudy
from random_lines import ConditionedMarketStudy, InAMarket, MarketStudy
from random_losses import KinkedConditionedStudy, KinkedStudy
from random_studies import BOUNDS, VARIABLES, RandomStudy
from random_totals import ConditionedTotalsStudy, KinkedTotalsStudy, TotalsStudy

import omfamily

FIRST_WITH_CONDITIONS = 10_000  # the seeds from here draw entries of arrays and conditions too
FIRST_WITH_LOSSES = 20_000  # and these the mean and the worst miss
FIRST_WITH_TOTALS = 30_000  # totals and family models
FIRST_IN_A_MARKET = 40_000
THOROUGH = (None, "exhaustive", "selection")  # these must find the true front
OTHERS = ("dqa", "all-in-one", "two-stage", "khire-messac", "none", "recombination")
PRECISION = {False: 2e-4, True: 1e-3}  # of a best alone, by whether the run is frugal
REFUSED_BY_NAME = r"(the \S+ method|method '\S+') (cannot weigh|needs)|market cannot be combined"


def draw_study(seed):
    if seed >= FIRST_IN_A_MARKET:
        return (MarketStudy if seed % 4 else ConditionedMarketStudy)(seed)
    if seed >= FIRST_WITH_TOTALS:
        return (TotalsStudy, TotalsStudy, KinkedTotalsStudy, ConditionedTotalsStudy)[seed % 4](seed)
    if seed >= FIRST_WITH_LOSSES:
        return (KinkedStudy if seed % 4 else KinkedConditionedStudy)(seed)
    return (ConditionedStudy if seed >= FIRST_WITH_CONDITIONS else RandomStudy)(seed)


def draw_way(study):
    method = None if study.kind == "table" else study.any_of(*[None] * 9, *THOROUGH, *OTHERS)
    options = {
        "seed": study.any_of(0, 1, 2),
        "frugal": study.maybe(0.03 if isinstance(study, InAMarket) else 0.25),
    }
    stop = study.any_of(None, None, None, "limit", "interrupt")
    return options | ({"method": method} if method else {}), study.maybe(0.15), stop


def check_seed(seed, folder):
    study = draw_study(seed)
    options, has_workers, stop = draw_way(study)
    with warnings.catch_warnings(), ExitStack() as stack:
        warnings.simplefilter("ignore", omfamily.FamilyWarning)
        if has_workers:
            options["executor"] = stack.enter_context(ThreadPoolExecutor(2))
        try:
            family = study.family()
            if stop:
                _stopped_run(study, family, folder, options, stop)
            results = omfamily.run(family, folder, resume=bool(stop), **options)
        except omfamily.StudyError as error:
            # A market's rules must allow all products together.
            is_contradictory = isinstance(study, InAMarket) and "contradictory" in str(error)
            assert (
                re.search(REFUSED_BY_NAME, str(error))
                or is_contradictory
                or not len(study.truth[0])
            ), error
            return
    assert not [note for note in results.warnings if "left out" in note]
    assert results.front.stop_reason == "converged"
    found = _check_points(study, results.front, PRECISION[options["frugal"]])
    if results.front.levels:
        assert results.front.confirmed
        assert omfamily.verify(family, folder) == []
    if isinstance(study, InAMarket):
        _check_profits(study, found)
    elif options.get("method") in THOROUGH:
        _check_front(study, found, results.options["method"] == "selection")


def _stopped_run(study, family, folder, options, stop):
    reports, last = count(), study.any_of(1, 3, 8)

    def interrupt(*_):
        if next(reports) == last:
            raise KeyboardInterrupt

    limit = {"max_evaluations": study.any_of(20, 60, 200), "time_limit": 600}
    with suppress(KeyboardInterrupt):
        omfamily.run(
            family, folder, **options, **(limit if stop == "limit" else {"progress": interrupt})
        )
    front = omfamily.load_results(folder).front
    assert front.stop_reason in ("converged", "evaluation limit", "interrupted")
    _check_points(study, front, precision=np.inf)  # a best alone may yet fall


def _check_points(stated, front, precision):
    """Each point is what it says, by this file's arithmetic. Return their worths and losses."""
    if isinstance(stated, InAMarket):
        return np.reshape([stated.check_point(point) for point in front.levels], (-1, 2)).T
    found = []
    for point in front.levels:
        x, study = stated.designs(point), stated.as_reported(point)
        assert study.fits(x).all() and study.obeys(x).all()
        for k, variable in enumerate(VARIABLES):
            if variable in study.listed:
                assert np.isin(x[..., k], study.sizes(k)).all()
            assert BOUNDS[0] <= x[..., k].min() <= x[..., k].max() <= BOUNDS[1]
        study.check_more(point, x)
        parts = study.parts(x)[0]
        assert point.shared == x.size - parts.sum()
        if study.priced:
            tooling = parts @ list(study.tooling.values()) if study.tooling else 0.0
            total = study.unit_costs(x, x)[0] @ study.quantity + tooling
            assert np.isclose(point.total_cost, total, rtol=1e-9, atol=0)
        assert point.loss >= 0 or study.learns
        worth, loss = study.worth(x)[0], study.loss(x, x)[0]
        assert abs(point.loss - loss) <= precision * (1 + abs(loss))
        if point.gap == 0:
            assert loss <= _least(*stated.truth, worth) * (1 + 1e-9) + 1e-15
        found.append((worth, loss))
    return np.reshape(found, (-1, 2)).T


def _check_front(study, found, is_proved):
    for worth in np.unique(study.truth[0]):
        least, got = _least(*study.truth, worth), _least(*found, worth)
        slack = 1e-9 * least + 1e-15 if is_proved else 0.01 * abs(least) + 2e-4
        assert abs(got - least) <= slack, f"at a worth of {worth:g}: {got:.6g}, truly {least:.6g}"


def _check_profits(study, found):
    for parts, profit in study.truth.T:
        got = found[1][found[0] <= parts].max(initial=-np.inf)
        assert got >= profit - 2e-3 * abs(profit) - 1, (
            f"{parts:g} parts: {got:.6g}, not {profit:.6g}"
        )


def _least(worths, losses, worth):
    return losses[worths >= worth].min(initial=np.inf)


if __name__ == "__main__":
    import traceback

    first, total = map(int, sys.argv[1:])
    wrong = 0
    for seed in range(first, first + total):
        try:
            with tempfile.TemporaryDirectory() as folder:
                check_seed(seed, folder)
        except Exception as error:
            wrong, study, place = (
                wrong + 1,
                draw_study(seed),
                traceback.extract_tb(error.__traceback__)[-1],
            )
            print(f"{seed} {study.kind} {draw_way(study)}: {error!r} at {place.line}", flush=True)
        if (done := seed + 1 - first) % 100 == 0:
            print(f"{done} done", file=sys.stderr)
    print(f"{total - wrong} of {total} right")
    sys.exit(bool(wrong))
