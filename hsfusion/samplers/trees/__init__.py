"""The sampler for graphs, which draws a spanning tree together with the levels, and may import
``inputs``, ``model`` and the samplers' shared files, but never the lines'.

``forest`` holds the tree, and ``messages`` is the Kalman filter on it. ``edges`` updates the
variances with theta integrated out. ``spikes`` and ``rewire`` move levels and the tree with the
variances integrated out. ``sweep`` puts them in order. The book's chapter on graphs derives each.
"""
