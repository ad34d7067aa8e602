"""The report in real Chromium. Any console message, script error or request fails the test."""

import shutil

import pytest
from commands import require
from lamp_runs import Lamps

from omfamily import load_results
from omfamily.report import render_report

QUIET = ["--disable-gpu", "--disable-quic"]


class Page:
    """A Playwright page, with short ways to read it."""

    def __init__(self, page):
        self._page = page

    def __getattr__(self, name):
        return getattr(self._page, name)

    def text(self, selector):
        return " ".join(self.inner_text(selector).split())

    def texts(self, selector):
        return [" ".join(text.split()) for text in self.locator(selector).all_inner_texts()]

    def rows(self, panel):
        return self.texts(f"{panel} tbody tr")

    def styles(self, selector, name):
        script = "(nodes, name) => nodes.map((node) => getComputedStyle(node)[name])"
        return self.eval_on_selector_all(selector, script, name)

    def overflow(self):
        return self.evaluate("document.documentElement.scrollWidth - innerWidth")

    def unfold(self, name):
        self.evaluate(
            "(fold) => new Promise((done) => { fold.ontoggle = () => done(); fold.open = true; })",
            self.query_selector(name),
        )


@pytest.fixture(scope="module")
def browser():
    program = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def report(browser, tmp_path):
    path, faults = tmp_path / "report.html", []
    page = browser.new_page()
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))

    def open_report(run, width=1280, **options):
        results = load_results(run.save(tmp_path) if isinstance(run, Lamps) else run)
        path.write_text(render_report(results, **options), encoding="utf-8")
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return Page(page)

    yield open_report
    page.close()
    assert not faults
