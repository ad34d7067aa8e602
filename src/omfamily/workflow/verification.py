"""Hold stored results to the study and the model as they are now."""

import json
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from omfamily import gate
from omfamily._base.model_warnings import shown_once
from omfamily._base.workspace import working_apart
from omfamily.errors import ResultsError, StudyError
from omfamily.model.family_model import PlainFamilyModel
from omfamily.model.inspection import lay_out
from omfamily.model.plain import PlainModel
from omfamily.results.folder import FRONT_JSON
from omfamily.results.front import Front, Point
from omfamily.results.loading import Results, load_results
from omfamily.spec.best_alone import as_recorded
from omfamily.spec.description import LABELS, StudyInfo, first_difference
from omfamily.spec.family import Family


@shown_once()
def verify(family: Family, results: str | os.PathLike[str]) -> list[str]:
    """Return a line for each thing in a results folder, or a database, that does not stand.

    Every option is run again in plain OpenMDAO. A folder's front.json is checked as well.
    """
    if not isinstance(family, Family):
        raise StudyError(f"verify needs a Family, not {family!r}; load_study reads one from a file")
    loaded, saved = load_results(results), _saved_front(Path(results, FRONT_JSON))
    if not loaded.front.levels:
        return ["the results hold no option"]
    with working_apart(family.model.group):
        layout = lay_out(family)
        check = _Check(
            as_recorded(layout.study, loaded.study),
            PlainModel(layout.operating),
            PlainFamilyModel.of(family.family_model, layout.study),
            loaded,
        )
        found = list(check.front(loaded.front))
        if (alone := loaded.bespoke()) and alone is not loaded.front.levels[0]:
            found += (f"the bespoke family: {fault}" for fault in check.point(alone, bespoke=True))
        if saved is not None:
            found += [f"{FRONT_JSON}, {line}" for line in check.front(saved) if line not in found]
    return found


def _saved_front(path: Path) -> Front | None:
    if not os.path.isfile(path):
        return None
    try:
        return Front.from_dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, AttributeError, ResultsError) as error:
        raise ResultsError(f"{path} cannot be read: {error}") from error


class _Check:
    def __init__(
        self,
        study: StudyInfo,
        model: PlainModel,
        family_model: PlainFamilyModel | None,
        results: Results,
    ) -> None:
        self.study, self.model, self.results = study, model, results
        self.faults = partial(gate.faults, study, noise=results.noise, family_model=family_model)
        self.change = first_difference(
            results.study, study, ignored={*LABELS, "study.model", "start"}
        )

    def front(self, front: Front) -> Iterator[str]:
        standing: dict[int, Point] = {}
        for number, point in enumerate(front.levels, 1):
            try:
                faults = self.point(point)
                faults += self._claims(point) if not faults else []
            except (TypeError, LookupError, AttributeError, ValueError) as error:
                faults = [f"it is damaged ({type(error).__name__}: {error})"]
            yield from (f"option {number}: {fault}" for fault in faults)
            standing |= {} if faults else {number: point}
        points = list(standing.values())
        rivals = [*points, *self.results.front.levels]
        for position, fault in gate.false_proofs(points, rivals, front.metric):
            yield f"option {list(standing)[position]}: {fault}"

    def point(self, point: Point, bespoke: bool = False) -> list[str]:
        """Before a fault is believed, try the more careful ways that a run may have needed."""
        for product in self.study["products"]:
            for name, target in product["targets"].items():
                if target["value"] is None and product["name"] in point.designs:
                    return [f"the run found no best {name!r} alone for {product['name']!r}"]
        model, every = self.model, set(range(len(self.model.layout.wirings)))
        attempts = []
        for model.fresh, model.exacting in ((set(), set()), (every, set()), (every, every)):
            attempts.append(self.faults(point, model, bespoke=bespoke))
            if not attempts[-1]:
                break
        return min(attempts, key=len)

    def _claims(self, point: Point) -> list[str]:
        faults = [
            f"{product!r} reaches {value:.7g} in {name!r}, which beats its best alone, so the "
            "losses are understated"
            for product, name, value in gate.beaten_alone(self.study, point)
        ]
        if point.gap is not None and self.change:
            faults.append(f"its proof was for another study, which differs at {self.change}")
        return faults
