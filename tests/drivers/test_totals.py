"""Limits on the family as a whole, held to closed forms."""

import json
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_totals
from panels import LOADS, MADE, ROOM, family_model, in_a_room, panels, unshared_cost

import omfamily as of
from omfamily import gate

QUICK = {"effort": 0.1, "alpha_stages": 3}
ROOTS = MADE @ LOADS**0.5


def widths(point):
    return np.array([design["width"] for design in point.designs.values()])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    of.run(in_a_room(), folder := tmp_path_factory.mktemp("room"), **QUICK)
    return folder


def test_the_front_keeps_a_limit_at_the_least_cost_and_prices_it(finished):
    results = of.load_results(finished)
    alone, shared = results.front.levels[0], results.front.levels[-1]
    assert results.front.confirmed and results.front.settled
    assert alone.total_cost == pytest.approx(unshared_cost(), rel=1e-6)
    assert alone.marginals["room"] == pytest.approx(-(ROOTS**2) / ROOM**2, rel=1e-2)
    assert widths(shared) == pytest.approx(ROOM / MADE.sum(), rel=1e-6)
    assert shared.marginals["room"] == pytest.approx(-(MADE @ LOADS) * 6 / ROOM**2, rel=1e-2)
    assert all(point.totals["room"] == pytest.approx(ROOM) for point in results.front.levels)
    assert results.bespoke().total_cost == alone.total_cost
    assert "total.room (m)" in (finished / "front.csv").read_text("utf-8")


def test_every_case_records_the_total(finished):
    reader = om.CaseReader(finished / "cases.sql")
    for case in reader.get_cases("driver", recurse=False):
        spans = [case[f"p{k}.span"].item() for k in range(3)]
        assert case["family.totals.room"] == pytest.approx(MADE @ spans)


def test_the_gate_works_a_total_out_again(finished):
    results = of.load_results(finished)
    point = results.front.levels[0]
    (fault,) = gate.faults(results.study, replace(point, totals={"room": 11.0}))
    assert "its total 'room' is given as 11, but is 12" in fault
    tighter = panels(totals={"room": of.Total(sum="span", upper=11.9)})
    assert "above its limit of 11.9" in of.verify(tighter, finished)[0]
    with pytest.raises(of.StudyError, match=r"changed, at study\.totals\.room\.upper"):
        of.run(tighter, finished, resume=True)


@pytest.mark.parametrize(
    ("total", "room"),
    [
        (of.Total(mean="span", upper=200, units="cm"), ROOM),
        (of.Total(sum="span", equals=ROOM), ROOM),
        (of.Total(sum="span", lower=2, upper=ROOM), ROOM),
        (of.Total(sum="span"), 20 * MADE.sum()),
    ],
)
def test_each_form_of_a_total(total, room, tmp_path):
    (point,) = of.run(panels(totals={"t": total}), tmp_path, platform={}).front.levels
    assert MADE @ widths(point) == pytest.approx(room, rel=1e-6)
    assert ("t" in point.marginals) == (room == ROOM)


@pytest.mark.parametrize("options", [{"frugal": True}, {"workers": 2}, {"method": "exhaustive"}])
def test_each_way_to_run_gives_that_front(finished, options, tmp_path):
    front = of.run(in_a_room(), tmp_path, **QUICK, **options).front
    known = of.load_results(finished).front
    assert [p.total_cost for p in front.levels] == pytest.approx(
        [p.total_cost for p in known.levels], rel=1e-3
    )


@pytest.mark.parametrize("loss", ["rms", "mean", "worst"])
def test_under_targets_a_limits_marginal_is_the_slope_of_the_loss(loss, tmp_path):
    def solved(room):
        totals = {"room": of.Total(sum="span", upper=room)}
        family = panels(totals=totals, targets={"span": 3}, loss=loss)
        return of.run(family, tmp_path / str(room), platform={}).front.levels[0]

    here, looser = solved(ROOM), solved(ROOM + 0.05)
    assert here.marginals["room"] == pytest.approx((looser.loss - here.loss) / 0.05, rel=0.02)


def test_a_large_family_has_the_sparse_solver_and_records_tables(tmp_path, monkeypatch):
    monkeypatch.setattr("omfamily.drivers.sqp.qp.DENSE_PRODUCTS", 1)
    loads, made = np.linspace(1, 9, 26), np.ones(26)
    family = panels(loads, made, totals={"room": of.Total(sum="span", upper=52)})
    (point,) = of.run(family, tmp_path, platform={}).front.levels
    assert point.total_cost == pytest.approx(unshared_cost(loads, made, 52), rel=1e-5)
    assert om.CaseReader(tmp_path / "cases.sql").get_case(-1)["family.totals.room"] < 52.0001


def test_target_cascading_meets_the_limit_before_any_platform_is_solved(tmp_path):
    results = of.run(in_a_room(), tmp_path, search=False, levels=[4])
    last = np.flatnonzero(results.history["stage"] == "continuation")[-1]
    found = [results.product_history(f"p{k}")["width"][last] for k in range(3)]
    assert MADE @ found == pytest.approx(ROOM, rel=5e-3)
    assert results.history["inconsistency"][last] < 1e-3


def test_a_limit_that_nothing_meets_is_named(tmp_path):
    with pytest.warns(of.FamilyWarning, match=r"limit on the total 'room' even alone.*by 0.2"):
        family = panels(totals={"room": of.Total(sum="span", upper=1)})
        front = of.run(family, tmp_path, **QUICK).front
    assert not front.levels
    assert front.infeasible[0]["constraint"] == "room"


def test_stock_sizes_keep_a_limit(tmp_path):
    listed = of.Variable(values=[1.0, 2.0, 3.0, 4.0])
    family = in_a_room(variables={"width": listed, "wall": listed})
    sizes = np.array(np.meshgrid(*[listed.values] * 3)).reshape(3, -1).T
    least = (LOADS / sizes[sizes @ MADE <= ROOM] @ MADE).min() + 2 * ROOTS
    for method, gap in (("none", None), ("selection", 0)):
        results = of.run(family, tmp_path / method, **QUICK | {"method": method})
        cheapest = results.front.cheapest()
        assert (cheapest.total_cost, cheapest.gap) == (pytest.approx(least), gap)
        assert results.bespoke().totals["room"] <= ROOM
    with pytest.raises(of.StudyError, match="the recombination method cannot weigh limits on tot"):
        of.run(family, tmp_path, method="recombination")
    with pytest.raises(of.StudyError, match="the selection method cannot weigh a family_model"):
        of.run(replace(family, family_model=ROOM_MODEL, totals={}), tmp_path, method="selection")


ROOM_MODEL = family_model(
    ["room = sum(quantity * span)", "gaps = span[1:] - span[:-1]"],
    lambda group: group.add_constraint("room", upper=ROOM),
    gaps=np.ones(2),
)


def test_a_family_models_constraint_is_a_total(finished, tmp_path):
    front = of.run(panels(family_model=ROOM_MODEL), tmp_path, **QUICK).front
    for point, known in zip(front.levels, of.load_results(finished).front.levels, strict=True):
        assert point.total_cost == pytest.approx(known.total_cost, rel=1e-5)
        assert point.totals == pytest.approx(known.totals)
        assert point.marginals == pytest.approx(known.marginals, rel=2e-2)
    changed = panels(family_model=family_model("room = 1.01 * sum(quantity * span)"))
    assert "its total 'room' is given as" in of.verify(changed, tmp_path)[0]


def test_entries_of_a_constraint_hold_one_by_one(tmp_path):
    def declare(group):
        group.add_constraint("gaps", lower=[1.2, 2])
        group.add_constraint("room", upper=ROOM)

    model = family_model(
        ["room = sum(quantity * span)", "gaps = span[1:] - span[:-1]"], declare, gaps=np.ones(2)
    )
    (point,) = of.run(panels(family_model=model), tmp_path, platform={}).front.levels
    assert np.diff(widths(point)) == pytest.approx([1.2, 2], rel=1e-6)
    assert point.totals["gaps[1]"] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("scaler", [1.0, -1.0])
@pytest.mark.parametrize("targets", [None, {"cost": "minimize"}])
def test_a_family_models_objective_replaces_the_loss(scaler, targets, tmp_path):
    """With rent on the square of the room, the best room has the cube ROOTS² / (2 × 0.05)."""
    formula = f"bill = {scaler} * (sum(quantity * cost) + 0.05 * sum(quantity * span)**2)"
    model = family_model(formula, lambda group: group.add_objective("bill", scaler=scaler))
    family = panels(family_model=model, targets=targets)
    front = of.run(family, tmp_path, **QUICK).front
    room = (ROOTS**2 / 0.1) ** (1 / 3)
    assert front.levels[0].loss == pytest.approx(unshared_cost(room=room) + 0.05 * room**2, 1e-5)
    assert all(point.loss == scaler * point.totals["bill"] for point in front.levels)
    assert [point.shared for point in front.levels] == [0, 1, 2, 3, 4]
    assert of.verify(family, tmp_path) == []


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_a_family_that_beats_the_unshared_one_corrects_it(tmp_path, monkeypatch):
    """The bill has a second, deeper well, into which the shared family starts."""
    monkeypatch.setattr("omfamily.drivers.search.alone.RESTARTS", 0)
    well = "bill = 9 + sum((span - aims)**2) / 10 - 5 * exp(-sum((span - 3)**2) / 2)"
    aims = {"val": np.array([0.3, 9.0, 0.3]), "constant": True}
    model = family_model(well, lambda group: group.add_objective("bill"), aims=aims)
    family = panels(family_model=model)
    products = [
        replace(own, variables={"width": of.Variable(start=start)})
        for own, start in zip(family.products, aims["val"], strict=True)
    ]
    results = of.run(replace(family, products=products), tmp_path, **QUICK)
    assert results.bespoke().totals["bill"] == pytest.approx(results.front.levels[0].loss, 1e-4)
    assert results.front.levels[0].loss < 8.9


class Rent(om.ExplicitComponent):
    """Its partials are wrong by half, and it is told how many products there are."""

    def initialize(self):
        self.options.declare("num_products", types=int)

    def setup(self):
        self.add_input("span", np.ones(self.options["num_products"]), units="cm")
        self.add_output("room", units="cm")
        self.declare_partials("room", "span", val=MADE * [1, 0.5, 1])
        self.add_constraint("room", upper=ROOM, units="m")

    def compute(self, inputs, outputs):
        outputs["room"] = MADE @ inputs["span"]


def test_wrong_partials_are_found_out_and_units_converted(tmp_path):
    with pytest.warns(of.FamilyWarning, match="family_model's derivatives are missing or do not"):
        (point,) = of.run(panels(family_model=Rent), tmp_path, platform={}).front.levels
    assert point.total_cost == pytest.approx(unshared_cost(), rel=1e-6)
    assert point.totals["room"] == pytest.approx(100 * ROOM)


def test_the_family_group_has_the_totals_with_their_derivatives():
    model = family_model("bill = sum(cost * span**2)", lambda group: group.add_objective("bill"))
    totals = {"room": of.Total(sum="span"), "unit cost": of.Total(mean="cost")}
    problem = om.Problem(
        of.FamilyGroup(family=panels(totals=totals, family_model=model)), reports=False
    )
    problem.driver = of.FamilyDriver(platform={})
    problem.setup()
    problem.set_val("p1.width", 3.0)
    problem.run_model()
    assert problem["family.totals.room"] == pytest.approx(MADE @ [2, 3, 2])
    names = ["loss", "family.totals.room", "family.totals.unit_cost"]
    checked = problem.check_totals(names, ["p0.width", "p1.wall"], form="central", out_stream=None)
    assert_check_totals(checked, atol=1e-6, rtol=1e-6)
    problem.run_driver()
    assert problem["loss"] == pytest.approx(problem.driver.front.levels[0].loss)


def with_a_variable(group):
    group.add_subsystem("own", om.IndepVarComp("levy", 1.0), promotes=["*"])
    group.add_design_var("levy")


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"totals": {"t": of.Total(sum="spam")}}, "total 't': .*'spam'.*did you mean 'span'"),
        ({"totals": {"t": of.Total(upper=1)}}, "total 't': give either mean or sum"),
        ({"totals": {"t": of.Total(sum="span", lower=2, upper=1)}}, "lower 2 is above upper 1"),
        ({"totals": {"t": of.Total(sum="span", upper=1, units="kg")}}, "total 't': units 'kg'"),
        ({"totals": {"t": {"sum": "span"}}}, "total 't': expected an omfamily.Total"),
        ({"family_model": family_model("y = sum(span) * levy")}, "input 'levy' matches no attrib"),
        ({"family_model": family_model("y = sum(span)", count=2)}, "vector of 3.*'span'"),
        ({"family_model": family_model("y = sum(quantity)")}, "reads no attribute"),
        (
            {"family_model": family_model("y = sum(span) * levy", with_a_variable)},
            "variable, 'levy'",
        ),
        ({"family_model": lambda: 3}, "family_model: .*not int"),
        (
            {
                "family_model": family_model("room = sum(span)"),
                "totals": {"room": of.Total(sum="span")},
            },
            "total 'room': the family_model has an output of that name",
        ),
        (
            {"family_model": family_model("y = 1e-9 * sum(cost)", lambda g: g.add_objective("y"))},
            "its objective is only .*give it in smaller units",
        ),
    ],
)
def test_bad_input_is_named(stated, message, tmp_path):
    with pytest.raises(of.StudyError, match=message):
        of.run(panels(**stated), tmp_path)


def test_a_table_keeps_a_budget(tmp_path):
    columns = {"site": list("aabb"), "size": [1, 2, 1, 2], "cost": [1.0, 3.0, 4.0, 2.5]}
    stated = {"product": ["site"], "cost": "cost", "components": {"part": ["size"]}}
    for budget, costs in ((5, [3.5, 5.0]), (4.9, [3.5])):
        totals = {"spent": of.Total(sum="cost", upper=budget)}
        front = of.run(
            of.table_family(columns, **stated, totals=totals), tmp_path, force=True
        ).front
        assert [point.totals["spent"] for point in front.levels] == costs


def test_front_json_has_the_totals(finished):
    (first, *_) = json.loads((finished / "front.json").read_text("utf-8"))["levels"]
    assert first["totals"] == {"room": pytest.approx(ROOM)} and first["profit"] is None
