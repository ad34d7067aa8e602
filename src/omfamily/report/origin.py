"""Where results came from, for whoever signs them."""

from datetime import datetime

from omfamily.report.review import Review

DIGEST_SHOWN = 12  # hexadecimal digits


def run_date(review: Review) -> str | None:
    """Return the day of the run; earlier releases did not record it."""
    date = review.results.date
    return date and datetime.fromisoformat(date).date().isoformat()


def origin(review: Review) -> list[tuple[str, str]]:
    """Return the date, the files that were read and the release, each under its heading."""
    study = review.study
    files = study.get("origin", {})

    def fingerprinted(key: str, name: str | None) -> str | None:
        digest = files.get(f"{key}_sha256")
        return f"{name}, SHA-256 {digest[:DIGEST_SHOWN]}" if name and digest else name

    model = files.get("model", study["model"])
    sheets = [key for key in files if key.removeprefix("sheet_").isdigit()]
    facts = {
        "Date of the run": run_date(review) or "not recorded",
        "Study file": fingerprinted("study", files.get("study")),
        "Table" if "table" in study else "Model": fingerprinted("model", model),
        "Family model": fingerprinted("family_model", files.get("family_model")),
        "Sheets": "; ".join(filter(None, (fingerprinted(key, files[key]) for key in sheets))),
        "omfamily": review.results.versions.get("omfamily"),
    }
    return [(heading, text) for heading, text in facts.items() if text]
