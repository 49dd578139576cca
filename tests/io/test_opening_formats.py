"""Paths, formats, archives and damaged files."""

import bz2
import gc
import gzip
import lzma
import pickle
import re
import tarfile
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from xwindrose import WindroseError, open_wind
from xwindrose.io.files import archives, formats
from xwindrose.io.files.paths import input_files

from samples import grid

WIND = grid(24)


def assert_is_the_wind(opened):
    np.testing.assert_array_equal(opened.eastward_wind, WIND.u10)
    np.testing.assert_array_equal(opened.northward_wind, WIND.v10)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.fixture
def halves(tmp_path):
    """A folder with u in one file and v in another."""
    folder = tmp_path / "era5 [raw]"
    folder.mkdir()
    for name in WIND:
        WIND[[name]].to_netcdf(folder / f"{name}.nc")
    return folder


def test_paths_globs_and_folders_give_each_file_once(halves, tmp_path):
    for name in ("README", "notes.txt", ".hidden.nc", "u10.nc.5b7b6.idx"):
        (halves / name).write_text("not wind")
    files = [halves / "u10.nc", halves / "v10.nc"]
    for paths in halves, str(halves), tmp_path, f"{tmp_path}/**/?10*", iter([*files, halves]):
        assert input_files(paths) == files
    assert_is_the_wind(open_wind(halves))


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ("absent.nc", "does not exist"),
        ("*.nc", "No file matches"),
        (".", "no data file"),
        ([], "is empty"),
        ("", "must be the name"),
        (3, "not a int"),
        (WIND, "not a Dataset"),
    ],
)
def test_paths_that_lead_nowhere_are_refused(paths, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(WindroseError, match=message):
        open_wind(paths)


def test_the_content_tells_the_format_and_nothing_is_written_beside_it(halves, tmp_path):
    u, v = (path.read_bytes() for path in sorted(halves.iterdir()))
    zipped(tmp_path / "download.nc", **{"data_0.nc": u, "data_1.nc": v, "provenance.json": "{}"})
    (tmp_path / "u.csv").write_bytes(u)
    (tmp_path / "v.nc.gz").write_bytes(gzip.compress(v))
    before = set(tmp_path.rglob("*"))
    assert_is_the_wind(open_wind(tmp_path / "download.nc"))
    assert_is_the_wind(open_wind([tmp_path / "u.csv", tmp_path / "v.nc.gz"]))
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_is_read_and_written(tmp_path, zarr_format):
    pytest.importorskip("zarr")
    cloud = WIND.rename(u10="10m_u_component_of_wind", v10="10m_v_component_of_wind")
    cloud.chunk(time=1).to_zarr(tmp_path / "store", zarr_format=zarr_format, consolidated=False)
    opened = open_wind(tmp_path)
    assert opened.chunksizes["time"] == (24,)
    opened.to_zarr(tmp_path / "copy", consolidated=False)
    assert_is_the_wind(open_wind(tmp_path / "copy"))


def test_a_format_is_one_row(tmp_path, monkeypatch):
    def open_npy(path, reading):
        u, v = np.load(path, mmap_mode="r")
        return [WIND.copy(data={"u10": u, "v10": v})]

    monkeypatch.setitem(formats.FORMATS, "NumPy", formats.Format(rb"\x93NUMPY", open_npy))
    np.save(tmp_path / "wind.npy", WIND.to_dataarray())
    content = (tmp_path / "wind.npy").read_bytes()
    assert_is_the_wind(open_wind(zipped(tmp_path / "a.zip", wind=content)))
    with pytest.raises(WindroseError, match=r"Cannot read cut in .*b\.zip as NumPy"):
        open_wind(zipped(tmp_path / "b.zip", cut=content[:-9]))


def test_a_file_that_was_rewritten_is_read_afresh(tmp_path):
    (WIND + 1).to_netcdf(tmp_path / "wind.nc")
    before = open_wind(tmp_path / "wind.nc").persist()
    WIND.to_netcdf(tmp_path / "wind.nc")
    np.testing.assert_allclose((before - open_wind(tmp_path / "wind.nc")).eastward_wind, 1, 1e-5)


def test_a_file_with_strings_may_be_open_elsewhere(tmp_path):
    WIND.assign_coords(expver="0001", site="Høvsøre").to_netcdf(tmp_path / "wind.nc")
    with xr.open_dataset(tmp_path / "wind.nc"):
        for _ in range(5):
            opened = open_wind(tmp_path / "wind.nc")
            assert_is_the_wind(opened)
    assert opened.site == "Høvsøre"


def test_worker_processes_read_zip_members_and_inflate_them(halves, tmp_path):
    distributed = pytest.importorskip("distributed")
    storage = {"zlib": True, "chunksizes": (400, 3, 4)}  # large enough to be inflated in the task
    WIND[["u10"]].to_netcdf(halves / "u10.nc", encoding={"u10": storage}, unlimited_dims=["time"])
    members = {path.name: path.read_bytes() for path in halves.iterdir()}
    pickled = pickle.dumps(open_wind(zipped(tmp_path / "a.zip", **members), chunks={"time": 5}))
    gc.collect()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
    with distributed.LocalCluster(**local) as cluster, distributed.Client(cluster):
        assert_is_the_wind(pickle.loads(pickled))


def test_zip_members_stay_in_the_temporary_folder(halves, tmp_path):
    u, v = (path.read_bytes() for path in sorted(halves.iterdir()))
    path = zipped(tmp_path / "a.zip", **{"../u.nc": u, str(tmp_path / "v.nc"): v})
    folder = archives.unzipped(path)
    assert sorted(file.name for file in folder.rglob("*.nc")) == ["u.nc", "v.nc"]
    assert not (tmp_path / "v.nc").exists()
    assert not (folder.parent / "u.nc").exists()


def test_archives_over_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_ALWAYS_UNPACKED", 1000)
    blank = b"CDF\x01" + bytes(10**6)
    (tmp_path / "a.gz").write_bytes(gzip.compress(blank))
    for path in tmp_path / "a.gz", zipped(tmp_path / "a.zip", a=blank):
        with pytest.raises(WindroseError, match="over 200 times its size"):
            open_wind(path)
    with pytest.raises(WindroseError, match="holds other archives"):
        open_wind(zipped(tmp_path / "b.zip", inner=(tmp_path / "a.zip").read_bytes()))
    with pytest.raises(WindroseError, match="spreadsheet"):
        open_wind(zipped(tmp_path / "mast.xlsx", **{"[Content_Types].xml": ""}))


@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize(
    "kind", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]
)
def test_a_truncated_netcdf_file_is_named(tmp_path, kind, unlimited):
    path = tmp_path / "wind.nc"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        for dim, size in WIND.sizes.items():
            file.createDimension(dim, None if dim in unlimited else size)
        file.createVariable("odd", "i1", ("time", "latitude"))[:] = np.ones((24, 3))
        for name, array in WIND.items():
            file.createVariable(name, "f4", array.dims)[:] = array.values
            file[name].units = "m/s"
    assert_is_the_wind(open_wind(path))
    whole = path.read_bytes()
    for length in (len(whole) - 1, len(whole) // 2, 30, 3, 0):
        (tmp_path / "cut.nc").write_bytes(whole[:length])
        with pytest.raises(WindroseError, match=r"cut\.nc.*download it again"):
            open_wind(tmp_path / "cut.nc")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("wind.nc", b"<html>Too many requests</html>"),
        ("wind.dat", bytes(range(256)) * 9),
        ("wind.nc", b"PK\x03\x04 and no more"),
        ("wind.gz", b"\x1f\x8b and no more"),
    ],
)
def test_a_foreign_file_is_named(halves, name, content):
    (halves / name).write_bytes(content)
    for paths in halves, halves / name:
        with pytest.raises(WindroseError, match=name):
            open_wind(paths)


def test_damage_that_shows_only_on_reading_names_the_file(tmp_path):
    path = tmp_path / "wind.nc"
    WIND.to_netcdf(path, encoding={"u10": {"fletcher32": True, "chunksizes": WIND.u10.shape}})
    values = WIND.u10.values.tobytes()
    path.write_bytes(path.read_bytes().replace(values, values[::-1]))
    opened = open_wind(path)
    with pytest.raises(WindroseError, match=r"Cannot read .*wind\.nc"):
        opened.compute()


def test_a_sound_file_is_never_called_damaged(tmp_path):
    with h5py.File(tmp_path / "filter.nc", "w") as file:
        unknown = {"compression": 400, "allow_unknown_filter": True}  # a number kept for tests
        speeds = file.create_dataset("wspd", (999,), "f8", chunks=(999,), **unknown)
        speeds.id.write_direct_chunk((0,), np.ones(999).tobytes())
    locked = bytearray(zipped(tmp_path / "locked.zip", a="wind").read_bytes())
    locked[locked.index(b"PK\x01\x02") + 8] |= 1  # the flag of a member with a password
    (tmp_path / "locked.zip").write_bytes(locked)
    (tmp_path / "other.nc").write_bytes(b"A format of the future")
    for path in tmp_path.iterdir():
        with pytest.raises(WindroseError, match=path.name) as raised:
            open_wind(path).compute()
        assert not re.search("damaged|download", str(raised.value), re.IGNORECASE)


def test_odd_attributes_of_one_variable_do_not_spoil_a_file(tmp_path):
    wind = WIND.assign(age=("time", np.arange(24), {"units": "months since the last service"}))
    wind.to_netcdf(tmp_path / "wind.nc")
    with netCDF4.Dataset(tmp_path / "wind.nc", "a") as file:
        file["u10"].scale_factor = "0.5f"
    opened = open_wind(tmp_path / "wind.nc")
    np.testing.assert_array_equal(opened.time, WIND.time)
    np.testing.assert_array_equal(opened.eastward_wind, WIND.u10 / 2)


def test_a_file_that_is_replaced_after_opening_is_named(tmp_path):
    WIND.to_netcdf(tmp_path / "wind.nc")
    opened = open_wind(tmp_path / "wind.nc")
    (WIND + 1).to_netcdf(tmp_path / "wind.nc")
    with pytest.raises(WindroseError, match=r"wind\.nc .* changed since it was opened"):
        opened.compute()
    assert (open_wind(tmp_path / "wind.nc").eastward_wind == WIND.u10.values + 1).all()


@pytest.mark.parametrize("name", ["site.nc", "site.zarr"])
@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_group_is_offered_and_inherits_its_coordinates(tmp_path, name):
    wind = WIND.assign_coords(site="Høvsøre")
    groups = {"/": wind.drop_vars(list(wind)), "mast/top": wind, "buoy": wind + 1}
    tree, path = xr.DataTree.from_dict(groups), tmp_path / name
    if name.endswith("zarr"):
        pytest.importorskip("zarr")
        tree.to_zarr(path)
    else:
        storage = {"zlib": True, "chunksizes": WIND.u10.shape}
        tree.to_netcdf(path, engine="netcdf4", encoding={"/mast/top": {"u10": storage}})
    with pytest.raises(WindroseError, match=r"groups .*'mast/top'.* group="):
        open_wind(path)
    with pytest.raises(WindroseError, match=r"no group 'top'. Choose from .*'mast/top'"):
        open_wind(path, group="top")
    opened = open_wind(path, group="/mast/top")
    assert_is_the_wind(opened)
    xr.testing.assert_equal(opened.time, open_wind(path, group="buoy").time)
    np.testing.assert_array_equal(opened.time, WIND.time)
    assert opened.site == "Høvsøre"


@pytest.mark.parametrize("option", [{"group": "mast"}, {"storage_options": {"anon": True}}])
def test_options_that_a_file_has_no_use_for_are_refused(halves, tmp_path, option):
    (tmp_path / "mast.csv").write_text("speed (m/s)\n1\n")
    for path in halves, tmp_path / "mast.csv":
        with pytest.raises(WindroseError, match=r"(?i)leave .*out"):
            open_wind(path, **option)
        assert open_wind(path).sizes["time"]


def test_formats_that_are_not_read_are_named(halves, tmp_path):
    content = (halves / "u10.nc").read_bytes()
    with tarfile.open(tmp_path / "both.tgz", "w:gz", format=tarfile.USTAR_FORMAT) as archive:
        archive.add(halves / "u10.nc")
    files = {
        "a tar archive": (tmp_path / "both.tgz").read_bytes(),
        "bzip2": bz2.compress(content),
        "xz": lzma.compress(content),
        "HDF4": b"\x0e\x03\x13\x01" + bytes(99),
        "BUFR": b"ISMD01 OKPR 211200\r\r\nBUFR\x00\x02\xb4\x04",
        "Git LFS": b"version https://git-lfs.github.com/spec/v1",
    }
    for name, content in files.items():
        (tmp_path / "wind.nc").write_bytes(content)
        with pytest.raises(WindroseError, match=f"{name}.* does not read") as raised:
            open_wind(tmp_path / "wind.nc")
        assert "download" not in str(raised.value).lower()
