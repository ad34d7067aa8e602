"""The most profitable line, held to SLSQP on arithmetic of the tests' own."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from formulas import group_of
from mugs import LAUNCH, best_profit, mug, mugs, sales, survey
from openmdao.utils.assert_utils import assert_check_totals
from scipy.special import lambertw

import omfamily as of
from omfamily import gate

OPTIONAL = {"optional": True}
QUICK = {"effort": 0.3, "alpha_stages": 2}


def by_parts(front):
    return {sum(map(len, point.platform.values())): point.profit for point in front.levels}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    of.run(mugs(product=OPTIONAL), folder := tmp_path_factory.mktemp("mugs"), **QUICK)
    return folder


def test_the_front_has_the_most_profit_for_each_number_of_parts(finished):
    front = of.load_results(finished).front
    best = {
        2: max(best_profit([0], [0]), best_profit([0, 0], [0, 0])),
        3: max(best_profit([0, 1], [0, 0]), best_profit([0, 0], [0, 1])),
        4: best_profit([0, 1], [0, 1]),
    }
    best = {n: own for n, own in best.items() if all(own > best[m] for m in best if m < n)}
    assert len(best) > 1 and by_parts(front) == pytest.approx(best, rel=1e-5)
    assert front.most_profitable() is front.levels[0] and front.confirmed and not front.settled
    assert of.verify(mugs(product=OPTIONAL), finished) == []


def test_a_dropped_product_takes_its_parts_and_its_launch_with_it(tmp_path):
    family = mugs(product=OPTIONAL)
    family = replace(
        family, products=[replace(family.products[0], launch_cost=1e5), family.products[1]]
    )
    (point,) = of.run(family, tmp_path, **QUICK).front.levels
    assert point.profit == pytest.approx(best_profit([0], [0]), rel=1e-6)
    assert [*point.prices] == [*point.sales] == [*point.designs] == ["m1"]
    assert point.platform == {"body": [["m1"]], "handle": [["m1"]]}
    assert (tmp_path / "front.csv").read_text("utf-8").count("\n") == 2


def test_every_case_records_prices_sales_and_profit(finished):
    results = of.load_results(finished)
    cases = om.CaseReader(finished / "cases.sql").get_cases("driver", recurse=False)
    assert "continuation" in results.history["stage"]
    for case, loss in zip(cases, results.history["loss"], strict=True):
        offered = case["family.offered"] == 1
        volumes = np.array([case[f"m{k}.volume"].item() for k in range(2)])[offered]
        assert case["family.sales"][offered] == pytest.approx(
            sales(volumes, case["family.price"][offered])
        )
        assert case["family.profit"] == pytest.approx(-loss * 1000 * 30)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda p: {"profit": p.profit + 1}, "its profit is given as"),
        (lambda p: {"sales": p.sales | {"m0": 1.0}}, "'m0': its sales are given as 1,"),
        (lambda p: {"prices": p.prices | {"m0": 31.0}}, "'price' is 31, outside its range"),
        (lambda p: {"prices": p.prices | {"m0": 9.0}}, "its profit is given as"),
        (lambda p: {"prices": {"m0": 9.0}}, "only one of the study and the result has the product"),
    ],
)
def test_the_gate_works_the_profit_out_again(finished, change, fault):
    results = of.load_results(finished)
    point = results.front.levels[0]
    assert fault in " ".join(gate.faults(results.study, replace(point, **change(point))))


def test_verify_notices_a_product_that_must_now_be_offered(tmp_path):
    family = mugs(product=OPTIONAL, rules=[of.MaxParts(2)], market={"nesting": 0.95})
    of.run(family, tmp_path, **QUICK)
    products = [replace(own, optional=False) for own in family.products]
    assert "which is not optional" in of.verify(replace(family, products=products), tmp_path)[0]


@pytest.mark.parametrize("options", [{"workers": 2}, {"max_evaluations": 150}])
def test_workers_and_a_resumed_run_give_that_front(finished, options, tmp_path):
    front = of.run(mugs(product=OPTIONAL), tmp_path, **QUICK, **options).front
    if "max_evaluations" in options:
        assert front.stop_reason == "evaluation limit"
        front = of.run(mugs(product=OPTIONAL), tmp_path, resume=True).front
    assert by_parts(front) == pytest.approx(by_parts(of.load_results(finished).front), rel=1e-4)


def test_target_cascading_agrees_with_the_solve_all_in_one(tmp_path):
    """Each continuation's last iterate has the profit of the platform that is then solved."""
    bounds = [{"height": of.Variable(upper=2)}, {"height": of.Variable(lower=1.5)}]
    products = [of.Product(f"m{k}", variables=own) for k, own in enumerate(bounds)]
    family, ends = replace(mugs(costs={"body": 100, "handle": 100}), products=products), {}
    for method in ("alad", "all-in-one"):
        results = of.run(family, tmp_path / method, method=method, search=False, alpha_start=0.5)
        cases = om.CaseReader(tmp_path / method / "cases.sql").get_cases("driver", recurse=False)
        relaxed = (results.history["stage"] == "continuation") & (results.history["level"] == 1)
        last = cases[np.flatnonzero(relaxed)[-1]]
        ends[method] = np.r_[last["family.profit"] + 100, last["family.price"]]  # one handle fewer
        solved = best_profit([0, 1], [0, 0]) + 2 * LAUNCH + 2 * 50  # its bodies cost less
        assert by_parts(results.front)[3] == pytest.approx(solved, rel=1e-5)
        assert ends[method][0] == pytest.approx(solved, rel=1e-3)
    assert ends["alad"] == pytest.approx(ends["all-in-one"], rel=5e-3)


def test_without_a_search_the_continuations_lines_may_still_lose_products(tmp_path):
    family = mugs(3, product=OPTIONAL)
    products = [replace(family.products[0], launch_cost=1e5), *family.products[1:]]
    front = of.run(replace(family, products=products), tmp_path, search=False, **QUICK).front
    assert [*front.most_profitable().prices] == ["m1", "m2"]


@pytest.mark.parametrize("nesting", [0.0, 0.6])
def test_prices_and_shares_agree_with_the_closed_form_to_six_digits(nesting, tmp_path):
    """With one segment, all products have the margin (1 + W(A / e)) / slope, by Lambert's W."""
    volumes, slope = np.array([1.5, 3.0]), 0.25
    worths = {"volume": {1: 0.8, 4: 3.2}, "price": {2: -2 * slope, 30: -30 * slope}}
    fixed = [{name: of.Variable(lower=v, upper=v) for name in ("height", "grip")} for v in volumes]
    family = replace(
        mugs(market={"utilities": {"all": worths}, "nesting": nesting}),
        products=[of.Product(f"m{k}", variables=own) for k, own in enumerate(fixed)],
    )
    (point,) = of.run(family, tmp_path, platform={}).front.levels
    costs = mug(volumes, volumes)["cost"]
    pulls = np.exp((0.8 * volumes - slope * costs) / (1 - nesting))
    odds = lambertw(pulls.sum() ** (1 - nesting) / np.e).real
    assert [*point.prices.values()] == pytest.approx(costs + (1 + odds) / slope, rel=1e-7)
    shares = pulls / pulls.sum() * odds / (1 + odds)
    assert [*point.sales.values()] == pytest.approx(1000 * shares, rel=1e-7)


def test_a_fixed_price_stays_and_a_range_holds(tmp_path):
    products = [of.Product("a", price=7), of.Product("b", price=of.Variable(upper=8))]
    point = of.run(replace(mugs(), products=products), tmp_path, **QUICK).front.levels[0]
    assert point.prices == {"a": 7, "b": 8}


def test_sales_drive_economies_of_scale_and_totals(tmp_path):
    stated = {
        "learning": {"body": of.Learning("clay", 0.8, units=100)},
        "totals": {"size": of.Total(mean="volume", upper=1.5)},
    }
    family = mugs(**stated)
    point = of.run(family, tmp_path, **QUICK).front.levels[0]
    sold, volumes = (
        np.array([*point.sales.values()]),
        [own["volume"] for own in point.attributes.values()],
    )
    assert volumes @ sold / sold.sum() == pytest.approx(1.5) == point.totals["size"]
    made = mug(*np.array([[own["height"], own["grip"]] for own in point.designs.values()]).T)
    assert len(point.platform["body"]) == 2
    costs = made["cost"] - made["clay"] * (1 - (sold / 100) ** np.log2(0.8))
    assert point.total_cost - point.tooling_cost == pytest.approx(sold @ costs)
    looser = replace(family, totals={"size": of.Total(mean="volume", upper=1.51)})
    gain = of.run(looser, tmp_path / "looser", **QUICK).front.levels[0].profit - point.profit
    assert point.marginals["size"] == pytest.approx(gain / 0.01, rel=0.05)

    problem = om.Problem(of.FamilyGroup(family=family), reports=False)
    problem.setup()
    problem.set_val("m1.height", 3.0)
    problem.set_val("family.part_users_0", np.ones((2, 2)))
    problem.run_model()
    wrt = ["family.price", "m0.height", "m1.grip"]
    checked = problem.check_totals(
        ["loss", "family.totals.size"], wrt, form="central", out_stream=None
    )
    assert_check_totals(checked, atol=1e-7, rtol=1e-6)


def glazed(height=2.0, grip=1.0, glaze="matt", lid=False):
    found = mug(height, grip)
    return found | {"cost": found["cost"] + (glaze == "gold") + 9 * lid}


@pytest.mark.parametrize("is_designed", [True, False])
def test_text_levels_belong_to_discrete_inputs(is_designed, tmp_path):
    worths = {"glaze": {"gold": 1.0, "gloss": 0.2, "matt": 0.0}, "lid": {"No": 0.0, "Yes": 0.1}}
    utilities = {segment: own | worths for segment, own in survey().items()}
    choices = {
        "glaze": of.Variable(values=["matt", "gold"]),
        "lid": of.Variable(values=[True, False]),
    }
    model = replace(mugs().model, group=group_of(glazed))
    if is_designed:
        model = replace(model, variables=model.variables | choices)
    family = mugs(1, {"utilities": utilities}, model)
    (point,) = of.run(family, tmp_path, **QUICK).front.levels
    assert of.verify(family, tmp_path) == []
    if is_designed:
        assert (point.designs["m0"]["glaze"], point.designs["m0"]["lid"]) == ("gold", False)
        assert point.profit > 1.1 * best_profit([0], [0])
    else:
        assert point.profit == pytest.approx(best_profit([0], [0]), rel=1e-6)


def test_the_built_in_scale_has_the_published_price(tmp_path):
    (point,) = of.run(of.load_study("scale_market"), tmp_path).front.levels
    assert point.profit == pytest.approx(67_835_900, rel=1e-5)
    assert point.prices["analog"] == pytest.approx(26.385, abs=2e-3)


def test_rescaled_utilities_are_warned_of(tmp_path):
    utilities = {"all": {"volume": {1: -50.0, 4: 50.0}, "price": {2: 50.0, 30: -50.0}}}
    with pytest.warns(of.FamilyWarning, match="look rescaled"):
        results = of.run(mugs(1, {"utilities": utilities}), tmp_path, platform={})
    assert "zero-centred differences" in results.warnings[0]


def surveyed(**attributes):
    return {"utilities": {name: own | attributes for name, own in survey().items()}}


LEANER = replace(
    mugs().model,
    group=lambda full: group_of(
        mug if full else lambda height=2.0, grip=1.0: {"cost": height + grip}
    )(),
    variants={
        "full": of.Variant(options={"full": True}),
        "lean": of.Variant(options={"full": False}),
    },
)


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        (mugs(market=surveyed(volumes={1: 0.0, 2: 1.0})), {}, "attribute 'volumes'.*'volume'"),
        (mugs(market=surveyed(clay={"red": 0.0, "white": 1.0})), {}, "'clay': its levels are text"),
        (
            mugs(product={"price": 31}),
            {},
            "'m0', price: 31 is outside the surveyed levels, 2 to 30",
        ),
        (mugs(product={"price": of.Variable(start=3)}), {}, "only lower and upper, not 'start'"),
        (mugs(product={"quantity": 5}), {}, "sales take the place of its quantity"),
        (mugs(product={"targets": {"volume": 2}}), {}, "cannot be combined with targets"),
        (mugs(unit_cost=None), {}, "profit needs a unit_cost"),
        (mugs(loss="worst"), {}, "cannot be combined with loss = 'worst'"),
        (mugs(41), {}, "41 products are more than its limit of 40"),
        (mugs(product=OPTIONAL, family_model=om.Group), {}, "family_model and optional products"),
        (replace(mugs(), market=None), {}, "'m0': 'launch_cost' needs a .market."),
        (replace(mugs(), market=None, unit_cost=3), {}, "a number is for a study with a .market."),
        (
            replace(
                mugs(model=LEANER), products=[of.Product(v, variant=v) for v in LEANER.variants]
            ),
            {},
            "'lean': its variant 'lean' has no 'volume', which the market's utilities",
        ),
        (
            mugs(
                market=surveyed(glaze={"gold": 1.0, "red": 0.0}),
                model=replace(mugs().model, group=group_of(glazed)),
            ),
            {},
            "'glaze' can be 'matt', which is outside the surveyed levels",
        ),
        (mugs(), {"frugal": True}, "cannot be combined with frugal"),
        (mugs(), {"levels": [1]}, "cannot be combined with levels"),
        (mugs(), {"metric": "pair-sum"}, "cannot be combined with metric 'pair-sum'"),
        (mugs(), {"method": "exhaustive"}, "the exhaustive method cannot weigh a market"),
    ],
)
def test_what_a_market_cannot_take_is_refused_by_name(family, options, message, tmp_path):
    with pytest.raises(of.StudyError, match=message):
        of.run(family, tmp_path, **options)
