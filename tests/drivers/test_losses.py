"""The mean and the worst miss as losses, held to linear programming and to arithmetic."""

from dataclasses import replace
from itertools import product

import numpy as np
import openmdao.api as om
import pytest
from formulas import group_of, partitions
from scipy.optimize import linprog

import omfamily as of

MATRIX = np.array([[1.0, 0.6], [-0.4, 1.0], [0.7, 0.3]])
TARGETS = np.array([[11.0, 9.0, 10.5], [8.0, 10.5, 9.0], [12.5, 12.0, 11.0]])
WEIGHTS = np.array([1.0, 3.0, 0.5])


def blend(a=0.0, b=0.0):
    return {f"y{k}": 10 + slope_a * a + slope_b * b for k, (slope_a, slope_b) in enumerate(MATRIX)}


def blends(loss, variable=None):
    model = of.ProductModel(
        group_of(blend),
        components={"A": ["a"], "B": ["b"]},
        variables=dict.fromkeys("ab", variable or of.Variable(lower=-9, upper=9)),
    )
    aims = [[of.Target(y, weight=WEIGHTS[k]) for k, y in enumerate(row)] for row in TARGETS]
    products = [
        of.Product(f"p{i}", targets={f"y{k}": aim for k, aim in enumerate(own)})
        for i, own in enumerate(aims)
    ]
    return of.Family(model, products, loss=loss)


def by_linear_programming(loss):
    """Return the least loss with at least so many shares."""
    least, weights = np.full(5, np.inf), np.tile(WEIGHTS, 3) / WEIGHTS.sum() / 3
    above = np.eye(9) if loss == "mean" else np.ones((9, 1))
    for platform in product(list(partitions([0, 1, 2])), repeat=2):
        columns = [
            np.outer(np.isin(range(3), users), MATRIX[:, k]) / TARGETS
            for k, parts in enumerate(platform)
            for users in parts
        ]
        slopes, wanted = np.reshape(columns, (-1, 9)).T, (1 - 10 / TARGETS).ravel()
        found = linprog(
            np.append(np.zeros(len(columns)), weights if loss == "mean" else 1),
            np.block([[slopes, -above], [-slopes, -above]]),
            np.append(wanted, -wanted),
            bounds=(None, None),
        )
        least[: 7 - len(columns)] = np.minimum(least[: 7 - len(columns)], found.fun)
    return least


def losses(front):
    return [front.at_level(level).loss for level in range(5)]


@pytest.mark.parametrize("options", [{}, {"frugal": True}, {"method": "exhaustive"}])
@pytest.mark.parametrize("loss", ["mean", "worst"])
def test_exact_targets_get_the_front_of_the_linear_programme(loss, options, tmp_path):
    with pytest.warns(of.FamilyWarning, match="even alone"):
        front = of.run(blends(loss), tmp_path, **options).front
    assert losses(front) == pytest.approx(by_linear_programming(loss), rel=2e-4)
    for point in front.levels:
        assert point.loss == (point.mean_deviation if loss == "mean" else point.max_deviation)
    assert of.verify(blends(loss), tmp_path) == []
    assert any("its loss is given as" in line for line in of.verify(blends("rms"), tmp_path))


@pytest.mark.filterwarnings("ignore::omfamily.FamilyWarning")
@pytest.mark.parametrize("loss", ["mean", "worst"])
def test_selection_proves_the_front_of_stock_sizes(loss, tmp_path):
    sizes = [-2.0, -0.5, 1.0, 2.0]
    front = of.run(blends(loss, of.Variable(values=sizes)), tmp_path).front
    x = np.reshape(list(product(sizes, repeat=6)), (-1, 3, 2))
    misses = np.abs((10 + x @ MATRIX.T) / TARGETS - 1)
    true = misses.mean(axis=1) @ WEIGHTS / WEIGHTS.sum() if loss == "mean" else misses.max((1, 2))
    shares = (np.diff(np.sort(x, axis=1), axis=1) == 0).sum(axis=(1, 2))
    assert losses(front) == pytest.approx([true[shares >= level].min() for level in range(5)])
    assert {point.gap for point in front.levels} == {0.0}


def test_products_that_do_not_set_the_worst_miss_still_come_as_near_as_they_can(tmp_path):
    model = of.ProductModel(
        group_of(lambda a=5.0: {"y": a}),
        components={"A": ["a"]},
        variables={"a": of.Variable(lower=0.1, upper=9)},
    )
    aims = {"p": 1.0, "q": 3.0, "r": 4.0, "s": 4.2}
    family = of.Family(model, [of.Product(n, targets={"y": y}) for n, y in aims.items()])
    platform = {"A": [["p", "q"], ["r", "s"]]}
    (point,) = of.run(replace(family, loss="worst"), tmp_path, platform=platform).front.levels
    assert point.loss == pytest.approx(0.5, rel=2e-5)
    assert point.designs["r"]["a"] == pytest.approx((1 / 4 + 1 / 4.2) / (4**-2 + 4.2**-2), rel=1e-3)


@pytest.mark.parametrize("loss", ["mean", "worst"])
def test_the_groups_loss_and_its_slopes_are_of_the_same_kind(loss):
    problem = om.Problem(of.FamilyGroup(family=blends(loss)), reports=False)
    problem.setup(force_alloc_complex=True)
    problem.run_model()
    misses = np.abs(10 / TARGETS - 1)
    value = misses.mean(axis=0) @ WEIGHTS / WEIGHTS.sum() if loss == "mean" else misses.max()
    assert problem.get_val("loss") == pytest.approx(value)
    checked = problem.check_partials(includes=["performance"], method="cs", out_stream=None)
    for own in checked["performance"].values():
        assert own["J_fwd"] == pytest.approx(own["J_fd"])


def test_an_unknown_loss_and_one_without_targets_are_refused_by_name(tmp_path):
    with pytest.raises(of.StudyError, match=r"loss 'max'.*'worst'"):
        of.run(blends("max"), tmp_path)
    costed = replace(blends("worst"), products=[of.Product("p")], unit_cost="y0")
    with pytest.raises(of.StudyError, match="loss = 'worst' is about missed targets"):
        of.run(costed, tmp_path)
