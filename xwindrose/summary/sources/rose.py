"""Sums from a rose, as if of one sample. Each sector's wind comes from its centre."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import Sectors, sector_centres, wrap
from xwindrose._core.arrays import Floats, with_top
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose._core.weibull import SECTOR_WEIBULL, UNDIRECTED_WEIBULL, WEIBULL, Weibull
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import FIELDS, Moments, Request, Table, as_sectors
from xwindrose.summary.grouping import by_keys, check_labels_held
from xwindrose.summary.sources import coarsening
from xwindrose.summary.sources.base import Source, settled
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.output_units import METRES, SpeedUnit
from xwindrose.wind.rounding import SpeedRounding
from xwindrose.wind.units import speed_scale

_PERCENT_ABOVE = 1.5


def is_rose(dataset: xr.Dataset) -> bool:
    return "frequency" in dataset.data_vars and "sector" in dataset["frequency"].dims


class RoseSource(Source):
    noun = "rose"
    has_counts = False
    has_direction = True

    def __init__(self, rose: xr.Dataset, options: Options) -> None:
        attrs = rose.attrs | rose["frequency"].attrs
        if speed_scale(units := str(rose["frequency"].attrs.get("units", "1"))):
            raise DataError(
                f"A rose holds fractions or percent, and this is in {units!r}. Use the 'frequency' "
                "variable, or the whole Dataset."
            )
        self.own_unit, rose = SpeedUnit.of(rose), METRES.convert(rose)
        recorded = {name: attrs.get(f"windrose_{name}") for name in RULE_DEFAULTS}
        self.rules = {name: float(value) for name, value in recorded.items() if value is not None}
        rose = _from_north(settled(rose, options, self.noun, self.rules))
        self.speed_exponent = rose["frequency"].attrs.get("windrose_speed_exponent", 0)
        if self.speed_exponent and "speed_bin" in rose["frequency"].dims:
            rose["frequency"] = rose["frequency"].sum("speed_bin", skipna=False, keep_attrs=True)
        self.dataset, self._sectors = rose, metadata.sectors_in(rose)
        self.grid_mapping = metadata.grid_mapping_of(rose, "frequency")
        self.weibull = [] if self.speed_exponent else _weibull_of_each_row(rose)
        if "speed_bin" in rose["frequency"].dims:
            self.speed_edges = _edges(rose)
        rounding = (
            SpeedRounding.recorded(attrs).restated(options).with_calm(self.rules.get("calm", 0))
        )
        # Speeds that come from its Weibulls are not rounded, but they still start at the cut.
        self.speed_rounding = rounding if self.speed_edges else SpeedRounding(0, rounding.cut)
        self.rules |= self.speed_rounding.settings | (
            {"speed_cut": rounding.cut} if rounding.step else {}
        )
        self.has_speed = bool(self.weibull or self.speed_edges)
        if rose["frequency"].chunks is None:
            _check_shares(rose["frequency"].values)

    def _gather(self, *requests: Request) -> list[xr.Dataset]:
        return [request.from_counted(self) for request in requests]

    def moments(self, request: Moments) -> xr.Dataset:
        return self._sums(Table(request.by), request)

    def table(self, request: Table) -> xr.Dataset:
        sums = self._sums(request, request)
        return self._coarsened(sums, self.speed_edges or request.edges, request)

    def require(self, method: str, *, speed: bool = False, direction: bool = False) -> None:
        if speed and self.speed_exponent:
            raise DataError(
                f"{method} needs shares of time, and this rose is weighted by speed to the power "
                f"{self.speed_exponent}. Make it with speed_exponent=0."
            )
        super().require(method, speed=speed, direction=direction)

    def _sums(self, table: Table, request: Request) -> xr.Dataset:
        """The request's arrays on the rose's own sectors, from as much as the table needs."""
        frequency = self.dataset["frequency"]
        if lacking := [name for name in by_keys(request.by) if name not in frequency.coords]:
            raise DataError(
                f"This rose has no {listing(lacking)} dimension, and no times to group. Pass by= "
                "to the call that makes it from the series."
            )
        check_labels_held(self.dataset, request.by)
        selected = [name for name in by_keys(request.by) if not frequency[name].ndim]
        frequency = frequency.expand_dims(selected)
        if self.grid_mapping:
            name = self.grid_mapping.partition(":")[0]
            frequency = frequency.assign_coords({name: self.dataset[name].variable})
        if "speed_bin" not in frequency.dims:
            frequency = frequency.expand_dims("speed_bin")
        frequency = frequency.assign_coords(metadata.clean_coordinates(frequency.coords))
        held = self.speed_edges
        edges = held or table.edges
        if len(edges) > 1 or table.row_sums or table.bin_power:
            self.require("A result by speed", speed=True)
        sizes = {
            "row": frequency.sizes["sector"] + 2,
            "speed_bin": len(edges),
            "power": 3,
            "field": FIELDS,
        }
        return per_cell(
            _rose_sums,
            frequency,
            self._undirected_share(),
            *self.weibull,
            outputs={name: list(part.sizes) for name, part in request.parts.items()},
            core=["sector", "speed_bin", "weibull_row"],
            coords={dim: xr.Variable(dim, np.arange(size)) for dim, size in sizes.items()},
            edges=np.array(edges),
            centres=sector_centres(self._sectors),
            binned=held is not None,
            cut=self.speed_rounding.cut,
            bin_power=table.bin_power,
        ).drop_vars(sizes, errors="ignore")

    def _undirected_share(self) -> xr.DataArray:
        known = self.weibull and not self.speed_edges and self.carries("undirected_share")
        return self.dataset["undirected_share"].fillna(0) if known else xr.DataArray(0.0)

    def _coarsened(self, sums: xr.Dataset, edges: tuple[float, ...], table: Table) -> xr.Dataset:
        coarsening.check_nests([self._sectors], table.sectors, self.noun, "frequencies")
        parts = {}
        for name, part in sums.data_vars.items():
            if "speed_bin" in part.dims:
                part = coarsening.merge_bins(part, edges, table.edges, self.noun)
            parts[name] = coarsening.merge_sectors(part, self._sectors, table.sectors).variable
        return sums.coords.to_dataset().assign(parts)

    def _offer_sectors(self, asked: Sectors | None, default: int, with_speed: bool) -> Sectors:
        return asked or self._sectors

    @property
    def finest_sectors(self) -> int:
        return self.sectors(None, 12)


def _from_north(rose: xr.Dataset) -> xr.Dataset:
    """Sectors in order from north. A last centre of 360 is the first."""
    count = rose.sizes["sector"]
    if "sector_lower" in rose.coords:
        edges = as_sectors(rose["sector_lower"].values)
        if not np.array_equal(rose.coords.get("sector_upper", ()), np.roll(edges, -1)):
            raise DataError("A rose's sectors must go all the way round. Keep every sector.")
        if not coarsening.nests(edges, count):
            return rose
        rose = rose.drop_vars(["sector_lower", "sector_upper"])  # they are equal after all
    if "sector" not in rose.coords or rose["sector"].dtype.kind not in "iuf" or not count:
        raise DataError("A rose needs a 'sector' coordinate of centres in degrees: 0, 30, 60...")
    centres, even = wrap(rose["sector"].values), metadata.sector_coordinate(count)
    order = np.argsort(centres)
    # Published tables round their centres, 22.5 to 22 or 23.
    if not np.allclose(centres[order], even, rtol=0, atol=min(0.5, 36 / count)):
        raise DataError(
            f"A rose's sector centres must be evenly spaced round the circle from 0, but they are "
            f"{listing(rose['sector'].values.tolist())}. List each sector once, by its centre."
        )
    if np.any(np.diff(order) < 0):
        rose = rose.isel(sector=order)
    return rose.assign_coords(sector=even)


def _edges(rose: xr.Dataset) -> tuple[float, ...]:
    edges = rose["speed_bin"].values
    rising = edges.dtype.kind in "iuf" and 0 in edges[:1] and np.all(edges[1:] > edges[:-1])
    if "speed_bin" not in rose.coords or not rising:
        raise DataError(
            "A rose's 'speed_bin' coordinate must hold rising lower edges in m/s, from 0. Select "
            "speeds after the call, not before."
        )
    return tuple(edges.astype(float).tolist())


def _weibull_of_each_row(rose: xr.Dataset) -> list[xr.DataArray]:
    """A, k and the location of each sector, and last of the undirected speeds, on `weibull_row`.

    The all-direction parameters stand in for any that the rose lacks.
    """
    rows = []
    for own, size in (SECTOR_WEIBULL, rose.sizes["sector"]), (UNDIRECTED_WEIBULL, 1):
        names = next((n for n in (own, WEIBULL, SECTOR_WEIBULL) if {*n[:2]} <= rose.keys()), None)
        if names is None:
            return []
        found = (rose.variables.get(name, xr.Variable((), 0.0)) for name in names)
        each = [one.set_dims({**one.sizes, "sector": rose.sizes["sector"]}) for one in found]
        rows.append([xr.DataArray(one[{"sector": slice(size)}]) for one in each])
    joined = (xr.concat(pair, "sector") for pair in zip(*rows, strict=True))
    return [one.rename(sector="weibull_row") for one in joined]


def _check_shares(frequency: Floats) -> None:
    if np.any(frequency < 0) or np.any(np.isinf(frequency)):
        raise DataError("A rose's frequency cannot be negative or infinite. Mask such values.")


def _rose_sums(
    frequency: Floats,
    undirected: Floats,
    *parameters: Floats,
    edges: Floats,
    centres: Floats,
    binned: bool,
    cut: float,
    bin_power: int,
) -> dict[str, Any]:
    _check_shares(frequency)
    total = frequency.sum((-2, -1), keepdims=True, dtype=float)
    joint = frequency / np.where(
        total > _PERCENT_ABOVE, np.maximum(total, 100), np.maximum(total, 1)
    )
    calm = 1 - joint.sum((-2, -1), keepdims=True)
    cells = np.broadcast_shapes(
        total.shape[:-2], np.shape(undirected), *(p.shape[:-1] for p in parameters)
    )
    counts = np.zeros((*cells, joint.shape[-2] + 2, joint.shape[-1]))
    counts[..., :-2, :], counts[..., -1:, :1] = joint, np.where(calm < 1e-12, 0, calm)
    counts *= 1 - np.asarray(undirected)[..., None, None]  # which `frequency` leaves out
    counts[..., -2, 0] = undirected
    counts = np.where(np.isnan(total), 0, counts)
    share = counts.sum(-1, keepdims=True)
    middles = (edges + with_top(edges)[1:]) / 2
    windy = counts[..., :-1, :]
    vague = windy[..., -1].sum(-1) > coarsening.MOST_IN_OPEN_BIN * windy.sum((-2, -1))
    if parameters:
        scale, shape, loc = (parameter[..., None] for parameter in parameters)
        weibull = Weibull(scale, shape, loc, cut)
        by_power = windy.sum(-1, keepdims=True) * np.concatenate(
            [weibull.mean_power(p) for p in (1, 2, 3)], -1
        )
        by_power = np.where(share[..., :-1, :] > 0, by_power, 0)
        if not binned:
            chances = -np.diff(weibull.above(edges[1:]), prepend=1, append=0)
            windy = np.where(windy > 0, windy * chances, 0)
            counts = np.concatenate([windy, share[..., -1:, :] * (edges == 0)], -2)
    else:
        by_power = windy @ middles[:, None] ** np.arange(1, 4)
        by_power = np.where(vague[..., None, None], np.nan, by_power)
    row_sums = np.concatenate([by_power, np.zeros((*cells, 1, 3))], -2)
    bin_sums = counts * middles**bin_power
    bin_sums[..., -1, :] = 0
    bin_sums = np.where(binned & vague[..., None, None], np.nan, bin_sums)
    moments = _moments(np.concatenate([share, row_sums], -1), np.radians(centres))
    return {"counts": counts, "row_sums": row_sums, "bin_sums": bin_sums, "moments": moments}


def _moments(by_power: Floats, angles: Floats) -> Floats:
    """From the sums of speed to the powers 0 to 3, on (row, power)."""
    sectors, undirected, calm = by_power[..., :-2, :], by_power[..., -2, :], by_power[..., -1, 0]
    moments = np.zeros((*calm.shape, FIELDS))
    moments[..., 0], moments[..., 1] = sectors[..., 0].sum(-1), calm
    moments[..., 2], moments[..., 4] = undirected[..., 0], undirected[..., 1]
    moments[..., 5:8] = by_power[..., 1:].sum(-2)
    moments[..., 8:12], moments[..., 12:] = np.sin(angles) @ sectors, np.cos(angles) @ sectors
    return moments
