"""TOML as editors and word processors leave it."""

import json
import re
import tomllib
import warnings
from pathlib import Path
from typing import Any

from omfamily.errors import FamilyWarning, StudyError
from omfamily.study.decoding import UnknownCodePage, decode

# Real strings and comments come first, so that what stands in them is kept as it is.
TYPOGRAPHY = re.compile(
    r'''(?P<kept>"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*)
    |[“”„](?P<double>[^“”"\n]*)[“”"]
    |[‘’‚](?P<single>[^\n]*?)[‘’'](?!\w)
    |(?P<space>[\u00a0\u2000-\u200b\u202f\u3000\ufeff])
    |(?P<minus>[−–])''',
    re.VERBOSE | re.DOTALL,
)
FENCE = re.compile(r"\A\s*```\w*(?=\n)|```\s*\Z")  # copied along from a README


def document_text(content: bytes, path: Path) -> str:
    try:
        text, guess = decode(content)
    except UnknownCodePage as error:
        raise StudyError(f"line {error.line}: {error}; save it as UTF-8") from None
    if guess:
        message = (
            f"{path} is not UTF-8 and was read as {guess}; if names look wrong, save it as UTF-8"
        )
        warnings.warn(message, FamilyWarning, stacklevel=2)
    return text


def parse_toml(text: str) -> dict[str, Any]:
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(TYPOGRAPHY.sub(_plain, FENCE.sub("", text)))
    except RecursionError:
        raise StudyError("not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise StudyError(_explain(str(error), text)) from None


def _plain(match: re.Match[str]) -> str:
    kind = match.lastgroup or "kept"
    if kind in ("double", "single"):
        return json.dumps(match[kind], ensure_ascii=False)
    return {"space": " ", "minus": "-"}.get(kind, match[0])


def _explain(message: str, text: str) -> str:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message)
    if not found:
        return f"not valid TOML: {message}"
    lines = text.rstrip().split("\n")
    number = min(int(found[2] or len(lines)), len(lines))
    line = lines[number - 1].strip()
    hint = ""
    if re.search(r"=\s*-?\d+,\d", line):
        hint = "; numbers take a decimal point and no separators"
    elif "\\" in line:
        hint = "; write / in paths, or put the text in single quotes"
    elif re.search(r"=\s*(?!true|false)[^\W\d]", line):
        hint = "; text needs quotes"
    return f"line {number}: not valid TOML ({found[1]}) in {line[:120]!r}{hint}"
