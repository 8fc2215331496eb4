"""The Kalman filter along a sequence: the likelihood without theta, and theta in one draw.

A message is a mean and a variance for one level. From the left, ``(m, P)`` describes
``theta[i]`` given the data up to ``i``. From the right, ``(b, B)`` describes it given the
data from ``i`` on. Variances are carried, never precisions: ``v`` spans thirty orders of
magnitude, and ``1 / v`` would swamp the data in every sum.

A ``line`` is an array of :class:`Point`: one sequence, or with ``bounds`` several end to end.
"""

import math

import numpy as np
from numpy.random import Generator

from ..._compile import Floats, Ints, borrowing, inlined, kernel
from ..._records import Records
from ...model.units import FLAT

Message = tuple[float, float]


class Point:
    """What the sampler keeps for an observation."""

    y: float
    own_w: float  #: its weight in the data
    w: float  #: that, times its Student multiplier
    v: float  #: of the edge into it; at a sequence's first point, the prior variance of the level
    b: float
    B: float
    theta: float


@inlined
def step(m: float, R: float, y: float, w: float) -> tuple[float, float, float, float]:
    """Update the prediction ``(m, R)`` of a level by an observation. Returns the message, and the
    observation's factor in the likelihood's determinant and term in its quadratic form."""
    factor = 1.0 + w * R
    share = 1.0 / factor
    pull = w * (y - m) * share
    return m + R * pull, R * share, factor, pull * (y - m)


@inlined
def from_right(line: Records, i: int) -> Message:
    """What the data from point ``i`` on say about the level before it. There may be none."""
    return (line[i].b, line[i].B + line[i].v) if i < line.size else (0.0, FLAT)


@borrowing
def refilter(line: Records, first: int, stop: int) -> None:
    """Renew the messages from the right at points ``first`` to ``stop``."""
    b, R = from_right(line, stop)
    for point in line[first:stop][::-1]:
        b, B, _, _ = step(b, R, point.y, point.w)
        point.b, point.B, R = b, B, B + point.v


@borrowing
def log_window(line: Records, first: int, last: int, left: Message, sigma_sq: float) -> float:
    """The part of the log likelihood that depends on edges ``first`` to ``last``, inclusive, given
    the message from the left at ``first - 1``. The weights' own factor is left out."""
    m, P = left
    deviance = 0.0
    for point in line[first:last]:
        m, P, factor, term = step(m, P + point.v, point.y, point.w)
        deviance += math.log(factor) + term / sigma_sq
    b, B = from_right(line, last)
    return -0.5 * (deviance + math.log(P + B) + (b - m) ** 2 / ((P + B) * sigma_sq))


@kernel
def evidence(line: Records, bounds: Ints, stretch: Floats) -> tuple[Floats, Floats]:
    """Log determinant and quadratic form of the likelihood of all the sequences, were every edge's
    variance multiplied by each of ``stretch``, which ascends."""
    m, P, log_det, quad = np.zeros((4, stretch.size))
    det = np.ones(stretch.size)
    for g in range(bounds.size - 1):
        m[:], P[:] = 0.0, line[bounds[g]].v
        for i in range(bounds[g], bounds[g + 1]):
            y, w, v = line[i].y, line[i].w, line[i].v * (i > bounds[g])
            for k in range(stretch.size):
                m[k], P[k], factor, term = step(m[k], P[k] + v * stretch[k], y, w)
                det[k] *= factor
                quad[k] += term
            if det[-1] > FLAT or i == line.size - 1:  # logarithms are slow, so they wait
                for k in range(stretch.size):
                    log_det[k] += math.log(det[k])
                    det[k] = 1.0
    return log_det, quad


@borrowing
def draw_theta(line: Records, sigma_sq: float, rng: Generator) -> None:
    """Draw all levels jointly, left to right, given current messages from the right."""
    level = 0.0
    for point in line:
        gain = point.v / (point.v + point.B)
        noise = math.sqrt(sigma_sq * gain * point.B) * rng.standard_normal()
        point.theta = level = level + gain * (point.b - level) + noise
