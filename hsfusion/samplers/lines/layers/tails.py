"""Heavy tails: each point has random weights of its own.

One is for the white noise, whose law is in ``student``. The other is shared by the drift's step and
the correlated noise's innovation, so that an unusually large one need not be a jump.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from ...._compile import borrowing
from ....model.noise import SHOCK_DF
from ....model.specification import Model
from ...metropolis import accept
from ...student import draw_omega, parts
from ...trace import Trace
from ..floor.background import dynamics
from ..floor.kalman import Dynamics
from ..floor.state import Chain

#: Weights matter most near a jump. Those in a pooled cell of over SHORT points are redrawn only in
#: one sweep of RENEWAL.
SHORT, RENEWAL = 8, 4
APART = 4.0  #: squared shocks; a point nearer than this to its neighbours is not worth a reflection


class Layer(NamedTuple):
    """The weights are all of its state, and the chain's points hold those."""


def start(model: Model, rngs: list[Generator]) -> list[Layer]:
    """For each chain, if the noise or the shocks have heavy tails."""
    return [Layer() for _ in rngs if model.student or model.heavy_shocks]


@borrowing
def redraw(
    layer: Layer, model: Model, chain: Chain, trace: Trace, sweep: int, rng: Generator
) -> None:
    """Draw each weight given the normal terms that it weighs."""
    points = chain.points
    law = dynamics(model, chain.scalars, chain.scalars.background)
    everywhere = sweep % RENEWAL == 0
    for c, cell in enumerate(chain.cells):
        if cell.start == points.y.size:
            break
        stop = chain.cells[c + 1].start
        for i in range(cell.start, stop if everywhere or stop - cell.start <= SHORT else 0):
            precision = points.precision[i] / law.sigma_sq
            if model.student:
                if model.drift or model.correlated:
                    _reflect(model, chain, law, i, rng)
                white = points.y[i] - points.level[i] - points.u[i]
                z_sq = points.w[i] * precision * law.precision * white**2
                points.tail[i] = draw_omega(z_sq, rng)
            if model.heavy_shocks:  # no step of the drift leads to the first point of a group
                steps = int(model.drift and not cell.first_var) + int(model.correlated)
                rate = 0.5 * (SHOCK_DF + points.shock_sq[i] * precision)
                points.shock_tail[i] = rng.standard_gamma(0.5 * (SHOCK_DF + steps)) / rate


@borrowing
def _reflect(model: Model, chain: Chain, law: Dynamics, i: int, rng: Generator) -> None:
    """A stray point is an outlier, or else two shocks lead to it and back. Given the weights,
    neither reading can become the other. So with those integrated out, propose to mirror the drift,
    or else u, between the value that follows the point and the one that follows its neighbours."""
    points = chain.points
    own, after = chain.cells[i : i + 2]
    if own.first_var or after.first_var or not points.w[i] or not own.span == after.span == 1.0:
        return
    drifts = model.drift and law.drift > law.innovation
    if drifts and (own.zeta or after.zeta):
        return
    x = points.level if drifts else points.u
    phi = 1.0 if drifts else law.phi
    var = law.drift if drifts else law.innovation
    white = points.y[i] - points.level[i] - points.u[i]
    smooth = phi * (x[i - 1] + x[i + 1]) / (1.0 + phi**2)
    precision = points.precision[i] / law.sigma_sq
    if (x[i] + white - smooth) ** 2 * precision < APART * var:
        return
    move = white + smooth - x[i]

    weight = points.w[i] * precision * law.precision
    log_ratio = math.log(sum(parts(weight * (white - move) ** 2)) / sum(parts(weight * white**2)))
    shocks = x[i] - phi * x[i - 1], x[i + 1] - phi * x[i]
    moved = shocks[0] + move, shocks[1] - phi * move
    gains = (moved[0] ** 2 - shocks[0] ** 2) / var, (moved[1] ** 2 - shocks[1] ** 2) / var
    for k, gain in enumerate(gains):
        scale = points.precision[i + k] / law.sigma_sq
        if model.heavy_shocks:
            power = 0.5 * (SHOCK_DF + int(model.drift) + int(model.correlated))
            log_ratio -= power * math.log1p(gain / (SHOCK_DF / scale + points.shock_sq[i + k]))
        else:
            log_ratio -= 0.5 * gain * scale
    if accept(log_ratio, rng):
        x[i] += move
        for k, gain in enumerate(gains):
            points.shock_sq[i + k] = max(points.shock_sq[i + k] + gain, 0.0)
