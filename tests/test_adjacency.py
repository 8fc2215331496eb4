import networkx as nx
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hsfusion._adjacency import depth_first
from hsfusion.inputs import graphs


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(*[st.integers(0, 11)] * 2), min_size=1, max_size=25), st.integers(0, 11))
def test_the_search_is_networkxs(pairs, root):
    links = graphs.simplified(np.array(pairs), np.zeros(12, int))
    reference = nx.empty_graph(12)
    reference.add_edges_from(links.tolist())
    order, bounds = depth_first(links, 12, np.array([root, *range(12)]))
    assert order[: bounds[1]].tolist() == list(nx.dfs_preorder_nodes(reference, root))
    pieces = {frozenset(piece.tolist()) for piece in np.split(order, bounds[1:-1])}
    assert pieces == set(map(frozenset, nx.connected_components(reference)))
