"""--write-repaired: a complete copy of a dataset, with the recordings repaired."""

import json
import shutil

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from ..helpers import eeg, make_raw, rejected_spans
from .helpers import contents, edit, link, read_bids, read_table, sidecar, write_bids

mne_bids = pytest.importorskip("mne_bids")
TRUTH = eeg(12, 40, sources=3)


def faulty(ch_type="eeg", offset=0.0):
    """E3 is dead, E5 drops out, and all channels pause."""
    raw = make_raw((TRUTH + offset) * (3e-8 if ch_type == "mag" else 1), ch_type)
    raw[3] = raw[5, 2000:2100] = raw[:, 7000:7500] = 0
    return raw


def write_as(raw, root, form, **entities):
    raw.info["line_freq"] = 50
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=root, **entities)
    return mne_bids.write_raw_bids(raw, path, format=form, allow_preload=True, verbose="error")


def in_copy(path, out, **changes):
    return read_bids(path.copy().update(root=out, **changes))


def relative(root):
    return {file.relative_to(root): content for file, content in contents(root).items()}


@pytest.fixture
def source(tmp_path):
    return tmp_path / "source"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "repaired é"


def test_the_copy_is_complete_repaired_and_marked(source, out):
    task = write_bids(faulty().set_annotations(mne.Annotations([1, 9], 0, ["b", "a"])), source)
    rest, clean = write_bids(faulty(), source, "02"), write_bids(make_raw(TRUTH), source, "03")
    edit(sidecar(task, "channels"), "low_cutoff", "our_column")
    before = relative(source)
    assert main([str(source), "--write-repaired", str(out)]) == 0
    assert relative(source) == before
    assert before.keys() <= (after := relative(out)).keys()
    assert all(after[name] == before[name] for name in before if name.parts[0] == "sub-03")
    assert "our_column" in sidecar(task.copy().update(root=out), "channels").read_text("utf-8")
    for path in task, rest:
        raw = in_copy(path, out)
        assert (raw.info["bads"], rejected_spans(raw)) == (["E3"], [(7000, 7500)])
        assert (raw.get_data(5)[0] - TRUTH[5])[2000:2100].std() < 0.2 * TRUTH[5].std()
        np.testing.assert_allclose(raw.get_data(0, 0, 7000), TRUTH[:1, :7000], rtol=1e-6)
    events = (mne.events_from_annotations(x) for x in (in_copy(task, out), read_bids(task)))
    np.testing.assert_equal(*events)
    assert in_copy(clean, out).info["bads"] == []

    description = json.loads((out / "dataset_description.json").read_bytes())
    assert description["DatasetType"] == "derivative"
    assert description["GeneratedBy"][0]["Name"] == "mne-flat"
    rows = read_table(out / "reconstructed_segments.tsv")
    assert [(x["channel"], x["start"], x["stop"]) for x in rows] == [("E5", "2000", "2100")] * 2
    assert all((out / row["filename"]).is_file() and float(row["error"]) < 0.3 for row in rows)


def test_an_edf_becomes_brainvision_and_keeps_its_events(source, out):
    pytest.importorskip("edfio")
    path = write_as(faulty().set_annotations(mne.Annotations([1], 0, "tone")), source, "EDF")
    for file in source.rglob("*_events.*"):
        file.unlink()
    assert not scan_files(source, write_repaired=out).errors
    assert not list(out.rglob("*.edf"))
    (row,) = read_table(next(out.rglob("*_scans.tsv")), "utf-8-sig")
    assert (out / "sub-01" / row["filename"]).suffix == ".vhdr"
    assert list(in_copy(path, out, extension=".vhdr").annotations.description) == [
        "tone",
        "BAD_flat",
    ]


def test_trigger_codes_survive(source, out):
    data = np.r_[faulty().get_data(), np.zeros((1, 10_000))]
    data[12, 100:5100:20] = np.arange(1, 251)
    with pytest.warns(UserWarning, match="non-voltage"):
        path = write_as(make_raw(data, ["eeg"] * 12 + ["misc"]), source, "BrainVision")
    edit(sidecar(path, "channels"), "E12\tMISC", "E12\tTRIG")
    scan_files(source, write_repaired=out)
    events = mne.find_events(in_copy(path, out), "E12", shortest_event=1)
    assert events[:, 2].tolist() == list(range(1, 251))


def test_meg_stays_fif_with_its_other_samples(source, out):
    path = write_bids(faulty("mag"), source, datatype="meg")
    scan_files(source, write_repaired=out)
    got, stored = in_copy(path, out).get_data(stop=7000), read_bids(path).get_data(stop=7000)
    assert got[5, 2000:2100].all()
    got[5, 2000:2100] = 0
    np.testing.assert_array_equal(got, stored)


def test_a_channel_with_a_little_nan_is_kept_and_one_without_data_is_not(source, out, tmp_path):
    raw = make_raw(TRUTH)
    raw[2, 3000:3010] = raw[4] = np.nan
    path = write_bids(raw, source)
    scan_files(source, out=(table := tmp_path / "flat.tsv"))
    for reviewed in None, table:
        cohort = scan_files(source, reviewed=reviewed, write_repaired=out, verbose="error")
        copy = in_copy(path, out)
        assert copy.info["bads"] == next(iter(cohort.results.values())).bads == ["E4"]
        assert np.isfinite(copy.get_data()).all()


def test_a_review_and_same_bads_are_followed(source, out, tmp_path):
    runs = [
        write_bids(raw, source, run=i) for i, raw in enumerate([faulty(), make_raw(TRUTH)], 1)
    ]
    scan_files(source, out=(table := tmp_path / "flat.tsv"))
    edit(table, "\tspan\t", "\tgood\t")
    options = {"same_bads": True, "n_jobs": 2, "verbose": "error"}
    assert not scan_files(source, reviewed=table, write_repaired=out, **options).errors
    assert [in_copy(run, out).info["bads"] for run in runs] == [["E3"], ["E3"]]
    assert not in_copy(runs[0], out).get_data(5, 2000, 2100).any()
    assert read_table(out / "reconstructed_segments.tsv") == []


def test_marks_in_the_source_are_brought_up_to_date(source, out):
    path = write_bids(faulty(offset=0.01), source)
    scan_files(source, write_bids=True, write_events=True)
    assert "EDGE flat" in read_bids(path).annotations.description
    scan_files(source, write_repaired=out)
    assert list(in_copy(path, out).annotations.description) == ["BAD_flat"]
    assert np.abs(in_copy(path, out).get_data(0) - 0.01).max() < 1e-4


def test_a_dry_run_writes_nothing(source, out, capsys):
    write_bids(faulty(), source)
    assert main([str(source), "--write-repaired", str(out), "--dry-run"]) == 0
    assert "repair 1 recording" in capsys.readouterr().out
    assert not out.exists()


@pytest.mark.parametrize("place", ["source", "source/sub-01", ".", "other", "other/notes.txt"])
def test_the_source_and_a_folder_with_other_content_are_refused(source, tmp_path, place):
    write_bids(faulty(), source)
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "notes.txt").write_text("ours")
    before = contents(tmp_path)
    with pytest.raises((OSError, ValueError), match="--write-repaired"):
        scan_files(source, write_repaired=tmp_path / place, out=tmp_path / "flat.tsv")
    assert contents(tmp_path) == before


def test_only_a_whole_dataset_is_copied(source, out):
    write_bids(faulty(), source)
    write_bids(faulty(), source, "02")
    with pytest.raises(ValueError, match="Give its root"):
        scan_files(source / "sub-01", write_repaired=out)


def test_a_rerun_replaces_our_files_and_no_others(source):
    path, out = write_bids(faulty(), source), source / "derivatives" / "repaired"
    scan_files(source, write_repaired=out)
    (results := out / "derivatives" / "results.txt").parent.mkdir()
    results.write_text("from the pipeline")
    first = contents(out)
    scan_files(source, write_repaired=out)
    assert contents(out) == first
    edit(sidecar(path.copy().update(root=out), "channels"), "good", "bad")
    with pytest.raises(FileExistsError, match="has been changed since"):
        scan_files(source, write_repaired=out)


@pytest.mark.parametrize(
    "failure", [KeyboardInterrupt(), OSError(28, "No space left on device")]
)
def test_a_failure_leaves_no_dataset_and_a_rerun_completes_it(
    source, out, monkeypatch, failure
):
    def fail(*_):
        raise failure

    path = write_bids(faulty(), source)
    with monkeypatch.context() as patch:
        patch.setattr("mne_flat._study.repaired.write_table", fail)
        with pytest.raises(type(failure)):
            scan_files(source, write_repaired=out)
    assert contents(out) == {}
    # A process that is killed leaves its draft.
    shutil.copytree(source, out / ".mne-flat-unfinished")
    scan_files(source, write_repaired=out)
    assert in_copy(path, out).info["bads"] == ["E3"]


def test_a_damaged_recording_leaves_no_dataset(source, out):
    write_bids(faulty(), source)
    write_bids(faulty(), source, "02").fpath.write_text("damaged")
    assert main([str(source), "--write-repaired", str(out)]) == 1
    assert not out.exists()


def test_a_link_is_not_written_through(source, out, tmp_path):
    samples = write_bids(faulty(), source).fpath.with_suffix(".eeg")
    stored = samples.rename(tmp_path / "object").read_bytes()
    link(samples, tmp_path / "object")
    assert not scan_files(source, write_repaired=out).errors
    assert (tmp_path / "object").read_bytes() == stored


def test_the_summary_counts_steps_and_names_the_flag(source, out, capsys):
    write_bids(faulty(offset=0.01), source)
    write_bids(make_raw(TRUTH), source, "02")
    main([str(source)])
    assert "in 1 recording. To remove them, add --write-repaired" in capsys.readouterr().out
    main([str(source), "--write-repaired", str(out)])
    assert "will spread" not in capsys.readouterr().out


def test_marks_that_came_from_bids_are_reported(source, tmp_path):
    path, table = write_bids(faulty(), source), tmp_path / "flat.tsv"
    scan_files(source, out=table, write_bids=True, write_events=True)
    raw = read_bids(path).load_data().flat.apply(table).flat.repair(label=None)
    assert raw.flat.result.bads == ["E3"]
    assert [repair.reconstructed for repair in raw.flat.result.repairs] == [True]
    assert "E3" in raw.flat.describe()
    assert "2.4 s" in raw.flat.describe()


@pytest.mark.parametrize("form", ["EDF", "BrainVision", "EEGLAB"])
def test_a_repaired_run_can_be_joined_with_a_copied_one(source, out, tmp_path, form):
    """mne-bids-pipeline saves each run as FIF, and concatenates them for SSP."""
    pytest.importorskip({"EDF": "edfio", "BrainVision": "pybv", "EEGLAB": "eeglabio"}[form])
    paths = [
        write_as(x, source, form, run=k) for k, x in enumerate([faulty(), make_raw(TRUTH)])
    ]
    for header in source.rglob("*.vhdr"):
        header.write_text(header.read_text("utf-8").replace(",0.1,", ",0.5,"), "utf-8")
    assert not scan_files(source, write_repaired=out).errors
    runs = []
    for path, extension in zip(paths, [".vhdr", paths[1].extension], strict=True):
        in_copy(path, out, extension=extension).save(file := tmp_path / f"{path.run}_raw.fif")
        runs.append(mne.io.read_raw_fif(file))
    stored = read_bids(paths[0]).get_data(0, 0, 7000)
    runs[1].info["bads"] = runs[0].info["bads"]
    joined = mne.concatenate_raws(runs)
    np.testing.assert_allclose(joined.get_data(0, 0, 7000), stored, rtol=1e-6)


@pytest.mark.parametrize("run", [None, 1])
def test_a_first_events_file_that_mne_bids_cannot_count_is_announced(source, out, capsys, run):
    task = make_raw(TRUTH).set_annotations(mne.Annotations([1], 0, "tone"))
    task.info["line_freq"] = 50
    path = mne_bids.BIDSPath("01", task="tones", run=1, datatype="eeg", root=source)
    mne_bids.write_raw_bids(
        task, path, format="BrainVision", allow_preload=True, verbose="error"
    )
    write_as(faulty(), source, "BrainVision", run=run)
    assert main([str(source), "--write-repaired", str(out)]) == 0
    printed = "".join(capsys.readouterr())
    assert ("count_events" in printed) == (run is None)
