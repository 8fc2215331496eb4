"""The sampler for graphs, which draws a spanning tree together with the levels.

``forest`` holds the tree, and ``messages`` is the Kalman filter on it. ``edges`` updates the
variances with theta integrated out. ``spikes`` and ``rewire`` move levels and the tree with the
variances integrated out. ``sweep`` puts them in order, and the book's chapter on spanning trees
derives each. ``counts`` is the sweep for counts, with the moves of ``steps``. ``shifts`` gives the
likelihood of either kind of data when a branch moves.
"""
