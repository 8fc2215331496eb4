"""What the changes are read from, whether along sequences or on a graph."""

from dataclasses import dataclass

from .._compile import Floats
from ..inputs.observations import Observations
from ..samplers.levels import Levels
from .draw_summaries import Scale


@dataclass
class Cuts:
    """A fit, in the order of the user's data.

    ``Sequences`` and ``Regions`` each add ``edges``, ``change_probability``, ``point_probability``,
    ``labels`` and ``changepoints``, which answer a Posterior's questions.
    """

    data: Observations
    mean: Floats
    draws: Levels
    sigma: float  #: the noise at weight 1, on the scale ``stabilise``
    w: Floats
    stabilise: Scale
