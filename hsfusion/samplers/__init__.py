"""Priors without a floor, by Markov chains: the paper's sampler, and those for lines and for trees.
``chains`` runs them, on what ``building`` makes of a plan.

The model, with every variance in units of ``sigma_sq``::

    y[i] = theta[i] + noise             variance 1 / w[i]; w[i] = 0 is a missing point
    theta[i] = theta[i - 1] + eta[i]    variance v[i] = tau_sq * lambda_sq[i]

At the first point of a sequence ``theta[i - 1]`` is taken as zero, and ``v[i]`` is the fixed
prior variance of the first level. A sampler has a ``start`` and an ``advance``, which writes
to a ``trace``.
On a graph, ``trees`` puts the same increments on the edges of a spanning tree.
"""
