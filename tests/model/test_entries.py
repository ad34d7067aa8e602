"""Entries and slices of arrays as the variables of components."""

import csv
import re
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from openpyxl import load_workbook

import omfamily as of
from omfamily.drivers.preflight import describe
from omfamily.report import save_workbook
from omfamily.spec.entries import positions

ENDS = {"root": ["wall[:2]"], "tip": ["wall[-1]"]}
FREE = of.Variable(lower=1, upper=9)


def mast(indices=None, shape=(4,)):
    """Each wall must be as thick as its load, so the lightest mast is known at sight."""
    group, sized = om.Group(), {"shape": shape}
    formulas = ["mass = sum(wall)", "use = load / wall * 1000"]
    wall, load = {"val": np.full(shape, 5.0), "units": "mm"}, {"val": np.full(shape, 1e-3)}
    formulas = om.ExecComp(formulas, wall=wall, load=load, use=sized)
    group.add_subsystem("formulas", formulas, promotes=["*"])
    if indices:
        group.add_design_var("wall", indices=indices, lower=1, upper=9)
    group.add_constraint("use", upper=1.0)
    group.add_objective("mass")
    return group


def masts(components=ENDS, variables=None, model=None, first=None, **stated):
    variables = {"wall": FREE} if variables is None else variables
    model = of.ProductModel(mast, components=components, variables=variables, **model or {})
    products = [
        of.Product("low", **{"parameters": {"load": [4e-3, 3e-3, 2e-3, 1.5e-3]}} | (first or {})),
        of.Product("high", parameters={"load": 2.5e-3, "load[0]": 4.5e-3}),
    ]
    return of.Family(model, products, **stated)


def bounds(family, product=0):
    wall = describe(family)["products"][product]["variables"]["wall"]
    return wall["lower"], wall["upper"], wall["start"]


@pytest.mark.parametrize(
    "index", ["0", "-1", " 2 : 5 ", "::-1", "1::2", ":", "-3:-1", "1, 2", "-1, :", ":, ::2", "+2"]
)
def test_an_index_chooses_what_numpy_does(index):
    array = np.arange(6).reshape((2, 3) if "," in index else -1)
    chosen = eval(f"array[{index}]", {"array": array})
    assert positions(f"x[{index}]", (2, 3)).tolist() == np.ravel(chosen).tolist()


def test_each_entry_is_shared_with_its_component_or_not_at_all(tmp_path):
    results = of.run(masts(), tmp_path, method="exhaustive")
    alone, shared = results.front.levels[0], results.front.at_level(2)
    assert alone.designs["low"]["wall"] == pytest.approx([4, 3, 2, 1.5], rel=1e-5)
    assert alone.designs["high"]["wall"] == pytest.approx([4.5, 2.5, 2.5, 2.5], rel=1e-5)
    low, high = (shared.designs[name]["wall"] for name in ("low", "high"))
    assert low == pytest.approx([4.5, 3, 2, 2.5], rel=1e-5)
    assert [one == other for one, other in zip(low, high, strict=True)] == [True, True, False, True]
    assert of.verify(masts(), tmp_path) == []

    headings = next(csv.reader((tmp_path / "front.csv").read_text().splitlines()))
    assert [h for h in headings if "design" in h] == [f"design.wall[{k}] (mm)" for k in range(4)]
    parts = load_workbook(save_workbook(results, tmp_path / "parts.xlsx", shared))["Parts list"]
    heads, root, tip = (row[-2:] for row in parts.values)
    assert heads == ("wall[:2] (mm)", "wall[-1] (mm)")
    assert root[0].startswith("[4.") and tip == (None, pytest.approx(2.5))


def test_sizes_catalogues_and_a_carried_part_hold_for_their_entries_alone(tmp_path):
    tubes = of.Catalogue(
        {"S": {"wall[:2]": [0.42, 0.31]}, "L": {"wall[:2]": 0.5}}, units={"wall[:2]": "cm"}
    )
    family = masts(
        variables={
            "wall": FREE,
            "wall[3]": of.Variable(values=[1, 2, 3]),
            "wall[2]": of.Variable(step=0.7),
        },
        catalogues={"root": tubes},
        rules=[of.CarryOver("tip", ["high"], {"wall[-1]": 2.6})],
    )
    front = of.run(family, tmp_path).front
    alone, shared = front.levels[0], front.at_level(2)
    assert alone.designs["low"]["wall"] == pytest.approx([4.2, 3.1, 2.4, 2])
    assert alone.part_names == {"root": {"low": "S", "high": "L"}}
    assert shared.designs["low"]["wall"] == pytest.approx([5, 5, 2.4, 2.6])
    assert shared.designs["high"]["wall"] == pytest.approx([5, 5, 3.1, 2.6])
    assert shared.gap == 0 and of.verify(family, tmp_path) == []
    for name, sizes, fault in (
        ("wall[3]", of.Variable(values=[1, 2.2, 3]), "'wall[3]' is 2, which is not among"),
        ("wall[2]", of.Variable(step=0.5), "'wall[2]' is 2.4, which is no whole number of steps"),
    ):
        model = replace(family.model, variables={**family.model.variables, name: sizes})
        assert fault in " ".join(of.verify(replace(family, model=model), tmp_path))


def test_a_catalogue_sheet_is_headed_by_entries(tmp_path):
    (tmp_path / "tubes.csv").write_text("name,wall[0] (cm),wall[1]\nS,0.42,3.1\nL,0.5,5\n")
    (tmp_path / "study.toml").write_text(
        'model = "test_entries:mast"\ncomponents = { root = ["wall[0]", "wall[1]"] }\n'
        'catalogues = { root = "tubes.csv" }\nproduct = [{ name = "only" }]'
    )
    (root,) = describe(of.load_study(tmp_path / "study.toml"))["components"]
    assert root["catalogue"]["S"] == pytest.approx({"wall[0]": 4.2, "wall[1]": 3.1})


def test_a_narrower_or_later_statement_wins():
    stated = {
        "wall[1]": of.Variable(upper=0.3, units="cm"),
        "wall[1:]": of.Variable(upper=[6, 7, 8], start=2),
        "wall": FREE,
    }
    family = masts(variables=stated, first={"variables": {"wall": of.Variable(lower=2.5)}})
    assert bounds(family, 1) == ([1] * 4, [9, 3, 7, 8], [5, 2, 2, 2])
    assert bounds(family, 0) == ([2.5] * 4, [9, 3, 7, 8], [5, 2.5, 2.5, 2.5])


def test_entries_that_nobody_designs_keep_their_value_or_are_parameters():
    named = {"wall[:2]": FREE, "wall[-1]": FREE}
    assert bounds(masts(variables=named)) == ([1, 1, 5, 1], [9, 9, 5, 9], [5] * 4)
    started = named | {"wall": of.Variable(start=6)}
    assert bounds(masts(variables=started)) == ([1, 1, 6, 1], [9, 9, 6, 9], [6] * 4)
    given = masts(variables=started, first={"parameters": {"wall[2]": 7}})
    assert bounds(given) == ([1, 1, 7, 1], [9, 9, 7, 9], [6, 6, 7, 6])


def test_the_groups_indices_hold_unless_the_study_names_the_entry():
    model = {"options": {"indices": [1, 2]}}
    assert bounds(masts(variables={}, model=model))[:2] == ([5, 1, 1, 5], [5, 9, 9, 5])
    freed = {"wall[-1]": of.Variable(lower=2, upper=6)}
    assert bounds(masts(variables=freed, model=model))[:2] == ([5, 1, 1, 2], [5, 9, 9, 6])


def test_a_variant_without_a_component_keeps_the_models_value_there():
    variants = {"full": of.Variant(), "stub": of.Variant(without=["tip"])}
    family = masts(model={"variants": variants})
    products = [replace(p, variant=v) for p, v in zip(family.products, variants, strict=True)]
    family = replace(family, products=products)
    assert bounds(family, 1)[:2] == ([1, 1, 1, 5], [9, 9, 9, 5])
    assert [own["components"] for own in describe(family)["products"]] == [
        ["root", "tip"],
        ["root"],
    ]


def test_rows_of_one_array_can_be_one_module(tmp_path):
    family = masts(
        {"front": ["wall[0, :]"], "rear": ["wall[1, ::-1]"]},
        model={"options": {"shape": (2, 2)}},
        modules={"leg": ["front", "rear"]},
    )
    point = of.run(family, tmp_path, levels=[3], method="none", search=False).front.at_level(3)
    assert np.array(point.designs["low"]["wall"]) == pytest.approx(np.array([[4.5, 3], [3, 4.5]]))


def test_set_val_starts_an_entry_and_changes_one_that_is_a_parameter():
    named = {"wall[:2]": FREE, "wall[-1]": FREE}
    family = masts(variables=named, model={"parameters": {"wall[2]": 7}})
    problem = om.Problem(of.FamilyGroup(family=family), reports=False)
    problem.driver = of.FamilyDriver(method="none", search=False)
    problem.setup()
    problem.set_val("low.wall", [8, 8, 6, 8])
    problem.run_driver()
    designs = problem.driver.front.levels[0].designs
    assert designs["low"]["wall"] == pytest.approx([4, 3, 6, 1.5], rel=1e-5)
    assert designs["high"]["wall"][2] == 7


FAULTS = {
    "'wall[4]': 'wall' has only 4 entries": masts({"tip": ["wall[4]"]}),
    "'wall[2:9]': 'wall' has only 4 entries": masts({"tip": ["wall[2:9]"]}),
    "'wall[0, 1]': 'wall' has only 4 entries": masts({"tip": ["wall[0, 1]"]}),
    "'wall[-5]': 'wall' has only 4": masts(variables={"wall[-5]": FREE}),
    "'load[7]': 'load' has only 4": masts(first={"parameters": {"load[7]": 1}}),
    "'wall[3:1]': the slice holds no entry": masts({"tip": ["wall[3:1]"]}),
    "'wall[::0]': the step": masts({"tip": ["wall[::0]"]}),
    "'wall[1.5]': an index is a whole number or a slice": masts({"tip": ["wall[1.5]"]}),
    "'wall[]': an index is": masts({"tip": ["wall[]"]}),
    "'wall[0][1]': an index is": masts({"tip": ["wall[0][1]"]}),
    "unknown variable 'wal'; did you mean 'wall'": masts({"tip": ["wal[0]"]}),
    "'wall[-3]' of component 'tip' overlap: both have wall[1]": masts(ENDS | {"tip": ["wall[-3]"]}),
    "'wall' of component 'all' overlap": masts(ENDS | {"all": ["wall"]}),
    "'formulas.wall': the study has another name": masts(ENDS | {"tip": ["formulas.wall[3]"]}),
    "'wall[0]' is a design variable and a parameter": masts(first={"parameters": {"wall[0]": 1}}),
    "'wall[:2]': upper has 3 values, but the model has 2": masts(
        variables={"wall[:2]": of.Variable(upper=[1, 2, 3])}
    ),
    "entry 1: lower 1 is above upper 0.5": masts(
        variables={"wall": FREE, "wall[1]": of.Variable(upper=0.5)}
    ),
    "it gives wall[3], which cannot have sizes of its own": masts(
        variables={"wall": of.Variable(values=[2, 5])},
        catalogues={"tip": of.Catalogue({"S": {"wall[-1]": 2}})},
    ),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message):
    with pytest.raises(of.StudyError, match=re.escape(message)):
        describe(FAULTS[message])
