"""Numbers with names, which a kernel can change in place. A named tuple cannot be changed.

A field must not be named as an attribute of arrays is, such as ``size`` or ``mean``.
"""

from functools import cache
from typing import Any, get_type_hints

import numpy as np

Record = Any  #: a ``numpy.record``, whose fields mypy cannot see
Records = Any  #: a ``numpy.recarray``: each row is a record, and each field a column


@cache
def dtype_of(kind: type) -> np.dtype:
    """The record with the fields of a class. A field of another such class is a record in it."""
    hints = get_type_hints(kind).items()
    fields = [(name, dtype_of(hint) if get_type_hints(hint) else hint) for name, hint in hints]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(kind: type, count: int) -> Records:
    """So many records of zeros. Those that are never written take no memory."""
    return np.zeros(count, dtype_of(kind)).view(np.recarray)
