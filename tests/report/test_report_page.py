"""The report in real Chromium. Any console message, script error or request fails the test."""

import json
import shutil

import pytest
from commands import require
from lamp_runs import AWKWARD_NAMES, PLATFORMS, Lamps, many_lamps
from places import SAMPLES

from omfamily import load_results
from omfamily.report import render_report
from omfamily.results.wording import printable

PHONE, DESKTOP, A4 = 360, 1280, 688  # CSS pixels; the last is within the page's margins
QUIET = ["--disable-gpu", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    program = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def report(browser, tmp_path):
    path, faults = tmp_path / "report.html", []
    page = browser.new_page()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))

    def open_report(run, width=DESKTOP, n2_link=None):
        results = load_results(run.save(tmp_path) if isinstance(run, Lamps) else run)
        path.write_text(render_report(results, n2_link), encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert not faults


def text(page, selector):
    return " ".join(page.inner_text(selector).split())


def rows(page, panel):
    return [" ".join(row.split()) for row in page.locator(f"{panel} tbody tr").all_inner_texts()]


def styles(page, selector, name):
    script = "(nodes, name) => nodes.map((node) => getComputedStyle(node)[name])"
    return page.eval_on_selector_all(selector, script, name)


def overflow(page):
    return page.evaluate("document.documentElement.scrollWidth - innerWidth")


def test_clicking_a_point_shows_that_level(report):
    page = report(Lamps().whole())
    assert text(page, "h1") == "2 of 5 possible shares cost nothing"
    assert rows(page, "#grid") == ["desk A • A", "bedside A • A", "floor • • –"]
    assert rows(page, "#active") == ["desk tipping", "bedside none", "floor none"]

    page.locator(".point").nth(1).click()
    assert text(page, "#level-title").endswith("level 3 of 5")
    assert "Loss 2.759%" in text(page, "#figures")
    assert rows(page, "#grid") == ["desk A A A", "bedside A A A", "floor • • –"]
    assert page.locator("#grid td.moved").count() == 2
    assert rows(page, "#attributes")[1] == "bedside 10 target 10 · 0.000% 42 target 44 · −4.545%"
    assert "radius cm height cm filament" in text(page, "#dimensions thead")
    assert rows(page, "#dimensions")[1:] == ["bedside A10 A42 A[1, 2]", "floor 12 50 –"]
    assert rows(page, "#active") == ["desk tipping", "bedside tipping", "floor none"]
    assert text(page, "#changes") == (
        "From 2 to 3 shares: loss +2.759 percentage points. stem: desk, bedside now share A "
        "Hit hardest: reach of desk, from 40 to 42 cm (target 40)."
    )
    assert rows(page, "#splits") == [
        "Astem desk from bedside 2.000 solved",
        "Ashade desk from bedside 1.000 estimate",
        "Abulb The rules forbid it",
    ]
    assert text(page, "#front .chosen").startswith("3 0.600 2.759%")


def test_the_page_opens_on_the_point_that_the_headline_names(report):
    page = report(Lamps().whole((0, 2, 3)))
    assert text(page, "h1").startswith("2 of 5")
    assert text(page, "#level-title").endswith("level 2 of 5")


def test_the_keys_the_buttons_and_the_list_choose_points_too(report):
    page = report(Lamps().whole())

    def level():
        return int(text(page, "#level-title").split()[-3])

    page.focus(".point[aria-checked=true]")
    for key, expected in [("ArrowRight", 3), ("End", 5), ("ArrowRight", 5), ("ArrowLeft", 4)]:
        page.keyboard.press(key)
        assert level() == expected
    assert "shade: floor joins A" in text(page, "#changes")
    page.click("#fewer")
    assert level() == 3
    page.select_option("#point", index=3)
    assert level() == 5


def test_convergence_follows_the_chosen_level(report):
    page = report(Lamps().whole())
    assert "The continuation did not visit level 2" in text(page, "#trace-note")
    page.click("#more")
    charts = page.locator("#convergence svg").all()
    assert [chart.get_attribute("aria-label") for chart in charts] == [
        f"{name} against Iterate" for name in ("α", "Relaxed CI", "Inconsistency", "Loss (%)")
    ]
    for chart, falls in zip(charts, [True, False, True, False], strict=True):
        points = chart.locator("polyline").get_attribute("points").split()
        depths = [float(point.split(",")[1]) for point in points]
        assert len(set(depths)) == 6
        assert depths == sorted(depths, reverse=not falls)


def test_drawings_are_to_one_scale_and_in_the_colours_of_the_grid(report):
    page = report(many_lamps(6))
    page.select_option("#point", index=1)
    shades = "#drawings path.closed"
    colours = styles(page, "#grid tbody td:nth-child(2)", "backgroundColor")
    assert styles(page, shades, "stroke") == colours
    assert len(set(colours)) == 3
    widths = page.eval_on_selector_all(shades, "(paths) => paths.map((p) => p.getBBox().width)")
    assert widths[2] / widths[0] == pytest.approx(12.5 / 10, rel=0.01)


def test_a_model_without_a_drawing_and_with_costs_and_infeasible_levels(report):
    lamps = Lamps(costs={"shade": 5000, "stem": 12000, "bulb": 300}, drawn=False)
    failure = {"shared": 5, "product": "floor", "constraint": "tipping", "violation": 0.25}
    page = report(lamps.whole((2, 3, 4), infeasible=[failure], warnings=["a warning"] * 9))
    assert "Level 5: no feasible design found; floor breaks tipping" in text(page, "#notes")
    assert page.locator("#drawings").count() == 0
    assert "Tooling cost saved" in page.text_content("#curve")
    page.click("#more")
    assert "Tooling saved 17,300" in text(page, "#figures")
    assert "tooling saved +12,000" in text(page, "#changes")


def test_a_database_of_the_real_driver(report):
    page = report(SAMPLES / "cases.sql")
    points = json.loads((SAMPLES / "front.json").read_text("utf-8"))["levels"]
    assert page.locator(".point").count() == len(points)
    for marker, point in zip(page.locator(".point").all(), points, strict=True):
        marker.click()
        assert f"Loss {point['loss']:.3%}" in text(page, "#figures")
        assert len(rows(page, "#splits")) == len(point["splits"])
        assert page.locator("#drawings path.closed").count() == 3
    assert "a, c: never share core" in text(page, "#run")


def test_an_empty_front_still_shows_the_iterates(report):
    page = report(Lamps().start().continuation(3, 4).solved(PLATFORMS[3], feasible=False).end())
    assert text(page, "h1") == "No feasible design has been found"
    assert page.locator("#curve").count() == 0
    assert page.locator("#convergence svg").count() == 4


def test_an_unfinished_run_says_what_it_lacks(report):
    page = report(Lamps().search())
    assert "still going, or was killed" in text(page, "#notes")
    assert page.locator(".point").count() == 4
    assert text(page, "#splits") == text(page, "#active") == "The run has not worked this out."


def test_names_stay_text(report):
    page = report(Lamps(AWKWARD_NAMES).whole(warnings=AWKWARD_NAMES), PHONE)
    page.select_option("#point", index=2)
    shown = list(map(printable, AWKWARD_NAMES))
    panels = ["#grid", "#attributes", "#dimensions", "#active"]
    for selector in ["#notes li", "figcaption b", *(f"{panel} .name" for panel in panels)]:
        assert page.locator(selector).all_text_contents() == shown
    assert page.title().startswith(shown[0])
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert overflow(page) == 0


def test_the_link_to_the_n2_diagram_is_the_one_given(report):
    page = report(Lamps().whole(), n2_link="../my%20run/n2.html")
    assert page.get_by_text("The N2 diagram").get_attribute("href") == "../my%20run/n2.html"


def test_fifty_products_fit_a_phone(report):
    page = report(many_lamps(50), PHONE)
    curve = page.locator("#curve svg")
    curve.click(position={"x": curve.bounding_box()["width"] - 30, "y": 50})  # near, not on, it
    assert text(page, "#level-title").endswith("level 146 of 146")
    assert len(rows(page, "#grid")) == 50
    assert overflow(page) == 0
    assert curve.get_attribute("viewBox").split()[2] == f"{curve.bounding_box()['width']:.0f}"


def test_print_hides_nothing_in_a_fold_or_a_scrolling_box(report):
    page = report(many_lamps(50), A4)
    page.select_option("#point", index=1)
    assert page.locator("#splits tbody tr:visible").count() == 8
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("#splits tbody tr:visible").count() == 51
    assert set(styles(page, ".scroll", "overflowY")) == {"visible"}
    assert not page.is_visible("nav")
    assert overflow(page) == 0


def test_parts_differ_by_a_legible_letter_and_not_by_colour_alone(report):
    page = report(many_lamps(50))
    page.select_option("#point", index=1)
    cells = "#grid tbody td:nth-child(2)"
    letters = page.locator(cells).all_text_contents()
    assert letters[::2] == letters[1::2]
    assert len(set(letters)) == 25

    def luminance(colour):
        channels = [int(channel) / 255 for channel in colour[4:-1].split(",")]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in channels]
        return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]

    inks, fills = (styles(page, cells, name) for name in ("color", "backgroundColor"))
    for pair in set(zip(inks, fills, strict=True)):
        dark, light = sorted(map(luminance, pair))
        assert (light + 0.05) / (dark + 0.05) >= 4.5  # WCAG's contrast for text
