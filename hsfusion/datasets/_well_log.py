"""Readings from a drill hole."""

import json

import numpy as np
import pandas as pd

from ._dataset import Dataset, credited, locate


def well_log(*, stand_in: bool = False) -> Dataset:
    """675 nuclear magnetic readings from a drill hole, with shifts of level and outliers.

    The level changes where one kind of rock gives way to another.

    Parameters
    ----------
    stand_in : bool
        As in :func:`cgh`.

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    if paths := locate(stand_in, "well_log/well_log.json"):
        values = json.loads(paths[0].read_bytes())["series"][0]["raw"]
    else:
        rng = np.random.default_rng(0)
        levels = np.repeat([112, 127, 136, 116, 129, 119, 110], [170, 80, 35, 55, 65, 55, 215])
        values = levels + rng.normal(0, 2.5, levels.size)
        values[rng.choice(values.size, 10, replace=False)] -= rng.uniform(15, 45, 10)
        values *= 1000
    y = pd.Series(values, dtype=float, name="nuclear magnetic response").rename_axis("reading")
    credit = (
        "From Ó Ruanaidh and Fitzgerald (1996), by way of the Turing Change Point Dataset (MIT)."
    )
    return Dataset(y, *credited(paths, "Well log", credit))
