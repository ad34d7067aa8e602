"""The local models predict well, know how well, and give the slopes of their own values."""

import numpy as np
import pytest

from omfamily.drivers.frugal.equalities import reconcile
from omfamily.drivers.frugal.memory import Memory, Sample


def responses(z):
    a, b, c = z
    return np.array([np.sin(a + b) - c**2, 3 * np.exp(2 * a - c), 5.0, np.hypot(a + 2, b) - 2])


def slopes(z, of=responses):
    return np.transpose([(of(z + step) - of(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))])


def filled(count, sloped, of=responses, spread=0.4):
    memory = Memory((len(of(np.zeros(3))), 3), 0.0, {})
    for z in np.random.default_rng(0).uniform(-spread, spread, (count, 3)):
        memory.add(z, Sample(of(z), slopes(z, of) if sloped else None))
    return memory


def patch_at(memory, z):
    return memory.patch(memory.look(z).nearest)


@pytest.mark.parametrize(("count", "sloped"), [(10, True), (40, False)])
def test_predictions_are_close_and_their_errors_are_not_understated(count, sloped):
    memory = filled(count, sloped)
    for z in np.random.default_rng(1).uniform(-0.3, 0.3, (30, 3)):
        patch = patch_at(memory, z)
        guess = patch(z)
        missed = np.abs(guess.values - responses(z))
        assert missed.max() < 0.01
        assert np.all(missed <= 4 * guess.spread * guess.doubt + 1e-9)
        assert guess.slopes == pytest.approx(slopes(z, lambda z, p=patch: p(z).values), abs=1e-5)


def test_a_product_of_powers_is_followed_far_beyond_the_samples():
    far = np.array([1.5, -1.0, -1.0])
    guess = patch_at(filled(3, True), far)(far)
    assert guess.values[1:3] == pytest.approx(responses(far)[1:3], rel=1e-6)
    assert guess.doubt > 0.1


def test_a_new_sample_outdates_the_patches_around_it():
    memory, z = filled(4, True), np.full(3, 0.6)
    centre = memory.look(z).nearest
    before = memory.patch(centre)(z).values
    memory.add(z, Sample(responses(z), slopes(z)))
    assert before != pytest.approx(responses(z), abs=1e-3)
    assert memory.patch(centre)(z).values == pytest.approx(responses(z), abs=1e-5)


def test_a_response_that_explodes_elsewhere_is_still_predicted_here():
    def steep(z):
        return np.array([np.expm1(np.minimum(z[0], 0.1) + 60 * max(z[0] - 0.1, 0))])

    memory, z = filled(20, True, steep, spread=0.5), np.array([-0.2, 0.0, 0.0])
    assert max(sample.values[0] for sample in memory.samples) > 1e8
    assert patch_at(memory, z)(z).values == pytest.approx(steep(z), abs=0.02)


def test_samples_that_nearly_coincide_do_not_break_the_fit():
    memory = filled(3, True)
    for z in np.outer(10.0 ** -np.arange(2, 12), np.ones(3)):
        memory.add(z, Sample(responses(z), slopes(z)))
    z = np.full(3, 0.02)
    assert patch_at(memory, z)(z).values == pytest.approx(responses(z), abs=1e-4)


def test_only_predictions_of_the_same_equation_are_made_equal():
    x = np.array([[1.0, 5.0], [1.0, 6.0], [2.0, 5.0], [1.0, 7.0]])
    depends = np.tile([True, False], (4, 1))
    values, errors = np.array([0.101, 0.1, 0.102, 0.5]), np.array([1e-3, 0, 1e-3, 1e-3])
    gradients = np.array([[2.1, 0.1], [2.0, 0.0], [2.2, 0.1], [3.0, 0.0]])
    reconcile(x, depends, values, gradients, errors)
    assert values.tolist() == [0.1, 0.1, 0.102, 0.5]
    assert gradients[:, 0].tolist() == [2.0, 2.0, 2.2, 3.0]
