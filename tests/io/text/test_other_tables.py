"""DataFrames, Parquet, Excel, EPW and ISD; the place of a table; formats that are only named."""

import datetime
import gzip
import io
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import xlwt
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, WindroseWarning, open_wind
from xwindrose.cli import main
from xwindrose.io.text import decoding

from text_files import assert_wind, table

NAN = np.nan
TIMES = pd.date_range("2020-01-01", periods=3, freq="h")
SPEED, DIRECTION = [5.1, NAN, 0.5], [90, 180, NAN]


def frame(times=TIMES):
    return pd.DataFrame({"ws (m/s)": SPEED, "wd": DIRECTION}, times)


def rows(times=TIMES):
    cells = frame(times).astype(object).where(frame(times).notna(), None)
    return [["time", *cells], *([time.to_pydatetime(), *row] for time, *row in cells.itertuples())]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def xls(lines):
    book = xlwt.Workbook()
    sheet, dates = book.add_sheet("data"), xlwt.easyxf(num_format_str="D/M/YY h:mm")
    for (row, column), cell in np.ndenumerate(np.array(lines, object)):
        sheet.write(row, column, cell, *[dates] * isinstance(cell, datetime.datetime))
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def epw(records, per_hour=1):
    head = ["LOCATION,Hilltop,-,NOR,made up,012340,60.5,-5.25,1.0,12", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0", "HOLIDAYS/DAYLIGHT SAVINGS,No"]
    head += ["COMMENTS 1,", "COMMENTS 2,", f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31"]
    lines = (f"{when},?9?9,{'1.5,' * 14}{to},{speed}{',9' * 13}" for when, speed, to in records)
    return "\n".join([*head, *lines, ""]).encode()


def isd(records, latitude="+60500"):
    """Each record is a time and the ten characters of its wind."""
    start = "000001234099999{}4" + latitude + "-005250FM-12+001299999V020{}"
    lines = (start.format(*record) for record in records)
    return "".join(f"{line}22000199999999\n" for line in lines).encode()


def hourly_epw(times=TIMES):
    stamps = [f"{time.year},{time.month},{time.day},{time.hour + 1},60" for time in times]
    return epw(zip(stamps, [5.1, 999, 0.5], [90, 180, 999], strict=True))


def hourly_isd(times=TIMES, **more):
    winds = ["0901N00511", "1801N99999", "9999V00051"]
    return isd(zip(times.strftime("%Y%m%d%H%M"), winds, strict=True), **more)


WRITERS = {
    "Parquet": lambda times=TIMES: frame(times).to_parquet(),
    "xlsx": lambda times=TIMES: xlsx(data=rows(times)),
    "xls": lambda times=TIMES: xls(rows(times)),
    "EPW": hourly_epw,
    "ISD": hourly_isd,
}


@pytest.fixture
def read(tmp_path):
    def open_content(content, name="wind", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_wind(tmp_path / name, **options)

    return open_content


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content(read, kind, pack):
    assert_wind(read(pack(WRITERS[kind]())), SPEED, DIRECTION, TIMES)


@pytest.mark.parametrize("kind", WRITERS)
def test_folders_globs_and_the_command_line(tmp_path, kind):
    for name, start in ("a.dat", "2020-01-01 03:00"), ("b.dat", "2020-01-01"):
        (tmp_path / name).write_bytes(WRITERS[kind](pd.date_range(start, periods=3, freq="h")))
    for other in "a.stat", "~$a.xlsx", "_SUCCESS":
        (tmp_path / other).write_text("not data")
    times = pd.date_range("2020", periods=6, freq="h")
    assert_wind(open_wind(tmp_path), SPEED * 2, DIRECTION * 2, times)
    assert_wind(open_wind(tmp_path / "*.dat", chunks=2), SPEED * 2, DIRECTION * 2, times)
    result = CliRunner().invoke(main, ["info", str(tmp_path)])
    assert "2020-01-01" in result.output
    assert result.exit_code == 0


def test_a_dataframe_is_read_exactly_and_is_not_changed():
    random = np.random.default_rng(0)
    times = pd.date_range("2020", periods=99, freq="250ms")
    data = pd.DataFrame(random.normal(size=(99, 3)), times, ["u10", "v10", "t2m"])
    data.attrs["note"], before = "A model.\nWind speed in m/s", data.copy()
    wind = open_wind(data, keep="t2m")
    np.testing.assert_array_equal(
        wind[["eastward_wind", "northward_wind", "t2m"]].to_dataarray().T, data
    )
    np.testing.assert_array_equal(wind.time, times)
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize(
    "data",
    [
        frame().reset_index(names="when"),
        frame().tz_localize("UTC").tz_convert("Asia/Tokyo"),
        frame().assign(time=TIMES).set_index("time", drop=False),
        frame().set_axis(TIMES.to_period()),
        frame().set_axis(TIMES.astype(str)),
        frame().convert_dtypes(dtype_backend="pyarrow"),
        frame().astype("float32"),
        frame().assign(wd=pd.Categorical(["E", "S", None]), extra=[[1], {}, None]),
        frame().set_axis(pd.MultiIndex.from_tuples([("ws", "m/s"), ("wd", "deg")]), axis=1),
    ],
)
def test_forms_of_a_dataframe(data):
    assert_wind(open_wind(data), SPEED, DIRECTION, TIMES)


def test_stations_in_the_index_keep_their_places():
    parts = {"a": frame().assign(lat=1.5, lon=2), "b": frame().assign(lat=3, lon=4)}
    wind = open_wind(pd.concat(parts, names=["station", "time"]))
    assert_wind(wind.sel(station="b"), SPEED, DIRECTION, TIMES)
    assert wind.latitude.to_series().to_dict() == {"a": 1.5, "b": 3}
    assert "latitude" not in open_wind(frame().assign(lat=[1, 2, 3], lon=4)).coords  # a ship


@pytest.mark.parametrize(
    ("data", "message"),
    [(frame()[:0], "the DataFrame has no rows"), (pd.DataFrame({"a": [1]}), "no wind.*'a'")],
)
def test_dataframes_without_wind(data, message):
    with pytest.raises(WindroseError, match=message):
        open_wind(data)


def test_parquet_with_times_in_its_index_and_heights_in_its_names(read):
    names = ["100_m_hws_mean_mps", "100_m_hwd_mean_deg-n_true"]
    wind = read(frame().set_axis(names, axis=1).tz_localize("UTC").to_parquet())
    assert_wind(wind, SPEED, DIRECTION, TIMES)
    assert wind.height == 100


ABOUT = [["Station", "Hilltop"], ["Latitude", 60.5], ["Longitude", -5], ["Wind speed unit", "m/s"]]


def test_the_sheet_with_the_data_is_read_and_the_others_describe_it(read):
    data = [["Hourly values"], [], ["time", "ws", "wd"], *rows()[1:]]
    data[4] = [*data[4], None, 'a "note"\nbeside the table']
    rose = [["direction", "frequency"], [0, 50], [180, 50]]
    wind = read(xlsx(about=ABOUT, data=data, rose=rose, empty=[]))
    assert_wind(wind, SPEED, DIRECTION, TIMES)
    assert (wind.station, wind.latitude, wind.longitude) == ("Hilltop", 60.5, -5)


def test_sheets_with_the_same_columns_are_joined_and_others_need_a_choice(read):
    later = rows(TIMES + pd.Timedelta("3h"))
    assert read(xlsx(a=rows(), b=later)).sizes["time"] == 6
    book = xlsx(a=rows(), b=[["date", "speed (m/s)", "direction"], *later[1:]])
    with pytest.raises(WindroseError, match="Choose group= from 'a', 'b'"):
        read(book)
    assert_wind(read(book, group="b"), SPEED, DIRECTION, TIMES + pd.Timedelta("3h"))
    with pytest.raises(WindroseError, match="no sheet 'c'"):
        read(book, group="c")


def test_a_workbooks_dates_and_times_of_day(read):
    day, drifted = datetime.date(2020, 1, 1), datetime.datetime(2020, 1, 1, 0, 59, 59, 995_000)
    clocks = datetime.time(23), datetime.timedelta(hours=24)
    wind = read(xlsx(a=[["date", "time", "ws m/s", "wd"], *([day, at, 5, 90] for at in clocks)]))
    assert_wind(wind, 5, 90, ["2020-01-01T23", "2020-01-02"])
    assert_wind(read(xlsx(a=[rows()[0], [drifted, 5, 90]])), 5, 90, ["2020-01-01T01"])


def test_a_typical_year_keeps_each_hour_in_its_own_month(read):
    wind = read(epw([("2011,1,31,24,0", 4, 10), ("1999,2,1,1,0", 6, 20)]))
    assert_wind(wind, [6, 4], [20, 10], ["1999-02-01", "2011-01-31T23"])
    assert (wind.station, wind.latitude, wind.longitude) == ("Hilltop", 60.5, -5.25)
    halves = read(epw([("2011,1,1,1,30", 4, 10), ("2011,1,1,1,60", 6, 20)], per_hour=2))
    assert_wind(halves, [4, 6], [10, 20], ["2011-01-01", "2011-01-01T00:30"])


def test_isd_calms_quality_codes_and_reports_that_share_a_time(read):
    winds = ["9999C00001", "9999C99999", "0907N00201", "0901N09003", "9999999999", "1801N00301"]
    stamps = [f"202001010{hour}00" for hour in (0, 1, 2, 3, 4, 4)]
    wind = read(isd(zip(stamps, winds, strict=True)))
    assert_wind(wind, [0, 0, 2, NAN, 3], [NAN, NAN, NAN, 90, 180])
    assert (wind.station, wind.latitude, wind.longitude) == ("012340-99999", 60.5, -5.25)
    assert wind.time.time_zone == "UTC"
    with pytest.warns(WindroseWarning, match="9 of the reports .* repeat a time"):
        assert read(isd((stamps[0], f"0{n}01N00201") for n in range(10))).sizes["time"] == 1


@pytest.mark.parametrize("kind", ["EPW", "ISD"])
def test_a_damaged_record_is_left_out_with_a_warning(read, kind):
    with pytest.warns(WindroseWarning, match="Left out 1 of the rows"):
        assert_wind(read(WRITERS[kind]() + b"?2020,1,1,4,0,cut"), SPEED, DIRECTION, TIMES)


@pytest.mark.parametrize("kind", ["EPW", "ISD"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        lambda text: f"A title\n\n```\n{text}```\n".replace("\n", ",,\n").encode(),
        lambda text: "".join(
            '"{}"\n'.format(line.replace(",", '","')) for line in text.splitlines()
        ),
    ],
)
def test_fixed_layouts_that_were_saved_again(read, kind, saved):
    xr.testing.assert_identical(read(saved(WRITERS[kind]().decode())), read(WRITERS[kind]()))


def test_files_of_one_station_may_state_different_places(tmp_path):
    (tmp_path / "a").write_bytes(hourly_isd())
    (tmp_path / "b").write_bytes(hourly_isd(TIMES + pd.Timedelta("3h"), latitude="+60517"))
    assert open_wind(tmp_path).latitude == 60.5
    for name, day in ("a", 1), ("b", 2):
        frame(TIMES.shift(3 * day)).assign(lat=day, lon=0).to_parquet(tmp_path / name)
    with pytest.warns(WindroseWarning, match="different places"):
        assert "latitude" not in open_wind(tmp_path).coords


@pytest.mark.parametrize(
    ("notes", "place"),
    [
        ("LATITUDE:;-15,75\nLONGITUDE:;-47,5", (-15.75, -47.5)),
        ("# Latitude 15.75 S   Longitude 47.5° West", (-15.75, -47.5)),
        ("latitude,longitude,elevation\n52.5,13,38\n", (52.5, 13)),
        ("Latitude: 51°20'\nLongitude: 9°10'", None),
        ("Latitude: 0.0\nLongitude: 0.0", None),
    ],
)
def test_a_place_above_a_table(read, notes, place):
    wind = read(f"{notes}\n{table(speed=[5], direction=[90])}")
    assert ((wind.latitude, wind.longitude) if "latitude" in wind.coords else None) == place


def test_a_lidars_heights(read):
    kinds = "Wind Direction (deg)", "Horizontal Wind Speed (m/s)", "Vertical Wind Speed (m/s)"
    names = ["Met Wind Speed (m/s)", "Met Direction (deg)", "Lidar Bearing (deg)"]
    names += [f"{kind} at {height}m" for height in (297, 38, 37) for kind in kinds]
    cells = dict(zip(names, np.arange(12)[:, None], strict=True))
    wind = read(table(",".join(["Time and Date", *names]), **cells))
    assert_wind(wind, [[10, 7, 4]], [[9, 6, 3]])
    assert wind.height.values.tolist() == [37, 38, 297]


@pytest.mark.parametrize("minutes", [1440, 20])
def test_year_day_of_year_and_clock(read, minutes):
    times = pd.date_range("2018-10-18", periods=minutes, freq="min")
    lines = (f"2018,291,{100 * t.hour + t.minute},{t.minute},{5 * t.minute}\n" for t in times)
    np.testing.assert_array_equal(read("Year,DOY,MST,ws (m/s),wd\n" + "".join(lines)).time, times)


def test_dates_with_a_day_of_the_year(read):
    wind = read("date,ws (m/s),wd\n2020-060T00:10,1,2\n2020-366 23:00,1,2\n")
    assert_wind(wind, 1, 2, ["2020-02-29T00:10", "2020-12-31T23"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "METAR EKXX 011250Z 24012KT 9999 FEW020 08/04 Q1012=\n", "raw METAR.*CSV"),
        ("a.txt", "2024/01/01 12:50\nEKXX 011250Z 24012KT CAVOK\n", "raw METAR"),
        ("a.csv", "station,valid,metar\nXXX,2024-01-01 12:50,KXXX 011250Z 24012KT\n", "raw METAR"),
        ("a.txt", "AAXX 01124\n06180 11560 72412 10080=\n", "raw SYNOP"),
        ("a.lib", "Site\r\n 4 5 12\r\n 0.000 0.030 0.100 0.400\r\n10 25 50 100 200", "WAsP.*tab"),
        ("a.gwc", '<?xml version="1.0"?>\n<RveaGeneralisedMeanWindClimate>', "generalised"),
        ("a.wrg", "2 2 0 0 100\nGridPoint 0 0 1 80\n", "WAsP resource grid"),
        ("a.dat", '"TOB1","mast","CR1000"\r\n', "Campbell.*TOA5"),
        ("a.RLD", "\0\1\2" * 99, "NRG.*Export it as text"),
    ],
)
def test_formats_that_are_not_read_are_named(read, name, content, message):
    with pytest.raises(WindroseError, match=message):
        read(content, name)


@pytest.mark.parametrize("names", ["raw,time,ws (m/s),wd", "time,ws (m/s),wd,raw"])
def test_a_table_beside_raw_reports_is_read(read, names):
    cells = {"raw": "EKXX 011250Z 24012KT", "time": "2024-01-01 12:50", "ws (m/s)": "6", "wd": "9"}
    assert_wind(read(f"{names}\n{','.join(map(cells.get, names.split(',')))}\n"), 6, 9)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_size_limits_hold(read, monkeypatch, kind, limit):
    monkeypatch.setattr(decoding, limit, 2)
    with pytest.raises(WindroseError, match="over the limit"):
        read(WRITERS[kind]())


def test_a_small_workbook_that_is_huge_inside_is_refused(read):
    packed = io.BytesIO(xlsx(data=rows()))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(20_000_000))
    with pytest.raises(WindroseError, match="unpacks to over"):
        read(packed.getvalue())
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD200000"] = 1
    book.save(sparse := io.BytesIO())
    with pytest.raises(WindroseError, match="over the limit"):
        read(sparse.getvalue())


@pytest.mark.parametrize(
    ("kind", "module"), [("Parquet", "pyarrow.parquet"), ("xlsx", "openpyxl"), ("xls", "xlrd")]
)
def test_a_missing_extra_is_named(read, monkeypatch, kind, module):
    content = WRITERS[kind]()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(WindroseError, match=r"\[tables\]"):
        read(content)


def with_sheet_changed(content, change):
    """A change to the packed bytes would only fail a checksum."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(saved := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return saved.getvalue()


SAMPLES = {kind: write() for kind, write in WRITERS.items()}


@settings(max_examples=200)
@given(
    kind=st.sampled_from([*WRITERS, "sheet"]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 9999),
            st.sampled_from([None, None, 0, 3, 99_999]),
            st.binary(min_size=1, max_size=2) | st.sampled_from([b"9", b",", b"\n", b'"', b"e9"]),
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_a_mutated_file_is_read_or_refused(tmp_path_factory, kind, edits):
    def mutated(content):
        for where, removed, inserted in edits:
            at = where * len(content) // 10_000
            content = (
                content[:at]
                + inserted
                + content[at:][len(inserted) if removed is None else removed :]
            )
        return content

    path = tmp_path_factory.getbasetemp() / "mutated"
    is_sheet = kind == "sheet"
    path.write_bytes(
        with_sheet_changed(SAMPLES["xlsx"], mutated) if is_sheet else mutated(SAMPLES[kind])
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WindroseWarning)
        try:
            outcome = open_wind(path)
        except WindroseError as error:
            outcome = str(error)
    assert outcome.data_vars if isinstance(outcome, xr.Dataset) else "mutated" in outcome


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_a_dataframes_numbers_and_times_are_checked_as_text_is(tmp_path, zone):
    times = pd.Series(pd.date_range("2020", periods=8, freq="h", tz=zone))
    speed = [0.1 + 0.2, NAN, np.inf, -999, 7, 4, 5, 6]
    frame = pd.DataFrame({"time": times.mask(times.index == 5), "ws (m/s)": speed, "wd": 90.0})
    frame.to_csv(tmp_path / "wind.csv", index=False)
    winds = []
    for source in frame, tmp_path / "wind.csv":
        with pytest.warns(WindroseWarning, match="masked 2 of 7|Left out 1") as caught:
            winds.append(open_wind(source, missing=7).reset_coords(drop=True))
        assert len(caught) == 2
    xr.testing.assert_equal(*winds)
    np.testing.assert_array_equal(winds[0].wind_speed, [0.1 + 0.2, NAN, NAN, NAN, NAN, 5, 6])


def test_several_dataframes_are_told_how_to_join():
    with pytest.raises(WindroseError, match=r"pandas\.concat"):
        open_wind([pd.DataFrame({"ws": [1.0]})] * 2)
