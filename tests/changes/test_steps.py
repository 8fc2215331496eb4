"""Which steps of a draw vote, and which count."""

import numpy as np
import pytest

import hsfusion as hf
from hsfusion._step_fit import project
from hsfusion.changes.steps import Steps, gradual, lasting, sampled
from hsfusion.model.draws import Jumps
from hsfusion.simulation import simulate

QUICK = {"chains": 1, "draws": 250, "warmup": 100, "check": False}


def steps_of(curves, bounds):
    rise = np.diff(curves, prepend=0)
    rise[:, bounds[:-1]] = 0
    curve, position = np.nonzero(rise)
    size = rise[curve, position]
    return Steps(len(curves), curve, position, size, size, position, position)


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


@pytest.mark.parametrize("drifting", [False, True])
def test_a_long_run_of_jumps_is_a_slope(drifting):
    rise = np.random.default_rng(0).normal(0, 0.1, 100)
    position = np.append(20, np.arange(50, 80))
    rise[position] += 5
    level, bounds = np.cumsum(rise), np.array([0, 100])
    jumps = Jumps(0 * position, position, rise[position], level[position], np.array([drifting]))
    steps, moves = sampled(jumps, level, 1.0, np.ones(100), bounds, np.asarray, np.ones(100))
    assert steps.position.tolist() == [20] and moves.all()


@pytest.mark.parametrize(
    ("places", "sizes", "spans"),
    [
        ([50, 51, 52], [5, 5, 5], [(50, 51, 52)]),
        ([50, 53], [2, 2], [(50, 50, 53)]),  # a line would fit that tread nearly as well
        ([50, 53], [9, 9], [(50, 50, 50), (53, 53, 53)]),
        ([50, 51], [5, -5], [(50, 50, 50), (51, 51, 51)]),
    ],
)
def test_steps_in_one_direction_are_one_unless_a_tread_shows(places, sizes, spans):
    bounds, rise = np.array([0, 100]), np.bincount(places, sizes, 100)
    steps, slow = gradual(steps_of(rise.cumsum()[None], bounds), np.ones(100), bounds)
    assert list(zip(steps.first, steps.position, steps.last, strict=True)) == spans
    assert steps.size.sum() == sum(sizes) and not slow.any()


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
