"""Each command: what it prints and writes, and its exit status."""

import json
import os
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from urllib.parse import unquote

import pytest
from commands import (
    DOCS,
    PATIENCE,
    RESULT_FILES,
    RUN,
    SCRIPT,
    SHORT,
    assert_valid,
    code_in,
    contents,
    front_in,
    omfamily,
    write_study,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from mishaps import WINDOWS, spoil_the_output
from typer.main import get_command

from omfamily import load_results
from omfamily.cli.commands import app
from omfamily.cli.values import parse_fraction, parse_levels

pytest_plugins = ["finished_run"]


def paths_in(folder, *names):
    return [os.path.join(folder, name) for name in names]


def test_run_writes_its_five_files_and_nothing_else(finished):
    written = ["model.py", "out", *(f"out/{name}" for name in RESULT_FILES), "study.toml"]
    assert list(contents(finished.folder)) == written
    assert_valid(finished.front)
    assert finished.front["levels"][-1]["shared"] == finished.front["max_shared"] == 6


def test_the_table_goes_to_standard_output_and_all_else_to_standard_error(finished):
    _, out, err = finished.outcome
    assert out.startswith("Recommended")
    for level in finished.front["levels"]:
        assert re.search(rf" {9 - level['shared']} +{level['loss']:.3%}", out)
    assert "call 1\n" in err  # the model's own print
    assert "call" not in out
    assert re.search(r"done 100%, [\d,]+ evaluations", err)


def test_options_reach_the_driver_and_quiet_shows_no_progress(tmp_path):
    options = "--method dqa --no-search --levels 6,5-6 --seed 7 --time-limit 500 --quiet"
    with (write_study(tmp_path) / "model.py").open("a") as model:
        model.write(
            "Tin.configure = lambda g: setattr(g, 'nonlinear_solver', om.NonlinearBlockGS())"
        )
    outcome = omfamily(tmp_path, *RUN, *options.split())
    recorded = load_results(tmp_path / "out").options
    expected = {"method": "dqa", "search": False, "levels": [5, 6], "seed": 7, "time_limit": 500}
    assert {name: recorded[name] for name in expected} == expected
    assert outcome.err == ""


def test_one_platform_is_solved_as_given(tmp_path):
    (write_study(tmp_path) / "platform.toml").write_text('lid = [["small", "large"]]')
    omfamily(tmp_path, "run", "study.toml", "--out", "out", "--platform", "platform.toml")
    front = front_in(tmp_path)
    assert_valid(front)
    assert [level["platform"]["lid"] for level in front["levels"]] == [
        [["small", "large"], ["medium"]]
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run missing.toml --out out", "missing.toml"),
        ("run three_scale --out out", "did you mean 'three_scales'"),
        ("run study.toml", "--out"),
        ("run study.toml --out model.py", "is not a folder"),
        ("run study.toml --out model.py/out", "cannot write"),
        ("run study.toml --out a/b --method alda", "did you mean 'alad'"),
        ("run study.toml --out a/b --metric pairsum", "pairsum"),
        ("run study.toml --out out --levels 5-3", "runs backwards"),
        ("run study.toml --out out --levels 1,x", "'x' is not a level"),
        ("run study.toml --out out --levels 0-99999999999", "past the limit"),
        ("run study.toml --out out --levels 7", "7"),
        ("run study.toml --out out --seed -1", "seed"),
        ("run study.toml --out out --workers 0", "workers"),
        ("run study.toml --out out --workers 100000", "workers"),
        ("run study.toml --out out --time-limit -1", "time"),
        ("run study.toml --out out --time-limit nan", "time"),
        ("run study.toml --out out --loss-allowance 5", "did you mean 5%"),
        ("run study.toml --out out --platform missing.toml", "missing.toml"),
        ("run study.toml --out out --force --resume", "only one"),
        ("run study.toml --out out --workers 2 --scheduler tcp://127.0.0.1:0", "only one"),
        ("check model.py", "a study is a TOML file"),
        ("show out", "no results"),
        ("show model.py", "not a recorder database"),
        ("show out --level 1 --max-loss 1%", "cannot be combined"),
        ("report out", "no results"),
        ("report out --format svg", "--figures"),
        ("n2 study.toml --out model.py", "not a page that omfamily wrote"),
        ("new .", "already exists"),
        ("runn", "runn"),
    ],
)
def test_a_mistake_exits_2_with_its_cause_and_changes_nothing(tmp_path, arguments, message):
    before = contents(write_study(tmp_path))
    outcome = omfamily(tmp_path, *arguments.split(), status=2)
    assert message in outcome.err
    assert outcome.out == ""
    assert contents(tmp_path) == before


def test_a_study_with_no_feasible_design_exits_1_and_names_the_constraint(tmp_path):
    study = write_study(tmp_path) / "study.toml"
    study.write_text(study.read_text().replace("{ upper = 2.5 }", "{ upper = 0.1 }"))
    outcome = omfamily(tmp_path, *RUN, status=1)
    assert "slenderness" in outcome.out
    assert front_in(tmp_path)["levels"] == []


@pytest.mark.parametrize("arguments", [RUN, ("check", "study.toml"), ("n2", "study.toml")])
def test_a_model_that_fails_at_once_exits_1_with_its_line(tmp_path, arguments):
    before = contents(write_study(tmp_path, "raise KeyError('no mesh')"))
    outcome = omfamily(tmp_path, *arguments, status=1)
    line = (tmp_path / "model.py").read_text().count("\n")
    assert "no mesh" in outcome.err
    assert f"model.py, line {line}" in outcome.err
    assert contents(tmp_path) == before


def test_check_prints_the_study_and_keeps_a_models_prints_out_of_the_json(tmp_path):
    write_study(tmp_path, "os.write(1, b'from Fortran')")
    assert "cans is valid: 3 products" in omfamily(tmp_path, "check", "study.toml").out
    products = json.loads(omfamily(tmp_path, "check", "study.toml", "--json").out)["products"]
    assert [product["name"] for product in products] == ["small", "medium", "large"]
    assert products[0]["targets"] == {"volume": 1.5, "stiffness": 1.0, "slenderness": 1.5}


@pytest.mark.skipif(not WINDOWS, reason="only on Windows is a console written to unlike a file")
def test_a_model_may_print_while_only_the_errors_go_to_a_file(tmp_path):
    write_study(tmp_path, "print('call', count)")
    line = f'cmd /s /c ""{SCRIPT}" check study.toml 2>log"'
    in_a_console = {"creationflags": subprocess.CREATE_NO_WINDOW, "timeout": PATIENCE}
    done = subprocess.run(line, cwd=tmp_path, **in_a_console)
    log = (tmp_path / "log").read_text()
    assert done.returncode == 0, log
    assert "call 1\n" in log


def test_show_prints_the_front_or_one_level(finished):
    def show(*options, status=0):
        return omfamily(finished.folder, "show", "out/cases.sql", *options, status=status)

    levels = finished.front["levels"]
    assert show().out == finished.outcome.out
    assert "level 6 of 6" in show("--level", 6).out
    assert f"level {levels[0]['shared']} of 6" in show("--max-loss", "0.1%").out
    assert "level 6 of 6" in show("--max-deviation", "100%").out
    assert "7 or more shares" in show("--level", 7, status=2).err


def test_report_needs_only_the_database_and_links_to_the_diagram(finished, tmp_path):
    out = finished.copy_to(tmp_path).rename(tmp_path / "résultats 100%")
    page = (out / "report.html").read_bytes()
    for path in (out / "report.html", out / "front.json", tmp_path / "model.py"):
        path.unlink()
    omfamily(tmp_path, "report", out)
    assert (out / "report.html").read_bytes() == page

    outcome = omfamily(tmp_path, "report", out, "--out", "review/a.html", "--figures", "review")
    assert outcome.out.split() == paths_in("review", "a.html", "front.pdf", "grid.pdf")
    (link,) = re.findall(r'href="([^"]*n2\.html)"', (tmp_path / "review/a.html").read_text("utf-8"))
    assert (tmp_path / "review" / unquote(link)).samefile(out / "n2.html")


def test_a_page_replaces_only_our_own_or_one_that_is_named(tmp_path):
    page = write_study(tmp_path) / "n2.html"
    page.write_text("mine")
    omfamily(tmp_path, "n2", "study.toml", status=2)
    assert page.read_text() == "mine"
    omfamily(tmp_path, "n2", "study.toml", "--out", "n2.html")
    assert "N2 diagram of cans" in page.read_text("utf-8")
    omfamily(tmp_path, "n2", "study.toml")
    assert list(contents(tmp_path)) == ["model.py", "n2.html", "study.toml"]


def test_the_commands_in_the_manual_run(tmp_path):
    lines = "".join(code_in("command.md", "sh")).splitlines()
    assert len(lines) > 5
    for line in lines:
        omfamily(tmp_path, *shlex.split(line, comments=True)[1:])


def test_the_manual_names_every_command_and_option():
    manual = (DOCS / "command.md").read_text("utf-8")
    for name, command in get_command(app).commands.items():
        options = [flag for option in command.params for flag in option.opts if flag[0] == "-"]
        assert [word for word in [name, *options] if f"`{word}" not in manual] == []


def test_new_writes_a_study_and_says_what_comes_next(tmp_path):
    outcome = omfamily(tmp_path, "new", "my heaters")
    assert outcome.out.splitlines() == paths_in("my heaters", "study.toml", "model.py")
    study = r'"my heaters\study.toml"' if WINDOWS else "'my heaters/study.toml'"
    assert f"omfamily run {study} --out results" in outcome.err


def test_help_does_not_import_openmdao():
    command = [sys.executable, "-X", "importtime", "-m", "omfamily", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--time-limit" in done.stdout
    assert "omfamily.cli.commands" in done.stderr
    assert not re.findall("openmdao|scipy|matplotlib|distributed", done.stderr)


def test_version(tmp_path):
    assert omfamily(tmp_path, "--version").out == f"omfamily {version('omfamily')}\n"


def test_an_ascii_locale_with_accents_in_folders_and_names(tmp_path):
    folder = write_study(tmp_path / "mes études")
    study = folder / "study.toml"
    name = "[bold]boîte 缶"
    study.write_text(study.read_text().replace("small", name).replace("cans", "Größe"), "utf-8")
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    out = folder / ("résultats #1%" if WINDOWS else "résultats #1?")
    done = subprocess.run(
        [SCRIPT, "run", study, "--out", out.name, *SHORT],
        cwd=folder,
        env=os.environ | locale | {"TMPDIR": str(scratch)},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert name.encode("mbcs" if WINDOWS else "ascii", "backslashreplace") in done.stdout
    assert b"-----" in done.stdout
    assert not re.search(rb"-\+-", done.stdout)
    assert list(contents(out)) == RESULT_FILES
    assert name in load_results(out).front.levels[0].designs
    assert name in (out / "front.csv").read_text("utf-8")
    assert "Größe" in (out / "n2.html").read_text("utf-8")
    assert contents(scratch) == {}


def test_output_that_cannot_be_written_is_an_error(finished):
    outcome = omfamily(finished.folder, "show", "out", status=2, prepare=spoil_the_output)
    cause = "No space left" if sys.platform == "linux" else "Bad file descriptor"
    assert f"cannot write to standard output: {cause}" in outcome.err


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=2).map(sorted), min_size=1))
def test_levels_are_the_union_of_their_ranges(ranges):
    text = ", ".join("-".join(map(str, ends)) for ends in ranges)
    assert parse_levels(text) == sorted({n for r in ranges for n in range(r[0], r[-1] + 1)})


@pytest.mark.parametrize("text", ["2%", " 2 % ", "0.02", "2e-2"])
def test_a_fraction_may_be_a_percentage(text):
    assert parse_fraction(text, "--max-loss") == 0.02
