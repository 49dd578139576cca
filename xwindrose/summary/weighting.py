"""The options that say how sums count: the balance of months, and the density of the air."""

import dataclasses
import functools
from collections import ChainMap
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.arrays import Floats
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError, warn
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import UNDIRECTED_ROW, Moments, Part, Request, Table
from xwindrose.summary.grouping import by_keys
from xwindrose.summary.seasons import is_season, months_of
from xwindrose.wind.options import Options

Gather = Callable[..., list[xr.Dataset]]

STANDARD_DENSITY = 1.225  # kg/m³, of the standard atmosphere at sea level
_DENSITY = "windrose_air_density"  # an attribute if it is a number, and otherwise a coordinate
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Weighting(NamedTuple):
    balance: str | None = None
    air_density: float | xr.DataArray | None = None
    for_rose: bool = False  # whether a month's samples are only those that a rose shows

    @classmethod
    def of(cls, dataset: xr.Dataset, options: Options, *, counted: bool = True) -> "Weighting":
        """As given, or else as recorded. A rose that records a balance has had it applied."""
        attrs = ChainMap(dataset.attrs, *(array.attrs for array in dataset.values()))
        densities = options.air_density, dataset.coords.get(_DENSITY), attrs.get(_DENSITY)
        return cls(
            options.balance or (attrs.get("windrose_balance") if counted else None),
            next((one for one in densities if one is not None), None),
        )

    @property
    def settings(self) -> dict[str, Any]:
        """What a result records as attributes."""
        density = None if isinstance(self.air_density, xr.DataArray) else self.air_density
        return {"balance": self.balance, "air_density": density}

    def recorded_on(self, wind: xr.Dataset) -> xr.Dataset:
        """Wind that `.windrose` will weigh in the same way."""
        if isinstance(self.air_density, xr.DataArray):
            wind = wind.assign_coords({_DENSITY: self.density_at(wind.coords)})
        given = any(value is not None for value in self.settings.values())
        return metadata.describe(wind, {}, **self.settings) if given else wind

    def density_at(self, cells: xr.Coordinates) -> xr.Variable:
        """The density in these cells, of which it may have more."""
        density = self.air_density
        if not isinstance(density, xr.DataArray):
            return xr.Variable((), STANDARD_DENSITY if density is None else density)
        advice = (
            "air_density must be on the wind's cells, and not vary in time. Take its mean over "
            "time, and use .interp_like(ds) if it is on another grid."
        )
        try:
            density = density.sel({dim: cells[dim] for dim in density.indexes if dim in cells})
        except KeyError:
            raise DataError(f"The density lacks some of the wind's cells. {advice}") from None
        if odd := [dim for dim, size in density.sizes.items() if cells.sizes.get(dim) != size]:
            raise DataError(f"The density does not match the cells along {listing(odd)}. {advice}")
        attrs = {"units": "kg m-3", "long_name": "air density"}
        return xr.Variable(density.dims, density.data, attrs)

    def gather(self, count: Gather, requests: Sequence[Request]) -> list[xr.Dataset]:
        """The sums of `count`, with each calendar month weighted by its length if it is asked for.

        The weights keep the number of valid samples. `Moments` also give `counted`, without them.
        """
        uneven = [own for own in requests if self.balance and "month" not in by_keys(own.by)]
        monthly = {id(own.by): [*by_keys(own.by).values(), "month"] for own in uneven}
        sums = count(
            *(dataclasses.replace(own, by=monthly.get(id(own.by), own.by)) for own in requests),
            *map(Table, monthly.values()),
        )
        samples = dict(zip(monthly, sums[len(requests) :], strict=True))
        if samples:
            _check_months(sums[-1])
        return [
            self._balanced(own, found, samples[id(own.by)]) if id(own.by) in samples else found
            for own, found in zip(requests, sums, strict=False)
        ]

    def _balanced(self, request: Request, sums: xr.Dataset, table: xr.Dataset) -> xr.Dataset:
        is_rose = self.for_rose and isinstance(request, Table)
        counts = table["counts"].drop_isel(row=UNDIRECTED_ROW) if is_rose else table["counts"]
        samples = xr.DataArray(counts.variable.sum(["row", "speed_bin"]))
        result = sums.drop_dims("month")
        for name, part in request.parts.items():
            result[name] = per_cell(
                _add_months,
                xr.DataArray(sums.variables[name]),
                samples,
                core=["month", *part.sizes],
                outputs={"total": list(part.sizes)},
                days=_MONTH_DAYS[sums["month"].values - 1],
                part=part,
            )["total"].variable
        if isinstance(request, Moments):
            result["counted"] = sums.variables["moments"].sum("month")
        return result


def _add_months(sums: Floats, samples: Floats, days: Floats, part: Part) -> dict[str, Floats]:
    days = np.where(samples > 0, days, 0)
    wanted = samples.sum(-1, keepdims=True) * days / days.sum(-1, keepdims=True)
    weights = np.where(samples > 0, wanted / samples, 0).reshape(
        samples.shape + (1,) * len(part.shape)
    )
    weighted = sums * weights
    if part.unweighted:
        weighted[..., part.unweighted] = sums[..., part.unweighted]
    return {"total": functools.reduce(part.combine, np.moveaxis(weighted, samples.ndim - 1, 0))}


def _check_months(sums: xr.Dataset) -> None:
    wanted = np.arange(1, 13)
    seasons = np.ravel(sums["season"]).tolist() if "season" in sums.coords else []
    if seasons and all(map(is_season, seasons)):
        wanted = np.concatenate([months_of(name) for name in seasons])
    if absent := np.setdiff1d(wanted, sums["month"]).tolist():
        warn(
            f"The months {listing(absent)} are absent, so the result is balanced over the others "
            "and does not stand for a whole year."
        )
