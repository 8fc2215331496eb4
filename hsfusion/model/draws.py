"""What the filter or a sampler hands to a Posterior."""

from typing import NamedTuple

import numpy as np

from .._compile import Bools, Floats, Ints
from .levels import Levels, Stairs


class Jumps(NamedTuple):
    """The jumps of some draws, with the points numbered as the sampler has them."""

    draw: Ints
    position: Ints
    size: Floats
    level: Floats  #: after the jump
    drifting: Bools  #: for each draw, whether it also drifts


class Draws(NamedTuple):
    """In the user's units and order. ``mean`` and ``sd`` use every draw, however it is stored."""

    levels: Levels
    mean: Floats
    sd: Floats
    parameters: dict[str, Floats]  #: of the likeliest reading, as (chains, draws); NaN in others
    unit: float  #: the noise as two neighbours show it, at weight 1
    jumps: Jumps | None = None  #: if the prior has a floor
    noise: Stairs | None = None  #: its standard deviation, if that changes
    noise_jumps: Jumps | None = None
    slope: Stairs | None = None  #: if the level has one
    bends: Jumps | None = None
    lanes: Ints | None = None  #: the filter's lane for each draw of the jumps


def steady_noise(sigma: Floats, order: Ints) -> tuple[Stairs, Jumps]:
    """Noise of one size, in the form that changing noise has."""
    first, none = np.zeros(sigma.size, int), np.empty(0, int)
    jumps = Jumps(none, none, np.empty(0), np.empty(0), first > 0)
    return Stairs(len(sigma), first, sigma.ravel(), order), jumps


def within_data(w: Floats, bounds: Ints) -> Ints:
    """Each point itself, or if it lies beyond its group's data the nearest that was observed.

    Out there a level is a walk with Cauchy tails, whose average never settles. It is symmetric
    about the level where it leaves the data, so that one's mean is its centre.
    """
    point, sizes = np.arange(w.size), np.diff(bounds)
    first = np.minimum.reduceat(np.where(w > 0, point, w.size), bounds[:-1])
    last = np.maximum.reduceat(np.where(w > 0, point, -1), bounds[:-1])
    first, last = np.where(last < 0, bounds[:-1], [first, last])
    return np.clip(point, np.repeat(first, sizes), np.repeat(last, sizes))
