"""Faults that many channels share cost their time, and not half the cap."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, rejected_spans, state

RAIL = 8e-5


def saturating(n_channels, length=100):
    data = eeg(16)
    for start in range(500, 14000, 1400):
        data[:n_channels, start : start + length] = RAIL
    return make_raw(data)


def test_one_of_two_amplifiers_stops():
    data = eeg(16)
    data[8:, -250:] = np.nan
    with pytest.warns(RuntimeWarning, match="still NaN"):
        raw = make_raw(data).flat.find()
    assert raw.info["bads"] == []
    assert rejected_spans(raw) == [(14750, 15000)]
    assert raw.annotations.description.tolist() == ["BAD_NAN", "EDGE flat"]
    assert raw.annotations.ch_names[0] == ()
    once = state(raw)
    assert state(raw.flat.find()) == once
    assert np.isfinite(raw.filter(1, 40).compute_psd().get_data()).all()
    assert state(raw.flat.repair())[1][2] == ["BAD_flat"]


@pytest.mark.filterwarnings(
    "ignore:(The new annotations|A filter will ring on E0|13 of the 16)"
)
@pytest.mark.parametrize(
    ("n_channels", "length", "n_bad"), [(3, 100, 3), (4, 100, 0), (13, 290, 0), (13, 310, 13)]
)
def test_from_a_quarter_of_the_channels_up_to_a_fifth_of_the_time(n_channels, length, n_bad):
    raw = saturating(n_channels, length).flat.find()
    assert len(raw.info["bads"]) == n_bad
    assert len(rejected_spans(raw)) == (0 if n_bad else 10)
    once = state(raw)
    assert state(raw.flat.find()) == once


def test_a_channel_that_also_fails_alone_is_bad():
    raw = saturating(8)
    raw[0, 13_500:] = 0
    result = raw.flat.scan()
    assert result.bads == ["E0"]
    assert result.cautions[0].startswith("7 channels are flat at the same times")
    assert len(raw.flat.scan(outages=False).bads) == 8


@pytest.mark.parametrize("rows", [slice(8), slice(None)])
def test_nan_in_one_epoch(rows):
    epochs = mne.make_fixed_length_epochs(make_raw(eeg(16)), 2, preload=True)
    epochs.get_data(copy=False)[3, rows, 50:90] = np.nan
    with pytest.warns(RuntimeWarning, match="epochs hold NaN.*drop=True"):
        mne_flat.find(epochs)
    assert len(mne_flat.find(epochs, drop=True)) == 29
    assert epochs.info["bads"] == []


def test_an_evoked_has_no_time_to_lose():
    data = eeg(16, 4)
    data[8:, :10] = np.nan
    assert len(mne_flat.scan(mne.EvokedArray(data, make_raw(data).info)).bads) == 8


def test_an_outage_is_named_after_the_channels_that_were_live():
    data = eeg()
    data[2:, 1000:] = 0
    data[:2, 14_000:] = RAIL
    outages = [span for span in make_raw(data).flat.scan().spans if span.channel is None]
    assert outages == [(None, 14_000, 15_000, "saturated")]


def test_padding_that_is_annotated_leaves_no_outage():
    data = eeg()
    data[:, 14_900:] = data[:, 14_899:14_900]
    raw = make_raw(data)
    raw.annotations.append(14_900 / 250, 0.4, "BAD_ACQ_SKIP")
    assert raw.flat.scan().spans == []


def test_repair_marks_no_channel_that_find_would_spare():
    data = eeg(6)
    data[:3, 2000:2400], data[2, 9000:9500] = np.nan, 0
    assert make_raw(data).flat.scan().bads == make_raw(data).flat.repair().info["bads"] == []


def with_a_stopped_amplifier(n_stopped, value=0.0):
    data = eeg(16, sources=4)
    data[:n_stopped, 10_500:] = value
    return make_raw(data)


@pytest.mark.parametrize(
    ("call", "value", "as_epochs"),
    [("find", 0, False), ("repair", np.nan, False), ("find", 0, True)],
)
def test_losing_a_quarter_of_a_type_for_shared_time_names_a_remedy_that_works(
    call, value, as_epochs
):
    def data():
        raw = with_a_stopped_amplifier(4, value)
        return mne.make_fixed_length_epochs(raw, 2, preload=True) if as_epochs else raw

    when = "in 9 epochs" if as_epochs else "42.0-60.0 s"
    with pytest.warns(
        RuntimeWarning, match=rf"4 of the 16 EEG.*{when}.*{call} with bad_percent=31"
    ):
        assert len(mne_flat.find(data()).info["bads"]) == 4
    assert getattr(mne_flat, call)(data(), bad_percent=31, verbose="error").info["bads"] == []


def test_fewer_channels_or_different_times_get_no_such_warning():
    assert len(with_a_stopped_amplifier(3).flat.find().info["bads"]) == 3
    data = eeg(16)
    for row in range(6):
        data[row, 2400 * row :][:2000] = 0
    assert len(make_raw(data).flat.find().info["bads"]) == 6
