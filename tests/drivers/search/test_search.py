from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
import scale_oracle
from tiles import BOUNDS, known_loss, solve, tiles

import omfamily as of


class Laws(om.ExplicitComponent):
    """Outputs that are products of powers of the inputs, as most engineering formulas are."""

    def __init__(self, powers):
        super().__init__()
        self.powers = powers

    def setup(self):
        for k in range(self.powers.shape[1]):
            self.add_input(f"x{k}", 1.0)
        self.add_output("y", np.ones(len(self.powers)))
        self.declare_partials("y", "*")

    def compute(self, inputs, outputs):
        outputs["y"] = np.prod(inputs.asarray() ** self.powers, axis=1)

    def compute_partials(self, inputs, partials):
        y = np.prod(inputs.asarray() ** self.powers, axis=1)
        for k, x in enumerate(inputs.asarray()):
            partials["y", f"x{k}"] = y * self.powers[:, k] / x


def random_family(seed, size, components):
    """Three targets and a constraint, all coupled through one variable a component and one more."""
    rng = np.random.default_rng(seed)
    powers, names = rng.normal(size=(4, components + 1)), [f"x{k}" for k in range(components + 1)]

    def group():
        made = om.Group()
        made.add_subsystem("laws", Laws(powers), promotes=["*"])
        return made

    model = of.ProductModel(
        group,
        components={f"part_{name}": [name] for name in names[1:]},
        attributes={f"a{k}": f"y[{k}]" for k in range(3)},
        variables=dict.fromkeys(names, of.Variable(lower=0.5, upper=2.0)),
        constraints={"y[3]": of.Constraint(upper=1.2)},
    )
    targets = np.exp(0.25 * rng.normal(size=(size, 3)))
    products = [
        of.Product(f"p{i}", targets={f"a{k}": value for k, value in enumerate(row)})
        for i, row in enumerate(targets.tolist())
    ]
    return of.Family(model, products)


def losses(front):
    return np.array([front.at_level(level).loss for level in range(front.max_shared + 1)])


@pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")
@pytest.mark.parametrize(
    ("seed", "size", "components"), [(0, 3, 3), (1, 3, 4), (2, 4, 2), (3, 4, 3)]
)
def test_the_search_matches_the_exhaustive_front(seed, size, components):
    family = random_family(seed, size, components)
    best = losses(solve(family, method="exhaustive"))
    assert losses(solve(family, effort=0.5)) == pytest.approx(best, rel=2e-3, abs=1e-5)


@pytest.mark.filterwarnings("ignore::omfamily.errors.FamilyWarning")
def test_the_seed_decides_the_run():
    family = random_family(4, 5, 3)
    first, again = (solve(family, seed=7, effort=0.05) for _ in range(2))
    assert first == again
    others = (solve(family, seed=seed, effort=0.05) for seed in range(4))
    assert any(other.evaluations != first.evaluations for other in others)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [({"time_limit": 1e-3}, "time limit"), ({"max_evaluations": 3000}, "evaluation limit")],
)
def test_a_limit_leaves_a_valid_front_over_all_levels(limit, reason):
    family = of.load_study("ten_scales")
    front = solve(family, effort=1.0, **limit)
    assert front.stop_reason == reason
    assert front.levels[-1].shared == front.max_shared == 54
    assert front.evaluations < 3300
    assert scale_oracle.faults(family, front) == []


def test_only_the_levels_asked_for_are_reported():
    assert [point.shared for point in solve(tiles(), levels=[3, 1]).levels] == [1, 3]


def test_the_exhaustive_method_refuses_a_large_family():
    with pytest.raises(of.StudyError, match="more than 200,000 platforms"):
        solve(of.load_study("ten_scales"), method="exhaustive")


def test_designs_of_equal_loss_stay_near_the_start():
    """One target leaves a plane of exact designs in the logarithms; its nearest point is known."""
    family = random_family(5, 2, 3)
    model = replace(family.model, constraints={})
    family = of.Family(model, [of.Product(name, targets={"a0": 1.3}) for name in "pq"])
    powers = model.group().laws.powers[0]
    (point,) = solve(family).levels
    nearest = np.exp(powers * np.log(1.3) / (powers @ powers))
    assert [point.designs["p"][f"x{k}"] for k in range(4)] == pytest.approx(nearest, rel=1e-3)


@pytest.mark.filterwarnings("error::omfamily.errors.FamilyWarning")
def test_a_stationary_start_on_a_bound_is_left():
    variables = {"side": of.Variable(lower=0, upper=4, start=0), "thickness": BOUNDS}
    assert solve(tiles(variables=variables), method="none").levels[0].loss < 1e-6


def test_a_split_estimate_is_near_the_true_gain():
    point = solve(tiles(), search=False).levels[-1]
    assert len(point.splits) == 2
    for split in point.splits:
        gain = point.loss - known_loss(point.platform | {split["component"]: split["into"]})
        assert split["estimate"] and split["gain"] == pytest.approx(gain, rel=0.3)
