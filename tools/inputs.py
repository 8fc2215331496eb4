"""Print what the chapters' outputs depend on, apart from files. make reruns them if it changes."""

import inspect
import os
import sys
import sysconfig
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hsfusion as hf

#: These only say where things are. What the data's folder holds is looked at instead.
PLACES = {"HSFUSION_DATA", "HSFUSION_SITE", "NUMBA_CACHE_DIR"}


def real_data() -> list[str]:
    """The loaders whose real data can be had now. The package's checksums fix what those are."""

    def succeeds(load: Callable) -> bool:
        try:
            load(stand_in=False)
        except hf.datasets.DataUnavailableError:
            return False
        return True

    loaders = {
        name: load
        for name, load in inspect.getmembers(hf.datasets, inspect.isfunction)
        if "stand_in" in inspect.signature(load).parameters
    }
    # All at once, so that a silent network costs one wait. Threads would undo each other's filters
    # of warnings, so one filter covers them all.
    with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(len(loaders)) as pool:
        found = pool.map(succeeds, loaders.values())
    return [name for name, real in zip(loaders, found, strict=True) if real]


def inputs() -> list[str]:
    """The Python, the libraries, the settings and the real data."""
    # The folders' names hold the versions, and are quicker to read than the metadata.
    folders = {Path(sysconfig.get_path(kind)) for kind in ("purelib", "platlib")}
    libraries = sorted(path.name for folder in folders for path in folder.glob("*.dist-info"))
    settings = [
        f"{name}={value}"
        for name, value in sorted(os.environ.items())
        if name.startswith(("HSFUSION_", "NUMBA_")) and name not in PLACES
    ]
    return [sys.version, *libraries, *settings, *real_data()]


if __name__ == "__main__":
    print(*inputs(), sep="\n")
