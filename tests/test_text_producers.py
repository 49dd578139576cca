"""Real files, and made-up values in the layouts of loggers and weather services."""

import numpy as np
import pytest
from text_files import assert_wind, open_quietly, open_text

import xwindrose
from xwindrose.errors import DataError

pytest_plugins = ["text_files"]

MAST = {"speed": "Spd80mN", "direction": "Dir38mS"}
KNOT, MPH, KMH = 1852 / 3600, 0.44704, 1 / 3.6


@pytest.mark.parametrize(
    ("name", "options", "counts", "speed", "direction"),
    [
        ("mast/mast_10min.csv", MAST, [95_629, 0, 0, 0], 7.4987, 226.378),
        ("mast/merra2_hourly.csv", {}, [153_384, 0, 0, 0], 7.7061, 230.723),
        ("mast/campbell_toa5_short.csv", MAST, [188, 0, 0, 0], 9.5648, 192.675),
        ("stations/iem_asos_jfk_2019-2020.csv", {}, [11_255, 462, 69, 25], 5.1872, 251.136),
        ("stations/ndbc_46097_stdmet_2019-08.txt", {}, [4_464, 0, 0, 0], 3.6316, 3.196),
        ("stations/knmi_debilt_hourly.txt", {"speed": "FF"}, [8_784, 112, 522, 0], 3.7983, 214.822),
    ],
)
def test_real_files(data, name, options, counts, speed, direction):
    result = open_quietly(data / name, **options)[0].windrose.statistics()
    kinds = ("sample", "calm", "undirected", "missing")
    assert [result[f"{kind}_count"] for kind in kinds] == counts
    assert result.mean_speed == pytest.approx(speed, abs=5e-5)
    assert result.mean_direction == pytest.approx(direction, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "candidates"),
    [
        ("mast/mast_10min.csv", "speed= from 'Spd80mN', 'Spd40mN' and direction= from 'Dir58mS'"),
        ("stations/knmi_debilt_hourly.txt", "speed= from 'FH', 'FF'"),
    ],
)
def test_real_files_with_several_candidates(data, name, candidates):
    with pytest.raises(DataError, match=candidates):
        open_text(data / name)


def test_real_stuck_vane(data):
    with pytest.warns(xwindrose.WindroseWarning, match=r"'Dir58mS'.* 275\.2 for 47,832 readings"):
        open_text(data / "mast/mast_10min.csv", speed="Spd80mN", direction="Dir58mS", units="m/s")


# Each holds 5 and 12 units from 90° and 270°, on 3 February 1998 at 23:00 and an hour later.
LAYOUTS = {
    "Campbell": (
        1,
        None,
        '''"TOA5","hill","CR300","1","Std.9","CPU:a.CR300","2","Hourly"
"TIMESTAMP","RECORD","WS_ms_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT","WS_ms_Max","WS_ms_TMx"
"TS","RN","meters/second","Deg","Deg","meters/second",""
"","","WVc","WVc","WVc","Max","TMx"
"1998-02-03 23:00:00",0,5,90,"NAN",7,"1998-02-03 22:10:05"
"1998-02-04 00:00:00",1,12,270,4,15,"1998-02-03 23:40:00"''',
    ),
    "NRG": (
        1,
        60,
        """NRG Systems SymphoniePRO Export
Site Number:\t7
Channel:\t1
Type:\tAnemometer
Height:\t60.00
Units:\tm/s

Data
Timestamp\tCh1_Anem_60.00m_SW_Avg_m/s\tCh1_Anem_60.00m_SW_SD_m/s\tCh13_Vane_58.00m_N_Avg_Deg\t\
Ch13_Vane_58.00m_N_GustDir_Deg\tCh16_Analog_3.00m_N_Avg_C
1998-02-03 23:00:00\t5\t1\t90\t80\t3
1998-02-04 00:00:00\t12\t1\t270\t260\t3""",
    ),
    "Windographer": (
        1,
        80,
        """Created 1/5/2020 10:00 by Windographer

Latitude = N 55.0
Calm threshold = 0 m/s

Date/Time\tSpeed 80 m S [m/s]\tSpeed 80 m S SD [m/s]\tDirection 78 m [°]\tSpeed 80 m S TI
2/3/1998 23:00\t5\t1\t90\t0.2
2/4/1998 0:00\t12\t1\t270\t0.1""",
    ),
    "NDBC before 1999": (
        1,
        None,
        """YY MM DD hh WD   WSPD GST  WVHT  DPD   APD  MWD  BAR
98 02 03 23 090 05.0 07.0 01.00 08.00 05.00 999 1010.0
98 02 04 00 270 12.0 15.0 01.00 08.00 05.00 120""",
    ),
    "NDBC, newest first": (
        1,
        None,
        """#YY  MM DD hh mm WDIR WSPD GST  WVHT MWD
#yr  mo dy hr mn degT m/s  m/s     m degT
1998 02 04 00 00 270 12.0   MM    MM  MM
1998 02 03 23 00  90  5.0  7.0    MM  10""",
    ),
    "IEM": (
        MPH,
        None,
        """#DEBUG: Format Typ    -> comma
#DEBUG: Entries Found -> 2
station,valid,drct,sped,gust_mph,peak_wind_drct,peak_wind_time
AMW,1998-02-03 23:00,90.00,5.00,M,M,M
AMW,1998-02-04 00:00,270.00,12.00,M,260,1998-02-03 23:40""",
    ),
    "KNMI": (
        0.1,
        None,
        """# STN         LON(east)   LAT(north)  ALT(m)      NAME
# 999         5.000       52.000      1.00        Polder
# STN,YYYYMMDD,HH,   DD,   FH,   FX,    U
  999,19980203,23,   90,    5,   20,   80
  999,19980203,24,  270,   12,   30,   80""",
    ),
    "DWD hourly": (
        1,
        None,
        """STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor
          1;1998020323;    5;   5.0;  90;eor
          1;1998020400;    5;  12.0; 270;eor""",
    ),
    "DWD ten minutes": (
        1,
        None,
        """STATIONS_ID;MESS_DATUM;  QN;FF_10;DD_10;eor
1;199802032300;3;5.0;90;eor
1;199802040000;3;12.0;270;eor""",
    ),
    "Meteostat": (
        KMH,
        None,
        """year,month,day,hour,temp,wdir,wdir_source,wspd,wspd_source
1998,2,3,23,1.0,90,metar,5,metar
1998,2,4,0,1.0,270,metar,12,metar""",
    ),
    "Meteostat without a header": (
        KMH,
        None,
        """1998-02-03,23,1.0,0.0,90,,,90,5.0,,1010.0,,
1998-02-04,00,1.0,0.0,90,,,270,12.0,,1010.0,,3""",
    ),
    "NOAA ISD": (
        0.1,
        None,
        '''"STATION","DATE","NAME","WND","TMP"
"99999900001","1998-02-03T23:00:00","FIELD, US","090,1,N,0005,1","+0010,1"
"99999900001","1998-02-04T00:00:00","FIELD, US","270,1,N,0012,1","+0010,1"''',
    ),
    "Open-Meteo": (
        KMH,
        10,
        """latitude,longitude,elevation,utc_offset_seconds
55.5,7.75,0.0,0

time,wind_speed_10m (km/h),wind_direction_10m (°),wind_gusts_10m (km/h)
1998-02-03T23:00,5,90,9
1998-02-04T00:00,12,270,20""",
    ),
    "NASA POWER": (
        1,
        50,
        """-BEGIN HEADER-
Dates (month/day/year): 02/03/1998 through 02/04/1998
Parameter(s):
WS50M     MERRA-2 Wind Speed at 50 Meters (m/s)
WD50M     MERRA-2 Wind Direction at 50 Meters (Degrees)
-END HEADER-
YEAR,MO,DY,HR,WS50M,WD50M
1998,2,3,23,5,90
1998,2,4,0,12,270""",
    ),
    "Environment Canada": (
        KMH,
        None,
        '''"Station Name","Climate ID","Date/Time (LST)","Year","Month","Day","Time (LST)",\
"Wind Dir (10s deg)","Wind Dir Flag","Wind Spd (km/h)","Wind Spd Flag","Wind Chill"
"BAY A","1","1998-02-03 23:00","1998","02","03","23:00","9","","5","","-3"
"BAY A","1","1998-02-04 00:00","1998","02","04","00:00","27","","12","","-6"''',
    ),
    "TMY3": (
        1,
        None,
        """999999,"FIELD",IA,-6.0,42.0,-93.6,290
Date (MM/DD/YYYY),Time (HH:MM),Wdir (degrees),Wdir source,Wspd (m/s),Wspd uncert (code)
02/03/1998,23:00,90,A,5,7
02/03/1998,24:00,270,A,12,7""",
    ),
    "SMHI": (
        1,
        None,
        """Stationsnamn;Stationsnummer
Holmen;1

Parameternamn;Beskrivning;Enhet
Vindriktning;medelvärde 10 min;grader
Vindhastighet;medelvärde 10 min;m/s

Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet;Kvalitet;;Tidsutsnitt:
1998-02-03;23:00:00;90.0;G;5.0;G;;Historiska data
1998-02-04;00:00:00;270.0;G;12.0;G""",
    ),
    "ERDDAP": (
        1,
        None,
        """time,latitude,wd,wspd,mwd
UTC,degrees_north,degrees_true,m s-1,degrees_true
1998-02-03T23:00:00Z,40,90,5,10
1998-02-04T00:00:00Z,40,270,12,10""",
    ),
    "a home station": (
        MPH,
        None,
        """Date,Time,Wind Dir,Speed,Gust
1998/02/03,11:00 PM,East,5.0 mph,7.0 mph
1998/02/04,12:00 AM,W,12.0 mph,15.0 mph""",
    ),
    "a German spreadsheet": (
        KNOT,
        None,
        """Datum;Uhrzeit;Windgeschwindigkeit [kn];Windrichtung [Grad];Windböe [kn]
03.02.1998;23:00;5,0;90;7,5
04.02.1998;00:00;12,0;270;15,5""",
    ),
    "R": (
        KMH,
        None,
        """"","date","Wind.Spd..km.h.","Wind.Dir..10s.deg."
"1",1998-02-03 23:00:00,5,9
"2",1998-02-04 00:00:00,12,27""",
    ),
}


@pytest.mark.parametrize("producer", LAYOUTS)
def test_layouts(read, producer):
    unit, height, text = LAYOUTS[producer]
    wind = read(text + "\n").sortby("time")
    assert_wind(wind, [5 * unit, 12 * unit], [90, 270], ["1998-02-03T23", "1998-02-04T00"])
    assert wind.coords.get("height") == height
    assert "units" not in read.warnings


def test_noaa_lcd_comes_in_two_units(read):
    text = """STATION,DATE,REPORT_TYPE,DailyAverageWindSpeed,HourlyWindDirection,HourlyWindSpeed
1,2020-01-01T00:51:00,FM-15,,090s,5s
1,2020-01-01T01:51:00,FM-15,,VRB,3
1,2020-01-01T23:59:00,SOD,4.0,,
"""
    assert_wind(read(text, units="mph"), [5 * MPH, 3 * MPH, np.nan], [90, np.nan, np.nan])
    read(text)
    assert "'mph' or in 'm/s'" in read.warnings


def test_knmi_calm_is_not_north(read):
    wind = read("STN,YYYYMMDD,HH,DD,FH\n1,20200101,1,0,10\n1,20200101,2,360,99\n")
    assert_wind(wind, [1, 9.9], [np.nan, 0])
