"""What a reader sees and does on the page."""

import json

import pytest
from lamp_runs import AWKWARD_NAMES, PLATFORMS, TOOLING, Lamps, many_lamps, tied_lamps
from places import SAMPLES

from omfamily.results.wording import printable, short_percent

PHONE, A4 = 360, 688  # CSS pixels; the last is within the page's margins


def test_the_page_opens_on_the_recommended_family(report):
    page = report(Lamps().whole(), n2_link="../my%20run/n2.html")
    assert page.text("h1") == "5 parts in place of 6; the worst miss is desk's reach, 5% high"
    assert "desk's reach is 42 cm against a target of 40" in page.text("#figures")
    assert page.rows("#grid")[1:] == [
        "bedside shade A 10 cm stem A 42 cm bulb A",
        "floor own 12 cm own 50 cm –",
    ]
    assert page.rows("#attributes")[1] == "bedside 10 target 10 met 42 target 44 4.55% low"
    assert page.rows("#parts")[2:4] == [
        "stem A desk, bedside height 42 cm",
        "stem for floor floor height 50 cm",
    ]
    assert page.text("#options .recommended") == "2 5 2.76% desk's reach, 5% high"
    assert not {"CI", "level", "Level", "loss", "Loss"} & set(page.text("body").split())

    page.unfold("#by-product")
    assert page.rows("#dimensions")[1:] == ["bedside A10 A42 A[1, 2]", "floor 12 50 –"]
    page.unfold("#specialists")
    assert page.rows("#front")[1].startswith("2 3/5 0.600 2.759%")
    assert page.rows("#active") == ["desk tipping", "bedside tipping", "floor none"]
    assert page.rows("#splits") == [
        "stem A desk 2.000 solved",
        "shade A desk 1.000 estimate",
        "bulb A The rules forbid it",
    ]
    assert page.get_by_text("The N2 diagram").get_attribute("href") == "../my%20run/n2.html"


def test_the_reader_sets_the_largest_miss(report):
    page = report(Lamps().whole(), max_deviation=0.02)
    assert page.text("h1") == "6 parts, as many as bespoke; every target is met"
    for typed, parts in [("11,5 %", 4), ("5", 5), ("4.99", 6), ("", 3), ("0", 6), ("-20", 6)]:
        page.fill("#limit", typed)
        assert page.text("h1").startswith(f"{parts} parts")
        assert page.text("#figures").startswith(f"Distinct parts {parts} ")
    assert page.text("#limit-note") == "Type a percentage, such as 2.5."
    page.fill("#slider", "11.2")
    assert page.text("#why").startswith("Of the options that keep every miss within 11.2%,")
    assert page.text("#limit-note") == "3 of 4 options are within 11.2%."


def test_dots_keys_buttons_rows_and_the_list_choose_options(report):
    page = report(Lamps().whole())

    def shown():
        return page.text("#sharing .which")

    page.locator(".point").nth(0).click()
    assert shown() == "Option 1"
    for key, label in [("ArrowRight", 2), ("End", 4), ("ArrowRight", 4), ("ArrowLeft", 3)]:
        page.keyboard.press(key)
        assert shown() == f"Option {label}"
    assert page.text("#shown-title").startswith("Option 3 is shown below: 4 parts in place of 6;")
    assert page.text("#shown-against") == "Option 3 has 1 part fewer than the recommended option 2."
    assert page.texts("#attributes mark") == ["6.67% high", "6.67% high", "11.1% low"]
    page.click("#back")
    assert not page.is_visible("#departure")
    page.click("#fewer")
    assert shown() == "Option 1"
    page.click("#options tbody tr:last-child")
    assert shown() == "Option 4"
    page = report(Lamps().whole((3, 4)))
    page.select_option("#family", index=0)
    assert shown() == "Bespoke"


def test_any_two_options_are_compared(report):
    page = report(Lamps(costs=TOOLING).whole())
    assert page.texts("#merges li") == ["stem, 2 → 1: desk, bedside now share stem A"]
    page.select_option("#from", index=1)
    page.select_option("#to", index=2)
    assert page.text("#verdict") == (
        "Option 3 has 1 part fewer than option 2, and saves 5,000 in tooling."
    )
    assert page.rows("#balance")[:2] == ["Distinct parts 5 4 −1", "Tooling 34,300 29,300 −5,000"]
    assert page.texts("#merges li") == [
        "shade, 2 → 1: A (desk, bedside) and the own part of floor merge into shade A"
    ]
    assert page.rows("#losses")[0] == "floor 12 → 10.667 worse: met → 11.1% low no change"
    assert page.locator("#both-grids td.changed").count() == 6
    page.select_option("#from", index=3)
    assert page.text("#verdict").endswith(
        "1 part more than option 4, and costs 12,000 more in tooling."
    )
    assert "splits into" in page.text("#merges")


def test_a_value_that_changes_within_its_target_is_compared(report):
    lamps = Lamps().whole()
    for product in lamps.cases[0][0]["study"]["products"]:
        product["targets"]["reach"] |= {"kind": "at_most", "value": 99}
    page = report(lamps, max_deviation=0)
    page.select_option("#from", index=0)
    page.select_option("#to", index=1)
    assert page.rows("#losses")[0] == "desk no change 40 → 42 still met"


def test_a_hopeless_target_leaves_the_chart_to_what_sharing_adds(report):
    lamps = Lamps().whole()
    lamps.cases[0][0]["study"]["products"][2]["targets"]["reach"] |= {"value": 100, "scale": 100}
    page = report(lamps)
    assert page.get_attribute("#curve svg", "aria-label").startswith(
        "Percentage points that sharing"
    )
    assert "Sharing adds at most 5 points to desk's reach" in page.text("#figures")
    heights = [float(dot.get_attribute("cy")) for dot in page.locator("#curve .point").all()]
    assert heights[0] - heights[1] > 50  # both have the same worst miss
    page.fill("#limit", "60")
    assert page.get_attribute("#curve svg", "aria-label").startswith("Miss of a target")


def test_the_option_and_the_limit_live_in_the_address(report):
    page = report(Lamps().whole())
    address = page.url
    assert "#" not in address
    page.fill("#limit", "11.5")
    page.click("#fewer")
    page.click("nav >> text=Compare")
    assert page.url == f"{address}#option=2&limit=11.5"
    page.reload()
    assert page.input_value("#limit") == "11.5"
    assert page.text("#signed-option") == "Option 2, not the recommended option 3"
    page.goto(f"{address}#option=<b>9&limit=-1")
    page.wait_for_selector("#address-note")
    assert page.text("#address-note") == (
        "The address names option “<b>9”, which is not on this page. "
        "The address has the limit “-1”, which is not a number of per cent."
    )
    assert page.texts("#signing dd")[1:3] == ["Option 2, as recommended", "5%"]


def test_equally_good_platforms_can_be_seen_and_compared(report):
    page = report(tied_lamps())
    assert page.rows("#equals")[1].startswith(
        "Option 1b shade: not shared; stem: shared by desk + bedside 0%"
    )
    page.click("#equals >> text=Show")
    assert page.rows("#grid")[0] == "desk own 10 cm stem A 40 cm bulb A"
    page.click("#equals >> text=Compare")
    assert page.text("#verdict") == "Option 1b has as many parts as option 1."
    assert page.text("#losses") == "No product changes."


def test_convergence_says_whose_trace_it_is(report):
    page = report(Lamps().whole())
    page.unfold("#specialists")
    page.click("#more")
    assert "solved 1 feasible platform with its 4 parts (level 4)" in page.text("#solves-note")
    assert page.text("#trace-note").endswith(
        "(level 3): 6 iterates. It is not the trace of option 3."
    )
    charts = page.locator("#continuation svg").all()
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
    page.select_option("#family", index=1)
    shades = "#drawings path.closed"
    colours = page.styles("#grid tbody td:nth-child(2)", "backgroundColor")
    assert page.styles(shades, "stroke") == colours
    assert len(set(page.styles("#grid td.shared", "backgroundColor"))) == 3 + 3 + 1
    widths = page.eval_on_selector_all(shades, "(paths) => paths.map((p) => p.getBBox().width)")
    assert widths[2] / widths[0] == pytest.approx(12.5 / 10, rel=0.01)


def test_a_catalogue_infeasible_levels_and_no_drawing(report):
    lamps = Lamps(drawn=False, catalogue={10.0: "S10", 12.0: "S12"})
    failure = {"shared": 5, "product": "floor", "constraint": "tipping", "violation": 0.25}
    page = report(lamps.whole((2, 3), infeasible=[failure], warnings=["a warning"] * 9))
    assert "With 3 parts: no feasible design found; floor breaks tipping" in page.text("#notes")
    assert page.texts("#grid td:nth-child(2)")[1:] == ["shade S10 10 cm", "shade S12 12 cm"]
    assert page.locator("#drawings").count() == 0


def test_a_database_of_the_first_release(report):
    page = report(SAMPLES / "cases.sql")
    points = json.loads((SAMPLES / "front.json").read_text("utf-8"))["levels"]
    page.unfold("#specialists")
    for row, point in zip(page.locator("#options tbody tr").all(), points, strict=True):
        row.click()
        assert short_percent(point["max_deviation"]) in page.texts("#figures b")
        assert len(page.rows("#parts")) == sum(map(len, point["platform"].values()))
        assert len(page.rows("#splits")) == len(point["splits"])
        assert page.locator("#drawings path.closed").count() == 3
    assert "a, c: never share core" in page.text("#run")


def test_an_empty_front_still_shows_the_iterates(report):
    page = report(Lamps().start().continuation(3, 4).solved(PLATFORMS[3], feasible=False).end())
    assert page.text("h1") == "No feasible design has been found"
    assert page.locator("#curve").count() == 0
    assert page.locator("#continuation svg").count() == 4


def test_an_unfinished_run_says_what_it_lacks(report):
    page = report(Lamps().search())
    page.unfold("#specialists")
    assert "still going, or was killed" in page.text("#notes")
    assert page.locator(".point").count() == 4
    assert not {"splitting", "Active", "Equally"} & set(page.text("main").split())


def test_names_stay_text(report):
    page = report(Lamps(AWKWARD_NAMES).whole(warnings=AWKWARD_NAMES), PHONE)
    page.unfold("#specialists")
    page.unfold("#by-product")
    shown = list(map(printable, AWKWARD_NAMES))
    panels = ["#grid", "#attributes", "#dimensions", "#active"]
    for selector in ["#notes li", "figcaption", *(f"{panel} .name" for panel in panels)]:
        assert page.locator(selector).all_text_contents() == shown
    assert shown[0] in page.text_content("h1")
    assert shown[2] in page.text_content("#why")
    assert page.title().startswith(shown[0])
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert page.overflow() == 0


def test_a_large_family_is_summed_up_and_searched_on_a_phone(report):
    page = report(many_lamps(130), PHONE)
    curve = page.locator("#curve svg")
    curve.click(position={"x": curve.bounding_box()["width"] - 20, "y": 40})  # near, not on, it
    assert page.texts("#overview div") == ["A ×130", "A ×130", "A ×129"]
    assert (len(page.rows("#grid")), page.overflow()) == (120, 0)
    page.click("#grid >> text=Show all")
    assert len(page.rows("#grid")) == 130
    page.fill("#find", "NUMBER 77")
    assert page.texts("#grid .name") == page.texts("#attributes .name") == ["lamp number 77"]


def test_print_has_every_product_and_part_and_no_control(report):
    page = report(many_lamps(50), A4)
    page.select_option("#family", index=1)
    assert len(page.rows("#attributes")) == 12
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert [len(page.rows(panel)) for panel in ("#grid", "#attributes", "#parts")] == [50, 50, 51]
    assert set(page.styles(".scroll", "overflowY")) == {"visible"}
    assert page.locator(":is(button, select, input):visible").count() == 0
    assert page.overflow() == 0


def test_a_table_too_wide_for_paper_is_cut_into_bands(report):
    lamps = Lamps().whole()
    header = lamps.cases[0][0]
    for product in header["study"]["products"]:
        sources = header["sources"][product["name"]]["attributes"]
        for name in (f"measure_{i}" for i in range(10)):
            header["study"]["attributes"][name], sources[name] = "cm", sources["reach"]
            product["targets"][name] = product["targets"]["reach"]
    page = report(lamps, A4)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.texts("#attributes thead")[2] == "Product " + " ".join(
        f"measure_{i} cm" for i in range(6, 10)
    )
    assert (len(page.rows("#attributes")), page.overflow()) == (3 * 3, 0)


def test_conditions_have_a_table_and_say_what_sizes_each_part(report):
    page = report(SAMPLES / "format_4")
    page.select_option("#family", index=0)
    assert page.text("#conditions thead") == "Product Condition Weight drive mass"
    assert page.rows("#conditions")[2:] == ["b empty 3 3 7", "b full 1 3 7"]
    assert page.rows("#parts") == [
        "rope for a a size[0] 1 no constraint",
        "rope for b b size[0] 3 full (use)",
    ]
    assert "worst mass" in page.text("#attributes thead")
    page.unfold("#by-product")
    assert page.rows("#dimensions")[1] == "b 3 [3, 1] empty: 3, full: 3"
