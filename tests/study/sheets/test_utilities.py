"""A survey's part-worths, in the forms that market researchers keep them in."""

import re
import warnings
from importlib.resources import files

import numpy as np
import pytest
from places import DOCS
from workbooks import Dressed, Hidden, save

from omfamily.cases.scale import MODEL
from omfamily.errors import StudyError
from omfamily.spec.market import Market
from omfamily.spec.market_checks import describe_market, market_warnings
from omfamily.study.schema import StudyFile
from omfamily.study.sheets.part_worths import table
from omfamily.study.sheets.remarks import Reading
from omfamily.study.sheets.utilities import read_utilities
from omfamily.study.sheets.values.vocabulary import Specimens

SCALE = Specimens(MODEL)
A = {"price": {15: 1.5, 30: -1.5}, "litres": {0.6: -0.25, 1.2: 0.25}, "none": 0.5}
B = {"price": {15: 0.75, 30: -0.75}, "litres": {0.6: 2, 1.2: -2}, "none": -1}
BODY = "a,1.5,-1.5,-0.25,0.25,0.5\nb,0.75,-0.75,2,-2,-1\n"
LONG = """\
segment,attribute,level,utility
a,price,15,1.5
a,price,30,-1.5
a,litres,0.6,-0.25
a,litres,1.2,0.25
a,none,,0.5
b,price,15,0.75
b,price,30,-0.75
b,litres,0.6,2
b,litres,1.2,-2
b,none,,-1
"""
WIDE = "id,price: 15,price: 30,litres: 0.6,litres: 1.2,None\n" + BODY
PRICES = "attribute,level,utility\nprice,15,1\nprice,30,-1\n"


@pytest.fixture
def read(tmp_path):
    """Return the utilities, the weights and the warnings of some text, or of a file."""

    def read(source, specimens=None, worksheet=None, **study):
        if isinstance(text := source, str):
            (source := tmp_path / "survey.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            reading = Reading(source, worksheet)
            found = read_utilities(reading, StudyFile(model="scale", **study), specimens)
        return *found, " ".join(str(own.message) for own in caught)

    return read


def rows_of(text):
    def typed(field):
        return float(field) if re.fullmatch(r"-?[\d.]+", field) else field or None

    return [list(map(typed, line.split(","))) for line in text.splitlines()]


FORMS = {
    "long": LONG,
    "synonyms": LONG.replace("segment,attribute,level,utility", "Resp ID,Feature,LEVEL,Part-worth"),
    "columns reversed": "\n".join(",".join(own.split(",")[::-1]) for own in LONG.splitlines()),
    "semicolons": LONG.replace(",", ";").replace(".", ","),
    "spaces": LONG.replace("none,,", "none,-,").replace(",", "  "),
    "mixed case": LONG.replace("a,litres,1.2", "A,LITRES,1.2"),
    "a title": "Kettle survey\n\n" + LONG,
    "a repeated header": LONG.replace("b,price,15", "segment,attribute,level,utility\nb,price,15"),
    "blank repeats": "segment,attribute,level,utility\na,Price,15,1.5\n,,30,-1.5\n,litres,0.6,-0.25"
    "\n,,1.2,0.25\n,None,,0.5\nb,Price,15,0.75\n,,30,-0.75\n,litres,0.6,2\n,,1.2,-2\n,NONE,,-1",
    "captions": "segment,attribute,level,utility\na\n,price\n,,15,1.5\n,,30,-1.5\n,litres\n"
    ",,0.6,-0.25\n,,1.2,0.25\n,none,,0.5\nb\n" + LONG[LONG.index("b,") :].replace("b,", ","),
    "a column a segment": "attribute,level,segment: a,segment: b,Std. Error\nprice,15,1.5,0.75,1\n"
    "price,30,-1.5,-0.75,1\nlitres,0.6,-0.25,2,1\nlitres,1.2,0.25,-2,1\nnone,,0.5,-1,1",
    "wide turned": "term,segment: a,segment: b\nprice_15,1.5,0.75\nprice_30,-1.5,-0.75\n"
    "litres_0.6,-0.25,2\nlitres_1.2,0.25,-2\nRLH,0.7,0.6\nno choice,0.5,-1",
    **{
        f"wide {form}": re.sub(r"(\w+): ([\d.]+)", form, WIDE)
        for form in (r"\1: \2", r"\1_\2", r"\1=\2", r"\1 \2", r"\1[\2]", r"\1.\2", r"\1\2")
    },
    "wide with semicolons": WIDE.replace(",", ";").replace(".", ","),
    "headings mended by R": WIDE.replace(": ", ".."),
    "a row of dashes": LONG.replace("utility\n", "utility\n,,-,-\n"),
    "row names of R": WIDE.replace("id,", '"",'),
    "two rows": ",price,,litres,,None\nRespondent,15,30,0.6,1.2,\n" + BODY,
    "pandas": "attribute,price,price,litres,litres,none\nlevel,15,30,0.6,1.2,\nsegment\n" + BODY,
    "Sawtooth": "Internal Interview Numbers,RLH,Price - 15,Price - 30,litres - 0.6,litres - 1.2,"
    "NONE\n" + BODY.replace("a,", "a,712,").replace("b,", "b,655,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_survey_without_a_warning(read, form):
    assert read(FORMS[form]) == ({"a": A, "b": B}, {}, "")


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
@pytest.mark.parametrize("form", ["long", "blank repeats", "two rows", r"wide \1_\2"])
def test_workbooks_give_it_too(read, tmp_path, form, suffix):
    path = save(tmp_path / f"survey{suffix}", [["Notes"]], Survey=rows_of(FORMS[form]))
    assert read(path) == ({"a": A, "b": B}, {}, "")


def test_merged_headings_formats_and_hidden_rows(read, tmp_path):
    top = [Dressed("id", down=2), Dressed("Price", over=2), None, Dressed("litres", over=2), None]
    levels = [None, Dressed(15, '"$"0.00'), Dressed(30, '"$"0.00'), 0.6, 1.2]
    first, second = rows_of(BODY)
    rows = [
        [*top, Dressed("None", down=2), Dressed("Weight", down=2)],
        levels,
        [*first, Dressed(0.4, "0%")],
        Hidden([*second, Dressed(0.6, "0%")]),
    ]
    utilities, weights, told = read(save(tmp_path / "survey.xlsx", rows))
    assert (utilities, weights) == ({"a": A, "b": B}, {"a": 0.4, "b": 0.6})
    assert "prices are in $" in told
    assert "hidden rows were read" in told


def test_of_two_worksheets_one_must_be_named(read, tmp_path):
    path = save(tmp_path / "survey.xlsx", rows_of(PRICES), Raw=rows_of(LONG))
    with pytest.raises(StudyError, match=r"'Plan', 'Raw' each hold utilities.*survey.xlsx#Plan"):
        read(path)
    assert read(path, worksheet="raw")[0] == {"a": A, "b": B}


def test_a_struck_utility_is_refused(read, tmp_path):
    rows = [*rows_of(PRICES), ["price", 45, Dressed(-2, struck=True)]]
    with pytest.raises(StudyError, match="cell C4: '-2' is struck through"):
        read(save(tmp_path / "survey.xlsx", rows))


@pytest.mark.parametrize(
    "text",
    [
        "id,weight,price: 15,price: 30\na,40%,1,-1\nb,0.6,1,-1",
        "segment,size,attribute,level,utility\na,0.4,price,15,1\n,,,30,-1\nb,.6,price,15,1\n"
        "b,0.6,price,30,-1",
        "attribute,level,class: a,class: b\nSegment size,,40%,60%\nprice,15,1,1\n,30,-1,-1",
    ],
)
def test_weights(read, text):
    survey = {"price": {15: 1, 30: -1}}
    assert read(text) == ({"a": survey, "b": survey}, {"a": 0.4, "b": 0.6}, "")


def test_weight_may_be_an_attribute_and_none_a_level(read):
    text = "price_15,price_30,weight_2,weight_4,lid_none,lid_flip_top\n1,-1,2,-2,3,-3"
    survey = {"price": {15: 1, 30: -1}, "weight": {2: 2, 4: -2}, "lid": {"none": 3, "flip_top": -3}}
    assert read(text) == ({"all": survey}, {}, "")


def test_an_empty_column_of_segments_is_as_good_as_none(read):
    assert read("segment,attribute,level,utility\n,price,15,1\n,price,30,-1") == read(PRICES)


def test_a_level_keeps_its_sign_and_its_point(read):
    survey = read("price-15,price-30,area_-5,area_.5,area 7\n1,-1,1,2,3", SCALE)[0]["all"]
    assert survey == {"price": {15: 1, 30: -1}, "area": {-5: 1, 0.5: 2, 7: 3}}


def test_a_letter_under_an_attribute_is_a_level_and_no_statistic(read):
    assert read("price,,grade,,\n15,30,L,M,N\n1,-1,1,2,3")[0]["all"]["grade"]["N"] == 3


def test_the_model_gives_the_spelling_and_the_units(read):
    text = PRICES + "Tick gap (mm),2.54,1\n,5.08,2\nCapacity,100 kg,3\n,300 lb,4\n"
    survey = read(text, SCALE)[0]["all"]
    assert survey["tick_gap"] == {0.1: 1, 0.2: 2}
    assert list(survey["capacity"]) == pytest.approx([220.462, 300], rel=1e-5)


def test_the_built_in_survey_is_a_sound_market(read):
    utilities, _, told = read(files("omfamily.cases") / "scale_utilities.csv", SCALE)
    market = describe_market(Market(1, utilities))
    assert set(market["levels"]) == {*MODEL.attributes, "tick_gap", "price"}
    assert market["worths"]["price"] == [[0.719, 0.482, 0.054, -0.368, -0.908]]
    assert (told, market_warnings(market)) == ("", [])


def test_the_two_examples_in_the_docs_are_one_survey(read):
    page = (DOCS / "sheets.md").read_text("utf-8")
    long, wide = map(read, re.findall(r"```csv\n(# (?:long|wide)\.csv.*?)```", page, re.S))
    assert long[0]["family"]["litres"] == {0.6: -2.4, 2.4: 1.6}
    assert wide == (long[0], {"single": 0.55, "family": 0.45}, "")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".ods"])
def test_a_thousand_respondents(read, tmp_path, suffix):
    worths = np.random.default_rng(0).normal(size=(1000, 5)).round(5)
    rows = [rows_of(WIDE)[0], *([k, *row] for k, row in enumerate(worths.tolist()))]
    utilities = read(save(tmp_path / f"survey{suffix}", rows, Notes=[["Fielded in May"]]))[0]
    assert [own["none"] for own in utilities.values()] == worths[:, -1].tolist()


WARNINGS = {
    "prices are in EUR": LONG.replace(",15,", ",15 €,").replace("b,price,30", "b,Price (EUR),30"),
    "'litres' are in 'L' and were not converted": LONG.replace("litres", "litres [L]"),
    "row 4 ('Average'): a total or a mean": WIDE + "Average,1,-1,1,-1,0",
    "row 12 ('Total 0.5'): a total or a mean": LONG + "Total,,,0.5",
    "row 12 ('Total 96.6 0.5'): a total": LONG + "Total,,96.6,0.5",
    "row 12 ('Source: panel'): it has no utilities": LONG + "Source: panel",
    "row 1 ('Prices in cents'): above the header": "Prices in cents\n" + LONG,
    "column G ('Age group'): not headed as": WIDE.replace("None", "None,Age group")[:-1] + ",3",
    "'none' after the levels of 'litres' was read as buying": LONG.replace("none,,", ",none,"),
    "were read as segments": FORMS["a column a segment"].replace("segment: ", ""),
}


@pytest.mark.parametrize("message", WARNINGS)
def test_what_is_assumed_or_skipped_is_told(read, message):
    utilities, _, told = read(WARNINGS[message])
    assert utilities == {"a": A, "b": B}
    assert message in told


def test_levels_that_may_only_be_numbered_are_doubted(read):
    assert "'price' are 1 to 2, and were read as its values" in read("price_1,price_2\n1,-1")[2]


FAULTS = {
    "no table of utilities was found": "id,$15,$30,Steel\na,1,-1,2",
    "there are no utilities below row 1": "attribute,level,utility\n",
    "row 1: no column is headed 'utility'": "attribute,level\nprice,15",
    "cell D1: 'coef' and 'utility' in cell C1 both head": "attribute,level,utility,coef\n",
    "cell C4: the level 15 of 'price' already has a utility, in cell C2": PRICES + "price,15.0,2",
    "cell C5: 'none' already has a utility": PRICES + "none,,1\nNone,,1",
    "cell C2: the level 15 of 'price' already has": "price_15,price_30,price_15\n1,2,3",
    "level 1.2 of 'litres' is missing from segment 'b', but 'a' has it, in cell D5": LONG.replace(
        "b,litres,1.2,-2\n", ""
    ),
    "'none' is missing from segment 'a', but 'b' has it": LONG.replace("a,none,,0.5\n", ""),
    "row 4: 'a' is also in row 2": WIDE + "a,1,1,1,1,1",
    "cell C4: the utility is missing": PRICES + "price,45,",
    "cell F4: the utility is missing": WIDE + "c,1,1,1,1",
    "cell A4: the segment's name is missing": WIDE + ",1,1,1,1,1",
    "cell A2: the segment's name is missing": LONG.replace("a,price,15", ",price,15"),
    "cell A5: the attribute is missing": PRICES + "none,,1\n,45,1",
    "cell C4: the utility 'NA' is not a finite number": PRICES + "price,45,NA",
    "cell C4: the utility '12%' is not": PRICES + "price,45,12%",
    "cell C4: the utility '1e999' is not": PRICES + "price,45,1e999",
    "cell C4: it holds the error #DIV/0!": PRICES + "price,45,#DIV/0!",
    "cell D4: '5' has no heading": PRICES + "price,45,-2,5",
    "cell B4: '1,200' is ambiguous": PRICES + 'price,"1,200",-2',
    "cell A4: 'litres' has no level": PRICES + "litres,,0.3",
    "cell C1: 'capacity' has no level": "price_15,price_30,capacity\n1,-1,0.01",
    "the level '40-50' of 'price' is not a number": PRICES + "price,40-50,1",
    "the level 'big' of 'litres' is not a number": PRICES + "litres,1,1\n,big,2",
    "the level 'high' of 'capacity' is not a number": PRICES + "capacity,high,1\n,low,2",
    "'None' may be a level of 'lid' or the choice": PRICES + "lid,flip,1\n,None,2",
    "is marked 'k', which is no currency": PRICES + "price,$45k,1",
    "the price is in EUR and an earlier one in $": PRICES + "price,$45,1\n,60 €,1",
    "is in 'mL' and another in 'L'": PRICES + "litres,1 L,1\n,600 mL,2",
    "cell B5: '2' lacks the units": PRICES + "litres,1 L,1\n,2,2",
    "units 's' do not convert to the model's 'lbf'": PRICES + "capacity,1 s,1\n,2 s,2",
    "marked both as 'lb' and as 'kg'": PRICES + "capacity (kg),1 lb,1\n,2 lb,2",
    "may be 'lid: type_a' or 'lid_type: a'": "price_15,price_30,lid_type_a,lid_type_b\n1,2,3,4",
    "may be 'tilt: 5' or 'tilt: -5'": "price15,price30,tilt-5,tilt0,tilt9\n1,2,3,4,5",
    "cell A4: '(Intercept)' is not an attribute and a level": "term,estimate\nprice15,1\n"
    "price30,-1\n(Intercept),2",
    "row 3: 'b' has no weight": "id,weight,price_5,price_9\na,1,1,1\nb,,1,1",
    "the weight '-1' is negative": "id,weight,price_5,price_9\na,-1,1,1",
    "the weight of 'a' is '2' here and '1' in cell B2": "id,weight,attribute,level,utility\n"
    "a,1,price,5,1\na,2,price,9,1",
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_file_and_place(read, message):
    with pytest.raises(StudyError, match=r"survey\.csv: .*" + re.escape(message)):
        read(FAULTS[message], SCALE)


def test_the_study_settles_the_decimal_mark(read):
    assert 1200 in read(PRICES + 'price,"1,200",-2', decimal=".")[0]["all"]["price"]


def test_too_many_cells_are_refused(read, monkeypatch):
    monkeypatch.setattr(table, "MOST_CELLS", 10)
    with pytest.raises(StudyError, match="row 4: more cells than the limit of 10"):
        read(LONG)
