"""The Kalman filter: Gaussian messages about the level theta and the correlated noise u.

The letters are the book's, and variances are in units of sigma_sq. On a first reading take u and
all that goes with it as zero, as they are without correlated noise. That leaves ``(m, P)``, the
mean and variance of a level given the data to its left, and ``(b, B)``, the same from the right.
No formula subtracts large numbers when a jump is huge.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ...._compile import borrowing, inlined
from ...._records import Records
from ....model.specification import FLAT
from ..cells import Cell
from ..segments import begin_segment
from .state import Chain


class Dynamics(NamedTuple):
    """How the level and u move from one cell to the next, and how they are seen."""

    sigma_sq: float
    jump_mean: float  #: at scale 1, in the units of y: mu * sigma
    jump_var: float  #: at scale 1: 1 - mu**2
    drift: float  #: the variance of the level's step at every edge
    precision: float  #: of the white noise
    phi: float
    innovation: float  #: the variance that is added to u at every edge
    stationary: float  #: the variance of u


class Message(NamedTuple):
    """From the left: the means of theta and u, and their covariance ``[[P, C], [C, U]]``."""

    m: float
    u: float
    P: float
    C: float
    U: float


NO_MESSAGE = Message(0.0, 0.0, 0.0, 0.0, 0.0)  #: for the first cell, which starts a group


class NormalCell(Cell):
    """A cell with its message from the right. The data from here on have the likelihood
    ``N(theta; b + k u, B) exp(h u - J u**2 / 2)``."""

    noise_size: float  #: multiplies the variances of the drift and of u's innovation
    jump_unit: float  #: multiplies the scale of a jump into it
    shared_mean: float  #: these two are 0, but while ``layers.shared`` integrates out a shared jump
    shared_var: float
    b: float
    B: float
    k: float
    J: float
    h: float


@inlined
def over(law: Dynamics, span: float) -> Dynamics:
    """The law across an edge of this many typical steps. The drift adds up, and u forgets."""
    phi = law.phi
    innovation = law.innovation
    if span != 1.0 and innovation:
        phi = math.copysign(abs(phi) ** span, phi if round(span) % 2 else 1.0)
        innovation = law.stationary * max(1.0 - phi**2, 1e-12)
    sigma_sq, jump_mean, jump_var, drift, precision, _, _, stationary = law
    return Dynamics(
        sigma_sq, jump_mean, jump_var, drift * span, precision, phi, innovation, stationary
    )


@inlined
def step_var(zeta: float, law: Dynamics, noise_size: float = 1.0) -> float:
    """The variance of the level's step across an edge with this scale."""
    return law.drift * noise_size + law.jump_var * zeta * zeta


@inlined
def cross(left: Message, cell: NormalCell, zeta: float, law: Dynamics) -> Message:
    """Carry a message across the edge into a cell, as if that edge had the scale ``zeta``."""
    if cell.first_var:
        return Message(0.0, 0.0, cell.first_var, 0.0, law.stationary * cell.noise_size)
    zeta *= cell.jump_unit
    law = over(law, cell.span)
    return Message(
        left.m + (law.jump_mean * zeta + cell.shared_mean),
        law.phi * left.u,
        left.P + (step_var(zeta, law, cell.noise_size) + cell.shared_var),
        law.phi * left.C,
        law.phi**2 * left.U + law.innovation * cell.noise_size,
    )


@inlined
def observe(left: Message, cell: NormalCell, law: Dynamics) -> tuple[Message, float, float]:
    """Take in a cell's value. Also returns its factor in the determinant of the likelihood, and
    its term in the quadratic form."""
    m, u, P, C, U = left
    w = cell.w * law.precision
    factor = 1.0 + w * (P + (2.0 * C + U))
    keep = 1.0 / factor
    error = cell.y - m - u
    pull = w * error * keep
    det = w * (P * U - C * C)
    updated = Message(
        m + (P + C) * pull, u + (C + U) * pull, (P + det) * keep, (C - det) * keep, (U + det) * keep
    )
    return updated, factor, error * pull


@inlined
def meet(left: Message, cell: NormalCell) -> tuple[float, float]:
    """The jump into a cell as the data alone estimate it, and that estimate's variance, in the
    cell's unit. ``left`` has crossed the edge as if it had no jump."""
    m, u, P, C, U = left
    cov = C - cell.k * U  # of theta - k u with u
    gain = cov / (1.0 + U * cell.J)
    gap = cell.b + cell.k * u - m - gain * (cell.h - cell.J * u)
    spread = cell.B + P - cell.k * (C + cov) - gain * cov * cell.J
    scale = 1.0 / cell.jump_unit
    return gap * scale, spread * scale**2


@borrowing
def pass_messages(line: Records, typical: Dynamics, first: int, stop: int) -> None:
    """Renew the messages from the right at cells ``first`` to ``stop``."""
    after = line[stop]
    b, B, k, J, h = after.b, after.B, after.k, after.J, after.h
    for i in range(stop - 1, first - 1, -1):
        # Cross the edge from the cell after. Nothing crosses from another group.
        after = line[i + 1]
        law = over(typical, after.span)
        if after.first_var:
            b = k = J = h = 0.0
            B = FLAT
        zeta = after.zeta * after.jump_unit
        b -= law.jump_mean * zeta + after.shared_mean
        B += step_var(zeta, law, after.noise_size) + after.shared_var
        if law.innovation:
            innovation = law.innovation * after.noise_size
            keep = 1.0 / (1.0 + innovation * J)
            b += k * keep * innovation * h
            B += k * keep * innovation * k
            k *= keep * law.phi
            J *= keep * law.phi**2
            h *= keep * law.phi

        # Take in this cell's value.
        cell = line[i]
        w = cell.w * law.precision
        keep = 1.0 / (1.0 + B * w)
        error = cell.y - b
        B *= keep
        b += B * w * error
        if law.innovation:
            slope = (1.0 + k) * w
            J += (1.0 + k) * slope * keep
            h += error * slope * keep
            k -= B * slope
        cell.b, cell.B, cell.k, cell.J, cell.h = b, B, k, J, h


@borrowing
def log_window(line: Records, law: Dynamics, left: Message, first: int, last: int) -> float:
    """The part of the log likelihood that depends on the edges ``first`` to ``last``, inclusive.

    ``left`` is the message from the cell before. The weights' own factor, their square roots, is
    left out.
    """
    log_det = quad = 0.0
    det = 1.0
    for cell in line[first:last]:
        left, factor, term = observe(cross(left, cell, cell.zeta, law), cell, law)
        det *= factor
        quad += term
        if det > 1e100:  # logarithms are slow, so take them only to avoid overflow
            log_det += math.log(det)
            det = 1.0
    cell = line[last]
    if not cell.first_var:
        left = cross(left, cell, cell.zeta, law)
        gap, spread = meet(left, cell)
        factor = 1.0 + left.U * cell.J
        pull = cell.h - cell.J * left.u
        det *= spread * factor
        quad += gap * gap / spread - (cell.h + pull) * left.u - left.U * pull**2 / factor
    return -0.5 * (log_det + math.log(det) + quad / law.sigma_sq)


@borrowing
def draw_levels(line: Records, typical: Dynamics, chain: Chain, rng: Generator) -> float:
    """Draw each cell's level and u from left to right, given the last ones and the message from
    the right. They go into the chain's points, and the jumps into its segments.

    Returns the sum of squares of all that is normal but the jumps, each over its variance.
    """
    points = chain.points
    level = u = sum_sq = 0.0
    count = 0
    for i in range(len(line) - 1):
        cell = line[i]
        law = over(typical, cell.span)
        if cell.first_var:
            level = u = 0.0
        zeta = cell.zeta * cell.jump_unit
        jump = law.jump_mean * zeta  # its prior mean, until its part of the step is added
        jump_var = law.jump_var * zeta**2
        walk_var = cell.first_var or law.drift * cell.noise_size  # of a first level, or any drift
        var = walk_var + jump_var
        gap = cell.b - level - jump
        shock_sq = 0.0

        if law.innovation:
            shock_var = law.stationary if cell.first_var else law.innovation
            prior = 1.0 / (shock_var * cell.noise_size)
            slope = cell.k / (var + cell.B)
            U = 1.0 / (prior + cell.J + cell.k * slope)
            expected = law.phi * u
            u = U * (prior * expected + cell.h - slope * gap) + _normal(U, law, rng)
            gap += cell.k * u
            sum_sq += prior * (u - expected) ** 2
            points.u[i] = u
            shock_sq = (u - expected) ** 2 / shock_var

        if var:  # or else the level stays as it is
            gain = var / (var + cell.B)
            step = gain * gap + _normal(gain * cell.B, law, rng)
            level += jump + step
            walk = step
            if cell.zeta:  # share the step between the jump and the drift
                walk = walk_var / var * step + _normal(walk_var / var * jump_var, law, rng)
                jump += step - walk
            if walk_var:
                sum_sq += walk * walk / walk_var
            if law.drift and not cell.first_var:
                shock_sq += walk * walk / law.drift
        if cell.zeta or cell.first_var:
            begin_segment(chain.segments[count], cell, jump / cell.jump_unit, level)
            count += 1
        points.level[i] = level
        points.shock_sq[i] = shock_sq
        sum_sq += cell.w * law.precision * (cell.y - level - u) ** 2
    begin_segment(chain.segments[count], line[-1], 0.0, 0.0)
    chain.scalars.segments = count
    return sum_sq


@inlined
def _normal(var: float, law: Dynamics, rng: Generator) -> float:
    return math.sqrt(law.sigma_sq * var) * rng.standard_normal()
