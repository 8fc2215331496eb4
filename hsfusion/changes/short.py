"""Doing away with segments or regions that have too few points."""

import heapq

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
    host = _hosts(level.tolist(), size.tolist(), borders.tolist(), min_size)
    met = simplified(host[borders], one_group)
    as_number = size.size, 1
    met = met[~np.isin(met @ as_number, borders @ as_number)]
    nearest_first = np.argsort(np.ptp(level[met], axis=1), kind="stable")
    leader = merge(level, mass, met[nearest_first], SIDES_PENALTY * log_n(w), 0.0, once=True)
    return host, leader[host]


def _hosts(level: list[float], size: list[int], borders: list[list[int]], least: int) -> Ints:
    """The smallest region goes first, so that the pieces of a long one can find each other."""
    host = np.arange(len(size))
    near: list[list[int]] = [[] for _ in size]
    for a, b in borders:
        near[a].append(b)
        near[b].append(a)
    waiting = sorted((points, region) for region, points in enumerate(size) if points < least)
    while waiting:
        points, region = heapq.heappop(waiting)
        if points != size[region]:  # it has grown since
            continue
        others = {find(host, other) for other in near[region]} - {region}
        if others:
            _, chosen = min((abs(level[other] - level[region]), other) for other in others)
            host[region] = chosen
            size[chosen] += points
            if size[chosen] < least:
                near[chosen] += others
                heapq.heappush(waiting, (size[chosen], chosen))
    return np.array([find(host, region) for region in range(host.size)])
