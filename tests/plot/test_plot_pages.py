"""What every plot promises, and the figures of the command line."""

import collections
import subprocess
import sys

import dask
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError
from xwindrose.cli.figures import figure_of
from xwindrose.plot.registry import KINDS

from drawn import (
    assert_legible,
    closing_figures,  # noqa: F401
    legend_labels,
    petals,
    texts,
)
from samples import grid

pytestmark = pytest.mark.filterwarnings(
    "ignore:Some return levels rest on fewer:xwindrose.WindroseWarning"
)

TYPED = r"_PPA at $40, 50% at $x_\oops^"


def wind_for(kind):
    wind = grid(3 * 1460 if kind == "change" else 2 * 1460, (2, 2), freq="6h")
    return wind if kind in ("map", "arrows", "change") else wind.isel(latitude=0, longitude=0)


@pytest.mark.parametrize("kind", KINDS)
def test_one_compute_one_read_no_change_of_style_and_the_title_as_typed(kind):
    reads, computes = collections.Counter(), []

    def read(block, name, block_id=None):
        reads[name, block_id] += 1
        return block

    def scheduler(graph, keys, **options):
        computes.append(keys)
        return dask.get(graph, keys)

    wind = wind_for(kind)
    wind = wind.chunk(time=wind.time.size // 3 + 1)
    for name, array in wind.items():
        array.data = array.data.map_blocks(read, name, meta=array.data._meta)
    plt.get_backend()  # choosing one is itself a change of rcParams
    style = mpl.rcParams.copy()
    with dask.config.set(scheduler=scheduler):
        figure = getattr(wind.windrose.plot, kind)(title=TYPED).figure
    assert len(computes) == 1
    assert list(reads.values()) == [1] * 6
    assert dict.__eq__(mpl.rcParams, style)
    (title,) = [text for text in texts(figure) if text.get_text() == TYPED]
    assert not title.get_parse_math()
    assert_legible(figure)


def test_a_long_title_is_wrapped_to_a_figure_of_the_size_asked_for():
    plot = wind_for("rose").windrose.plot
    ax = plot(title=" ".join([TYPED] * 5), figsize=(6, 7))
    assert ax.get_title().split() == TYPED.split() * 5
    assert ax.figure.get_size_inches().tolist() == [6, 7]
    assert_legible(ax.figure)
    for options in {"figsize": 5}, {"figsize": (5, -1)}, {"figsize": (5, 5), "ax": ax}:
        with pytest.raises(WindroseError, match="figsize"):
            plot(**options)


def test_names_from_the_data_are_drawn_as_typed():
    wind = grid(40, (2, 1)).squeeze(drop=True).rename(latitude="site")
    wind = wind.assign_coords(site=[TYPED, "b"])
    figure = wind.windrose.plot(col="site", against=wind, names=["$", TYPED])
    assert figure.axes[0].get_title() == legend_labels(figure)[-1] == TYPED
    labels = xr.DataArray([TYPED, "b"] * 20, {"time": wind.time}, name=TYPED)
    cycle = wind.isel(site=0).windrose.plot.cycle(by=labels)
    for drawn, count in ((figure, 2), (cycle, 3)):
        assert [text.get_text() for text in texts(drawn)].count(TYPED) == count


@pytest.mark.parametrize("kind", KINDS)
def test_a_plot_keeps_to_the_axes_that_it_is_given(kind):
    figure, (left, right) = plt.subplots(1, 2, figsize=(16, 6))
    place = left.get_position()
    drawn = getattr(wind_for(kind).windrose.plot, kind)(ax=right)
    assert drawn.figure is figure
    assert plt.get_fignums() == [figure.number]
    assert not left.has_data()
    assert left.get_position().bounds == place.bounds
    assert min(ax.get_position().x0 for ax in figure.axes if ax is not left) > 0.5


def test_polar_axes_are_used_and_empty_plain_ones_replaced():
    plot = wind_for("rose").windrose.plot
    polar = plt.figure().add_subplot(projection="polar")
    assert plot(ax=polar) is polar
    assert_legible(polar.figure)
    figure, plain = plt.subplots()
    assert figure.axes == [plain]
    drawn = plot(ax=plain)
    assert figure.axes == [drawn]
    _, used = plt.subplots()
    used.plot([1, 2])
    with pytest.raises(WindroseError, match="projection='polar'"):
        plot(ax=used)


def test_panels_go_on_a_list_of_axes_or_a_subfigure():
    plot = wind_for("rose").windrose.plot
    figure, axes = plt.subplots(1, 2, figsize=(9, 4), subplot_kw={"projection": "polar"})
    assert plot(col="year", ax=axes) is figure
    assert [ax.get_title() for ax in axes] == ["2001", "2002"]
    assert_legible(figure)
    with pytest.raises(WindroseError, match="4 panels, and ax has 2"):
        plot(col="season", ax=axes)
    top, _ = plt.figure(figsize=(9, 8), layout="constrained").subfigures(2)
    assert len(plot(col="year", ax=top).axes) == 2
    assert_legible(top.figure)


@pytest.mark.parametrize("value", [0.0, np.nan], ids=["calm", "missing"])
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"interannual", "change"}))
def test_a_record_with_no_wind_draws_an_empty_plot(kind, value):
    wind = xr.full_like(wind_for(kind).isel(time=slice(8)), value)
    figure = getattr(wind.windrose.plot, kind)().figure
    assert_legible(figure)
    assert not any("nan" in text.get_text() for text in texts(figure))


def test_importing_the_plots_does_not_import_matplotlib():
    code = "import sys, xwindrose.cli.figures; sys.exit('matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_command_lines_options_become_panels_or_groups():
    wind = wind_for("rose")
    figure = figure_of(wind, "rose", by=["year"], sectors=8, title="t")
    assert [len(petals(ax)) for ax in figure.axes] == [8, 8]
    assert figure.get_suptitle() == "t"
    assert figure_of(wind, "cycle", by=["hour"]).axes[1].get_xlabel() == "Hour of the day (UTC)"
    assert not plt.get_fignums()


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("pie", {}, "--kind must be"),
        ("overview", {"by": ["month"]}, "Leave out --by"),
        ("rose", {"by": ["month", "year", "hour"]}, "at most two"),
        ("cycle", {"sectors": 8}, "Leave out --sectors"),
        ("overview", {}, "--height.*--at LAT LON"),
        ("rose", {}, "--at LAT LON, or use --kind map"),
    ],
)
def test_the_command_lines_errors_name_its_flags(kind, options, message):
    wind = grid(10)
    with pytest.raises(WindroseError, match=message):
        figure_of(wind.assign(u100=wind.u10, v100=wind.v10), kind, **options)


def test_levels_left_over_at_a_site_are_offered_as_panels():
    levels = wind_for("rose").expand_dims(level=[850, 500])
    with pytest.raises(WindroseError, match=r"level \(2\)\. Draw panels with --by level\.$"):
        figure_of(levels, "rose")
    assert len(figure_of(levels, "rose", by=["level"]).axes) == 2


@pytest.mark.parametrize("kind", ["rose", "overview"])
def test_real_sites_are_legible(arabian_sea, kind):
    assert_legible(figure_of(arabian_sea, kind, by=["season"] if kind == "rose" else []))
