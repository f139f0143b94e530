"""scan_files and the command."""

import os
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from ..helpers import make_raw, noise
from .helpers import NAMES, read_table, save


def test_keys_are_the_paths_as_given(study, monkeypatch):
    monkeypatch.chdir(study)
    given = [
        "./a_raw.fif",
        study / "b_raw.fif",
        "c_raw.fif",
        "gone.fif",
        "a_raw.fif",
        "notes.txt",
    ]
    cohort = scan_files(given)
    assert {path: result.bads for path, result in cohort.results.items()} == {
        given[0]: NAMES[:2],
        given[1]: [],
    }
    assert "truncated" in cohort.errors["c_raw.fif"]
    assert "No such file" in cohort.errors["gone.fif"]
    assert len(cohort.errors) == 2
    assert cohort.skipped == ["notes.txt"]


def test_command_on_a_folder(study, tmp_path, capsys):
    out, report = tmp_path / "t.tsv", tmp_path / "r.html"
    assert main([str(study), "--out", str(out), "--report", str(report)]) == 1
    printed = capsys.readouterr()
    assert "Bad, zero: =1+1, <b>x</b>" in printed.out
    assert "c_raw.fif: The file is truncated" in printed.err
    assert printed.out.endswith(
        "\n3 recordings scanned: 2 with bad channels, none with flat segments; 1 failed.\n"
    )
    table = [
        (os.path.relpath(r["file"], study)[-9:], r["finding"], r["channel"])
        for r in read_table(out)
    ]
    assert table == [
        ("a_raw.fif", "bad", "'=1+1"),
        ("a_raw.fif", "bad", "<b>x</b>"),
        ("b_raw.fif", "clean", "n/a"),
        ("c_raw.fif", "error", "n/a"),
        ("d_raw.fif", "bad", "<b>x</b>"),
    ]
    html = report.read_text("utf-8")
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td><td>2</td><td>0</td><td>3</td>" in html
    assert "<b>x</b>" not in html
    assert main([str(study / "a_raw.fif"), "--method", "mce"]) == 0


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no markup in a name")
def test_file_names_stay_text_in_the_report(tmp_path):
    save(tmp_path / '<img src=x>"_raw.fif', [0])
    assert main([str(tmp_path), "--report", str(tmp_path / "r.html")]) == 0
    assert "<img src=x>" not in (tmp_path / "r.html").read_text("utf-8")
    assert "<img src=x>" not in scan_files(tmp_path)._repr_html_()


def test_missing_reader_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    (tmp_path / "a.snirf").write_bytes(b"")
    assert "[readers]" in scan_files(tmp_path).errors[tmp_path / "a.snirf"]


def test_report_tells_files_of_one_name_apart(tmp_path):
    for folder in ("one", "two"):
        (tmp_path / folder).mkdir()
        save(tmp_path / folder / "a_raw.fif", [0])
    report = scan_files(tmp_path).add_to_report(mne.Report())
    html = "".join(report.html)
    assert f"<td>one{os.sep}a_raw.fif, two{os.sep}a_raw.fif</td>" in html
    assert html.count("<td>zero</td>") == 2


@pytest.mark.parametrize(("naming", "name"), [("neuromag", "a_raw.fif"), ("bids", "a_meg.fif")])
def test_a_split_recording_counts_once(tmp_path, naming, name):
    save(tmp_path / name, [2], 600, split_size="2MB", split_naming=naming)
    parts = sorted(tmp_path.iterdir())
    assert len(parts) > 2
    for paths in (tmp_path, parts):
        (result,) = scan_files(paths).results.values()
        assert result.spans == [("E2", 0, 150_000, "zero")]
    parts[1].unlink()
    assert len(scan_files(tmp_path).errors) == 1


def test_numbered_runs_are_not_splits(tmp_path):
    for name in ("run.fif", "run-1.fif", "run-2.fif"):
        save(tmp_path / name)
    assert len(scan_files(tmp_path).results) == 3


def test_maxshield_opens(tmp_path):
    raw = make_raw(noise(["mag"] * 3, 4), "mag")
    with raw.info._unlock():
        raw.info["maxshield"] = True
    raw.save(tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match="Internal Active Shielding"):
        mne.io.read_raw(tmp_path / "a_raw.fif")
    assert len(scan_files(tmp_path).results) == 1


def test_real_formats_count_once(fetch, tmp_path):
    pytest.importorskip("mffpy")
    for name in ("brainvision", "eeglab", "artemis", "sample_calibration", "sample_cross_talk"):
        for file in fetch(name).parent.glob(f"{fetch(name).stem}.*"):
            shutil.copyfile(file, tmp_path / file.name)
    shutil.copytree(fetch("egi"), tmp_path / "net.mff")
    for paths in (tmp_path, sorted(tmp_path.iterdir())):
        cohort = scan_files(paths)
        assert sorted(path.suffix for path in cohort.results) == [
            ".bin",
            ".mff",
            ".set",
            ".vhdr",
        ]
        assert cohort.errors == {}


def test_a_ctf_folder_is_one_recording(tmp_path):
    save(tmp_path / "run.ds" / "hz.ds" / "inner_raw.fif")
    cohort = scan_files(tmp_path)
    assert list(cohort.errors) == [tmp_path / "run.ds"]
    assert cohort.results == {}


@pytest.mark.parametrize("keep", [0, 10, 0.5])
@pytest.mark.parametrize("name", ["nihon_kohden", "neuromag122", "kit"])
def test_truncated_files(fetch, tmp_path, capsys, name, keep):
    whole, path = fetch(name).read_bytes(), tmp_path / fetch(name).name
    path.write_bytes(whole[: keep if isinstance(keep, int) else int(keep * len(whole))])
    assert main([str(path)]) == 1
    assert f"error: {path}: " in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["deep", "--out", "a_raw.fif"], "ends in .tsv"),
        (["deep", "--report", "nowhere/r.html"], "create the folder"),
        (["deep", "--n-jobs", "0"], "n_jobs must be"),
        (["noise-cov.fif"], "No recording found"),
    ],
)
def test_misuse(study, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(study)
    before = (study / "a_raw.fif").read_bytes()
    assert main(arguments) == 2
    assert message in capsys.readouterr().err
    assert (study / "a_raw.fif").read_bytes() == before


def summary(cohort):
    return [(path, result.spans) for path, result in cohort.results.items()], cohort.errors


def test_two_workers(study):
    pytest.importorskip("joblib")
    assert summary(scan_files(study, n_jobs=2)) == summary(scan_files(study))


@pytest.mark.filterwarnings("ignore::DeprecationWarning:distributed")
def test_dask_cluster(study):
    joblib, distributed = pytest.importorskip("joblib"), pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            cohort = scan_files(study)
        assert any(client.run(lambda: "mne_flat" in sys.modules).values())
    assert summary(cohort) == summary(scan_files(study))


def test_missing_extras_are_named(study, monkeypatch):
    for module in ("joblib", "pandas", "mne_bids"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.warns(RuntimeWarning, match=r"mne-flat\[parallel\].*one by one"):
        (result,) = scan_files(study / "deep", n_jobs=2).results.values()
    with pytest.raises(ImportError, match=r"mne-flat\[pandas\]"):
        result.to_data_frame()
    with pytest.raises(ImportError, match=r"mne-flat\[bids\]"):
        scan_files(study, write_bids=True)


def test_demo(tmp_path):
    import matplotlib.pyplot as plt

    command = [sys.executable, "-m", "mne_flat", "--demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Bad, zero: MEG 0113, MEG 0241" in done.stdout
    assert np.ptp(plt.imread(tmp_path / "mne-flat-demo.png")) > 0
