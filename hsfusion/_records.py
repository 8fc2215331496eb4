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
    """The record with the fields of a class. ``Annotated[Floats, 3]`` is a field of three numbers,
    and a field of another such class is a record within it."""
    fields = []
    for name, hint in get_type_hints(kind, include_extras=True).items():
        if hasattr(hint, "__metadata__"):
            hint = float, hint.__metadata__
        elif get_type_hints(hint):
            hint = dtype_of(hint)
        fields.append((name, hint))
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(kind: type, count: int) -> Records:
    """So many records of zeros. Those that are never written take no memory."""
    return np.zeros(count, dtype_of(kind)).view(np.recarray)
