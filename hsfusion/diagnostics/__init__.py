"""Checks that the chains have converged and that the model describes the data, which may import
``inputs``, ``model``, ``samplers``, ``filtering`` and ``changes``.
"""

from .cautions import ModelWarning
from .convergence import ConvergenceWarning

__all__ = ["ConvergenceWarning", "ModelWarning"]
