"""Repair of an electrode that is lost for longer than a dropout."""

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._edit.repair import ramp

from ..helpers import SFREQ, eeg, make_raw, rejected, rejected_spans

PARTS = {"start": (0, 7000), "middle": (9000, 16_000), "end": (23_000, 30_000)}


def lost(data, start, stop, value=0):
    raw = make_raw(data)
    raw[5, start:stop] = value
    return raw


def error(raw, truth, times):
    """Return the error of E5 above 0.5 Hz, in SDs."""
    got, true = mne.filter.filter_data(np.r_[raw.get_data(5), truth[5:6]], SFREQ, 0.5, None)
    return (got - true)[times].std() / true.std()


@pytest.mark.parametrize("value", [0, np.nan])
@pytest.mark.parametrize("part", PARTS)
def test_the_real_data_is_kept_and_the_rest_reconstructed(part, value):
    truth, (start, stop) = eeg(16, 120, sources=4) + 0.01, PARTS[part]
    raw = lost(truth, start, stop, value).flat.repair(bad_percent=50)
    assert (raw.info["bads"], rejected_spans(raw)) == ([], [])
    (repair,) = raw.flat.result.repairs
    assert repair[:4] == ("E5", start, stop, True)
    assert error(raw, truth, slice(start, stop)) == pytest.approx(repair.error, rel=0.3)
    assert np.abs(np.diff(raw.get_data(5))).max() < 2 * np.abs(np.diff(truth[5])).max()
    data = raw.get_data()
    data[5, start:stop] = truth[5, start:stop]
    np.testing.assert_array_equal(data, truth)


def test_a_segment_that_cannot_be_predicted_stays_rejected():
    with pytest.warns(RuntimeWarning, match="reject 23%"):
        raw = lost(eeg(16, 120), 23_000, 30_000).flat.repair(bad_percent=50)
    assert rejected_spans(raw) == [(23_000, 30_000)]
    (repair,) = raw.flat.result.repairs
    assert not repair.reconstructed
    assert repair.error > 0.9


def with_other_sources():
    data = eeg(16, 120, sources=4)
    data[:, 25_000:27_000] = eeg(16, 8, seed=1, sources=4)
    return data


def test_a_part_in_which_the_other_channels_change_stays_rejected():
    raw = lost(truth := with_other_sources(), 23_000, 30_000).flat.repair(bad_percent=50)
    assert rejected(raw)[25_000:27_000].all()
    assert rejected(raw).sum() <= 3000
    assert [x.reconstructed for x in raw.flat.result.repairs] == [True, False, True]
    assert error(raw, truth, slice(28_000, None)) < 0.2


def test_an_artifact_or_a_dropout_on_another_channel_is_not_copied():
    truth = eeg(16, 120, sources=4)
    raw = lost(truth, 23_000, 30_000)
    raw[4, 25_000:25_100] = 1e-3 * np.hanning(100) + truth[4, 25_000:25_100]
    raw[6, 27_000:27_100] = 0.01
    raw.flat.repair(bad_percent=50)
    assert not rejected(raw).any()
    assert error(raw, truth, slice(23_000, None)) < 0.2


def test_repair_after_find_and_a_second_repair_give_the_same_samples():
    alone = lost(with_other_sources(), 25_000, 30_000)
    found = alone.copy().flat.find(bad_percent=50)
    samples = alone.flat.repair(bad_percent=50).get_data()
    for raw in found, alone:
        np.testing.assert_array_equal(raw.flat.repair(bad_percent=50).get_data(), samples)
        assert rejected_spans(raw) == rejected_spans(alone)


def test_a_long_epoch_is_reconstructed_whole():
    truth = eeg(16, 300, sources=4)
    epochs = mne.make_fixed_length_epochs(lost(truth, 15_000, 22_500), 30, preload=True)
    assert len(mne_flat.repair(epochs)) == 10
    assert (epochs.get_data(5)[2, 0] - truth[5, 15_000:22_500]).std() < 0.2 * truth[5].std()


def test_a_ramp_in_pieces_equals_one_in_a_single_piece(monkeypatch):
    whole = lost(eeg(8, 120) + 0.01, 9000, 12_000)
    in_pieces = whole.copy()
    whole.flat.repair(bad_percent=50)
    monkeypatch.setattr(ramp, "PIECE_SAMPLES", 700)
    np.testing.assert_array_equal(
        in_pieces.flat.repair(bad_percent=50).get_data(), whole.get_data()
    )


@pytest.mark.parametrize("onsets", [[100], [91.9], np.arange(4, 116, 8)])
@pytest.mark.parametrize("after_find", [False, True])
def test_other_annotations_do_not_cut_a_lost_electrode_into_pieces(onsets, after_find):
    truth = eeg(16, 120, sources=4) + 5e-3
    raw = lost(truth, 23_000, 30_000).set_annotations(mne.Annotations(onsets, 0.5, "BAD_blink"))
    theirs = rejected(raw)
    if after_find:
        raw.flat.find(bad_percent=50, verbose="error")
    raw.flat.repair(bad_percent=50)
    assert (rejected(raw) >= theirs).all()
    assert (rejected(raw) & ~theirs).sum() < 700
    assert np.abs(np.diff(raw.get_data(5))).max() < 5e-5
    assert error(raw, truth, np.flatnonzero(~rejected(raw))[-6000:]) < 0.3


@pytest.mark.parametrize("rows", [5, slice(None)])
def test_an_annotation_inside_a_short_segment_or_an_outage_leaves_no_step(rows):
    raw = make_raw(eeg(16, 60, sources=4) + 5e-3)
    raw.set_annotations(mne.Annotations([20.4, 21.2], 0.2, "BAD_blink"))
    raw[rows, 5000:5300] = 0
    beside = raw.get_data(start=5300)
    raw.flat.repair()
    assert np.abs(np.diff(raw.get_data())).max() < 5e-5
    np.testing.assert_array_equal(raw.get_data(start=5300), beside)
    assert rejected_spans(raw) == (
        [(5100, 5150), (5300, 5350)] if rows == 5 else [(5000, 5350)]
    )


def test_a_skip_of_the_acquisition_is_left_as_it_is():
    raw = lost(eeg(16, 60, sources=4) + 5e-3, 4900, 5600)
    raw[:, 5000:5500] = 0
    raw.set_annotations(mne.Annotations(20, 2, "BAD_ACQ_SKIP")).flat.repair()
    assert not raw.get_data(start=5000, stop=5500).any()


@pytest.mark.parametrize("seconds", [3.5, 6, 8, 10, 10.5])
def test_a_shorter_loss_is_no_harder_than_a_longer_one(seconds):
    truth, start = eeg(16, 24, sources=4), 6000 - round(seconds * SFREQ)
    raw = lost(truth, start, 6000).flat.repair(bad_percent=50)
    assert rejected(raw)[start:].mean() < 0.3
    assert error(raw, truth, np.flatnonzero(~rejected(raw))[-500:]) < 0.3


@pytest.mark.parametrize(("n_channels", "is_small"), [(23, True), (24, False)])
def test_a_small_cap_is_told_that_its_errors_are_unreliable(n_channels, is_small, capsys):
    raw = lost(eeg(n_channels, sources=4), 2000, 2050)
    assert raw.flat.scan().cautions == []
    raw.flat.repair()
    for text in capsys.readouterr().out, str(raw.flat.result.cautions):
        assert ("With only 23 EEG channels" in text) == is_small


def test_the_error_is_estimated_on_data_that_the_fit_has_not_seen():
    """With many channels and little clean time, a fit explains any noise that it has seen."""
    truth = eeg(100, 20)
    raw = lost(truth, 3000, 5000).flat.repair(bad_percent=50, max_error=5)
    (repair,) = raw.flat.result.repairs
    assert repair.error > error(raw, truth, slice(3000, 5000)) > 1


@pytest.mark.parametrize("seconds", [0.4, 30])
def test_line_noise_does_not_flatter_the_error(seconds):
    line = 1e-3 * np.linspace(1, 2, 16)[:, np.newaxis] * np.sin(np.arange(30_000) * np.pi * 0.4)
    raw = lost(eeg(16, 120) + line, 9000, 9000 + round(seconds * SFREQ))
    raw.flat.repair(bad_percent=50, verbose="error")
    assert not any(repair.reconstructed for repair in raw.flat.result.repairs)


@pytest.mark.parametrize("size", [10, 1000])
def test_an_artifact_of_any_size_cannot_dominate_the_fit(size):
    truth = eeg(16, 120, sources=4)
    data = truth.copy()
    data[:, 8100:8400] += size * eeg(16, 1.2, seed=1)
    raw = lost(data, 9000, 16_000).flat.repair(bad_percent=50)
    (repair,) = raw.flat.result.repairs
    assert repair.reconstructed
    assert error(raw, truth, slice(9000, 16_000)) < 1.5 * repair.error < 0.5


def test_a_lost_electrode_in_data_of_low_rank_is_reconstructed():
    truth = eeg(16, 120, sources=4)
    truth[8:] = truth[:8] * 0.5 + np.roll(truth[:8], 1, axis=0)
    raw = lost(truth, 9000, 16_000)
    raw[2, 12_000:12_100] = 0
    repair = raw.flat.repair(bad_percent=50).flat.result.repairs[0]
    assert repair[:4] == ("E5", 9000, 16_000, True)
    assert error(raw, truth, slice(9000, 16_000)) < 0.05


@pytest.mark.parametrize("part", ["start", "end"])
def test_a_lost_electrode_takes_its_offset_from_its_own_run(part):
    truth, (start, stop) = eeg(16, 120, sources=4), PARTS[part]
    runs = [make_raw(truth + 1e-3), lost(truth, start, stop, 1e-2), make_raw(truth - 1e-3)]
    raw = mne.concatenate_raws(runs).flat.repair(bad_percent=50)
    assert np.abs(raw.get_data(5, 30_000, 60_000) - truth[5]).max() < 1e-5


def test_the_only_channel_of_its_kind_stays_rejected():
    raw = make_raw(eeg(6, 120, sources=2) * np.c_[[1] * 5 + [3e-8]], ["eeg"] * 5 + ["mag"])
    raw[5, 9000:16_000] = 0
    raw.flat.repair(bad_percent=50, verbose="error")
    assert rejected_spans(raw) == [(9000, 16_000)]


@pytest.mark.parametrize(("size", "lost_time"), [(0.1, []), (0.4, [(12_000, 13_000)])])
def test_an_artifact_that_the_best_predictors_share_is_not_passed_on(size, lost_time):
    data = eeg(16, 120, sources=4)
    data[[6, 7]] = data[5] + 0.05 * eeg(2, 120, seed=1)
    data[[6, 7], 12_000:13_000] += size * eeg(1, 4, seed=2)
    raw = lost(data, 9000, 16_000).flat.repair(bad_percent=50, max_error=0.2, verbose="error")
    assert rejected_spans(raw) == lost_time


def test_the_fit_uses_the_nearest_clean_time():
    far, near = eeg(16, 200, seed=1, sources=4), eeg(16, 260, sources=4)
    truth = np.hstack([far, near])
    raw = lost(truth, 50_000 + 25_000, 50_000 + 40_000).flat.repair(bad_percent=50)
    assert rejected_spans(raw) == []
    assert error(raw, truth, slice(75_000, 90_000)) < 0.15
