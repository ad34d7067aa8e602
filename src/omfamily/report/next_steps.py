"""Why a part is not shared, and why one is: each component's next merger and best split."""

from collections.abc import Mapping, Sequence
from typing import Any

from omfamily.report import sentences
from omfamily.report.panels import Entry, Panel, amount, share, with_table
from omfamily.report.review import Review
from omfamily.results.front import Point, clearly_less
from omfamily.results.options import Miss, Option, difference

SHEET = "Why not shared"
MOST_NAMED = 4  # users of one part
RESISTS = "What resists sharing"
RULES = {
    "never_share": "a rule keeps them apart",
    "must_share": "a rule makes them share it",
    "max_parts": "a rule limits the number of parts",
}


def solved_splits(point: Point) -> list[dict[str, Any]]:
    return [split for split in point.splits if "after" in split]


def next_step_panels(review: Review, option: Option) -> list[Panel]:
    """Return the mergers and the splits, or else why the option has none."""
    point, splits = option.point, solved_splits(option.point)
    merging = Panel("mergers", SHEET, "Why not share more?")
    splitting = Panel("solved-splits", SHEET, "Why not share less?")
    if not (point.mergers or splits):
        has_steps = option.label.isdigit() and (point.shared or _can_merge(review, point))
        return [merging._replace(statements=[_why_unsolved(review)])] if has_steps else []
    mergers = [
        {"Component": own["component"], "One part for": _sides(own["parts"], " with ")}
        | _outcome(review, point, own, -1)
        for own in point.mergers
    ]
    divided = [
        {"Component": own["component"], "Two parts for": _sides(own["into"], "; ")}
        | _outcome(review, point, own, 1)
        for own in splits
    ]
    alone = "solved with every design free to change. The changes do not add up."
    hints = (
        f"Each component's best merger of two parts, {alone}{_as_it_is(review, option)}",
        f"Each component's best split of a shared part, {alone}",
    )
    panels = zip((merging, splitting), hints, (mergers, divided), strict=True)
    return [with_table(panel._replace(hint=hint), rows) for panel, hint, rows in panels if rows]


def _can_merge(review: Review, point: Point) -> bool:
    kinds = point.platform | point.modules
    return any(own[0]["counted"] and kinds[kind][1:] for kind, own in review.kinds.items())


def _why_unsolved(review: Review) -> str:
    if review.front.stop_reason != "converged":
        why = "the run stopped before it came to them"
    elif any(point.mergers or solved_splits(point) for point in review.front.levels):
        why = "a run spends calls on them only for the options nearest to the one it recommends"
    else:
        why = "a run leaves them out for a large family or table, and where it does not search"
        if review.results.date is None:
            why = "these results are from an earlier release"
    return (
        f"This option's mergers and splits are not solved: {why}. "
        "`omfamily run --platform FILE` solves any one platform."
    )


def _as_it_is(review: Review, option: Option) -> str:
    if review.score or review.minimises_cost:
        return ""
    said = f" Now the worst miss is {share(option.given_up)}"
    if review.loss_heading:
        said += f", and the {review.loss_heading.lower()} {share(option.point.loss)}"
    return f"{said}."


def _sides(sides: Sequence[Sequence[str]] | None, between: str) -> str | None:
    def side(users: Sequence[str]) -> str:
        if len(users) <= MOST_NAMED:
            return " + ".join(users)
        return f"{' + '.join(users[: MOST_NAMED - 1])} + {len(users) - MOST_NAMED + 1:,} more"

    return between.join(map(side, sides)) if sides else None


def _outcome(review: Review, point: Point, step: Mapping[str, Any], parts: int) -> dict[str, Entry]:
    """`parts` is the step's change in the number of distinct parts."""
    after, score = step["after"], review.score
    tooling = parts * (review.kinds[step["component"]][0]["cost"] or 0.0)
    row: dict[str, Entry] = {}
    if not review.in_market:
        change = tooling or None
        if after and point.total_cost is not None:
            change = difference(after["total_cost"], point.total_cost)
        heading = "Change in tooling" if point.total_cost is None else "Change in total cost"
        is_known = after and change is not None
        row[heading] = amount(change or 0.0, review.currency, signed=True) if is_known else None
    if score:
        change = after and difference(after["loss"], point.loss)
        heading = f"Change in {'profit' if score.is_money else score.heading}"
        row[heading] = after and score.at(change, signed=True)
    elif not review.minimises_cost:
        if review.loss_heading:
            row[review.loss_heading] = after and share(after["loss"])
        worst = after and after["worst"] and sentences.miss_text(review, Miss(**after["worst"]))
        row["Worst miss"] = after and (worst or "none")
    return row | {RESISTS: _resistance(review, point, step, tooling)}


def _resistance(review: Review, point: Point, step: Mapping[str, Any], tooling: float) -> str:
    causes = list(dict.fromkeys(_cause(review, own) for own in step["resists"]))
    if step.get("parts", step.get("into")) is None:
        return causes[0]
    if step["after"] is None:
        return ": ".join(["no feasible design was found", *(f"it breaks {c}" for c in causes)])
    if causes:
        return " against ".join(causes)
    loss = step["after"]["loss"]
    if review.score and review.in_market:  # whose loss holds the tooling too
        loss += tooling / review.score.per_loss
    return "not known" if clearly_less(*sorted([point.loss, loss])) else "nothing"


def _cause(review: Review, cause: Mapping[str, Any]) -> str:
    kind, name, product = cause["kind"], cause["name"], cause["product"]
    if kind == "rule":
        return RULES[name]
    if name is None:
        return "their bounds do not overlap"
    if kind == "total":
        return f"the limit on {name}"
    if kind == "objective":
        return f"{name} from {product}"
    whose = sentences.subject(Miss(product, name, 0.0))
    if kind == "constraint" and review.in_market and name in review.study["market"]["levels"]:
        return f"the surveyed range of {whose}"
    return {"constraint": f"the limit on {whose}", "bound": f"the bound on {whose}"}.get(
        kind, whose
    )
