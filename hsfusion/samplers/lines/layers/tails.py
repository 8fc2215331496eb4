"""Student noise: each point has a random weight of its own. ``student`` has the law."""

from typing import NamedTuple

from numpy.random import Generator

from ...._compile import borrowing
from ....model.specification import Model
from ...student import draw_omega
from ...trace import Trace
from ..floor.background import dynamics
from ..floor.state import Chain


class Layer(NamedTuple):
    """The weights are all of its state, and the chain's points hold those."""


def start(model: Model, rngs: list[Generator]) -> list[Layer]:
    """For each chain, if the noise has heavy tails."""
    return [Layer() for _ in rngs if model.student]


@borrowing
def redraw(
    layer: Layer, model: Model, chain: Chain, trace: Trace, sweep: int, rng: Generator
) -> None:
    """Draw each weight given the point's white noise."""
    points = chain.points
    law = dynamics(model, chain.scalars, chain.scalars.background)
    precision = law.precision / law.sigma_sq
    for i in range(points.y.size):
        white = points.y[i] - points.level[i] - points.u[i]
        points.tail[i] = draw_omega(points.w[i] * points.precision[i] * precision * white**2, rng)
