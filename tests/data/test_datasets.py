import hashlib
import socket
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import numpy as np
import pandas as pd
import pytest

import zoo
from zoo import defaults
from zoo.cli.progress import Bar
from zoo.data.datasets import download

CONTENT = b"published" * 1000


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", sorted(set(defaults.names("data")) - {"demo", "file", "demo_fleet", "europe", "gefcom2012", "fev_gfc12"})
)
def test_each_loader_and_the_reader_match_the_clean_file(name, real_data, shared):
    path = shared / "data" / "clean" / f"{name}.csv"
    clean = pd.read_csv(path, index_col=0)
    for frame in (real_data(name).frame, zoo.read(path).frame):
        assert [str(time) for time in frame.index[::997]] == list(clean.index[::997])
        np.testing.assert_allclose(frame[clean.columns].to_numpy(float), clean.to_numpy(float), atol=1e-9)


def test_the_demo_is_seeded_and_labelled(demo):
    assert zoo.dataset("demo").hash() == demo.hash()
    assert "simulated" in demo.notes[0]
    daily = demo.frame.resample("D").mean()
    assert daily["load"][daily["holiday"] > 0].mean() < 0.95 * daily["load"].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["europe", "gefcom2012"])
def test_each_published_fleet_matches_the_clean_table(name, real_data, shared):
    fleet, folder = real_data(name), shared / "fleets" / name
    clean = pd.read_parquet(folder / "load.parquet").set_index("timestamp")
    assert list(fleet) == list(clean)
    for row in pd.read_csv(folder / "series.csv").to_dict("records"):
        data = fleet[row["series"]]
        assert (data.calendar.country, str(data.start.tz)) == (row["country"], row.get("timezone", "None"))
        np.testing.assert_allclose(data.frame["load"].reindex(clean.index), clean[data.name], rtol=1e-4, atol=0.06)
    if name == "gefcom2012":
        weather = pd.read_parquet(folder / "temperature.parquet").set_index("timestamp").loc[:"2008-06-29"]
        np.testing.assert_allclose(data.frame.loc[weather.index, data.temperatures], weather, atol=0.011)


def test_the_demo_fleet_has_a_hierarchy_limits_solar_and_a_dead_meter():
    fleet = zoo.dataset("demo_fleet")
    assert fleet.hash() == zoo.dataset("demo_fleet").hash()
    assert all(data.simulated for data in fleet.values())
    assert fleet.parents[fleet.parents["meadows"]] == "town"
    assert 0 < (fleet["hillside"].frame["load"] > fleet.limits["hillside"]).mean() < 0.1
    solar = fleet["meadows"].frame
    assert solar["irradiance"][solar["load"] < 0].min() > 0
    assert not fleet["quarry"].frame["load"].iloc[-200:].any()


def test_a_mistyped_name():
    with pytest.raises(zoo.ZooError, match="Did you mean eunite"):
        zoo.dataset("eunit")


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Makes `grid/load.csv` the only known file, at a port on this machine."""
    monkeypatch.setenv("ZOO_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    digest = hashlib.sha256(CONTENT).hexdigest()
    return lambda port: monkeypatch.setattr(
        download, "sources", lambda: {"grid/load.csv": (f"http://127.0.0.1:{port}/load.csv", digest)}
    )


@pytest.fixture
def served(tmp_path, publish):
    """The path of the file that a local server offers."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        publish(server.server_port)
        yield tmp_path / "load.csv"
        server.shutdown()


def test_a_file_is_downloaded_once_with_progress(served):
    served.write_bytes(CONTENT)
    progress = Bar().for_downloads()
    path = download.fetch("grid/load.csv", progress)
    assert (path.read_bytes(), progress.total) == (CONTENT, len(CONTENT))
    served.unlink()
    assert download.fetch("grid/load.csv") == path


def test_a_download_with_the_wrong_hash_is_not_kept(served):
    served.write_bytes(b"something else")
    with pytest.raises(zoo.ZooError, match="wrong hash"):
        download.fetch("grid/load.csv")
    assert not list((download.cache_folder() / "grid").iterdir())


def test_a_changed_file_in_the_cache_is_refused(served):
    served.write_bytes(CONTENT)
    download.fetch("grid/load.csv").write_bytes(b"edited")
    with pytest.raises(zoo.ZooError, match="Delete it"):
        download.fetch("grid/load.csv")


def test_offline_the_error_says_which_file_to_put_where(publish):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # ours, but not listening
        publish(silent.getsockname()[1])
        with pytest.raises(zoo.ZooError, match=r"Fetch http://\S+/load.csv yourself and save it as \S+load.csv"):
            download.fetch("grid/load.csv")
