"""Conditions from a study file to the terminal and the files, and a model's own warnings."""

import csv
import json
import warnings
from pathlib import Path

import pytest
from commands import Command
from formulas import group_of
from openpyxl import load_workbook

import omfamily as of

ENDS_ONLY = "--method", "none", "--no-search"
MODEL = """
import warnings
import numpy as np
import openmdao.api as om

class Rod(om.ExplicitComponent):
    def setup(self):
        for name in ("area", "load", "grip"):
            self.add_input(name, 2.0)
        self.add_input("holes", np.zeros(0))
        for name in ("mass", "use"):
            self.add_output(name)
        self.declare_partials("*", ["area", "grip"], method="cs")

    def compute(self, inputs, outputs):
        area, load, grip = (inputs[name][0] for name in ("area", "load", "grip"))
        with warnings.catch_warnings():  # which makes Python forget what it has shown
            warnings.warn(f"an area of {area.real} is beyond the tests")
            if area.real > 3.5:
                np.nanmax([np.nan])
        outputs["mass"], outputs["use"] = area + (grip - load) ** 2, load / area
"""
STUDY = """
model = "rod.py:Rod"
components = { rod = ["area"] }
constraints = { use = { upper = 1 } }
target_defaults = { mass = { condition = "worst" } }
conditions."=A1" = { weight = 0, parameters = { load = 1 } }

[variables]
area = { lower = 1, upper = 9 }
grip = { lower = 0, upper = 9, per_condition = true }

[[product]]
name = "short"
targets = { mass = "minimize" }
conditions.pull = { parameters = { load = 3 } }

[[product]]
name = "long"
targets = { mass = { minimize = true, condition = "tug" } }
conditions.tug = { parameters = { load = 4 } }
"""


def test_a_study_with_conditions_through_every_command(tmp_path):
    (tmp_path / "rod.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)

    def omfamily(*arguments):
        outcome = Command(tmp_path, *arguments).wait()
        assert outcome.status == 0, outcome.err
        return outcome

    short = json.loads(omfamily("check", "study.toml", "--json").out)["products"][0]
    assert short["targets"] == {"mass": {"minimize": True, "condition": "worst"}}
    assert short["conditions"]["pull"]["parameters"] == {"load": 3}
    run = omfamily("run", "study.toml", "--out", "out", *ENDS_ONLY, "--workers", 2)
    first, second = (line for line in run.err.splitlines() if "warning" in line.lower())
    assert first.startswith("warning: an area of 2.0 is") and first.endswith("rod.py, line 18)")
    assert "All-NaN" in second and second.endswith("rod.py, line 20)")
    with warnings.catch_warnings(action="ignore"):
        assert of.verify(of.load_study(tmp_path / "study.toml"), tmp_path / "out") == []

    shown = " ".join(omfamily("show", "out", "--option", "2").out.split())
    assert "short's worst mass, 33.3% above bespoke" in shown
    assert "rod A long: tug (use)" in shown
    last = list(csv.DictReader((tmp_path / "out/front.csv").read_text().splitlines()))[-1]
    assert float(last["design.grip in tug"]) == pytest.approx(4, abs=0.01)
    assert last["design.grip in pull"] == ""
    omfamily("export", "out", "--option", "2")
    sheet = load_workbook(Path(tmp_path, "out", "family.xlsx"))["Conditions"]
    assert [cell.value for cell in sheet[1]] == ["Product", "Condition", "Weight", "grip", "mass"]
    assert (sheet["B2"].value, sheet["B2"].data_type) == ("=A1", "s")


def test_a_script_sees_a_models_warning_once(tmp_path):
    def rod(area=2.0):
        warnings.warn(f"an area of {area.real:.3f} is untested", stacklevel=1)
        return {"mass": area}

    variables = {"area": of.Variable(lower=1, upper=9)}
    model = of.ProductModel(group_of(rod), components={"rod": ["area"]}, variables=variables)
    with pytest.warns(UserWarning) as caught:
        of.run(of.Family(model, [of.Product("a", targets={"mass": 3})]), tmp_path)
    assert [(str(own.message), own.filename) for own in caught] == [
        ("an area of 2.000 is untested", __file__)
    ]
