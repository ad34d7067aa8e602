"""How much of a time limit to keep for recording the front and writing its files."""

import json
import timeit
from collections.abc import Callable
from statistics import median

from omfamily.drivers.family_driver import FamilyDriver
from omfamily.model.layout import Layout
from omfamily.results.thinning import DRAWN_DESIGNS, most_points

# For one product at one point, against the time to write and read its description as JSON.
WRITING, DRAWING = 3.5, 10.0
SAMPLE = 20  # products


def time_to_write(driver: FamilyDriver, layout: Layout) -> Callable[[], float]:
    """Return the estimate for the front so far, at this machine's pace."""
    sample = layout.study["products"][:SAMPLE]
    times = timeit.repeat(lambda: json.loads(json.dumps(sample, indent=1)), number=1, repeat=3)
    pace = median(times) / len(sample) * layout.size
    most_drawn = most_points(layout.size, DRAWN_DESIGNS) if layout.family.model.drawing else 0

    def seconds() -> float:
        found = len(driver.state.proven.front) if driver.state else 0
        points = min(found, most_points(layout.size))
        return pace * (WRITING * (points + 2) + DRAWING * min(points, most_drawn))

    return seconds
