"""From readings of the Sun's X-ray flux to an hourly signal."""

import os
from collections.abc import Iterable
from io import IOBase
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ._dataset import Dataset
from ._goes_csv import read_flux

#: Minutes of readings that an hour needs. The Earth's shadow can take over half of an hour.
FEWEST_MINUTES = 15
X_CLASS = 1e-4  #: W/m² in the long channel


def read_goes(paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]]) -> Dataset:
    """Read NOAA's averaged GOES X-ray files into the form of :func:`solar_2003`.

    See :doc:`/book/solar`.

    Parameters
    ----------
    paths : path or iterable of paths
        CSV files of one-minute or five-minute averages, in any order, with names like
        ``g12_xrs_5m_20031001_20031031.csv``. The short and long channels may be called ``A_AVG``
        and ``B_AVG``, or ``xs`` and ``xl``. A file may be packed, if its name ends in ``.gz``,
        ``.bz2``, ``.xz`` or ``.zip``. Times must be in ISO form, as NOAA writes them:
        ``2003-10-28 11:10:00``. They are in UTC unless they have an offset.

    Returns
    -------
    Dataset
        ``y`` is the base-10 logarithm of each hour's mean flux in the short channel, in W/m², for
        every hour from the first UTC day to the last. Readings that are flagged, filled in with
        -99999 or not positive are left out, and an hour with under 15 minutes of readings is NaN.

        The flux stays on the scale of the files. For GOES-8 to 15 that includes NOAA's factors of
        0.85 in the short channel and 0.7 in the long one, as the flare classes of those years do.
        For the observed flux, which later satellites report, add 0.07 to ``y`` and divide
        ``magnitude`` by 0.7.

        ``events`` has the ``peak`` time and the ``magnitude`` (9.3 for X9.3) of each X-class
        flare in the files' own long channel. Gaps, saturation and five-minute averaging lower a
        peak, so the table can fall short of NOAA's list.

    Raises
    ------
    ValueError
        If a file is not of this kind, if two overlap in time, or if no hour has enough readings.
    """
    files = _paths(paths)
    tables = sorted(((read_flux(path), path) for path in files), key=lambda pair: pair[0].index[0])
    for (earlier, one), (later, other) in pairwise(tables):
        if later.index[0] <= earlier.index[-1]:
            raise ValueError(
                f"{one} and {other} overlap in time. Satellites disagree, so give one file for "
                "each period."
            )
    flux = pd.concat([table.assign(minutes=_cadence(table.index)) for table, _ in tables])
    y = hourly(flux["short"], hours(flux.index[0], flux.index[-1]), flux["minutes"])
    if y.isna().all():
        raise ValueError(
            f"No hour has {FEWEST_MINUTES} minutes of usable short-channel readings in "
            f"{', '.join(map(str, files))}. Try another satellite's files."
        )
    return Dataset(
        y,
        f"Solar X-ray flux, {y.index[0]:%Y-%m-%d} to {y.index[-1]:%Y-%m-%d}",
        "Measured by NOAA's GOES satellites (public domain). NOAA's scale factors for GOES-8 to "
        "15, 0.85 in the short channel and 0.7 in the long one, are left in.",
        events=_x_flares(flux["long"].dropna()),
    )


def hours(first: Any, last: Any) -> pd.DatetimeIndex:
    """Every hour of the UTC days from ``first`` to ``last``."""
    start, stop = (pd.to_datetime(day, utc=True).floor("D") for day in (first, last))
    return pd.date_range(start, stop + pd.Timedelta(hours=23), freq="h", name="time", unit="us")


def hourly(flux: pd.Series, grid: pd.DatetimeIndex, minutes: Any = 1.0) -> pd.Series:
    """The logarithm of each hour's mean, from readings that last ``minutes`` each."""
    parts = pd.DataFrame({"energy": flux * minutes, "minutes": flux.notna() * minutes})
    total = parts.resample("h").sum().reindex(grid)
    mean = total["energy"] / total["minutes"].where(total["minutes"] >= FEWEST_MINUTES)
    return np.log10(mean).rename("log10 flux (W/m²)")


def flares(peak: Any, magnitude: Any) -> pd.DataFrame:
    """A table of X-class flares. As in NOAA's lists, a magnitude is cut off at one decimal."""
    peak = pd.to_datetime(list(peak), utc=True).as_unit("us")
    tenths = np.floor(np.round(10 * np.asarray(magnitude, float), 6))
    return pd.DataFrame({"peak": peak, "magnitude": tenths / 10})


def _paths(paths: Any) -> list[Path]:
    try:
        listed: Any = [paths] if isinstance(paths, str | os.PathLike | IOBase) else paths
        files = [Path(path).expanduser() for path in listed]
    except TypeError as error:
        raise TypeError(f"paths must be a path or a list of them: {error}.") from None
    if not files:
        raise ValueError("paths is empty. If it came from a pattern, no file matched.")
    return files


def _cadence(times: pd.DatetimeIndex) -> float:
    """The usual number of minutes between readings."""
    return float(times.diff().median() / pd.Timedelta(minutes=1)) if times.size > 1 else 0.0


def _x_flares(long: pd.Series) -> pd.DataFrame:
    """A flare lasts until the flux falls to half of X1, so flux that hovers at X1 counts once."""
    calm = long < X_CLASS / 2
    peaks = long[long >= X_CLASS].groupby(calm.cumsum())
    return flares(peaks.idxmax(), peaks.max() / X_CLASS)
