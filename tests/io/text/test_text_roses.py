"""Rose tables and WAsP .tab files."""

import numpy as np
import pandas as pd
import pytest

import xwindrose

from text_files import open_text

pytest_plugins = ["text_files"]

TAB = "Hill 3\n55.5 -7.75 80\n4 1.0 0.0\n10 20 30 40\n2 500 250 0 1000\n5 500 750 1000 0\n"
JOINT = [[0.05, 0.05], [0.05, 0.15], [0, 0.3], [0.4, 0]]


def rose(header, sectors, shares):
    return header + "\n" + "".join(f"{a};{b}\n" for a, b in zip(sectors, shares, strict=True))


@pytest.mark.parametrize(
    ("name", "whole"),
    [("borssele", 1), ("horns_rev_1", 100), ("lillgrund", 100), ("princess_amalia", 1)],
)
def test_published_roses(data, name, whole):
    path = data / f"roses/{name}.csv"
    found, expected = open_text(path), pd.read_csv(path)
    np.testing.assert_allclose(found.sector, expected.direction)
    np.testing.assert_allclose(found.frequency, expected.frequency / whole)
    for parameter in expected.filter(like="weibull"):
        np.testing.assert_allclose(found[f"sector_{parameter}"], expected[parameter])


def test_real_tab_against_windkit(data):
    windkit = pytest.importorskip("windkit")
    found = open_text(data / "roses/winds100.tab")
    theirs = windkit.read_bwc(data / "roses/winds100.tab").squeeze()
    joint = (theirs.wsfreq * theirs.wdfreq).transpose("sector", "wsbin")
    np.testing.assert_allclose(found.frequency, joint, rtol=1e-4)
    np.testing.assert_array_equal(found.speed_bin, theirs.wsfloor)


@pytest.mark.parametrize(
    "sectors",
    [
        [0, 90, 180, 270],
        [360, 90, 180, 270],
        ["N", "E", "S", "W"],
        ["315-45", "45-135", "135-225", "225-315"],
        ["0°", "90°", "180°", "270°"],
        [1, 2, 3, 4],
        [0, 1, 2, 3],
    ],
)
@pytest.mark.parametrize(
    ("name", "shares"),
    [
        ("frequency", [0.1, 0.2, 0.3, 0.4]),
        ("Freq [%]", ["10,0", "20,0", "30,0", "40,0"]),
        ("share", ["10%", "20%", "30%", "40%"]),
        ("frequency", [876, 1752, 2628, 3504]),
        ("count", [1, 2, 3, 4]),
    ],
)
def test_forms_of_one_rose(read, sectors, name, shares):
    found = read(rose(f"Sector;{name}", sectors, shares))
    np.testing.assert_allclose(found.frequency, [0.1, 0.2, 0.3, 0.4])
    np.testing.assert_array_equal(found.sector, [0, 90, 180, 270])


def test_calms_totals_and_a_closing_row(read):
    text = rose("dir;hours", [0, 180, 360, "Calm", "Total"], [100, 200, 100, 100, 400])
    np.testing.assert_allclose(read(text).frequency, [0.25, 0.5])
    np.testing.assert_allclose(read(text, convention="to").frequency, [0.5, 0.25])


def test_weibull_scale_is_converted(read):
    found = read("dir,f,A (km/h),k\n0,0.5,36,2\n180,0.5,18,3\n")
    np.testing.assert_allclose(found.sector_weibull_A, [10, 5])
    np.testing.assert_allclose(found.sector_weibull_k, [2, 3])


@pytest.mark.parametrize(
    "text",
    [
        "direction,0-2,>2\nN,5,5\nE,5,15\nS,,30\nW,40,0\n",
        "ws,wd,freq_val\n1,0,.05\n3,0,.05\n1,90,.05\n3,90,.15\n3,180,.3\n1,270,.4\n3,270,0\n1,180,0",
        TAB,
        TAB.replace("Hill 3", ""),
        TAB.replace("Hill 3", "1 2 3\n\nmore title"),
        TAB.replace(" ", "\t").replace(".", ",").replace("\n", "\r\n"),
        TAB.replace("0.0\n", "0.0 0\n"),
    ],
)
def test_sectors_by_speed(read, text):
    found = read(text)
    np.testing.assert_allclose(found.frequency.transpose("sector", "speed_bin"), JOINT)
    np.testing.assert_array_equal(found.speed_bin, [0, 2])
    assert not read.warnings


def test_tab_header(read):
    found = read(TAB)
    assert (found.latitude, found.longitude, found.height) == (55.5, -7.75, 80)
    turned = read(TAB.replace("1.0 0.0", "0.5 90"))
    assert "speed factor of 0.5" in read.warnings
    np.testing.assert_array_equal(turned.speed_bin, [0, 1])
    np.testing.assert_allclose(turned.frequency, np.roll(JOINT, 1, axis=0))
    assert "latitude" not in read(TAB.replace("55.5", "6150000")).coords
    assert "no latitude" in read.warnings


def test_tab_cut_short(read):
    read(TAB.replace("5 500 750 1000 0\n", ""))
    assert "cut short" in read.warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rose("dir;freq", [0, 90, 270], [1, 1, 1]), "equal sectors"),
        (rose("dir;freq", [0, 180], [50, -50]), "'-50' on line 3"),
        (rose("dir;freq", [0, 180], [50, ""]), "'' on line 3"),
        (rose("dir;freq", [0, 180], [70.5, 70]), "add up to 140.5"),
        (TAB.replace(" 1000 0\n", "\n"), "Line 6 .* 5 numbers"),
        (TAB.replace("\n5 ", "\n1 "), "do not rise"),
        (TAB.replace("0.0\n", "0.0 1\n"), "type 1"),
    ],
)
def test_roses_that_are_refused(read, text, message):
    with pytest.raises(xwindrose.WindroseError, match=message):
        read(text)
