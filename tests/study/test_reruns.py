"""The command's options, and scanning only what is new."""

import os
from pathlib import Path

import pytest

from mne_flat import read_result, scan_files
from mne_flat._cli import main
from mne_flat._study import job, results_folder

from .helpers import contents, read_table, save


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """Make two recordings of one name, and note the folder of each that is opened."""
    monkeypatch.chdir(tmp_path)
    save(Path("data/a/x_raw.fif"), [2])
    save(Path("data/b/x_raw.fif"), [3])
    folders, open_recording = [], job.open_recording
    monkeypatch.setattr(
        job,
        "open_recording",
        lambda path: folders.append(path.parent.name) or open_recording(path),
    )
    return folders


def test_a_rerun_scans_what_is_new_changed_or_damaged(opened):
    def rerun():
        opened.clear()
        cohort = scan_files("data", results="kept/results", out="t.tsv")
        return opened, [result.bads for result in cohort.results.values()]

    assert rerun() == (["a", "b"], [["E2"], ["E3"]])
    table, files = Path("t.tsv").read_bytes(), sorted(Path("kept/results").iterdir())
    assert sorted(read_result(file).bads for file in files) == [["E2"], ["E3"]]
    assert rerun() == ([], [["E2"], ["E3"]])
    assert Path("t.tsv").read_bytes() == table
    os.utime(save(Path("data/b/x_raw.fif"), overwrite=True), (1, 1))
    save(Path("data/c/x_raw.fif"))
    assert rerun() == (["b", "c"], [["E2"], [], []])
    files[0].write_bytes(files[0].read_bytes()[:100])
    assert len(rerun()[0]) == 1
    assert rerun()[0] == []


@pytest.mark.parametrize("change", [{"pad": 1}, {"picks": ["E2"]}, {"method": "prep"}, {}])
def test_other_options_or_another_version_scan_again(opened, monkeypatch, change):
    scan_files("data", results="kept")
    if not change:
        monkeypatch.setattr(results_folder, "__version__", "99")
    scan_files("data", results="kept", **change)
    assert opened == ["a", "b"] * 2


def test_a_changed_data_file_behind_a_header(opened):
    pytest.importorskip("pybv")
    import mne

    mne.io.read_raw("data/a/x_raw.fif").export("data/a/y.vhdr", verbose="error")
    for _ in range(2):
        scan_files("data/a/y.vhdr", results="kept")
    os.utime("data/a/y.eeg", (1, 1))
    scan_files("data/a/y.vhdr", results="kept")
    assert opened == ["a", "a"]


@pytest.mark.parametrize(
    ("arguments", "findings"),
    [
        (["data/a", "--picks", "E3"], ["clean"]),
        (["--picks", "E2,E3", "=1+1", "data/a"], ["bad"]),
        (["data/a", "--reference", "E2"], ["reference"]),
        (["data/a", "--option", "reference=E2", "--option", "lines=false"], ["reference"]),
        (["data/a", "--option", "flat_threshold={'eeg': 1.0}"], ["bad"] * 4),
    ],
)
def test_options_of_the_command(opened, arguments, findings):
    assert main([*arguments, "--out", "t.tsv"]) == 0
    assert [row["finding"] for row in read_table(Path("t.tsv"))] == findings


@pytest.mark.parametrize(
    ("option", "message"),
    [("bad_precent=3", "'bad_percent'"), ("pad=0,5", "pad must be a number")],
)
def test_a_wrong_option_shows_before_the_scan(opened, capsys, option, message):
    assert main(["data", "--option", option]) == 2
    assert opened == []
    assert message in capsys.readouterr().err


def test_a_dry_run_writes_nothing(opened, tmp_path):
    files = contents(tmp_path)
    assert (
        main(["data", "--dry-run", "--out", "t.tsv", "--report", "r.html", "--results", "r"])
        == 0
    )
    assert contents(tmp_path) == files
    assert not Path("r").exists()
