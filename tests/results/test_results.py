"""The reader, on databases whose every number is known."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest
from lamp_runs import NAMES, PLATFORMS, Lamps
from mishaps import WINDOWS

from omfamily import ResultsError, load_results


@pytest.fixture
def database(tmp_path):
    return Lamps().whole(warnings=["floor misses its reach"]).save(tmp_path)


def execute(database, statement, *values):
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute(statement, values)


def levels(results):
    return [point.shared for point in results.front.levels]


def test_a_point_has_its_platform_and_designs_in_the_units_of_the_study(database):
    point = load_results(database).front.at_level(3)
    assert (point.shared, point.ci, point.stage) == (3, 0.6, "search")
    assert point.platform["stem"] == [["desk", "bedside"], ["floor"]]
    assert point.platform["bulb"] == [["desk", "bedside"]]
    assert point.designs["desk"]["filament"] == [1, 2]
    assert point.designs["floor"] == pytest.approx({"radius": 12, "height": 50})
    assert point.attributes["bedside"] == pytest.approx({"width": 10, "reach": 42})
    assert point.loss == pytest.approx(np.sqrt(((2 / 40) ** 2 + (2 / 44) ** 2) / 6))


def test_the_facts_of_the_run_are_kept(database):
    results = load_results(database)
    assert (results.seed, results.options["method"]) == (7, "alad")
    assert results.versions == {"omfamily": "0.1.0"}
    assert results.warnings == ["floor misses its reach"]
    assert (results.finished, results.case_count, results.front.evaluations) == (True, 17, 160)
    assert repr(results) == "<Results of 'lamps': 4 front points, 17 cases, converged>"


@pytest.mark.parametrize(
    "name", ["results", "résultats 2", "what #1 100%25" if WINDOWS else "what? #1 100%25"]
)
def test_a_folder_reads_like_its_database_whatever_its_name(tmp_path, name):
    database = Lamps().whole().save(tmp_path / name)
    assert load_results(str(database.parent)).front == load_results(database).front
    assert levels(load_results(database)) == [2, 3, 4, 5]


def test_history_has_an_entry_for_each_case(database):
    results = load_results(database)
    history = results.history
    iterating = history["stage"] == "continuation"
    assert {len(column) for column in history.values()} == {17}
    assert history["alpha"][iterating].tolist() == [0.5**i for i in range(6)]
    assert np.isnan(history["alpha"][~iterating]).all()
    desk = results.product_history("desk")
    assert desk["filament"].shape == (17, 2)
    assert desk["reach"][history["stage"] == "front"] == pytest.approx([40, 42, 42, 134 / 3])
    with pytest.raises(ResultsError, match="did you mean 'desk'"):
        results.product_history("dsek")


def test_pandas_table_spreads_arrays_over_columns(database):
    results = load_results(database)
    table = results.to_pandas(NAMES)
    front = table[table.stage == "front"]
    assert front.index.tolist() == [12, 13, 14, 15]
    assert front["floor.width"].tolist() == pytest.approx([12, 12, 32 / 3, 32 / 3])
    assert front["desk.filament[1]"].tolist() == [2] * 4
    assert "floor.filament[1]" not in table
    assert "desk.width" in results.to_pandas("desk")
    assert ["case", *results.to_pandas()] == list(results.history)


def test_pandas_is_needed_only_for_its_table(database, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    results = load_results(database)
    with pytest.raises(ResultsError, match="pip install pandas"):
        results.to_pandas()


def test_an_unfinished_run_gives_the_best_feasible_designs_so_far(tmp_path):
    lamps = Lamps().start().solved(PLATFORMS[0]).solved(PLATFORMS[2]).solved(PLATFORMS[4])
    results = load_results(lamps.solved(PLATFORMS[5], feasible=False).save(tmp_path))
    assert levels(results) == [2, 4]
    assert (results.finished, results.front.stop_reason) == (False, "unfinished")
    assert [case.feasible for case in results.solved()] == [True, True, True, False]


def test_a_front_that_was_half_recorded_is_not_taken_for_the_whole(tmp_path):
    lamps = Lamps().search().front([PLATFORMS[2]])
    assert levels(load_results(lamps.save(tmp_path))) == [2, 3, 4, 5]


def test_a_resumed_run_is_one_run_with_the_last_front(tmp_path):
    lamps = Lamps().whole((2,), stop_reason="interrupted").start(resumed=True)
    assert not load_results(lamps.save(tmp_path / "going")).finished
    results = load_results(lamps.front([PLATFORMS[3], PLATFORMS[5]]).end().save(tmp_path))
    assert (levels(results), results.front.stop_reason) == ([3, 5], "converged")
    assert results.history["case"].tolist() == list(range(len(lamps.cases)))


def test_runs_in_one_file_are_counted_like_a_list(database):
    Lamps().whole((4,)).save(database.parent)
    assert levels(load_results(database)) == [4]
    assert levels(load_results(database, run=0)) == [2, 3, 4, 5]
    assert load_results(database, run=1).history["case"][0] == 17
    with pytest.raises(ResultsError, match="has no run 2"):
        load_results(database, run=2)


def test_loaded_results_hold_no_lock_and_ignore_later_cases(tmp_path):
    database = Lamps().search().save(tmp_path)
    results = load_results(database)
    Lamps().solved(PLATFORMS[5]).save(tmp_path)
    assert len(results.product_history("desk")["width"]) == 12
    assert load_results(database).case_count == 13


def test_a_file_replaced_after_loading_is_not_mixed_with_the_old(database):
    results = load_results(database)
    database.unlink()
    Lamps().whole().save(database.parent)
    with pytest.raises(ResultsError, match="replaced after it was loaded"):
        results.product_history("desk")


def test_a_commit_cut_short_is_undone_without_changing_the_files(database, tmp_path):
    killed = tmp_path / "killed"
    killed.mkdir()
    with closing(sqlite3.connect(database)) as writer:
        writer.execute("PRAGMA cache_size = 1")  # so that the change reaches the file early
        writer.execute("UPDATE driver_iterations SET msg = zeroblob(50000)")
        for name in ("cases.sql", "cases.sql-journal"):
            shutil.copy(tmp_path / name, killed)
    before = {path.name: path.read_bytes() for path in killed.iterdir()}
    assert before["cases.sql"] != database.read_bytes()
    assert load_results(killed).front == load_results(database).front
    assert {path.name: path.read_bytes() for path in killed.iterdir()} == before


def test_a_file_cut_anywhere_is_called_truncated(database):
    whole = database.read_bytes()
    for size in [16, 99, 100, 4096, *range(5000, len(whole), 1777), len(whole) - 1]:
        database.write_bytes(whole[:size])
        with pytest.raises(ResultsError, match="truncated or damaged"):
            load_results(database)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"name,variant\n" * 50, "is not a recorder database"),
        (b'{"format": 1, "levels": []}', "is not a recorder database"),
        (np.random.default_rng(0).bytes(9000), "is not a recorder database"),
    ],
    ids=["empty", "sheet", "front", "noise"],
)
def test_a_foreign_file_is_named_and_left_alone(tmp_path, content, message):
    path = tmp_path / "other.sql"
    path.write_bytes(content)
    with pytest.raises(ResultsError, match=f"other.sql {message}"):
        load_results(path)
    assert path.read_bytes() == content


def test_a_missing_file_is_not_created(tmp_path):
    for path in tmp_path, tmp_path / "typo.sql":
        with pytest.raises(ResultsError, match="no such file"):
            load_results(path)
    assert not list(tmp_path.iterdir())


def test_another_programs_database_is_refused(tmp_path):
    execute(tmp_path / "cases.sql", "CREATE TABLE customers (name TEXT)")
    with pytest.raises(ResultsError, match="an SQLite file, but not a recorder database"):
        load_results(tmp_path)


def test_a_later_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(ResultsError, match=r"has format 6.*upgrade omfamily"):
        load_results(Lamps().start(omfamily=6).save(tmp_path))


@pytest.mark.parametrize(
    ("column", "case", "text"),
    [
        ("msg", 9, '{"stage": "sea'),
        ("msg", 13, json.dumps({"stage": "front", "labels": [[0]]})),
        ("msg", 17, json.dumps({"stage": "end"})),
        ("outputs", 13, "{}"),
        ("outputs", 13, None),
    ],
)
def test_a_spoilt_case_is_called_damaged(database, column, case, text):
    execute(database, f"UPDATE driver_iterations SET {column} = ? WHERE id = ?", text, case)
    with pytest.raises(ResultsError, match="truncated or damaged"):
        load_results(database)
