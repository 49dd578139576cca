"""What the two models of direction share: the roses that they are fitted to, and that they give."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xwindrose._core import checks, metadata
from xwindrose._core.angles import sector_edges
from xwindrose._core.arrays import Floats
from xwindrose._core.errors import DataError, OptionError, warn
from xwindrose.distributions.attributes import DESCRIPTIONS
from xwindrose.summary.cells import per_cell
from xwindrose.summary.engine.requests import MOST_SECTORS, SECTOR_ROWS, By, Table
from xwindrose.summary.sources.base import Source

Values = Floats | float
Parameter = float | Sequence[float] | NDArray[Any] | xr.DataArray


class Range(NamedTuple):
    low: float
    high: float
    wording: str

    def refuses(self, values: Floats) -> Floats:
        """Those of the values that are out of range. NaN is not."""
        return values[(values < self.low) | (values > self.high) | np.isinf(values)]


ANY_ANGLE = Range(-np.inf, np.inf, "a finite number of degrees")
NOT_NEGATIVE = Range(0, np.inf, "finite and not negative")
POSITIVE = Range(np.nextafter(0, 1), np.inf, "finite and above 0")
SHARE = Range(0, 1, "from 0 to 1")


def rose_to_fit(source: Source, method: str, sectors: int | None, by: By) -> Table:
    source.require(method, direction=True)
    return Table(by, source.sectors(sectors, 36))


def check_enough_sectors(method: str, sectors: int, components: int, each: int) -> None:
    """`each` is how many parameters a component has, its weight included."""
    if sectors < each:
        raise DataError(f"{method} needs {each} sectors or more, not {sectors}. Use a finer rose.")
    if sectors < each * components:
        warn(
            f"{sectors} sectors cannot settle {components} components, so other parameters fit "
            f"as well as these. Use {each * components} sectors or more, or fewer components."
        )


def directed_shares(counts: NDArray[Any]) -> Floats:
    """Counts on (row, speed_bin) -> shares of the sectors that sum to 1."""
    by_sector = counts[..., SECTOR_ROWS, :].sum(axis=-1)
    return by_sector / by_sector.sum(axis=-1, keepdims=True)


def component_coordinate(dim: str, components: int) -> dict[Any, xr.Variable]:
    return {dim: xr.Variable(dim, np.arange(components), {"long_name": "rank by weight"})}


def model_shares(cdf: Callable[..., Floats], sectors: int, *parameters: Values) -> Floats:
    """A direction model's share of each sector, on a new last axis."""
    columns = (np.asarray(parameter, dtype=float)[..., None] for parameter in parameters)
    return np.maximum(np.diff(cdf(sector_edges(sectors), *columns), axis=-1), 0.0)


def mixed(shares: Floats, weight: Floats) -> Floats:
    """Sum shares on (..., component, sector). A component of weight 0 may be NaN."""
    weight = np.asarray(weight)[..., None]
    with np.errstate(invalid="ignore"):
        return np.where(weight == 0, 0.0, weight * shares).sum(axis=-2) / weight.sum(axis=-2)


def goodness(shares: Floats, model: Floats) -> tuple[Floats, Floats]:
    """R² and RMSE over the last axis. A uniform rose has no variance to explain, and so no R²."""
    error, variance = np.mean((model - shares) ** 2, axis=-1), np.var(shares, axis=-1)
    return 1 - error / np.where(variance > 1e-24, variance, np.nan), np.sqrt(error)


def model_rose(
    cdf: Callable[..., Floats],
    parameters: Mapping[str, tuple[Parameter, Range]],
    weight: Parameter | None,
    sectors: int,
    **options: Any,
) -> xr.DataArray:
    """`frequency` on `sector`, from a model's cumulative distribution and a user's parameters."""
    sectors = checks.whole_number("sectors", sectors, 1, MOST_SECTORS)
    mixture = weight is not None
    given = {**parameters, "weight": (1.0 if weight is None else weight, NOT_NEGATIVE)}
    arrays = [_labelled(name, value, mixture) for name, (value, _) in given.items()]
    if mixture and arrays[-1].ndim and not any("component" in array.dims for array in arrays):
        raise OptionError(
            f"weight is on {checks.listing(arrays[-1].dims)}, so there are no components to add "
            "up. Rename the dimension that lists them to 'component'."
        )
    try:
        aligned = xr.align(*arrays, join="exact", copy=False)
    except ValueError as error:
        raise OptionError(
            f"{checks.listing(given)} must agree in their lengths and coordinates: {error}"
        ) from None
    dim = "component" if mixture else "lone_component"
    size = max(array.sizes.get(dim, 1) for array in aligned)
    rose = per_cell(
        _model_frequencies,
        *(array if dim in array.dims else array.expand_dims({dim: size}) for array in aligned),
        core=[dim],
        outputs={"frequency": ["sector"]},
        coords={"sector": metadata.sector_coordinate(sectors)},
        cdf=cdf,
        ranges={name: allowed for name, (_, allowed) in given.items()},
        sectors=sectors,
    )
    mapping = arrays[0].attrs.get("grid_mapping")
    mapping = mapping if str(mapping).partition(":")[0] in rose.coords else None
    described = metadata.describe(
        rose, DESCRIPTIONS, reduced=["time"], grid_mapping=mapping, sectors=sectors, **options
    )
    return described["frequency"]


def _labelled(name: str, value: Parameter, mixture: bool) -> xr.DataArray:
    if not isinstance(value, xr.DataArray):
        try:
            values = np.asarray(value)
        except ValueError:  # ragged
            values = np.asarray(None)
        if values.ndim > mixture:
            raise OptionError(
                f"{name} has several values. Give a flat list and weight= for a mixture, or a "
                "DataArray for a sweep of roses."
            )
        value = xr.DataArray(values, dims=["component"][: values.ndim])
    if value.dtype.kind not in "iuf" or not value.size:
        raise OptionError(f"{name} must be a number, a list of numbers or a DataArray of them.")
    if "sector" in value.dims:
        raise OptionError(f"{name} cannot be on 'sector', which the rose adds. Rename it.")
    if mixture and "ellipse_component" in value.dims:
        return value.rename(ellipse_component="component")
    return value


def _model_frequencies(
    *values: Floats, cdf: Callable[..., Floats], ranges: Mapping[str, Range], sectors: int
) -> dict[str, Floats]:
    for (name, allowed), value in zip(ranges.items(), values, strict=True):
        if (bad := allowed.refuses(value)).size:
            raise OptionError(f"{name} must be {allowed.wording}, not {bad[0]:g}.")
    *parameters, weight = np.broadcast_arrays(*values)
    if np.any(weight.sum(axis=-1) == 0):
        raise OptionError("weight is 0 for every component. Give at least one a weight.")
    return {"frequency": mixed(model_shares(cdf, sectors, *parameters), weight)}
