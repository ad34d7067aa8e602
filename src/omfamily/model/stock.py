"""Variables that come in stock sizes: listed values, steps, whole numbers and catalogues."""

from typing import Any

from omfamily.spec.family import Family


class Stock:
    """The sizes that each product may use."""


def text_choices(family: Family, name: str) -> tuple[Any, ...] | None:
    """Return a variable's listed values if they are not numbers."""
    layers: list[Any] = [family.model, *family.model.variants.values(), *family.products]
    stated = [layer.variables[name] for layer in layers if name in layer.variables]
    listed = [value for own in stated if own.values is not None for value in own.values]
    for catalogue in family.catalogues.values():
        listed += [part[name] for part in catalogue.parts.values() if name in part]
    is_text = any(isinstance(value, str | bool) for value in listed)
    return tuple(dict.fromkeys(listed)) if is_text else None
