"""The names that a sheet may use, with their units, from the model itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from omfamily._base.workspace import working_apart
from omfamily.errors import OmfamilyError
from omfamily.spec.family import Family, ProductModel
from omfamily.study.importing import users_code


@dataclass(frozen=True)
class Term:
    """role: "target", "parameter", "variable", "quantity" or "offer"; "unused" for other names.

    kind: float, int, bool, str, or list for an array. stated: whether the study gives it a value.
    """

    role: str
    name: str
    units: str | None = None
    kind: type = float
    stated: bool = False


QUANTITY = Term("quantity", "quantity")
OFFER = Term("offer", "price"), Term("offer", "launch_cost"), Term("offer", "optional", kind=bool)
ANY_TERM = Term("target", "")


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """noun: what one record is. name_headings: what may head the names, besides the usual."""

    noun: str
    terms: Sequence[Term]
    variants: Sequence[str] = ()
    name_headings: Sequence[str] = ()
    headings: dict[str, Any] = field(default_factory=dict)  # those read so far, by their text


class Specimens:
    """The model's Groups, which are set up only if a sheet is read."""

    def __init__(self, model: ProductModel) -> None:
        self.model = model
        self._built: list[Any] = []

    def product_words(self) -> Vocabulary:
        model, stated = self.model, self.model.attributes
        names = [name for specimen in self._all() for name in specimen.probe.names()]
        outputs = [name for name in names if not any(p.independent for p in self._ports(name))]
        paths = stated if isinstance(stated, Mapping) else {name: name for name in stated}
        paths = paths or {name: name for name in outputs}
        terms = [self._term("target", name, path) for name, path in paths.items()]
        layers: list[Any] = [model, *model.variants.values()]
        given = [name for layer in layers for name in layer.parameters]
        designed = {name for names in model.components.values() for name in names}
        designed.update(*(layer.variables for layer in layers))
        designed.update(*(specimen.variables for specimen in self._all()))
        taken = {port.name for name in designed for port in self._ports(name)}
        for name in dict.fromkeys(name for name in (*given, *names) if name not in paths):
            free = all(port.independent and port.name not in taken for port in self._ports(name))
            term = self._term("parameter" if free else "unused", name, name)
            terms.append(replace(term, stated=name in given))
        return Vocabulary("product", [*terms, QUANTITY], list(model.variants))

    def candidate_words(self) -> Vocabulary:
        """In a market a product has an offer, in place of targets and a quantity."""
        words, offered = self.product_words(), [term.name for term in OFFER]
        terms = [
            term if term.role == "parameter" else replace(term, role="unused")
            for term in words.terms
            if term.name not in offered and term is not QUANTITY
        ]
        return Vocabulary("product", [*terms, *OFFER], words.variants)

    def part_words(self, component: str) -> Vocabulary:
        terms = [self._term("variable", name, name) for name in self.model.components[component]]
        return Vocabulary("part", terms, name_headings=[component, f"{component} name"])

    def _term(self, role: str, name: str, path: str) -> Term:
        match = next(filter(None, (own.find(path) for own in self._all())), None)
        if match is None:  # laying the family out will say so
            return Term(role, name)
        port = match.port
        kind: type = list if len(match.entries) > 1 else float
        if role != "target" and port.discrete:
            sample = port.default.item() if isinstance(port.default, np.generic) else port.default
            kind = next((own for own in (bool, int, float, list) if isinstance(sample, own)), str)
        return Term(role, name, match.units, kind)

    def _ports(self, name: str) -> Iterator[Any]:
        return (found[0] for specimen in self._all() if (found := specimen.find(name)))

    def _all(self) -> list[Any]:
        from omfamily.model.specimen import Specimen

        if not self._built:
            failure = None
            for variant in list(self.model.variants) or [None]:  # type: ignore[list-item]
                with working_apart(self.model.group), users_code("the model"):
                    try:
                        self._built.append(Specimen(Family(self.model, []), variant))
                    except OmfamilyError as error:  # which matters only if a product uses it
                        failure = failure or error
            if failure and not self._built:
                raise failure
        return self._built
