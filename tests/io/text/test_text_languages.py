"""Encodings, words in other languages, sub-headers, and directions that are words."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xwindrose
from xwindrose._core.errors import DataError

from text_files import assert_wind, table

pytest_plugins = ["text_files"]

NAN = np.nan
HEADERS = [
    ("cp1252", "Zeit,Windgeschwindigkeit (km/h),Windrichtung (°)", "Südwest"),
    ("cp1252", "fecha,Velocidad del viento (km/h),Dirección del viento", "SO"),
    ("cp1250", "data,Prędkość wiatru [km/h],Kierunek wiatru", "SW"),
    ("cp1250", "datum,Rychlost větru (km/h),Směr větru", "JZ"),
    ("cp1254", "tarih,Rüzgar Hızı (km/h),Rüzgar Yönü", "GB"),
    ("cp1251", "Дата,Скорость ветра км/ч,Направление ветра", "ЮЗ"),
    ("cp1251", "time,speed (km/h),direction", "юго-западный"),
    ("cp1251", "дата,Швидкість вітру (км/год),Напрям вітру", "Пд-Зх"),
    ("koi8_r", "время,скорость (км/ч),направление (град.)", "225"),
    ("cp866", "время,скорость (км/ч),направление (град.)", "225"),
    ("shift_jis", "日時,平均風速(km/h),風向(16方位)", "南西"),
    ("shift_jis", "time,speed (km/h),direction", "南西"),
    ("euc_jp", "日時,風速(km/h),風向", "南西"),
    ("gbk", "时间,10分钟平均风速（公里/小时）,风向（度）", "225"),
    ("gbk", "time,speed (km/h),direction", "西南风"),
    ("big5", "時間,風速(km/h),風向", "西南"),
    ("cp949", "일시,풍속(km/h),풍향(16방위)", "남서"),
]


@pytest.mark.parametrize(("encoding", "header", "direction"), HEADERS)
def test_one_row_reads_the_same_in_a_code_page_as_in_utf_8(read, encoding, header, direction):
    text = table(header, speed=[18], direction=[direction])
    wind = read(text.encode(encoding))
    assert_wind(wind, [5], [225], ["2020-01-01"])
    assert not read.warnings
    assert "height" not in wind.coords
    xr.testing.assert_identical(wind, read(text))


@pytest.mark.parametrize(
    ("encoding", "station"),
    [("cp1252", "Ærø São Tomé"), ("cp1251", "Нижний Новгород"), ("shift_jis", "さっぽろ 札幌")],
)
def test_an_encoding_is_detected_without_known_words(read, encoding, station):
    text = table("time,station,ws (m/s),wd", a=[station], b=[5], c=[90])
    assert read(text.encode(encoding)).station == station


def test_words_that_first_come_far_into_a_file(read):
    text = table("time,ws (m/s),wd,note", a=[5] * 30, b=[*range(29), "ЮЗ"], c=["x" * 50_000] * 30)
    assert read(text.encode("cp1251")).wind_from_direction[-1] == 225


def test_heights_and_other_statistics_in_unspaced_names(read):
    names = "时间,测风塔10米风速(m/s),测风塔10米风向(°),70m最大风速,70m风速标准差,"
    names += "70m实际风速(m/s),70m风向"
    wind = read(table(names, a=[4], b=[90], c=[9], d=[1], e=[6], f=[100]).encode("gbk"))
    assert_wind(wind, [[4, 6]], [[90, 100]])
    assert wind.height.values.tolist() == [10, 70]


JMA = """ダウンロードした時刻：2024/03/01 09:00:00

,甲,甲,甲,甲,甲,甲,甲
年月日時,気温(℃),気温(℃),風速(m/s),風速(m/s),風速(m/s),風速(m/s),風速(m/s)
,,,,,風向,風向,
,,品質情報,,品質情報,,品質情報,均質番号
2024/1/1 1:00:00,3.5,8,2.5,8,北北東,8,1
2024/1/1 2:00:00,3.1,8,0.2,8,静穏,8,1
2024/1/1 3:00:00,,1,,1,,1,1
"""


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-8"])
@pytest.mark.parametrize("names", [{}, {"speed": "風速(m/s)", "direction": "風向"}])
def test_four_header_rows(read, encoding, names):
    wind = read(JMA.encode(encoding), **names)
    times = pd.date_range("2024-01-01 01:00", periods=3, freq="h")
    assert_wind(wind, [2.5, 0, NAN], [22.5, NAN, NAN], times)
    assert not read.warnings


def test_a_name_over_several_sub_headers_means_its_first_column(read):
    header = (
        "time,wind speed,wind speed,direction,direction\n,m/s,,deg,\n,reading,grade,reading,grade"
    )
    assert_wind(read(table(header, a=[5], b=[8], c=[90], d=[8])), [5], [90])
    with pytest.raises(DataError, match="Several"):
        read(table("time,ws,ws,wd", a=[5], b=[8], c=[90]))


def test_names_in_merged_cells_span_their_sub_headers(read):
    header = "time,Wind speed (m/s),,,Wind direction,\n,10 m max,10 m,50 m,10 m,50 m"
    assert_wind(read(table(header, a=[9], b=[4], c=[6], d=[80], e=[90])), [[4, 6]], [[80, 90]])


def test_a_column_called_wind_is_a_direction_if_it_holds_points(read):
    text = table("Time,Wind,Wind Speed", a=["CALM", "WNW"], b=["0 km/h", "18 km/h"])
    assert_wind(read(text), [0, 5], [NAN, 292.5])


@pytest.mark.parametrize("dtype", ["str", "object", "category"])
def test_words_from_pandas(dtype):
    data = pd.DataFrame({"ws": [1, 2, 3], "wd": pd.Series(["E", None, "calm"], dtype=dtype)})
    wind = data.rename_axis("time").to_xarray().windrose
    np.testing.assert_array_equal([wind.speed(), wind.direction()], [[1, 2, 0], [90, NAN, NAN]])


def test_a_russian_archive_with_directions_in_sentences(read):
    text = """# Метеостанция Пример, выборка с 01.01.2024 по 31.01.2024
#
"Местное время в Примере";"T";"Po";"P";"U";"DD";"Ff";"ff10";"VV";"Td"
"31.01.2024 09:00";"-3.0";"740";"755";"80";"Ветер, дующий с востоко-юго-востока";"2";"11";"4";"-5";
"31.01.2024 06:00";"-3.5";"740";"755";"82";"Штиль, безветрие";"0";"";"4";"-5";
"31.01.2024 03:00";"-4.0";"740";"755";"85";"Переменное направление";"1";"";"4";"-5";
"""
    assert_wind(read(text.encode("cp1251")), [2, 0, 1], [112.5, NAN, NAN])
    assert not read.warnings


@pytest.fixture(params=["text", "Dataset", "bytes", "lazy Dataset", "netCDF"])
def opened(request, tmp_path):
    """Directions in one kind of input, each with a speed of 3 m/s."""

    def open_words(words, name="wind_direction", **options):
        times = pd.date_range("2020", periods=len(words), freq="h")
        speed = "time", [3.0] * len(words), {"units": "m/s"}
        data = xr.Dataset({"wind_speed": speed, name: ("time", words)}, {"time": times})
        if request.param == "text":
            data.to_pandas().rename(columns={"wind_speed": "ws (m/s)"}).to_csv(tmp_path / "a")
        elif request.param == "netCDF":
            data.to_netcdf(tmp_path / "a")
        else:
            if request.param == "bytes":
                data[name] = data[name].str.encode("utf-8")
            return (data.chunk(1) if request.param == "lazy Dataset" else data).windrose(**options)
        return xwindrose.open_wind(tmp_path / "a", **options).windrose

    return open_words


def test_points_variable_winds_and_calms(opened):
    points = ["NNE", "north-northeast", "北北東", "东北偏北", "ССВ", "Nordnordost", "22.5"]
    wind = opened([*points, "VRB", "", "calm", "静穏"])
    np.testing.assert_array_equal(wind.direction(), [22.5] * 7 + [NAN] * 4)
    np.testing.assert_array_equal(wind.speed(), [3] * 9 + [0, 0])
    assert wind.statistics().undirected_count == 2


@pytest.mark.parametrize(
    ("name", "points", "expected"),
    [
        ("wd", "NNO W", [22.5, 270]),
        ("wd", "NNO E", [337.5, 90]),
        ("Windrichtung", "NNO S", [22.5, 180]),
        ("direction du vent", "NNO S", [337.5, 180]),
        ("wd", "S JV", [0, 135]),
        ("wd", "S N", [180, 0]),
        ("wd", "C NW", [NAN, 315]),
        ("wd", "V NW", [NAN, 315]),
        ("wd", "V NV", [270, 315]),
        ("wd", "C СВ", [0, 45]),
    ],
)
def test_the_other_points_or_the_name_show_the_language(opened, name, points, expected):
    np.testing.assert_array_equal(opened(points.split(), name).direction(), expected)


def test_a_point_in_no_certain_language_is_read_with_a_warning(opened):
    with pytest.warns(xwindrose.WindroseWarning, match="'NNO'.*22.5°, but is 337.5°"):
        np.testing.assert_array_equal(opened(["NNO", "S"]).direction(), [22.5, 180])


@pytest.mark.parametrize("words", ["N E sunny", "N E D", "0 90 D"])
def test_unknown_words_and_stray_letters_are_reported(opened, words):
    with pytest.warns(xwindrose.WindroseWarning, match=repr(words.split()[-1])):
        np.testing.assert_array_equal(opened(words.split()).direction(), [0, 90, NAN])


def test_words_under_any_name_and_pointing_to(opened):
    wind = opened(["E", "Calm"], "cbwd", direction="cbwd", convention="to")
    np.testing.assert_array_equal([wind.speed(), wind.direction()], [[3, 0], [270, NAN]])


@settings(max_examples=30)
@given(
    letters=st.sampled_from(
        [
            ("N", "O", "S", "W"),
            ("С", "В", "Ю", "З"),
            ("北", "東", "南", "西"),
            ("north ", "east ", "south ", "west "),
            ("nord-", "est-", "sud-", "ouest-"),
            ("Noord", "oost", "zuid", "west"),
            ("nor", "este", "sur", "oeste"),
        ]
    ),
    order=st.permutations(range(16)),
)
def test_all_sixteen_points_in_any_order(letters, order):
    points = "0 001 01 101 1 121 21 221 2 223 23 323 3 303 03 003".split()  # noqa: SIM905
    words = ["".join(letters[int(digit)] for digit in points[at]) for at in order]
    wind = xr.Dataset({"ws": ("time", np.ones(16)), "wd": ("time", words)}).windrose
    np.testing.assert_array_equal(wind.direction(), 22.5 * np.array(order))
