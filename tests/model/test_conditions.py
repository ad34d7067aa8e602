"""Operating conditions: one design, run in each of them."""

import re
from copy import deepcopy
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from formulas import group_of
from pumps import PARTS, Hydraulics, in_each_condition, least, mean, pump_group, pumps

import omfamily as of
from omfamily import gate
from omfamily.drivers.preflight import describe, prepare
from omfamily.model.inspection import lay_out
from omfamily.model.plain import PlainModel

pytestmark = pytest.mark.filterwarnings("ignore:.*(even alone|finite differences)")
ENDS = {"method": "none", "search": False}  # each product alone, and all shared
SETTING = of.Variable(per_condition=True)


def changed(family, index=0, **changes):
    products = list(family.products)
    products[index] = replace(products[index], **changes)
    return replace(family, products=products)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    of.run(pumps(), found := tmp_path_factory.mktemp("pumps"), **ENDS)
    return found


def test_the_ends_of_the_front_are_those_of_slsqp(folder):
    products, (alone, shared) = pumps().products, of.load_results(folder).front.levels

    def costs(products, found):
        return np.array([mean(p, own["cost"]) for p, own in zip(products, found, strict=True)])

    best = [
        1e4 * least([p], lambda found, _, p=p: (costs([p], found)[0] / 1e4, [])) for p in products
    ]
    assert [own["cost"] for own in alone.attributes.values()] == pytest.approx(best, rel=1e-5)
    squares = least(
        products, lambda found, _: (np.mean((costs(products, found) / best - 1) ** 2), [])
    )
    assert shared.loss == pytest.approx(squares**0.5, rel=1e-3)
    for product in products:
        found = in_each_condition(product, shared.designs[product.name])
        assert shared.attributes[product.name]["cost"] == pytest.approx(
            mean(product, found["cost"])
        )
        assert [c["cost"] for c in shared.conditions[product.name].values()] == pytest.approx(
            found["cost"]
        )
        assert [*shared.constraints[product.name]["load_ratio"].values()] == pytest.approx(
            found["load_ratio"]
        )
        assert max(found["load_ratio"].max(), found["head_ratio"].max()) <= 1 + 1e-6
    assert of.verify(pumps(), folder) == []


def test_a_limit_that_a_setting_can_meet_sizes_no_part(folder):
    alone = of.load_results(folder).front.levels[0]
    assert "head_ratio in night" in alone.active["medium"]
    assert alone.sized_by["medium"]["motor"] == {"load_ratio": ["peak"]}
    assert alone.sized_by["medium"]["pipe"] == {"head_ratio": ["peak"]}


def test_one_product_in_one_condition_is_a_plain_problem(folder):
    results = of.load_results(folder)
    point = results.front.levels[-1]
    problem = of.product_problem(pumps(), point, "small", "peak")
    assert problem.get_val("cost") == pytest.approx(point.conditions["small"]["peak"]["cost"])
    assert results.product_history("small")["speed in peak"][-1] > 10
    for condition, message in ((None, "name one of 'night'"), ("peek", "did you mean 'peak'")):
        with pytest.raises(of.StudyError, match=message):
            of.product_problem(pumps(), point, "small", condition)


def test_the_gate_names_what_is_false_in_a_condition(folder):
    results, measure = of.load_results(folder), PlainModel(lay_out(pumps()).operating)

    def faults(kind, *path, value):
        point = deepcopy(results.front.levels[0])
        owner = getattr(point, kind)["small"]
        for key in path[:-1]:
            owner = owner[key]
        owner[path[-1]] = value
        return " ".join(gate.faults(results.study, point, measure))

    assert "'small in night': constraint 'head_ratio' is" in faults(
        "designs", "speed", "night", value=90.0
    )
    assert "'small in day': 'speed' is 301, above" in faults("designs", "speed", "day", value=301.0)
    assert "does not have one value for each condition" in faults("designs", "speed", value=200.0)
    assert "'rating' is no setting" in faults("designs", "rating", value={"day": 9.0})
    assert "'small in day': 'cost' was 1 and" in faults("conditions", "day", "cost", value=1.0)
    assert "'small in day': 'load_ratio' was 0" in faults(
        "constraints", "load_ratio", "day", value=0.0
    )
    heavier = {**pumps().products[0].conditions}
    heavier["peak"] = replace(heavier["peak"], weight=5)
    assert "'small': 'cost' was" in " ".join(
        of.verify(changed(pumps(), conditions=heavier), folder)
    )


def arm(length=2.0, tilt=0.0):
    """The two conditions pull the length opposite ways, so the worst has a kink at the optimum."""
    return {"sway": 3 + (1 + tilt) * length + (4 - 4 * tilt) / length, "reach": length + tilt}


def arms(target, attribute="sway", length=None):
    model = of.ProductModel(
        group_of(arm),
        components={"arm": ["length"]},
        variables={"length": length or of.Variable(lower=0.5, upper=6, start=5)},
        conditions={
            "flat": of.Condition(weight=3),
            "steep": of.Condition(weight=0, parameters={"tilt": 1}),
        },
    )
    return of.Family(model, [of.Product("a", targets={attribute: target})])


@pytest.mark.parametrize("frugal", [False, True])
def test_the_worst_is_minimised_at_its_kink(tmp_path, frugal):
    family = arms(of.Target(minimize=True, condition="worst"))
    family = changed(family, conditions={"flat": of.Condition(parameters={"tilt": -0.5})})
    (point,) = of.run(family, tmp_path, frugal=frugal).front.levels
    # 0.5 x + 6 / x = 2 x
    assert point.designs["a"] == {"length": pytest.approx(2, rel=1e-4)}
    values = [own["sway"] for own in point.conditions["a"].values()]
    assert point.attributes["a"] == pytest.approx(
        {"sway": values[0], "worst sway": max(values)}, rel=1e-12
    )
    assert of.verify(family, tmp_path) == []


@pytest.mark.parametrize(
    ("stated", "length", "misses"),
    [
        ({"equals": 3, "condition": "steep"}, 2, [0]),
        ({"equals": 3}, 3, [0]),  # a pure load case is not in the mean
        ({"equals": 3, "condition": "worst"}, 2.5, [-1 / 6, 1 / 6]),
        ({"at_least": 2, "at_most": 2.5, "condition": "worst"}, 16 / 9, [-1 / 9, 1 / 9]),
        ({"at_least": 8, "condition": "worst"}, 6, [-1 / 4]),
        ({"maximize": True, "condition": "worst"}, 6, [0]),
        ({"at_most": -1, "condition": "worst"}, 0.5, [2.5]),
    ],
)
def test_a_target_is_about_the_condition_that_it_names(tmp_path, stated, length, misses):
    (point,) = of.run(arms(of.Target(**stated), "reach"), tmp_path).front.levels
    assert point.designs["a"]["length"] == pytest.approx(length, rel=1e-4)
    (miss,) = point.deviations["a"].values()
    assert min(abs(miss - own) for own in misses) < 1e-4


def test_a_worst_target_among_stock_sizes_is_still_proved(tmp_path):
    target, sizes = of.Target(equals=3, condition="worst"), of.Variable(values=[1, 2.4, 2.7, 4])
    family = changed(arms(target, "reach", sizes), constraints={"sway": of.Constraint(upper=8)})
    (point,) = of.run(family, tmp_path).front.levels
    assert (point.designs["a"], point.gap) == ({"length": 2.4}, 0)
    assert point.attributes["a"]["worst reach"] == 2.4
    assert point.sized_by == {"a": {"arm": {"sway": ["steep"]}}}


def test_the_jacobian_is_that_of_the_values():
    worst = {"power": of.Target(at_least=2, at_most=3, condition="worst")}
    family = changed(pumps(targets=worst), 1, conditions={}, targets={"cost": "minimize"})
    space, evaluator, _ = prepare(lay_out(family))
    x = space.designs(space.everyone, space.start + 0.1)
    step = 1e-6 * np.random.default_rng(0).random(x.shape) * space.layout.differentiable
    ahead, behind = (evaluator.values(space.everyone, x + k * step) for k in (1, -1))
    foretold = (evaluator(space.everyone, x)[1] * step[:, None]).sum(axis=2)
    assert foretold == pytest.approx((ahead - behind) / 2, rel=1e-5, abs=1e-13)


def test_a_jacobian_without_partials_costs_calls_in_proportion_and_each_is_counted():
    for count in (3, 30):
        space, evaluator, start = prepare(lay_out(pumps(["small"], count, partials=None)))
        before = evaluator.evaluations, Hydraulics.runs
        evaluator(space.everyone, start.x)
        assert evaluator.evaluations - before[0] == Hydraulics.runs - before[1] == 5 * count


def test_a_frugal_probe_of_a_setting_runs_its_condition_alone():
    space, evaluator, start = prepare(lay_out(pumps(["small"], partials=None)), frugal=True)
    x = start.x.copy()
    evaluator.values(space.everyone, x)
    before = evaluator.evaluations
    x[0, space.layout.variable_names.index("speed in day")] += 1
    assert evaluator.values(space.everyone, x)[0, 0] > start.responses[0, 0]
    assert evaluator.evaluations == before + 1


def test_conditions_merge_and_win_over_what_is_stated_for_none():
    hot = of.Condition(weight=2, parameters={"flow": 0.01, "lift": 5})
    limit = {"load_ratio": of.Constraint(upper=0.5)}
    variants = {
        "deep": of.Variant(
            conditions={"hot": of.Condition(parameters={"lift": 6}), "dry": of.Condition()}
        )
    }
    model = of.ProductModel(
        pump_group, components=PARTS, conditions={"hot": hot}, variants=variants
    )
    own = {"hot": of.Condition(weight=0, constraints=limit)}
    product = of.Product("p", parameters={"flow": 0.02}, conditions=own)
    layout = lay_out(of.Family(model, [product]))
    hot, dry = layout.study["products"][0]["conditions"].values()
    assert (hot["weight"], hot["constraints"]["load_ratio"]["upper"]) == (0, 0.5)
    assert (dry["weight"], dry["constraints"]["load_ratio"]["upper"]) == (1, 1)
    given = [own["parameters"] for own in layout.operating.study["products"]]
    assert given == [{"flow": 0.01, "lift": 6}, {"flow": 0.02, "lift": 20}]


def test_a_guess_in_a_condition_chooses_its_root(tmp_path):
    def roots():
        group = om.Group()
        group.add_subsystem("square", om.ExecComp("area = side**2"), promotes=["*"])
        balance = om.BalanceComp("side", lhs_name="area", rhs_name="wanted")
        group.add_subsystem("balance", balance, promotes=["*"])
        group.nonlinear_solver = om.NewtonSolver(solve_subsystems=True, maxiter=30)
        group.linear_solver = om.DirectSolver()
        return group

    sides = {"left": of.Condition(guesses={"side": -3}), "right": of.Condition(guesses={"side": 3})}
    model = of.ProductModel(
        roots,
        components={"plate": ["wanted"]},
        variables={"wanted": of.Variable(lower=1, upper=9)},
        conditions=sides,
    )
    product = of.Product("p", targets={"side": of.Target(-2, condition="left")})
    (point,) = of.run(of.Family(model, [product]), tmp_path).front.levels
    assert [own["side"] for own in point.conditions["p"].values()] == pytest.approx(
        [-2, 2], rel=1e-5
    )


def winch(drum=2.0, gear="low", load=1.0):
    ratio = {"low": 3, "high": 1}[gear]
    return {"cost": drum + load * ratio / 10, "strain": load / ratio / drum}


def test_a_discrete_setting_is_chosen_in_each_condition(tmp_path):
    model = of.ProductModel(
        group_of(winch),
        components={"drum": ["drum"]},
        variables={
            "drum": of.Variable(values=[1, 2, 3]),
            "gear": of.Variable(values=["low", "high"], per_condition=True),
        },
        constraints={"strain": of.Constraint(upper=1)},
    )
    loads = {
        name: of.Condition(parameters={"load": load}) for name, load in (("empty", 1), ("full", 5))
    }
    products = [of.Product("w", conditions=loads), of.Product("plain", parameters={"load": 2})]
    family = of.Family(model, products, unit_cost="cost")
    assert of.run(family, tmp_path).front.levels[0].designs == {
        "w": {"drum": 2, "gear": {"empty": "high", "full": "low"}},
        "plain": {"drum": 1, "gear": "low"},
    }
    assert of.verify(family, tmp_path) == []


def test_one_entry_of_an_array_can_be_a_setting(tmp_path):
    def packed():
        group = om.Group()
        formulas = om.ExecComp(["cost = x[0] + x[1]", "use = load / x[0] / x[1]"], x=np.ones(2))
        group.add_subsystem("formulas", formulas, promotes=["*"])
        group.add_design_var("x", lower=0.1, upper=10)
        group.add_constraint("use", upper=1)
        group.add_objective("cost")
        return group

    loads = {name: of.Condition(parameters={"load": load}) for name, load in (("a", 2), ("b", 6))}
    model = of.ProductModel(
        packed, components={"part": ["x[0]"]}, variables={"x[1]": SETTING}, conditions=loads
    )
    results = of.run(of.Family(model, [of.Product("p")]), tmp_path)
    (point,) = results.front.levels
    x = point.designs["p"]["x"]
    assert [*x["a"], *x["b"]] == pytest.approx([2, 1, 2, 3], rel=1e-2)
    x["b"][0] += 1
    assert "'x[0]' is no setting, but differs" in " ".join(gate.faults(results.study, point))


def test_a_stopped_run_resumes_with_its_worst_values(tmp_path):
    family = pumps(targets={"cost": of.Target(minimize=True, condition="worst")})
    stopped = of.run(family, tmp_path, max_evaluations=50, method="none", effort=0.05)
    assert stopped.front.stop_reason == "evaluation limit"
    with pytest.raises(of.StudyError, match="the study has changed"):
        of.run(changed(family, conditions={"day": of.Condition()}), tmp_path, resume=True)
    front = of.run(family, tmp_path, resume=True).front
    assert front.stop_reason == "converged" and of.verify(family, tmp_path) == []
    best = least(family.products[:1], lambda found, bound: (bound, bound - found[0]["cost"] / 1e4))
    assert front.levels[0].attributes["small"]["worst cost"] == pytest.approx(1e4 * best, rel=1e-5)


def with_one(**stated):
    return changed(pumps(), conditions={"odd": of.Condition(**stated)})


FAULTS = {
    "product 'small', condition 'odd': unknown parameter 'flwo'; did you mean 'flow'": with_one(
        parameters={"flwo": 1}
    ),
    "model, condition 'all': unknown constraint 'noise'": pumps(
        conditions={"all": of.Condition(constraints={"noise": of.Constraint(upper=1)})}
    ),
    "condition 'odd': parameter 'power' is computed": with_one(parameters={"power": 1}),
    "condition 'odd', parameter 'speed': it is a design variable": with_one(
        parameters={"speed": 1}
    ),
    "cannot set entries of the design variable 'size'": with_one(parameters={"size[-1]": 1}),
    "condition 'odd', parameter 'flow' has 2 values": with_one(parameters={"flow": [1, 2]}),
    "condition 'odd', weight: must be zero or above": with_one(weight=-1),
    "condition 'odd', weight: nan is not a finite": with_one(weight=np.nan),
    "'small': every condition has a weight of 0": with_one(weight=0),
    "condition 'odd': expected an omfamily.Condition": changed(pumps(), conditions={"odd": {}}),
    "condition 'worst': targets use that word": pumps(conditions={"worst": of.Condition()}),
    "target 'cost': unknown condition 'peek'; did you mean 'peak'": pumps(
        targets={"cost": of.Target(1, condition="peek")}
    ),
    "per_condition, so it cannot be 'size[0]' of component 'impeller'": pumps(
        variables={"size": SETTING}
    ),
    "two attributes would be called 'worst cost'": pumps(
        targets={"cost": of.Target(1, condition="worst")},
        attributes={"cost": "cost", "worst cost": "power"},
    ),
    "6,000 conditions in all; the limit is 5,000": pumps(count=3000),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(of.StudyError, match=re.escape(message)):
        describe(FAULTS[message])


def test_a_model_that_fails_in_one_condition_says_which():
    with pytest.raises(of.ModelError, match="'small in odd' fails at its start design"):
        describe(with_one(parameters={"flow": 1e200}))
