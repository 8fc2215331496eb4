"""From one of NOAA's averaged X-ray files to a table of readings."""

from pathlib import Path
from typing import Any

import pandas as pd

#: The names of the short and long channels: on GOES-13 to 15, and on earlier satellites.
LAYOUTS = [("a_avg", "b_avg"), ("xs", "xl")]
FLAGS = {"a_avg": "a_qual_flag", "b_avg": "b_qual_flag"}
BLANKS = ["", "nan", "na", "n/a", "#n/a", "null"]
RESAVED = "If a spreadsheet has saved the file, use it as it came from NOAA."


def read_flux(path: Path) -> pd.DataFrame:
    """The ``short`` and ``long`` flux in W/m², in order of UTC time, NaN where it is unusable."""
    try:
        return _readings(_cells(path))
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}") from None


def _cells(path: Path) -> pd.DataFrame:
    """The table that follows the metadata, as text, indexed by line number."""
    lines = _parsed(path, names=["line"], sep=r"\r\n")["line"]
    headings = lines.index[lines.str.contains(r"(?i)(?:^|[,;\t])\W*time_tag\W*(?:[,;\t]|$)")]
    if headings.empty:
        raise ValueError(
            "it has no table with a time_tag column. It must be CSV text in UTF-8, not netCDF, "
            "UTF-16 or a web page, and if it is packed its name must say so. NOAA's files have "
            "names like g12_xrs_5m_20031001_20031031.csv."
        )
    start = headings[0]
    cells = _parsed(path, header=None, sep=None, skiprows=start, skipinitialspace=True)
    cells = cells.map(str.strip, na_action="ignore")
    cells.index += start + 1
    cells.columns = cells.iloc[0].str.lower()
    cells = cells.loc[cells.fillna("").ne("").any(axis=1), ~cells.columns.duplicated()].iloc[1:]
    if cells.empty:
        raise ValueError("its table has no rows.")
    fault = "starts a row with too few values. If the download was cut short, repeat it."
    _refuse(cells.iloc[:, 0], cells.isna().any(axis=1), f"{fault} Do not join files, or add notes.")
    return cells


def _parsed(path: Path, **layout: Any) -> pd.DataFrame:
    """A row of text for each line. Only the values that a short row lacks are NaN."""
    try:
        return pd.read_csv(
            path,
            engine="python",
            dtype=object,
            keep_default_na=False,
            skip_blank_lines=False,
            encoding="utf-8-sig",
            encoding_errors="replace",  # the table is ASCII, whatever the metadata are
            **layout,
        )
    except (FileNotFoundError, PermissionError):
        raise
    except pd.errors.ParserError as error:
        raise ValueError(f"{error}. {RESAVED}") from None
    except Exception as error:  # each kind of archive has errors of its own
        raise ValueError(
            f"it is not one whole file of the kind that its name says ({error}). Download it "
            "again, or rename it if a browser has unpacked it."
        ) from None


def _readings(cells: pd.DataFrame) -> pd.DataFrame:
    layout = next((pair for pair in LAYOUTS if {"time_tag", *pair} <= set(cells.columns)), None)
    if layout is None:
        raise ValueError(
            "it needs time_tag and the X-ray columns A_AVG and B_AVG, or xs and xl, and has "
            f"{list(cells.columns)}. Take a file with xrs_1m or xrs_5m in its name. {RESAVED}"
        )
    stamps = cells["time_tag"]
    time = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
    _refuse(stamps, time.isna(), f"is not an ISO time like 2003-10-28 11:10:00. {RESAVED}")
    short, long = (_channel(cells, name) for name in layout)
    table = pd.DataFrame({"time": time, "short": short, "long": long}).drop_duplicates()
    _refuse(stamps, table["time"].duplicated(), f"comes twice, with different flux. {RESAVED}")
    return table.set_index("time").sort_index()


def _channel(cells: pd.DataFrame, name: str) -> pd.Series:
    flux = _numbers(cells[name])
    usable = flux.between(0, 1, inclusive="neither")  # fill values, such as -99999, lie outside
    if FLAGS.get(name) in cells.columns:
        usable &= _numbers(cells[FLAGS[name]]).fillna(0) == 0
    return flux.where(usable)


def _numbers(cells: pd.Series) -> pd.Series:
    values = pd.to_numeric(cells, errors="coerce")
    wrong = values.isna() & ~cells.str.lower().isin(BLANKS)
    _refuse(cells, wrong, f"is not a number like 1.5E-07. {RESAVED}")
    return values


def _refuse(cells: pd.Series, bad: pd.Series, fault: str) -> None:
    if bad.any():
        line = bad.idxmax()
        raise ValueError(f"on line {line}, {cells.name} {cells[line]!r} {fault}")
