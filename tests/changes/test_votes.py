"""The vote that gathers steps into changes, on draws made by hand."""

import numpy as np
import pytest

from hsfusion.changes.steps import Steps
from hsfusion.changes.votes import gather

N = 1000


def changes(draws, w=None, bounds=(0, N)):
    """Each draw lists the places of its rises of 1, and with a minus sign those of its falls."""
    curve = np.repeat(np.arange(len(draws)), [len(draw) for draw in draws])
    places = np.concatenate(draws).astype(int)
    size = np.sign(places).astype(float)
    steps = Steps(len(draws), curve, abs(places), size, 3 * size, abs(places), abs(places))
    return gather(steps, np.ones(N) if w is None else w, np.array(bounds))


def test_probability_range_and_sizes_count_the_draws():
    found = changes([[98]] * 10 + [[100]] * 60 + [[103]] * 10 + [[]] * 20)
    assert [column.tolist() for column in found[:4]] == [[100], [0.8], [98], [103]]
    assert found.jumps.tolist() == [[3] * 80 + [0] * 20]


@pytest.mark.parametrize("share", [0, 40])
def test_a_change_in_a_minority_of_draws_is_not_reported(share):
    assert changes([[100]] * share + [[]] * (100 - share)).position.size == 0


@pytest.mark.parametrize("spacing", [1, 8])
def test_a_sure_change_is_sure_however_wide_its_range(spacing):
    found = changes([[100 + spacing * k] for k in range(100)])
    assert found.probability.tolist() == [1]
    assert (found.earliest[0], found.latest[0]) == (100 + 2 * spacing, 100 + 97 * spacing)


def test_steps_that_come_with_or_without_the_change_do_not_vote():
    draws = [[100] * (k < 70) + [300 + k] * (k % 5 == 0) for k in range(100)]
    found = changes(draws)
    assert [column.tolist() for column in found[:4]] == [[100], [0.7], [100], [100]]


@pytest.mark.parametrize(("together", "found"), [(20, 1), (60, 2)])
def test_near_twins_are_two_changes_only_if_most_draws_have_both(together, found):
    alone = (100 - together) // 2
    assert changes([[50]] * alone + [[50, 53]] * together + [[53]] * alone).position.size == found


def test_rises_and_falls_do_not_share_votes():
    assert changes([[100]] * 45 + [[-101]] * 45 + [[]] * 10).position.size == 0
    assert changes([[100, -101]] * 100).position.tolist() == [100, 101]


def test_groups_do_not_share_votes():
    draws = [[499]] * 45 + [[501]] * 45 + [[]] * 10
    assert changes(draws).probability.tolist() == [0.9]
    assert changes(draws, bounds=(0, 500, N)).position.size == 0


def test_a_change_anywhere_in_a_gap_is_one_change():
    w = 1.0 * (abs(np.arange(N) - 500) > 200)
    found = changes([[300 + 4 * k, 750] for k in range(100)], w)
    assert found.probability.tolist() == [1, 1] and found.position[1] == 750
