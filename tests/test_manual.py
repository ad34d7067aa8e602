"""The tutorial and the README work from top to bottom, and the manual's links lead somewhere."""

import re
from pathlib import Path

import pytest
from manual import BLOCK, blocks_in, follow, omfamily
from places import DOCS, ROOT

from omfamily import load_results
from omfamily.drivers.settings import Settings
from omfamily.study.loading import BUILT_IN

README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md"))]
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
AMOUNT = re.compile(rf"({NUMBER.pattern})(%| EUR)")


@pytest.fixture
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")  # so that no line is wrapped


def prose_of(page):
    return BLOCK.sub("", page.read_text("utf-8"))


def words_and_numbers(line):
    numbers = [float(number.replace(",", "")) for number in NUMBER.findall(line)]
    return NUMBER.sub("#", line).split(), numbers


def is_among(quoted, lines):
    """A last digit may be rounded the other way on another machine."""
    words, numbers = words_and_numbers(quoted)
    return (words, pytest.approx(numbers, rel=2e-4)) in map(words_and_numbers, lines)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_the_tutorial_prints_what_it_quotes(in_an_empty_folder):
    printed = "\n".join(follow("tutorial.md"))
    plan = Path("plan.csv")
    plan.write_text(plan.read_text("utf-8").replace("Builder,400", "Builder,450"), "utf-8")
    printed += omfamily("verify hoists.toml hoists", status=1)

    quoted = "".join(code for language, code in blocks_in("tutorial.md") if language == "text")
    lines = printed.splitlines()
    assert [line for line in quoted.splitlines() if not is_among(line, lines)] == []
    told = [found[0] for found in AMOUNT.finditer(prose_of(DOCS / "tutorial.md"))]
    amounts = [found[0] for found in AMOUNT.finditer(printed)]
    assert told and [amount for amount in told if not is_among(amount, amounts)] == []

    # What the text reads from the pictures.
    chosen = load_results("hoists").front.cheapest()
    assert chosen.platform == {
        "drum": [["Garage"], ["Builder"], ["Workshop", "Foundry"]],
        "gearbox": [["Garage", "Builder"], ["Workshop", "Foundry"]],
        "motor": [["Garage"], ["Builder", "Workshop", "Foundry"]],
    }
    assert is_among(
        "drum Builder with Workshop + Foundry +16,340 EUR "
        "the limit on Builder's gearbox_use against the limit on Foundry's bend_ratio",
        lines,
    )
    assert is_among("All volumes -27%: option 14 +33%: option 11 23,210 EUR 15,168 EUR", lines)
    assert Path("decision.xlsx").is_file()


@pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")
def test_the_readmes_commands_run_in_order(in_an_empty_folder, monkeypatch):
    monkeypatch.setattr(Settings, "effort", 0.02)
    monkeypatch.setattr(Settings, "alpha_stages", 1)
    script = "".join(code for language, code in blocks_in(README) if language == "sh")
    commands = re.findall(r"(?:^|&& )omfamily (.*)", script, re.M)
    for command in commands:
        omfamily(command)
    runs = sum(command.startswith("run") for command in commands)
    assert len(list(Path().rglob("report.html"))) == runs > 1


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^python3 .*pytest.*", README.read_text("utf-8"), re.M)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8")


def anchors_of(page):
    """Return the anchors that GitHub makes of the headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_in(page):
    """Return the file and the anchor of each relative link."""
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in links]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_resolves(page):
    assert [
        f"{file.name}#{anchor}"
        for file, anchor in links_in(page)
        if not file.exists() or (anchor and anchor not in anchors_of(file))
    ] == []


def test_the_readme_lists_every_page_and_a_page_shows_every_picture():
    assert {page.resolve() for page in PAGES[1:]} <= {file for file, _ in links_in(README)}
    shown = {file for page in PAGES for file, _ in links_in(page)}
    assert {picture.resolve() for picture in (DOCS / "images").glob("*.png")} <= shown


def test_the_gallery_has_every_built_in_study():
    gallery = (DOCS / "gallery.md").read_text("utf-8")
    assert [name for name in BUILT_IN if f"omfamily run {name} " not in gallery] == []
