"""Doing away with segments or regions that have too few points."""

import numpy as np

from .._compile import Floats, Ints
from ..inputs.graphs import simplified
from .draw_summaries import log_n
from .joining import find, merge

#: The two sides of a short region are one, unless keeping them apart saves this many
#: sigma**2 log(n) in the sum of squares. That is Schwarz's penalty for one change.
SIDES_PENALTY = 2.0


def absorb(
    level: Floats, mass: Floats, size: Ints, borders: Ints, min_size: int, w: Floats
) -> tuple[Ints, Ints]:
    """Each region's host, and then its leader. Regions with one leader are reported as one.

    A short region joins the neighbour nearest in level, its host. Hosts that meet only for that
    reason then join if their levels are alike. A host keeps its own level throughout, or a tall
    spike would make its two sides look different.

    ``level`` is in units of sigma, ``borders`` has pairs of regions, and ``w`` the points' weights.
    """
    one_group = np.zeros_like(size)
    borders = simplified(borders, one_group)
    host = _hosts(size.copy(), _nearest_first(level, borders), min_size)
    met = simplified(host[borders], one_group)
    as_number = size.size, 1
    met = met[~np.isin(met @ as_number, borders @ as_number)]
    leader = merge(level, mass, _nearest_first(level, met), SIDES_PENALTY * log_n(w), 0.0, True)
    return host, leader[host]


def _nearest_first(level: Floats, borders: Ints) -> Ints:
    return borders[np.argsort(np.ptp(level[borders], axis=1), kind="stable")]


def _hosts(size: Ints, borders: Ints, least: int) -> Ints:
    """Open each border in turn, if either side is still short. The larger side is the host."""
    host = np.arange(size.size)
    for a, b in borders:
        small, large = sorted([find(host, a), find(host, b)], key=size.item)
        if small != large and size[small] < least:
            host[small] = large
            size[large] += size[small]
    return np.array([find(host, region) for region in range(host.size)])
