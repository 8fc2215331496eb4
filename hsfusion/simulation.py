"""Simulated step signals whose truth is known, and scores for an estimate of them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._checks import count, generator, non_negative, one_of
from ._compile import Floats, Ints

__all__ = [
    "SIGNALS",
    "STANDARD_SIGNALS",
    "Simulated",
    "f1_score",
    "road_network",
    "simulate",
    "standard",
    "within_between",
]

#: The names that :func:`simulate` takes.
SIGNALS = ("even", "uneven", "very uneven", "blocks", "staircase", "teeth", "random", "flat")

# The paper omits its signals. These are from the author's code.
_LEVELS = (1.0, 0.0, -2.0, 0.0, 3.0, 0.0, -4.0, 0.0, 4.0, 0.0)
_LENGTHS = {"even": (10, 10), "uneven": (5, 15), "very uneven": (2, 18)}
# Donoho and Johnstone (1994): places in percent, and jumps.
_BLOCK_PLACES = (10, 13, 15, 23, 25, 40, 44, 65, 76, 78, 81)
_BLOCK_JUMPS = (4.0, -5.0, 3.0, -4.0, 5.0, -4.2, 2.1, 4.3, -3.1, 2.1, -4.2)
# Fryzlewicz (2014): the noise's sd, the last point of each segment counted from 1, and the levels.
_STANDARD: dict[str, tuple[float, Sequence[int], Sequence[float]]] = {
    "blocks": (
        10.0,
        (204, 266, 307, 471, 511, 819, 901, 1331, 1556, 1597, 1658, 2048),
        (0, 14.64, -3.66, 7.32, -7.32, 10.98, -4.39, 3.29, 19.03, 7.68, 15.37, 0),
    ),
    "fms": (
        0.3,
        (138, 225, 242, 299, 308, 332, 497),
        (-0.18, 0.08, 1.07, -0.53, 0.16, -0.69, -0.16),
    ),
    "mix": (
        4.0,
        (10, 20, 40, 60, 90, 120, 160, 200, 250, 300, 360, 420, 490, 560),
        (7, -7, 6, -6, 5, -5, 4, -4, 3, -3, 2, -2, 1, -1),
    ),
    "teeth10": (0.4, range(10, 141, 10), (0, 1) * 7),
    "stairs10": (0.3, range(10, 151, 10), range(1, 16)),
}
#: The names that :func:`standard` takes.
STANDARD_SIGNALS = tuple(_STANDARD)


class Simulated(NamedTuple):
    """Simulated data ``y`` and the signal ``theta`` under them."""

    y: Floats  #: The noisy values.
    theta: Floats  #: The true level at each.

    @property
    def changes(self) -> Ints:
        """The first point of each true segment but the first."""
        return np.flatnonzero(np.diff(self.theta)) + 1


def simulate(signal: str = "even", n: int = 100, sigma: float = 0.5, seed: Any = None) -> Simulated:
    """A step signal plus independent normal noise.

    Parameters
    ----------
    signal : str
        ``"even"``, ``"uneven"`` and ``"very uneven"`` are the paper's ten blocks, and ``"blocks"``
        is Donoho and Johnstone's signal, each stretched to ``n`` points; a block that comes to
        less than one point may vanish. ``"staircase"`` rises by 1 nine times. ``"teeth"`` goes
        between 0 and 1 every five points. ``"random"`` has a Poisson number of standard normal
        jumps, ``sqrt(n) / 2`` on average, at uniform places. ``"flat"`` is zero.
    n : int
        The number of points.
    sigma : float
        The standard deviation of the noise.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same data.

    Examples
    --------
    >>> import hsfusion as hf
    >>> y, theta = hf.simulation.simulate("uneven", sigma=0.3, seed=1)
    >>> theta[:7]
    array([1., 1., 1., 1., 1., 0., 0.])
    """
    one_of("signal", signal, SIGNALS)
    n = count("n", n, 2)
    sigma = non_negative("sigma", sigma)
    rng = generator(seed)
    point = np.arange(n)
    percent = 100 * point // n
    if signal in _LENGTHS:
        theta = np.repeat(_LEVELS, _LENGTHS[signal] * 5)[percent]
    elif signal == "blocks":
        levels = np.cumsum((0.0, *_BLOCK_JUMPS)).round(1)
        theta = levels[np.searchsorted(_BLOCK_PLACES, percent, "right")]
    elif signal == "random":
        jumps = np.zeros(n)
        many = min(rng.poisson(np.sqrt(n) / 2), n - 1)
        jumps[1 + rng.choice(n - 1, many, replace=False)] = rng.standard_normal(many)
        theta = np.cumsum(jumps)
    else:
        simple = {"staircase": percent // 10, "teeth": point // 5 % 2, "flat": 0 * point}
        theta = simple[signal].astype(float)
    return Simulated(theta + sigma * rng.standard_normal(n), theta)


def standard(signal: str, seed: Any = None) -> Simulated:
    """One of the five test signals of Fryzlewicz (2014), at its own length and level of noise.

    Parameters
    ----------
    signal : {"blocks", "fms", "mix", "teeth10", "stairs10"}
        They have 2048, 497, 560, 140 and 150 points. See :doc:`/book/default-prior`.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same data.

    Examples
    --------
    >>> standard("fms", seed=0).changes.tolist()
    [138, 225, 242, 299, 308, 332]
    """
    sigma, ends, levels = _STANDARD[one_of("signal", signal, STANDARD_SIGNALS)]
    theta = np.repeat(np.array(levels, float), np.diff(ends, prepend=0))
    return Simulated(theta + sigma * generator(seed).standard_normal(theta.size), theta)


def road_network(n: int, seed: Any = None) -> tuple[Ints, Floats]:
    """A connected simulated road map: its edges, and the ``n`` towns' places in the unit square.

    The roads are the shortest network that joins the towns, and ``n / 4`` more between
    neighbouring towns. That is about Euroroad's ratio of roads to towns.

    >>> edges, places = road_network(100, seed=0)
    >>> edges.shape, places.shape
    ((124, 2), (100, 2))
    """
    from scipy.spatial import Delaunay

    from ._adjacency import network
    from .inputs.graphs import simplified
    from .samplers.trees.forest import lightest_forest

    n = count("n", n, 4)
    rng = generator(seed)
    places = rng.random((n, 2))
    sides = Delaunay(places).simplices[:, [[0, 1], [1, 2], [0, 2]]].astype(np.int64)
    links = simplified(sides.reshape(-1, 2), np.zeros(n, np.int64))
    length = np.hypot(*(places[links[:, 0]] - places[links[:, 1]]).T)
    tree, spare = np.split(lightest_forest(network(links, n), length).held, [n - 1])
    extra = spare[np.argsort(length[spare] * rng.uniform(1, 3, spare.size))[: n // 4]]
    return links[np.union1d(tree, extra)], places


def f1_score(found: ArrayLike, true: ArrayLike, tolerance: float = 1) -> float:
    """The harmonic mean of precision and recall for change positions; 1 if both are empty.

    A found change matches at most one true change, at most ``tolerance`` places away.

    >>> f1_score([10, 21, 55], [10, 20])
    0.8
    """
    tolerance = non_negative("tolerance", tolerance)
    ours = np.sort(np.asarray(found, float))
    theirs = np.sort(np.asarray(true, float))
    matches = k = 0
    for position in ours:
        while k < theirs.size and theirs[k] < position - tolerance:
            k += 1
        if k < theirs.size and theirs[k] <= position + tolerance:
            matches += 1
            k += 1
    return 2 * matches / (ours.size + theirs.size) if ours.size + theirs.size else 1.0


def within_between(estimate: ArrayLike, theta: ArrayLike) -> tuple[float, float]:
    """The paper's W and B, or NaN where there is no pair to measure.

    W is the mean distance between the estimates at two points with the same true level, and B
    the least distance between the estimates at two points with different true levels.

    >>> within_between([0.0, 0.5, 2.0], [0, 0, 1])
    (0.5, 1.5)
    """
    values = np.asarray(estimate, float)
    levels = np.asarray(theta, float)
    if values.ndim != 1 or values.shape != levels.shape:
        raise ValueError(f"estimate has shape {values.shape} and theta {levels.shape}: use (n,).")
    order = np.argsort(values)
    values = values[order]
    levels = levels[order]
    total = pairs = 0.0
    for level in np.unique(levels):
        own = values[levels == level]
        total += own @ np.arange(1 - own.size, own.size, 2)  # each is added or taken this often
        pairs += own.size * (own.size - 1) / 2
    across = np.diff(values)[np.diff(levels) != 0]
    within = float(total / pairs) if pairs else np.nan
    between = float(across.min()) if across.size else np.nan
    return within, between
