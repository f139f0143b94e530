"""Each mistake gets an error that names its cause, and changes nothing."""

from pathlib import Path

import mne
import pytest

import mne_flat
from mne_flat import datasets, scan_files
from mne_flat._cli import main

from .helpers import make_raw, noise
from .study.helpers import HAS_OLD_MNE_BIDS, contents, edit, save, sidecar, write_bids

HEADER = "file,finding,channel,start,stop,pad\n"


@pytest.fixture(autouse=True)
def _in_a_folder_with_one_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "data" / "a_raw.fif", [2])


def epochs():
    return mne.make_fixed_length_epochs(make_raw(), 2, preload=True)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: scan_files(3), TypeError, "paths must be a file or folder"),
        (lambda: scan_files("data", out=3), TypeError, "out must be a file name"),
        (lambda: scan_files("data", out="data"), ValueError, "it is a folder"),
        (lambda: scan_files("data", results="data/a_raw.fif"), OSError, "Give a folder"),
        (lambda: scan_files("data", reviewed="no.tsv"), OSError, "no.tsv is not a file"),
        (lambda: make_raw().flat.apply("no.tsv"), OSError, "no.tsv is not a file"),
        (lambda: make_raw().flat.scan("maxwell", min_count=1.5), TypeError, "whole number"),
        (lambda: make_raw().apply_hilbert().flat.repair(), ValueError, "before apply_hilbert"),
        (lambda: make_raw().flat.scan().apply(epochs(), drop=True), ValueError, "Scan them"),
        (lambda: make_raw().flat.scan().add_to_report("r", make_raw()), TypeError, "Report"),
        (lambda: make_raw().compute_psd().plot_clean(axes=[]), ValueError, "one Axes for each"),
        (lambda: datasets.simulate(1), ValueError, "duration must be"),
    ],
)
def test_a_wrong_argument(tmp_path, call, error, message):
    files = contents(tmp_path)
    with pytest.raises(error, match=message):
        call()
    assert contents(tmp_path) == files


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "give either"),
        (["--demo", "--n-jobs", "2"], "no other option"),
        (["data", "--option", "pad"], "write NAME=VALUE"),
    ],
)
def test_a_wrong_command(capsys, arguments, message):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert message in capsys.readouterr().err


def test_a_mirror_that_is_no_address(monkeypatch, tmp_path):
    monkeypatch.setenv("MNE_DATASETS_FLAT_PATH", str(tmp_path))
    monkeypatch.setenv("MNE_DATASETS_FLAT_MIRROR", "a/folder")
    with pytest.raises(ValueError, match=r"must be an http\(s\) URL"):
        datasets.fetch(datasets.names()[0])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"file,finding,channel,Channel\n", "two columns named 'channel'"),
        (b"\xef\xbb\xbf" + HEADER.encode() + b"\xe9", "starts as UTF-8"),
        (f"{HEADER}été.fif,span,E1,5,9,1\nété.fif,clean,,,,2\n".encode(), "pad differs"),
        (f"{HEADER}Ã©té.fif,clean,,,,\n".encode(), "garbled"),
        (b"finding" + b"x" * 200_000, "no line has the titles"),
    ],
    ids=range(5),
)
def test_a_wrong_table(tmp_path, content, message):
    (tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        make_raw().flat.apply("t.csv", recording="été.fif")


def test_a_result_that_exhausts_the_memory(tmp_path, monkeypatch):
    def exhausted(_):
        raise MemoryError

    make_raw().flat.scan().save("a.json")
    monkeypatch.setattr("json.loads", exhausted)
    with pytest.raises(ValueError, match=r"a\.json holds too much"):
        mne_flat.read_result("a.json")


def test_a_stored_result_is_plotted_with_another_recording():
    make_raw().flat.scan().save("a.json")
    with pytest.warns(RuntimeWarning, match="another recording"):
        mne_flat.read_result("a.json").plot(make_raw(noise(seed=1)))


def test_a_bids_path_that_leads_nowhere():
    path, result = write_bids(make_raw(), "bids"), make_raw().flat.scan()
    with pytest.raises(ValueError, match="has no root"):
        result.to_bids(path.copy().update(root=None))
    with pytest.raises(FileNotFoundError, match="no single recording"):
        result.to_bids(path.copy().update(task="other"))


def with_dropout(label):
    data = noise()
    data[1, 500:600] = 0
    return make_raw(data, "mag").set_annotations(mne.Annotations([9], [0], [label]))


@pytest.mark.skipif(HAS_OLD_MNE_BIDS, reason="it keeps the space, so nothing changes")
def test_annotations_that_a_new_events_tsv_would_change(tmp_path):
    path = write_bids(with_dropout("go"), "bids", datatype="meg")
    with_dropout("go ").save(path.fpath, overwrite=True)
    sidecar(path, "events").unlink()
    files = contents(tmp_path)
    (error,) = scan_files("bids", write_bids=True, write_events=True).errors.values()
    assert "would not give the annotations" in error
    assert contents(tmp_path) == files


def test_an_events_tsv_that_mne_bids_cannot_read():
    path = write_bids(with_dropout("go"), "bids", datatype="meg")
    edit(sidecar(path, "events"), "9.0", "nine")
    (error,) = scan_files("bids", write_bids=True, write_events=True).errors.values()
    assert "events.tsv" in error


@pytest.mark.parametrize(
    ("name", "content"), [("b_raw.fif", b"no FIF" * 9), ("b.cnt", b"Version 3.0" * 9)]
)
def test_a_file_that_is_not_what_its_name_says(tmp_path, name, content):
    (tmp_path / "data" / name).write_bytes(content)
    assert list(scan_files("data").errors) == [str(Path("data", name))]


def test_an_edf_file_that_shrinks_after_it_was_opened(tmp_path):
    edfio = pytest.importorskip("edfio")
    signals = [
        edfio.EdfSignal(noise(1, 20, rate)[0], rate, label=f"C{rate}") for rate in (50, 100)
    ]
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    raw = mne.io.read_raw(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(OSError, match="ends early"):
        raw.flat.scan()


def test_a_result_that_cannot_be_kept_is_still_reported(tmp_path):
    scan_files("data", results="kept")
    (file,) = (tmp_path / "kept").iterdir()
    file.write_text("someone else's")
    cohort = scan_files("data", results="kept")
    assert "not kept" in cohort.errors[str(Path("data/a_raw.fif"))]
    assert len(cohort.results[str(Path("data/a_raw.fif"))].bads) == 1
    assert file.read_text() == "someone else's"
