"""Zarr stores by URL, on a server of the test's own that listens on loopback."""

import collections
import functools
import http.server
import pickle
import shutil
import sys
import threading

import pytest
import xarray as xr

from xwindrose import WindroseError, open_wind

from samples import grid

pytest.importorskip("zarr")
pytest.importorskip("aiohttp")
pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

U, V = "10m_u_component_of_wind", "10m_v_component_of_wind"
WIND = grid(6).rename(u10=U, v10=V)


class Handler(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests[self.path] += 1
        if server.token and self.headers["Authorization"] != server.token:
            self.send_error(403)
        elif server.failing in self.path and server.requests[self.path] <= server.failures:
            server.fail(self)
        else:
            super().do_GET()

    def log_message(self, *arguments):
        pass


def unavailable(handler):
    handler.send_error(503)


def cut_short(handler):
    handler.send_response(200)
    handler.send_header("Content-Length", "99")
    handler.end_headers()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Like the cloud copies of ERA5: long names, other variables, and one map in a chunk."""
    folder = tmp_path_factory.mktemp("cloud")
    others = ["2m_temperature", "10m_u_component_of_neutral_wind", "instantaneous_10m_wind_gust"]
    cloud = WIND.assign(dict.fromkeys(others, WIND[U] + 1)).chunk(time=1)
    for version in 2, 3:
        cloud.to_zarr(folder / f"v{version}.zarr", zarr_format=version, consolidated=True)
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setattr("xwindrose.io.files.remote._PAUSES", (0, 0, 0))
    handler = functools.partial(Handler, directory=folder)
    http.server.ThreadingHTTPServer.request_queue_size = 64
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.token = collections.Counter(), None
        server.failing, server.failures, server.fail = "", 0, unavailable
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def assert_is_the_wind(opened):
    xr.testing.assert_allclose(opened.windrose.statistics().compute(), WIND.windrose.statistics())


def folders_read(server):
    return {path.split("/")[2] for path in server.requests if path.count("/") > 2}


@pytest.mark.parametrize("version", [2, 3])
def test_only_the_wind_is_read_and_only_when_computed(server, version):
    opened = pickle.loads(pickle.dumps(open_wind(f"{server.url}/v{version}.zarr/")))
    assert folders_read(server) == set(WIND.coords)
    server.requests.clear()
    assert_is_the_wind(opened)
    assert folders_read(server) == {U, V}
    assert list(server.requests.values()) == [1] * 12
    server.requests.clear()
    opened.isel(time=slice(4, 5)).compute()
    assert len(server.requests) == 2


@pytest.mark.parametrize("fail", [unavailable, cut_short])
def test_requests_that_fail_once_are_repeated(server, fail):
    server.failures, server.fail = 1, fail
    assert_is_the_wind(open_wind(f"{server.url}/v2.zarr"))


@pytest.mark.parametrize("fail", [unavailable, cut_short])
@pytest.mark.parametrize("key", [f"{V}/3.0.0", "time/0", ".zmetadata"])
def test_a_request_that_always_fails_is_an_error(server, fail, key):
    server.failing, server.failures, server.fail = key, 99, fail
    with pytest.raises(WindroseError, match=rf"v2\.zarr .*{key} failed 4 times") as raised:
        open_wind(f"{server.url}/v2.zarr").windrose.statistics().compute()
    assert "damaged" not in str(raised.value)


def test_the_advice_to_give_credentials_works(server):
    server.token = "Bearer abc"
    with pytest.raises(WindroseError, match=r"refused \(status 403\).*storage_options="):
        open_wind(f"{server.url}/v3.zarr")
    options = {"headers": {"Authorization": server.token}}
    assert_is_the_wind(open_wind(f"{server.url}/v3.zarr", storage_options=options))


def test_a_store_without_consolidated_metadata_is_listed(server, folder):
    shutil.copytree(folder / "v2.zarr", folder / "plain", ignore=lambda *_: [".zmetadata"])
    assert_is_the_wind(open_wind(f"{server.url}/plain"))
    assert_is_the_wind(open_wind((folder / "plain").as_uri()))


def test_a_url_that_is_no_store_is_refused_without_its_password(server):
    url = server.url.replace("//", "//me:secret@")
    for name, message in ("absent", "no Zarr store"), ("wind.nc", "only a Zarr store"):
        with pytest.raises(WindroseError, match=message) as raised:
            open_wind(f"{url}/{name}")
        assert "secret" not in str(raised.value)


def test_a_missing_library_names_the_extra(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with pytest.raises(WindroseError, match=r"needs aiohttp.*\[cloud\]"):
        open_wind(f"{server.url}/v2.zarr")
