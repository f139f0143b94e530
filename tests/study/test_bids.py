"""Recording findings in a BIDS dataset."""

import csv
import json
import shutil

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from ..helpers import make_raw, noise
from . import helpers
from .helpers import contents, link, write_bids
from .helpers import read_bids as read

mne_bids = pytest.importorskip("mne_bids")
pytest.importorskip("pybv")
pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(No events found|Converting data|Encountered data)"
)


def write(root, subject="01", faulty=True, **entities):
    data = noise(seconds=20)
    if faulty:
        data[1], data[2, 9], data[3, 1000:] = 0, np.nan, 3e-4
    return write_bids(make_raw(data), root, subject, **entities)


def sidecar(path):
    return helpers.sidecar(path, "channels")


def rows(path):
    with sidecar(path).open(encoding="utf-8-sig") as file:
        return {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}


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


PLAIN = "name\ttype\tunits\tnote\tnote\tstatus\tstatus_description\n" + "".join(
    f"E{row}\tEEG\tµV\t1,250\tsee 1,2\tgood\tn/a\n" for row in range(8)
)
MARKED = PLAIN
for row, why in ((1, "zero"), (2, "non-finite"), (3, "saturated")):
    cells = f"E{row}\tEEG\tµV\t1,250\tsee 1,2\t"
    MARKED = MARKED.replace(f"{cells}good\tn/a", f"{cells}bad\tflat: {why} (mne-flat)")
FORMS = {
    "plain": lambda text: text.encode(),
    "BOM, CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "cp1252": lambda text: text.encode("cp1252"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, no mark": lambda text: text.encode("utf-16-be"),
    "blank rows": lambda text: (text.replace("\nE2", "\n\nE2") + "\n\n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "Status": lambda text: text.replace("\tstatus", "\tStatus").encode(),
    "quoted tab": lambda text: text.replace("see 1,2", '"see\t1"').encode(),
    "stray quote": lambda text: text.replace("1,250", '"1,250').encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_only_two_cells_of_a_row_change(tmp_path, form):
    path = write(tmp_path)
    result = read(path).flat.scan()
    sidecar(path).write_bytes(FORMS[form](PLAIN))
    sidecar(path).chmod(0o640)
    files, mode = contents(tmp_path), sidecar(path).stat().st_mode
    result.to_bids(path)
    assert contents(tmp_path) == files | {sidecar(path): FORMS[form](MARKED)}
    assert sidecar(path).stat().st_mode == mode


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (PLAIN.replace("\t", ";"), "tab-separated"),
        ("Channels\n" + PLAIN, "tab-separated"),
        ("", "tab-separated"),
        (PLAIN.replace("note", "Status", 1), "Remove one"),
        (PLAIN.replace("E1\t", "E1\t\t"), "Remove the extra tabs"),
    ],
)
def test_a_doubtful_sidecar_is_refused_and_the_study_goes_on(tmp_path, text, remedy):
    paths = [write(tmp_path, subject) for subject in ("01", "02")]
    result = read(paths[0]).flat.scan()
    sidecar(paths[0]).write_text(text, "utf-8")
    with pytest.raises(ValueError, match=f"{sidecar(paths[0]).name}.*{remedy}"):
        result.to_bids(paths[0])
    (error,) = scan_files(tmp_path, write_bids=True).errors.values()
    assert sidecar(paths[0]).name in error
    assert sidecar(paths[0]).read_text("utf-8") == text
    assert read(paths[1]).info["bads"] == ["E1", "E2", "E3"]


def test_a_full_disk_leaves_the_sidecar_whole(tmp_path):
    resource = pytest.importorskip("resource", reason="Windows cannot limit a file's size")
    path = write(tmp_path)
    result, files = read(path).flat.scan(), contents(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(OSError, match=r"channels\.tsv.*left as it was"):  # noqa: PT012
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            result.to_bids(path)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(tmp_path) == files


def test_a_link_is_not_written_through(tmp_path):
    path = write(tmp_path / "study")
    stored = sidecar(path).rename(tmp_path / "object")
    link(sidecar(path), stored)
    before = stored.read_bytes()
    read(path).flat.scan().to_bids(path)
    assert stored.read_bytes() == before
    assert read(path).info["bads"] == ["E1", "E2", "E3"]


@pytest.mark.parametrize(
    "place", ["task-rest_channels.tsv", "sub-01/ses-a/sub-01_ses-a_task-rest_channels.tsv"]
)
def test_an_inherited_sidecar_is_copied_not_changed(tmp_path, place):
    paths = [write(tmp_path, faulty=run == 1, session="a", run=run) for run in (1, 2)]
    for path in paths:
        sidecar(path).replace(tmp_path / place)
    files = contents(tmp_path)
    assert scan_files(tmp_path, write_bids=True).errors == {}
    assert [read(path).info["bads"] for path in paths] == [["E1", "E2", "E3"], []]
    after = contents(tmp_path)
    del after[sidecar(paths[0])]
    assert after == files


@pytest.mark.parametrize("owner", ["both", "sibling", "root"])
def test_no_file_is_written_that_would_speak_for_a_sibling(tmp_path, owner):
    sibling = write(tmp_path, faulty=False, acquisition="b")
    path = write(tmp_path)
    if owner == "both":
        sidecar(sibling).unlink()
    elif owner == "sibling":
        sidecar(path).unlink()
    else:
        sidecar(path).replace(tmp_path / "task-rest_channels.tsv")
    files = contents(tmp_path)
    assert list(scan_files(tmp_path, write_bids=True).errors) == [path.fpath]
    assert contents(tmp_path) == files


def test_siblings_with_their_own_sidecars(tmp_path):
    paths = [write(tmp_path, faulty=False, acquisition="b"), write(tmp_path)]
    assert scan_files(tmp_path, write_bids=True).errors == {}
    expected = [[], ["E1", "E2", "E3"]]
    assert [
        [n for n, row in rows(p).items() if row["status"] == "bad"] for p in paths
    ] == expected
    # Before 0.19, mne-bids cannot choose between the two files, and reads neither.
    if mne.utils.check_version("mne_bids", "0.19"):
        assert [read(path).info["bads"] for path in paths] == expected


@pytest.mark.parametrize("text", ["E1", "Single electrode placed on e1."])
def test_the_declared_reference_is_not_bad(tmp_path, text):
    path = write(tmp_path)
    unaware = read(path).flat.scan()
    file = path.fpath.with_suffix(".json")
    file.write_text(json.dumps(json.loads(file.read_bytes()) | {"EEGReference": text}))
    assert read(path).flat.scan().references == ["E1"]
    unaware.to_bids(path)
    assert scan_files(tmp_path, write_bids=True).results[path.fpath].references == ["E1"]
    assert read(path).info["bads"] == ["E2", "E3"]


def test_a_row_set_back_to_good_stays_good(tmp_path):
    path = write(tmp_path)
    scan_files(tmp_path, write_bids=True)
    sidecar(path).write_bytes(sidecar(path).read_bytes().replace(b"\tbad\t", b"\tgood\t", 1))
    files = contents(tmp_path)
    assert scan_files(tmp_path, write_bids=True).errors == {}
    assert contents(tmp_path) == files


@pytest.mark.parametrize("folder", ["sourcedata", "derivatives", "derivatives/clean"])
def test_a_duplicate_outside_the_raw_data_gets_its_own_findings(tmp_path, folder):
    root = tmp_path / "study"
    write(root)
    healthy = write(tmp_path / "other", faulty=False)
    shutil.copytree(healthy.root / "sub-01", root / folder / "sub-01")
    files = contents(root)
    (result,) = scan_files(root / folder, write_bids=True).results.values()
    assert result.bads == []
    assert contents(root) == files


def test_a_path_that_leaves_out_the_datatype(tmp_path):
    path = write(tmp_path, session="a")
    read(path).flat.scan().to_bids(mne_bids.BIDSPath("01", task="rest", root=tmp_path))
    assert read(path).info["bads"] == ["E1", "E2", "E3"]


def test_the_command_says_what_it_changes_and_a_dry_run_says_the_same(tmp_path, capsys):
    path = write(tmp_path / "bids")
    files, command = (
        contents(tmp_path),
        [str(path.root), "--write-bids", "--results", str(tmp_path / "r")],
    )
    capsys.readouterr()
    assert main([*command, "--dry-run"]) == 0
    assert contents(tmp_path) == files
    promised = capsys.readouterr().out
    assert f"Would change 3 rows of {sidecar(path)}\n    E1: bad, flat: zero" in promised
    assert main(command) == 0
    assert capsys.readouterr().out == promised.replace("Would change", "Changed")
    scan_files(path.root, results=tmp_path / "r", verbose=True)
    assert "1 result up to date, 0 to scan" in capsys.readouterr().out


def test_to_bids_finds_the_header_of_a_brainvision_recording(tmp_path, capsys):
    raw = make_raw()
    raw[2] = 0
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=tmp_path)
    mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )
    raw.flat.scan().to_bids(path, verbose=True)
    printed = capsys.readouterr().out
    assert "could not read" not in printed
    assert "E2: bad" in printed
