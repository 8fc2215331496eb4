"""The network of Europe's E-roads."""

import random
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import flag, generator, non_negative
from .._compile import Ints
from ..simulation import road_network
from ._dataset import Dataset, credited, locate

if TYPE_CHECKING:
    import igraph


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetworkDataset(Dataset):
    """A :class:`Dataset` on a graph. ``simulated`` speaks of the graph; ``y`` always is simulated.

    Attributes
    ----------
    graph : igraph.Graph
        Ready for :func:`hsfusion.fit`, with its vertices in the order of ``y``.
    cities : DataFrame
        The ``city``, ``longitude`` and ``latitude`` of each vertex. Some names occur twice.
    theta : Series
        The simulated signal under ``y``.
    """

    graph: "igraph.Graph"
    cities: pd.DataFrame
    theta: pd.Series


def euroroad(
    *, largest: bool = True, sigma: float = 0.3, seed: Any = 0, stand_in: bool = False
) -> NetworkDataset:
    """Europe's E-roads, a real network, with the paper's simulated signal on it.

    The Louvain algorithm splits the network into connected communities. The signal is 1 on the
    first, 2 on the second and so on, and normal noise is added. In the source one vertex stands
    for both Brests, and a few towns are placed at a namesake. See :doc:`/book/euroroad`.

    Parameters
    ----------
    largest : bool
        Keep only the largest component, of 1039 cities and 1305 roads, as the paper does.
    sigma : float
        The standard deviation of the noise.
    seed : int or numpy.random.Generator, optional
        Each seed gives other communities and other noise.
    stand_in : bool
        As in :func:`cgh`.

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    import igraph

    flag("largest", largest)
    sigma = non_negative("sigma", sigma)
    rng = generator(seed)
    if paths := locate(stand_in, "euroroad/euroroad.vertices", "euroroad/euroroad.edges"):
        names = ["id", "city", "latitude", "longitude"]
        cities = pd.read_csv(paths[0], sep='"', quoting=3, names=names)
        cities = cities.sort_values("id")[["city", "longitude", "latitude"]]
        edges = np.loadtxt(paths[1], np.int64) - 1
    else:
        edges, xy = road_network(1039, seed=0)
        cities = pd.DataFrame({"city": [f"Town {i}" for i in range(len(xy))]})
        cities[["longitude", "latitude"]] = [-10, 35] + xy * [50, 30]
    graph = igraph.Graph(len(cities), edges.tolist()).simplify()
    if largest:
        kept = max(graph.connected_components(), key=len)
        graph = graph.induced_subgraph(kept)
        cities = cities.iloc[kept]
    cities = cities.reset_index(drop=True).rename_axis("vertex")
    theta = pd.Series(1.0 + _communities(graph, rng), cities.index, name="true signal")
    y = (theta + sigma * rng.standard_normal(theta.size)).rename("simulated signal")
    credit = (
        "The network is from Šubelj and Bajec (2011) by way of KONECT, and the coordinates are "
        "from Ema Pajić (no terms stated)."
    )
    about = credited(paths, "Euroroad, with a simulated signal", credit)
    return NetworkDataset(y, *about, graph=graph, cities=cities, theta=theta)


def _communities(graph: "igraph.Graph", rng: np.random.Generator) -> Ints:
    """Louvain's communities, numbered by their first vertices. Rarely one falls into pieces,
    and each piece then counts as one."""
    import igraph

    igraph.set_random_number_generator(random.Random(int(rng.integers(2**32))))
    try:
        found = graph.community_multilevel()
    finally:
        igraph.set_random_number_generator(random)
    inside = np.flatnonzero(~np.array(found.crossing(), bool))
    pieces = graph.subgraph_edges(inside.tolist(), delete_vertices=False).connected_components()
    return np.array(pieces.membership)
