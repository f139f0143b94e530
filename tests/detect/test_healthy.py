"""Healthy recordings get no mark, however a lab has prepared and stored them."""

import mne
import numpy as np
import pytest
from scipy.signal import detrend

import mne_flat

from ..helpers import eeg, in_steps, light, make_raw

REAL = {
    "EEGLAB": ("eeglab", "eeg"),
    "sample EEG": ("sample", "eeg"),
    "sample magnetometers": ("sample", "mag"),
}


def each(function):
    return lambda raw, rng: raw.apply_function(function)


def on_some(n_rows, function):
    def prepare(raw, rng):
        rows = rng.choice(len(raw.ch_names), n_rows, replace=False)
        raw[rows] = function(raw.get_data(rows), raw)
        return raw

    return prepare


def z_score(x):
    return (x - x.mean()) / x.std()


def robust_scale(x):
    return (x - np.median(x)) / np.subtract(*np.percentile(x, [75, 25]))


def below_16_hz(data, raw):
    freqs = np.fft.rfftfreq(raw.n_times, 1 / raw.info["sfreq"])
    return np.fft.irfft(np.fft.rfft(data) * (freqs < 16), raw.n_times)


def z_scored_after_drift(raw, rng):
    drift = on_some(1, lambda x, raw: x + 100 * x.std() * raw.times / raw.times[-1])
    return drift(raw, rng).apply_function(z_score)


def as_integers(raw, rng):
    step = raw.filter(1, 40).get_data().std() / 100
    return raw.apply_function(lambda x: in_steps(x, step))


def joined_after_a_high_pass(raw, rng):
    parts = [as_integers(raw.copy().crop(start, start + 9), rng) for start in (0, 10)]
    return mne.concatenate_raws(parts)


def as_common_average(raw, rng):
    raw[:] = raw.get_data() - raw.get_data().mean(axis=0)
    return raw


def low_rank(raw, rng):
    left, values, right = np.linalg.svd(raw.get_data(), full_matrices=False)
    raw[:] = left[:, :8] * values[:8] @ right[:8]
    return raw


def evoked(raw, rng):
    return mne.make_fixed_length_epochs(raw.filter(1, 40), 1).average()


PREPARATIONS = {
    "as recorded": lambda raw, rng: raw,
    "z-scored": each(z_score),
    "z-scored after drift": z_scored_after_drift,
    "scaled by the interquartile range": each(robust_scale),
    "scaled to its peak": each(lambda x: x / np.abs(x).max()),
    "scaled by 1e-6": each(lambda x: x * 1e-6),
    "scaled by 1e3": each(lambda x: x * 1e3),
    "detrended": each(detrend),
    "differentiated": each(lambda x: np.gradient(x)),
    "rectified": each(lambda x: np.abs(x - x.mean())),
    "single precision": each(lambda x: x.astype(np.float32).astype(float)),
    "band-passed and stored as integers": as_integers,
    "joined after a high-pass": joined_after_a_high_pass,
    "gamma band": lambda raw, rng: raw.filter(30, 45),
    "delta band": lambda raw, rng: raw.filter(1, 4),
    "IIR filter": lambda raw, rng: raw.filter(1, 30, method="iir"),
    "notch filter": lambda raw, rng: raw.notch_filter(50),
    "upsampled": lambda raw, rng: raw.resample(2 * raw.info["sfreq"]),
    "common average": as_common_average,
    "reduced to 8 components": low_rank,
    "two channels with a low gain": on_some(2, lambda x, raw: x / 40),
    "two channels stored at 32 Hz": on_some(2, below_16_hz),
    "epochs": lambda raw, rng: mne.make_fixed_length_epochs(raw, 1, preload=True),
    "evoked": evoked,
}


def assert_no_mark(raw, preparation, seed):
    inst = PREPARATIONS[preparation](raw, np.random.default_rng(seed))
    assert [str(finding) for finding in mne_flat.scan(inst).evidence] == []
    # A spectrum has no correlations, so it cannot tell a low gain from a dead electrode.
    if "gain" not in preparation and "joined" not in preparation:
        assert mne_flat.find(inst.compute_psd()).info["bads"] == []


@pytest.mark.parametrize("preparation", PREPARATIONS)
@pytest.mark.parametrize(("seed", "ch_type"), [(0, "eeg"), (1, "seeg"), (2, "mag")])
def test_simulated_recordings(preparation, seed, ch_type):
    data = eeg(16, 20, seed=seed, sources=4) * (3e-8 if ch_type == "mag" else 1)
    assert_no_mark(make_raw(data, ch_type), preparation, seed)


@pytest.mark.parametrize("preparation", PREPARATIONS)
@pytest.mark.parametrize("recording", REAL)
def test_real_recordings(real, recording, preparation):
    name, ch_type = REAL[recording]
    raw = real(name).del_proj().pick(ch_type).set_annotations(None).crop(0, 20).load_data()
    raw.drop_channels(["EEG 053"], on_missing="ignore")
    assert_no_mark(raw, preparation, seed=0)


def test_demeaned_fnirs_intensity():
    # White noise around zero is what a detector gives without light, so a pulse is added.
    raw = light()
    pulse = 0.01 * np.sin(2 * np.pi * 1.1 * raw.times)
    assert raw.apply_function(lambda x: x - x.mean() + pulse).flat.scan().evidence == []


def test_a_sample_counter_that_is_typed_as_eeg():
    raw = make_raw(eeg(16, 60, sources=4))
    raw[7] = np.arange(raw.n_times) % 256 * 1e-6
    assert mne_flat.find(raw.compute_psd()).info["bads"] == []
    assert raw.flat.scan().bads == []


def test_a_movement_sensor_that_is_typed_as_eeg():
    raw, rng = make_raw(eeg(12, 60, sources=4)), np.random.default_rng(0)
    movements = -4e-5 * np.exp(-((((raw.times + 5) % 20 - 10) / 0.8) ** 2))
    raw[7] = in_steps(2e-5 + movements + 8e-8 * rng.standard_normal(raw.n_times), 1e-7)
    assert mne_flat.find(raw.compute_psd()).info["bads"] == []
    assert raw.flat.scan().evidence == []


@pytest.mark.parametrize(("gain", "bads"), [(1 / 40, []), (1e-3, ["E3"])])
def test_a_channel_that_correlates_is_bad_only_below_weak_ratio(gain, bads):
    data = eeg(16, 20, sources=4)
    data[3] *= gain
    result = make_raw(data).flat.scan()
    assert result.bads == bads
    assert any("E3" in caution for caution in result.cautions) == (not bads)


def test_a_dead_channel_is_still_found_in_scaled_meg():
    data = eeg(16, 20, sources=4) * 3e-14
    data[3] = 0
    assert make_raw(data, "mag").flat.scan().bads == ["E3"]


@pytest.mark.parametrize("seconds", [0.2, 0.5])
def test_a_low_gain_and_a_low_sampling_frequency_in_short_epochs(seconds):
    raw = make_raw(eeg(16, 20, sources=2))
    raw[3], raw[9] = raw.get_data(3) / 30, below_16_hz(eeg(1, 20, seed=1), raw) / 3
    epochs = mne.make_fixed_length_epochs(raw, seconds)
    assert mne_flat.scan(epochs).bads == mne_flat.scan(epochs.average()).bads == []


def test_the_one_electrode_without_stimulation_artifacts():
    data, rng = 0.3 * eeg(16), np.random.default_rng(0)
    data[1:] += 3e-3 * (np.arange(15000) % 300 < 12) * rng.standard_normal((15, 15000))
    assert make_raw(data).flat.scan().evidence == []
