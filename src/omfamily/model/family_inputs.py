"""Find the outputs of the products' models that the family's totals, model and market name."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from omfamily.errors import StudyError, unknown
from omfamily.model.family_model import QUANTITY, input_names
from omfamily.model.specimen import Specimen
from omfamily.spec.family import Family
from omfamily.spec.market import NONE, PRICE


class FamilyInputs(NamedTuple):
    """attributes: for each, what reads it, in words. discrete: the surveyed discrete inputs."""

    attributes: dict[str, str]
    discrete: list[str]
    of_model: list[str]


def family_inputs(
    family: Family, specimens: Collection[Specimen], paths: Mapping[str, str]
) -> FamilyInputs:
    """`paths` are the outputs of the attributes that have short names."""
    found = FamilyInputs({}, [], [])

    def matches(name: str) -> list[bool]:
        """Say for each variant that has the name whether it is discrete."""
        own = (specimen.find(paths.get(name, name)) for specimen in specimens)
        return [match.port.discrete for match in own if match]

    def expect(name: str, place: str) -> None:
        if not matches(name):
            known = [*paths, *(own for specimen in specimens for own in specimen.probe.names())]
            raise StudyError(f"{place}: the model has an {unknown('attribute', name, known)}")

    survey = next(iter(family.market.utilities.values())) if family.market else {}
    for name in (name for name in survey if name not in (PRICE, NONE)):
        expect(name, "market, utilities")
        if any(matches(name)):
            found.discrete.append(name)
        else:
            found.attributes[name] = "the market's utilities"
    for label, total in family.totals.items():
        expect(name := str(total.mean or total.sum), f"total {label!r}")
        found.attributes.setdefault(name, f"total {label!r}")
    if family.family_model is not None:
        # Any other input is refused once the set-up shows that nothing feeds it.
        for name in input_names(family.family_model, len(family.products)):
            if name == QUANTITY or matches(name):
                found.of_model.append(name)
            if name != QUANTITY and matches(name):
                found.attributes.setdefault(name, "the family_model")
    return found
