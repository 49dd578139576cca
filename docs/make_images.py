"""Draw the manual's pictures into docs/images: python docs/make_images.py [NAME...]

XWINDROSE_DATA must name the folder of reference files. The budget needs the energy extra.
"""

import functools
import io
import os
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from PIL import Image, ImageDraw, ImageOps

import xwindrose

COPERNICUS = "Contains modified Copernicus Climate Change Service information"
MAST = "Data: BrightWind's demo mast and NASA MERRA-2"
DPI = 84


def data(name: str) -> Path:
    return Path(os.environ["XWINDROSE_DATA"]) / name


@functools.cache
def era5(folder: str, latitude: float, longitude: float) -> xr.Dataset:
    grid = xwindrose.open_wind(sorted(data(folder).glob("*.nc")), height=100)
    return grid.sel(latitude=latitude, longitude=longitude).load()


def north_sea() -> Any:
    return era5("era5_horns_rev", 55.5, 7.75).windrose


def arabian_sea() -> Any:
    return era5("era5_arabian_sea", 8, 55.5).windrose


def mast_and_reanalysis() -> tuple[xr.Dataset, xr.Dataset]:
    columns = {"speed": "Spd80mN", "direction": "Dir38mS", "units": "m/s"}
    mast = xwindrose.open_wind(data("mast/mast_10min.csv"), **columns)
    return mast.load(), xwindrose.open_wind(data("mast/merra2_hourly.csv")).load()


def abreast(count: int, width: float, height: float) -> Any:
    return plt.figure(figsize=(width, height), layout="constrained").subfigures(1, count)


def rose() -> Any:
    figure, axes = plt.subplots(
        1, 3, figsize=(12.6, 4.5), layout="constrained", subplot_kw={"projection": "polar"}
    )
    figure.get_layout_engine().set(wspace=0.06)
    shared: dict[str, Any] = {"speed_bins": range(0, 21, 3), "sectors": 36}
    north_sea().plot(title="North Sea, 100 m", legend=False, ax=axes[0], **shared)
    north_sea().plot(
        title="Its energy", speed_exponent=3, style="contours", legend=False, ax=axes[1], **shared
    )
    return arabian_sea().plot(title="Arabian Sea: two monsoons", ax=axes[2], **shared)


def seasons() -> Any:
    return north_sea().plot(col="season", sectors=16)


def comparison() -> Any:
    mast, reanalysis = mast_and_reanalysis()
    left, right = abreast(2, 12.6, 4.6)
    mast, concurrent = xr.align(mast, reanalysis, join="inner")
    mast.windrose.plot(against=concurrent, names=["mast", "MERRA-2"], sectors=16, ax=left)
    return reanalysis.windrose.plot(confidence=0.95, style="line", sectors=36, ax=right)


def roses_on_a_map() -> Any:
    return xwindrose.open_wind(data("era5_layouts/era5_2025-11-04_24h_grid.nc")).windrose.plot.map(
        across=7
    )


def arrows() -> Any:
    day = xwindrose.open_wind(data("era5_layouts/era5_2025-11-04_24h_grid.nc")).load().windrose
    left, right = abreast(2, 9, 6)
    day.plot.arrows(across=14, ax=left)
    return day.plot.arrows(across=14, field="mean_direction", ax=right)


def fits() -> Any:
    left, right = abreast(2, 10, 4.8)
    north_sea().plot.fit(components=3, ax=left)
    return north_sea().plot.weibull(method=["mle", "wasp"], ax=right)


def cycles() -> Any:
    left, right = abreast(2, 12, 4.8)
    arabian_sea().plot.cycle(spread="shading", ax=left)
    return arabian_sea().plot.cycle(by=["month", "hour"], ax=right)


def change() -> Any:
    """Made up, since the reference files have no long record on a large grid."""
    grid = xwindrose.tutorial.synthetic_era5(years=8, latitudes=9, longitudes=12)
    grid = grid[["u100", "v100"]].isel(valid_time=slice(None, None, 12)).load()
    later = grid.sel(valid_time=slice("2019", None)) * (1 + (grid.latitude - 38) / 70)
    found = xwindrose.compare(grid.sel(valid_time=slice("2018")), later, permutations=9)
    return xwindrose.plot.change(found, title="2019–2022 against 2015–2018", figsize=(5.5, 6))


def extremes() -> Any:
    left, right = abreast(2, 11, 4.8)
    arabian_sea().plot.sectors(sectors=24, ax=left)
    return arabian_sea().plot.extremes(ax=right)


def mixtures() -> Any:
    figure = plt.figure(figsize=(13, 4.8), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[1.8, 1])
    north_sea().plot.fit(components=[1, 2, 3, 4], ax=left)
    return north_sea().plot.weibull(normalize=True, ax=right)


@functools.cache
def energy_budget() -> xr.Dataset:
    from py_wake.examples.data import hornsrev1
    from py_wake.literature.turbopark import Nygaard_2022
    from py_wake.site import UniformSite

    model = Nygaard_2022(UniformSite(ti=0.1), hornsrev1.V80())
    table = xwindrose.energy.power_table(model, hornsrev1.wt_x, hornsrev1.wt_y)
    return xwindrose.energy.direction_uncertainty(table, *mast_and_reanalysis())


def years() -> Any:
    for to, part in zip(
        ("year", "rose_difference", "mean_speed"), abreast(3, 13, 3.6), strict=True
    ):
        drawn = xwindrose.plot.sensitivity(energy_budget(), to=to, title=f'to="{to}"', ax=part)
    return drawn


def budget() -> Any:
    for name, part in zip(("budget", "sensitivity", "bootstrap"), abreast(3, 13, 3.6), strict=True):
        drawn = getattr(xwindrose.plot, name)(energy_budget(), title=f"plot.{name}", ax=part)
    return drawn


PICTURES = {
    "rose": (rose, COPERNICUS),
    "seasons": (seasons, COPERNICUS),
    "comparison": (comparison, MAST),
    "map": (roses_on_a_map, COPERNICUS),
    "arrows": (arrows, COPERNICUS),
    "change": (change, "Made-up data"),
    "extremes": (extremes, COPERNICUS),
    "mixtures": (mixtures, COPERNICUS),
    "fits": (fits, COPERNICUS),
    "cycles": (cycles, COPERNICUS),
    "interannual": (lambda: north_sea().plot.interannual(), COPERNICUS),
    "persistence": (lambda: north_sea().plot.persistence(), COPERNICUS),
    "overview": (lambda: north_sea().plot.overview(), COPERNICUS),
    "budget": (budget, MAST),
    "years": (years, MAST),
}


def save(name: str) -> None:
    draw, credit = PICTURES[name]
    figure = draw().figure.figure
    full = io.BytesIO()
    figure.savefig(full, dpi=DPI * (1.4 if name == "rose" else 1), bbox_inches="tight")
    plt.close(figure)
    picture = ImageOps.expand(Image.open(full).convert("RGB"), (0, 0, 0, 14), "white")
    corner = (picture.width - 8, picture.height - 4)
    ImageDraw.Draw(picture).text(corner, credit, "#707070", anchor="rd", font_size=11)
    small = picture.quantize(255, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    small.save(Path(__file__).with_name("images") / f"{name}.png", optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        save(name)
