"""What a signature needs: requirements, margins, the origin, and a currency on every amount."""

import pytest
from commands import omfamily
from lamp_runs import AWKWARD_NAMES, TOOLING, Lamps
from openpyxl import load_workbook
from places import SAMPLES

from omfamily import load_results
from omfamily.report import save_workbook
from omfamily.report.margins import Margin

DIGEST = "0123456789ab" + "f" * 52
LIMITS = {
    "heat": {"lower": None, "upper": 60.0, "units": "degC"},
    "gap": {"lower": [1.0, None, 1.0], "upper": None, "units": "mm"},
}


def signed_lamps(currency="EUR"):
    lamps = Lamps(costs=TOOLING).search()
    header = lamps.cases[0][0]
    header["date"] = "2026-03-04T05:06:07+00:00"
    header["origin"] = {"study": "lamps.toml", "study_sha256": DIGEST, "model": "lamp.py:Lamp"}
    header["study"]["currency"] = currency
    for product in header["study"]["products"]:
        product |= {
            "constraints": LIMITS,
            "parameters": {"mains": 230.0},
            "options": {"cord": None},
        }
    values = {name: {"heat": 45.0, "gap": [3.0, -7.0, 1.0000001]} for name in lamps.names}
    return lamps.front([[[0, 0, 2], [0, 0, 2], [0, 0, -1]]], constraints=values).end()


@pytest.mark.parametrize(
    ("limits", "value", "written"),
    [
        ((None, 50), 40, ("40 W", "at most 50 W", "10 W (20%)")),
        ((-10, 50), -8, ("-8 W", "-10 to 50 W", "2 W (20%)")),
        ((0, None), 0.25, ("0.25 W", "at least 0 W", "0.25 W")),
        ((None, 0), 3e-12, ("0 W", "at most 0 W", "at the limit")),
        ((None, 2e-7), 1e-7, ("1e-07 W", "at most 2e-07 W", "1e-07 W (50%)")),
        ((300, 300), 300.00001, ("300 W", "exactly 300 W", "met")),
        ((None, 50), 51, ("51 W", "at most 50 W", "-1 W (-2%)")),
        ((None, 50), None, (None, "at most 50 W", None)),
    ],
)
def test_a_margin_is_the_distance_to_the_nearer_limit(limits, value, written):
    margin = Margin("power", None, None, "W", *limits, value)
    assert (margin.value_text, margin.limit_text, margin.text) == written


def test_the_page_can_be_signed(report):
    page = report(signed_lamps())
    assert page.text("h1").startswith("5 parts in place of 6, saving 12,000 EUR in tooling")
    assert "Tooling 46,300 EUR 34,300 EUR −12,000 EUR" in page.rows("#balance")
    assert page.text("#margins thead") == "Product heat at most 60 °C gap at least 1 mm"
    assert page.rows("#margins")[0] == "desk 45 °C margin 15 °C (25%) gap[2]: 1 mm at the limit"
    assert page.rows("#requirements")[0] == (
        "desk variant lamp cord None mains 230 width 10 cm reach 40 cm"
    )
    assert page.texts("#signing dd") == [
        *("lamps", "Option 1, as recommended", "5%", "2026-03-04"),
        *("lamps.toml, SHA-256 0123456789ab", "lamp.py:Lamp", "0.1.0"),
    ]


def test_each_condition_has_its_margins_and_an_old_run_only_its_limits(report):
    page = report(SAMPLES / "format_4")
    page.select_option("#family", index=0)
    assert page.rows("#margins")[-1] == "full 1 at the limit"
    lamps = Lamps().whole()
    lamps.cases[0][0]["study"]["products"][0]["constraints"] = LIMITS
    page = report(lamps)
    assert page.rows("#margins") == ["desk at most 60 °C gap[0]: at least 1 mm"]
    assert "Only the limits are shown" in page.text("#margins")
    assert "Date of the run not recorded" in page.text("#signing")


def test_the_terminal_and_the_workbook_say_the_same(tmp_path):
    results = load_results(signed_lamps("$").save(tmp_path))
    shown = " ".join(omfamily(tmp_path, "show", ".", "--option", 1).out.split())
    for said in (
        "saving $12,000",
        "heat 45 °C at most 60 °C 15 °C (25%)",
        "mains 230",
        "2026-03-04",
    ):
        assert said in shown
    book = load_workbook(save_workbook(results, tmp_path / "a.xlsx"))
    assert list(book["Margins"].values)[1:4] == [
        ("desk", "heat", "°C", None, 60, 45, 15, 0.25, None),
        ("desk", "gap[0]", "mm", 1, None, 3, 2, 2, None),
        ("desk", "gap[2]", "mm", 1, None, 1.0000001, 0, 0, "at the limit"),
    ]
    summary = {name.value: cell for name, cell in book["Summary"].rows}
    assert summary["Study file"].value == "lamps.toml, SHA-256 0123456789ab"
    assert (summary["Saving"].value, summary["Saving"].number_format) == (12000, r"\$#,##0")


def test_a_currency_stays_text(report):
    currency = AWKWARD_NAMES[0][:12]
    page = report(signed_lamps(currency))
    assert f"12,000 {currency} in tooling" in page.text("h1")
    assert f"34,300 {currency}" in page.text("#repriced")
