"""Tables of designs."""

from itertools import product

import numpy as np
import openmdao.api as om
import pytest
from commands import code_in
from formulas import enumerated_front
from tiles import solve

import omfamily as of

STUDY = """
[table]
file = "designs.csv"
product = ["Site", "Load"]
cost = "Cost (k$)"
feasible = ["Ran"]

[components]
pump = ["Pump [kW]"]
pipe = ["Pipe no."]
"""
HEAD = "Site,Load,Pump [kW],Pipe no.,Ran,Cost (k$)\n"


def random_columns(seed):
    rng = np.random.default_rng(seed)
    rows = [row for row in product("abcd", (1.5, 2.5, 4.0), ("x", "y", "z")) if rng.random() < 0.8]
    columns = dict(zip(("plant", "pump", "pipe"), zip(*rows, strict=True), strict=True))
    return columns | {"cost": rng.uniform(10, 20, len(rows)), "ran": rng.random(len(rows)) < 0.9}


def family_of(columns, **more):
    components = {"pump": ["pump"], "pipe": ["pipe"]}
    return of.table_family(
        columns, product="plant", cost="cost", feasible="ran", components=components, **more
    )


def rows_of(columns, made):
    rows = list(zip(*columns.values(), strict=True))
    return [
        [((a, b), made[n] * cost) for n, a, b, cost, ran in rows if ran and n == name]
        for name in made
    ]


@pytest.mark.parametrize("seed", range(5))
def test_the_front_of_cost_against_shares_is_the_enumerated_one(seed):
    columns, made = random_columns(seed), {"a": 3, "b": 1, "c": 2, "d": 1}
    front = solve(family_of(columns, quantity=made))
    least = [
        min((p.total_cost for p in front.levels if p.shared >= r), default=np.inf) for r in range(7)
    ]
    assert least == pytest.approx(enumerated_front(rows_of(columns, made)))
    assert front.confirmed
    assert {point.gap for point in front.levels} == {0.0}


@pytest.mark.parametrize("seed", range(5))
def test_tooling_gives_the_cheapest_family(seed):
    columns, tooling = random_columns(seed), {"pump": 3.0, "pipe": 1.2}

    def total(choice):
        distinct = (len({parts[k] for parts, _ in choice}) for k in range(2))
        return sum(cost for _, cost in choice) + np.dot(list(distinct), list(tooling.values()))

    least = min(map(total, product(*rows_of(columns, dict.fromkeys("abcd", 1)))))
    assert solve(family_of(columns, costs=tooling)).cheapest().total_cost == pytest.approx(least)


def load(folder, rows, more=""):
    (folder / "designs.csv").write_text(HEAD + rows, "utf-8")
    (folder / "study.toml").write_text(STUDY + more, "utf-8")
    return of.load_study(folder / "study.toml")


ROWS = (
    "=N,10,1.5,007,yes,5\n=N,10,3,B,yes,7\n=N,10.0,3,007,no,0\nS,20,3,B,TRUE,4\nS,20,3,B,TRUE,9\n"
)


def test_a_study_file_runs_and_resumes(tmp_path):
    family = load(tmp_path, ROWS, '[[product]]\nname = "S 20"\nquantity = 2\n')
    apart, together = of.run(family, tmp_path / "out").front.levels
    assert apart.designs["=N 10"] == {"Pump [kW]": 1.5, "Pipe no.": "007"}
    assert (apart.total_cost, together.total_cost, together.shared) == (13, 15, 2)
    assert om.CaseReader(tmp_path / "out/cases.sql").list_cases(out_stream=None)
    assert of.run(family, tmp_path / "out", resume=True).front.levels == [apart, together]
    with pytest.raises(of.StudyError, match="study has changed"):
        of.run(load(tmp_path, ROWS.replace(",7", ",8")), tmp_path / "out", resume=True)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS + "W,5,3,B,no,0\n", "designs.csv.*E7.*'W 5' has no feasible row"),
        (ROWS + "W,5,3,B,yes,\n", "designs.csv.*F7"),
        (ROWS + "W,5,,B,yes,3\n", "designs.csv.*C7"),
        ("", "designs.csv"),
    ],
)
def test_bad_rows_are_placed(tmp_path, rows, message):
    with pytest.raises(of.StudyError, match=message):
        load(tmp_path, rows)


def test_limits_that_no_choice_meets(tmp_path):
    family = load(
        tmp_path, "N,1,1,A,yes,5\nS,2,3,A,yes,4\n", '[[max_parts]]\ncomponent = "pump"\ncount = 1\n'
    )
    with pytest.raises(of.StudyError, match=r"designs\.csv.*at most 1 of pump"):
        solve(family)


def test_the_manuals_example(tmp_path):
    for code in (*code_in("tables.md", "toml"), *code_in("tables.md", "csv")):
        (tmp_path / code.split()[1]).write_text(code, "utf-8")
    front = solve(of.load_study(tmp_path / "plants.toml"))
    assert [point.total_cost for point in front.levels] == [186, 192]


def test_a_method_that_needs_a_model_says_so():
    with pytest.raises(of.StudyError, match="needs a model"):
        solve(family_of(random_columns(0)), method="alad")


def test_a_tables_conditions_have_weights_as_a_models_do(tmp_path):
    rows = "1,summer,A,40,true\n1,winter,A,80,true\n1,summer,B,50,true\n1,winter,B,54,true\n"
    rows += "1,summer,C,1,true\n1,winter,C,1,false\n"
    (tmp_path / "t.csv").write_text(f"site,season,pump,cost,ok\n{rows}")

    def costs(conditions):
        (tmp_path / "t.toml").write_text(
            f'conditions = {conditions}\ncomponents = {{ pump = ["pump"] }}\n[table]\n'
            'file = "t.csv"\nproduct = ["site"]\ncost = "cost"\nfeasible = ["ok"]\n'
            'conditions = ["season"]'
        )
        return sorted(of.load_study(tmp_path / "t.toml").model.group.cost)

    assert costs("{}") == [52, 60]
    assert costs("{ summer = { weight = 3 } }") == [50, 51]
    assert costs("{ winter = { weight = 0 } }") == [40, 50]
    for conditions, message in {
        "{ sumer = { weight = 3 } }": "did you mean 'summer'",
        "{ summer = { weight = -1 } }": "zero or above",
        "{ summer = { weight = 0 }, winter = { weight = 0 } }": "every condition has a weight of 0",
        "{ summer = { parameters = { a = 1 } } }": "takes no 'parameters'",
    }.items():
        with pytest.raises(of.StudyError, match=message):
            costs(conditions)
