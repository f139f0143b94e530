"""--write-repaired: a complete copy of a dataset, with the recordings repaired."""

import json
import os
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from .. import stored
from ..helpers import eeg, make_raw, rejected_spans
from .helpers import contents, edit, link, read_bids, read_table, sidecar, write_bids

mne_bids = pytest.importorskip("mne_bids")
TRUTH = eeg(12, 40, sources=3)


def faulty(ch_type="eeg", offset=0.0):
    """E3 is dead, E5 drops out, and all channels pause."""
    raw = make_raw((TRUTH + offset) * (3e-8 if ch_type == "mag" else 1), ch_type)
    raw[3] = raw[5, 2000:2100] = raw[:, 7000:7500] = 0
    return raw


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
    origins = {"GeneratedBy": [{"Name": "theirs"}], "SourceDatasets": [{"URL": "earlier"}]}
    fields = {"Name": "A", "BIDSVersion": "1.9.0", "DatasetDOI": "doi:10.1/a"} | origins
    (source / "dataset_description.json").write_text(json.dumps(fields))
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
    assert [tool["Name"] for tool in description["GeneratedBy"]] == ["mne-flat", "theirs"]
    assert description["SourceDatasets"] == [{"DOI": "doi:10.1/a"}, {"URL": "earlier"}]
    assert "DatasetDOI" not in description
    rows = read_table(out / "reconstructed_segments.tsv")
    assert [(x["channel"], x["start"], x["stop"]) for x in rows] == [("E5", "2000", "2100")] * 2
    assert all((out / row["filename"]).is_file() and float(row["error"]) < 0.3 for row in rows)


def test_a_channel_with_a_little_nan_is_kept_unless_a_reviewer_accepts_it_as_bad(
    source, out, tmp_path
):
    raw = make_raw(TRUTH)
    raw[2, 3000:3010] = raw[4] = np.nan
    path = write_bids(raw, source)
    scan_files(source, out=(table := tmp_path / "flat.tsv"))
    for reviewed, bads in (None, ["E4"]), (table, ["E4"]), (table, ["E2", "E4"]):
        if "E2" in bads:
            edit(table, "\tno\t", "\tyes\t")
        cohort = scan_files(source, reviewed=reviewed, write_repaired=out, verbose="error")
        copy = in_copy(path, out)
        assert copy.info["bads"] == next(iter(cohort.results.values())).bads == bads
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


def times_of(root):
    return {file: file.stat().st_mtime_ns for file in contents(root)}


def test_a_rerun_leaves_alone_what_has_not_changed(source, out):
    first, clean = write_bids(faulty(), source), write_bids(make_raw(TRUTH), source, "02")
    scan_files(source, write_repaired=out)
    before = times_of(out)
    scan_files(source, write_repaired=out)
    assert times_of(out) == before

    before = times_of(out / "sub-01") | times_of(out / "sub-02")
    write_bids(faulty(), source, "03")
    scan_files(source, write_bids=True, write_events=True)
    first.fpath.with_suffix(".eeg").touch()
    cohort = scan_files(source, write_repaired=out)
    assert times_of(out / "sub-01") | times_of(out / "sub-02") == before
    assert len(read_table(out / "reconstructed_segments.tsv")) == 2
    assert scan_files(source, write_repaired=out).describe() == cohort.describe()

    shutil.rmtree(clean.directory.parent)
    scan_files(source, write_repaired=out, max_error=0.01)
    assert not (out / "sub-02").exists()
    assert not any(
        b"sub-02" in content for content in contents(out).values() if content[:1] == b"{"
    )
    scan_files(source, write_repaired=(fresh := out.with_name("fresh")), max_error=0.01)
    assert relative(out).keys() == relative(fresh).keys()
    assert rejected_spans(in_copy(first, out)) == [(2000, 2100), (7000, 7500)]


def test_a_rerun_follows_new_samples_in_a_large_file(source, out):
    truth = eeg(12, 100, sources=3)
    paths = [write_bids(make_raw(truth), source, subject) for subject in ("01", "02")]
    samples = [path.fpath.with_suffix(".eeg") for path in paths]
    np.memmap(samples[0], "<f4", "r+").reshape(-1, 12)[2000:2100, 5] = 0
    scan_files(source, write_repaired=out)
    for file in samples:
        np.memmap(file, "<f4", "r+")[123_456] = 77
        os.utime(file, (1, 1))
    scan_files(source, write_repaired=out)
    assert [in_copy(x, out).get_data(0)[0, 10_288] for x in paths] == pytest.approx([77e-7] * 2)

    np.memmap(edited := out / samples[0].relative_to(source), "<f4", "r+")[5] = 1
    os.utime(edited, (2, 2))
    with pytest.raises(FileExistsError, match=r"eeg\.eeg, which .* has been changed since"):
        scan_files(source, write_repaired=out)


@pytest.mark.parametrize(
    ("failure", "n_steps"),
    [(KeyboardInterrupt(), 1), (OSError(28, "No space left"), 12), (KeyboardInterrupt(), 30)],
)
def test_an_interrupted_run_is_no_dataset_and_is_continued(
    source, out, tmp_path, monkeypatch, failure, n_steps
):
    paths = [write_bids(faulty(), source, subject) for subject in ("01", "02")]
    moves, move = iter(range(1000)), Path.replace

    def fail_once(file, target):
        if out in target.parents and target.suffix != ".json" and next(moves) == n_steps:
            raise failure
        return move(file, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", fail_once)
        with pytest.raises(type(failure)):
            scan_files(source, write_repaired=out)
    assert not list(out.rglob("dataset_description.json"))
    (finished,) = (x.stat().st_mtime_ns for x in out.rglob("sub-01_*.eeg"))
    scan_files(source, write_repaired=out)
    assert (out / paths[0].fpath.relative_to(source)).with_suffix(
        ".eeg"
    ).stat().st_mtime_ns == finished
    scan_files(source, write_repaired=tmp_path / "at once")
    got, wanted = (
        {
            name: x
            for name, x in relative(root).items()
            if not name.parts[0].startswith(".mne-flat")
        }
        for root in (out, tmp_path / "at once")
    )
    assert got == wanted
    assert not (out / ".mne-flat-unfinished").exists()


def test_a_failed_rerun_leaves_the_dataset_and_an_edit_of_the_draft_is_noticed(source, out):
    write_bids(faulty(), source)
    scan_files(source, write_repaired=out)
    before = contents(out / "sub-01")
    sidecar(write_bids(faulty(), source, "02"), "channels").unlink()
    assert scan_files(source, write_repaired=out, max_error=0.01).errors
    assert contents(out / "sub-01") == before
    assert (out / "dataset_description.json").exists()
    next((out / ".mne-flat-unfinished").rglob("*.eeg")).write_text("edited")
    with pytest.raises(FileExistsError, match="unfinished"):
        scan_files(source, write_repaired=out)


def test_a_second_run_into_the_same_folder_is_refused(source, out, monkeypatch):
    path, errors, copy = write_bids(faulty(), source), [], shutil.copyfile

    def start_another_run(*arguments):
        if not errors:
            with pytest.raises(OSError, match="Another run is writing") as caught:
                scan_files(source, write_repaired=out)
            errors.append(caught)
        return copy(*arguments)

    monkeypatch.setattr(shutil, "copyfile", start_another_run)
    scan_files(source, write_repaired=out)
    assert errors
    assert in_copy(path, out).info["bads"] == ["E3"]


def test_a_copy_of_version_07_is_replaced(source, out):
    pytest.importorskip("edfio")
    path = stored.repairable_study(source)
    shutil.copytree(Path(stored.__file__).with_name("0.7.0") / "repaired", out)
    # A run of that version that was killed has left its draft.
    shutil.copytree(source, out / ".mne-flat-unfinished")
    assert not scan_files(source, write_repaired=out).errors
    assert [file.suffix for file in sorted(out.rglob("*_eeg.*"))] == [".edf", ".json"]
    assert (900, 950) in rejected_spans(in_copy(path, out))


def test_a_folder_that_a_link_also_leads_to_is_copied_under_both_names(source):
    write_bids(faulty(), source)
    (source / "stimuli" / "tones").mkdir(parents=True)
    (source / "stimuli" / "tones" / "a.wav").write_text("tone")
    link(source / "stimuli" / "also", source / "stimuli" / "tones")
    link(source / "stimuli" / "up", source)
    link(source / "stimuli" / "tones" / "back", source / "stimuli")
    link(source / "stimuli" / "latest", out := source / "derivatives" / "mne-flat")
    for _ in range(2):
        scan_files(source, write_repaired=out)
    assert sorted(relative(out / "stimuli")) == [Path("also/a.wav"), Path("tones/a.wav")]


@pytest.mark.parametrize(
    ("option", "labels"),
    [
        ("max_error=0.01", ["BAD_flat", "BAD_flat"]),
        ("label=BAD_repaired", ["BAD_repaired", "BAD_flat"]),
        ("label=repaired_flat", ["repaired_flat", "BAD_flat"]),
        ("bad_percent=0.5", ["BAD_flat"]),
    ],
)
def test_the_options_of_the_repair_and_of_the_scan(source, out, option, labels):
    path = write_bids(faulty().set_annotations(mne.Annotations([1], 0, "tone")), source)
    assert main([str(source), "--write-repaired", str(out), "--option", option]) == 0
    assert list(in_copy(path, out).annotations.description) == ["tone", *labels]
    assert len(read_table(out / "reconstructed_segments.tsv")) == option.startswith("label")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_error": 0.2, "write_repaired": None}, "Add --write-repaired"),
        ({"max_error": "low"}, "max_error"),
        ({"label": "a\tb"}, "cannot stand in events.tsv"),
        ({"label": "BAD_flat"}, "cannot label"),
    ],
)
def test_wrong_options_of_the_repair_are_refused_at_once(source, out, options, message):
    write_bids(faulty(), source)
    with pytest.raises((TypeError, ValueError), match=message):
        scan_files(source, **{"write_repaired": out} | options)
    assert not out.exists()


def test_a_channel_that_a_person_has_marked_is_inherited_and_an_outdated_mark_is_named(
    source, out, tmp_path, capsys
):
    path = write_bids(faulty(), source)
    (table := tmp_path / "flat.tsv").write_text(
        f"file\tfinding\tchannel\treason\n{path.fpath}\tbad\tE8\t\n{path.fpath}\tbad\tE9\tweak\n"
    )
    scan_files(source, reviewed=table, write_bids=True)
    scan_files(source, write_repaired=out)
    assert in_copy(path, out).info["bads"] == ["E3", "E8"]
    assert "E9 has an earlier mark" in capsys.readouterr().out


def test_each_kind_of_mri_is_said_not_to_be_skull_stripped(source, out):
    write_bids(faulty(), source)
    for name in "anat/sub-01_T1w.nii.gz", "func/sub-01_task-a_bold.nii":
        (file := source / "sub-01" / name).parent.mkdir()
        file.write_text("an image")
    (source / "task-a_bold.json").write_text('{"RepetitionTime": 2}')
    scan_files(source, write_repaired=out)
    assert json.loads((out / "T1w.json").read_bytes()) == {"SkullStripped": False}
    assert len(json.loads((out / "task-a_bold.json").read_bytes())) == 2
    assert not (out / "bold.json").exists()


@pytest.mark.parametrize("flags", [["--write-repaired"], ["--write-bids", "--write-events"]])
@pytest.mark.parametrize("was_marked", [False, True])
def test_mne_bids_can_count_the_events_of_a_study_with_a_resting_run(
    source, out, flags, was_marked
):
    from mne_bids.stats import count_events

    rest = write_bids(faulty(), source)
    if was_marked:
        scan_files(source, write_bids=True, write_events=True)
        assert sidecar(rest, "events").exists()
    task = make_raw(TRUTH).set_annotations(mne.Annotations([1], 0, "tone"))
    write_bids(task, source, "02", task="audio", run=1)
    root = out if len(flags) == 1 else source
    for _ in range(2):
        assert main([str(source), *flags, *[str(out)] * (root == out)]) == 0
    assert (7000, 7500) in rejected_spans(in_copy(rest, root))
    folders = [file.parent.name for file in root.rglob("*rest_events.tsv")]
    if mne.utils.check_version("mne_bids", "0.19"):
        assert folders == ["sub-01"]
        count_events(mne_bids.BIDSPath(root=root)).reset_index(drop=False, col_level=1)
    else:
        assert folders == ["eeg"]


def test_an_events_file_that_would_apply_to_an_mri_too_stays_beside_the_recording(source):
    rest = write_bids(faulty(), source)
    write_bids(make_raw(TRUTH), source, task="audio", run=1)
    (source / "sub-01" / "func").mkdir()
    (source / "sub-01" / "func" / "sub-01_task-rest_bold.nii").write_text("an image")
    scan_files(source, write_bids=True, write_events=True)
    assert sidecar(rest, "events").exists()


def test_a_rerun_does_not_repair_an_unchanged_recording_again(source, out, monkeypatch):
    write_bids(faulty(), source)
    first = scan_files(source, write_repaired=out).to_data_frame()
    monkeypatch.delattr("mne_flat._study.repaired.recording.run_repair")
    assert scan_files(source, write_repaired=out).to_data_frame().equals(first)
    assert scan_files(source, write_repaired=out, label="BAD_repaired").errors


def test_a_link_in_the_place_of_one_of_our_files_is_refused(source, out):
    write_bids(faulty(), source)
    scan_files(source, write_repaired=out)
    link(out / "README", (out / "README").rename(out.with_name("README")))
    with pytest.raises(FileExistsError, match="holds README"):
        scan_files(source, write_repaired=out)


def test_a_dry_run_names_only_the_recordings_that_need_a_repair(source, out, capsys):
    for subject, value in ("01", 0), ("02", np.nan):
        raw = make_raw(TRUTH)
        raw[3] = value
        write_bids(raw, source, subject)
    scan_files(source, write_repaired=out, dry_run=True, verbose=True)
    assert "and repair 1 recording\n    sub-02_" in capsys.readouterr().out


def test_a_rerun_that_is_interrupted_while_it_replaces_files_is_continued(
    source, out, monkeypatch
):
    path = write_bids(faulty(), source)
    scan_files(source, write_repaired=out, max_error=0.01)
    move = Path.replace

    def fail_after_the_samples(file, target):
        move(file, target)
        if target.suffix == ".eeg" and target.parent.parent.parent == out:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", fail_after_the_samples)
        with pytest.raises(KeyboardInterrupt):
            scan_files(source, write_repaired=out)
    assert not (out / "dataset_description.json").exists()
    scan_files(source, write_repaired=out, max_error=0.01)
    assert rejected_spans(in_copy(path, out)) == [(2000, 2100), (7000, 7500)]


def test_a_file_that_a_rerun_has_removed_is_no_longer_ours(source, out):
    write_bids(faulty(), source)
    (source / "CHANGES").write_text("1.0")
    scan_files(source, write_repaired=out)
    (source / "CHANGES").unlink()
    scan_files(source, write_repaired=out)
    (out / "CHANGES").write_text("1.0")
    with pytest.raises(FileExistsError, match="holds CHANGES"):
        scan_files(source, write_repaired=out)


def test_the_segment_of_a_channel_that_is_bad_in_another_run_costs_no_time(source, out):
    dead, brief = make_raw(TRUTH), make_raw(TRUTH)
    dead[5] = brief[5, 2000:2100] = brief[6, 4000:4100] = 0
    _, path = (write_bids(raw, source, run=run) for run, raw in enumerate([dead, brief], 1))
    scan_files(source, write_repaired=out, same_bads=True, max_error=0.01)
    raw = in_copy(path, out)
    assert (raw.info["bads"], rejected_spans(raw)) == (["E5"], [(4000, 4100)])


def test_the_copy_of_a_published_dataset_cites_it_and_is_announced(source, out, capsys):
    write_bids(faulty(), source)
    edit(
        source / "dataset_description.json",
        '"Authors"',
        '"DatasetDOI": "doi:10.1/a", "Authors"',
    )
    scan_files(source, write_repaired=out, verbose=True)
    assert ", with 1 repaired recording. " in capsys.readouterr().out
    description = json.loads((out / "dataset_description.json").read_bytes())
    assert description["SourceDatasets"] == [{"DOI": "doi:10.1/a"}]
