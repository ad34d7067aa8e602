"""The N2 diagram, in a real browser."""

import shutil

import pytest
from commands import ENDS_ONLY, omfamily, require, write_study
from playwright.sync_api import sync_playwright

MARKUP = "</title></script><img src=x onerror=alert(1)>"
OFFLINE = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]


@pytest.mark.parametrize("command", [("n2", "study.toml"), (*ENDS_ONLY, "--out", ".")])
def test_the_diagram_survives_a_nan_and_shows_a_users_text_as_text(tmp_path, command):
    program = require(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    study, model = write_study(tmp_path) / "study.toml", tmp_path / "model.py"
    study.write_text(study.read_text().replace("cans", MARKUP).replace("medium", MARKUP))
    study.write_text(study.read_text().replace("small", "小さい缶"), "utf-8")
    unused = f"self.add_output('unused', np.nan * nodes, desc={MARKUP!r}); self.declare_partials"
    model.write_text(model.read_text().replace("self.declare_partials", unused))
    omfamily(tmp_path, *command)

    url, faults = (tmp_path / "n2.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=OFFLINE).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url == url or faults.append(sent.url))
        page.goto(url)
        page.wait_for_selector("#tree text:text-is('large')")
        page.evaluate("document.querySelector('#info-button').click()")
        page.locator("#tree text:text-is('unused')").first.hover(force=True)
        page.wait_for_selector("td:has-text('onerror=alert(1)>')")
        assert page.locator("#tree text:text-is('小さい缶')").count() == 1
        assert page.title() == f"N2 diagram of {MARKUP}"
        assert page.locator("img[src=x]").count() == 0
    assert not faults
