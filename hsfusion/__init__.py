"""Horseshoe fusion: piecewise-constant signals with honest uncertainty."""

from .diagnostics import ConvergenceWarning
from .fitting import fit
from .posterior import Posterior
from .priors import Horseshoe, Laplace, StudentT

__version__ = "0.1.0"
__all__ = ["ConvergenceWarning", "Horseshoe", "Laplace", "Posterior", "StudentT", "fit"]
