"""Other volumes and tooling costs: by hand, in Python, on the page and in the workbook."""

import shutil
import subprocess
from math import log2

import pytest
from commands import omfamily
from lamp_runs import AWKWARD_NAMES, TOOLING, Lamps
from openpyxl import load_workbook
from shelves import shelf_family

from omfamily import Learning, ResultsError, load_results, run
from omfamily.report import save_workbook
from omfamily.report.review import Review
from omfamily.report.what_if import words
from omfamily.report.what_if.changes import Change, changed
from omfamily.report.what_if.costs import Assumption, Scenario
from omfamily.report.what_if.ranges import WhatIf

MODULE = {"costs": {"bracket": 500}, "modules": {"bracket": ["nose", "tail"]}}
SCENARIOS = [
    Scenario({"light": 9000, "heavy": 40}, {"bracket": 350}),
    Scenario({"light": 0, "heavy": 300}, {"bracket": 900}),
    Scenario({"light": 0, "heavy": 0}, {"bracket": 500}),
]


def solved(tmp_path_factory, **more):
    folder = tmp_path_factory.mktemp("shelves")
    results = run(shelf_family(**MODULE, **more), folder, method="exhaustive")
    return folder, WhatIf(Review(results), None)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """With l light and h heavy shelves, and tooling of t a part, the options cost

    3 l + 6.3 h + 4 t, 3.1 l + 6.3 h + 3 t, 4.2 l + 6.3 h + 2 t, and 8.4 (l + h) + t.
    """
    return solved(tmp_path_factory)


@pytest.fixture(scope="module")
def learning(tmp_path_factory):
    curves = {"nose": Learning("steel", 0.9, units=550)}
    return solved(tmp_path_factory, learning=curves, currency="kr")


def test_a_range_ends_where_the_costs_cross(plain):
    what_if = plain[1]
    for assumption, low, high in [
        (Assumption("volume"), (500 / 1100, 2), (5, 4)),
        (Assumption("volume", "light"), (500 / 1100, 2), (5, 4)),
        (Assumption("volume", "heavy"), None, None),
        (Assumption("tooling", "bracket"), (0.2, 4), (2.2, 2)),
    ]:
        found = what_if.range(assumption)
        for edge, expected in ((found.low, low), (found.high, high)):
            assert (edge and (edge.factor, edge.successor.parts)) == (
                expected and pytest.approx(expected, 1e-3)
            )
    cheapest, regret = what_if.outcome(SCENARIOS[0])
    assert (cheapest.parts, regret) == (4, pytest.approx(0.1 * 9000 - 350, 1e-4))


def test_the_cost_of_being_wrong_is_given_at_half_and_at_double(plain):
    what_if = WhatIf(plain[1].review, None)
    what_if.recommended = what_if.contenders[2]  # of 2 parts, against that of 3
    regrets = what_if.range(Assumption("volume")).regrets
    assert regrets == pytest.approx([1100 / 2 - 500, 2 * 1100 - 500], 1e-3)


def test_only_options_within_the_limit_can_take_over(plain):
    what_if = WhatIf(plain[1].review, 0.05)
    assert [option.parts for option in what_if.contenders] == [4, 3]
    assert (
        words.holds_sentence(what_if) == "If all volumes change, option 1 is cheaper above +400%."
    )


def test_economies_of_scale_follow_the_volumes(learning):
    what_if, scenario = learning[1], SCENARIOS[0]
    stated = [option.point.total_cost for option in what_if.contenders]
    assert what_if.costs.totals(what_if.planned) == pytest.approx(stated, rel=1e-12)
    for option, total in zip(what_if.contenders, what_if.costs.totals(scenario), strict=True):
        expected = 0
        for places in option.point.modules["bracket"]:
            made = sum(scenario.volume[product] for product, _ in places)
            expected += 350
            for product, component in places:
                size = option.point.designs[product]["front" if component == "nose" else "rear"]
                factor = (made / 550) ** log2(0.9) if component == "nose" else 1
                expected += scenario.volume[product] * size * factor
        assert total == pytest.approx(expected, rel=1e-9)


def test_a_change_to_all_comes_on_top_and_a_wrong_one_is_named(plain):
    planned = plain[1].planned
    double = Change(Assumption("volume"), 2, True)
    assert changed(planned, [double, Change(Assumption("volume", "heavy"), 7, False)]) == Scenario(
        {"light": 2000, "heavy": 14}, {"bracket": 500}
    )
    for scenario, changes, message in [
        (planned, [Change(Assumption("volume", "lihgt"), 1, True)], "product 'lihgt'.*'light'"),
        (planned, [Change(Assumption("tooling", "nose"), 1, True)], "'nose'.*bracket"),
        (planned, [double, double], "given twice"),
        (Scenario({}, planned.tooling), [double], "no unit_cost"),
    ]:
        with pytest.raises(ResultsError, match=message):
            changed(scenario, changes)


def test_show_gives_the_ranges_and_reprices(plain, tmp_path):
    def shown(*flags, folder=plain[0], status=0):
        outcome = omfamily(folder, "show", ".", *flags, status=status)
        return " ".join((outcome.out + outcome.err).split())

    assert "option 3 is cheaper below -55%, and option 1 is cheaper above +400%" in shown()
    assert "Tooling of bracket -80%: option 1 +120%: option 3 0 0" in shown("--what-if")
    said = shown("--volume", "-50%", "--volume", "light=400", "--tooling", "bracket=+20%")
    assert "option 3, with 2 parts, takes over. Keeping option 2 would cost 380 more." in said
    assert "designs stay fixed" in said
    assert "option 2 is still the cheapest" in shown("--volume", "-90%", "--max-miss", "5%")
    assert "takes no --option" in shown("--what-if", "--option", 1, status=2)
    Lamps().whole().save(tmp_path)
    assert "neither a unit_cost nor tooling" in shown("--what-if", folder=tmp_path, status=2)


def test_the_page_works_out_what_python_does(learning, report):
    folder, what_if = learning
    page, money = report(folder), what_if.review.money
    assert page.text("#holds") == words.holds_sentence(what_if).replace("-", "−")
    ranges = [
        [words.edge_text(low), words.edge_text(high), *map(money, regrets)]
        for _, low, high, regrets in map(what_if.range, what_if.assumptions())
    ]
    cells = page.texts("#assumptions td:nth-child(n+4)")
    assert [text.replace("−", "-") for text in cells] == [text for row in ranges for text in row]
    for scenario in SCENARIOS:
        page.fill("#volume-all", "+100%")
        for p, units in enumerate(scenario.volume.values()):
            page.fill(f"#volume-{p}", f"{units // 2:,}")
        page.fill("#tooling-0", f"{scenario.tooling['bracket'] / 500 - 1:+.0%}")
        totals = sorted(what_if.costs.totals(scenario))
        assert page.texts("#repriced td:nth-child(3)") == list(map(money, totals))
        verdict = words.verdict(what_if, scenario).replace("these", "your")
        assert page.text("#outcome") == f"{verdict} Reset"


def test_the_page_follows_the_limit_and_refuses_what_it_cannot_read(plain, report):
    page = report(plain[0], 360)
    page.fill("#volume-all", "-70%")
    assert "option 3, with 2 parts, takes over" in page.text("#outcome")
    page.fill("#limit", "5")
    assert page.text("#outcome").startswith("With your figures, option 2 is still the cheapest.")
    for typed in ("20%", "-101%", "-5", "1,5", "many"):
        page.fill("#volume-0", typed)
        assert page.text("#outcome").startswith("Type a change with its sign")
    page.click("#outcome >> text=Reset")
    assert page.text("#outcome") == "With the study’s figures, option 2 is the cheapest."
    assert (page.input_value("#volume-all"), page.overflow()) == ("", 0)


def test_a_study_has_only_the_figures_that_bear_on_it(report):
    page = report(Lamps(costs=TOOLING).whole())
    assert page.texts("#assumptions .name") == ["All tooling", "shade", "stem", "bulb"]
    assert page.text("#holds") == ""


def test_no_name_enters_a_formula(tmp_path):
    results = load_results(Lamps(AWKWARD_NAMES, costs=TOOLING).whole().save(tmp_path))
    book = load_workbook(save_workbook(results, tmp_path / "a.xlsx"))
    formulas = [c.value for sheet in book for row in sheet for c in row if c.data_type == "f"]
    assert formulas and not any(name in text for name in TOOLING for text in formulas)
    assert not any(name[:4] in text for name in AWKWARD_NAMES for text in formulas)


def answer_in(path):
    """Return the cheapest option, the regret, and each option's cost, as the file stores them."""
    rows = list(load_workbook(path, data_only=True)["What if"].values)
    return [rows[2][1], rows[1][3], *(row[4] for row in rows if isinstance(row[0], int))]


def answer_of(what_if, scenario):
    cheapest, regret = what_if.outcome(scenario)
    return pytest.approx([int(cheapest.label), regret, *what_if.costs.totals(scenario)], abs=1e-4)


def test_the_workbook_shows_its_values_before_it_is_recalculated(learning, tmp_path):
    what_if = learning[1]
    path = save_workbook(what_if.review.results, tmp_path / "a.xlsx")
    assert answer_in(path) == answer_of(what_if, what_if.planned)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_works_out_what_python_does(learning, tmp_path):
    what_if = learning[1]
    book = load_workbook(save_workbook(what_if.review.results, tmp_path / "a.xlsx"))
    inputs = [
        row[2]
        for row in book["What if"]
        if row[2].font.color and row[2].font.color.rgb == "000000c0"
    ]
    paths = [tmp_path / f"{i}.xlsx" for i in range(len(SCENARIOS))]
    for path, scenario in zip(paths, SCENARIOS, strict=True):
        halves = [units / 2 for units in scenario.volume.values()]
        figures = [1, *halves, -0.5, 2 * scenario.tooling["bracket"]]
        for cell, figure in zip(inputs, figures, strict=True):
            cell.value = figure
        book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [
        "soffice",
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        tmp_path / "out",
    ]
    subprocess.run([*command, *paths], check=True, capture_output=True, timeout=120)
    for path, scenario in zip(paths, SCENARIOS, strict=True):
        assert answer_in(tmp_path / "out" / path.name) == answer_of(what_if, scenario)
