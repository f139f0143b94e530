"""Rare but legitimate inputs, each of which takes a path of its own through the code."""

import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat import scan_files
from mne_flat._edit import marking
from mne_flat._study import job

from .helpers import (
    EVENTS,
    blanked,
    eeg,
    in_steps,
    make_raw,
    noise,
    rejected_spans,
    sleep_study,
    texts,
    write_edf,
)
from .study.helpers import contents, read_bids, read_table, save, write_bids


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def holed(data, part=slice(5000, 5100)):
    data[2, part] = 0
    return make_raw(data)


def test_the_accessor_lists_its_methods():
    flat = make_raw().flat
    assert all(name in repr(flat) for name in dir(flat) if not name.startswith("_"))


def test_a_caution_names_epochs():
    data = eeg(3)
    data[:, 1000:] += 3e4 * noise(3)[:, 1000:]
    epochs = mne.make_fixed_length_epochs(make_raw(data), 2, preload=True)
    assert "at epoch 0, epoch 1." in mne_flat.scan(epochs).cautions[0]


def test_a_band_too_narrow_for_a_background():
    raw = make_raw(noise() * np.c_[[1, 1, 1e-4, 1, 1, 1, 1, 1]]).filter(9, 11)
    assert raw.flat.scan().bads == ["E2"]


def test_ctf_data_without_the_weights_to_undo_its_compensation(real):
    raw = real("ctf").load_data().apply_gradient_compensation(3)
    raw.info["comps"][:] = [comp for comp in raw.info["comps"] if comp["kind"] != 3]
    assert raw.flat.scan(picks="mag").bads == []


def test_a_result_of_slow_channels_alone_has_no_fingerprint(tmp_path):
    raw = write_edf(tmp_path / "a.edf", sleep_study(60))
    raw.set_channel_types({"SpO2": "misc"}, on_unit_change="ignore")
    raw.flat.scan(picks="SpO2").save("a.json")
    assert raw.flat.apply("a.json").info["bads"] == []


def test_a_dead_recording_cannot_be_told_from_another():
    make_raw(np.zeros((2, 500))).flat.scan().save("a.json")
    with pytest.warns(RuntimeWarning, match="All scanned channels are flat"):
        assert len(make_raw(noise(2, 2)).flat.apply("a.json").info["bads"]) == 2


def test_epochs_without_annotations_are_repaired_wholly_or_not_at_all(monkeypatch):
    data = mne.make_fixed_length_epochs(holed(eeg(16, sources=4)), 2).get_data()
    events = mne.make_fixed_length_events(make_raw(), duration=2)
    epochs, annotate = mne.EpochsArray(data, make_raw(eeg(16)).info, events), marking.annotate
    epochs.set_annotations(None)

    def interrupted(*arguments):
        annotate(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(marking, "annotate", interrupted)
        mne_flat.repair(epochs)
    assert epochs.annotations is None
    assert mne_flat.repair(epochs).annotations.description.tolist() == ["repaired_flat"]


def test_a_segment_with_next_to_no_clean_time_stays_rejected():
    raw = holed(eeg(4, 0.24, sources=1), slice(20, 40))
    assert rejected_spans(raw.flat.repair(bad_percent=None, verbose="error")) == [(20, 40)]


def test_a_segment_between_nan_after_a_low_pass_leaves_no_nan():
    raw = make_raw(eeg(4, 4, sources=1)).filter(None, 40)
    raw[2, 100:300], raw[2, 160:240] = np.nan, 0
    raw.annotations.append([0.4, 0.96], [0.24, 0.24], ["BAD"] * 2)
    assert np.isfinite(raw.flat.repair(bad_percent=None, verbose="error").get_data()).all()


def test_the_words_for_rare_findings():
    data = in_steps(eeg(3) + 1e-3, 1e-6)
    data[0], data[1, 700] = 1e-6 * np.random.default_rng(0).integers(2, size=15000), 0
    jitter, zero = map(str, make_raw(data).flat.scan().evidence)
    assert "E0 varies by only 1 quantization step" in jitter
    assert zero.endswith("times as large as the largest step nearby (threshold: 3).")
    raw = blanked("linear")
    raw.annotations.append(EVENTS[:, 0] / 1000, [0] * len(EVENTS), ["pulse"] * len(EVENTS))
    assert f"{len(EVENTS)} segments that had been blanked" in raw.flat.scan().describe()


def test_what_a_table_says_is_described_too():
    save(Path("a_raw.fif"))
    rows = 'a_raw.fif,noisy,E2,,\na_raw.fif,outage,,"1,000","2,000"\na_raw.fif,bad,E3,5,9\n'
    Path("t.csv").write_text(f"file,finding,channel,start,stop\n{rows}")
    with pytest.warns(RuntimeWarning, match="for the whole recording"):
        (result,) = scan_files("a_raw.fif", reviewed="t.csv").results.values()
    assert result.noisy == ["E2"]
    assert result.spans == [(None, 1000, 2000, "stuck")]
    assert "Three findings were added manually" in result.describe()
    assert str(result.evidence[1]).endswith("the table lists 4 s of the channels as bad.")


def test_a_long_recording_with_many_findings():
    data = noise(12, 700, 50)
    for index in range(72):
        data[index % 12, 400 * index + 100 :][:200] = 0
    raw = make_raw(data, sfreq=50)
    result = raw.flat.scan()
    assert "12 more rows are not shown" in result._repr_html_()
    figure = result.plot(raw.drop_channels(["E0"]))
    assert "Time (min)" in texts(figure)
    assert "evidence has 66 more" in texts(result.plot())
    assert texts(figure).count("was constant") == 6


def test_a_spectrum_of_electrodes_of_which_some_have_no_position():
    raw = make_raw()
    raw.info["chs"][0]["loc"][:3] = 0, 0, 0.1
    assert len(raw.compute_psd().plot_clean().axes[0].lines) >= 8


def test_the_report_of_a_file_that_is_gone():
    cohort = scan_files(save(Path("a_raw.fif"), [2]))
    Path("a_raw.fif").unlink()
    assert "".join(cohort.add_to_report(mne.Report()).html).count("<figure") == 1


def test_a_table_whose_encoding_lacks_a_new_name():
    save(Path("data/a_raw.fif"))
    Path("t.csv").write_bytes("file,finding,channel,é\ndata/a_raw.fif,clean,,".encode("cp1252"))
    save(Path("data/脑_raw.fif"), [2])
    scan_files("data", reviewed="t.csv", out="t.csv")
    assert "脑_raw.fif,bad,E2" in Path("t.csv").read_text("utf-8-sig")


def test_a_table_that_lacks_its_last_line_end_grows():
    save(Path("data/a_raw.fif"))
    scan_files("data", out="t.tsv")
    Path("t.tsv").write_bytes(Path("t.tsv").read_bytes().rstrip())
    save(Path("data/b_raw.fif"), [2])
    scan_files("data", reviewed="t.tsv", out="t.tsv")
    assert [row["finding"] for row in read_table(Path("t.tsv"))] == ["clean", "bad"]


def test_a_header_alone_is_an_unedited_table():
    scan_files(save(Path("a_raw.fif")), out="t.tsv")
    Path("t.tsv").write_bytes(Path("t.tsv").read_bytes().splitlines(keepends=True)[0])
    scan_files("a_raw.fif", out="t.tsv")
    assert len(read_table(Path("t.tsv"))) == 1


@pytest.mark.parametrize("n_finished", [0, 1])
def test_an_error_of_our_own_keeps_the_finished_rows(monkeypatch, n_finished):
    files, call = [save(Path(f"{name}_raw.fif")) for name in "ab"], job.ScanJob.__call__

    def failing(self, path):
        return call(self, path) if path.name != files[n_finished].name else 1 / 0

    monkeypatch.setattr(job.ScanJob, "__call__", failing)
    with pytest.raises(ZeroDivisionError):
        scan_files(files, out="t.tsv")
    assert len(list(Path().glob("t*.tsv"))) == n_finished


def test_a_folder_that_cannot_be_listed_is_a_failure(monkeypatch):
    save(Path("data/locked/a_raw.fif"))
    iterdir = Path.iterdir

    def guarded(folder):
        # Permissions do not stop the superuser, as whom the tests may run.
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return iterdir(folder)

    monkeypatch.setattr(Path, "iterdir", guarded)
    assert "Permission denied" in scan_files("data").errors[str(Path("data/locked"))]


@pytest.mark.parametrize("has_dropout", [False, True])
def test_a_recording_without_events(tmp_path, has_dropout):
    path = write_bids(holed(noise(), slice(5000, 5000 + 100 * has_dropout)), "bids")
    files = contents(tmp_path)
    assert scan_files("bids", write_bids=True, write_events=True).errors == {}
    assert (contents(tmp_path) != files) == has_dropout
    assert rejected_spans(read_bids(path)) == [(5000, 5100)] * has_dropout


@pytest.mark.parametrize(
    "name", ["sub-01_task-rest_odd-x_meg.fif", "sub-01_run-1_task-a_meg.fif"]
)
def test_a_name_that_mne_bids_does_not_take_is_opened_without_it(name):
    path = write_bids(make_raw(noise(2, 4), "mag"), "bids", datatype="meg")
    odd = save(path.directory / name, [2])
    assert scan_files(odd).results[odd].bads == ["E2"]


def test_a_header_in_capitals_beside_one_in_lower_case():
    pytest.importorskip("pybv")
    make_raw().export("a.vhdr", verbose="error")
    if not Path("a.VHDR").exists():
        shutil.copyfile("a.vhdr", "a.VHDR")
    assert len(scan_files("a.VHDR").results) == 1
