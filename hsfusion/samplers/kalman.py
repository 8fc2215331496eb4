"""Gaussian messages along a sequence: the likelihood without theta, and theta in one draw.

A message is a mean and a variance for one level. From the left, ``(m, P)`` describes
``theta[i]`` given the data up to ``i``. From the right, ``(b[i], B[i])`` describes it given the
data from ``i`` on. Variances are carried, never precisions: ``v`` spans thirty orders of
magnitude, and ``1 / v`` would swamp the data in every sum.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .._compile import Floats, Ints, inlined, kernel
from .model import FLAT


class Line(NamedTuple):
    """The arrays that the filter works on."""

    y: Floats
    w: Floats
    v: Floats
    b: Floats
    B: Floats


@inlined
def observe(mean: float, var: float, y: float, w: float) -> tuple[float, float, float, float]:
    """Take one observation into a message.

    Returns the new mean and variance, then the observation's factor in the determinant of the
    likelihood and its term in the likelihood's quadratic form.
    """
    factor = 1.0 + var * w
    keep = 1.0 / factor
    error = y - mean
    return mean + error * var * w * keep, var * keep, factor, error * error * w * keep


@kernel
def refilter(line: Line, first: int, stop: int, hi: int) -> None:
    """Renew the messages from the right at points ``first`` to ``stop``, of a sequence that
    ends at ``hi``."""
    y, w, v, b, B = line
    mean, var = (b[stop], B[stop] + v[stop]) if stop < hi else (0.0, FLAT)
    for i in range(stop - 1, first - 1, -1):
        mean, var, _, _ = observe(mean, var, y[i], w[i])
        b[i], B[i] = mean, var
        var += v[i]


@kernel
def evidence(line: Line, bounds: Ints, stretch: Floats) -> tuple[Floats, Floats]:
    """Log determinant and quadratic form of the likelihood, were every increment's variance
    multiplied by each of ``stretch``, which ascends.

    One filter waits on its own division at each point, so several side by side cost little more.
    """
    y, w, v = line.y, line.w, line.v
    lanes = stretch.size
    m, P = np.empty(lanes), np.empty(lanes)
    log_det, det, quad = np.zeros(lanes), np.ones(lanes), np.zeros(lanes)
    for g in range(bounds.size - 1):
        lo = bounds[g]
        m[:], P[:] = 0.0, v[lo]
        for i in range(lo, bounds[g + 1]):
            y_i, w_i, v_i = y[i], w[i], v[i] if i > lo else 0.0
            for k in range(lanes):
                m[k], P[k], factor, term = observe(m[k], P[k] + v_i * stretch[k], y_i, w_i)
                det[k] *= factor
                quad[k] += term
            if det[lanes - 1] > 1e100:
                for k in range(lanes):
                    log_det[k] += math.log(det[k])
                    det[k] = 1.0
    return log_det + np.log(det), quad


@inlined
def log_link(gap: float, var: float, sigma_sq: float) -> float:
    """Log likelihood of two messages that lie ``gap`` apart, with total variance ``var``."""
    return -0.5 * (math.log(var) + gap * gap / (var * sigma_sq))


@kernel
def log_window(
    line: Line, first: int, last: int, m: float, P: float, sigma_sq: float, at_end: bool
) -> float:
    """The part of the log likelihood that depends on ``v[first]`` to ``v[last]``, inclusive.

    ``(m, P)`` is the message from the left at ``first - 1``. ``at_end`` says that the sequence
    stops before point ``last``. The weights' own factor, their square roots, is left out.
    """
    y, w, v, b, B = line
    log_det, det, quad = 0.0, 1.0, 0.0
    for i in range(first, last):
        m, P, factor, term = observe(m, P + v[i], y[i], w[i])
        det *= factor
        if det > 1e100:  # logarithms are dear, so take them only to avoid overflow
            log_det, det = log_det + math.log(det), 1.0
        quad += term
    inside = -0.5 * (log_det + math.log(det) + quad / sigma_sq)
    if at_end:
        return inside
    return inside + log_link(b[last] - m, P + v[last] + B[last], sigma_sq)


@kernel
def draw_theta(
    line: Line, lo: int, hi: int, sigma_sq: float, theta: Floats, eta: Floats, rng: Generator
) -> None:
    """Draw all levels jointly, left to right, given current messages from the right.

    The increments ``eta`` are kept as drawn: most are too small to survive a subtraction.
    """
    v, b, B = line.v, line.b, line.B
    level = 0.0
    for i in range(lo, hi):
        gain = v[i] / (v[i] + B[i])
        eta[i] = gain * (b[i] - level) + math.sqrt(sigma_sq * gain * B[i]) * rng.standard_normal()
        level += eta[i]
        theta[i] = level
