"""What Windows does differently, brought about on any system."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import mne
import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study import job

from ..helpers import rejected_spans
from .helpers import contents, edit, read_bids, read_table, save, sidecar, with_dead, write_bids

WRITE = ["bids", "--write-bids", "--write-events"]
FOREIGN = "\u0141\u8111"


@pytest.fixture(autouse=True)
def _without_links(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(22, "A required privilege is not held by the client")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(os, "link", refuse)


@pytest.fixture
def path():
    raw = with_dead(3).set_annotations(mne.Annotations([1, 2], 0, "tone"))
    raw[5, 1000:1100] = 0
    return write_bids(raw, "bids")


@pytest.fixture
def held_open(monkeypatch):
    """Open a file as Excel does. Only Windows then refuses to rename or replace it."""

    def refusing(move, file):
        def guarded(source, target):
            if Path(target).absolute() == file.absolute():
                (error := PermissionError(13, "In use by another process")).winerror = 32
                raise error
            return move(source, target)

        return guarded

    @contextmanager
    def hold(file):
        with file.open("rb"), monkeypatch.context() as patch:
            for name in ("rename", "replace") if os.name != "nt" else ():
                patch.setattr(Path, name, refusing(getattr(Path, name), file))
            yield

    return hold


def test_bids_is_written_without_a_link_or_a_copy_of_the_samples(path, monkeypatch):
    copied, copy = set(), shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda a, b: copied.add(a.suffix) or copy(a, b))
    assert main(WRITE) == 0
    assert copied == {".json", ".tsv"}
    raw = read_bids(path)
    assert raw.info["bads"] == ["E3"]
    assert rejected_spans(raw) == [(1000, 1100)]


def test_bids_is_written_where_it_cannot_be_read_back(path, monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert scan_files("bids", write_bids=True).errors == {}
    monkeypatch.setattr(tempfile, "tempdir", None)
    assert read_bids(path).info["bads"] == ["E3"]


def test_blank_lines_that_mne_bids_cannot_read_are_named(path, capsys):
    file = sidecar(path, "channels")
    edit(file, "E4\tEEG", "E4\tMISC")
    file.write_bytes(file.read_bytes() + b"\t\t\r\n" * 2)
    assert main(WRITE) == 0
    printed = capsys.readouterr()
    assert f"cannot read {file.absolute()} until you delete" in printed.err
    assert "line 10, 11." in printed.err
    assert "1 of 7 channels" in printed.out
    file.write_bytes(b"".join(file.read_bytes().splitlines(True)[:9]))
    assert read_bids(path).info["bads"] == ["E3"]


def test_a_blank_line_stays_as_wide_as_the_header(path):
    file = sidecar(path, "channels")
    rows = [line.split("\t")[:3] for line in file.read_text("utf-8-sig").splitlines()]
    file.write_text("".join("\t".join(row) + "\n" for row in [*rows, [""] * 3]), "utf-8")
    scan_files("bids", write_bids=True)
    assert {line.count("\t") for line in file.read_text("utf-8").splitlines()} == {4}


def test_a_name_outside_the_code_page_stops_no_study():
    save(Path("study", f"{FOREIGN}_raw.fif"), [2])
    command = [sys.executable, "-m", "mne_flat", "study", "--out", "t.tsv"]
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(command, capture_output=True, env=narrow, check=True)
    assert rb"\u0141\u8111_raw.fif" in done.stdout
    assert FOREIGN in read_table(Path("t.tsv"))[0]["file"]


def test_a_name_outside_the_code_page_is_logged():
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as console:
        with_dead(3).rename_channels({"E3": FOREIGN}).flat.find(verbose=True)
    console.seek(0)
    assert r"Bad, zero: \u0141\u8111" in console.read()


def test_a_pattern_that_names_no_file_is_expanded(capsys):
    files = [save(Path("run [1]", f"{name}_raw.fif")) for name in "ab"]
    save(Path("run [1]", "c_meg.fif"))
    assert list(scan_files(Path("run [1]", "*_raw.fif")).results) == files
    assert main(["--picks", "E2", str(Path("run*", "[ab]_*.fif"))]) == 0
    assert "2 recordings scanned" in capsys.readouterr().out
    assert "No such file" in scan_files("*.edf").errors["*.edf"]


@pytest.mark.parametrize("name", ["t.tsv", "r.html", "channels", "events"])
def test_a_file_that_is_open_is_named_before_the_scan(
    path, held_open, monkeypatch, capsys, tmp_path, name
):
    outputs = ["--out", "t.tsv", "--report", "r.html"]
    main(["bids", *outputs])
    file, files = Path(name) if "." in name else sidecar(path, name), contents(tmp_path)
    monkeypatch.setattr(job, "run_scan", lambda *_: pytest.fail("it was scanned"))
    with held_open(file):
        assert main([*WRITE, *outputs]) == 2
    assert f"{file.name} is open in another program" in capsys.readouterr().err
    assert contents(tmp_path) == files


def test_a_result_that_is_open_is_left_as_it_was(held_open, tmp_path):
    with_dead(3).flat.scan().save(file := Path("a.json"))
    files = contents(tmp_path)
    with held_open(file), pytest.raises(PermissionError, match="Close it"):
        with_dead(4).flat.scan().save(file)
    assert contents(tmp_path) == files


@pytest.mark.parametrize("folder", ["D:\\lab\\study\\", "/mnt/lab/study/"])
def test_a_table_of_another_system_is_used_and_grows(folder):
    save(Path("study/sub-01/x_raw.fif"), [2])
    scan_files("study", out=(table := Path("t.tsv")))
    edit(table, str(Path("study/sub-01/x")), f"{folder}sub-01{folder[-1]}x")
    edit(table, "\tbad\tE2", "\tbad\tE3")
    save(Path("study/sub-02/x_raw.fif"), [2])
    for _ in range(2):
        cohort = scan_files("study", reviewed=table, out=table)
        assert [result.bads for result in cohort.results.values()] == [["E3"], ["E2"]]
