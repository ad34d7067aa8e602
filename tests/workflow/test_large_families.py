"""A family too large to set up as one Group is recorded as tables."""

from dataclasses import replace

import openmdao.api as om
import pytest
from commands import CANS, assert_valid

from omfamily import FamilyWarning, load_study, run
from omfamily.groups.family import FamilyGroup
from omfamily.workflow import n2

ENDS = {"method": "none", "search": False}


@pytest.fixture
def cans():
    return load_study(CANS / "study.toml")


def call_large(monkeypatch, products):
    monkeypatch.setattr(n2, "WHOLE_UP_TO", products - 1)


def test_tables_hold_the_same_front_and_history(cans, tmp_path, monkeypatch):
    whole = run(cans, tmp_path / "whole", **ENDS)
    call_large(monkeypatch, 3)
    tabled = run(cans, tmp_path / "tabled", **ENDS)
    assert tabled.front == whole.front
    for name, values in whole.product_history("large").items():
        assert tabled.product_history("large")[name].tolist() == values.tolist()
    case = om.CaseReader(tmp_path / "tabled" / "cases.sql").get_case(-1)
    assert case["tables.designs"][2].tolist() == [*whole.front.levels[0].designs["large"].values()]
    assert "(2 of its 3 products)" in (tmp_path / "tabled" / "n2.html").read_text("utf-8")


@pytest.mark.parametrize("sizes", [(3, 99), (99, 3)])
def test_a_run_goes_on_in_the_form_in_which_it_began(cans, tmp_path, monkeypatch, sizes):
    call_large(monkeypatch, sizes[0])
    run(cans, tmp_path, **ENDS)
    call_large(monkeypatch, sizes[1])
    results = run(cans, tmp_path, resume=True, effort=2)
    assert_valid(results.front.to_dict())
    assert list(results.history["stage"]).count("end") == 2
    assert len(results.product_history("small")["radius"]) == results.case_count


def test_a_family_group_that_cannot_be_set_up_does_not_cost_the_run(cans, tmp_path, monkeypatch):
    monkeypatch.setattr(FamilyGroup, "configure", lambda _: 1 / 0)
    with pytest.warns(FamilyWarning, match="one Group: .*ZeroDivisionError"):
        assert_valid(run(cans, tmp_path, **ENDS).front.to_dict())


def test_every_run_of_the_model_is_counted(cans, tmp_path):
    calls = []

    class Counted(om.Group):
        def setup(self):
            self.add_subsystem("tin", cans.model.group(), promotes=["*"])

        def configure(self):
            compute = self.tin.can.compute
            self.tin.can.compute = lambda *vectors: calls.append(compute(*vectors))

    family = replace(cans, model=replace(cans.model, group=Counted))
    assert run(family, tmp_path, **ENDS).front.evaluations == len(calls)


def test_tables_serve_a_model_with_a_discrete_input(cans, tmp_path, monkeypatch):
    class Labelled(om.ExplicitComponent):
        def setup(self):
            self.add_discrete_input("label", "none")
            self.add_output("letters")

        def compute(self, inputs, outputs, discrete_inputs, discrete_outputs):
            outputs["letters"] = len(discrete_inputs["label"])

    def group():
        (tin := cans.model.group()).add_subsystem("print", Labelled(), promotes=["*"])
        return tin

    call_large(monkeypatch, 3)
    model = replace(cans.model, group=group, parameters={"label": "beans"})
    results = run(replace(cans, model=model), tmp_path, **ENDS)
    assert_valid(results.front.to_dict())
    assert "(2 of its 3 products)" in (tmp_path / "n2.html").read_text("utf-8")
