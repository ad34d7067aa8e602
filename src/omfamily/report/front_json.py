"""The content of front.json: the front, with what the report says of it."""

from typing import Any

from omfamily.report.reasons import why
from omfamily.report.review import Review
from omfamily.results.recommendation import recommend


def front_content(review: Review) -> dict[str, Any]:
    content = review.front.to_dict()
    content["levels"] = [
        {"option": int(option.label), **level, "net_saving": option.saving}
        for option, level in zip(review.options, content["levels"], strict=True)
    ]
    return content | {"currency": review.currency, "recommendation": _recommendation(review)}


def _recommendation(review: Review) -> dict[str, Any] | None:
    if not review.options:
        return None
    advice = recommend(review.options, review.limit)
    return {
        "option": int(advice.option.label),
        "max_miss": review.limit,
        "basis": advice.basis,
        "why": " ".join(why(review, review.limit)),
    }
