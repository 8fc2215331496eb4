"""Counts of rare events, in time and on a map."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._compile import Floats, Ints
from ._dataset import Dataset, credited, locate, read_rda

YEARS = pd.RangeIndex(1851, 1963, name="year")
#: The columns of the counties' table, by their names in the source.
COLUMNS = {
    "BIR74": "births_74",
    "SID74": "deaths_74",
    "BIR79": "births_79",
    "SID79": "deaths_79",
    "lon": "longitude",
    "lat": "latitude",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MapDataset(Dataset):
    """A :class:`Dataset` on a map of counties.

    Attributes
    ----------
    graph : ndarray, shape (m, 2)
        The 0-based positions of each two neighbouring counties, ready for :func:`hsfusion.fit`.
    counties : DataFrame
        A row for each county, on the index of ``y``.
    borders : Series
        Polygons, each an array with rows of longitude and latitude, indexed by county. A county
        with islands has several. For a Series ``values`` on the index of ``y``, matplotlib's
        ``PolyCollection(borders, array=values[borders.index])`` draws a map.
    """

    graph: Ints
    counties: pd.DataFrame
    borders: pd.Series


def coal(*, stand_in: bool = False) -> Dataset:
    """Explosions that killed ten or more in British coal mines, in each year from 1851 to 1962.

    The record runs from March 1851 to March 1962, so the first and last years are incomplete.

    Parameters
    ----------
    stand_in : bool
        As in :func:`cgh`.

    Returns
    -------
    Dataset
        ``y`` is indexed by ``year``. ``events`` has the ``date`` of each of the 191 explosions,
        as a decimal year.

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    if paths := locate(stand_in, "coal/coal.rda"):
        dates = read_rda(paths[0])["coal"]["date"]
    else:
        rng = np.random.default_rng(0)
        dates = np.append(rng.uniform(1851.2, 1891, 125), rng.uniform(1891, 1962.2, 66))
    dates = np.sort(np.asarray(dates, float))
    yearly = np.bincount(dates.astype(int) - YEARS[0], minlength=YEARS.size)
    credit = (
        "From Jarrett (1979), by way of Hand et al. (1994) and the R package boot (unlimited use)."
    )
    return Dataset(
        pd.Series(yearly, YEARS, name="explosions"),
        *credited(paths, "Coal-mine explosions in Britain", credit),
        events=pd.DataFrame({"date": dates}),
    )


def sids(*, stand_in: bool = False) -> MapDataset:
    """Births and sudden infant deaths in the 100 counties of North Carolina.

    Parameters
    ----------
    stand_in : bool
        As in :func:`cgh`.

    Returns
    -------
    MapDataset
        ``y`` is the deaths of 1974-78, indexed by ``county``. ``counties`` has ``births_74`` and
        ``deaths_74`` for 1974-78, ``births_79`` and ``deaths_79`` for 1979-84, and each county's
        ``longitude`` and ``latitude``. ``graph`` has the neighbours of Cressie and Read (1985).

    Raises
    ------
    DataUnavailableError
        If the data cannot be had, and no stand-in is allowed.
    """
    if paths := locate(stand_in, "sids/nc.sids.rda"):
        found = read_rda(paths[0])
        table = found["nc.sids"][list(COLUMNS)]
        pairs = [(i, j - 1) for i, near in enumerate(found["ncCR85.nb"]) for j in near]
        borders = found["sidspolys"]
    else:
        table, pairs, borders = _simulate_map()
    index = pd.Index([str(name) for name in table.index], name="county")
    counties = pd.DataFrame(table.to_numpy(float), index, list(COLUMNS.values()))
    counties = counties.astype(dict.fromkeys(counties.columns[:4], np.int64))
    polygons = pd.Series(map(_islands, borders), index, name="border").explode()
    credit = (
        "From Cressie and Read (1985) and Cressie and Chan (1989), by way of the R package spData "
        "(CC0)."
    )
    return MapDataset(
        counties["deaths_74"].rename("deaths"),
        *credited(paths, "Sudden infant deaths in North Carolina", credit),
        graph=np.array([(i, j) for i, j in pairs if i < j], np.int64),
        counties=counties,
        borders=polygons,
    )


def _islands(border: Any) -> list[Floats]:
    """A county's polygons, which R parts with rows of NaN."""
    border = np.asarray(border)
    pieces = np.split(border, np.flatnonzero(np.isnan(border[:, 0])))
    return [piece[~np.isnan(piece[:, 0])] for piece in pieces]


def _simulate_map() -> tuple:
    """Counties laid like bricks, with a higher rate in one block of them.

    Returns their table, the pairs of neighbours, and the borders.
    """
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(100), 20)
    x = column + row % 2 / 2
    places = np.column_stack([-84 + 0.4 * x, 36.3 - 0.45 * row])
    rate = np.where((row >= 2) & (column >= 9) & (column < 14), 0.004, 0.0017)
    births = np.ceil(rng.lognormal(7.6, 0.9, 100) * [[1], [1.3]]).astype(int)
    deaths = rng.binomial(births, rate)
    table = pd.DataFrame(
        np.column_stack([births[0], deaths[0], births[1], deaths[1], places]),
        [f"County {i}" for i in range(100)],
    )
    touching = (np.abs(row - row[:, None]) <= 1) & (np.abs(x - x[:, None]) <= 1)
    brick = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * [0.2, 0.225]
    return table, np.argwhere(touching), places[:, None] + brick
