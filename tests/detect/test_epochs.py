"""Epochs and Evoked."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import make_raw, noise

METHODS = ["auto", "prep", "mce"]


def make_epochs(**options):
    """E1 is flat in epoch 5, E2 in half the epochs, E3 in all, and all in epoch 50."""
    data = noise()
    data[1, 1250:1500] = data[2, :7500] = data[3] = data[:, 12500:12750] = 0
    raw = make_raw(data)
    events = mne.make_fixed_length_events(raw)
    return mne.Epochs(raw, events, tmin=0, tmax=0.996, baseline=(None, None), **options)


@pytest.mark.parametrize("method", METHODS)
def test_which_channel_in_which_epoch(method):
    result = mne_flat.scan(make_epochs(preload=True), method)
    assert result.reasons == {"E2": "zero", "E3": "zero"}
    assert ("E1", 0, 250, "zero", 5) in result.spans
    assert (None, 0, 250, "zero", 50) in result.spans
    mask = result.mask()
    assert mask.shape == (60, 8, 250)
    assert np.flatnonzero(mask[:, 1].any(axis=1)).tolist() == [5, 50]
    assert np.flatnonzero(result.scores["flat_epochs"][1]).tolist() == [5]
    assert mne_flat.scan(make_epochs(), method, bad_percent=60).bads == ["E3"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("preload", [False, True])
def test_epochs_are_dropped_only_if_asked(method, preload):
    epochs = make_epochs(preload=preload).drop([0, 1])
    assert mne_flat.find(epochs, method) is epochs
    assert epochs.info["bads"] == ["E2", "E3"]
    assert len(epochs.events) == 58
    assert epochs.flat is None
    mne_flat.find(epochs, method, drop=True)
    assert [i for i, log in enumerate(epochs.drop_log) if log == ("BAD_flat",)] == [5, 50]


def test_scan_does_not_trigger_mnes_own_rejection():
    epochs = make_epochs(flat={"eeg": 1e-9}, picks=["E0", "E1"])
    assert mne_flat.scan(epochs).spans == []
    assert len(epochs.events) == 60
    assert not epochs.preload
    assert epochs.flat == {"eeg": 1e-9}


def test_segments_end_with_their_epoch():
    data = noise()
    data[1, 1200:1300] = 0
    epochs = mne.make_fixed_length_epochs(make_raw(data), 1, preload=True)
    assert mne_flat.scan(epochs).spans == [
        ("E1", 200, 250, "zero", 4),
        ("E1", 0, 50, "zero", 5),
    ]


def test_noisy_in_most_epochs():
    data = noise()
    data[1] *= 5
    data[2, :2500] *= 5
    epochs = mne.make_fixed_length_epochs(make_raw(data), 1, preload=True)
    assert mne_flat.scan(epochs, "mce", noisy=True, baseline=(0, 0.5)).noisy == ["E1"]


@pytest.mark.parametrize("method", METHODS)
def test_evoked(method):
    evoked = make_epochs().average()
    assert mne_flat.find(evoked, method) is evoked
    assert evoked.info["bads"] == ["E3"]


def test_clear_errors():
    epochs = make_epochs(preload=True)
    for inst in (epochs, epochs.average()):
        with pytest.raises(ValueError, match=r"needs continuous data.*'auto', 'prep', 'mce'"):
            mne_flat.scan(inst, "maxwell")
    with pytest.raises(ValueError, match="no epoch"):
        mne_flat.scan(epochs[[]])
