"""The reader of NOAA's files, on small simulated ones."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from hsfusion.datasets import read_goes

PREAMBLE = """File name: simulated
double time_tag(record) ;
time_tag:units = "Date and time, in UTC" ;

satellite location:
time_tag_orbit,west_longitude,inclination
2003-10-01 00:00:00,135.0, 0.3

data: \n"""
LAYOUTS = {
    "time_tag,A_QUAL_FLAG,A_NUM_PTS,A_AVG,B_QUAL_FLAG,B_NUM_PTS,B_AVG": "{},0, 30,{},0, 30,{}",
    "time_tag,xs,xl": "{},{},{}",
    "time_tag,xl,xs": "{0},{2},{1}",
}
NEW, OLD, _ = LAYOUTS
TWO_HOURS = [1e-8, 19e-8] * 6 + [1e-6] * 12  # means of 1e-7 and 1e-6


def goes(short=TWO_HOURS, long=5e-6, layout=OLD, start="2003-10-01", minutes=5):
    times = pd.date_range(start, periods=len(short), freq=f"{minutes}min")
    rows = [
        LAYOUTS[layout].format(f"{time:%Y-%m-%d %H:%M:%S}.000", f"{a:.4E}", f"{b:.4E}")
        for time, a, b in zip(times, short, np.broadcast_to(long, len(short)), strict=True)
    ]
    return PREAMBLE + "\n".join([layout, *rows]) + "\n"


def zipped(raw, names=("flux.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, raw)
    return buffer.getvalue()


@pytest.fixture
def save(tmp_path):
    def write(content, name="flux.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


def assert_hours(data, expected):
    np.testing.assert_allclose(data.y, [*expected, *[np.nan] * (24 - len(expected))])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_signal_is_the_log_of_the_short_channels_hourly_mean(layout, save):
    data = read_goes(save(goes(layout=layout).replace("\n", "\r\n")))
    assert_hours(data, [-7, -6])
    assert data.y.index[0] == pd.Timestamp("2003-10-01", tz="UTC")
    assert not data.simulated and data.events.empty
    assert data.events["peak"].dt.tz is not None


PACKS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress, "zip": zipped}


@pytest.mark.parametrize("suffix", PACKS)
def test_a_packed_file_is_read_if_it_is_whole_and_its_name_says_so(suffix, save):
    packed = PACKS[suffix](goes().encode())
    assert_hours(read_goes(str(save(packed, f"flux.csv.{suffix}"))), [-7, -6])
    for content in (packed[:-20], goes()):
        with pytest.raises(ValueError, match=r"flux\.csv.*Download it again, or rename it"):
            read_goes(save(content, f"flux.csv.{suffix}"))
    with pytest.raises(ValueError, match="if it is packed its name must say so"):
        read_goes(save(packed))


def test_an_archive_must_hold_one_file(save):
    with pytest.raises(ValueError, match=r"not one whole file.*a\.csv"):
        read_goes(save(zipped(goes(), ["a.csv", "b.csv"]), "flux.zip"))


RESAVED = {
    "no metadata, with a mark": lambda text: text.removeprefix(PREAMBLE).encode("utf-8-sig"),
    "tabs": lambda text: text.replace(",", "\t"),
    "a code page": lambda text: ("W/m²\n" + text).encode("cp1252"),
    "semicolons": lambda text: text.replace(",", ";"),
    "quotes and capitals": lambda text: text.replace(OLD, '"Time_Tag", "XS", "XL"'),
    "padding": lambda text: text.replace("\n", ",,\n") + ",,,,\n\n",
    "another zone": lambda text: (
        text.replace(" 01:", "T03:").replace(" 00:", "T02:").replace(".000,", "+02:00,")
    ),
    "a repeated row": lambda text: text + text.splitlines()[-20],
    "newest first": lambda text: "\n".join([OLD, *text.splitlines()[:-25:-1]]),
}


@pytest.mark.parametrize("change", RESAVED.values(), ids=RESAVED)
def test_a_resaved_file_reads_the_same(change, save):
    assert_hours(read_goes(save(change(goes()))), [-7, -6])


def respelled(form, start):
    """Three hours of readings, with their times in another form."""
    text = goes(np.repeat([1e-7, 1e-6, 1e-5], 12), start=start)
    return re.sub(r"[-\d]+ [:\d]+\.000", lambda x: form.format(t=pd.Timestamp(x[0])), text)


@pytest.mark.parametrize("form", ["{t:%Y-%m-%dT%H:%M:%SZ}", "{t:%Y/%m/%d %H:%M}"])
def test_times_that_start_with_the_whole_year_are_read(form, save):
    start = pd.Timestamp(2017, 9, 1, 22)
    y = read_goes(save(respelled(form, start))).y.dropna()
    assert y.index.tolist() == pd.date_range(start, periods=3, freq="h", tz="UTC").tolist()
    np.testing.assert_allclose(y, [-7, -6, -5])


@pytest.mark.parametrize(
    "date", ["%m/%d/%Y", "%d/%m/%Y", "%d/%m/%y", "%y-%m-%d", "%d.%m.%Y", "%d-%m-%y", "%d %b %Y"]
)
def test_other_dates_are_refused_and_never_guessed(date, save):
    with pytest.raises(ValueError, match=r"line 11, .* not an ISO time like .* from NOAA"):
        read_goes(save(respelled(f"{{t:{date} %H:%M}}", "2012-09-01")))


def test_the_flux_keeps_noaas_scale_and_says_so(save):
    data = read_goes(save(goes()))
    assert data.y.iloc[1] == pytest.approx(-6) and "0.85" in data.credit and "0.7 " in data.credit


@pytest.mark.parametrize("fill", [-99999, 0, 32700, np.nan])
@pytest.mark.parametrize("minutes", [1, 5])
def test_an_hour_needs_fifteen_minutes_of_usable_readings(fill, minutes, save):
    enough, hour = 15 // minutes, 60 // minutes
    short = [1e-7] * enough + [fill] * (2 * hour - 2 * enough + 1) + [1e-7] * (enough - 1)
    assert_hours(read_goes(save(goes(short, minutes=minutes))), [-7, np.nan])


def test_flagged_readings_are_left_out(save):
    text = goes(layout=NEW).replace(",0, 30,1.9000E-07", ",4, 30,1.9000E-07")
    assert_hours(read_goes(save(text)), [-8, -6])


def test_two_months_in_any_order_and_form_give_the_papers_grid(save, tmp_path):
    november = save(goes([1e-5] * 60, layout=NEW, start="2003-11-30 22:00", minutes=1), "a.csv")
    y = read_goes([november, save(goes(), "b.csv")]).y
    assert y.size == 1464
    assert y.reset_index(drop=True).dropna().to_dict() == pytest.approx({0: -7, 1: -6, 1462: -5})
    pd.testing.assert_series_equal(read_goes(tmp_path.glob("*.csv")).y, y)


def test_each_x_flare_is_listed_once_at_its_peak(save):
    long = 1e-4 * np.array([0.1, 2, 9.3, -1, 0.9, 1.1, 0.2, 0.9, 0.1, 1.3, 0.6, 0.1])
    events = read_goes(save(goes([1e-7] * 12, long))).events
    assert events["peak"].dt.strftime("%H:%M").tolist() == ["00:10", "00:45"]
    assert events["magnitude"].tolist() == [9.3, 1.3]


BAD = {
    "empty": ("", "no table with a time_tag column"),
    "web page": ("<html>Not Found</html>", "no table with a time_tag column"),
    "netCDF": (b"CDF\x01\x00", "netCDF"),
    "no rows": (goes([]), "no rows"),
    "another instrument": (goes().replace(OLD, "time_tag,hp,he"), "xs and xl, and has .*hp.*he"),
    "cut short": (goes()[:-15], "line 34, .* too few values"),
    "a long row": (goes() + "2003-10-01 02:00,1,5E-07,1,5E-07", "3 fields in line 35, saw 5"),
    "utf-16": (goes().encode("utf-16"), "UTF-16"),
    "decimal commas": (goes().replace(",", ";").replace("1.", "1,"), "'1,0000E-08' is not a num"),
    "dates alone": (respelled("{t:%Y-%m-%d}", "2017-09-01"), "comes twice"),
    "minutes alone": (respelled("{t:%M:%S}.0", "2017-09-01"), "line 11, .* not an ISO time"),
    "local dates": (goes().replace("2003-10-01", "01/10/2003"), "line 11, time_tag '01/10/2003"),
    "one bad date": (goes().replace("10-01 00:10", "10-41 00:10"), "line 13, time_tag '2003-10-41"),
    "text": (goes().replace("1.9000E-07", "high"), "line 12, xs 'high' is not a number"),
    "conflict": (goes() + "2003-10-01 00:00:00,1e-3,1e-6", "line 35, .* comes twice"),
    "all missing": (goes([-99999] * 24), "No hour has 15 minutes"),
    "one row": (goes([1e-7]), "No hour has 15 minutes"),
}


@pytest.mark.parametrize(("content", "message"), BAD.values(), ids=BAD)
def test_a_bad_file_is_named_with_its_fault(content, message, save):
    with pytest.raises(ValueError, match=message) as caught:
        read_goes(save(content))
    assert "flux.csv" in str(caught.value)


def test_overlapping_files_are_refused(save):
    with pytest.raises(ValueError, match=r"g10\.csv and .*g12\.csv overlap"):
        read_goes([save(goes(start="2003-10-01 01:00"), "g12.csv"), save(goes(), "g10.csv")])


def test_bad_paths_are_refused(tmp_path):
    with pytest.raises(ValueError, match="no file matched"):
        read_goes(tmp_path.glob("*.csv"))
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read_goes(tmp_path / "absent.csv")
    for paths in (None, [3], io.StringIO(goes())):
        with pytest.raises(TypeError, match="must be a path"):
            read_goes(paths)
