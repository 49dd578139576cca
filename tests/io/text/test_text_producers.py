"""Real files, and made-up values in the layouts of loggers and weather services."""

import numpy as np
import pandas as pd
import pytest

import xwindrose
from xwindrose._core.errors import DataError

from text_files import assert_wind, open_text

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
        ("stations/isd_720538_2021", {}, [499, 189, 0, 1], 1.6735, 284.556),
        ("stations/pvgis_45N_8E.epw", {}, [8_760, 25, 0, 0], 1.2101, 316.637),
    ],
)
@pytest.mark.filterwarnings("ignore:.*(masked|states no units):xwindrose.WindroseWarning")
def test_real_files(data, name, options, counts, speed, direction):
    result = xwindrose.open_wind(data / name, **options).windrose.statistics()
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
    "Met Office MIDAS": (
        KNOT,
        None,
        """Conventions,G,BADC-CSV,1
height,G,25,m
long_name,wind_speed,Wind speed,kn
data
ob_time,id,wind_speed_unit_id,wind_direction,wind_speed,wind_speed_q,wind_direction_j,q10mnt_mxgst_spd
1998-02-03 23:00:00,1,4,90,5,6,,9
1998-02-04 00:00:00,1,4,270,12,6,,19
end data""",
    ),
    "BoM": (
        KMH,
        None,
        """hm,Station Number,\
Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local time,\
Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in Local standard time,\
Wind speed in km/h,Wind speed quality,Wind direction in degrees true,#
hm, 1,1998,02,04,00,00,1998,02,03,23,00,  5.0,N, 90,#
hm, 1,1998,02,04,01,00,1998,02,04,00,00, 12.0,N,270,#""",
    ),
    "BoM's latest observations": (
        KMH,
        None,
        """sort_order,wmo,local_date_time_full[80],gust_kmh,wind_dir[80],wind_spd_kmh,wind_spd_kt
0,1,"19980204000000",20,"W",12,6
1,1,"19980203230000",9,"E",5,3""",
    ),
    "Environment Canada's API": (
        KMH,
        None,
        """CLIMATE_IDENTIFIER,LOCAL_DATE,WINDCHILL,WIND_DIRECTION,WIND_DIRECTION_FLAG,WIND_SPEED
1,1998-02-03 23:00:00,,9,,5
1,1998-02-04 00:00:00,,27,,12""",
    ),
    "Environment Canada in French": (
        KMH,
        None,
        """ID climatologique,Date/Heure (HNL),Dir. du vent (10s deg),Dir. du vent Indicateur,\
Vit. du vent (km/h)
1,1998-02-03 23:00,9,,5
1,1998-02-04 00:00,27,,12""",
    ),
    "NOAA ISD-Lite": (
        0.1,
        None,
        """1998 02 03 23    50    10 10132    90     5     8     0 -9999
1998 02 04 00   -50   -90 -9999   270    12     8 -9999 -9999""",
    ),
    "NOAA GHCNh": (
        1,
        None,
        """Year|Month|Day|Hour|Minute|wind_direction|wind_speed|wind_speed_Measurement_Code
1998|02|03|23|00|90|5|N
1998|02|04|00|00|270|12|N""",
    ),
    "NOAA tides, with compass points too": (
        KNOT,
        None,
        """Date Time, Speed (kn), Direction, Direction, Gust
1998-02-03 23:00,5,90.00,E,7
1998-02-04 00:00,12,270.00,W,17""",
    ),
    "Météo-France": (
        1,
        None,
        """NUM_POSTE;NOM_USUEL;AAAAMMJJHH;FF;QFF;DD;QDD;FF2;DD2;U
1;A;1998020323;5.0;1;90;1;;;80
1;A;1998020400;12.0;1;270;1;;;80""",
    ),
    "MeteoSwiss": (
        1,
        None,
        """station_abbr;reference_timestamp;dkl010h0;fkl010h0;fkl010h1
A;03.02.1998 23:00;90;5;8
A;04.02.1998 00:00;270;12;18""",
    ),
    "FMI": (
        1,
        None,
        """Year,m,d,Time,Time zone,Wind direction (deg),Wind speed (m/s)
1998,2,3,23:00,UTC,90,5
1998,2,4,00:00,UTC,270,12""",
    ),
    "NREL MIDC": (
        1,
        80,
        """DATE (MM/DD/YYYY),MST,Avg Wind Speed @ 80m [m/s],Avg Wind Direction @ 80m [deg]
2/3/1998,23:00,5,90
2/4/1998,00:00,12,270""",
    ),
    "NRG with numbered channels": (
        MPH,
        60,
        """Channel #\t1
Description\tNRG #40 Anem.
Height\t60 m
Units\tmph

Channel #\t7
Description\t#200P Wind Vane
Height\t58 m
Units\tdeg

Date & Time Stamp\tCH1Avg\tCH1SD\tCH1Max\tCH1Min\tCH7Avg\tCH7SD
2/3/1998 23:00:00\t5\t1\t7\t3\t90\t4
2/4/1998 00:00:00\t12\t1\t17\t3\t270\t4""",
    ),
    "Vortex": (
        1,
        100,
        """Lat=52.1  Lon=4.2  Hub-Height=100   Timezone=00.0

YYYYMMDD HHMM  M(m/s) D(deg)  T(C)
19980203 2300    5.0    90   5.0
19980204 0000   12.0   270   5.0""",
    ),
    "windPRO": (
        1,
        100,
        """TimeStamp\tMeanWindSpeedUID_100.0m|Mean wind speed|L-1.00|U75.00\t\
DirectionUID_100.0m|Wind direction|L0.00|U360.00
\t[m/s]\t[Degrees]
1998-02-03 23:00\t5\t90
1998-02-04 00:00\t12\t270""",
    ),
    "Windcube": (
        1,
        40,
        """Timestamp (end of interval)\t40m Wind Speed (m/s)\t40m Wind Speed Dispersion (m/s)\t\
40m Wind Direction (°)\t40m Z-wind (m/s)
1998/02/03 23:00\t5\t1\t90\t0.1
1998/02/04 00:00\t12\t1\t270\t0.1""",
    ),
    "Davis": (
        MPH,
        None,
        """Wind speed in mph
\t\tWind\tWind\tWind\tHi\tHi
Date\tTime\tSpeed\tDir\tRun\tSpeed\tDir
2/3/98\t11:00 p\t5\tE\t1\t9\tESE
2/4/98\t12:00 a\t12\tW\t1\t19\tWSW""",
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


def test_noaa_isd_leaves_out_what_is_marked_erroneous(read):
    reports = ["090,1,N,0050,1", "090,3,N,0050,1", "090,1,N,0050,7", "999,9,C,0000,1"]
    rows = [f'1,2020-01-01T0{hour}:00:00,"{wnd}"' for hour, wnd in enumerate(reports)]
    wind = read("\n".join(["STATION,DATE,WND", *rows]))
    assert_wind(wind, [5, 5, np.nan, 0], [90, np.nan, 90, np.nan])


def test_nrel_srw_has_a_row_of_heights(read):
    wind = read("Speed,Direction,Speed,Direction\nm/s,deg,m/s,deg\n80,80,100,100\n5,90,6,91\n")
    assert_wind(wind, [[5, 6]], [[90, 91]])
    assert wind.height.values.tolist() == [80, 100]


def test_knmi_calm_is_not_north(read):
    wind = read("STN,YYYYMMDD,HH,DD,FH\n1,20200101,1,0,10\n1,20200101,2,360,99\n")
    assert_wind(wind, [1, 9.9], [np.nan, 0])


@pytest.mark.parametrize(
    ("header", "row", "unit", "footer"),
    [
        ("numer_sta;date;pmer;dd;ff", "1;%Y%m%d%H%M%S;101000;{d};{s}", 1, ""),
        ("USAF WBAN YR--MODAHRMN DIR SPD GUS", "1 2 %Y%m%d%H%M {d} {s} ***", MPH, ""),
        ("Date_time,Ba_avg,Ws_avg,Va_avg,Wa_avg", "%Y-%m-%dT%H:%M,0,{s},2,{d}", 1, ""),
        ("Date Time,wv (m/s),max. wv (m/s),wd (deg)", "%Y-%m-%dT%H:%M,{s},20,{d}", 1, ""),
        ("climate_id,time,wind_dir,wind_spd", "1,%Y-%m-%dT%H:%M,{tens},{s}", KMH, ""),
        ("time,wind_speed,wind_dir\n,[m+1s-1],[deg_from_north]", "%Y-%m-%dT%H:%M,{s},{d}", 1, ""),
        ("time,Vent moyen (km/h),Direction du vent", "%Y-%m-%dT%H:%M,{s},{d}", KMH, ""),
        (
            "time,Keskituulen nopeus [m/s],Tuulen suunnan keskiarvo [°]",
            "%Y-%m-%dT%H:%M,{s},{d}",
            1,
            "",
        ),
        ("Time,WindSpeedMPH,WindDirection<br>", "%Y-%m-%dT%H:%M,{s},{d}\n<br>", MPH, ""),
        ("time,wind speed,wind direction\n,m/s,deg (to)", "%Y-%m-%dT%H:%M,{s},{to}", 1, ""),
        ("time,ws (m/s),wind direction (oceanographic)", "%Y-%m-%dT%H:%M,{s},{to}", 1, ""),
        ("time,ws (m/s),direction (going to)", "%Y-%m-%dT%H:%M,{s},{to}", 1, ""),
        (
            "Tid;Middelvind (m/s);Vindretning",
            "%Y-%m-%dT%H:%M;{s};{d}",
            1,
            "Data: MET (CC BY 4.0);;",
        ),
        (
            "Year,Month,Day,Hour,Minute,GHI,DNI,Wind Speed,Wind Direction",
            "%Y,%m,%d,%H,%M,0,0,{s},{d}",
            1,
            "",
        ),
        (
            "time(UTC),G(h),WS10m,WD10m",
            "%Y%m%d:%H%M,0,{s},{d}",
            1,
            "\nWS10m: speed\nWD10m: direction (0 = N, 90 = E)\n\nMaker (c) Owner, 2001-2020",
        ),
        (
            "Vindhastighet;medel;meter per sekund\n\n"
            "Datum;Tid (UTC);Vindriktning;Vindhastighet;Kvalitet;;Tidsutsnitt:",
            "%Y-%m-%d;%H:%M;{d};{s};G",
            1,
            "",
        ),
    ],
)
def test_layouts_that_are_read_quietly(read, header, row, unit, footer):
    times = pd.date_range("1998-02-03 23:00", periods=2, freq="h")
    rows = [
        text.format(s=speed, d=direction, tens=direction // 10, to=360 - direction)
        for text, speed, direction in zip(times.strftime(row), [5, 12], [90, 270], strict=True)
    ]
    wind = read("\n".join([header, *rows, footer]))
    assert_wind(wind, [5 * unit, 12 * unit], [90, 270], times)
    assert not read.warnings


def test_iems_gust_is_in_knots(tmp_path):
    path = tmp_path / "asos.csv"
    path.write_text("station,valid,drct,sknt,gust\nAMW,2020-01-01 00:53,90,10,18\n")
    gust = xwindrose.open_wind(path, keep="gust").gust
    assert (gust.item(), gust.attrs["units"]) == (18, "knots")


def test_a_direction_under_the_name_of_the_speed_is_offered(read):
    text = "time,WS_WVc(1),WS_WVc(2)\nTS,m/s,Deg\n2020-01-01 00:00,5,90\n"
    read(text)
    assert "among 'WS_WVc(2)', name it with direction=" in read.warnings
    assert_wind(read(text, direction="WS_WVc(2)"), [5], [90])
