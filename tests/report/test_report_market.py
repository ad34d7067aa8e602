"""A market through the page, the terminal and the workbook, against plain logit's arithmetic."""

import json
from dataclasses import replace

import numpy as np
import pytest
from commands import omfamily
from openpyxl import load_workbook
from shelves import shelf_family

import omfamily as of
from omfamily.cli.study_table import study_table
from omfamily.cli.terminal import show
from omfamily.errors import ResultsError
from omfamily.report import render_report, save_figures, save_workbook
from omfamily.report.market.cautions import cautions
from omfamily.report.market.line import Line
from omfamily.report.market.tables import market_panels
from omfamily.report.review import Review
from omfamily.report.selection import Selection
from omfamily.report.what_if.costs import Assumption
from omfamily.report.what_if.ranges import WhatIf

BUYERS, TOOL = 1000, 20
LAUNCH = {"light": 100, "<b>twin": 100, "heavy": 90_000}
# Both shelves are best at the highest price and the least steel. The rival is just like them.
WORTHS = {"price": {5: 1.0, 10: 0.0}, "steel": {0.5: 0.0, 9: 0.0}}
MARGIN = 10 - 3


def profit(offered, buyers=BUYERS):
    return buyers * offered / (offered + 2) * MARGIN - 2 * TOOL - 100 * offered


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    rival = of.Competitor("other", {"price": 10, "steel": 1})
    market = of.Market(BUYERS, {"home": WORTHS, "trade": WORTHS}, competitors=[rival])
    products = [
        of.Product(name, parameters={"load": 1}, optional=True, launch_cost=cost)
        for name, cost in LAUNCH.items()
    ]
    family = shelf_family(costs={"nose": TOOL, "tail": TOOL}, currency="$")
    family, folder = replace(family, products=products, market=market), tmp_path_factory.mktemp("m")
    return folder, of.run(family, folder, effort=0.05, method="none")


def test_the_page_says_who_buys_and_what_each_product_adds(shop, report):
    page = report(shop[0])
    assert page.text("h1") == "2 of 3 products, with 2 parts; the profit is $3,260"
    assert profit(2) == 3260 and not page.is_visible("#limit")
    adds = f"${profit(2) - profit(1):,.0f}"
    assert page.rows("#earnings") == [f"{n} $10 $3 $7 250 $1,750 {adds}" for n in list(LAUNCH)[:2]]
    assert "Not offered: heavy." in page.text("#earnings")
    assert page.rows("#buyers")[-1] == "All buyers 100% 25% 25% 25% 25%"
    ends, twins = page.texts("#cautions li")
    assert "price is at the highest level that was surveyed, $10" in ends
    assert "near-twins" in twins and twins.endswith(f"the profit is ${profit(1):,.0f}.")
    assert page.rows("#solved-splits")[0] == "nose light; <b>twin -$20 nothing"
    assert len(page.rows("#grid")) == 2
    page.unfold("#specialists")
    assert not {"miss", "misses", "bespoke"} & set(page.text("body").lower().split())


def test_the_terminal_workbook_and_files_recommend_the_most_profitable(shop, capsys):
    folder, results = shop
    assert "the profit is $3,260" in omfamily(folder, "show", ".").out
    assert "Who buys what" in omfamily(folder, "show", ".", "--option", "1").out
    recommended = json.loads((folder / "front.json").read_text("utf-8"))["recommendation"]
    assert results.front.levels[recommended["option"] - 1] is results.front.most_profitable()
    book = load_workbook(save_workbook(results, folder / "family.xlsx"))
    assert dict(book["Summary"].values)["Profit"] == pytest.approx(profit(2))
    rows = {row[0]: row[1:] for row in book["Market"].values}
    assert rows["light"] == pytest.approx((10, 3, 7, 250, 1750, profit(2) - profit(1)))
    assert "Profit" in save_figures(results, folder, file_format="svg")[0].read_text("utf-8")
    show(study_table(results.study))
    understood = " ".join(capsys.readouterr().out.split())
    assert "1,000 buyers in 2 segments" in understood
    assert "heavy optional, price $5 to $10, launch cost $90,000" in understood


def test_flags_that_would_mislead_are_refused(shop):
    review = Review(shop[1])
    with pytest.raises(ResultsError, match="sells least"):
        Selection(cheapest=True).find(review)
    with pytest.raises(ResultsError, match="no targets to miss"):
        render_report(shop[1], max_deviation=0.02)
    assert "buyers decide" in omfamily(shop[0], "show", ".", "--volume", "light=5", status=2).err


def test_a_what_if_scales_the_sales_and_keeps_the_fixed_costs(shop):
    what_if = WhatIf(Review(shop[1]), None)
    halved = what_if.planned.scaled(Assumption("volume"), 0.5)
    assert -what_if.costs.totals(halved)[0] == pytest.approx(profit(2, BUYERS / 2))
    assert "$1,510" in omfamily(shop[0], "show", ".", "--volume", "-50%").out


def test_a_loss_is_named_and_many_respondents_are_grouped(shop):
    review = Review(shop[1])
    point = replace(review.recommended.point, profit=-5.0)
    assert "loses $5" in cautions(Line(review, point))[0]
    market, count = review.study["market"], 1000
    review.study = review.study | {
        "market": market
        | {"segments": list(map(str, range(count))), "weights": [1 / count] * count}
        | {"worths": {name: own[:1] * count for name, own in market["worths"].items()}}
        | {"none": np.where(np.arange(count) < 300, 5.0, -5.0).tolist()}
    }
    rows = market_panels(review, point)[-1].rows
    assert rows[-2][0] == "Nothing: 300 respondents" and len(rows) <= 5
    assert sum(row[1].value for row in rows[:-1]) == pytest.approx(1)
