"""What a result says of where it came from, and what the diagram calls things."""

from datetime import UTC, datetime, timedelta
from hashlib import sha256

import openmdao.api as om
import pytest

import omfamily

MODEL = """
import openmdao.api as om

def Box():
    return om.ExecComp("cost = (wall - load)**2 + 1")
"""
STUDY = """
model = "model.py:Box"
unit_cost = "cost"
currency = "EUR"
components = { sheet = ["wall"] }
variables = { wall = { lower = 0.2, upper = 3 } }
product = [{ name = "a", parameters = { load = 1 } }, { name = "b c", parameters = { load = 2 } }]
"""


def study_in(folder, text=STUDY):
    (folder / "model.py").write_bytes(MODEL.encode())
    (folder / "boxes.toml").write_bytes(text.encode())
    return omfamily.load_study(folder / "boxes.toml")


def test_a_result_names_its_files_date_and_currency_and_outlives_a_new_currency(tmp_path):
    results = omfamily.run(study_in(tmp_path), tmp_path / "out")
    assert results.study["currency"] == "EUR"
    assert results.study["origin"] == {
        "study": "boxes.toml",
        "study_sha256": sha256(STUDY.encode()).hexdigest(),
        "model": "model.py:Box",
        "model_sha256": sha256(MODEL.encode()).hexdigest(),
    }
    assert timedelta(0) <= datetime.now(UTC) - datetime.fromisoformat(results.date) < timedelta(1)
    renamed = study_in(tmp_path, STUDY.replace("EUR", "€"))
    assert omfamily.verify(renamed, tmp_path / "out") == []
    assert omfamily.run(renamed, tmp_path / "out", resume=True).front == results.front


def test_the_page_has_the_digest_of_the_products_sheet(tmp_path):
    (tmp_path / "plan.csv").write_bytes(plan := b"name,load\na,1\nb,2\n")
    family = study_in(tmp_path, STUDY.partition("product =")[0] + 'products = "plan.csv"')
    omfamily.run(family, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert f"plan.csv, SHA-256 {sha256(plan).hexdigest()[:12]}" in page


def test_an_empty_currency_is_refused(tmp_path):
    with pytest.raises(omfamily.StudyError, match="currency: give a code"):
        study_in(tmp_path, STUDY.replace("EUR", " "))


def test_the_familys_components_name_each_input_after_its_product(tmp_path):
    problem = om.Problem(omfamily.FamilyGroup(family=study_in(tmp_path)), reports=False)
    problem.setup()
    problem.final_setup()
    inputs = set(problem.model.get_io_metadata("input"))
    assert {"designs.a:wall", "designs.b_c:wall", "performance.b_c:cost"} <= inputs
