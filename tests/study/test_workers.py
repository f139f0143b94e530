"""One bad item costs that item, with any number of workers."""

import os
import time

import mne
import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study.job import ScanJob
from mne_flat._study.running import Outputs, run_study

from ..helpers import make_raw, noise
from .helpers import link, read_table, save

joblib = pytest.importorskip("joblib")


class Troubled(ScanJob):
    """Is slow on the first file, and kills its process on the second."""

    def __call__(self, path):
        """Scan, or not."""
        if path.name == "b_raw.fif":
            os._exit(1)
        time.sleep(0.5 * (path.name == "a_raw.fif"))
        return super().__call__(path)


# Wine's taskkill ends no tree of processes, so joblib says this and ends the worker itself.
@pytest.mark.filterwarnings("ignore:Failed to kill subprocesses")
def test_a_worker_that_dies_costs_one_recording(study, tmp_path):
    out = tmp_path / "t.tsv"
    outcomes = run_study(study, Troubled("auto", None, {}), 2, Outputs(out))
    assert "worker process died" in outcomes[study / "b_raw.fif"].error
    rows = [(row["file"][-9], row["finding"]) for row in read_table(out)]
    assert rows == [("a", "bad"), ("a", "bad"), ("b", "error"), ("c", "error"), ("d", "bad")]


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_any_backend_writes_the_same_table(study, tmp_path, backend):
    save(study / "0_raw.fif", seconds=2000)
    scan_files(study, out=tmp_path / "one.tsv")
    with joblib.parallel_config(backend=backend, n_jobs=2):
        scan_files(study, out=tmp_path / "two.tsv")
    assert (tmp_path / "one.tsv").read_bytes() == (tmp_path / "two.tsv").read_bytes()


def test_links_in_a_loop(tmp_path):
    save(tmp_path / "a_raw.fif")
    link(tmp_path / "loop_raw.fif", "loop_raw.fif")
    link(tmp_path / "up", tmp_path)
    cohort = scan_files(tmp_path)
    assert list(cohort.results) == [tmp_path / "a_raw.fif"]
    assert "points to itself" in cohort.errors[tmp_path / "loop_raw.fif"]


def test_progress_reaches_the_end(study, capsys):
    with mne.use_log_level("info"):
        main([str(study)])
    assert "5/5" in capsys.readouterr().err


def test_threads_miss_no_truncated_file_and_leave_the_log_level(tmp_path):
    pytest.importorskip("edfio")
    make_raw(noise(2, 10)).export(tmp_path / "0.edf")
    whole = (tmp_path / "0.edf").read_bytes()
    for index in range(1, 16):
        (tmp_path / f"{index}.edf").write_bytes(whole[: -2000 if index % 2 else None])
    level = mne.utils.logger.level
    with joblib.parallel_config(backend="threading", n_jobs=4):
        cohort = scan_files(tmp_path)
    assert ["truncated" in error for error in cohort.errors.values()] == [True] * 8
    assert mne.utils.logger.level == level
