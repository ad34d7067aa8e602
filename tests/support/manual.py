"""Follow a page of the manual as a reader would, in the current folder and in this process."""

import re
import shlex
from pathlib import Path

from places import DOCS
from typer.testing import CliRunner

from omfamily.cli.commands import app

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def omfamily(arguments, status=0):
    result = CliRunner().invoke(app, shlex.split(arguments, comments=True), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def blocks_in(page):
    """Return the language and the text of each block of code."""
    return BLOCK.findall((DOCS / page).read_text("utf-8"))


def follow(page):
    """Save each block under the name in its first line, run the commands, return their output."""
    printed = []
    for language, code in blocks_in(page):
        if language == "sh":
            printed += [omfamily(line.removeprefix("omfamily")) for line in code.splitlines()]
        elif language == "csv":  # which has no comments
            name, rows = code.removeprefix("# ").split("\n", 1)
            Path(name).write_text(rows, "utf-8")
        elif language not in ("console", "text"):
            with open(re.match(r"# ([\w.]+)", code)[1], "a", encoding="utf-8") as file:
                file.write(code)
    return printed
