"""What a market's answer rests on: the ends of the survey, near-twins, and a loss."""

from collections.abc import Iterator

from omfamily.report.market.line import Line
from omfamily.results.wording import number, units_text
from omfamily.spec.market import PRICE, has_text_levels

AT_THE_END = 1e-4  # of a surveyed range
NEAR_TWINS = 0.1  # of each surveyed range, price included


def cautions(line: Line) -> list[str]:
    return [*_losses(line), *_ends(line), *_twins(line)]


def _losses(line: Line) -> Iterator[str]:
    if line.profit < 0:
        is_best = line.point is line.review.recommended.point
        yield (
            f"{'Even the best line found' if is_best else 'This line'} loses "
            f"{line.review.money(-line.profit)}. Offering nothing would be better."
        )


def _ends(line: Line) -> Iterator[str]:
    for name, levels in line.market["levels"].items():
        if has_text_levels(line.market, name):
            continue
        chosen = {p: own[name] for p, own in line.values.items() if _is_chosen(line, p, name)}
        near = AT_THE_END * (levels[-1] - levels[0])
        for end, level in (("lowest", levels[0]), ("highest", levels[-1])):
            if products := [p for p, value in chosen.items() if abs(value - level) <= near]:
                yield (
                    f"For {_listed(products)}, {name} is at the {end} level that was surveyed, "
                    f"{_written(line, name, level)}. A wider survey may give another answer."
                )


def _is_chosen(line: Line, product: str, name: str) -> bool:
    """What the study fixes was not pushed to an end, and a yes or a no has nothing beyond."""
    offer = line.review.products[product]["offer"]
    if name == PRICE:
        return offer["price"]["lower"] < offer["price"]["upper"]
    return name not in offer["levels"] and not isinstance(
        line.point.designs[product].get(name), bool
    )


def _written(line: Line, name: str, level: float) -> str:
    if name == PRICE:
        return line.review.money(level)
    units = (line.study["variables"] | line.study["attributes"]).get(name)
    return f"{number(level)} {units_text(units)}".strip()


def _twins(line: Line) -> Iterator[str]:
    groups: list[list[str]] = []
    for name in sorted(line.values, key=lambda name: -line.point.sales[name]):
        group = next((own for own in groups if _are_alike(line, own[0], name)), None)
        if group is None:
            groups.append(group := [])
        group.append(name)
    if copies := [name for group in groups for name in group[1:]]:
        first, *others = (_listed(group) for group in groups if group[1:])
        more = "".join(f"; so are {group}" for group in others)
        yield (
            f"{first} are near-twins{more}. A logit model gives a copy "
            "buyers of its own, though nobody gains a choice, so what a copy earns may not be "
            f"real. Without {_listed(copies)}, at the same designs and prices, the profit is "
            f"{line.review.money(line.profit_without(copies))}."
        )


def _are_alike(line: Line, one: str, other: str) -> bool:
    first, second = line.values[one], line.values[other]
    return all(
        first[name] == second[name]
        if has_text_levels(line.market, name)
        else abs(first[name] - second[name]) <= NEAR_TWINS * (levels[-1] - levels[0])
        for name, levels in line.market["levels"].items()
    )


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
