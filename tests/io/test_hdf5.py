"""Chunks that are inflated outside the netCDF library, against that library."""

import pickle
from unittest import mock

import deflate
import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from xwindrose import WindroseError, open_wind
from xwindrose.io.files import hdf5
from xwindrose.io.files.formats import identify, open_binary
from xwindrose.io.files.reader import Reading
from xwindrose.wind.options import Options

from samples import grid

DIMS = ("a", "b", "c")
PACKING = {"scale_factor": 0.01, "add_offset": 3.0}


@pytest.fixture(scope="module", autouse=True)
def _small_chunks_too():
    with mock.patch.multiple(hdf5, _FEWEST_BYTES=0, _BATCH_BYTES=200):
        yield


@pytest.fixture
def inflating():
    with mock.patch.object(deflate, "zlib_decompress", wraps=deflate.zlib_decompress) as spy:
        yield spy


def ours(path):
    return open_binary(*identify(path), Reading(Options()))[0].dataset["x"]


def theirs(path):
    return xr.load_dataset(path, engine="netcdf4")["x"]


def assert_same_bits(found, expected):
    assert (found.dtype, found.shape) == (expected.dtype, expected.shape)
    assert found.values.tobytes() == expected.values.tobytes()


def random_bits(shape, dtype):
    bits = np.random.default_rng(0).bytes(np.prod(shape) * np.dtype(dtype).itemsize)
    return np.frombuffer(bits, dtype).reshape(shape)


def write(path, values, *, unlimited=(), written=(), attrs=None, **storage):
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip(DIMS, values.shape, strict=True):
            file.createDimension(dim, None if dim in unlimited else size)
            file.createVariable(dim, "i4", (dim,))[:] = range(size)
        array = file.createVariable("x", values.dtype, DIMS, compression="zlib", **storage)
        array.set_auto_maskandscale(False)
        array.setncatts(attrs or {})
        array[written or slice(None)] = values[written]
    return path


def selections(size):
    index = st.integers(-size, size - 1)
    return st.one_of(st.just(slice(None)), st.slices(size), index, st.lists(index, min_size=1))


@pytest.mark.filterwarnings("ignore:invalid value encountered")
@settings(max_examples=80)
@given(st.data())
def test_any_layout_and_selection_equals_netcdf4(tmp_path_factory, data):
    shape = data.draw(st.tuples(*[st.integers(1, 7)] * 3))
    order, endian = data.draw(st.sampled_from([("<", "little"), (">", "big")]))
    kind = data.draw(st.sampled_from(["f4", "f8", "i2", "u1", "i4"]))
    values = random_bits(shape, order + kind)
    part = tuple(slice(data.draw(st.integers(1, size))) for size in shape)
    # netCDF4 disagrees with itself if a variable is short along a later, unlimited dimension.
    unlimited, written = data.draw(
        st.sampled_from([("", ()), ("a", ()), ("b", ()), ("ac", ()), ("", part), ("a", part)])
    )
    path = write(
        tmp_path_factory.mktemp("layout") / "x.nc",
        values,
        chunksizes=[data.draw(st.integers(1, size)) for size in shape],
        endian="native" if kind == "u1" else endian,
        shuffle=data.draw(st.booleans()),
        fletcher32=data.draw(st.sampled_from([False, False, False, True])),
        fill_value=data.draw(st.sampled_from([None, values.flat[0]])),
        unlimited=unlimited,
        written=written,
        attrs=data.draw(st.sampled_from([{}, PACKING])),
    )
    found, expected = ours(path), theirs(path)
    picks = {dim: data.draw(selections(size)) for dim, size in found.sizes.items()}
    assert_same_bits(found, expected)
    if expected.isel(picks).size:
        assert_same_bits(pickle.loads(pickle.dumps(found)).isel(picks), expected.isel(picks))


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize(("dtype", "endian"), [("<f4", "little"), (">i2", "big")])
def test_plain_chunks_do_not_go_through_the_library(tmp_path, inflating, shuffle, dtype, endian):
    values = np.arange(125).astype(dtype).reshape(5, 5, 5)
    storage = {"chunksizes": (2, 3, 5), "shuffle": shuffle, "endian": endian, "unlimited": "a"}
    found = ours(write(tmp_path / "x.nc", values, **storage))
    with mock.patch.object(netCDF4, "Dataset", side_effect=AssertionError):
        np.testing.assert_array_equal(found, values)
    assert inflating.call_count == 6


@pytest.mark.parametrize("file", [{"libver": "latest"}, {"userblock_size": 512}])
@pytest.mark.parametrize("array", [{"maxshape": (5, None, 5)}, {"scaleoffset": 0}, {}])
def test_files_from_other_writers_equal_netcdf4(tmp_path, file, array):
    values = np.arange(125, dtype="i4").reshape(5, 5, 5)
    with h5py.File(tmp_path / "x.nc", "w", **file) as own:
        stored = own.create_dataset("x", data=values, chunks=(2, 2, 5), compression="gzip", **array)
        if not array:  # a chunk that the writer chose not to compress
            stored.id.write_direct_chunk((0, 0, 0), values[:2, :2].tobytes(), filter_mask=1)
    np.testing.assert_array_equal(ours(tmp_path / "x.nc"), values)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A file, and the positions of its chunks' bytes and of their index."""
    values = random_bits((4, 6, 6), "i2") // 256
    path = write(tmp_path_factory.mktemp("sound") / "x.nc", values, chunksizes=(3, 4, 6))
    with h5py.File(path) as file:
        chunks = [file["x"].id.get_chunk_info(index) for index in range(4)]
    content = path.read_bytes()
    spans = [(chunk.byte_offset, chunk.size) for chunk in chunks] + [(content.index(b"TREE"), 250)]
    return content, [st.integers(start, start + size - 1) for start, size in spans]


@settings(max_examples=60)
@given(st.data())
def test_a_mutated_file_gives_netcdf4s_values_or_an_error(tmp_path_factory, sound, data):
    content, places = bytearray(sound[0]), st.one_of(sound[1])
    content[data.draw(places)] ^= data.draw(st.integers(1, 255))
    path = tmp_path_factory.mktemp("mutated") / "x.nc"
    path.write_bytes(content)
    try:
        expected = theirs(path)
    except (OSError, RuntimeError):
        with pytest.raises(WindroseError, match=r"Cannot read .*x\.nc"):
            open_wind(path, speed="x", dim="a").compute()
    else:
        assert_same_bits(ours(path), expected)


def write_months(folder, wind, depths):
    start = 0
    for index, depth in enumerate(depths):
        storage = dict.fromkeys(wind, {"zlib": True, "chunksizes": (depth, 2, 2)})  # noqa: RUF024
        part = wind.isel(time=slice(start, start := start + 2 * depth))
        part.to_netcdf(folder / f"{index}.nc", encoding=storage)


def test_each_chunk_is_inflated_once_and_a_site_needs_only_its_own(tmp_path, inflating):
    wind = grid(2 * (31 + 28 + 30))
    write_months(tmp_path, wind, (31, 28, 30))
    with mock.patch.multiple("xwindrose.io.joining.lazy", CHUNK_VALUES=150, _MOST_VALUES=150):
        opened = open_wind(tmp_path)
    xr.testing.assert_allclose(opened.windrose.statistics().compute(), wind.windrose.statistics())
    assert inflating.call_count == 2 * 6 * 4
    inflating.reset_mock()
    site = {"latitude": 2, "longitude": 1}
    found = open_wind(tmp_path).isel(site).windrose.statistics().compute()
    xr.testing.assert_allclose(found, wind.isel(site).windrose.statistics())
    assert inflating.call_count == 2 * 6


def test_a_damaged_chunk_is_called_damaged(tmp_path):
    write_months(tmp_path, grid(20), [10])
    with h5py.File(tmp_path / "0.nc", "a") as file:
        _, packed = file["v10"].id.read_direct_chunk((10, 0, 2))
        file["v10"].id.write_direct_chunk((10, 0, 2), packed[:-9] + bytes(9))
    with pytest.raises(WindroseError, match=r"0\.nc .* 'v10' fails its checksum. It is damaged"):
        open_wind(tmp_path).windrose.statistics().compute()
