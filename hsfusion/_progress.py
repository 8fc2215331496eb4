"""The progress bar, and the notice that a fit is compiling."""

import functools
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

PATIENCE = 2.0  #: seconds before a bar that nobody asked for appears


@contextmanager
def progress_bar(
    total: int | None, wanted: bool | None, began: float, unit: str = " sweeps"
) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the number done.

    With ``wanted=None`` the bar appears only on a long run, and only in a terminal or a notebook.
    It is the text bar everywhere, which needs no widgets. tqdm's own ``TQDM_DISABLE=1`` hides it.
    """
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    switch = {} if wanted is None and watched else {"disable": not wanted}
    with tqdm(
        total=total,
        desc="Sampling",
        unit=unit,
        leave=bool(wanted),
        delay=0.0 if wanted else max(0.0, began + PATIENCE - time.monotonic()),
        **switch,
    ) as bar:
        yield lambda done: bar.update(done - bar.n)


@functools.cache
def say_compiling() -> None:
    """Once in a process, unless ``TQDM_DISABLE`` asks for quiet."""
    if sys.stderr is not None and not os.environ.get("TQDM_DISABLE"):
        print("hsfusion is compiling its code. Later runs will not wait for this.", file=sys.stderr)
