"""Zeros on all channels at once, and on one channel just before the others."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import SFREQ, eeg, in_steps, make_raw, noise, rejected_spans


@pytest.mark.parametrize("length", [1, 2, 3, 6])
@pytest.mark.parametrize("step", [1e-12, 5e-7])
def test_all_channels_are_zero_briefly(length, step):
    data, starts = in_steps(eeg(32), step), [300, 7001, 12000]
    for start in starts:
        data[:, start : start + length] = 0
    spans = make_raw(data).flat.scan().spans
    assert spans == [(None, start, start + length, "zero") for start in starts]


def test_the_option_outages_turns_it_off():
    data = eeg(32)
    data[:, 300:303] = 0
    assert make_raw(data).flat.scan(outages=False).spans == []


@pytest.mark.parametrize("n_channels", [2, 4, 16])
def test_chance_zeros_of_channels_that_share_one_signal(n_channels):
    gains = np.linspace(1, 2, n_channels)[:, np.newaxis]
    line_noise = 2e-5 * np.sin(2 * np.pi * 50 * np.arange(15000) / SFREQ)
    for shared in line_noise, noise(1):
        data = in_steps(gains * shared + 0.02 * noise(n_channels, seed=1), 1e-6)
        assert (data == 0).all(axis=0).any()
        assert make_raw(data).flat.scan().spans == []


def test_a_sample_that_was_subtracted_is_no_outage():
    data = eeg(32)
    run = make_raw(data - data[:, :1])
    assert mne.concatenate_raws([run.copy(), run.copy()]).flat.scan().spans == []
    epochs = mne.make_fixed_length_epochs(run, 2, preload=True).apply_baseline((0, 0))
    assert mne_flat.scan(epochs).spans == []


@pytest.mark.parametrize(("offset", "n_early"), [(0.02, 1), (0.02, 3), (0, 3)])
def test_one_channel_stops_just_before_an_outage(offset, n_early):
    data = eeg(32) + offset
    data[:, 6000:6200] = data[4, 6000 - n_early : 6000] = 0
    assert make_raw(data).flat.scan().spans[0] == ("E4", 6000 - n_early, 6000, "zero")


def test_a_chance_zero_beside_an_outage_is_no_segment():
    data = in_steps(eeg(32), 2e-6)
    data[:, 6000:6200] = data[4, 5999] = 0
    assert rejected_spans(make_raw(data).flat.find()) == [(6000, 6200)]


def test_repair_leaves_no_jump_on_the_channel_that_stopped_early():
    data = eeg(32, sources=3) + 0.02
    data[:, 6000:6200] = data[4, 5997:6000] = 0
    assert np.abs(make_raw(data).flat.repair().get_data() - 0.02).max() < 1e-4


@pytest.mark.parametrize("length", [1, 2, 6])
def test_a_code_for_missing_data_is_an_outage(length):
    data = eeg(32)
    data[:, 7001 : 7001 + length] = -1e-4
    assert make_raw(data).flat.scan().spans == [(None, 7001, 7001 + length, "saturated")]


def test_a_zero_that_the_samples_lead_up_to_is_no_outage():
    data = make_raw(eeg(32)).filter(1, 20).get_data()
    data *= 1 - np.exp(-(((np.arange(data.shape[1]) - 7000) / 8) ** 2))
    assert not data[:, 7000].any()
    assert make_raw(in_steps(data, 1e-7)).flat.scan().spans == []


@pytest.mark.parametrize(("length", "is_lost"), [(2, False), (3, True)])
def test_zeros_in_a_calm_moment(length, is_lost):
    data = eeg(32)
    data[:, 7000:7020] *= 0.1
    data[:, 7010 : 7010 + length] = 0
    assert make_raw(data).flat.scan().spans == [(None, 7010, 7013, "zero")] * is_lost


def test_a_signal_that_fades_to_zero_by_single_steps_has_lost_nothing():
    data = eeg(32)
    data[:, 6950:7051] *= (np.arange(-50, 51) / 50) ** 2
    assert make_raw(in_steps(data, 1e-7)).flat.scan().spans == []
