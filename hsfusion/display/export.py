"""Draws for other libraries."""

from typing import Any

import numpy as np

from .._compile import Floats
from ..inputs.observations import Observations


def to_arviz(draws: dict[str, Floats], data: Observations) -> Any:
    """A DataTree, or an InferenceData before ArviZ 1."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
    groups = {
        "posterior": draws,
        "observed_data": {"y": data.y},
    }
    index = data.index
    usable = index.is_unique and index.nlevels == 1
    layout = {
        "coords": {"point": index.rename(None) if usable else np.arange(index.size)},
        "dims": {"theta": ["point"], "y": ["point"]},
    }
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, **layout)
    return arviz.from_dict(groups, **layout)
