"""One given platform, from a file."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from omfamily.errors import StudyError
from omfamily.spec.checks import names
from omfamily.spec.field_types import check_types
from omfamily.study.documents import document_text, parse_toml
from omfamily.study.files import errors_in, read_bytes
from omfamily.study.sheets.remarks import at

Parts = Sequence[Sequence[str]]


def load_platform(file: str | os.PathLike[str]) -> dict[str, list[list[str]]]:
    """Read, for each component, the lists of products that use one part.

    The file is TOML or JSON. The lists may stand under "platform", as in a level of front.json.
    """
    path = Path(file)
    with errors_in(path):
        text = document_text(read_bytes(path), path)
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        content = _parse_json(text) if is_json else parse_toml(text)
        check_types(content, Mapping[str, Any], "the platform")
        if not content:
            raise StudyError("the file is empty; to share nothing, write platform = {}")
        if isinstance(content.get("platform"), dict):
            content = content["platform"] | _slots(content.get("modules") or {})
        elif "levels" in content and "max_shared" in content:
            raise StudyError("this is a whole front; copy one of its levels to a file of its own")
        platform = {component: _nested(parts) for component, parts in content.items()}
        check_types(platform, Mapping[str, Parts], "the platform")
        for component, parts in platform.items():
            names([name for part in parts for name in part], repr(component))
        return platform


def _slots(modules: Any) -> dict[str, list[list[str]]]:
    """Name each [product, component] pair in a point's `modules` as "product.component"."""
    with at("modules"):
        check_types(modules, Mapping[str, Sequence[Parts]], "the table")
    return {name: [list(map(".".join, part)) for part in parts] for name, parts in modules.items()}


def _parse_json(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise StudyError(f"not valid JSON: {error}") from None


def _nested(parts: Any) -> Any:
    """Take a plain list of names for one part."""
    is_flat = isinstance(parts, list) and parts and all(isinstance(own, str) for own in parts)
    return [parts] if is_flat else parts
