"""Dates and times in text files."""

import ast
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import xwindrose
from xwindrose._core.errors import DataError

from text_files import open_quietly

pytest_plugins = ["text_files"]


def dated(header, *stamps):
    return f"{header},ws (m/s),wd\n" + "".join(f"{stamp},5,90\n" for stamp in stamps)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        *(
            ("time", stamp)
            for stamp in (
                *("2021-03-15 14:30", "2021-03-15T14:30:00.000Z", "2021/3/15 14:30:00"),
                *("2021-03-15T15:30+01:00", "2021-03-15 09:00-0530", "2021-03-16 00:30 UTC+10"),
                *("2021-03-15 14:30:00 +0000 UTC", "2021-03-15 14:30 CET", "2021-03-15_14:30:00"),
                *("15.03.2021 14.30", "15/03/21 14:30", "3/15/2021 2:30 PM", "15-Mar-21 14:30"),
                "15 03 2021 14:30",
                *('"Mon, 15 Mar 2021 14:30:00 GMT"', '"March 15th, 2021 2:30pm"'),
                *("15. März 2021 14:30", "202103151430", "20210315T143000Z", "20210315:1430"),
                *("2021031514:30", "1615818600", "1615818600000", "44270.604167"),
            )
        ),
        ("Date,Time", "2021-03-15,14:30"),
        ("Time,Date", "2:30 pm,15/03/2021"),
        ("Date,Time", "2021-03-15 00:00:00,14:30"),
        ("Date,Time", "20210315,1430"),
        ("Date,Time", "44270,0.604167"),
        ("date,hour,minute", "2021-03-15,14,30"),
        ("YYYY,MM,DD,HH,MM", "2021,03,15,14,30"),
        ("Year,Month,Day,Time", "2021,Mar,15,14:30"),
        ("year,doy,hhmm", "2021,74,1430"),
        ("year,month,day,hour", "2021.0,3.0,15.0,14.5"),
        ("time,valid_time", "2021-03-15 12:00,2021-03-15 14:30"),
        ("serviced,timestamp", "2020-01-01 10:00,2021-03-15 14:30"),
        ("anything", "2021-03-15 14:30"),
    ],
)
def test_spellings_of_one_time(read, header, stamp):
    assert read(dated(header, stamp)).time.values == np.datetime64("2021-03-15T14:30")
    assert not read.warnings


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        (["2020-12-31 23:00", "2020-12-31 24:00"], ["2020-12-31T23", "2021-01-01T00"]),
        (["2020-12-31", "2020-12-31 01:00"], ["2020-12-31T00", "2020-12-31T01"]),
        (["2020-10-25T02:00+02", "2020-10-25T02:00+01"], ["2020-10-25T00", "2020-10-25T01"]),
        (["01/02/2020", "13/02/2020"], ["2020-02-01", "2020-02-13"]),
        (["01/02/2020", "01/13/2020"], ["2020-01-02", "2020-01-13"]),
        (["01/02/2020 23:00", "02/02/2020 00:00"], ["2020-02-01T23", "2020-02-02T00"]),
        (["02/01/2020 23:00", "02/02/2020 00:00"], ["2020-02-01T23", "2020-02-02T00"]),
        (["01/11/2020", "01/12/2020", "01/01/2021"], ["2020-11-01", "2020-12-01", "2021-01-01"]),
        (["03/03/2020 01:00"], ["2020-03-03T01"]),
        (["24-01-15 23:00", "24-01-16 00:00"], ["2024-01-15T23", "2024-01-16T00"]),
        (["31/12/99 23:00", "01/01/00 00:00"], ["1999-12-31T23", "2000-01-01T00"]),
        (["2020-01-01 09:00-10:00", "2020-01-01 10:00-11:00"], ["2020-01-01T09", "2020-01-01T10"]),
        (["2020-01-01 08:00-10:00", "2020-01-01 09:00-10:00"], ["2020-01-01T18", "2020-01-01T19"]),
        (["2020-01", "2020-02"], ["2020-01-01", "2020-02-01"]),
    ],
)
def test_what_the_record_settles(read, stamps, expected):
    np.testing.assert_array_equal(read(dated("time", *stamps)).time, np.array(expected, "M8[ns]"))


@pytest.mark.parametrize(
    "stamps",
    [["01/02/2020 00:00", "01/02/2020 01:00"], ["01/02/2020", "05/02/2020"], ["1.2.20", "1.3.20"]],
)
def test_day_or_month_first_is_never_guessed(read, stamps):
    with pytest.raises(DataError, match="dayfirst=True or dayfirst=False"):
        read(dated("time", *stamps))
    assert read(dated("time", *stamps), dayfirst=True).time.dt.month[0] == 2
    assert read(dated("time", *stamps), dayfirst=False).time.dt.month[0] == 1


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (["13/01/2020", "01/14/2020"], {}, "day first in '13/01/2020' and the month first"),
        (["13/01/2020"], {"dayfirst": False}, "dayfirst=False cannot read"),
        (["2020-01-01", "soon", "later"], {}, "2 of 3 times .* line 3 has 'soon'"),
        (["0", "600"], {"time": "time"}, "cannot be read"),
        (["2020-01-01"], {"time": "when"}, "time='when' names no column"),
        (["2020-01-01"], {"time": 0}, "time must be"),
        (["2020-01-01"], {"dayfirst": "yes"}, "dayfirst must be"),
    ],
)
def test_times_that_are_refused(read, stamps, options, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        read(dated("time", *stamps), **options)


def test_named_time_columns(read):
    text = dated("start,end,a,b,c,d", "2020-01-01 00:00,2020-01-01 00:10,1999,5,6,7")
    assert read(text, time="end").time == np.datetime64("2020-01-01T00:10")
    assert read(text, time=["a", "b", "c", "d"]).time == np.datetime64("1999-05-06T07")


def test_intervals_are_dated_by_their_start(read):
    hours = [f"2020-01-01,{hour:02}:00 - {hour + 1:02}:00" for hour in range(24)]
    assert read(dated("date,hour", *hours)).time.dt.hour.values.tolist() == list(range(24))


def test_elapsed_seconds_are_not_dates(read):
    assert "time" not in read(dated("time", 0, 600, 1200)).coords
    assert "no date" in read.warnings


def test_part_of_a_date_is_not_passed_over_in_silence(read):
    assert "time" not in read(dated("ev,month,day,hour", "2020,1,2,3")).coords
    assert "'month', 'hour' but no whole date" in read.warnings


TIMES = np.array(["2016-12-13T00:10", "2016-12-13T00:20"], "M8[ns]")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time and Date,Timestamp (s)", "13.12.2016 00:{m}:00,{own}"),
        ("timestamp,Date,Time", "{own},13.12.2016,00:{m}"),
        ("timestamp,year,month,day,hour,minute", "{own},2016,12,13,0,{m}"),
        ("timestamp,Date", "{unix},2016-12-13"),
        ("time (minutes since 2016-12-13)", "{m}"),
        ("installed,Date,Time", "2010-05-05 10:00,2016-12-13,00:{m}"),
        ("installed,observed", "2010-05-05 10:00,2016-12-13 00:{m}"),
        ("Date,battery,Klo", "2016-12-13,12,00:{m}"),
        ("Date,HrMn", "20161213,00{m}"),
        ("Jahr,Mon,Tg,Uhr", "2016,12,13,00:{m}"),
        ("年,月,日,時,分", "2016,12,13,0,{m}"),
        ("time", "2016年12月13日 0時{m}分"),
        ("obs", "2016121300{m}"),
    ],
)
def test_the_written_time_is_found(read, header, row):
    rows = [row.format(m=m, own=547516800 + 60 * m, unix=1481587200 + 60 * m) for m in (10, 20)]
    np.testing.assert_array_equal(read(dated(header, *rows)).time, TIMES)
    assert not read.warnings


def test_minutes_under_the_name_of_a_time_zone(read):
    minutes = pd.date_range("2018-10-18", periods=1440, freq="min")
    rows = [f"2018,291,{time.hour * 100 + time.minute}" for time in minutes]
    np.testing.assert_array_equal(read(dated("Year,DOY,MST", *rows)).time, minutes)


@pytest.mark.parametrize(
    ("header", "rows", "last"),
    [
        ("Ev,Ho,Nap,Ido", ["2017,1,2,00:10", "2017,1,2,00:20"], "2017-01-02T00:20"),
        ("rok,mies,dzien,godz", ["2017,1,2,0", "2017,1,2,1"], "2017-01-02T01"),
        ("year,month,nap", ["2017,1,1", "2017,1,2"], "2017-01-02"),
        ("Date,godz,m", ["2017-01-13,1,0", "2017-01-13,1,30"], "2017-01-13T01:30"),
        ("Timestamp (s)", ["547516800", "547517400"], "1987-05-09T00:10"),
        ("time", ["57766.5", "57767.5"], "2058-02-26T12"),
        ("init_time,lead_time", ["2017-01-13 06:00,6", "2017-01-14 06:00,6"], "2017-01-14T06"),
    ],
)
def test_a_time_on_weak_evidence_asks_to_be_confirmed(read, header, rows, last):
    assert read(dated(header, *rows)).time[-1] == np.datetime64(last)
    names = ast.literal_eval(re.search(r"time=(\[.*?\])", read.warnings)[1])
    assert read(dated(header, *rows), time=names).time[-1] == np.datetime64(last)
    assert not read.warnings


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("a,b,c", ["13,1,2017", "14,1,2017"]),
        ("obs", ["1481587200", "1481587800"]),
        ("Klo", ["00:10", "00:20"]),
        ("when", ["Fri Jan 13 01:00:00 2017", "Fri Jan 13 02:00:00 2017"]),
        ("time (s)", ["40000", "40001"]),
        ("time (hours since 2000-13-45)", ["1", "2"]),
    ],
)
def test_a_time_that_is_not_read_is_mentioned(read, header, rows):
    assert "time" not in read(dated(header, *rows)).coords
    assert "time=" in read.warnings


def test_a_table_with_no_time_is_quiet(read):
    assert "time" not in read(dated("row,pressure", "1,1013.2", "2,1012.9")).coords
    assert not read.warnings


@pytest.mark.parametrize(
    ("header", "stamp", "zone"),
    [
        ("time", "2020-01-01 05:00", "as written"),
        ("time (UTC+1)", "2020-01-01 05:00", "as written"),
        ("time (UTC)", "2020-01-01 05:00", "UTC"),
        ("time", "2020-01-01T05:00+01:00", "UTC"),
        ("time", "1615818600", "UTC"),
    ],
)
def test_the_clock_is_recorded(tmp_path, header, stamp, zone):
    (tmp_path / "wind.csv").write_text(dated(header, stamp))
    assert xwindrose.open_wind(tmp_path / "wind.csv").time.attrs["time_zone"] == zone


def test_offsets_on_only_some_times(read):
    read(dated("time", "2020-01-01 00:00+01:00", "2020-01-01 05:00"))
    assert "only some times" in read.warnings


@given(
    start=st.dates(pd.Timestamp("1990").date(), pd.Timestamp("2030").date()),
    days=st.integers(1, 40),
    spelling=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y"]),
)
def test_an_unbroken_record_is_read_right_or_refused(tmp_path_factory, start, days, spelling):
    times = pd.date_range(start, periods=2 * days, freq="12h")
    path = tmp_path_factory.getbasetemp() / "dated.csv"
    path.write_text(dated("time", *times.strftime(f"{spelling} %H:%M")))
    if days == 1 and start.month != start.day <= 12:
        with pytest.raises(DataError, match="dayfirst="):
            open_quietly(path)
    else:
        np.testing.assert_array_equal(open_quietly(path)[0].time, times)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Vuosi,Kk,Pv,Klo", "%Y,%m,%d,%H:%M"),
        ("Rok,Miesiąc,Dzień,Godzina", "%Y,%m,%d,%H"),
        ("date,hour", "%Y%j,%H"),
        ("Date,Hour,Min,Max", "%Y-%m-%d,%H,3,9"),
        ("Date,Time,AM/PM", "%Y-%m-%d,%I:%M,%p"),
        ("AM/PM,Time", "%p,%Y-%m-%d %I:%M"),
        ("Time,half", "%Y-%m-%d %I:%M,%p"),
        ("Time,half", "%Y-%m-%d %H:%M,%p"),
        ("UTC_DATE,UTC_TIME", "%Y%m%d,%H%M"),
        ("time", "%Y%m%d%H.0"),
        ("time", "%Y%m%d%H%M.0"),
        ("date,time", "%Y-%m-%d,0 days %H:%M:%S"),
        ("Date dd/mm/yyyy hh:mm", "%d/%m/%Y %H:%M"),
        ("created,obs", "2024-05-06 07:%H,%Y-%m-%d %H:%M"),
    ],
)
def test_more_forms_of_a_time_are_read_quietly(read, header, form):
    times = pd.date_range("2019-03-11 22:00", periods=4, freq="h")
    np.testing.assert_array_equal(read(dated(header, *times.strftime(form))).time, times)
    assert not read.warnings


@pytest.mark.parametrize("form", ["%y%m%d%H%M", "%y%m%d%H%M%S"])
@pytest.mark.parametrize("start", ["2009-03-11", "2015-03-11", "2019-03-11", "2023-12-31 20:00"])
def test_digits_with_a_short_year_are_no_count_of_seconds(read, form, start):
    times = pd.date_range(start, periods=60, freq="10min")
    text = dated("time", *times.strftime(form))
    np.testing.assert_array_equal(read(text).time, times)
    assert f"two digits, so the first date is {start[:10]}. Pass time=['time']" in read.warnings
    np.testing.assert_array_equal(read(text, time=["time"]).time, times)
    assert not read.warnings


@pytest.mark.parametrize("header", ["Year,Day,Time", "Year_RTM,Day_RTM,Hour_Minute_RTM"])
def test_a_day_without_a_month_is_a_day_of_the_year(read, header):
    text = dated(header, "2019,70,2350", "2019,71,0", "2019,71,10")
    times = pd.date_range("2019-03-11 23:50", periods=3, freq="10min")
    np.testing.assert_array_equal(read(text).time, times)
    assert "read as year, day_of_year" in read.warnings
    np.testing.assert_array_equal(read(text, time=header.split(",")).time, times)
    assert not read.warnings


def test_unix_time_that_starts_like_a_date(read):
    wind = read(dated("time", *range(1503110000, 1503120000, 600)))
    assert wind.time[0] == np.datetime64(1503110000, "s")
    assert not read.warnings


@pytest.mark.parametrize(
    ("other", "form"), [("sunrise", "%Y-%m-%dT07:12"), ("Time of maximum gust", "07:12")]
)
def test_a_days_wind_is_not_dated_by_an_event(read, other, form):
    days = pd.date_range("2020", periods=3)
    wind = read(dated(f"datetime,{other}", *days.strftime(f"%Y-%m-%d,{form}")))
    np.testing.assert_array_equal(wind.time, days)
