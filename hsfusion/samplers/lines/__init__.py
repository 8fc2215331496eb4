"""The collapsed sampler for sequences, which may import ``inputs``, ``model`` and the samplers'
shared files, but never the trees'.

``kalman`` is the filter. ``edges`` and ``relocate`` update the variances with theta integrated out,
and ``pairs`` those at both ends of what the scans ``blocks`` and ``outliers`` find.
``sweep`` puts them in order. ``floor`` is the same for a prior with a floor, ``counts``
for counts, and ``changing`` runs those two by turns. They skip flat stretches by ``pooling``, and
write their segments to ``output``.
"""
