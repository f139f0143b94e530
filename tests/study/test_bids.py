"""Recording findings in a BIDS dataset."""

import csv

import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from .helpers import make_raw, noise

mne_bids = pytest.importorskip("mne_bids")
pytest.importorskip("pybv")
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(No events found|Converting data|Encountered data)"
)


def write(root, subject="01"):
    data = noise(seconds=20)
    data[1], data[2, 9], data[3, 1000:] = 0, np.nan, 3e-4
    raw = make_raw(data)
    raw.info["line_freq"] = 50
    path = mne_bids.BIDSPath(subject, task="rest", datatype="eeg", root=root)
    return mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )


def read(path):
    return mne_bids.read_raw_bids(path, verbose="error")


def sidecar(path):
    return path.copy().update(suffix="channels", extension=".tsv").fpath


def rows(path):
    with sidecar(path).open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}


def contents(root):
    return {file: file.read_bytes() for file in root.rglob("*") if file.is_file()}


def test_status_is_added_to_what_is_there(tmp_path):
    path = write(tmp_path)
    mne_bids.mark_channels(path, ch_names=["E1", "E6"], status="bad", descriptions="gel dried")
    earlier, files = rows(path), contents(tmp_path)
    result = read(path).flat.scan()
    assert contents(tmp_path) == files
    result.to_bids(path)
    changed = {
        n: row["status_description"] for n, row in rows(path).items() if row != earlier[n]
    }
    assert changed == {
        "E1": "gel dried; flat: zero (mne-flat)",
        "E2": "flat: non-finite (mne-flat)",
        "E3": "flat: saturated (mne-flat)",
    }
    assert sorted(read(path).info["bads"]) == ["E1", "E2", "E3", "E6"]
    once = contents(tmp_path)
    assert [file for file in once if once[file] != files.get(file)] == [sidecar(path)]
    read(path).flat.scan().to_bids(path)
    assert contents(tmp_path) == once


def test_sidecar_without_status_columns(tmp_path):
    path = write(tmp_path)
    lines = sidecar(path).read_text("utf-8-sig").splitlines()
    sidecar(path).write_text(
        "".join("\t".join(x.split("\t")[:3]) + "\n" for x in lines), "utf-8"
    )
    read(path).flat.scan().to_bids(path)
    assert read(path).info["bads"] == ["E1", "E2", "E3"]


def test_unknown_channel_writes_nothing(tmp_path):
    path = write(tmp_path)
    files = contents(tmp_path)
    result = read(path).rename_channels({"E3": "Cz"}).flat.scan()
    with pytest.raises(ValueError, match="no row for Cz"):
        result.to_bids(path)
    with pytest.raises(TypeError, match="BIDSPath"):
        result.to_bids(str(path))
    assert contents(tmp_path) == files


def test_a_bids_root(tmp_path):
    paths = [write(tmp_path, subject) for subject in ("01", "02")]
    write(tmp_path / "derivatives" / "cleaned")
    table = sidecar(paths[1])
    table.write_text(table.read_text("utf-8").replace("E1\tEEG", "E1\tMISC"), "utf-8")
    files = contents(tmp_path)
    results = scan_files(tmp_path).results
    assert [result.bads for result in results.values()] == [["E1", "E2", "E3"], ["E2", "E3"]]
    assert contents(tmp_path) == files
    assert main([str(tmp_path), "--write-bids"]) == 0
    assert [read(path).info["bads"] for path in paths] == [["E1", "E2", "E3"], ["E2", "E3"]]


def test_a_file_outside_bids_is_scanned_but_reported(tmp_path):
    make_raw().save(tmp_path / "a_raw.fif")
    cohort = scan_files(tmp_path, write_bids=True)
    assert "not in a BIDS dataset" in cohort.errors[tmp_path / "a_raw.fif"]
    assert len(cohort.results) == 1
