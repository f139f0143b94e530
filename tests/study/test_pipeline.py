"""The runs of a task stay fit to be joined, and the manual's way into a pipeline works."""

import re
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from ..helpers import eeg, make_raw, rejected_spans
from .helpers import contents, edit, read_bids, sidecar, with_dead, write_bids

TABLE = Path("flat.tsv")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def with_tones(data):
    return make_raw(data).set_annotations(mne.Annotations([1, 5], 0, ["tone", "beep"]))


@pytest.fixture
def runs():
    """E7 drops out in the first run, and is dead in the second."""
    first, second = (eeg(12, seed=seed, sources=3) for seed in (0, 1))
    first[7, 3000:3100] = second[7] = 0
    return [write_bids(with_tones(x), "bids", run=i) for i, x in enumerate([first, second], 1)]


def bads_of(paths):
    return [read_bids(path).info["bads"] for path in paths]


def test_different_bads_and_unwritten_segments_are_announced(runs, capsys):
    assert main(["bids", "--write-bids"]) == 0
    said = capsys.readouterr().err
    assert re.search("E7 is bad in some runs of .* Add --same-bads", said)
    assert re.search("Not written: 1 flat segment, .* in 1 recording. Add --write-events", said)


def test_same_bads(runs, tmp_path, capsys):
    other = write_bids(with_tones(eeg(12)), "bids", "02", run=1)
    command = ["bids", "--write-bids", "--write-events", "--same-bads"]
    files = contents(tmp_path)
    assert main([*command, "--dry-run"]) == 0
    assert "E7: bad, bad in another run (mne-flat)" in capsys.readouterr().out
    assert contents(tmp_path) == files
    assert main(command) == 0
    assert bads_of([*runs, other]) == [["E7"], ["E7"], []]
    assert rejected_spans(read_bids(runs[0])) == []
    files = contents(tmp_path)
    assert main(command) == main(command[:-1]) == 0
    assert contents(tmp_path) == files
    assert "some runs" not in capsys.readouterr().err


def test_a_run_that_was_not_named_gets_the_mark_too(runs):
    scan_files(runs[1].fpath, write_bids=True, same_bads=True)
    assert bads_of(runs) == [["E7"], ["E7"]]


@pytest.mark.parametrize("same_bads", [False, True])
def test_a_review_clears_the_channel_in_the_other_runs(runs, same_bads):
    flags = {"write_bids": True, "write_events": True}
    scan_files("bids", out=TABLE, same_bads=True, **flags)
    edit(TABLE, "\tbad\tE7", "\tgood\tE7")
    scan_files("bids", reviewed=TABLE, same_bads=same_bads, **flags)
    assert bads_of(runs) == [[], []]
    assert rejected_spans(read_bids(runs[0])) == [(3000, 3100)]


def test_a_channel_that_a_reviewer_has_kept_in_one_run_stays_good_there(runs, capsys):
    scan_files("bids", out=TABLE)
    TABLE.write_text(f"{TABLE.read_text()}{runs[0].fpath}\tgood\tE7\n")
    scan_files("bids", reviewed=TABLE, write_bids=True, same_bads=True)
    assert bads_of(runs) == [[], ["E7"]]
    assert "Make the same decision for all" in capsys.readouterr().out


def test_nothing_is_written_for_a_run_that_failed(runs):
    runs[0].fpath.with_suffix(".eeg").write_bytes(bytes(7))
    before = sidecar(runs[0], "channels").read_bytes()
    assert len(scan_files("bids", write_bids=True, same_bads=True).errors) == 1
    assert sidecar(runs[0], "channels").read_bytes() == before


def test_same_bads_needs_write_bids():
    with pytest.raises(ValueError, match="Add --write-bids"):
        scan_files("bids", same_bads=True)


def test_one_row_for_each_recording(runs):
    pytest.importorskip("pandas")
    frame = scan_files(["bids", "missing.edf"]).to_data_frame()
    assert frame["n_bads"].fillna(-1).tolist() == [0, 1, -1]
    assert frame["bads"][1] == "E7"
    assert frame["rejected_seconds"][:2].tolist() == [0.4, 0]
    assert frame["error"].isna().tolist() == [True, True, False]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_marked_dataset_with_steps_gets_a_repaired_copy(capsys):
    true = eeg(12, sources=3) + 4e-3
    first, second = true.copy(), true.copy()
    first[2, 3000:3100] = first[:, 9000:9100] = second[7] = 0
    runs = [write_bids(with_tones(x), "bids", run=i) for i, x in enumerate([first, second], 1)]
    main(["bids", "--out", "flat.tsv"])
    main(["bids", "--reviewed", "flat.tsv", "--write-bids", "--write-events", "--same-bads"])
    assert "--write-repaired" in capsys.readouterr().out
    main(["bids", "--reviewed", "flat.tsv", "--same-bads", "--write-repaired", "bids_repaired"])

    copies = [path.copy().update(root="bids_repaired") for path in runs]
    raw, event_id = read_bids(copies[0], return_event_dict=True)
    assert bads_of(copies) == [["E7"], ["E7"]]
    assert rejected_spans(raw) == [(9000, 9100)]
    assert np.abs(np.delete(raw.get_data(), 7, axis=0) - 4e-3).max() < 1e-4
    assert event_id == {"beep": 1, "tone": 2}


def with_hed():
    """Return a recording whose rows share onsets: an outage, and two segments."""
    data = eeg(12) + 5e-3
    data[:, 7000:7200] = data[1, 3000:3050] = data[2, 3000:3100] = 0
    events = sidecar(path := write_bids(with_tones(data), "bids"), "events")
    header, *rows = events.read_text("utf-8-sig").splitlines()
    events.write_text("\n".join([f"{header}\tHED", *(f"{x}\tSensory-event" for x in rows), ""]))
    assert scan_files(path.root, write_bids=True, write_events=True).errors == {}
    return events


def test_our_rows_are_valid_hed():
    hed = pytest.importorskip("hed")
    problems = hed.TabularInput(str(with_hed())).validate(hed.load_schema_version("8.3.0"))
    assert [problem["code"] for problem in problems if problem["severity"] == 1] == []


def test_the_tag_that_earlier_versions_gave_an_edge_is_renewed():
    content = (events := with_hed()).read_bytes()
    edit(events, "(Data-feature, Label/EDGE_flat)", "Data-feature")
    scan_files("bids", write_bids=True, write_events=True)
    assert events.read_bytes() == content


def test_same_bads_does_not_share_a_type_that_is_flat_as_a_whole(tmp_path, capsys):
    runs = [
        write_bids(with_dead(*rows), tmp_path, run=run)
        for run, rows in enumerate([[1], range(8)], 1)
    ]
    with mne.use_log_level("info"):
        scan_files(tmp_path, write_bids=True, same_bads=True)
    assert read_bids(runs[0]).info["bads"] == ["E1"]
    assert "Most or all EEG channels are bad" in capsys.readouterr().out


def test_same_bads_takes_no_other_word(tmp_path):
    with pytest.raises(TypeError, match='True, False or "session"'):
        scan_files(tmp_path, write_bids=True, same_bads="subject")
