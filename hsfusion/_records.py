"""Numbers with names, which a kernel can change in place. A named tuple cannot be changed."""

from typing import Any

import numpy as np

Record = Any  #: a ``numpy.record``, whose fields mypy cannot see
Records = Any  #: a ``numpy.recarray``: each row is a record, and each field a column


def record_of(**fields: float) -> Record:
    """A record with these values. A field that starts as an ``int`` stays one."""
    return np.rec.fromrecords([tuple(fields.values())], names=list(fields))[0]
