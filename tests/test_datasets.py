"""Downloads, against a server on loopback, and the simulator."""

import hashlib
import http.server
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mne_flat import datasets
from mne_flat.datasets import _fetch

FILES = {"mne-python/a b/x.vhdr": b"header", "mne-python/a b/x.eeg": b"samples"}


@pytest.fixture
def mirror(tmp_path, serve, monkeypatch):
    for name, content in FILES.items():
        (tmp_path / "mirror" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "mirror" / name).write_bytes(content)
    registry = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
    monkeypatch.setattr(_fetch, "_registry", lambda: registry)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setitem(_fetch._ENTRIES, "tiny", next(iter(FILES)))
    monkeypatch.setenv(_fetch.CACHE_SETTING, str(tmp_path / "cache"))
    monkeypatch.setenv(_fetch.MIRROR_SETTING, serve(tmp_path / "mirror"))
    return tmp_path / "mirror" / "mne-python/a b/x.eeg"


def test_download_cache_and_repair(mirror, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"fetch\('tiny'\)"):
        datasets.fetch("tiny", download=False)
    path = datasets.fetch("tiny")
    assert path == tmp_path / "cache/mne-python/a b/x.vhdr"
    path.with_suffix(".eeg").write_bytes(b"damaged")
    assert datasets.fetch("tiny").with_suffix(".eeg").read_bytes() == b"samples"
    mirror.unlink()
    assert datasets.fetch("tiny") == path


def test_failed_download_says_what_to_do(mirror):
    mirror.unlink()
    with pytest.raises(OSError, match=r"Could not download.*MNE_DATASETS_FLAT_MIRROR"):
        datasets.fetch("tiny")


def test_wrong_checksum_is_not_kept(mirror, tmp_path):
    mirror.write_bytes(b"other")
    with pytest.raises(OSError, match=r"wrong SHA-256.*replace the mirror's copy"):
        datasets.fetch("tiny")
    assert [path.name for path in (tmp_path / "cache/mne-python/a b").iterdir()] == ["x.vhdr"]


def test_unknown_name():
    with pytest.raises(ValueError, match="Did you mean 'sample'"):
        datasets.fetch("smaple")


def test_every_registered_file_belongs_to_one_name():
    stems = [entry.rpartition(".")[0] + "." for entry in _fetch._ENTRIES.values()]
    owners = [[stem for stem in stems if file.startswith(stem)] for file in _fetch._registry()]
    assert all(len(found) == 1 for found in owners)
    assert {found[0] for found in owners} == set(stems)


@pytest.mark.parametrize("seed", range(3))
def test_simulated_faults_are_those_documented(seed):
    assert datasets.simulate(20, seed=seed, faults=False).flat.scan().spans == []
    raw = datasets.simulate(20, seed=seed)
    np.testing.assert_array_equal(raw.get_data(), datasets.simulate(20, seed=seed).get_data())
    result = raw.flat.scan()
    assert result.bads == ["MEG 0113", "MEG 0241", "MEG 0322", "EEG 005", "EEG 012"]
    assert [span for span in result.spans if span.channel not in result.bads] == [
        ("EEG 008", 2000, 2250, "zero"),
        (None, 4000, 5000, "zero"),
    ]


def test_a_busy_server_is_asked_again_and_the_cache_is_shared(mirror, monkeypatch, tmp_path):
    handler, statuses = http.server.SimpleHTTPRequestHandler, [503, 503]
    send = handler.do_GET
    monkeypatch.setattr(
        handler,
        "do_GET",
        lambda request: request.send_error(statuses.pop()) if statuses else send(request),
    )
    path = datasets.fetch("tiny")
    assert path.read_bytes() == b"header"
    assert statuses == []
    assert path.stat().st_mode == mirror.stat().st_mode


def test_a_cut_transfer_is_tried_again_and_a_missing_file_is_not(mirror, monkeypatch):
    handler, asked = http.server.SimpleHTTPRequestHandler, []
    send = handler.do_GET

    def cut_the_first(request):
        asked.append(request.path)
        if len(asked) > 1:
            return send(request)
        request.send_response(200)
        request.send_header("Content-Length", "6")
        request.end_headers()
        return request.wfile.write(b"hea")

    monkeypatch.setattr(handler, "do_GET", cut_the_first)
    mirror.unlink()
    with pytest.raises(OSError, match="404"):
        datasets.fetch("tiny")
    assert [path.rpartition(".")[2] for path in asked] == ["vhdr", "vhdr", "eeg"]


def test_parallel_first_calls(mirror):
    with ThreadPoolExecutor(6) as pool:
        paths = set(pool.map(datasets.fetch, ["tiny"] * 6))
    assert [path.read_bytes() for path in paths] == [b"header"]
