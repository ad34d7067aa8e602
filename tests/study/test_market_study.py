"""Markets and family models, as study files state them."""

import pytest

import omfamily as of

MODEL = """
import openmdao.api as om
from sizes import LARGEST

def Mug():
    return om.ExecComp(["volume = 1.0 * height", f"cost = height + {LARGEST} * wall"], height=2.0)

def Shelf():
    shelf = om.ExecComp("row = sum(volume)", volume={"shape_by_conn": True}, row={"shape": 1})
    shelf.add_constraint("row", upper=LARGEST)
    return shelf
"""
STUDY = """
model = "mug.py:Mug"
unit_cost = "cost"
components = { body = ["height"] }
variables = { height = { lower = 1, upper = 4 } }
"""
MARKET = '[market]\nsize = 100\nutilities = "survey.csv"\n'
SURVEY = "attribute,level,utility\nVolume,1,0\nVolume,4,3\nprice,5,1\nprice,30,-3\n"
TWO = 'product = [{ name = "a" }, { name = "b", price = 12 }]\n'


def loaded(folder, text, **files):
    files = {"mug.py": MODEL, "sizes.py": "LARGEST = 4", "survey.csv": SURVEY} | files
    for name, content in (files | {"study.toml": STUDY + text}).items():
        (folder / name).write_text(content, encoding="utf-8")
    return of.load_study(folder / "study.toml")


def test_a_sheet_gives_each_candidates_offer(tmp_path):
    sheet = (
        "Name;Optional;Launch cost;Price;wall\na;no;12k;19,90;1\nb;yes;500;10 to 20;2\nc;yes;;;3\n"
    )
    family = loaded(tmp_path, 'products = "line.csv"\n' + MARKET, **{"line.csv": sheet})
    assert [(own.optional, own.launch_cost, own.price) for own in family.products] == [
        (False, 12_000, 19.9),
        (True, 500, of.Variable(lower=10, upper=20)),
        (True, 0, None),
    ]
    assert family.products[2].parameters == {"wall": 3}


def test_a_family_model_beside_the_model_reaches_workers_and_reads_a_markets_products(tmp_path):
    family = loaded(tmp_path, 'family_model = "mug.py:Shelf"\n' + TWO + MARKET)
    (point,) = of.run(family, tmp_path / "out", platform={}, workers=2).front.levels
    assert point.totals["row"] == pytest.approx(4) and point.prices["b"] == 12
    assert point.marginals["row"] > 0 and of.verify(family, tmp_path / "out") == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('family_model = "mug.py:Shelve"\n' + TWO + MARKET, "family_model: .*did you mean 'Shelf'"),
        (TWO.replace("12", "{ low = 12 }") + MARKET, "'b', price: .*did you mean 'lower'"),
        (
            TWO + MARKET + "[[market.competitor]]\nvolume = 9\nprice = 9",
            "9 is outside the surveyed",
        ),
        (TWO + MARKET + "nestling = 0.5", "market: .*did you mean 'nesting'"),
        (TWO + "[market]\nsize = 1", "the key 'utilities' is missing"),
        (TWO + MARKET + '[totals]\nt = { avg = "volume" }', "totals, t: unknown key 'avg'"),
    ],
)
def test_a_fault_is_named(text, message, tmp_path):
    with pytest.raises(of.StudyError, match=message):
        loaded(tmp_path, text)
