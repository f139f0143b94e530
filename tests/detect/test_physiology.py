"""EOG, ECG and EMG channels, which get cautions, and auxiliary channels with blips."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw

NAMES = ["C3", "C4", "O1", "O2", "Chin EMG"]


def night(ch_type="emg", names=NAMES):
    return make_raw(eeg(5, 120), ["eeg"] * 4 + [ch_type], names=names)


def on_flat_time(result):
    return [text for text in result.cautions if "flat or saturated" in text]


@pytest.mark.parametrize("ch_type", ["eog", "ecg", "emg", "eeg"])
def test_one_that_dies_gets_a_caution_and_no_mark(ch_type):
    raw = night(ch_type)
    raw[4, 22_500:] = 0
    result = raw.flat.scan()
    assert (
        "Chin EMG is flat or saturated for 25% of the time, at 90.0-120.0 s"
        in on_flat_time(result)[0]
    )
    assert result.bads == []
    assert result.spans == []


@pytest.mark.parametrize("start", range(0, 28_000, 1700))
@pytest.mark.parametrize(("length", "n_cautions"), [(1560, 1), (1400, 0)])
def test_the_threshold_is_five_percent_wherever_it_lies(start, length, n_cautions):
    raw = night()
    raw[4, start : start + length] = 0
    assert len(on_flat_time(raw.flat.scan())) == n_cautions


def test_one_that_clips():
    raw = night().apply_function(lambda values: values.clip(-1e-5, 1e-5), picks="emg")
    assert len(on_flat_time(raw.flat.scan())) == 1


def test_an_outage_does_not_count_against_it():
    raw = night()
    raw[:, 10_000:13_000] = 0
    assert raw.flat.scan().cautions == []


def test_a_muscle_at_rest_is_live():
    raw = night()
    raw[4, 15_000:] = raw.get_data()[4, 15_000:] / 100
    assert raw.flat.scan().cautions == []


def test_in_epochs():
    raw = night()
    raw[4, 25_000:] = 0
    result = mne_flat.scan(mne.make_fixed_length_epochs(raw, 10))
    assert "at epoch 10, epoch 11" in on_flat_time(result)[0]


def blips(name, ch_type="eeg", every=7400):
    raw = night(ch_type, [*NAMES[:4], name])
    raw[4] = 2e-6
    raw._data[4, 50::every] = 3e-6
    return raw.flat.scan()


def test_an_auxiliary_channel_with_rare_blips_is_constant():
    assert str(blips("EMG_DIFF").evidence[0]).endswith(
        "in all but 5 of its samples (threshold: 30 samples)."
    )
    assert (
        blips("EMG_DIFF", "emg")
        .cautions[0]
        .startswith("These channels were not scanned, but are constant: EMG_DIFF")
    )


@pytest.mark.parametrize(("name", "every"), [("Trigger", 7400), ("Snore", 500)])
def test_events_and_frequent_blips_are_a_signal(name, every):
    assert blips(name, every=every).bads == []


def test_the_share_is_of_the_time_that_is_not_rejected():
    raw = night().set_annotations(mne.Annotations(0, 60, "BAD_setup"))
    raw[4, 22_500:] = 0
    assert "for 50% of the time" in on_flat_time(raw.flat.scan())[0]


def test_time_under_a_bad_annotation_does_not_count():
    raw = night()
    raw[4, 10_000:20_000] = 0
    raw.annotations.append(48, 32, "BAD_break")
    assert "for 9% of the time, at 40.0-48.0 s" in on_flat_time(raw.flat.scan())[0]


def test_the_picks_that_the_caution_names_mark_the_channel():
    raw = make_raw(eeg(6, 20), ["eeg"] * 4 + ["eog", "stim"])
    raw[4:] = 0
    assert raw.flat.scan().cautions[0].endswith('picks=["eeg", "eog"].')
    assert raw.copy().flat.find(picks="all").info["bads"] == ["E4"]
    assert raw.flat.find(picks=["eeg", "eog"]).info["bads"] == ["E4"]
    assert raw.flat.scan().cautions == []


def test_a_dead_emg_that_is_typed_as_eeg_is_named():
    data = eeg()
    data[7] = 1e-7 * np.random.default_rng(0).choice([-1, 0, 1], 15000, p=[0.01, 0.98, 0.01])
    result = make_raw(data, names=[*"ABCDEFG", "EMGleft"]).flat.scan()
    assert "EMGleft is flat or saturated for 100% of the time" in result.cautions[-1]
