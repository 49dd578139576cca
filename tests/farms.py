"""Power tables, winds and a plain reference AEP for the energy tests."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from xwindrose import energy
from xwindrose.energy.wakes import import_pywake

SPEEDS = np.arange(3.0, 26)
EDGES = np.arange(2.5, 26)
CURVE = 2e6 * np.minimum(((SPEEDS - 2) / 11) ** 3, 1)


def horns_rev_1():
    """PyWake's module with that farm's layout, turbine and site."""
    return import_pywake("py_wake.examples.data.hornsrev1")


def nygaard(site=None):
    farm = horns_rev_1()
    return import_pywake("py_wake").Nygaard_2022(site or farm.Hornsrev1Site(ti=0.1), farm.V80())


def wake_free(sectors=36):
    return energy.wake_free_table(SPEEDS, CURVE, sectors=sectors)


def waked(sectors=36, worst=200):
    """A table that loses up to 40% around one direction."""
    table = wake_free(sectors)
    loss = 0.4 * np.exp(3 * (np.cos(np.radians(table.sector.values - worst)) - 1))
    return table.copy(data=table.values * (1 - loss)[:, None])


def weather(days=400, freq="h", seed=0, start="2001"):
    """Persistent wind, mostly from the west."""
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=freq)[:-1]
    memory = np.exp(-days / len(time))
    noise = np.random.default_rng(seed).normal(size=(2, len(time)))
    u, v = 5 * signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise) + [[5], [1]]
    variables = {
        "wind_speed": np.hypot(u, v),
        "wind_from_direction": np.degrees(np.arctan2(u, v)) + 180,
    }
    return xr.Dataset(
        {name: ("time", values) for name, values in variables.items()}, {"time": time}
    )


def turn(wind, degrees):
    return wind.assign(wind_from_direction=(wind.wind_from_direction + degrees) % 360)


def read_mast(data):
    """The 10-minute mast and the hourly MERRA-2 beside it."""
    columns = {"mast_10min": ["Spd80mN", "Dir38mS"], "merra2_hourly": ["WS50m_m/s", "WD50m_deg"]}
    winds = []
    for name, used in columns.items():
        frame = pd.read_csv(data / "mast" / f"{name}.csv", index_col=0, parse_dates=True)[used]
        frame.columns = ["wind_speed", "wind_from_direction"]
        winds.append(frame.rename_axis("time").astype(float).to_xarray())
    return winds


def sectors_of(wind, count):
    return np.floor(wind.wind_from_direction.values * count / 360 + 0.5).astype(int) % count


def sector_rates(wind, table):
    """GWh from a year of each sector's wind, by SciPy's Weibull fits."""
    sector, rates = sectors_of(wind, len(table)), []
    for index, power in enumerate(table.values):
        k, _, scale = stats.weibull_min.fit(wind.wind_speed.values[sector == index], floc=0)
        rates.append(np.diff(stats.weibull_min.cdf(EDGES, k, scale=scale)) @ power * 8760e-9)
    return np.array(rates)


def weibull_aep(wind, table):
    return sector_rates(wind, table)[sectors_of(wind, len(table))].mean()


def sample_power(wind, table):
    column = np.searchsorted(EDGES, wind.wind_speed.values, side="right")
    return np.pad(table.values, [(0, 0), (1, 1)])[sectors_of(wind, len(table)), column]


def sample_aep(wind, table):
    """From the mean of each sample's own power."""
    return sample_power(wind, table).mean() * 8760e-9
