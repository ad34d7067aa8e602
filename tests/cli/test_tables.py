"""The terminal's tables, front.csv, and the letters and numbers that they share with the report."""

import csv
import io

import pytest
from lamp_runs import AWKWARD_NAMES, NAMES, Lamps, many_lamps
from rich.console import Console

from omfamily import load_results
from omfamily.cli.front_tables import front_table, level_tables
from omfamily.report.part_letters import OWN, letter, number_parts
from omfamily.results.front_csv import front_csv
from omfamily.results.wording import infeasible_notes, money, number, percent, printable


@pytest.fixture
def load(tmp_path):
    return lambda lamps: load_results(lamps.save(tmp_path))


def printed(renderable, width=80):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


def csv_rows(results):
    return list(csv.DictReader(io.StringIO(front_csv(results.front, results.study), newline="")))


def test_the_front_table_says_who_shares_what(load):
    lines = printed(front_table(load(Lamps().whole()).front))
    assert lines[0] == "Level CI Loss Found by Who shares what"
    assert lines[2:6] == [
        "2/5 0.400 0.000% search desk + bedside: shade, bulb",
        "3/5 0.600 2.759% search desk + bedside: shade, stem, bulb",
        "4/5 0.800 6.558% search all: shade",
        "desk + bedside: stem, bulb",
    ]


def test_the_front_table_shows_money_and_an_early_stop(load):
    lamps = Lamps(costs={"shade": 5000, "stem": 12000, "bulb": 300})
    lines = printed(front_table(load(lamps.whole(stop_reason="time limit")).front))
    assert lines[3].startswith("3/5 0.600 2.759% 17,300 search")
    assert lines[-1] == "The run stopped at its time limit: this is the best found so far."


@pytest.mark.parametrize(
    ("count", "sharing"), [(6, "shade:AAABBB stem:AAABBB bulb:AA-AAA"), (50, "shade:17 stem:17")]
)
def test_larger_families_keep_to_a_line_a_point(load, count, sharing):
    assert sharing in printed(front_table(load(many_lamps(count)).front))[4]


def test_an_empty_front_names_the_constraint_that_fails(load):
    failure = {"shared": 0, "product": "floor", "constraint": "tipping", "violation": 0.25}
    results = load(Lamps().start().end(infeasible=[failure]))
    assert printed(front_table(results.front)) == [
        "No feasible design was found.",
        "Level 0: no feasible design found; floor breaks tipping by 0.25.",
    ]
    assert csv_rows(results) == []


def test_infeasible_levels_are_joined_only_where_they_have_one_cause():
    causes = {4: ("a", "mass", 0.3), 5: ("a", "mass", 0.1), 7: ("a", "mass", None), 8: [None] * 3}
    keys = ("shared", "product", "constraint", "violation")
    levels = [dict(zip(keys, (level, *cause), strict=True)) for level, cause in causes.items()]
    assert infeasible_notes(levels) == [
        "Levels 4 to 5: no feasible design found; a breaks mass by 0.1 or more.",
        "Level 7: no feasible design found; a breaks mass.",
        "Level 8: the rules or bounds allow no such platform.",
    ]


def test_a_level_shows_its_platform_targets_constraints_and_designs(load):
    results = load(Lamps().whole())
    lines = printed(level_tables(results.front.at_level(3), results.study))
    assert {
        "Level 3 of 5: CI 0.600, loss 2.759%, largest deviation 5.000%",
        "stem 2 parts shared: desk + bedside",
        "reach (cm) 42 44 -4.545%",
        "bedside tipping",
        "height (cm) 42 42 50",
        "filament [1, 2] [1, 2] -",
    } <= set(lines)


def test_names_stay_text_in_the_terminal(load):
    results = load(Lamps(AWKWARD_NAMES).whole())
    level = "\n".join(printed(level_tables(results.front.at_level(5), results.study), 400))
    front = "\n".join(printed(front_table(results.front), 400))
    assert all(name in front and name in level for name in AWKWARD_NAMES[:2])
    assert r"""<!-- Größe & \x1b[2J\u202e 'x',\n"y" """ in level
    assert not {"\x1b", "\u202e"} & set(level + front)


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


def test_each_shared_part_has_a_letter_of_its_own(load):
    points = load(many_lamps(50)).front.levels
    for point, numbering in zip(points, number_parts(points), strict=True):
        for component, parts in point.platform.items():
            numbers = [{numbering[component][user] for user in part} for part in parts]
            assert all(len(found) == 1 for found in numbers)
            assert [found == {OWN} for found in numbers] == [len(part) == 1 for part in parts]
            assert len(set().union(*numbers) - {OWN}) == sum(len(part) > 1 for part in parts)
    assert list(map(letter, [0, 25, 26, 27, 701, 702])) == ["A", "Z", "AA", "AB", "ZZ", "AAA"]


def test_a_part_keeps_its_letter_when_another_appears_before_it(load):
    unshared = [[0, 1, 2, 3], [0, 1, -1, 3]]
    platforms = [[[0, 1, 2, 2], *unshared], [[0, 0, 2, 2], *unshared]]
    points = load(Lamps(list("abcd")).start().front(platforms).end()).front.levels
    fewer, more = number_parts(points)
    assert fewer["shade"]["c"] == more["shade"]["c"] != more["shade"]["a"]


def test_numbers_read_naturally():
    assert [percent(-1e-9), percent(-1e-9, signed=True)] == ["0.000%", "0.000%"]
    assert percent(0.05, signed=True) == "+5.000%"
    assert number([-0.0, 123456.7, 1.23456e-7, [2.5]]) == "[0, 123457, 1.2346e-07, [2.5]]"
    assert [money(0.125), money(1234567.8)] == ["0.125", "1,234,568"]
    assert printable("天秤\u00a0é\ud800") == "天秤\u00a0é\\ud800"
