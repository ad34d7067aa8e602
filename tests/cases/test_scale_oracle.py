"""The oracle passes a true front and catches each kind of false one."""

from dataclasses import replace

import pytest
from product_checks import evaluate
from scale_oracle import PARTS, faults

from omfamily import Family, Front, Point, Product, Target
from omfamily.cases.scale import MODEL

START = {name: variable.start for name, variable in MODEL.variables.items()}
FAMILY = Family(
    MODEL,
    [
        Product("a", variant="analog", targets={"area": 129.96 / 1.1}),
        Product("b", variant="analog", targets={"capacity": Target(at_least=200, weight=3)}),
    ],
)


@pytest.fixture(scope="module")
def point():
    problem = evaluate(MODEL, START)
    attributes = {name: problem[name][0] for name in MODEL.attributes}
    return Point(
        shared=6,
        ci=1.0,
        loss=0.05,
        platform={part: [["a", "b"]] for part in PARTS},
        designs={"a": START, "b": START},
        attributes={"a": attributes, "b": attributes},
        deviations={},
        mean_deviation=0.025,
        max_deviation=0.1,
        metrics={},
        saving=None,
        stage="search",
    )


def faults_of(*points):
    return "\n".join(faults(FAMILY, Front(max_shared=6, evaluations=1, levels=list(points))))


def test_a_true_front_has_no_fault(point):
    assert faults_of(point) == ""


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"loss": 0.0499}, "the loss is really"),
        ({"shared": 5}, "has 6 shares"),
        ({"ci": 0.9}, "index is really"),
        ({"designs": {"a": START, "b": START | {"rack_length": 6.7 + 1e-12}}}, "a and b differ"),
        ({"designs": dict.fromkeys("ab", START | {"rack_length": 7.27001})}, "rack_fit_margin"),
        ({"designs": dict.fromkeys("ab", START | {"pinion_diameter": 0.2})}, "bounds of pinion"),
        ({"designs": dict.fromkeys("ab", START | {"spring_rate": 151})}, "capacity is really"),
        ({"platform": {part: [["a"]] for part in PARTS}}, "not every product"),
    ],
)
def test_a_false_point_is_caught(point, change, fault):
    assert fault in faults_of(replace(point, **change))


def test_empty_and_dominated_fronts_are_caught(point):
    assert "empty" in faults_of()
    assert "no better" in faults_of(point, point)
