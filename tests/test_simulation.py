import numpy as np
import pytest

from hsfusion.simulation import SIGNALS, f1_score, simulate, standard, within_between


@pytest.mark.parametrize(("name", "short"), [("even", 10), ("uneven", 5), ("very uneven", 2)])
@pytest.mark.parametrize("stretch", [1, 7])
def test_the_papers_signals(name, short, stretch):
    levels, lengths = [1, 0, -2, 0, 3, 0, -4, 0, 4, 0], np.tile([short, 20 - short], 5) * stretch
    np.testing.assert_array_equal(simulate(name, 100 * stretch).theta, np.repeat(levels, lengths))


@pytest.mark.parametrize("name", SIGNALS)
def test_noise_and_seed(name):
    y, theta = simulate(name, 5000, 0.3, seed=1)
    assert np.std(y - theta) == pytest.approx(0.3, rel=0.04)
    np.testing.assert_array_equal(y, simulate(name, 5000, 0.3, seed=1).y)


def test_blocks():
    assert simulate("blocks").changes.tolist() == [10, 13, 15, 23, 25, 40, 44, 65, 76, 78, 81]


@pytest.mark.parametrize(
    ("found", "true", "score"),
    [([], [], 1), ([5], [], 0), ([9, 11], [10], 2 / 3), ([11, 12], [10, 11], 1), ([12], [10], 0)],
)
def test_f1_matches_one_to_one(found, true, score):
    assert f1_score(found, true) == score


def test_within_and_between_against_all_pairs():
    y, theta = simulate(seed=0)
    i, j = np.triu_indices(100, 1)
    distance, same = np.abs(y[i] - y[j]), theta[i] == theta[j]
    assert within_between(y, theta) == pytest.approx((distance[same].mean(), distance[~same].min()))


@pytest.mark.parametrize(
    ("name", "n", "sigma", "changes", "last_level"),
    [
        ("blocks", 2048, 10, 11, 0),
        ("fms", 497, 0.3, 6, -0.16),
        ("mix", 560, 4, 13, -1),
        ("teeth10", 140, 0.4, 13, 1),
        ("stairs10", 150, 0.3, 14, 15),
    ],
)
def test_the_standard_signals(name, n, sigma, changes, last_level):
    data = standard(name, seed=0)
    assert (data.y.size, data.changes.size, data.theta[-1]) == (n, changes, last_level)
    assert np.std(data.y - data.theta) == pytest.approx(sigma, rel=3 / np.sqrt(2 * n))
