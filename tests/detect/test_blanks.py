"""Gaps that were cut out on purpose, around a stimulus."""

import mne
import numpy as np
import pytest

from mne_flat import find, scan

from ..helpers import EVENTS, blanked, eeg, make_raw, rejected_spans


@pytest.mark.parametrize("events_in", ["annotations", "stim"])
@pytest.mark.parametrize("mode", ["constant", "linear"])
@pytest.mark.parametrize(("step", "n_channels"), [(None, 8), (1e-7, 8), (None, 1)])
def test_blanks_cost_no_trial(mode, events_in, step, n_channels):
    raw = blanked(mode, events_in, step, n_channels)
    assert [span.reason for span in raw.flat.scan().spans] == ["blanked"] * len(EVENTS)
    assert raw.flat.find().info["bads"] == []
    assert rejected_spans(raw) == []


@pytest.mark.parametrize("mode", ["constant", "linear"])
def test_without_events_blanks_are_packet_loss(mode):
    with pytest.warns(RuntimeWarning, match="of 30 epochs of 2 s"):
        assert len(rejected_spans(blanked(mode).flat.find())) == len(EVENTS)


def test_blanks_can_be_turned_off_and_then_cost_trials():
    with pytest.warns(RuntimeWarning, match="29 of 29 trials"):
        blanked("constant", "stim").flat.find(blanks=False)


def test_blanks_hide_no_other_fault():
    raw = blanked("constant", "annotations")
    raw[1, 9500:10500], raw[2], raw[:8, 20500:20530] = 0, 0, 0
    raw.flat.find()
    assert raw.info["bads"] == ["E2"]
    assert rejected_spans(raw) == [(9500, 9998), (10010, 10500), (20500, 20530)]


def test_blanked_epochs_with_a_railed_channel():
    data = eeg(8, 20, 1000).reshape(8, 20, -1).swapaxes(0, 1).copy()
    data[::2, 3, 200:500] = 3e-3
    data[:, :, 198:210] = 0
    epochs = mne.EpochsArray(data, mne.create_info(8, 1000, "eeg"), tmin=-0.2)
    assert sum(span.reason == "blanked" for span in scan(epochs).spans) == 20
    assert find(epochs, drop=True).info["bads"] == ["3"]
    assert len(epochs) == 20


@pytest.mark.parametrize(("length", "degree"), [(7, 1), (20, 3)])
def test_a_blank_that_shows_on_one_channel_alone(length, degree):
    data = eeg(8, sfreq=1000)
    for count, start in enumerate(EVENTS[:, 0]):
        known = np.r_[-3:0, length : length + 3]
        fit = np.polyfit(known, data[:, start + known].T, degree)
        data[:, start : start + length] = (np.vander(np.arange(length), degree + 1) @ fit).T
        if count in (3, 11):
            data[2, start : start + length] = data[2, start]
    data[4, 9000:9020] = 0
    raw = make_raw(data, sfreq=1000)
    raw.annotations.append(EVENTS[:, 0] / 1000, np.zeros(29), ["pulse"] * 29)
    assert rejected_spans(raw.flat.find()) == [(9000, 9020)]


def test_onsets_that_were_rounded():
    raw = blanked("constant", n_channels=1)
    onsets = EVENTS[:, 0] + np.arange(len(EVENTS)) % 3 - 1
    raw.annotations.append(raw.first_time + onsets / 1000, np.zeros(29), ["pulse"] * 29)
    assert [span.reason for span in raw.flat.scan().spans].count("blanked") == len(EVENTS)


def test_a_dropout_at_an_event_is_no_blank_in_data_that_is_smooth_everywhere():
    time = np.arange(60_000) / 1000
    data = 1e-5 * np.sin(2 * np.pi * np.linspace(0.9, 1.4, 8)[:, np.newaxis] * time + 1)
    data[2, 10_000:10_030] = 3e-5
    raw = make_raw(data, sfreq=1000)
    raw.annotations.append(np.arange(2, 58, 2), 0, "pulse")
    assert [span[:3] for span in raw.flat.scan().spans] == [("E2", 10_000, 10_030)]
