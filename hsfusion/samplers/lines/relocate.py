"""A Gibbs move that carries a jump to any place in a window.

Take the window's largest variance out of the row and put it back at some place, the others
keeping their order. The prior is exchangeable, so the places compete on likelihood alone, and
one filter pass from each side scores them all.
"""

from numpy.random import Generator

from ..._compile import borrowing
from ...model.specification import FLAT
from ..metropolis import choose
from .kalman import Line, begin, log_likelihood, moments, refilter, step

#: A variance times its window's width must lie between these. A smaller jump does not show in
#: the window, and a larger one is sure of its place at that scale. They change only the effort.
FAINT, SHARP = 4.0, 2000.0


@borrowing
def relocate(
    line: Line, first: int, stop: int, left: tuple[float, float], sigma_sq: float, rng: Generator
) -> None:
    """Move the largest of ``v[first:stop]``, given the message from the left at ``first - 1``.

    Needs current messages from the right, and leaves them current from ``first`` on.
    """
    y, w, v, b, B, _, _, score = line
    place, jump = first, 0.0
    for i, variance in enumerate(v[first:stop], first):
        if variance > jump:
            place, jump = i, variance
    if not FAINT < jump * (stop - first) < SHARP:
        return
    for i in range(place, first, -1):
        v[i] = v[i - 1]
    # The others now stand in v[first + 1 : stop]. With the jump at place i, those up to v[i]
    # move one place left and those after it stay.
    message = begin(b[stop - 1], B[stop - 1])
    for i in range(stop - 1, first - 1, -1):
        b[i], B[i] = moments(message)
        score[i - first] = log_likelihood(message, 0.0, FLAT, sigma_sq)
        message = step(message, v[i], y[i - 1], w[i - 1])
    message = begin(*left)
    for i in range(first, stop):
        if i > first:
            message = step(message, v[i], y[i - 1], w[i - 1])
        score[i - first] += log_likelihood(message, b[i], B[i] + jump, sigma_sq)
    place = first + choose(score, stop - first, rng)
    for i in range(first, place):
        v[i] = v[i + 1]
    v[place] = jump
    refilter(line, first, stop)
