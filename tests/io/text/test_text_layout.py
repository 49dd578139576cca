"""Encodings, separators, headers, damaged files and limits."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose._core.errors import FileError
from xwindrose.io.text import decoding
from xwindrose.io.text import rows as table_rows
from xwindrose.io.text.layout import find_layout

from text_files import assert_wind, open_quietly, table

pytest_plugins = ["text_files"]

HEADER = "time,speed (m/s),direction (°)\n"
FIRST, SECOND = "2020-01-01 00:00,5.5,90\n", "2020-01-01 01:00,7,270\n"
TEXT = HEADER + FIRST + SECOND
TIMES = ["2020-01-01T00", "2020-01-01T01"]
LONG = table(speed=np.arange(40) / 4, direction=np.arange(40) * 9)

SAME = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "UTF-8 saved again as Windows text": TEXT.encode().decode("cp1252"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "a logger's padding": TEXT + "\0" * 500,
    "title": "Wind speed and direction, hill 7\n\nExported,2021-05-05\n" + TEXT,
    "Excel's separator line": "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
    "comments": "# mast 1, 2020\n# " + HEADER + FIRST + "# serviced, 1, 2\n" + SECOND,
    "blank rows": HEADER + "\n" + FIRST + ",,\n  \n" + SECOND + ",,\n",
    "totals": TEXT + "Total,12.5,360\n",
    "joined files": HEADER + FIRST + "\ufeff" + HEADER + SECOND,
    "units row": "time,speed,direction\n,[m/s],[deg]\n" + FIRST + SECOND,
    "groups above": "when,wind,wind\n" + TEXT,
    "wrapped names": 'time,"speed\n(m/s)","wind\ndirection"\n' + FIRST + SECOND,
    "units in a note": "Wind speed in m/s\ntime,speed,direction\n" + FIRST + SECOND,
    "trailing separator": HEADER + (FIRST + SECOND).replace("\n", ",\n"),
    "quoted decimal comma": TEXT.replace("5.5", '"5,5"'),
    "remark on two lines": HEADER[:-1]
    + ",note\n"
    + FIRST[:-1]
    + ',"iced\nup"\n'
    + SECOND[:-1]
    + ",",
    "spaces": "time ws_m/s wd\n" + (FIRST + SECOND).replace(",", " "),
    "aligned": "Date and time   Wind speed (m/s)   Wind dir\n"
    + (FIRST + SECOND).replace(",", "    "),
    "Markdown": "time|ws m/s|wd\n---|---|---\n" + (FIRST + SECOND).replace(",", "|"),
    "unnamed index": TEXT.removeprefix("time"),
    "full-width digits": TEXT.replace("5.5", "５.５"),
    "a legacy code page": ("站".encode("gbk") + b"\xb2\xed\n" + TEXT.encode("cp1252")),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_table(read, form):
    assert_wind(read(SAME[form]), [5.5, 7], [90, 270], TIMES)
    assert not read.warnings


def test_row_numbers_without_a_name(read):
    wind = read('"ws" "wd"\n"1" 4 10\n"2" 5 20\n"3" 6 30\n', units="m/s")
    assert_wind(wind, [4, 5, 6], [10, 20, 30])


def test_no_header(read):
    with pytest.raises(FileError, match="no header, so its columns are called '1' to '3'"):
        read(FIRST + SECOND)
    assert_wind(read(FIRST + SECOND, speed="2", direction="3"), [5.5, 7], [90, 270], TIMES)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("2020-03-01 00:00,1", "line 42 has 2 fields"),
        ("2020-03-01 00:00,1,5,90", "line 42 has 4 fields"),
        ("WD: wind direction (0 = N, 90 = E)", "line 42 has 2 fields"),
        ("End of data", "line 42 has 1 fields"),
        ("2020-02-30 00:00,1,90", "line 42 has '2020-02-30 00:00'"),
    ],
)
def test_a_damaged_line_is_left_out_with_a_warning(read, line, warning):
    assert_wind(read(LONG + line), np.arange(40) / 4, np.arange(40) * 9)
    assert warning in read.warnings


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (HEADER, "no rows of data"),
        (np.random.default_rng(0).bytes(5000), "not text"),
        (gzip.compress(LONG.encode())[:-30], "Cannot read"),
        ("<html>\n<p>Not found</p>\n</html>", "no rows of data"),
        ("name,price\napple,3\npear,4\n", "no wind.*'name', 'price'"),
        (LONG.replace(".", ","), "decimal commas"),
        (LONG.replace("2.5,", '"2.5,'), "quotation mark on line 12"),
        (LONG + "time,direction,speed\n" + FIRST, "Another table.*line 42"),
        (LONG + "time,rain\n2020-01-01,3\n", "Another table.*line 42"),
        ("speed,direction\n1,20\n2,30\ndirection,speed\n40,3\n", "Another table.*line 4"),
        ("gust ws wd\n" + "9 5 90\n  5 90\n" * 9, "empty cells"),
        (LONG + "9" * 100_001 + "\n", "Line 42 .* longer than 100,000"),
        (gzip.compress(LONG.encode() + b"\n" * 18_000_000), "unpacks to over 200 times"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(FileError, match=message) as error:
        read(content)
    assert "wind.csv" in str(error.value)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_LINES"])
def test_size_limits(read, monkeypatch, limit):
    monkeypatch.setattr(decoding, limit, 30)
    with pytest.raises(FileError, match="over the limit"):
        read(LONG)


@settings(max_examples=80)
@given(
    rows=st.lists(st.tuples(st.integers(0, 6000), st.integers(0, 3599)), min_size=1, max_size=30),
    start=st.datetimes(pd.Timestamp("1950"), pd.Timestamp("2049")),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " .", " ,"]),
    stamp=st.sampled_from(["%Y-%m-%dT%H:%MZ", "%d/%m/%Y %H:%M", "%Y%m%d%H%M", "%d %b %Y %I:%M %p"]),
    order=st.permutations(["Time", "Speed [m/s]", "Direction", "Gust"]),
    quoting=st.sampled_from([0, 1, 2]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Mast Ærø, 2 sensors\n\n", "# wind speed; direction\n"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_whatever_pandas_writes_comes_back(
    tmp_path_factory, rows, start, marks, stamp, order, quoting, ending, encoding, title, pack
):
    speed, direction = (np.array(rows) / [100, 10]).T
    times = pd.date_range(pd.Timestamp(start).floor("min"), periods=len(rows), freq="190min")
    frame = pd.DataFrame(
        {"Time": times.strftime(stamp), "Speed [m/s]": speed, "Direction": direction, "Gust": 61}
    )
    text = frame[order].to_csv(
        index=False, sep=marks[0], decimal=marks[1], quoting=quoting, lineterminator=ending
    )
    path = tmp_path_factory.getbasetemp() / "written.txt"
    path.write_bytes(pack((title + text).encode(encoding)))
    wind, warnings = open_quietly(path, dayfirst=True)
    assert_wind(wind, speed, direction, times)
    assert not warnings


@settings(max_examples=150)
@given(
    text=st.sampled_from(
        [
            TEXT,
            "stn,year,month,day,hour,u10,v10\na,2020,1,2,3,4,5\nb,2020,1,2,3,-4,5\n",
            "direction,frequency,A,k\n0,40,8,2\n120,30,8,2\n240,30,9,2\n",
            "site\n55 8 10\n2 1 0\n40 60\n1 500 300\n2 500 700\n",
        ]
    ),
    edits=st.lists(
        st.tuples(
            st.floats(0, 1), st.integers(0, 6), st.text('0129,;.:-/e"#\n \t²°(mT', max_size=4)
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_a_mangled_file_is_read_or_refused_by_name(tmp_path_factory, text, edits):
    for where, removed, inserted in edits:
        at = int(where * len(text))
        text = text[:at] + inserted + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "mangled.txt"
    path.write_text(text, "utf-8")
    try:
        outcome = open_quietly(path)[0]
    except xwindrose.WindroseError as error:
        outcome = str(error)
    assert "mangled.txt" in outcome if isinstance(outcome, str) else outcome.data_vars


@settings(max_examples=60)
@given(
    separator=st.sampled_from(",;\t"),
    lines=st.lists(
        st.tuples(
            st.sampled_from(["1", "2020-01-01", "JFK", "NA"]),
            *[st.text("05.-M #\\'é\x0c\u2028", max_size=3)] * 2,
        )
        | st.just(()),
        max_size=8,
    ),
)
def test_pandas_parser_gives_the_cells_that_the_checking_one_does(
    tmp_path_factory, separator, lines
):
    path = tmp_path_factory.getbasetemp() / "regular.txt"
    path.write_text("id,ws,wd\n1,5,90\n".replace(",", separator))
    layout = find_layout(decoding.TextFile(path), [])
    with path.open("a", encoding="utf-8") as file:
        file.writelines(separator.join(line) + "\n" for line in lines)
    quick = table_rows._regular_cells(layout, [0, 2])
    pd.testing.assert_frame_equal(quick, table_rows._checked_cells(layout, [0, 2]))
