"""The samplers for sequences, which may import ``inputs``, ``model`` and the samplers' shared
files, but never the trees'.

``floor`` serves cohorts, with its ``layers``, and ``counts`` the same prior for counts. Both hold
their ``segments``, and skip flat stretches by pooling ``cells`` between ``candidates``.

The other files are the collapsed sampler for priors without a floor, which the book's chapter on
mixing teaches. ``kalman`` is its filter. ``edges``, ``pairs`` and ``relocate`` update the variances
with theta integrated out, and ``sweep`` puts them in order. ``blocks`` and ``outliers`` find the
edges that all these samplers propose in pairs.
"""
