"""Numbers with names, which a kernel can change in place. A named tuple cannot be changed.

A field must not be named as an attribute of arrays is, such as ``size`` or ``mean``.
"""

from functools import cache
from typing import Any, get_type_hints

import numpy as np

Record = Any  #: a ``numpy.record``, whose fields mypy cannot see
Records = Any  #: a ``numpy.recarray``: each row is a record, and each field a column


def record_of(**fields: float) -> Record:
    """A record with these values. A field that starts as an ``int`` stays one."""
    row = tuple(fields.values())
    return np.rec.fromrecords([row], names=list(fields))[0]  # type: ignore[call-overload]


def record_type(**fields: Any) -> np.dtype:
    """A type with these fields, for a kernel's own ``np.zeros(n, ...)``. Its rows are records in
    plain Python too."""
    return np.dtype((np.record, list(fields.items())))
