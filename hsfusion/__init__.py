"""Horseshoe fusion: piecewise-constant signals with honest uncertainty."""

from . import datasets, simulation, theory
from .cohort import SharedPosterior, fit_many, fit_shared
from .diagnostics import ConvergenceWarning, ModelWarning
from .fitting import fit
from .lasso import fused_lasso
from .posterior import Posterior
from .priors import Horseshoe, Laplace, StudentT

__version__ = "0.1.0"
__all__ = [
    "ConvergenceWarning",
    "Horseshoe",
    "Laplace",
    "ModelWarning",
    "Posterior",
    "SharedPosterior",
    "StudentT",
    "datasets",
    "fit",
    "fit_many",
    "fit_shared",
    "fused_lasso",
    "simulation",
    "theory",
]
