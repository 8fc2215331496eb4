"""The sampler for counts on sequences, under a horseshoe with a floor.

The likelihood is not Gaussian, so the levels cannot be integrated out. Each move changes the jumps
in a window, proposes new levels there from a Gaussian approximation, and is accepted by the exact
posterior. ``laplace`` makes that proposal, ``windows`` the moves, and ``sweep`` puts them in order,
from the ``starts``. The book's chapter on counts explains them.
"""
