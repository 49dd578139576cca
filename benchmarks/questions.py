"""The questions after the usual wind, on the Europe files, against `statistics()` and xarray."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.groupers import SeasonGrouper

from benchmarks.harness import Cost, Row, faster, memory_within, race, timed, within
from benchmarks.winds import europe_files
from xwindrose import compare, open_wind

_SITES = np.linspace(54, 69, 20), np.linspace(-14, 9, 20)
_QUARTER = {"latitude": slice(71), "longitude": slice(101)}  # one stored chunk wide


def _halves(wind: xr.Dataset) -> list[xr.Dataset]:
    middle = wind.sizes["time"] // 2
    return [wind.isel(time=slice(middle)), wind.isel(time=slice(middle, None))]


def _regions(wind: xr.Dataset) -> xr.DataArray:
    """Boxes of 8° by 10°, about the size of countries."""
    return (wind.latitude // 8 * 100 + wind.longitude // 10).rename("region")


_WORK: dict[str, Callable[[xr.Dataset], Any]] = {
    "`statistics()`": lambda wind: wind.windrose.statistics(),
    "`prevailing_direction()`": lambda wind: wind.windrose.prevailing_direction(),
    "`sector_statistics()`": lambda wind: wind.windrose.sector_statistics(),
    "`extremes(sectors=12)`": lambda wind: wind.windrose.extremes(sectors=12),
    "`spells(below=4)`": lambda wind: wind.windrose.spells(below=4),
    '`anomalies(by="month")`': lambda wind: wind.windrose.anomalies(by="month"),
    "`compare` of two halves": lambda wind: compare(*_halves(wind)),
    "`statistics(by=SeasonGrouper)`, overlapping": lambda wind: wind.windrose.statistics(
        by=SeasonGrouper(["DJFM", "MAMJ", "JJAS", "SOND"])
    ),
    '`statistics(by="solar_hour")`': lambda wind: wind.windrose.statistics(by="solar_hour"),
    "`at` 20 sites": lambda wind: wind.windrose.at(*_SITES),
    "`summarize(regions=)`": lambda wind: wind.windrose.summarize(regions=_regions(wind)),
}


def times() -> Iterator[Row]:
    """Opening is included. One year has no return level or p-value, so `years` times those."""
    (_, statistics), *others = _WORK.items()
    (plain,) = race(partial(_answer, statistics, europe_files()))
    for name, work in others:
        _compile(work)
        _, seconds = timed(partial(_answer, work, europe_files()))
        yield within(name, "`statistics()`", seconds, plain)


def memory() -> Iterator[Row]:
    """The most that Python and NumPy hold at once, on a quarter of the cells."""
    for name, work in _WORK.items():
        _compile(work)
        year, third = (_held(work, europe_files(months)) for months in (12, 4))
        yield memory_within(f"{name}, 12 months", "4 months", year, third)


def years() -> Iterator[Row]:
    """The work after the pass that needs many years: monthly values of 30, in 10,000 cells."""
    random, time = np.random.default_rng(0), pd.date_range("1961", periods=360, freq="MS")
    shape, tops = (len(time), 10_000), {"wind_speed": 20, "wind_direction": 360}
    values = {name: (("time", "cell"), random.uniform(0, top, shape)) for name, top in tops.items()}
    wind = xr.Dataset(values, {"time": time})
    many, one = race(*(partial(compare, *_halves(wind), permutations=count) for count in (999, 1)))
    yield within("`compare` of 15 years and 15, 999 permutations", "one permutation", many, one)
    gev, plain = race(partial(wind.windrose.extremes, method="gev"), wind.windrose.statistics)
    yield within('`extremes(method="gev")` of 30 years', "`statistics()`", gev, plain)


def peers() -> Iterator[Row]:
    files = europe_files(3)
    ours, theirs = race(
        lambda: _fifty_years(_as_years(open_wind(files))).compute(),
        lambda: _xarray_fifty_years(_as_years(_xarray_speed(files))).compute(),
        check=partial(np.testing.assert_allclose, rtol=1e-5),
    )
    yield faster("`extremes()` of 3 months, dated as 12 years", "plain xarray", ours, theirs)
    ours, theirs = race(
        lambda: open_wind(files[:2]).windrose.spells(below=4).compute(),
        lambda: _xarray_lulls(_xarray_speed(files[:2])).compute(),
        check=_check_lulls,
    )
    yield faster("`spells(below=4)` of two months", "plain xarray", ours, theirs)


def _as_years(data: Any) -> Any:
    return data.assign_coords(time=pd.date_range("2001", periods=data.sizes["time"], freq="2D"))


def _fifty_years(wind: xr.Dataset) -> xr.DataArray:
    return wind.windrose.extremes(return_periods=50, min_coverage=0).return_level.squeeze()


def _xarray_speed(files: list[Any]) -> xr.DataArray:
    wind = xr.open_mfdataset(files).rename(valid_time="time")
    return np.hypot(wind.u10, wind.v10)


def _xarray_fifty_years(speed: xr.DataArray) -> xr.DataArray:
    maxima = speed.groupby("time.year").max().compute()
    ordered = maxima.copy(data=np.sort(maxima, maxima.get_axis_num("year")))
    weights = xr.DataArray(np.linspace(0, 1, maxima.sizes["year"]), dims="year")
    mean = maxima.mean("year")
    scale = (2 * (ordered * weights).mean("year") - mean) / np.log(2)
    return mean - scale * (np.euler_gamma + np.log(-np.log(1 - 1 / 50)))


def _xarray_lulls(speed: xr.DataArray) -> xr.Dataset:
    """The length of each run so far is the count of weak hours since the last strong one."""
    weak = (speed < 4).chunk(time=-1)
    count = weak.cumsum("time", dtype="i4")
    before = xr.apply_ufunc(np.maximum.accumulate, count.where(~weak, 0), dask="parallelized")
    run = count - before
    return xr.Dataset({"spell_count": (run == 24).sum("time"), "longest_spell": run.max("time")})


def _check_lulls(ours: xr.Dataset, theirs: xr.Dataset) -> None:
    """In float32, a speed may be rounded up to the threshold."""
    assert theirs.spell_count.any()
    for name in theirs:
        assert (ours[name] == theirs[name]).mean() > 0.999


def _answer(work: Callable[[xr.Dataset], Any], files: list[Any], **part: slice) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Some return levels rest on fewer")
        return work(open_wind(files).isel(part)).compute()


def _compile(work: Callable[[xr.Dataset], Any]) -> None:
    _answer(work, europe_files(1), time=slice(48), **_QUARTER)


def _held(work: Callable[[xr.Dataset], Any], files: list[Any]) -> Cost:
    tracemalloc.start()
    _, seconds = timed(partial(_answer, work, files, **_QUARTER))
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return Cost(seconds, most / 1e9)
