"""A corrected table goes on through later runs, and into channels.tsv."""

import os
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study import job

from .. import stored
from ..helpers import make_raw, noise, rejected_spans, state
from .helpers import (
    contents,
    edit,
    link,
    notes,
    read_bids,
    read_table,
    save,
    sidecar,
    with_dead,
    write_bids,
)

TABLE = Path("flat.tsv")
RELEASED = Path(stored.__file__).parent / "0.2.0"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bads(path, table=TABLE):
    return mne.io.read_raw(path).flat.apply(table).info["bads"]


def test_a_growing_study_keeps_every_byte_of_its_review(monkeypatch):
    save(Path("data/a/x_raw.fif"), [2])
    scan_files("data", out=TABLE)
    edit(TABLE, "\tbad\tE2", "\tbad\tE3")
    before, scanned, run_scan = TABLE.read_bytes(), [], job.run_scan
    save(Path("data/b/x_raw.fif"), [2])
    monkeypatch.setattr(
        job, "run_scan", lambda *a: scanned.append(a[-1].parent.name) or run_scan(*a)
    )
    cohort = scan_files("data", reviewed=TABLE, out=TABLE, report="r.html")
    assert [result.bads for result in cohort.results.values()] == [["E3"], ["E2"]]
    assert scanned == ["b"]
    assert TABLE.read_bytes().startswith(before)
    assert "E3" in Path("r.html").read_text("utf-8")
    assert [bads(f"data/{name}/x_raw.fif") for name in "ab"] == [["E3"], ["E2"]]
    grown = TABLE.read_bytes()
    assert main(["data", "--reviewed", str(TABLE), "--out", str(TABLE)]) == 0
    assert scanned == ["b"]
    assert TABLE.read_bytes() == grown
    with pytest.raises(FileExistsError, match="edited"):
        scan_files("data", out=TABLE)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
@pytest.mark.parametrize("out", ["t.csv", "new.tsv"])
def test_a_spreadsheet_s_own_form_and_columns_are_kept(encoding, out):
    save(Path("data/a_raw.fif"), [2])
    text = "Our review\r\nNote;file;finding;channel;onset;duration\r\n"
    text += '"sûr; oui";data/a_raw.fif;span;E3;1,5;0,25'
    Path("t.csv").write_bytes(text.encode(encoding))
    save(Path("data/b_raw.fif"), [3], seconds=10.5)
    assert main(["data", "--reviewed", "t.csv", "--out", out]) == 0
    written = Path(out).read_bytes().decode(encoding if out == "t.csv" else "utf-8")
    assert written.startswith("Our review\r\nNote")
    assert "sûr; oui" in written
    assert "10,5" in written
    assert ("\t" in written) == (out == "new.tsv")
    assert len(mne.io.read_raw("data/a_raw.fif").flat.apply(out).annotations) == 1
    assert bads("data/b_raw.fif", out) == ["E3"]


def test_a_study_that_moves_as_it_grows(tmp_path):
    save(Path("old/sub-01/x_raw.fif"), [2])
    scan_files(tmp_path / "old", out=TABLE)
    edit(TABLE, "\tbad\tE2", "\tbad\tE3")
    Path("old").rename("new")
    save(Path("new/sub-02/x_raw.fif"), [2])
    scan_files(tmp_path / "new", reviewed=TABLE, out=TABLE)
    Path("new").rename("last")
    assert [bads(f"last/sub-0{n}/x_raw.fif") for n in (1, 2)] == [["E3"], ["E2"]]


def test_a_failed_recording_is_tried_again(study):
    scan_files(study, out=TABLE)
    save(study / "c_raw.fif", [2], overwrite=True)
    assert scan_files(study, reviewed=TABLE, out=TABLE).errors == {}
    assert [row["finding"] for row in read_table(TABLE) if "c_raw" in row["file"]] == ["bad"]


def test_a_released_table_grows():
    Path("study").mkdir()
    stored.recording().save("study/a_raw.fif")
    save(Path("study/c_raw.fif"), [2])
    shutil.copyfile(RELEASED / "flat.tsv", TABLE)
    shutil.copyfile(RELEASED / "flat.tsv", "unedited.tsv")
    scan_files("study", reviewed=TABLE, out=TABLE)
    assert [bads(f"study/{name}_raw.fif") for name in "ac"] == [["=Cz"], ["E2"]]
    scan_files("study", out="unedited.tsv")
    assert list(read_table(TABLE)[0]) == list(read_table(Path("unedited.tsv"))[0])


@pytest.mark.parametrize(
    "other",
    [lambda: with_dead(3).crop(0, 15), lambda: with_dead(3, seed=1), lambda: with_dead(7)],
    ids=["length", "samples", "one channel"],
)
def test_another_recording_under_the_same_name(other):
    with_dead(3).save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE)
    assert mne.io.read_raw("a_raw.fif", preload=True).filter(1, 40).flat.apply(TABLE).info[
        "bads"
    ] == ["E3"]
    other().save("a_raw.fif", overwrite=True)
    with pytest.warns(RuntimeWarning, match="another recording"):
        bads("a_raw.fif")
    assert (
        "has changed" in scan_files("a_raw.fif", reviewed=TABLE, out=TABLE).errors["a_raw.fif"]
    )
    assert [row["finding"] for row in read_table(TABLE)] == ["bad", "error"]


def test_another_recording_is_noticed_after_loading():
    with_dead(3).save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE)
    with pytest.warns(RuntimeWarning, match="another recording"):
        with_dead(3, seed=1).flat.apply(TABLE, recording="a_raw.fif")


@pytest.mark.parametrize("options", [{"pad": 0.1}, {"min_gap": 8}])
def test_the_table_marks_what_find_would(options):
    stored.recording().save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE, **options)
    with mne.use_log_level("error"):
        found = mne.io.read_raw("a_raw.fif").flat.find(**options)
        assert state(mne.io.read_raw("a_raw.fif").flat.apply(TABLE)) == state(found)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("bad,E3,10,2,", 'Line 2 .* whole recording.*"span"'),
        ("caution,,,,Look at E3", "has a caution.*Look at E3"),
        ("good,E1,,,", 'clears E1, which is in info\\["bads"'),
    ],
)
def test_nothing_in_a_table_passes_in_silence(row, message):
    Path("t.csv").write_text(f"file,finding,channel,onset,duration,reason\na,{row}\n")
    raw = make_raw()
    raw.info["bads"] = ["E1"]
    with pytest.warns(RuntimeWarning, match=message):
        raw.flat.apply("t.csv", recording="a")


def test_rows_that_fit_no_recording_or_two(capsys):
    for name in "ab":
        save(Path("data", name, "x_raw.fif"))
    Path("t.csv").write_text("file,finding,channel\nx_raw.fif,bad,E3\ny_rwa.fif,bad,E3\n")
    assert main(["data", "--reviewed", "t.csv"]) == 1
    said = capsys.readouterr().err
    assert said.count("fit several recordings") == 2
    assert "y_rwa.fif, which is not" in said


def test_a_table_applies_after_a_change_of_folder(monkeypatch, tmp_path):
    for row, name in (2, "a"), (3, "b"):
        save(Path(name, "x_raw.fif"), [row])
    scan_files(tmp_path, out=TABLE)
    monkeypatch.chdir("a")
    raw = mne.io.read_raw("x_raw.fif")
    monkeypatch.chdir("../b")
    assert raw.flat.apply(tmp_path / TABLE).info["bads"] == ["E2"]


def test_a_table_applies_to_the_target_of_a_link():
    target = save(Path("set/.git/annex/objects/MD5E--abc_raw.fif"), [2])
    Path("set/sub-01").mkdir()
    link(Path("set/sub-01/x_raw.fif"), Path("..", *target.parts[1:]))
    scan_files("set", out=TABLE)
    Path("set").rename("moved")
    assert bads(Path("moved/sub-01/x_raw.fif").resolve()) == ["E2"]


def test_a_reference_that_a_recording_lacks():
    save(Path("data/a_raw.fif"), [2])
    make_raw(noise(2), names=["Cz", "Pz"]).save("data/b_raw.fif")
    first, second = scan_files("data", reference="E2").results.values()
    assert first.references == ["E2"]
    assert first.cautions == []
    assert "reference E2 is not a channel" in second.cautions[0]


def test_a_recording_that_is_passed_over_is_in_table_and_report():
    save(Path("data/a_raw.fif"))
    make_raw(types="misc").save("data/b_raw.fif")
    scan_files("data", out=TABLE, report="r.html")
    row = read_table(TABLE)[1]
    assert row["finding"] == "skipped"
    assert "only misc" in row["reason"]
    assert "b_raw.fif</td><td>Skipped" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("written_first", [False, True])
def test_corrections_reach_channels_tsv_and_outlast_a_scan(tmp_path, written_first):
    path = write_bids(with_dead(3, 4), "bids")
    scan_files("bids", out=TABLE, write_bids=written_first)
    edit(TABLE, "\tbad\tE3\tzero", "\tbad\tE6\tloose")
    scan_files("bids", reviewed=TABLE, write_bids=True)
    assert notes(path) == {
        "E3": ("good", "cleared in review (mne-flat)"),
        "E4": ("bad", "flat: zero (mne-flat)"),
        "E6": ("bad", "bad in review (mne-flat)"),
    }
    files = contents(tmp_path)
    scan_files("bids", write_bids=True)
    scan_files("bids", reviewed=TABLE, write_bids=True)
    assert contents(tmp_path) == files
    edit(TABLE, "\tbad\tE6\tloose", "\tbad\tE3\tzero")
    scan_files("bids", reviewed=TABLE, write_bids=True)
    assert read_bids(path).info["bads"] == ["E3", "E4"]


def test_a_review_removes_only_our_marks():
    path = write_bids(with_dead(1, 2, 3), "bids")
    mne_bids = pytest.importorskip("mne_bids")
    for name, status, why in (
        ("E1", "bad", "gel dried"),
        ("E2", "good", "new"),
        ("E3", "bad", None),
    ):
        mne_bids.mark_channels(path, ch_names=name, status=status, descriptions=why)
    scan_files("bids", out=TABLE, write_bids=True)
    edit(TABLE, "\tbad\t", "\tclean\t")
    with pytest.warns(RuntimeWarning, match="clears E1, E2, E3"):
        read_bids(path).flat.apply(TABLE)
    scan_files("bids", reviewed=TABLE, write_bids=True)
    assert read_bids(path).info["bads"] == ["E1", "E3"]
    assert notes(path)["E2"] == ("good", "new; cleared in review (mne-flat)")


def test_a_released_note_is_known_as_ours():
    path = write_bids(stored.recording(), "bids")
    shutil.copyfile(RELEASED / "channels.tsv", sidecar(path, "channels"))
    scan_files("bids", out=TABLE, write_bids=True)
    assert sidecar(path, "channels").read_bytes() == (RELEASED / "channels.tsv").read_bytes()
    edit(TABLE, "\tbad\t", "\tclean\t")
    scan_files("bids", reviewed=TABLE, write_bids=True)
    assert read_bids(path).info["bads"] == []


def test_an_outdated_mark_is_named_and_stays(capsys):
    path = write_bids(with_dead(3), "bids")
    scan_files("bids", write_bids=True)
    healthy = write_bids(with_dead(), "other")
    shutil.copyfile(healthy.fpath.with_suffix(".eeg"), path.fpath.with_suffix(".eeg"))
    assert main(["bids", "--write-bids"]) == 0
    assert "E3: left bad from an earlier run" in capsys.readouterr().out
    assert read_bids(path).info["bads"] == ["E3"]


@pytest.mark.parametrize("line", ["   ", "\t\t\t", "\t" * 8])
def test_a_line_of_spaces_or_separators_in_channels_tsv(line):
    file = sidecar(write_bids(with_dead(3, 4), "bids"), "channels")
    edit(file, "\nE4\tEEG", f"\n{line}\nE4\tMISC")
    (result,) = scan_files("bids", write_bids=True).results.values()
    assert result.bads == ["E3"]
    assert f"(mne-flat)\n{line}\nE4" in file.read_text("utf-8")


def test_a_new_status_column_keeps_the_bads_of_the_fif():
    raw = make_raw(noise(["mag"] * 4, 4) * np.c_[[1, 0, 1, 1]], "mag")
    raw.info["bads"] = ["E3"]
    file = sidecar(path := write_bids(raw, "bids", datatype="meg"), "channels")
    lines = file.read_text("utf-8").splitlines()
    file.write_text("".join("\t".join(line.split("\t")[:3]) + "\n" for line in lines), "utf-8")
    scan_files("bids", write_bids=True)
    assert read_bids(path).info["bads"] == ["E1", "E3"]


@pytest.mark.skipif(
    not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give files away"
)
def test_a_sidecar_keeps_its_owner_and_group():
    os.chown(file := sidecar(write_bids(with_dead(3), "bids"), "channels"), 1234, 4321)
    scan_files("bids", write_bids=True)
    assert file.stat().st_uid == 1234
    assert file.stat().st_gid == 4321
    assert b"mne-flat" in file.read_bytes()


def test_a_new_subject_does_not_take_the_rows_of_another():
    for session in "pre", "post":
        save(Path("study/a", session, "rest_raw.fif"), [2])
    scan_files("study", out=TABLE)
    before = TABLE.read_bytes()
    save(Path("study/b/pre/rest_raw.fif"), [3])
    assert scan_files("study/b", reviewed=TABLE, out=TABLE).errors == {}
    assert TABLE.read_bytes().startswith(before)
    assert bads("study/b/pre/rest_raw.fif") == ["E3"]


def test_a_copy_of_a_study_takes_its_review():
    save(Path("study/x_raw.fif"), [2])
    scan_files("study", out=TABLE)
    edit(TABLE, "\tbad\tE2", "\tbad\tE3")
    shutil.copytree("study", "copy")
    assert [result.bads for result in scan_files("copy", reviewed=TABLE).results.values()] == [
        ["E3"]
    ]


def test_a_table_with_paths_from_two_places():
    save(Path("old/sub-01/x_raw.fif"), [2])
    scan_files("old", out=TABLE)
    edit(TABLE, "\tbad\tE2", "\tbad\tE3")
    Path("old").rename("new")
    save(Path("new/sub-02/x_raw.fif"), [2])
    scan_files("new/sub-02", reviewed=TABLE, out=TABLE)
    assert [r.bads for r in scan_files("new", reviewed=TABLE).results.values()] == [
        ["E3"],
        ["E2"],
    ]


def test_a_row_that_was_copied_from_another_recording():
    with_dead(3).save("a_raw.fif")
    with_dead(5, seed=1).save("b_raw.fif")
    scan_files(".", out=TABLE)
    copied = TABLE.read_text("utf-8").splitlines()[1].replace("a_raw", "b_raw")
    TABLE.write_text(f"{TABLE.read_text('utf-8')}{copied}\n", "utf-8")
    assert bads("b_raw.fif") == ["E3", "E5"]


def test_a_new_reference_is_not_another_recording():
    make_raw(noise() + 30 * noise(1, seed=1)).save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE)
    raw = mne.io.read_raw("a_raw.fif", preload=True).set_eeg_reference()
    assert raw.flat.apply(TABLE).info["bads"] == []


def test_a_table_of_some_channels_clears_no_others(capsys):
    path = write_bids(with_dead(3, 6), "bids")
    write_bids(with_dead(), "bids", "02")
    scan_files("bids", write_bids=True)
    scan_files(path.fpath, picks=["E3"], out=TABLE)
    assert main(["bids", "--reviewed", str(TABLE), "--write-bids"]) == 0
    assert read_bids(path).info["bads"] == ["E3", "E6"]
    assert f"no decision on {Path('bids/sub-02')}" in capsys.readouterr().err


@pytest.mark.parametrize(("stop", "lost"), [(2000, [(1000, 2000)]), (None, [])])
def test_a_channel_that_was_cleared_in_bids_is_not_marked_again(tmp_path, stop, lost):
    data = noise()
    data[3, 1000:stop] = 0
    path = write_bids(make_raw(data), tmp_path / "bids")
    scan_files(path.root, out=(table := tmp_path / "t.tsv"))
    edit(table, "\tbad\tE3", "\tgood\tE3")
    scan_files(path.root, reviewed=table, write_bids=True)
    for call in "find", "repair":
        raw = getattr(read_bids(path).load_data().flat, call)()
        assert raw.info["bads"] == []
        assert rejected_spans(raw) == lost
        assert "a reviewer has kept them: E3" in raw.flat.result.cautions[0]


def stacked(*tables):
    """Write tables of (finding, channel, checked) one below the other, each with its header."""
    save(Path("a_raw.fif"), [2, 3])
    lines = []
    for rows in tables:
        lines += [
            "file\tfinding\tchannel\tchecked",
            *("\t".join(["a_raw.fif", *x]) for x in rows),
        ]
    TABLE.write_text("\n".join(lines) + "\n", "utf-8")


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_reviewers_the_one_who_checked_decides(order):
    ann = [("good", "E2", "yes"), ("bad", "E3", "no")]
    bo = [("bad", "E2", "no"), ("bad", "E3", "BO")]
    stacked(*[ann, bo][::order])
    assert bads("a_raw.fif") == ["E3"]


def test_two_reviewers_who_disagree_are_an_error_of_that_recording():
    stacked([("good", "E2", "yes")], [("bad", "E2", "yes")])
    (error,) = scan_files("a_raw.fif", reviewed=TABLE).errors.values()
    assert error.startswith("Checked rows of flat.tsv disagree on E2 as a bad channel.")


@pytest.mark.parametrize("cell", ["no", "N", "false", "FALSE", "0"])
def test_what_a_spreadsheet_makes_of_no_is_not_a_check(cell, capsys):
    stacked([("bad", "E2", cell), ("bad", "E3", "TRUE")])
    assert main(["a_raw.fif", "--reviewed", str(TABLE)]) == 0
    assert "Not checked by anyone: 1 row " in capsys.readouterr().err
