"""The table and the report replace only what is ours, and say what is in doubt."""

import os
import shutil
from pathlib import Path

import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study import job

from ..helpers import make_raw
from .helpers import contents, link, read_table, save

FIRST_TABLE = Path(__file__).parents[1] / "stored" / "0.1.0" / "flat.tsv"


@pytest.fixture(autouse=True)
def _in_a_folder_with_one_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "data" / "a_raw.fif", [2])


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--out", "participants.tsv"), ("--out", "artemis.txt"), ("--report", "theirs.html")],
)
def test_other_files_need_overwrite(tmp_path, capsys, flag, name):
    Path(name).write_text("name\tage\n")
    files = contents(tmp_path)
    assert main(["data", flag, name]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert contents(tmp_path) == files
    assert main(["data", flag, name, "--overwrite"]) == 0
    assert "E2" in Path(name).read_text("utf-8")


@pytest.mark.parametrize(("flag", "name"), [("--out", "t.tsv"), ("--report", "r.html")])
def test_ours_is_replaced_but_not_after_a_mistyped_path(tmp_path, flag, name):
    Path(name).touch()
    assert main(["data", flag, name]) == 0
    files = contents(tmp_path)
    assert main(["dtaa", flag, name]) == 1
    assert contents(tmp_path) == files
    save(tmp_path / "data" / "b_raw.fif", [3])
    assert main(["data", flag, name]) == 0
    assert "b_raw.fif" in Path(name).read_text("utf-8")
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(["data", name])


@pytest.mark.parametrize("lost_line", [1, 2])
def test_an_edited_table_is_not_replaced(tmp_path, lost_line):
    save(tmp_path / "data" / "b_raw.fif", [3])
    scan_files("data", out="t.tsv")
    lines = Path("t.tsv").read_bytes().splitlines(keepends=True)
    del lines[lost_line]
    Path("t.tsv").write_bytes(b"".join(lines))
    with pytest.raises(FileExistsError, match="edited since"):
        scan_files("data", out="t.tsv")
    assert Path("t.tsv").read_bytes() == b"".join(lines)


def test_a_table_without_checksum_is_replaced_and_kept():
    shutil.copyfile(FIRST_TABLE, "t.tsv")
    assert main(["data", "--out", "t.tsv"]) == 0
    assert [row["channel"] for row in read_table(Path("t.tsv"))] == ["E2"]
    assert Path("t.earlier.tsv").read_bytes() == FIRST_TABLE.read_bytes()


def test_a_link_is_not_written_through():
    Path("object").write_text("stored")
    link(Path("t.tsv"), "object")
    scan_files("data", out="t.tsv", overwrite=True)
    assert Path("object").read_text() == "stored"
    assert not Path("t.tsv").is_symlink()


def test_an_unwritable_report_shows_before_the_scan(capsys):
    Path("r.html").touch(0o444)
    assert main(["data", "--report", "r.html"]) == 2
    printed = capsys.readouterr()
    assert "read-only" in printed.err
    assert printed.out == ""


@pytest.mark.skipif(os.name == "nt", reason="names are not bytes on Windows")
def test_a_name_that_is_not_utf8(tmp_path, capsys):
    save(tmp_path / "data" / os.fsdecode(b"\xe9tude_raw.fif"), [3])
    assert main(["data", "--out", "t.tsv", "--report", "r.html"]) == 0
    for text in (Path(name).read_text("utf-8") for name in ("t.tsv", "r.html")):
        assert r"\xe9tude_raw.fif" in text
    assert r"\xe9tude_raw.fif" in capsys.readouterr().out


@pytest.mark.parametrize("rerun", [False, True])
def test_an_interrupted_run_keeps_its_rows(study, monkeypatch, capsys, rerun):
    if rerun:
        scan_files("data", out="t.tsv")
    earlier = Path("t.tsv").read_bytes() if rerun else None
    open_recording = job.open_recording

    def interrupt_at_c(path):
        if path.name == "c_raw.fif":
            # As a killed process would leave it.
            assert len(read_table(Path("t.partial.tsv"))) == 3
            raise KeyboardInterrupt
        return open_recording(path)

    monkeypatch.setattr(job, "open_recording", interrupt_at_c)
    assert main([str(study), "--out", "t.tsv"]) == 130
    place = Path("t.partial.tsv" if rerun else "t.tsv")
    assert [row["finding"] for row in read_table(place)] == ["bad", "bad", "clean"]
    assert f"finished rows are in {place}" in capsys.readouterr().err
    assert not rerun or Path("t.tsv").read_bytes() == earlier


def test_a_doubt_is_no_all_clear():
    make_raw().set_eeg_reference().save("average_raw.fif")
    assert main(["average_raw.fif", "--out", "t.tsv", "--report", "r.html"]) == 0
    (row,) = read_table(Path("t.tsv"))
    assert row["finding"] == "caution"
    assert "re-referencing" in row["reason"]
    html = Path("r.html").read_text("utf-8")
    assert row["reason"] in html
    assert "No sensor is flat" not in html
