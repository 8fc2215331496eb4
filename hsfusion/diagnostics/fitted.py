"""What the checks of the model look at."""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from .._compile import Floats, Ints
from ..inputs.observations import Observations

#: The chance of a false alarm that each check aims at. Several run, and their null laws are
#: approximate, so it is well under the 3% that they may raise together.
FALSE_ALARM = 1e-3
FEWEST_LINKS = 19  #: as among 20 points in a row; with fewer, the null laws are too rough


def critical(tries: float) -> float:
    """The value that the largest of so many standard normal variables rarely passes."""
    return -ndtri(FALSE_ALARM / tries)


def z_score(x: Floats, z: Floats) -> float:
    """How many standard errors the slope of the residuals ``z`` on ``x`` lies above zero."""
    return x @ z / (math.sqrt(x @ x) * z.std() + 1e-9)


class Fitted(NamedTuple):
    """The observed points, group by group, in units of the noise at the median weight."""

    y: Floats
    w: Floats
    mean: Floats
    group: Ints
    place: Ints  #: counts the missing points too
    links: Ints  #: the pairs of neighbours; on a sequence they reach across gaps
    rounding: float  #: the variance that rounding y to its resolution would give

    @classmethod
    def of(cls, data: Observations, y: Floats, w: Floats, mean: Floats, sigma: float) -> Self:
        """From arrays in the user's order. ``data`` only says which points are neighbours."""
        place = np.flatnonzero(w[data.order])
        points = data.order[place]
        group = data.group_number[place]
        if data.edges is None:
            links = np.flatnonzero(np.diff(group) == 0)[:, None] + np.arange(2)
        else:
            number = np.zeros(w.size, int)
            number[points] = np.arange(points.size)
            links = number[data.links[w[data.links].all(axis=1)]]
        typical = np.median(w[points])
        y, mean = ((x[points] - y[points[0]]) * math.sqrt(typical) / sigma for x in (y, mean))
        steps = np.abs(np.diff(y[links]))
        resolution = steps[steps > 1e-6].min(initial=np.ptp(y))
        return cls(y, w[points] / typical, mean, group, place, links, resolution**2 / 12)
