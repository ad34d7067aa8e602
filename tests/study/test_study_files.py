"""Studies and platforms as files, and the Python that a study names."""

import json
import pickle
import subprocess
import sys

import cloudpickle
import pytest
from places import SAMPLES

from omfamily import (
    CarryOver,
    Constraint,
    MaxParts,
    MustShare,
    NeverShare,
    Product,
    StudyError,
    Target,
    Variable,
    Variant,
    load_study,
)
from omfamily.drivers.preflight import describe
from omfamily.spec.validation import MAX_PRODUCTS
from omfamily.study import load_platform, summary, write_starter
from omfamily.study.files import MAX_FILE_BYTES

SAMPLE = SAMPLES / "study_format_1" / "study.toml"
PRODUCT = """
[[product]]
name = "Küche"
variant = "digital"
targets = { capacity = 300, area = 130.5 }
"""
CLEAN = 'model = "scale"\n' + PRODUCT
OWN = """\
model = "{}"
attributes = ["y"]
components = {{ part = ["x"] }}
product = [{{ name = "a", targets = {{ y = 1 }} }}]
"""
GROUP = """\
import openmdao.api as om
from constants import GAIN

def make():
    return om.ExecComp(f"y = {GAIN} * x")
"""


@pytest.fixture
def load(tmp_path):
    def family(content, **neighbours):
        for name, source in neighbours.items():
            (tmp_path / f"{name}.py").write_text(source)
        path = tmp_path / "study.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_study(path)

    return family


def test_format_1_reads_as_it_always_did():
    family = load_study(SAMPLE)
    model = family.model
    assert (family.name, model.group.__name__) == ("crates", "Crate")
    assert model.attributes == {"capacity": "volume", "weight": "mass"}
    assert model.components == {"base": ["width"], "side": ["height"], "lid": ["lid_thickness"]}
    assert (model.options, model.parameters) == ({"walls": 4}, {"density": 600})
    assert model.variables["width"] == Variable(lower=20, upper=90, start=50, units="cm")
    assert model.constraints == {"mass": Constraint(upper=40)}
    assert model.variants["open"] == Variant(
        options={"lid": False},
        without=["lid"],
        parameters={"density": 450},
        variables={"height": Variable(upper=0.6)},
        constraints={"mass": Constraint(lower=1)},
    )
    assert family.counted == ["base", "side", "lid"]
    assert family.costs == {"base": 3000, "side": 2000, "lid": 500}
    assert family.products[0].targets == {
        "capacity": Target(60, units="L", weight=2),
        "weight": Target(at_most=6),
    }
    assert family.rules == [
        MustShare("lid", ["small", "large"]),
        NeverShare("side", ["large", "tray"]),
        MaxParts(2, "base"),
        CarryOver("base", ["small"], {"width": 40}),
    ]


def test_the_summary_gives_each_product_its_merged_numbers_in_the_models_units():
    printed = json.loads(json.dumps(summary(describe(load_study(SAMPLE)))))
    small, large, tray = printed["products"]
    assert (printed["format"], printed["max_shared"]) == (1, 5)
    assert (printed["units"]["width"], printed["units"]["capacity"]) == ("cm", "m**3")
    assert small["targets"]["capacity"] == pytest.approx({"equals": 0.06, "weight": 2})
    assert small["variables"]["width"] == {"lower": 40, "upper": 40, "start": 40}
    assert large["targets"] == {"capacity": {"at_least": 0.2, "scale": 0.1}}
    assert large["constraints"]["mass"] == {"lower": 15, "upper": 15, "units": "kg"}
    assert (tray["name"], tray["variant"], tray["components"]) == ("tray", "open", ["base", "side"])
    assert tray["variables"]["width"] == pytest.approx({"lower": 30, "upper": 90, "start": 50})
    assert tray["variables"]["height"]["upper"] == 0.6
    assert tray["constraints"]["mass"] == {"lower": 1, "upper": 40, "units": "kg"}
    assert tray["parameters"] == {"density": 500}


@pytest.mark.parametrize(
    ("name", "count"), [("three_scales", 3), ("ten_scales", 10), ("ten_motors", 10)]
)
def test_built_in_studies_load_by_name(name, count):
    family = load_study(name)
    assert (family.name, len(family.products)) == (name, count)


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.encode("cp1252"),
    "code fence": f"```toml\n{CLEAN}```\n",
    "curly quotes": CLEAN.replace('"scale"', "“scale”").replace('"Küche"', "„Küche“"),
    "no-break spaces": CLEAN.replace(" = ", "\u00a0=\u00a0"),
    "variant spelling": CLEAN.replace("digital", "Digital "),
}


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("form", SAVED)
def test_a_saved_study_reads_as_the_clean_one(load, form):
    expected = Product("Küche", variant="digital", targets={"capacity": 300, "area": 130.5})
    assert load(SAVED[form]).products == [expected]


def test_mending_typography_leaves_names_alone(load):
    name = "“Pro”\u00a0– 2"
    assert load(CLEAN.replace('"scale"', "“scale”").replace("Küche", name)).products[0].name == name


def test_a_rule_finds_a_name_that_another_editor_encoded_differently(load):
    rule = '[[must_share]]\ncomponent = "rack"\nproducts = ["Ku\u0308che", "b 2"]'
    family = load(CLEAN + PRODUCT.replace("Küche", "b\u00a02") + rule)
    assert family.rules == [MustShare("rack", ["Küche", "b\u00a02"])]


FAULTS = {
    "unknown key 'modle'; did you mean 'model'?": CLEAN.replace("model", "modle"),
    "the key 'model' is missing": PRODUCT,
    "product 'Küche': unknown key 'target'; did you mean 'targets'?": CLEAN.replace("ets", "et"),
    "product 'Küche': key 'counted' belongs at the top": CLEAN + 'counted = ["spring"]',
    "unknown attribute 'aera'; did you mean 'area'?": CLEAN.replace("area", "aera"),
    "unknown model 'scales'; did you mean 'scale'?": CLEAN.replace("scale", "scales"),
    "product 1, name: expected text in quotes, not 7": CLEAN.replace('"Küche"', "7"),
    "target 'capacity': expected a number, not '300'": CLEAN.replace("300", '"300"'),
    "target 'capacity': nan is not a finite number": CLEAN.replace("300", "nan"),
    "duplicate name 'Küche'": CLEAN + PRODUCT,
    "write [[product]], with double brackets": CLEAN.replace("[[product]]", "[product]"),
    "line 6: not valid TOML": CLEAN.replace("130.5", "130,5"),
    "text needs quotes": CLEAN.replace('"digital"', "digital"),
    "lower 300 is above upper 200": CLEAN + "[variables]\nspring_rate = { lower = 300 }",
    "upgrade omfamily": "format = 2\nnew_key = 1\n" + CLEAN,
    "no products": 'model = "scale"',
    "'unit_cost' is for a study with a model": 'unit_cost = "c"\n'
    'table = { file = "t.csv", product = ["p"], cost = "c" }',
    "not both": 'products = "a.csv"\n' + CLEAN,
    "'decimal' applies to a sheet": 'decimal = ","\n' + CLEAN,
    "absent.csv: no such file": 'model = "scale"\nproducts = "absent.csv"',
    "absent.py: no such file": OWN.format("absent.py:make"),
    "No module named 'absent'": OWN.format("absent.module:make"),
    "say which object in the file it is": OWN.format("model.py"),
    f"limit of {MAX_PRODUCTS}": CLEAN + PRODUCT * MAX_PRODUCTS,
    "larger than the limit of 5 MB": CLEAN + " " * MAX_FILE_BYTES,
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_names_its_file_and_place(load, tmp_path, message):
    with pytest.raises(StudyError) as caught:
        load(FAULTS[message])
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(tmp_path))


def test_a_missing_study_gets_a_suggestion(tmp_path):
    (tmp_path / "study.toml").touch()
    with pytest.raises(StudyError, match=r"did you mean 'study\.toml'"):
        load_study(tmp_path / "Study.tml")
    with pytest.raises(StudyError, match="did you mean 'three_scales'"):
        load_study("three-scales")
    with pytest.raises(StudyError, match="this is a folder"):
        load_study(tmp_path)


def test_a_study_changes_only_what_it_states_of_a_model(load):
    model = load(
        CLEAN + "[variables]\nspring_rate = { upper = 2 }\n[variants.digital.parameters]\nx = 1"
    ).model
    assert model.variables["spring_rate"] == Variable(lower=1, upper=2, start=2)
    assert model.variants["digital"] == Variant(
        options={"analog": False}, without=["dial"], parameters={"x": 1}
    )


def test_an_override_in_other_units_keeps_the_other_bound(load):
    text = 'model = "motor"\nproduct = [{ name = "a", targets = { mass = 1 } }]\n'
    family = load(text + 'variables.stack_length = { upper = 50, units = "mm" }')
    length = family.model.variables["stack_length"]
    assert (length.lower, length.start, length.upper) == pytest.approx((1, 21, 50))


@pytest.mark.parametrize("reference", ["model.py:make", "model:make"])
def test_two_studies_with_the_same_file_names_stay_apart(tmp_path, reference):
    gains = []
    for gain in (2, 3):
        folder = tmp_path / f"gain {gain}"
        folder.mkdir()
        (folder / "model.py").write_text(GROUP)
        (folder / "constants.py").write_text(f"GAIN = {gain}")
        (folder / "study.toml").write_text(OWN.format(reference))
        gains.append(load_study(folder / "study.toml").model.group.__globals__["GAIN"])
        assert len(list(folder.iterdir())) == 3
    assert gains == [2, 3]


def test_a_model_reaches_a_process_that_lacks_its_files(load):
    family = load(OWN.format("model.py:make"), model=GROUP, constants="GAIN = 7")
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).__globals__['GAIN'])"
    sent = cloudpickle.dumps(family.model.group, pickle.HIGHEST_PROTOCOL)
    assert subprocess.check_output([sys.executable, "-c", script], input=sent).strip() == b"7"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\ndef make(:", r"model\.py: line 2: "),
        ("\n\n1 / 0", r"model\.py: line 3: ZeroDivisionError"),
        ("raise SystemExit(3)", r"model\.py: line 1: SystemExit"),
        ("def maker(): pass", "did you mean 'maker'"),
        ("make = 3", "is an instance of int"),
    ],
)
def test_a_fault_in_the_models_file_names_its_line(load, source, message):
    with pytest.raises(StudyError, match=message):
        load(OWN.format("model.py:make"), model=source)


def test_what_a_model_prints_stays_out_of_the_results(load, capsys):
    load(OWN.format("model.py:make"), model=GROUP, constants="GAIN = 1; print('loading')")
    assert tuple(capsys.readouterr()) == ("", "loading\n")


PLATFORM = {"spring": [["a", "b"], ["c"]], "rack": [["a", "c"]]}


@pytest.mark.parametrize(
    "content",
    [
        b'spring = [["a", "b"], ["c"]]\nrack = ["a", "c"]',
        '[platform]\r\nspring = [["a", "b"], ["c"]]\r\nrack = [["a", "c"]]'.encode("utf-16"),
        json.dumps(PLATFORM).encode("utf-8-sig"),
        json.dumps({"shared": 2, "platform": PLATFORM}).encode(),
    ],
)
def test_a_platform_is_read_from_toml_or_json(tmp_path, content):
    (tmp_path / "platform").write_bytes(content)
    assert load_platform(tmp_path / "platform") == PLATFORM


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('spring = [["a", "b"], ["a"]]', "'spring': 'a' is listed twice"),
        ("", "the file is empty"),
        ('spring = "a"', "'spring': expected a list"),
        ('{"spring": [["a"]', "not valid JSON"),
        ('{"max_shared": 1, "levels": []}', "this is a whole front"),
    ],
)
def test_a_faulty_platform_is_refused(tmp_path, content, message):
    (tmp_path / "platform").write_text(content)
    with pytest.raises(StudyError, match=message):
        load_platform(tmp_path / "platform")


def test_a_points_modules_become_seats_of_its_platform(tmp_path):
    point = {"platform": PLATFORM, "modules": {"bracket": [[["a", "front"], ["b", "rear"]]]}}
    (tmp_path / "point.json").write_text(json.dumps(point))
    assert load_platform(tmp_path / "point.json") == PLATFORM | {"bracket": [["a.front", "b.rear"]]}


def test_the_starter_replaces_nothing(tmp_path):
    (tmp_path / "model.py").write_text("mine")
    with pytest.raises(StudyError, match="already exists"):
        write_starter(tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
