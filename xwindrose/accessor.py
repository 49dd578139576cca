"""`ds.windrose`. It only forwards: each method is a plain function of a `Source`."""

from collections.abc import Hashable, Sequence

import xarray as xr

from xwindrose._core.forward import forward
from xwindrose.climatology import climatology
from xwindrose.distributions.ellipse.fit import fit_ellipse
from xwindrose.distributions.von_mises.fit import fit_von_mises
from xwindrose.distributions.weibull.fit import fit_weibull
from xwindrose.energy.production import aep, capacity_factor
from xwindrose.io.exports.histograms import to_floris, to_tab, to_windkit
from xwindrose.io.exports.weibulls import to_pywake, to_windio
from xwindrose.plot.registry import PlotMethods
from xwindrose.series.autocorrelation import autocorrelation, fit_decay, spectrum
from xwindrose.series.decomposition import decompose
from xwindrose.series.extraction import at, at_height, direction, speed
from xwindrose.series.resample import resample
from xwindrose.series.spells import spells
from xwindrose.statistics.anomalies import anomalies
from xwindrose.statistics.confidence import confidence
from xwindrose.statistics.extremes import extremes
from xwindrose.statistics.frequencies import frequencies, prevailing_direction, speed_frequencies
from xwindrose.statistics.general import mean_direction, spread, statistics
from xwindrose.statistics.interannual import interannual
from xwindrose.statistics.quantiles import quantiles
from xwindrose.statistics.sectors import sector_statistics
from xwindrose.statistics.tabulation import table
from xwindrose.statistics.trend import trend
from xwindrose.summary.account import account, as_html, as_text
from xwindrose.summary.sources.base import Source
from xwindrose.summary.sources.kinds import source_of
from xwindrose.summary.stored import summarize
from xwindrose.wind.options import Options
from xwindrose.wind.output_units import SpeedUnit


@xr.register_dataset_accessor("windrose")
@xr.register_dataarray_accessor("windrose")
class Windrose:
    """Wind climatology of a series, a summary or a rose. Call it to say what the samples are."""

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self._data = data
        self._options = Options()
        self._output_unit = SpeedUnit()

    def __call__(
        self,
        *,
        u: str | None = None,
        v: str | None = None,
        speed: str | None = None,
        direction: str | Sequence[str] | None = None,
        height: float | Sequence[float] | None = None,
        dim: Hashable | Sequence[Hashable] | None = None,
        units: str | None = None,
        direction_units: str | None = None,
        convention: str | None = None,
        calm: float | str | None = None,
        max_speed: float | str | None = None,
        rounding: float | None = None,
        speed_rounding: float | str | None = None,
        grid_relative: bool | None = None,
        output_units: str | None = None,
        balance: str | None = None,
        air_density: float | xr.DataArray | None = None,
    ) -> "Windrose":
        """A new accessor that reads the samples as described.

        Parameters
        ----------
        u, v, speed, direction
            The names of one pair of variables, if they are not found.
            Several directions fill one another's gaps.
        height
            In metres. By default all heights are used, and results have a `height` dimension if
            there are several.
        dim
            What to reduce over, by default time. A list pools several dimensions, such as time and
            ensemble member.
        units, direction_units
            The units of the samples, such as "knots", "0.1 m/s", "radian" or "10 degree". By
            default those that the data state, or else m/s and degrees.
        convention
            Whether directions say where the wind comes "from" (the default) or goes "to".
        calm
            A speed at or below this, in m/s, is calm. By default 0.
        max_speed
            A speed above this, in m/s, is an error flag. By default 150.
        rounding
            Directions were rounded to this many degrees. Each is then shared among the sectors
            that its interval covers.
        speed_rounding
            Speeds were rounded to this step, in m/s or as text such as "1 kt". Fits, quantiles, AEP
            and exports then treat each as an interval. It is found for data in memory, and 0 says
            that speeds are exact.
        grid_relative
            Whether components follow the grid's axes, and must be turned to true north.
        output_units
            "m/s" (the default), "kt", "km/h", "mph", "ft/s" or "cm/s": the unit of every speed that
            is returned, drawn or tabled, and of `speed_bins` and thresholds. `calm`, `max_speed`
            and `speed_rounding` stay in m/s, unless they are text such as "2 kt". Summaries,
            exports, power density and AEP do not change.
        balance
            "month" weighs each calendar month by its length, however many samples it has, in every
            mean, share, fit, AEP and export. Counts stay counts. A summary needs ``by="month"``.
        air_density
            In kg/m³, for `power_density`: a number, or a DataArray on the cells. By default 1.225.
            It does not change AEP, so use a power curve for the site's own density.

        Returns
        -------
        Windrose
            An accessor with these options, on top of any that this one has. Print it to see what
            was found in the data.

        Examples
        --------
        >>> import xarray as xr
        >>> mast = xr.Dataset({"a": ("time", [1, 10, 20]), "b": ("time", [0, 90, 90])})
        >>> wind = mast.windrose(speed="a", direction="b", units="knots", calm="2 kt")
        >>> wind.frequencies(sectors=4).values.round(2).tolist()
        [0.0, 0.67, 0.0, 0.0]
        """
        given = {name: value for name, value in locals().items() if name != "self"}
        configured = Windrose(self._data)
        asked = given.pop("output_units")
        configured._output_unit = self._output_unit if asked is None else SpeedUnit.asked(asked)
        configured._options = self._options.updated(**given)
        return configured

    def __repr__(self) -> str:
        return f"{self._title()}\n{as_text(account(self._data, self._options))}"

    def _repr_html_(self) -> str:
        return as_html(self._title(), account(self._data, self._options))

    def _title(self) -> str:
        given = self._options.given() | {"output_units": self._output_unit.name}
        options = ", ".join(
            f"{name}={value!r}" for name, value in given.items() if value is not None
        )
        return f"<{type(self._data).__name__}.windrose({options})>"

    def _source(self) -> Source:
        source = source_of(self._data, self._options)
        source.output_unit = self._output_unit
        return source

    @property
    def plot(self) -> PlotMethods:
        """`plot()` draws the rose, and `plot.map()`, `plot.fit()` and so on the other pictures."""
        return PlotMethods(self._source)

    mean_direction = forward(mean_direction)
    spread = forward(spread)
    statistics = forward(statistics)
    frequencies = forward(frequencies)
    prevailing_direction = forward(prevailing_direction)
    speed_frequencies = forward(speed_frequencies)
    quantiles = forward(quantiles)
    sector_statistics = forward(sector_statistics)
    table = forward(table)

    interannual = forward(interannual)
    trend = forward(trend)
    confidence = forward(confidence)
    anomalies = forward(anomalies)
    extremes = forward(extremes)
    spells = forward(spells)
    summarize = forward(summarize)

    speed = forward(speed)
    direction = forward(direction)
    resample = forward(resample)
    at = forward(at)
    at_height = forward(at_height)
    fit_weibull = forward(fit_weibull)
    fit_ellipse = forward(fit_ellipse)
    fit_von_mises = forward(fit_von_mises)
    climatology = forward(climatology)
    autocorrelation = forward(autocorrelation)
    spectrum = forward(spectrum)
    fit_decay = forward(fit_decay)
    aep = forward(aep)
    capacity_factor = forward(capacity_factor)
    decompose = forward(decompose)
    to_tab = forward(to_tab)
    to_windkit = forward(to_windkit)
    to_pywake = forward(to_pywake)
    to_floris = forward(to_floris)
    to_windio = forward(to_windio)
