"""What a study reports agrees with the dataset, and BIDS is read as it is found."""

import mne
import numpy as np
import pytest
from scipy.io import savemat

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._read.sidecars import read_channels
from mne_flat._study import job

from ..helpers import eeg, make_raw
from .helpers import edit, notes, read_bids, sidecar, with_dead, write_bids

mne_bids = pytest.importorskip("mne_bids")
pytest.importorskip("pandas")


def write_task(raw, root, task, **entities):
    raw.info["line_freq"] = 50
    path = mne_bids.BIDSPath("01", task=task, datatype="eeg", root=root, **entities)
    return mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error"
    )


def test_shared_marks_are_counted_also_in_a_later_scan(tmp_path):
    write_bids(with_dead(), tmp_path, run=1)
    write_bids(with_dead(7), tmp_path, run=2)
    for cohort in scan_files(tmp_path, write_bids=True, same_bads=True), scan_files(tmp_path):
        frame = cohort.to_data_frame()
        assert frame.bads.tolist() == ["E7", "E7"]
        assert (frame.subject.tolist(), frame.run.tolist()) == (["01", "01"], ["1", "2"])
        assert "2 with flat channels" in repr(cohort)


def test_missing_channels_are_those_of_the_same_cap(tmp_path, capsys):
    large, small = make_raw(eeg(32, 5)), make_raw(eeg(16, 5))
    raws = [large, large, large.copy().drop_channels("E7"), small, large]
    for index, raw in enumerate(raws):
        raw.save(tmp_path / f"{index}_raw.fif")
    frame = scan_files(tmp_path).to_data_frame()
    assert frame.columns[-1] == "missing_channels"
    assert frame.missing_channels.tolist() == ["", "", "E7", "", ""]
    main([str(tmp_path)])
    assert "missing in 1 recording: 2_raw.fif (E7)." in capsys.readouterr().out


def test_session_bads(tmp_path, capsys):
    tasks = {"a": with_dead(), "b": with_dead(7), "noise": with_dead()}
    paths = [write_task(raw, tmp_path, task) for task, raw in tasks.items()]

    def bads_after(*flags):
        assert main([str(tmp_path), "--write-bids", *flags]) == 0
        return [read_bids(path).info["bads"] for path in paths]

    with mne.use_log_level("info"):
        assert bads_after("--same-bads") == [[], ["E7"], []]
        assert "Add --session-bads" in capsys.readouterr().err
        assert bads_after("--session-bads") == bads_after() == [["E7"], ["E7"], []]
        assert "--session-bads" not in capsys.readouterr().err
    assert notes(paths[0]) == {"E7": ("bad", "bad in another task (mne-flat)")}
    edit(sidecar(paths[1], "channels"), "\tbad\t", "\tgood\t")
    assert bads_after("--session-bads") == [[], [], []]


def test_a_table_that_is_saved_during_the_scan_is_not_written_silently(tmp_path, monkeypatch):
    root, table, scan = tmp_path / "bids", tmp_path / "flat.tsv", job.run_scan
    write_bids(with_dead(1), root)
    scan_files(root, out=table)
    write_bids(with_dead(), root, "02")

    def save_and_scan(*arguments):
        edit(table, "\tbad\t", "\tgood\t")
        return scan(*arguments)

    monkeypatch.setattr(job, "run_scan", save_and_scan)
    (error,) = scan_files(root, reviewed=table, write_bids=True).errors.values()
    assert "was saved while the scan ran" in error


def test_ctf_names_match_without_their_suffix(tmp_path):
    raw = with_dead(1, 2).rename_channels(lambda name: f"{name}-4304")
    file = sidecar(write_bids(raw, tmp_path), "channels")
    edit(file, "-4304", "")
    edit(file, "E2\tEEG", "E2\tMISC")
    (result,) = scan_files(tmp_path, write_bids=True).results.values()
    assert (result.bads, result.cautions) == (["E1-4304"], [])
    assert "flat: zero (mne-flat)" in file.read_text("utf-8")


def test_fnirs_rows_match_by_the_labels_of_the_optodes(tmp_path):
    with pytest.importorskip("h5py").File(snirf := tmp_path / "a.snirf", "w") as file:
        file["nirs/probe/sourceLabels"] = np.array([b"Tx9", b"Tx4"])
        file["nirs/probe/detectorLabels"] = np.array([b"Rx2"])
    header = "name\ttype\tsource\tdetector\twavelength_nominal\n"
    (table := tmp_path / "a_channels.tsv").write_text(f"{header}Rx2-Tx4\tNIRS\tTx4\tRx2\t760\n")
    assert [*read_channels(table, snirf).rows_by_channel(["S1_D1 760", "S2_D1 760"])] == [
        "S2_D1 760"
    ]


def test_a_row_that_matches_no_channel_gets_a_caution(tmp_path):
    edit(sidecar(write_bids(with_dead(), tmp_path), "channels"), "E3\t", "Pz\t")
    (result,) = scan_files(tmp_path).results.values()
    assert ["channels.tsv" in text and "Pz" in text for text in result.cautions] == [True]


def test_a_new_events_tsv_has_no_proc_entity(tmp_path):
    raw = with_dead()
    raw[5, 1000:1100] = 0
    path = write_bids(raw, tmp_path, processing="clean")
    assert not scan_files(tmp_path, write_bids=True, write_events=True).errors
    assert [x.name for x in tmp_path.rglob("*_events.tsv")] == ["sub-01_task-rest_events.tsv"]
    assert list(read_bids(path).annotations.description) == ["BAD_flat"]


def test_formats_that_mne_cannot_read_are_named(tmp_path):
    for name in "a_meg.kdf", "b_meg.raw", "b_meg.raw.mhd":
        (tmp_path / name).write_bytes(b"FORMAT" + bytes(400))
    causes = scan_files(tmp_path).errors.values()
    assert [cause.split()[5] for cause in causes] == ["KRISS", "ITAB"]


def test_epoched_eeglab_is_said_to_hold_epochs(tmp_path, capsys):
    fields = {"nbchan": 1, "pnts": 10, "trials": 3, "srate": 10, "data": np.ones((1, 10, 3))}
    savemat(tmp_path / "a.set", {"EEG": fields})
    with_dead().save(tmp_path / "b_raw.fif")
    main([str(tmp_path)])
    assert "a.set: skipped. It holds epochs." in capsys.readouterr().err
