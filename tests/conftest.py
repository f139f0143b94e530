"""Shared fixtures, and the flags that govern real data."""

import functools
import gc
import http.server
import os
import threading
import warnings

import matplotlib
import mne
import pytest
from hypothesis import settings

from mne_flat import datasets

matplotlib.use("agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40
)
settings.load_profile("seeded")


def pytest_configure():
    # Workers inherit this. With a thread for each core in each, they only slow each other down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    # The garbage collector would otherwise go through all the imported modules, again and
    # again.
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--download", action="store_true", help="download missing recordings")
    parser.addoption(
        "--require-data", action="store_true", help="fail instead of skipping without them"
    )
    parser.addoption("--require-browser", action="store_true", help="the same for Chromium")
    parser.addoption("--seeds", type=int, default=7, help="for each test that takes a seed")


def pytest_generate_tests(metafunc):
    has_own = any("seed" in m.args[0] for m in metafunc.definition.iter_markers("parametrize"))
    if "seed" in metafunc.fixturenames and not has_own:
        metafunc.parametrize("seed", range(metafunc.config.getoption("--seeds")))


@pytest.fixture(autouse=True)
def _tidy():
    import matplotlib.pyplot as plt

    with mne.use_log_level("warning"):
        yield
    plt.close("all")


@pytest.fixture(scope="session")
def fetch(request):
    """Return the path of a real recording, or skip."""

    def get(name):
        try:
            return datasets.fetch(name, download=request.config.getoption("--download"))
        except FileNotFoundError:
            if request.config.getoption("--require-data"):
                raise
            pytest.skip("needs real recordings: run pytest --download")

    return get


@pytest.fixture(scope="session")
def real(fetch):
    """Open a real recording, with no channel marked bad."""

    def read(name, **options):
        path = fetch(name)
        with warnings.catch_warnings():
            # The readers remark on these files' headers.
            warnings.simplefilter("ignore")
            raw = mne.io.read_raw(path, verbose="error", **options)
        raw.info["bads"] = []
        return raw

    return read


@pytest.fixture
def serve():
    """Serve a folder on loopback, and return its URL."""
    servers = []

    def start(folder):
        handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
        servers.append(http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"http://127.0.0.1:{servers[-1].server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
