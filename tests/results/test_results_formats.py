"""Format 1 of cases.sql, front.json and front.csv. The samples are never made again."""

import csv
import json
import sqlite3
from collections import defaultdict
from contextlib import closing

import pytest
from places import SAMPLES
from tiles import assert_known_front, tiles

import omfamily as of
from omfamily.results.front_csv import front_csv

COSTS = {"face": 300.0, "core": 100.0}


def square(values):
    side = values["side"]
    return [of.Shape("face", [(0, 0), (side, 0), (side, side), (0, side)], closed=True)]


def run_sample(folder):
    """Repeat the run that wrote the samples."""
    family = tiles(rules=[of.NeverShare("core", ["a", "c"])], costs=COSTS, drawing=square)
    return of.run(family, folder, effort=0.1, alpha_stages=2)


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


def test_the_csv_keeps_its_columns():
    def cells(text):
        rows = csv.reader(text.splitlines())
        return [float(cell) if cell[:1].isdigit() else cell for row in rows for cell in row]

    results = of.load_results(SAMPLES)
    sample = cells((SAMPLES / "front.csv").read_text("utf-8"))
    assert cells(front_csv(results.front, results.study)) == pytest.approx(sample)


def test_a_new_run_writes_every_key_of_the_samples(tmp_path):
    run_sample(tmp_path)
    old, new = keys_by_stage(SAMPLES), keys_by_stage(tmp_path)
    for stage in ("start", "alone", "continuation", "fixed-platform", "front", "end"):
        assert set() < old[stage] <= new[stage]
    old, new = front_json(SAMPLES), front_json(tmp_path)
    assert old.keys() <= new.keys()
    assert old["levels"][0].keys() <= new["levels"][0].keys()
