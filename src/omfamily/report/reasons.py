"""Why an option is recommended, in words."""

from omfamily.report.review import Review
from omfamily.report.sentences import miss_size, shortfall, subject
from omfamily.results.front import clearly_less
from omfamily.results.options import Miss, Option, difference
from omfamily.results.recommendation import SLACK, Recommendation, recommend
from omfamily.results.wording import counted, short_percent


def why(review: Review, limit: float | None) -> list[str]:
    """Give the reasons for the recommendation under this limit."""
    written = None if limit is None else f"{100 * limit:g}%"
    return reasons(review, recommend(review.options, limit), written)


def reasons(review: Review, advice: Recommendation, limit: str | None) -> list[str]:
    """Say why an option is recommended. `limit` is the largest accepted miss, as it is written."""
    option, alone = advice.option, review.bespoke
    if review.in_market:
        return _for_profit(review, option)
    best = "has the fewest parts"
    if advice.by_cost:
        best = (
            "saves the most tooling"
            if option.point.total_cost is None
            else "has the lowest total cost"
        )
    kept = f"every miss within {limit}"
    if review.minimises_cost:
        kept = f"every unit cost within {limit} of {review.alone_word}"
    elif review.score:
        kept = f"{review.score.name} within {limit} of the best"
    if advice.basis == "unavoidable" and alone and alone.worst:
        said = (
            f"No option keeps {kept}: even with nothing shared, "
            f"{_stated(review, alone.worst, 'is')}. Of those that add at most "
            f"{short_percent(SLACK)} to the worst miss and {limit} to any other, this one {best}."
        )
    elif advice.basis != "within":
        return [f"No option keeps {kept}. This one comes closest."]
    elif len(review.options) == 1:
        keeps = f", and it keeps {kept}" if limit else ""
        said = f"It is the only option that this run gives{keeps}."
    elif limit is None:
        said = f"It {best} of the {len(review.options)} options."
    else:
        said = f"Of the options that keep {kept}, it {best}."
    more = [_runner_up(review, advice), _unexplored(review, advice)]
    more += [_free_sharing(review, option), _dearer(review, advice)]
    return [said, *filter(None, more)]


def _for_profit(review: Review, option: Option) -> list[str]:
    others = [other for other in review.options if other is not option]
    if not others:
        return ["It is the most profitable family found, and the only option."]
    second = min(others, key=lambda other: other.cost)
    return [
        f"It is the most profitable of the {len(review.options)} options.",
        f"Option {second.label}, with {counted(second.parts, 'part')}, earns "
        f"{review.money(second.cost - option.cost)} less.",
    ]


def _stated(review: Review, miss: Miss, verb: str) -> str:
    return f"{subject(miss)} {verb} {miss_size(review, miss)}"


def _runner_up(review: Review, advice: Recommendation) -> str | None:
    """Say what stands in the way of a better option, or else what the next best would cost."""
    option, rival = advice.option, advice.rival
    missed = advice.obstacle and _stated(review, advice.obstacle, "would be")
    if rival and review.score:
        missed = f"{review.score.name} would be {shortfall(rival)}"
    if rival and missed:
        name = f"{rival.label}, with {counted(rival.parts, 'part')},"
        if (gain := difference(option.cost, rival.cost)) > 0:
            return f"Option {name} would save {review.money(gain)} more, but {missed}."
        return f"In option {name} {missed}."
    others = [
        other for other in review.options if other is not option and other.cost >= option.cost
    ]
    if option.point.total_cost is None or not (advice.by_cost and others):
        return None
    second = min(others, key=lambda other: other.cost)
    name = f"{second.label}, with {counted(second.parts, 'part')},"
    if extra := difference(second.cost, option.cost):
        return f"The next cheapest is option {name} at {review.money(extra)} more."
    return f"Option {name} costs the same."


def _unexplored(review: Review, advice: Recommendation) -> str | None:
    """Warn that a run which was cut short left a wide gap just past the recommended option."""
    parts = advice.option.parts
    fewer = [other.parts for other in review.options if other.parts < parts]
    if review.front.stop_reason == "converged" or not (advice.rival and fewer):
        return None
    if parts - max(fewer) <= max(1, parts / 10):
        return None
    return f"A longer run may find a better one between {max(fewer):,} and {parts:,} parts."


def _dearer(review: Review, advice: Recommendation) -> str | None:
    """Explain a recommendation that costs more than the bespoke family."""
    if not advice.by_cost or review.bespoke in review.options or (advice.option.saving or 0.0) >= 0:
        return None
    if any(rule["rule"] == "MaxParts" for rule in review.study["rules"]):
        return "The bespoke family would cost less, but the study limits the number of parts."
    return "The bespoke family would cost less, but it is not among this run's options."


def _free_sharing(review: Review, option: Option) -> str | None:
    """Name the most sharing whose loss is that of the bespoke family."""
    if review.minimises_cost or review.bespoke is None:
        return None
    alone = review.bespoke.point.loss
    sharing = [other for other in review.options if other.parts < review.bespoke_parts]
    free = [other for other in sharing if not clearly_less(alone, other.point.loss)]
    if option in free:
        return "Its sharing costs nothing in performance."
    if not free:
        return None
    return (
        f"Option {free[-1].label}, with {counted(free[-1].parts, 'part')}, "
        "costs nothing in performance."
    )
