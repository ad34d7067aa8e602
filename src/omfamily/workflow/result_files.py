"""From the database to the files that end a run. Nothing here imports OpenMDAO."""

import json
from dataclasses import replace

from omfamily._base.whereabouts import Whereabouts
from omfamily.errors import ResultsError
from omfamily.report import render_report
from omfamily.report.front_json import front_content
from omfamily.report.review import Review
from omfamily.results.folder import (
    FRONT_CSV,
    FRONT_JSON,
    N2_PAGE,
    REPORT_PAGE,
    ResultsFolder,
    claim,
    remove_if_empty,
)
from omfamily.results.front_csv import front_csv
from omfamily.results.loading import Results, load_results

RESUME_NOTE = "The front so far is in {}, and --resume goes on from it."


def write_results(folder: ResultsFolder, results: Results) -> Results:
    """Write each file that can be written, and raise for the first that cannot."""
    contents = {
        FRONT_JSON: lambda: json.dumps(front_content(Review(results)), indent=1) + "\n",
        FRONT_CSV: lambda: front_csv(results.front, results.study),
        REPORT_PAGE: lambda: render_report(results, N2_PAGE),
    }
    refusals = []
    for name, content in contents.items():
        try:
            folder.write(name, content())
        except ResultsError as error:
            refusals.append(error)
    if refusals:
        refusals[0].add_note("The run is recorded, and --resume writes its files again.")
        raise refusals[0]
    return results


def salvage(run: Whereabouts, stop_reason: str) -> Results | None:
    """Tidy the folder of a run whose process is gone, and write its front if it had begun."""
    if run.folder is None:
        return None
    with claim(run.folder) as folder:
        if run.recording:
            results = load_results(folder.database)
            if not results.finished:
                results.front = replace(results.front, stop_reason=stop_reason)
            return write_results(folder, results)
    remove_if_empty(run.new_folders)
    return None
