"""What a reader should know of a run before trusting its options."""

from omfamily.report.options import ON_TARGET, Option
from omfamily.report.review import Review
from omfamily.report.sentences import miss_text
from omfamily.results.wording import infeasible_notes, stop_note
from omfamily.spec.entries import part_values, stated_entries

SHORTFALL = "cannot meet its targets even alone"  # in a warning of the driver's


def all_notes(review: Review) -> list[str]:
    """Return all that a reader should know of the run, with the driver's other warnings."""
    reworded = set(shortfalls(review))
    warnings = [warning for warning in review.results.warnings if warning not in reworded]
    return [*limits_of_run(review), *baseline_notes(review), *warnings]


def shortfalls(review: Review) -> list[str]:
    """Return the driver's warnings that `baseline_notes` sums up."""
    return [note for note in review.results.warnings if review.bespoke and SHORTFALL in note]


def limits_of_run(review: Review) -> list[str]:
    """Say where the run ended early, and what sharing it could not reach."""
    front = review.front
    has_proofs = any(point.gap == 0 for point in front.levels)
    early = filter(None, [stop_note(front.stop_reason, has_proofs)])
    return [*early, *infeasible_notes(front.infeasible, review.bespoke_parts, brief=True)]


def baseline_notes(review: Review) -> list[str]:
    """Say what the family with nothing shared is like, where a reader would assume otherwise."""
    said, alone = [], review.bespoke
    if alone and alone.worst and not review.minimises_cost:
        missing = [
            product
            for product, misses in alone.point.deviations.items()
            if any(abs(miss) >= ON_TARGET for miss in misses.values())
        ]
        who = f"{len(missing):,} products miss" if missing[1:] else f"{missing[0]} misses"
        said.append(
            f"Sharing is not the only cause of misses: {who} a target even with nothing shared. "
            f"The worst is {miss_text(review, alone.worst)}."
        )
    if alone and (fewer := _different_bespoke_parts(review, alone)) < review.bespoke_parts:
        said.append(
            f"The {review.bespoke_parts:,} bespoke parts count one for each product and component, "
            f"though their stock sizes would coincide in only {fewer:,} different ones."
        )
    return said


def uncounted_note(review: Review) -> str | None:
    names = [kind for kind, members in review.kinds.items() if not members[0]["counted"]]
    return f"The counts of parts leave out: {', '.join(names)}." if names else None


def _different_bespoke_parts(review: Review, alone: Option) -> int:
    """Count the bespoke parts, taking those of one stock size as one."""
    sizes = set()
    for component in review.study["components"]:
        for name, product in review.products.items():
            if component["counted"] and component["name"] in product["components"]:
                size = part_values(component, alone.point.designs[name])
                stock = "table" in review.study or "catalogue" in component
                stock |= all(
                    {"values", "step"} & own.keys()
                    for variable in size
                    for own in stated_entries(component, variable, product)
                )
                kind, values = component.get("module", component["name"]), [*size.values()]
                sizes.add((kind, str(values)) if stock else (component["name"], name, "own"))
    return len(sizes)
