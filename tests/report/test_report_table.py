"""A real run over a table of designs whose values are text."""

from openpyxl import load_workbook

from omfamily import load_study, run
from omfamily.report import save_workbook

STUDY = """
[table]
file = "pumps.csv"
product = ["Flow"]
cost = "Cost"

[components]
casing = ["Material"]
"""
ROWS = "Flow,Material,Cost\n10,<b>iron,100\n10,=steel,104\n20,<b>iron,250\n20,=steel,200\n"


def test_a_table_is_reported_with_its_proof_and_its_text(report, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "pumps.csv").write_text(ROWS)
    results = run(load_study(tmp_path / "study.toml"), tmp_path / "out")
    page = report(tmp_path / "out")
    assert page.rows("#grid") == ["10 own <b>iron", "20 own =steel"]
    page.fill("#limit", "5")
    assert (
        page.text("h1")
        == "1 part in place of 2, costing 4 more than bespoke; the total cost is 304"
    )
    assert page.texts("#assurances li") == [
        "Every design is a row of your table",
        "Proved optimal for this much sharing (gap 0)",
    ]
    page.unfold("#specialists")
    assert "rows of the table 4" in page.text("#run")
    cell = load_workbook(save_workbook(results, tmp_path / "a.xlsx"))["Dimensions"]["B3"]
    assert (cell.value, cell.data_type) == ("=steel", "s")
