"""GRIB through cfgrib, with one Dataset for each parameter, kind of level and height."""

from collections import Counter
from pathlib import Path

import xarray as xr

from xwindrose._core.errors import import_extra, warn
from xwindrose.io.files.archives import scratch_for
from xwindrose.io.files.reader import Reading
from xwindrose.wind.names import GRIB_FLAGS, GRIB_IDS

_HEIGHT = "heightAboveGround"
_TIME = ("valid_time",)  # in place of a forecast's start and step


def open_grib(path: Path, reading: Reading) -> list[xr.Dataset]:
    cfgrib = import_extra("cfgrib", "grib")
    indexpath = f"{scratch_for(path)}.{{short_hash}}.idx"
    index = cfgrib.dataset.open_fileindex(
        cfgrib.FileStream(str(path), errors="raise"),
        indexpath,
        cfgrib.dataset.compute_index_keys(_TIME),
    )
    parameters = index["paramId"]
    if not (reading.options.u or reading.options.speed or reading.options.direction):
        parameters = [number for number in parameters if number in GRIB_IDS] or parameters
    fields = (index.subindex(paramId=number).field_ids_index for number in parameters)
    if repeats := sum(len(places) - 1 for field in fields for _, places in field):
        warn(f"{path} repeats the time of {repeats:,} fields. The first of each is kept.")
    datasets = [
        xr.open_dataset(
            path,
            engine="cfgrib",
            cache=False,
            indexpath=indexpath,
            time_dims=_TIME,
            read_keys=[GRIB_FLAGS],
            errors="raise",
            filter_by_keys={"paramId": number, "typeOfLevel": level},
        )
        for number in parameters
        for level in index.subindex(paramId=number)["typeOfLevel"]
    ]
    uses = Counter(name for dataset in datasets for name in dataset)
    named = [
        dataset.rename_vars(
            {
                name: f"{name}_{array.attrs['GRIB_typeOfLevel']}"
                for name, array in dataset.items()
                if uses[name] > 1
            }
        )
        for dataset in datasets
    ]
    return [one for dataset in named for one in _at_each_height(dataset)]


def _at_each_height(dataset: xr.Dataset) -> list[xr.Dataset]:
    """ecCodes gives 10, 100 and 200 m parameters of their own, which belong among the rest."""
    if _HEIGHT not in dataset.dims:
        return [dataset]
    return [dataset.isel({_HEIGHT: index}) for index in range(dataset.sizes[_HEIGHT])]
