"""Which steps of a draw vote, and which count."""

import numpy as np
import pytest

import hsfusion as hf
from hsfusion._step_fit import project
from hsfusion.changes.steps import Steps, lasting, sampled
from hsfusion.model.draws import Jumps
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}


def steps_of(curves, bounds):
    rise = np.diff(curves, prepend=0)
    rise[:, bounds[:-1]] = 0
    curve, position = np.nonzero(rise)
    return Steps(len(curves), curve, position, rise[curve, position], rise[curve, position])


@pytest.mark.parametrize(
    ("errors", "sure", "counts"), [(2.4, False, 0), (2.5, False, 1), (1, True, 1)]
)
def test_a_step_counts_from_two_and_a_half_standard_errors_or_if_sure(errors, sure, counts):
    bounds = np.array([0, 100])
    curve = np.repeat([0, errors * np.sqrt(1 / 20 + 1 / 80)], [20, 80])
    kept = lasting(steps_of(curve[None], bounds), np.ones(100), bounds, 6.0, np.array([sure]))
    assert kept.position.tolist() == [20] * counts


def test_projecting_the_segments_is_projecting_the_points():
    rng = np.random.default_rng(0)
    bounds = np.array([0, 30, 31, 70, 100])
    w = rng.uniform(0.5, 2, 100)
    curves = np.cumsum(rng.choice([0, -1, 0.5, 2], (50, 100), p=[0.94, 0.02, 0.02, 0.02]), axis=1)
    steps = steps_of(curves, bounds)
    kept = lasting(steps, w, bounds, 6.0, np.zeros(steps.position.size, bool))
    for row, curve in enumerate(curves):
        position, size = project(curve, w, 6.0, bounds)
        assert kept.position[kept.curve == row].tolist() == position.tolist()
        np.testing.assert_allclose(kept.size[kept.curve == row], size)


def test_on_a_drifting_level_a_run_of_jumps_is_a_slope():
    rise = np.random.default_rng(0).normal(0, 0.1, 100)
    position = np.append(20, np.arange(50, 80))
    rise[position] += 5
    level, twice = np.cumsum(rise), np.tile(position, 2)
    # Two draws with the same jumps, of which only the first drifts.
    jumps = Jumps(np.repeat([0, 1], 31), twice, rise[twice], level[twice], np.array([True, False]))
    steps = sampled(jumps, level, 1.0, np.ones(100), np.array([0, 100]), np.asarray, np.ones(100))
    assert steps.position.tolist() == [20, *position]


def test_edge_probabilities_are_calibrated():
    """These are those of steps alone. A share for drift, which no series here has, lowers them."""
    rng, said, real = np.random.default_rng(0), [], []
    for _ in range(300):
        y, theta = simulate("random", 100, 0.5, rng)
        post = hf.fit(y, drift=False, correlated=False, seed=rng, **QUICK)
        said.append(post.change_probability)
        real.append(np.diff(theta) != 0)
    said, real = np.ravel(said), np.ravel(real)
    for low, high in [(0.1, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 1.0)]:
        chosen = (said > low) & (said <= high)
        p = said[chosen].mean()
        assert real[chosen].mean() == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / chosen.sum()))
