"""Make the pictures of the tutorial and the gallery again: python docs/pictures.py FOLDER

The runs are kept in FOLDER, and one that is there already is used again. This needs the `test`
extra, and Chromium on the PATH.
"""

import io
import re
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import omfamily as of
from omfamily.report import render_report

DOCS = Path(__file__).resolve().parent
WIDTH = 1100  # pixels: the charts still stand side by side, and the text is legible in a README
MARGIN = 12
COLOURS = 256  # a palette keeps the files small
EFFORTS = {"ten_motors": 0.1}  # as in the gallery's command


class Picture(NamedTuple):
    """What a study's report shows from the top of one element to the bottom of another."""

    study: str
    first: str
    last: str | None = None


PICTURES = {
    "hoists-answer": Picture("hoists", "#answer"),
    "hoists-options": Picture("hoists", "#figures", "#sharing"),
    "hoists-why": Picture("hoists", "#next-steps"),
    "hoists-what-if": Picture("hoists", "#what-if"),
    "hoists-signing": Picture("hoists", "section:has(> #requirements)", "#signing"),
    "three-scales": Picture("three_scales", "section:has(> #drawings)"),
    "ten-motors": Picture("ten_motors", "section:has(> #curve)"),
}


def write_tutorial(folder: Path) -> Path:
    """Save the tutorial's files, each under the name in its first line, and return the study."""
    tutorial = (DOCS / "tutorial.md").read_text("utf-8")
    for name, text in re.findall(r"^```\w+\n# (\S+)\n(.*?)^```", tutorial, re.M | re.S):
        heading = "" if name.endswith(".csv") else f"# {name}\n"
        (folder / name).write_text(heading + text, "utf-8")
    return folder / "hoists.toml"


def report_of(study: str, folder: Path) -> Path:
    if not (folder / study).exists():
        family = of.load_study(write_tutorial(folder) if study == "hoists" else study)
        of.run(family, folder / study, effort=EFFORTS.get(study, 1.0))
    report = folder / f"{study}.html"
    report.write_text(render_report(of.load_results(folder / study)), "utf-8")
    return report


def photograph(page: Page, picture: Picture) -> Image.Image:
    first = page.locator(picture.first).bounding_box()
    last = page.locator(picture.last or picture.first).bounding_box()
    if not first or not last:
        raise SystemExit(f"the report does not show {picture}")
    edges = (
        first["x"] - MARGIN,
        max(first["y"] - MARGIN, 0),
        last["x"] + last["width"] + MARGIN,
        last["y"] + last["height"] + MARGIN,
    )
    whole = Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB")
    return whole.crop(edges).quantize(COLOURS, Image.Quantize.MAXCOVERAGE)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    studies = dict.fromkeys(picture.study for picture in PICTURES.values())
    reports = {study: report_of(study, folder) for study in studies}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu", "--disable-quic"],
        )
        page = browser.new_page(viewport={"width": WIDTH, "height": 900})
        for name, picture in PICTURES.items():
            page.goto(reports[picture.study].as_uri())
            photograph(page, picture).save(DOCS / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    main(Path(sys.argv[1]).resolve())
