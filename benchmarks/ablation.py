"""Switch each move and stage of the search off in turn. About 9 minutes.

The families are from seeds that the search was not tuned on. Each run is held to the best at each
level of all the runs on its family. They have half the usual effort, to save time.
"""

from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from statistics import fmean, geometric_mean
from unittest.mock import patch

from harness import Run, Runs, Tasks, main, under
from markdown_tables import ratio, table
from quality import FIRST, measure
from traces import excesses, least_of

COUNTS = {"aircraft12": 2, "mixers10": 2, "vessels10": 2, "scales7": 1, "motors5": 1}
SEARCHED = [f"{kind}-{FIRST + k}" for kind, count in COUNTS.items() for k in range(count)]
TABULATED = [f"springs6-{FIRST + k}" for k in range(2)]
EFFORT = 0.5
WHOLE = "Nothing"


def _nothing(*_: object) -> None:
    pass


def _unchanged(at: object, *_: object) -> object:
    return at.now.labels


# For each thing that is switched off: what in `omfamily.drivers` is replaced, and by what.
SEARCH_SWITCHES: dict[str, tuple[str, object]] = {
    "Descent": ("pipeline.descend", _nothing),
    "Reassignment": ("search.moves.reassign", _unchanged),
    "Detours": ("search.walks._Walks._detour", _nothing),
    "Tabu search": ("search.walks.MOST_LEGS", 0),
    "The second prediction": ("search.population.Population._predict_again", _nothing),
    "Adaptive doubt": ("search.population.FADING", 0.0),
    "Restarts": ("search.evolution.RESTARTS", 0),
}
TABLE_SWITCHES: dict[str, tuple[str, object]] = {
    "The greedy choice's exchanges": ("tabular.greedy.EXCHANGES", 0),
    "The integer programme": ("methods.recombination.EXACT_TRIES", 0),
}
SETS = [(SEARCHED, SEARCH_SWITCHES, {}), (TABULATED, TABLE_SWITCHES, {"method": "recombination"})]


def measure_without(switch: str, name: str, **options: object) -> Run:
    if switch == WHOLE:
        return measure(name, effort=EFFORT, **options)
    target, replacement = (SEARCH_SWITCHES | TABLE_SWITCHES)[switch]
    with patch(f"omfamily.drivers.{target}", replacement):
        return measure(name, effort=EFFORT, **options)


def plan(arguments: Namespace) -> Tasks:
    return {
        f"{name}/{switch}": partial(measure_without, switch, name, **options)
        for names, switches, options in SETS
        for name in names[-1 if arguments.quick else 0 :]
        for switch in (WHOLE, *switches)
    }


def report(runs: Runs) -> Iterator[str]:
    header = ["Switched off", "Mean excess", "Levels over 5% too high", "Calls", "Time"]
    for names, switches, _ in SETS:
        families = [own for name in names if WHOLE in (own := under(runs, name))]
        rows = []
        for switch in (WHOLE, *switches):
            if own := [family for family in families if switch in family]:
                above = [excesses(f[switch]["losses"], least_of(f.values())) for f in own]
                costs = (
                    geometric_mean(f[switch][key] / f[WHOLE][key] for f in own)
                    for key in ("evaluations", "seconds")
                )
                mean = fmean(levels.clip(max=1).mean() for levels in above)
                high = sum(int((levels > 0.05).sum()) for levels in above)
                rows.append([switch, f"{mean:.2%}", high, *(ratio(cost, 1) for cost in costs)])
        yield table(f"{len(families)} families; a missing level counts as 100%", header, rows)


if __name__ == "__main__":
    main("ablation", __doc__, plan, report)
