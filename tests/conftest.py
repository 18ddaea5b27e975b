import gc
import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

from chargeplan.core.cores import using

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(
    50_000
)  # the usual 700 spends a twentieth of the time on numba's and pandas' objects
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "mirror" in item.fixturenames:  # real data takes time to read
        item.add_marker(pytest.mark.slow)
    seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
    # Cases take their kind from the seed modulo 2 to 5, so a step of 7 keeps the kinds mixed.
    if item.get_closest_marker("slow") and seed % 7:
        item.add_marker(pytest.mark.thorough)


@pytest.fixture(scope="session")
def mirror():
    folder = os.environ.get("CHARGEPLAN_DATA_MIRROR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set CHARGEPLAN_DATA_MIRROR")
    return Path(folder)


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path_factory):
    """Tests reach loopback only, and leave the user's cache alone."""
    resolve = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        if host not in ("127.0.0.1", "localhost"):
            raise socket.gaierror(f"tests may not reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("CHARGEPLAN_OFFLINE", "1")  # for the commands that a test starts
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "user-cache"))


@pytest.fixture(autouse=True)
def one_core():
    """The tests already run side by side. `test_cores.py` shows that more change nothing."""
    with using(1):
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
