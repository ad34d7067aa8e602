"""One given platform, from a file."""

import json
import os
from pathlib import Path
from typing import Any

from omfamily.errors import StudyError
from omfamily.spec.checks import entries, members, names
from omfamily.study.documents import document_text, parse_toml
from omfamily.study.files import errors_in, read_bytes


def load_platform(file: str | os.PathLike[str]) -> dict[str, list[list[str]]]:
    """Read, for each component, the lists of products that use one part.

    The file is TOML or JSON. The lists may stand under "platform", as in a level of front.json.
    """
    path = Path(file)
    with errors_in(path):
        text = document_text(read_bytes(path), path)
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        content = _parse_json(text) if is_json else parse_toml(text)
        entries(content, "the platform")
        if not content:
            raise StudyError("the file is empty; to share nothing, write platform = {}")
        if isinstance(content.get("platform"), dict):
            content = content["platform"] | _seats(content.get("modules") or {})
        elif "levels" in content and "max_shared" in content:
            raise StudyError("this is a whole front; copy one of its levels to a file of its own")
        return {component: _parts(parts, repr(component)) for component, parts in content.items()}


def _seats(modules: Any) -> dict[str, list[list[str]]]:
    """Name each [product, component] pair in a point's `modules` as "product.component"."""

    def seat(pair: Any, place: str) -> str:
        both = members(pair, "a product and a component", place)
        if len(both) != 2 or not all(isinstance(name, str) for name in both):
            raise StudyError(f"{place}: expected a product and a component, not {pair!r}")
        return ".".join(both)

    seats = {}
    for module, parts in entries(modules, "modules"):
        place = f"modules, {module!r}"
        seats[module] = [
            [seat(pair, place) for pair in members(part, "pairs", place)]
            for part in members(parts, "parts", place)
        ]
    return seats


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise StudyError(f"not valid JSON: {error}") from None


def _parts(parts: Any, place: str) -> list[list[str]]:
    listed = members(parts, "lists of product names", place)
    if listed and all(isinstance(part, str) for part in listed):
        listed = [listed]
    groups = [names(part, place) for part in listed]
    names([name for group in groups for name in group], place)
    return groups
