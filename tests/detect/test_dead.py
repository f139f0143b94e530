"""A dead sensor is found, whatever its input picks up. This is the twin of test_healthy.py."""

import mne
import numpy as np
import pytest
from scipy.signal import lfilter

import mne_flat

from ..helpers import eeg, in_steps, make_raw

REAL = {
    "EEGLAB": ("eeglab", "eeg"),
    "motor imagery": ("edf_padded", "eeg"),
    "sample EEG": ("sample", "eeg"),
    "sample magnetometers": ("sample", "mag"),
}


def between(rng, low, high):
    """Draw a size whose order of magnitude is uniform."""
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def wave(times, rng, hz):
    return np.sin(2 * np.pi * hz * times + rng.uniform(0, 7))


# Each of these gives multiples of the SD of a typical channel from 2 to 40 Hz.
def amplifier_noise(times, rng):
    return between(rng, 0.001, 0.02) * rng.standard_normal(len(times))


def pink_noise(times, rng):
    spectrum = np.fft.rfft(rng.standard_normal(len(times)))
    signal = np.fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum))), len(times))
    return between(rng, 0.001, 0.02) * signal / signal.std()


def flicker(times, rng):
    return between(rng, 0.001, 0.02) * np.round(0.7 * rng.standard_normal(len(times)))


def wander(times, rng):
    waves = sum(wave(times, rng, hz) for hz in rng.uniform(0.02, 0.3, 4))
    return between(rng, 0.5, 15) * waves


def line_noise(times, rng):
    hz, nyquist = rng.choice([50, 60]) + rng.normal(0, 0.05), 0.5 / times[1]
    harmonics = [wave(times, rng, k * hz) / k for k in (1, 2, 3) if k * hz < nyquist]
    return between(rng, 0.3, 30) * sum(harmonics) * (1 + 0.3 * wave(times, rng, 0.1))


def pops(times, rng):
    impulses = np.zeros(len(times))
    impulses[rng.integers(len(times), size=3)] = rng.normal(0, 50, 3)
    return lfilter([1], [1, -np.exp(-times[1] / rng.uniform(0.02, 0.3))], impulses)


def burst(times, rng):
    is_inside = np.abs(times - rng.uniform(0, times[-1])) < 0.02 * times[-1]
    return between(rng, 3, 300) * rng.standard_normal(len(times)) * is_inside


DEAD_INPUTS = (amplifier_noise, pink_noise, flicker)
DISTURBANCES = {
    "an offset": lambda times, rng: np.full(len(times), rng.normal(0, 1000)),
    "a ramp": lambda times, rng: rng.normal(0, 100) * times / times[-1],
    "settling": lambda times, rng: rng.normal(0, 100) * np.exp(-times / rng.uniform(1, 10)),
    "a jump": lambda times, rng: rng.normal(0, 50) * (times > rng.uniform(0, times[-1])),
    "a line": lambda times, rng: rng.uniform(0.1, 0.6) * wave(times, rng, rng.uniform(8, 38)),
    "wander": wander,
    "line noise": line_noise,
    "pops": pops,
    "a burst": burst,
}


def with_dead_input(healthy, rng):
    """Return a copy in which one channel is dead and disturbed, its name, and its parts."""
    raw, name = healthy.copy(), str(rng.choice(healthy.ch_names))
    usual = np.median(healthy.copy().filter(2, 40).get_data().std(axis=1))
    labels = rng.choice(list(DISTURBANCES), rng.integers(1, 3), replace=False).tolist()
    parts = [rng.choice(DEAD_INPUTS), *(DISTURBANCES[label] for label in labels)]
    raw[name] = usual * sum(part(raw.times, rng) for part in parts)
    return raw, name, [parts[0].__name__, *labels]


def assert_found(healthy, seed):
    rng = np.random.default_rng([seed, len(healthy.ch_names), healthy.n_times])
    for _ in range(3):
        raw, name, parts = with_dead_input(healthy, rng)
        epochs = mne.make_fixed_length_epochs(raw, 2, preload=True).apply_baseline((0, 0.2))
        for result in raw.flat.scan(), mne_flat.scan(epochs):
            # We have no real MEG sensor with most of these faults, so a caution will do.
            is_named = "eeg" not in raw and not result.bads and name in str(result.cautions)
            assert result.bads == [name] or is_named, parts


def electrodes(n_channels=16, seconds=30, sfreq=250.0):
    names = [f"EEG {index:03}" for index in range(n_channels)]
    return make_raw(eeg(n_channels, seconds, sfreq, sources=4), sfreq=sfreq, names=names)


@pytest.mark.parametrize("sfreq", [200.0, 1000.0, 2048.0])
def test_simulated_recordings(sfreq, seed):
    assert_found(electrodes(sfreq=sfreq), seed)


@pytest.mark.parametrize("recording", REAL)
def test_real_recordings(real, recording, seed):
    name, ch_type = REAL[recording]
    raw = real(name).del_proj().pick(ch_type).set_annotations(None)
    raw.crop(0, min(30, raw.times[-1])).load_data()
    assert_found(raw.drop_channels(["EEG 053"], on_missing="ignore"), seed)


def disconnected(raw, disturbance, rows=(3,), noise=1e-7):
    rng = np.random.default_rng(0)
    raw[list(rows)] = noise * rng.standard_normal(raw.n_times) + 1e-5 * disturbance
    return raw


@pytest.mark.parametrize("sfreq", [250.0, 1000.0])
def test_a_line_that_the_healthy_channels_share_is_no_sign_of_life(sfreq):
    raw = electrodes(sfreq=sfreq)
    railway = np.sin(2 * np.pi * 16.7 * raw.times)
    raw[:] = raw.get_data() + 1e-5 * np.linspace(0.2, 3, 16)[:, np.newaxis] * railway
    assert disconnected(raw, 0.5 * railway).flat.scan().bads == ["EEG 003"]


def test_two_dead_electrodes_that_share_their_noise_do_not_spare_each_other():
    raw = disconnected(electrodes(), 0, rows=(3, 4), noise=4e-7)
    raw[4] = raw.get_data(4) + 1e-7 * np.random.default_rng(1).standard_normal(raw.n_times)
    assert raw.flat.scan().bads == ["EEG 003", "EEG 004"]


@pytest.mark.parametrize(("size", "is_bad"), [(0.5, True), (2, False)])
def test_a_line_that_is_as_strong_as_the_others_may_be_a_signal(size, is_bad):
    raw = electrodes()
    result = disconnected(raw, size * np.sin(2 * np.pi * 20 * raw.times)).flat.scan()
    assert result.bads == ["EEG 003"] * is_bad
    assert ("EEG 003" in str(result.cautions)) != is_bad


@pytest.mark.parametrize("sfreq", [256.0, 1024.0])
@pytest.mark.parametrize("stored_at", [8, 16, 32])
def test_a_channel_with_a_low_sampling_frequency_is_live(sfreq, stored_at):
    raw = electrodes(sfreq=sfreq)
    is_kept = np.fft.rfftfreq(raw.n_times, 1 / sfreq) < stored_at / 2
    raw[3] = np.fft.irfft(np.fft.rfft(eeg(1, 30, sfreq, seed=1)) * is_kept) / 2
    assert raw.flat.scan().evidence == []
    assert mne_flat.find(raw.compute_psd()).info["bads"] == []


@pytest.mark.parametrize(
    ("name", "has_position", "is_electrode"),
    [
        ("EEG 003", False, True),
        ("Fc5.", False, True),
        ("EEG T3-REF", False, True),
        ("A2", False, True),
        ("X1", True, True),
        ("X1", False, False),
        ("POL DC01", False, False),
        ("EEG PHOTIC", False, False),
        ("C3PO", False, False),
    ],
)
@pytest.mark.parametrize("noise", [3e-9, 2e-7])
def test_slow_movements_spare_only_what_may_be_auxiliary(
    name, has_position, is_electrode, noise
):
    raw = electrodes().rename_channels({"EEG 003": name})
    raw.info["chs"][3]["loc"][:3] = 0.05 * has_position
    disconnected(raw, 5 * np.sin(2 * np.pi * 0.1 * raw.times), noise=noise)
    assert raw.flat.scan().bads == [name] * is_electrode


@pytest.mark.parametrize(("period", "is_bad"), [(15, True), (3, False)])
def test_a_few_pulses_are_pops_and_many_are_a_signal(period, is_bad):
    raw = electrodes().rename_channels({"EEG 003": "X1"})
    disconnected(raw, 30 * (raw.times % period < 0.4), noise=1e-8)
    assert raw.flat.scan().bads == ["X1"] * is_bad


@pytest.mark.parametrize(("sd_in_steps", "is_bad"), [(0.6, True), (1.2, False)])
def test_flicker_that_is_larger_than_the_eeg(sd_in_steps, is_bad):
    raw, rng = electrodes(), np.random.default_rng(0)
    raw[3] = in_steps(4e-4 * sd_in_steps * rng.standard_normal(raw.n_times), 4e-4)
    result = raw.flat.scan()
    assert result.bads == ["EEG 003"] * is_bad
    assert ("EEG 003" in str(result.cautions)) != is_bad


@pytest.mark.parametrize("seconds_per_step", [0.3, 1.9, 3.0])
def test_an_electrode_that_creeps_through_the_steps_of_its_adc(seconds_per_step):
    raw = electrodes()
    steps = np.random.default_rng(0).choice([-1e-6, 1e-6], 101).cumsum()
    raw[3, :] = 95e-6 + steps[(raw.times / seconds_per_step).astype(int)]
    assert raw.flat.scan().bads == [raw.ch_names[3]]


@pytest.mark.parametrize("live_seconds", [0.3, 2.0, 8.0])
def test_an_electrode_that_is_live_now_and_then_is_not_called_weak(live_seconds):
    raw = electrodes()
    raw[3, :] = np.where(raw.times % 10 < live_seconds, raw.get_data(3)[0], 0)
    assert raw.flat.scan().reasons == {raw.ch_names[3]: "zero"}
