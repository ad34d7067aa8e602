"""Each format of cases.sql, front.json and front.csv. The samples are never made again."""

import csv
import json
import shutil
import sqlite3
from collections import defaultdict
from contextlib import closing
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from formulas import group_of
from mugs import mugs
from places import SAMPLES
from tiles import assert_known_front, tiles

import omfamily as of
from omfamily.results.front_csv import front_csv

COSTS = {"face": 300.0, "core": 100.0}


def square(values):
    side = values["side"]
    return [of.Shape("face", [(0, 0), (side, 0), (side, side), (0, side)], closed=True)]


def run_sample(folder, **options):
    """Repeat the run that wrote the samples."""
    family = tiles(rules=[of.NeverShare("core", ["a", "c"])], costs=COSTS, drawing=square)
    return of.run(family, folder, effort=0.1, alpha_stages=2, **options)


def gate(upper=2.0, lower=2.0, finish="oil", load=1.0):
    return {"cost": upper + lower + (finish == "wax"), "strain": load / upper / lower}


def gates():
    """The family of the samples of formats 2 and 3: money, a module, a catalogue and text."""
    model = of.ProductModel(
        group_of(gate),
        components={"top": ["upper"], "bottom": ["lower"], "coat": ["finish"]},
        variables={"finish": of.Variable(values=["wax", "oil"])},
        constraints={"strain": of.Constraint(upper=1.0)},
    )
    return of.Family(
        model,
        [of.Product(f"g{n}", parameters={"load": n}, quantity=10) for n in (1, 3)],
        unit_cost="cost",
        costs={"hinge": 15, "coat": 1},
        modules={"hinge": ["top", "bottom"]},
        catalogues={"hinge": of.Catalogue({"S": {"upper": 1.0}, "L": {"upper": 3.0}})},
    )


def front_json(folder):
    return json.loads((folder / "front.json").read_text("utf-8"))


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def keys_by_stage(folder):
    keys = defaultdict(set)
    with closing(sqlite3.connect(f"{folder.as_uri()}/cases.sql?mode=ro", uri=True)) as connection:
        for text, outputs in connection.execute("SELECT msg, outputs FROM driver_iterations"):
            message = json.loads(text)
            state = [name for name in json.loads(outputs) if name.startswith("iterate.")]
            keys[message["stage"]] |= {*message, *state}
    return keys


def test_the_sample_database_gives_the_known_front():
    results = of.load_results(SAMPLES)
    assert_known_front(
        results.front,
        lambda platform: not any({"a", "c"} <= set(part) for part in platform["core"]),
        costs=COSTS,
    )
    read, sample = dict(leaves(results.front.to_dict())), dict(leaves(front_json(SAMPLES)))
    assert {path: read[path] for path in sample} == pytest.approx(sample)
    assert results.coordination_history()["targets"].shape == (results.case_count, 3, 2)


def test_the_sample_front_is_read_back_whole():
    content = front_json(SAMPLES)
    assert (
        dict(leaves(of.Front.from_dict(content).to_dict())).items() >= dict(leaves(content)).items()
    )
    with pytest.raises(of.ResultsError, match="format 2"):
        of.Front.from_dict(content | {"format": 2})


@pytest.mark.parametrize("name", ["format_2", "format_3"])
def test_the_later_samples_are_read_whole_and_pass_the_gate(name):
    results = of.load_results(SAMPLES / name)
    read, sample = dict(leaves(results.front.to_dict())), dict(leaves(front_json(SAMPLES / name)))
    assert of.verify(gates(), SAMPLES / name) == []
    assert {path: read[path] for path in sample} == pytest.approx(sample)
    cheapest = results.front.cheapest()
    assert cheapest.total_cost == 10 * 2 + 10 * 4 + 2 * 15 + 1
    assert cheapest.designs["g1"] == {"upper": 1.0, "lower": 1.0, "finish": "oil"}


def lifts():
    """The family of the sample of format 4: an entry, conditions, a setting and a worst target."""

    def group():
        formulas = ["mass = size[0] + size[1] + drive", "use = load / size[0] / drive"]
        return om.ExecComp(formulas, size=np.ones(2))

    sizes = of.Variable(values=[1, 2, 3])
    model = of.ProductModel(
        group,
        components={"rope": ["size[0]"]},
        variables={"size[0]": sizes, "drive": replace(sizes, per_condition=True)},
        constraints={"use": of.Constraint(upper=1)},
        conditions={"empty": of.Condition(weight=3)},
    )
    targets = {"mass": of.Target(minimize=True, condition="worst")}
    full = {
        name: {"full": of.Condition(parameters={"load": n})} for name, n in (("a", 1), ("b", 9))
    }
    return of.Family(model, [of.Product(n, targets=targets, conditions=full[n]) for n in full])


def test_the_sample_with_conditions_is_read_whole_and_passes_the_gate():
    results = of.load_results(folder := SAMPLES / "format_4")
    assert dict(leaves(results.front.to_dict())).items() >= dict(leaves(front_json(folder))).items()
    assert of.verify(lifts(), folder) == []
    shared = results.front.at_level(1)
    assert shared.designs["b"]["size"] == [3, 1] and shared.designs["b"]["drive"]["full"] == 3
    assert shared.attributes["a"]["worst mass"] == 5
    assert shared.sized_by["b"] == {"rope": {"use": ["full"]}}


def in_a_market():
    """The family of the sample of format 5: optional products, a price range and a total."""
    totals = {"size": of.Total(mean="volume", upper=2)}
    family = mugs(3, product={"optional": True}, totals=totals, currency="EUR")
    products = [replace(family.products[0], launch_cost=9000), *family.products[1:]]
    return replace(family, products=products)


def test_the_sample_with_a_market_is_read_whole_and_passes_the_gate():
    results = of.load_results(folder := SAMPLES / "format_5")
    read, sample = dict(leaves(results.front.to_dict())), dict(leaves(front_json(folder)))
    assert {"profit", "prices", "sales", "totals", "marginals"} <= {
        path[2] for path in read if len(path) > 2
    }
    assert read == pytest.approx({path: sample.get(path, value) for path, value in read.items()})
    assert of.verify(in_a_market(), folder) == []
    assert [*results.front.most_profitable().prices] == ["m1", "m2"]


def test_the_samples_resume(tmp_path):
    for source, folder in ((SAMPLES, "one"), (SAMPLES / "format_2", "two")):
        (tmp_path / folder).mkdir()
        copy = shutil.copy(source / "cases.sql", tmp_path / folder)
        with closing(sqlite3.connect(copy)) as connection, connection:  # as if it had been killed
            for name in ("driver_iterations", "global_iterations"):
                connection.execute(f"DELETE FROM {name} WHERE id = (SELECT max(id) FROM {name})")
    resumed = (
        run_sample(tmp_path / "one", resume=True),
        of.run(gates(), tmp_path / "two", resume=True),
    )
    for results, source in zip(resumed, (SAMPLES, SAMPLES / "format_2"), strict=True):
        losses = [point["loss"] for point in front_json(source)["levels"]]
        assert [point.loss for point in results.front.levels] == pytest.approx(losses, abs=1e-6)
        history = results.product_history(results.study["products"][0]["name"])
        assert {len(values) for values in history.values()} == {results.case_count}
        assert results.case_count > of.load_results(source).case_count


@pytest.mark.parametrize(
    "folder", [SAMPLES, SAMPLES / "format_2", SAMPLES / "format_5"], ids=["1", "2", "3"]
)
def test_the_csv_keeps_its_columns(folder):
    def cells(text):
        rows = csv.reader(text.splitlines())
        return [float(c) if c.lstrip("-")[:1].isdigit() else c for row in rows for c in row]

    results = of.load_results(folder)
    sample = cells((folder / "front.csv").read_text("utf-8"))
    assert cells(front_csv(results.front, results.study)) == pytest.approx(sample)


def test_a_new_run_writes_every_key_of_the_samples(tmp_path):
    run_sample(tmp_path)
    old, new = keys_by_stage(SAMPLES), keys_by_stage(tmp_path)
    for stage in ("start", "alone", "continuation", "fixed-platform", "front", "end"):
        assert set() < old[stage] <= new[stage]
    old, new = front_json(SAMPLES), front_json(tmp_path)
    assert old.keys() <= new.keys()
    assert old["levels"][0].keys() <= new["levels"][0].keys()
