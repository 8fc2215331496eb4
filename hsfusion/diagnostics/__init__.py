"""Checks that the chains have converged and that the model describes the data."""

from .cautions import ModelWarning
from .convergence import ConvergenceWarning

__all__ = ["ConvergenceWarning", "ModelWarning"]
