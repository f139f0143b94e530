"""Datasets that BIDS allows and read_raw_bids refuses or misreads."""

import json
import shutil

import pytest

from mne_flat import scan_files

from ..helpers import make_raw, noise
from .helpers import contents, edit, read_table, sidecar, write_bids


@pytest.fixture
def path(tmp_path):
    data = noise(8, 10)
    data[[3, 6]] = 0
    return write_bids(make_raw(data), tmp_path)


def marked_rows(file):
    return [row["name"] for row in read_table(file, "utf-8-sig") if row.get("status") == "bad"]


def test_rows_in_another_order(path):
    edit(file := sidecar(path, "channels"), "E6\tEEG", "E6\tMISC")
    header, *rows = file.read_text("utf-8").splitlines(keepends=True)
    file.write_text("".join([header, *rows[::-1]]), "utf-8")
    assert scan_files(path.root, write_bids=True).errors == {}
    assert marked_rows(file) == ["E3"]


@pytest.mark.parametrize(("old", "new"), [("E3\t", "Cz\t"), ("E1\t", "Cz\t"), ("E2\t", "E3\t")])
def test_a_row_that_cannot_be_matched_stops_the_writing_and_not_the_scan(path, old, new):
    edit(sidecar(path, "channels"), old, new)
    files, cohort = contents(path.root), scan_files(path.root, write_bids=True)
    assert cohort.results[path.fpath].bads == ["E3", "E6"]
    assert f"no row for {old.strip()}" in cohort.errors[path.fpath]
    assert contents(path.root) == files


def test_epoched_brainvision(path):
    file = sidecar(path, "eeg", ".json")
    file.write_text(json.dumps(json.loads(file.read_bytes()) | {"RecordingType": "epoched"}))
    assert scan_files(path.root, write_bids=True).errors == {}
    assert marked_rows(sidecar(path, "channels")) == ["E3", "E6"]


@pytest.mark.parametrize("spell", [str, lambda name: name.split()[0].replace("_", "-")])
def test_haemoglobin_under_either_names(real, fetch, tmp_path, spell):
    pytest.importorskip("mne_bids")
    raw, folder = real("fnirs"), tmp_path / "sub-01" / "nirs"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text('{"Name": "x", "BIDSVersion": "1.10.0"}')
    shutil.copyfile(fetch("fnirs"), folder / "sub-01_task-x_nirs.snirf")
    rows = [f"{spell(name)}\tNIRSCW{name[-3:].upper()}\tuM\n" for name in raw.ch_names]
    (file := folder / "sub-01_task-x_channels.tsv").write_text(
        "".join(["name\ttype\tunits\n", *rows])
    )
    assert scan_files(tmp_path, write_bids=True).errors == {}
    assert marked_rows(file) == [spell(name) for name in raw.flat.scan().bads]
