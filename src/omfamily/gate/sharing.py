"""Tell the distinct parts from the values alone, and hold the platform and the rules to them."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

from omfamily.gate.designs import Designs
from omfamily.gate.values import entries, part_in, same
from omfamily.spec.description import StudyInfo

if TYPE_CHECKING:
    from omfamily.results.front import Point

Place = tuple[str, str]  # a product, and a component of it
Parts = dict[str, dict[Any, list[Place]]]  # by component or module: the places of each size


def parts_by_value(study: StudyInfo, designs: Designs) -> Parts:
    """Equal parts are one part, but those of a component that is not counted are never shared."""
    parts: Parts = {}
    for component in study["components"]:
        name = component["name"]
        sizes = parts.setdefault(component.get("module", name), {})
        for product in study["products"]:
            if name in product["components"]:
                size = tuple(entries([*part_in(component, designs[product["name"]]).values()]))
                key = size if component["counted"] else product["name"]
                sizes.setdefault(key, []).append((product["name"], name))
    return parts


def platform_faults(study: StudyInfo, point: "Point", parts: Parts) -> Iterator[str]:
    for component in study["components"]:
        name = component["name"]
        users = (
            [product for product, own in places if own == name]
            for places in parts[component.get("module", name)].values()
        )
        yield from _differences(name, point.platform.get(name, []), list(filter(None, users)))
    for module in dict.fromkeys(c["module"] for c in study["components"] if "module" in c):
        claimed, found = (
            [[".".join(place) for place in places] for places in listed]
            for listed in (point.modules.get(module, []), parts[module].values())
        )
        yield from _differences(module, claimed, found)


def _differences(kind: str, claimed: list[list[str]], found: list[list[str]]) -> Iterator[str]:
    if sorted(map(sorted, claimed)) == sorted(map(sorted, found)):
        return
    true_part, said_part = (
        {user: number for number, users in enumerate(listed) for user in users}
        for listed in (found, claimed)
    )
    if true_part.keys() != said_part.keys() or sum(map(len, claimed)) != len(said_part):
        yield f"the platform does not list each user of {kind!r} once"
        return
    for listed, part_of, fault in (
        (claimed, true_part, "are said to share {!r}, but their parts differ"),
        (found, said_part, "are said to have two parts for {!r}, but these are identical"),
    ):
        for first, *rest in listed:
            if other := next((user for user in rest if part_of[user] != part_of[first]), None):
                yield f"{first!r} and {other!r} {fault.format(kind)}"


def rule_faults(study: StudyInfo, designs: Designs, parts: Parts) -> Iterator[str]:
    counted = {c.get("module", c["name"]) for c in study["components"] if c["counted"]}
    for rule in study["rules"]:
        subject = rule["component"]
        if rule["rule"] == "MaxParts":
            count = sum(len(parts[kind]) for kind in counted if subject in (kind, None))
            if count > rule["count"]:
                of = "" if subject is None else f" for {subject!r}"
                yield f"max_parts{of} allows {rule['count']}, but there are {count} distinct parts"
            continue
        sizes = _sizes(parts, rule)
        if rule["rule"] == "NeverShare":
            for (one, size), (other, other_size) in combinations(sizes, 2):
                if one != other and same(size, other_size):
                    yield f"never_share: {one!r} and {other!r} have the same {subject!r}"
        elif len({size for _, size in sizes}) > 1:
            users = ", ".join(map(repr, rule["products"]))
            yield f"{users} must share one {subject!r}, but their parts differ"
        for variable, value in rule.get("values", {}).items():
            (component,) = (own for own in study["components"] if own["name"] == subject)
            for product in rule["products"]:
                if not same(part_in(component, designs[product]).get(variable, value), value):
                    yield f"carry_over: {variable!r} of {product!r} is not {value!r}"


def _sizes(parts: Parts, rule: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """List the product and the size at each place that a rule is about."""
    products = set(rule["products"])
    return [
        (product, size)
        for kind, sizes in parts.items()
        for size, places in sizes.items()
        for product, component in places
        if product in products and rule["component"] in (kind, component)
    ]
