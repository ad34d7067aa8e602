"""Checks that the rules on sharing are well formed, and that a platform can obey them all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from numbers import Integral

import numpy as np

from omfamily.errors import StudyError
from omfamily.spec.checks import expect_known, names, numbers
from omfamily.spec.family import CarryOver, Family, MaxParts, MustShare, NeverShare, Rule
from omfamily.spec.modules import kind_of

LABELS = {
    MustShare: "must_share",
    NeverShare: "never_share",
    MaxParts: "max_parts",
    CarryOver: "carry_over",
}
# Graph colouring can take for ever. Past this, a conflict is left for the search to report.
COLOURING_STEPS = 20_000


def check_rules(family: Family, counted: Sequence[str]) -> None:
    rules = list(family.rules)
    for rule in rules:
        _check_form(rule, family, counted)
    limits = [rule for rule in rules if isinstance(rule, MaxParts)]
    fewest: dict[str, int] = {}
    for component in filter(lambda name: _is_used(name, family), counted):
        conflicts = _conflicts([rule for rule in rules if rule.component == component], family)
        kind = kind_of(family, component)
        fewest[kind] = max(fewest_parts(conflicts) if limits else 1, fewest.get(kind, 1))
    for limit in limits:
        needed = sum(n for name, n in fewest.items() if limit.component in (name, None))
        if limit.count < needed:
            reason = (
                "the never_share and carry_over rules need"
                if limit.component
                else "one part for each component, and the other rules, need"
            )
            raise StudyError(
                f"contradictory rules: {_place(limit)} allows {limit.count}, but {reason} {needed}"
            )


def _place(rule: Rule) -> str:
    label = next(label for kind, label in LABELS.items() if isinstance(rule, kind))
    return label if rule.component is None else f"{label} for {rule.component!r}"


def _check_form(rule: Rule, family: Family, counted: Sequence[str]) -> None:
    place = _place(rule)
    if rule.component is not None or not isinstance(rule, MaxParts):
        _check_subject(rule, family, counted)
    if isinstance(rule, MaxParts):
        if isinstance(rule.count, bool) or not isinstance(rule.count, Integral) or rule.count < 1:
            raise StudyError(f"{place}: count must be a whole number from 1, not {rule.count!r}")
        return
    known = dict.fromkeys(product.name for product in family.products)
    for product in names(rule.products, f"{place}, products"):
        expect_known("product", product, known, place)
    if not isinstance(rule, CarryOver):
        within = isinstance(rule, MustShare) and rule.component in family.modules
        if len(rule.products) < 2 - within:
            raise StudyError(f"{place}: name at least two products")
        return
    if not len(rule.products):
        raise StudyError(f"{place}: name at least one product")
    variables = family.model.components[rule.component]
    for variable, value in rule.values.items():
        expect_known("variable", variable, variables, f"{place}, values")
        numbers(value, f"{place}, value of {variable!r}")
    if missing := [variable for variable in variables if variable not in rule.values]:
        raise StudyError(f"{place}: no value is given for {', '.join(map(repr, missing))}")


def _check_subject(rule: Rule, family: Family, counted: Sequence[str]) -> None:
    place, name = _place(rule), str(rule.component)
    expect_known("component", rule.component, [*family.model.components, *family.modules], place)
    if family.modules.get(name, [name])[0] not in counted:
        raise StudyError(f"{place}: the component is not counted, so it is never shared")
    if isinstance(rule, CarryOver) and name in family.modules:
        raise StudyError(f"{place}: name the module's component that carries the part over")
    for module, places in family.modules.items():
        if isinstance(rule, MaxParts) and name in places:
            raise StudyError(f"{place}: its parts are counted together, as {module!r}")


def _is_used(component: str, family: Family) -> bool:
    variants = family.model.variants
    used = {product.variant or next(iter(variants), "") for product in family.products}
    return any(name not in variants or component not in variants[name].without for name in used)


def _conflicts(rules: Sequence[Rule], family: Family) -> dict[str, set[str]]:
    """For one component, map each group that must share to the groups that it cannot join."""
    group = {product.name: product.name for product in family.products}

    def join(products: Iterable[str]) -> None:
        merged = {group[product] for product in products}
        group.update(dict.fromkeys([p for p in group if group[p] in merged], min(merged)))

    apart: list[tuple[str, str, str]] = []
    for rule in rules:
        if isinstance(rule, MustShare | CarryOver):
            join(rule.products)
        elif isinstance(rule, NeverShare):
            apart += [
                (a, b, f"{_place(rule)} forbids it") for a, b in combinations(rule.products, 2)
            ]
    for one, other in combinations([rule for rule in rules if isinstance(rule, CarryOver)], 2):
        if _same_values(one, other):
            join([*one.products, *other.products])
        else:
            both = [product for product in one.products if product in other.products]
            if both:
                raise StudyError(
                    f"contradictory rules: {_place(one)} gives {both[0]!r} two different parts"
                )
            apart.append((one.products[0], other.products[0], f"{_place(one)} gives them two"))
    conflicts = defaultdict(set)
    for a, b, objection in apart:
        if group[a] == group[b]:
            raise StudyError(
                f"contradictory rules: {a!r} and {b!r} must share one part, but {objection}"
            )
        conflicts[group[a]].add(group[b])
        conflicts[group[b]].add(group[a])
    return conflicts


def _same_values(one: CarryOver, other: CarryOver) -> bool:
    pairs = [(np.ravel(one.values[name]), np.ravel(other.values[name])) for name in one.values]
    return all((a.size == b.size or 1 in (a.size, b.size)) and (a == b).all() for a, b in pairs)


def fewest_parts(conflicts: dict[str, set[str]]) -> int:
    """Return a number of parts below which the groups provably cannot be kept apart."""
    order = sorted(conflicts, key=lambda name: -len(conflicts[name]))
    clique: list[str] = []
    for name in order:
        if conflicts[name].issuperset(clique):
            clique.append(name)
    count = max(len(clique), 1)
    while not _may_colour(order, conflicts, count):
        count += 1
    return count


def _may_colour(order: list[str], conflicts: dict[str, set[str]], count: int) -> bool:
    partial: list[tuple[int, ...]] = [()]
    for _ in range(COLOURING_STEPS):
        if not partial:
            return False
        parts = partial.pop()
        if len(parts) == len(order):
            break
        rivals = conflicts[order[len(parts)]]
        taken = {part for name, part in zip(order, parts, strict=False) if name in rivals}
        choices = range(min(count, max(parts, default=-1) + 2))
        partial += [(*parts, part) for part in reversed(choices) if part not in taken]
    return True
