"""The terminal's tables, and front.csv."""

import csv
import io

import pytest
from lamp_runs import AWKWARD_NAMES, NAMES, TOOLING, Lamps, many_lamps
from rich.console import Console

from omfamily import load_results
from omfamily.cli.front_tables import front_table
from omfamily.cli.option_tables import option_tables
from omfamily.report.review import Review
from omfamily.results.front_csv import front_csv
from omfamily.results.wording import infeasible_notes


@pytest.fixture
def load(tmp_path):
    return lambda lamps: load_results(lamps.save(tmp_path))


def printed(renderable, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


def csv_rows(results):
    return list(csv.DictReader(io.StringIO(front_csv(results.front, results.study), newline="")))


def option_lines(results, label, width=80):
    review = Review(results)
    return printed(option_tables(review, review.option(label)), width)


def test_the_summary_recommends_an_option_and_says_who_shares_what(load):
    lines = printed(front_table(load(Lamps().whole())), 100)
    assert lines[0] == (
        "Recommended, option 2: 5 parts in place of 6; the worst miss is desk's reach, 5% high."
    )
    assert lines[1].startswith("Why: Of the options that keep every miss within 5%")
    assert {
        "Option Parts Typical miss Worst miss",
        "1 6 0.000% none",
        "2 * 5 2.759% desk's reach, 5% high",
        "stem 2 parts A: desk + bedside",
        "own: floor",
    } <= set(lines)


def test_the_summary_shows_money_and_an_early_stop(load):
    lines = printed(front_table(load(Lamps(costs=TOOLING).whole(stop_reason="time limit"))))
    assert "2 * 5 12,000 2.759% desk's reach, 5% high" in lines
    assert lines[-1] == "The run stopped at its time limit: this is the best found so far."


def test_the_summary_of_a_large_family_counts_the_users_of_a_part(load):
    assert "bulb 1 part A ×49" in printed(front_table(load(many_lamps(50))))


def test_a_large_family_is_listed_in_full_only_on_request(load):
    review = Review(load(many_lamps(60)))
    brief, whole = (
        printed(option_tables(review, review.option("2"), whole=w), 200) for w in (False, True)
    )
    assert "shade 30 parts A ×2, B ×2, C ×2, D ×2, E ×2, F ×2, 24 more" in brief
    assert [sum(" width (cm) " in line for line in own) for own in (brief, whole)] == [12, 60]
    worst = review.option("2").worst.product
    assert next(line for line in brief if " width (cm) " in line).startswith(f"{worst} width")


def test_an_empty_front_names_the_constraint_that_fails(load):
    failure = {"shared": 0, "product": "floor", "constraint": "tipping", "violation": 0.25}
    results = load(Lamps().start().end(infeasible=[failure]))
    assert printed(front_table(results)) == [
        "No feasible design has been found.",
        "With 8 parts: no feasible design found; floor breaks tipping by 0.25.",
    ]
    assert csv_rows(results) == []


def test_infeasible_levels_are_joined_where_they_have_one_cause():
    causes = {4: ("a", "mass", 0.3), 5: ("a", "mass", 0.1), 6: ("b", "mass", None), 7: [None] * 3}
    keys = ("shared", "product", "constraint", "violation")
    levels = [dict(zip(keys, (level, *cause), strict=True)) for level, cause in causes.items()]
    assert infeasible_notes(levels, 10) == [
        "With 5 to 6 parts: no feasible design found; a breaks mass by 0.1 or more.",
        "With 4 parts: no feasible design found; b breaks mass.",
        "With 3 parts: the rules or bounds allow no such platform.",
    ]
    assert infeasible_notes(levels, 10, brief=True)[:-1] == [
        "With 4 to 6 parts: no feasible design found; with 6, a breaks mass by 0.3."
    ]


def test_an_option_shows_its_platform_targets_constraints_and_designs(load):
    assert {
        "Option 2: 5 parts in place of 6; the worst miss is desk's reach, 5% high.",
        "stem 2 parts A: desk + bedside",
        "reach (cm) 42 44 4.55% low",
        "bedside tipping",
        "height (cm) 42 42 50",
        "filament [1, 2] [1, 2] -",
        "For specialists: level 3 of 5, CI 0.600, loss 2.759%, worst miss 5.000%, found",
    } <= set(option_lines(load(Lamps().whole()), "2"))


def test_names_stay_text_in_the_terminal(load):
    results = load(Lamps(AWKWARD_NAMES).whole())
    option = "\n".join(option_lines(results, "4", 400))
    front = "\n".join(printed(front_table(results), 400))
    assert all(name in front and name in option for name in AWKWARD_NAMES[:2])
    assert r"""<!-- Größe & \x1b[2J\u202e 'x',\n"y" """ in option
    assert not {"\x1b", "\u202e"} & set(option + front)


def test_the_csv_has_a_row_for_each_point_and_product_at_full_precision(load):
    results = load(Lamps().whole())
    rows = csv_rows(results)
    assert [(row["shared"], row["product"]) for row in rows] == [
        (level, name) for level in "2345" for name in NAMES
    ]
    desk, _, floor = rows[6:9]
    point = results.front.at_level(4)
    assert float(desk["loss"]) == point.loss
    assert float(desk["design.radius (cm)"]) == point.designs["desk"]["radius"]
    assert float(floor["attribute.reach (cm)"]) == point.attributes["floor"]["reach"]
    columns = ["part.shade", "part.stem", "part.bulb", "design.filament[1]", "saving", "format"]
    assert [desk[column] for column in columns] == ["1", "1", "1", "2.0", "", "1"]
    assert [floor[column] for column in columns] == ["1", "2", "", "", "", "1"]


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-2", "@SUM(A1)", " =1", "\t=1", "＝1", "'a"])
def test_a_name_that_a_spreadsheet_would_run_is_marked_as_text(load, name):
    assert csv_rows(load(Lamps([name, "b", "c"]).whole()))[0]["product"] == f"'{name}"


def test_other_names_reach_the_csv_unchanged(load):
    names = [AWKWARD_NAMES[0], AWKWARD_NAMES[2], "a=b;c\r"]
    assert [row["product"] for row in csv_rows(load(Lamps(names).whole((2,))))] == names
