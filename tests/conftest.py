import gc
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import torch
from hypothesis import settings
from requests.adapters import HTTPAdapter

import zoo
from zoo.forecasting import registry
from zoo.outside_parts import PARTS

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
torch.set_num_threads(1)  # the test workers already fill the cores


def pytest_collection_finish():
    """The libraries' million objects would make each garbage collection take longer than most tests."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the real data in ../shared")
    return SHARED


@pytest.fixture
def real_data(shared, monkeypatch):
    """`zoo.dataset`, reading the published files from the shared folder."""
    monkeypatch.setenv("ZOO_DATA", str(shared / "data" / "raw"))
    return zoo.dataset


@pytest.fixture(scope="session")
def demo():
    return zoo.dataset("demo")


@pytest.fixture(autouse=True)
def _empty_cache(tmp_path_factory, monkeypatch):
    """No test sees the user's own cache of data sets."""
    monkeypatch.setenv("ZOO_DATA", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture(autouse=True)
def _no_outside_models():
    """A model that one test registers is gone in the next."""
    yield
    registry.OUTSIDE.clear()
    for parts in PARTS.values():
        parts.clear()


@pytest.fixture(scope="session")
def closed_port():
    """A loopback port that is ours and doesn't listen."""
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        yield silent.getsockname()[1]


@pytest.fixture(autouse=True)
def _only_loopback(closed_port, monkeypatch):
    """No request leaves the machine. The variables also keep a test's child processes from the weather service."""
    monkeypatch.setenv("ZOO_OPEN_METEO_URL", f"http://127.0.0.1:{closed_port}")
    monkeypatch.delenv("ZOO_OPEN_METEO_KEY", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    send = HTTPAdapter.send

    def guarded(adapter, request, **options):
        if (host := urlsplit(request.url).hostname) != "127.0.0.1":
            pytest.fail(f"A test asked {host}, which isn't its own server.")
        return send(adapter, request, **options)

    monkeypatch.setattr(HTTPAdapter, "send", guarded)
