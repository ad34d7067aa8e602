"""The units of the values that a study gives."""

from omfamily.model.inspection import lay_out
from omfamily.report.requirements import requirements
from omfamily.spec.description import LABELS, first_difference
from omfamily.study import load_study, write_starter


def test_a_parameter_has_its_units_and_results_without_them_are_of_the_same_study(tmp_path):
    write_starter(tmp_path)
    study = lay_out(load_study(tmp_path / "study.toml")).study
    earlier = {key: value for key, value in study.items() if key != "parameter_units"}
    assert requirements(study, study["products"][0])[0].given[0] == "water 0.08 m³"
    assert requirements(earlier, study["products"][0])[0].given[0] == "water 0.08"
    assert first_difference(earlier, study, ignored=LABELS) is None
