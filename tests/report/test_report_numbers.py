"""Units, values and targets as people write them."""

import pytest

from omfamily.results.wording import (
    money,
    number,
    percent,
    printable,
    short_percent,
    target_text,
    units_text,
)


@pytest.mark.parametrize(
    ("units", "written"),
    [
        ("inch**2", "in²"),
        ("lbf/inch", "lbf/in"),
        ("N*m", "N·m"),
        ("W / (m ** 2 * degK)", "W/(m²·K)"),
        ("kg*m**-3", "kg·m⁻³"),
        ("s**(-12)", "s⁻¹²"),
        ("MPa*m**0.5", "MPa·m^0.5"),
        ("um/degC", "µm/°C"),
        ("kohm", "kΩ"),
        ("unitless", ""),
        (None, ""),
    ],
)
def test_units_are_written_as_people_do(units, written):
    assert units_text(units) == written


def test_a_value_may_be_text_or_a_boolean():
    assert number(["steel\n", True, False, 7]) == r"[steel\n, yes, no, 7]"


def test_ranges_and_objectives_are_put_in_words():
    assert target_text({"kind": "range", "value": 280.0, "upper": 300.0}) == "280 to 300"
    assert target_text({"kind": "minimize", "value": None}) == "minimise"
    assert target_text({"kind": "maximize", "value": 0.9}) == "maximise (bespoke 0.9)"


def test_numbers_read_naturally():
    assert [percent(-1e-9), percent(-1e-9, signed=True)] == ["0.000%", "0.000%"]
    assert list(map(short_percent, [-1e-9, 0.03, 0.0504, 0.21579, 15.05])) == [
        "0%",
        "3%",
        "5.04%",
        "21.6%",
        "1,505%",
    ]
    assert percent(0.05, signed=True) == "+5.000%"
    assert number([-0.0, 123456.7, 1.23456e-7, [2.5]]) == "[0, 123457, 1.2346e-07, [2.5]]"
    assert [money(0.125), money(1234567.8)] == ["0.125", "1,234,568"]
    assert [money(-1200, currency) for currency in ("$", "R$", "EUR", "zł")] == [
        "-$1,200",
        "-R$1,200",
        "-1,200 EUR",
        "-1,200 zł",
    ]
    assert printable("天秤\u00a0é\ud800") == "天秤\u00a0é\\ud800"
