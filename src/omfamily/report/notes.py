"""What a reader should know of a run before trusting its options."""

from omfamily.report.review import Review
from omfamily.report.sentences import miss_text
from omfamily.results.options import ON_TARGET
from omfamily.results.wording import counted, infeasible_notes, stop_note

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
    return [*early, *infeasible_notes(front.infeasible, review.unshared_parts, brief=True)]


def baseline_notes(review: Review) -> list[str]:
    """Say what the bespoke family is like, where a reader would assume otherwise."""
    said, alone = [], review.bespoke
    if review.score and any(own["targets"] for own in review.products.values()):
        said.append(f"The designs are chosen for {review.score.name}. Targets are only reported.")
    elif alone and alone.worst and not review.minimises_cost:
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
    return said


def counting_notes(review: Review) -> list[str]:
    """Say where a count of parts is not simply one for each product and component."""
    said = []
    if names := [kind for kind, members in review.kinds.items() if not members[0]["counted"]]:
        said.append(f"The counts of parts leave out: {', '.join(names)}.")
    if review.bespoke and review.limits_totals:
        said.append("The bespoke family keeps the limits on totals too.")
    if review.bespoke_parts < review.unshared_parts:
        said.append(
            "Some products get equal parts even when designed alone. Those count once, so the "
            f"bespoke family has {counted(review.bespoke_parts, 'part')}, not "
            f"{review.unshared_parts:,}."
        )
    return said
