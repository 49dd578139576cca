"""Sums from a rose, as if of one sample. Each sector's wind comes from its centre."""

from typing import Any

import numpy as np
import xarray as xr

from xwindrose._core import metadata
from xwindrose._core.angles import wrap
from xwindrose._core.arrays import Floats
from xwindrose._core.checks import listing
from xwindrose._core.errors import DataError
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import FIELDS, Moments, Request, Table
from xwindrose.summary.grouping import by_keys, check_labels_held
from xwindrose.summary.sources import tables
from xwindrose.summary.sources.base import Source, settled
from xwindrose.wind.options import RULE_DEFAULTS, Options
from xwindrose.wind.units import speed_scale

_WEIBULL = ("sector_weibull_A", "sector_weibull_k", "sector_weibull_loc")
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
        recorded = {name: attrs.get(f"windrose_{name}") for name in RULE_DEFAULTS}
        self.rules = {name: float(value) for name, value in recorded.items() if value is not None}
        rose = _from_north(settled(rose, options, self.noun, self.rules))
        self.speed_exponent = rose["frequency"].attrs.get("windrose_speed_exponent", 0)
        if self.speed_exponent and "speed_bin" in rose["frequency"].dims:
            rose["frequency"] = rose["frequency"].sum("speed_bin", skipna=False, keep_attrs=True)
        self.dataset = rose
        self.grid_mapping = metadata.grid_mapping_of(rose, "frequency")
        self.weibull = [] if self.speed_exponent else _sector_weibulls(rose)
        if "speed_bin" in rose["frequency"].dims:
            self.speed_edges = _edges(rose)
        self.has_speed = bool(self.weibull or self.speed_edges)
        if rose["frequency"].chunks is None:
            _check_shares(rose["frequency"].values)

    def gather(self, *requests: Request) -> list[xr.Dataset]:
        return [request.from_counted(self) for request in requests]

    def moments(self, request: Moments) -> xr.Dataset:
        return self._sums(Table(request.by), request)

    def table(self, request: Table) -> xr.Dataset:
        sums = self._sums(request, request)
        return self._coarsened(sums, self.speed_edges or request.edges, request)

    def carries(self, *names: str) -> bool:
        return all(name in self.dataset for name in names)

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
            "row": self.finest_sectors + 2,
            "speed_bin": len(edges),
            "power": 3,
            "field": FIELDS,
        }
        return per_cell(
            _rose_sums,
            frequency,
            *self.weibull,
            core=["sector", "speed_bin"],
            outputs={name: list(part.sizes) for name, part in request.parts.items()},
            coords={dim: xr.Variable(dim, np.arange(size)) for dim, size in sizes.items()},
            edges=np.array(edges),
            binned=held is not None,
            bin_power=table.bin_power,
        ).drop_vars(sizes, errors="ignore")

    def _coarsened(self, sums: xr.Dataset, edges: tuple[float, ...], table: Table) -> xr.Dataset:
        if not tables.nests(self.finest_sectors, table.sectors):
            raise DataError(
                f"This rose cannot give {table.sectors} sectors, only "
                f"{listing(tables.sectors_on_offer(self.finest_sectors))}. Leave sectors= out, or "
                "start from the series."
            )
        parts = {}
        for name, part in sums.data_vars.items():
            if "speed_bin" in part.dims:
                part = tables.merge_bins(part, edges, table.edges, self.noun)
            parts[name] = tables.merge_sectors(part, table.sectors).variable
        return sums.coords.to_dataset().assign(parts)

    def _offer_sectors(self, asked: int | None, default: int, with_speed: bool) -> int:
        return asked or self.finest_sectors

    @property
    def finest_sectors(self) -> int:
        return self.dataset.sizes["sector"]


def _from_north(rose: xr.Dataset) -> xr.Dataset:
    """Sectors in order from north. A last centre of 360 is the first."""
    count = rose.sizes["sector"]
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


def _sector_weibulls(rose: xr.Dataset) -> list[xr.DataArray]:
    """A, k and perhaps a location for each sector; the all-direction ones will do."""
    for names in _WEIBULL, [name.removeprefix("sector_") for name in _WEIBULL]:
        if names[0] in rose and names[1] in rose:
            found = [rose[name] for name in names if name in rose]
            return [one if "sector" in one.dims else one.expand_dims("sector") for one in found]
    return []


def _check_shares(frequency: Floats) -> None:
    if np.any(frequency < 0) or np.any(np.isinf(frequency)):
        raise DataError("A rose's frequency cannot be negative or infinite. Mask such values.")


def _rose_sums(
    frequency: Floats, *weibull: Floats, edges: Floats, binned: bool, bin_power: int
) -> dict[str, Any]:
    _check_shares(frequency)
    total = frequency.sum((-2, -1), keepdims=True, dtype=float)
    joint = frequency / np.where(
        total > _PERCENT_ABOVE, np.maximum(total, 100), np.maximum(total, 1)
    )
    joint = np.where(np.isnan(total), 0, joint)
    share = joint.sum(-1)
    calm = np.where(np.isnan(total[..., 0, 0]), 0, np.maximum(1 - share.sum(-1), 0))
    calm = np.where(calm < 1e-12, 0, calm)
    tops = np.append(edges[1:], 2 * edges[-1] - edges[max(len(edges) - 2, 0)])
    middles = (edges + tops) / 2
    vague = joint[..., -1].sum(-1) > tables.MOST_IN_OPEN_BIN * share.sum(-1)
    if weibull:
        parameters = [parameter[..., None] for parameter in weibull]
        by_power = np.where(share[..., None] > 0, share[..., None] * _mean_powers(*parameters), 0)
        if not binned and len(edges) > 1:
            joint = np.where(joint > 0, joint * _bin_shares(edges, *parameters), 0)
    else:
        by_power = joint @ middles[:, None] ** np.arange(1, 4)
        by_power = np.where(vague[..., None, None], np.nan, by_power)
    cells = np.broadcast_shapes(joint.shape[:-2], by_power.shape[:-2])
    counts = np.zeros((*cells, share.shape[-1] + 2, len(edges)))
    counts[..., :-2, :], counts[..., -1, 0] = joint, calm
    row_sums = np.zeros((*counts.shape[:-1], 3))
    row_sums[..., :-2, :] = by_power
    bin_sums = counts * middles**bin_power
    bin_sums[..., -1, :] = 0
    bin_sums = np.where(binned & vague[..., None, None], np.nan, bin_sums)
    return {
        "counts": counts,
        "row_sums": row_sums,
        "bin_sums": bin_sums,
        "moments": _moments(
            np.broadcast_to(share, counts[..., 2:, 0].shape), calm, row_sums[..., :-2, :]
        ),
    }


def _moments(share: Floats, calm: Floats, by_power: Floats) -> Floats:
    angles = np.radians(metadata.sector_coordinate(share.shape[-1]).values)
    weights = np.concatenate([share[..., None], by_power], -1)
    moments = np.zeros((*share.shape[:-1], FIELDS))
    moments[..., 0], moments[..., 1], moments[..., 5:8] = share.sum(-1), calm, by_power.sum(-2)
    moments[..., 8:12], moments[..., 12:] = np.sin(angles) @ weights, np.cos(angles) @ weights
    return moments


def _mean_powers(scale: Floats, shape: Floats, location: Any = 0.0) -> Floats:
    """The mean of U, U² and U³ under a Weibull distribution."""
    from scipy.special import gamma

    m1, m2, m3 = (scale**power * gamma(1 + power / shape) for power in (1, 2, 3))
    second = m2 + location * (2 * m1 + location)
    third = m3 + location * (3 * m2 + location * (3 * m1 + location))
    return np.concatenate([m1 + location, second, third], -1)


def _bin_shares(edges: Floats, scale: Floats, shape: Floats, location: Any = 0.0) -> Floats:
    above = np.exp(-((np.maximum(edges[1:] - location, 0) / scale) ** shape))
    return -np.diff(above, prepend=1, append=0)
