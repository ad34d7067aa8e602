"""The family that options are measured against: each product designed alone."""

from collections.abc import Sequence
from dataclasses import replace

from omfamily.gate.sharing import parts_by_value
from omfamily.report.parts import platform_labels
from omfamily.results.front import Point, clearly_less
from omfamily.results.loading import Results
from omfamily.results.points import make_point
from omfamily.spec.slots import Slots


def bespoke_family(results: Results, slots: Slots) -> Point | None:
    """Return it with its equal parts as one part: nobody would tool the same plate three times.

    If an option is that very family, it is that option's point.
    """
    alone = results.bespoke() if results.front.levels else None
    if alone is None:
        return None
    sizes = parts_by_value(results.study, alone.designs)
    labels = platform_labels(slots, [sizes[kind].values() for kind in slots.kinds])
    joined = make_point(
        results.study, labels, alone.designs, alone.attributes, alone.stage, totals=alone.totals
    )
    if not joined.shared:
        return alone
    return _same_as(joined, results.front.levels) or replace(joined, drawings=alone.drawings)


def _same_as(family: Point, points: Sequence[Point]) -> Point | None:
    for point in points:
        is_alike = (point.platform, point.modules) == (family.platform, family.modules)
        if is_alike and not clearly_less(*sorted([point.loss, family.loss])):
            return point
    return None
