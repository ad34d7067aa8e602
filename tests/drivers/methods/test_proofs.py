"""Gap 0 means it, however the costs are scaled."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import OptimizeResult
from tiles import solve

import omfamily as of
from omfamily.drivers.methods.selection import Selection
from omfamily.drivers.tabular import integer_programme
from omfamily.drivers.tabular.platform_rows import PlatformRows

SIZES = np.array(list(product(range(1, 4), repeat=2)))


def table(costs, /, **family):
    """`costs` is products × designs."""
    columns = {"site": np.repeat(list("abcd"), len(SIZES)).tolist(), "cost": costs.ravel()}
    columns |= dict(zip("xy", np.tile(SIZES, (len(costs), 1)).T, strict=True))
    parts = {"X": ["x"], "Y": ["y"]}
    return of.table_family(columns, product=["site"], cost="cost", components=parts, **family)


def every_family(costs):
    """Return the numbers of parts of each kind, and the cost above the least."""
    picks = np.indices([len(SIZES)] * len(costs)).reshape(len(costs), -1)
    parts = 1 + (np.diff(np.sort(SIZES[picks], axis=0), axis=0) != 0).sum(axis=0)
    return parts, np.take_along_axis(costs - costs.min(axis=1, keepdims=True), picks, 1).sum(axis=0)


@pytest.mark.parametrize(
    "scaled",
    [
        lambda costs: 1e-12 * costs,
        lambda costs: 1e15 * costs,
        lambda costs: costs + 1e9,
        lambda costs: costs * np.where(SIZES[:, 0] == 3, 1e13, 1),
        lambda costs: costs - costs.min(axis=1, keepdims=True),
    ],
    ids=["tiny", "huge", "a large constant", "some rows very dear", "least costs of zero"],
)
@pytest.mark.parametrize("tooling", [(1, 1), (1, 10**9)])
def test_a_proved_point_is_the_least_of_all_families(scaled, tooling):
    costs = scaled(np.random.default_rng(0).uniform(1, 9, (4, len(SIZES))).round(2))
    front = solve(table(costs, costs=dict(zip("XY", tooling, strict=True))), method="selection")
    parts, excess = every_family(costs)
    spent, found = parts @ tooling, {}
    for point in front.levels:
        own = np.array([point.attributes[name]["cost"] for name in "abcd"])
        found[point.tooling_cost] = (own - costs.min(axis=1)).sum()
        assert point.gap == 0
    for budget in np.unique(spent):
        least = min(cost for paid, cost in found.items() if paid <= budget)
        assert least == pytest.approx(excess[spent <= budget].min(), rel=1e-9, abs=0)


def test_a_model_that_highs_refuses_is_not_called_infeasible(monkeypatch):
    refusal = OptimizeResult(status=2, message="(HiGHS Status 2: Model error)", x=None)
    monkeypatch.setattr(integer_programme, "milp", lambda **_: refusal)
    with pytest.raises(of.ModelError, match=r"HiGHS could not choose.*Model error"):
        solve(table(np.random.default_rng(0).uniform(1, 9, (4, len(SIZES)))), method="selection")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_bottleneck", [False, True])
def test_a_platforms_rows_are_the_best_of_all_families(monkeypatch, seed, is_bottleneck):
    """Every other seed has two limits on totals."""
    tables, rng = [], np.random.default_rng(seed)
    monkeypatch.setattr(Selection, "find_platforms", lambda self, *_: tables.append(self))
    costs = rng.uniform(1, 9, (4, len(SIZES)))
    solve(table(costs, rules=[of.NeverShare("X", ["a", "d"])]), method="selection")
    rows = tables[0].assortment
    rows.is_bottleneck = is_bottleneck
    rows.loads = rng.uniform(-1, 1, (len(rows.product), 2 * (seed % 2)))
    rows.room = np.zeros(rows.loads.shape[1])
    families = np.indices([len(SIZES)] * 4).reshape(4, -1).T + rows.first
    parts, totals = rows.parts[families], np.array([rows.total(own) for own in families])
    for labels in ([[0, 0, 2, 2], [0, 1, 1, 0]], [[0, 0, 0, 3], [0] * 4], [[0, 1, 2, 3]] * 2):
        allowed = parts[:, 0, 0] != parts[:, 3, 0]
        allowed &= (rows.loads[families].sum(axis=1) <= 0).all(axis=1)
        for k, leaders in enumerate(labels):
            allowed &= (parts[:, leaders, k] == parts[:, :, k]).all(axis=1)
        least = totals[allowed].min()
        found = {
            ceiling: [
                rows.total(own)
                for own in PlatformRows(rows, np.array(labels), ceiling).improvements()
                if own is not None
            ]
            for ceiling in (np.inf, least, least - 1e-6)
        }
        assert found[np.inf][-1] == found[least][-1] == least
        assert not found[least - 1e-6]
