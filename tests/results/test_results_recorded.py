"""The reader, on what the real driver and OpenMDAO's own recorder write."""

import os
import pickle
import shutil
import sqlite3
import subprocess
import sys
import zlib
from contextlib import closing

import numpy as np
import openmdao.api as om
import pytest
from tiles import BOUNDS, assert_known_front, tile, tiles

import omfamily as of
from omfamily.report import render_report

CENTIMETRES = of.Variable(lower=50, upper=400, units="cm")


def record(problem, database):
    problem.driver.add_recorder(om.SqliteRecorder(database))
    problem.setup()
    problem.run_driver()
    problem.cleanup()


@pytest.fixture(scope="module")
def script(tmp_path_factory):
    """Run the usual OpenMDAO script. Give its database, its front, and looks at it in mid-run."""
    database, looks = tmp_path_factory.mktemp("script") / "my cases.db", {}

    def look(stage, *_):
        if stage not in looks:
            looks[stage] = of.load_results(database)

    family = tiles(variables={"side": CENTIMETRES, "thickness": BOUNDS})
    problem = om.Problem(of.FamilyGroup(family=family), reports=False)
    problem.driver = of.FamilyDriver(seed=3, effort=0.1, progress=look)
    record(problem, database)
    return database, problem.driver.front, looks


def test_a_scripts_database_gives_the_drivers_front(script):
    database, front, _ = script
    results = of.load_results(database)
    assert_known_front(results.front)
    assert results.front.evaluations == front.evaluations
    for read, found in zip(results.front.levels, front.levels, strict=True):
        assert (read.platform, read.splits) == (found.platform, found.splits)
        assert read.designs["b"] == pytest.approx(found.designs["b"], rel=1e-14)
    assert results.front.levels[0].designs["c"]["side"] == pytest.approx(300, rel=1e-4)


def test_the_database_holds_the_study_options_seed_and_versions(script):
    results = of.load_results(script[0])
    assert results.study["products"][1]["targets"]["area"]["value"] == 5
    assert (results.seed, results.options["method"], results.options["effort"]) == (3, "alad", 0.1)
    assert results.versions["numpy"] == np.__version__
    assert {"omfamily", "openmdao", "python"} <= results.versions.keys()


def test_case_reader_sees_the_same_history(script):
    results = of.load_results(script[0])
    cases = om.CaseReader(script[0]).get_cases("driver", recurse=False)
    iterating = results.history["stage"] == "continuation"
    coordination = results.coordination_history()

    def values(name):
        return np.array([case[name] for case in cases]).squeeze()

    assert values("loss") == pytest.approx(results.history["loss"])
    assert values("alpha")[iterating] == pytest.approx(results.history["alpha"][iterating])
    assert 100 * values("b.side") == pytest.approx(results.product_history("b")["side"])
    assert values("c.area") == pytest.approx(results.to_pandas("c")["c.area"].to_numpy())
    assert values("iterate.multipliers") == pytest.approx(coordination["multipliers"])
    assert coordination["multipliers"][iterating].any()


def test_a_run_can_be_read_while_it_goes(script):
    database, _, looks = script
    early, late, whole = looks["alone"], looks["search"], of.load_results(database)
    assert not (early.finished or late.finished or early.front.levels)
    assert early.case_count < late.case_count < whole.case_count
    assert late.history["loss"].tolist() == whole.history["loss"][: late.case_count].tolist()
    assert late.front.levels[-1].shared == 4
    assert "still going" in render_report(late)


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_pickles_in_the_file_are_never_loaded(script, tmp_path):
    database, sign = shutil.copy(script[0], tmp_path), tmp_path / "unpickled"
    pickled = zlib.compress(pickle.dumps(MakesFolder(sign)))
    with closing(sqlite3.connect(database)) as connection, connection:
        changed = connection.execute(
            "UPDATE system_metadata SET scaling_factors = ?1, component_metadata = ?1", [pickled]
        )
        assert changed.rowcount
    results = of.load_results(database)
    assert len(results.to_pandas("a")) == len(results.coordination_history()["weights"])
    assert "Who shares what" in render_report(results)
    assert not sign.exists()


def test_reading_and_reporting_need_neither_openmdao_nor_the_unpickler(script):
    program = """
import sys
sys.modules["openmdao"] = None
from omfamily import load_results
from omfamily.report import render_report
sys.addaudithook(lambda event, _: event == "pickle.find_class" and sys.exit(event))
results = load_results(sys.argv[1])
results.product_history("a"), render_report(results)
print(results.front.levels[-1].shared)
"""
    command = [sys.executable, "-c", program, script[0]]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("4\n", "")


def test_another_drivers_database_is_sent_to_case_reader(tmp_path):
    record(om.Problem(tile(), reports=False), tmp_path / "cases.sql")
    with pytest.raises(of.ResultsError, match=r"not recorded by FamilyDriver.*om\.CaseReader"):
        of.load_results(tmp_path)
