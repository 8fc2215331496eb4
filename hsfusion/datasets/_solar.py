"""Two spells of solar storms."""

from pathlib import Path

import numpy as np
import pandas as pd

from ._dataset import Dataset, credited, locate
from ._fetch import manifest
from ._goes import X_CLASS, flares, hourly, hours
from ._goes_csv import read_flux

#: NOAA's archive holds the short channel times this factor, which the 2003 windows have undone.
ARCHIVE_SCALE = 0.85
#: Minutes on an exact slope that mark an interpolation. Measured flux does not keep to one so long.
SHORTEST_BRIDGE = 30
SAME_SLOPE = 1e-4  #: the relative difference that rounding may leave between two equal slopes
#: NOAA's peak times and classes. The first peaked while GOES-15 was in the Earth's shadow.
FLARES_2017 = {
    "2017-09-06 09:10": 2.2,
    "2017-09-06 12:02": 9.3,
    "2017-09-07 14:36": 1.3,
    "2017-09-10 16:06": 8.2,
}


def solar_2003(*, stand_in: bool = False) -> Dataset:
    """The Halloween storms: the Sun's X-ray flux in the 1464 hours of October and November 2003.

    This is the paper's grid, but over half of its hours are missing here. The rest come from 26
    windows, which lean towards active days and seem to mix two satellites. Short gaps that the
    windows bridge with straight lines are missing again. :func:`read_goes` reads NOAA's complete
    files. See :doc:`/book/solar`.

    Parameters
    ----------
    stand_in : bool
        As in :func:`cgh`.

    Returns
    -------
    Dataset
        ``y`` is the base-10 logarithm of each hour's mean flux in the short channel (0.05 to
        0.4 nm), in W/m² on the scale of NOAA's archive. It is indexed by the start of the hour in
        UTC, and is NaN if the hour has under 15 minutes of readings. ``events`` has the ``peak``
        time and the ``magnitude`` (17.2 for X17.2) of each X-class flare in NOAA's list.

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    grid = hours("2003-10-01", "2003-11-30")
    windows = [name for name in manifest() if name.startswith("solar_2003/2003-")]
    if paths := locate(stand_in, *windows, "solar_2003/goes-xrs-report_2003.txt"):
        y = hourly(_joined(paths[:-1]), grid)
        events = _listed_flares(paths[-1], grid)
    else:
        y, events = _simulate(grid, storm="2003-10-29", big_flares=11, gaps=True)
    credit = (
        "Measured by NOAA's GOES satellites, with NOAA's list of flares (public domain); windows "
        "cut by Sumanth Rotti (CC0)."
    )
    about = credited(paths, "Solar X-ray flux, October and November 2003", credit)
    return Dataset(y, *about, events=events)


def solar_2017(*, stand_in: bool = False) -> Dataset:
    """The Sun's X-ray flux in the 720 hours of September 2017, none of them missing.

    Parameters
    ----------
    stand_in : bool
        As in :func:`cgh`.

    Returns
    -------
    Dataset
        As from :func:`solar_2003`. The quietest readings rest on a floor of 1e-9 W/m².

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    grid = hours("2017-09-01", "2017-09-30")
    if paths := locate(stand_in, "solar_2017/g15_xrs_1m_20170901_20170930.csv.bz2"):
        y = hourly(read_flux(paths[0])["short"], grid)
        events = flares(FLARES_2017, list(FLARES_2017.values()))
    else:
        y, events = _simulate(grid, storm="2017-09-08", big_flares=4, gaps=False)
    credit = "Measured by NOAA's GOES-15 satellite (public domain)."
    return Dataset(y, *credited(paths, "Solar X-ray flux, September 2017", credit), events=events)


def _joined(paths: list[Path]) -> pd.Series:
    """One reading a minute. Where the two kinds of window overlap, ``time_tag`` ones are used."""
    windows = [_measured(pd.read_csv(path, index_col=0)["short"]) for path in paths]
    flux = pd.concat(sorted(windows, key=lambda window: window.index.name != "time_tag"))
    flux.index = pd.to_datetime(flux.index, utc=True)
    return ARCHIVE_SCALE * flux[~flux.index.duplicated()].sort_index()


def _measured(flux: pd.Series) -> pd.Series:
    """Drop a long stretch on an exact slope: it is a gap that someone has interpolated."""
    slope = flux.diff()
    straight = (slope != 0) & np.isclose(slope, slope.shift(-1), rtol=SAME_SLOPE, atol=0)
    length = straight.groupby((~straight).cumsum()).transform("sum")
    return flux[~(straight & (length >= SHORTEST_BRIDGE))]


def _listed_flares(path: Path, grid: pd.DatetimeIndex) -> pd.DataFrame:
    """The X-class flares of NOAA's fixed-width list that peak on the grid."""
    report = path.read_text(encoding="ascii")
    rows = [row for row in report.splitlines() if row[59:60] == "X"]
    peaks = [
        pd.to_datetime(row[5:11] + row[23:27], format="%y%m%d%H%M")
        + pd.Timedelta(days=int(row[23:27] < row[13:17]))  # the date is that of the start
        for row in rows
    ]
    table = flares(peaks, [int(row[60:63]) / 10 for row in rows])
    return table[table["peak"].dt.floor("h").isin(grid)].reset_index(drop=True)


def _simulate(
    grid: pd.DatetimeIndex, storm: str, big_flares: int, gaps: bool
) -> tuple[pd.Series, pd.DataFrame]:
    """Flares that fade within hours, on a background that rises and falls around a storm."""
    rng = np.random.default_rng(0)
    n = grid.size
    middle = grid.get_loc(pd.Timestamp(storm, tz="UTC"))
    activity = np.exp(-0.5 * ((np.arange(n) - middle) / (n / 8)) ** 2)
    background = 10 ** (-8.5 + 1.3 * activity + rng.normal(0, 0.1, n))
    bursts = background * np.where(rng.random(n) < 0.3, 10 ** rng.exponential(0.4, n), 0)
    big = np.sort(rng.choice(n, big_flares, replace=False, p=activity / activity.sum()))
    magnitude = 10 ** rng.uniform(0, 1.3, big_flares)
    bursts[big] += 0.1 * X_CLASS * magnitude
    flux = pd.Series(background + np.convolve(bursts, 0.3 ** np.arange(12))[:n], grid)
    if gaps:
        days = rng.random(n // 24) < 0.25 + 0.7 * activity[::24]
        days[big // 24] = True
        flux = flux.where(np.repeat(days, 24))
    peaks = grid[big] + pd.Timedelta(minutes=30)
    return hourly(flux, grid, minutes=60), flares(peaks, magnitude)
