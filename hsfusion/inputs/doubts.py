"""Warnings about input that is read in one way, and may have been meant in another."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_already_said = ContextVar("already_said", default=False)


def warn(message: str) -> None:
    """Warn, at the line that called the package."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("hsfusion."):
        frame = frame.f_back
        level = level + 1
    if not _already_said.get():
        warnings.warn(message, stacklevel=level)


@contextmanager
def already_said() -> Iterator[None]:
    """For reading the same labels and graph again. Unlike a filter, it binds one thread only."""
    token = _already_said.set(True)
    try:
        yield
    finally:
        _already_said.reset(token)
