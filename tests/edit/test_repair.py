"""What repair reconstructs, what it refuses to, and what it leaves alone."""

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._edit.repair.samples import Samples

from ..helpers import SFREQ, eeg, make_raw, noise, rejected_spans, state
from .helpers import HOLE, TRUE, error, holed, marks


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 3e-3])
@pytest.mark.parametrize("part", [HOLE, slice(0, 100), slice(14900, None)])
def test_a_dropout_is_reconstructed(value, part):
    raw = holed(value, part=part)
    assert raw.flat.repair() is raw
    assert marks(raw) == [("repaired_flat", ("E2",))]
    assert raw.info["bads"] == []
    assert error(raw, part=part) < 0.2
    assert np.count_nonzero(raw.get_data() != TRUE) == 100


def test_log_line(capsys):
    raw = holed()
    raw[:, 9000:9200] = 0
    raw.flat.repair(verbose=True)
    log = capsys.readouterr().out
    assert "Reconstructed 1 segment, with a typical error of 0.0" in log
    assert "still rejected: 0 segments and 1 outage" in log


def test_offsets_drift_and_units_do_not_matter():
    rng = np.random.default_rng(0)
    slow = 1e-2 * rng.standard_normal((16, 2)) @ np.vander(np.linspace(0, 0.01, 15000), 2).T
    raw = holed(data=(TRUE + slow) * 1e6).flat.repair()
    np.testing.assert_allclose(raw.get_data() / 1e6 - slow, TRUE, atol=3e-6)


def test_several_channels_at_once_in_rank_deficient_data():
    data = TRUE - TRUE.mean(axis=0)
    raw = holed(rows=[2, 3, 4], data=data).flat.repair()
    assert marks(raw) == [("repaired_flat", ("E2", "E3", "E4"))]
    assert np.std((raw.get_data() - data)[2:5, HOLE]) < 0.2 * data.std()


def test_bad_unpicked_and_reference_channels_do_not_mislead():
    raw = holed().add_reference_channels("REF")
    raw.info["bads"] = ["E0"]
    raw[0, 5020:5060], raw[5, 5010:5090] = 1, 0
    raw.flat.repair(picks=["E2"])
    assert marks(raw) == [("repaired_flat", ("E2",))]
    assert error(raw) < 0.2
    assert not raw.get_data()[5, 5010:5090].any()


HUM = 1e-3 * np.sin(2 * np.pi * 50 * np.arange(15000) / SFREQ)


@pytest.mark.parametrize(
    "data",
    [noise(16), eeg(16), eeg(16) + HUM, noise(16) + np.linspace(0, 1e-2, 15000), eeg(3)],
    ids=["white", "colored", "shared line noise", "shared drift", "few"],
)
def test_what_cannot_be_predicted_is_ramped_and_stays_rejected(data):
    raw = holed(data=data).flat.repair()
    assert marks(raw) == [("BAD_flat", ("E2",))]
    assert rejected_spans(raw) == [(5000, 5100)]
    ramp = np.linspace(data[2, 4999], data[2, 5100], 102)
    np.testing.assert_allclose(raw.get_data()[2, 4999:5101], ramp, atol=1e-18)


@pytest.mark.parametrize("rows", [[2], [2, 3, 4]])
def test_a_rail_hit_in_an_artifact_that_the_fit_has_not_seen(rows):
    data = TRUE.copy()
    data[rows] += np.outer(
        [8e-4, 2e-4, 1e-4][: len(rows)], np.exp(-(((np.arange(15000) - 5050) / 60) ** 2))
    )
    raw = make_raw(data.clip(max=4e-4)).flat.repair()
    assert marks(raw) == [("BAD_flat", ("E2",))]


def test_an_artifact_on_a_predictor_is_not_copied():
    data = TRUE.copy()
    data[5, 5020:5080] += 2e-3 * np.hanning(60)
    raw = holed(data=data).flat.repair()
    assert marks(raw) == [("BAD_flat", ("E2",))] or error(raw) < 0.7


def test_max_error():
    assert marks(holed().flat.repair(max_error=0))[0][0] == "BAD_flat"
    raw = holed(data=noise(16)).flat.repair()
    assert marks(raw.flat.repair(max_error=2)) == [("repaired_flat", ("E2",))]


def test_a_rhythm_is_carried_across_a_short_gap_with_no_other_channel():
    true = np.sin(2 * np.pi * 10 * np.arange(15000) / SFREQ) * 1e-4 + noise(1)
    raw = holed(np.nan, 0, slice(5000, 5015), true).flat.repair()
    assert np.std((raw.get_data() - true)[0, 5000:5015]) < 2e-5


def test_no_nan_is_left_after_an_outage():
    raw = make_raw(np.r_[TRUE, noise(1), np.zeros((1, 15000))], ["eeg"] * 16 + ["eog", "stim"])
    raw[:, 5000:5500] = np.nan
    with pytest.warns(RuntimeWarning, match="filter.*spread.*repair"):
        raw.flat.find()
    assert marks(raw.flat.repair()) == [("BAD_NAN", ())]
    assert rejected_spans(raw) == [(5000, 5500)]
    assert np.isfinite(raw.filter(1, 40).resample(100).get_data()).all()


def test_a_channel_that_runs_on_through_an_outage_stays():
    raw = holed(rows=slice(1, None)).flat.repair()
    assert marks(raw) == [("BAD_flat", ())]
    assert (raw.get_data()[0] == TRUE[0]).all()
    assert raw.get_data()[1:, HOLE].all()


@pytest.mark.parametrize("find_first", [False, True])
def test_lost_packets_cost_no_channel(find_first):
    data = TRUE.copy()
    data[np.repeat(np.random.default_rng(0).random((16, 1250)) < 0.02, 12, axis=1)] = np.nan
    raw = make_raw(data)
    if find_first:
        with pytest.warns(RuntimeWarning, match="All scanned channels"):
            raw.flat.find()
    assert raw.flat.repair().info["bads"] == []
    assert len(rejected_spans(raw)) < 5
    assert np.std(raw.get_data() - TRUE) < 0.03 * TRUE.std()


def test_a_channel_that_the_user_marked_stays_bad():
    raw = holed(np.nan, [2, 3, 4])
    raw.info["bads"] = ["E2"]
    raw.flat.find().flat.mark("E3").info["bads"] += ["E4"]
    assert set(raw.flat.repair().info["bads"]) == {"E2", "E3", "E4"}
    assert marks(raw) == []
    assert np.isfinite(raw.get_data()).all()


def test_a_second_of_nan_in_fnirs():
    names = [f"S{i}_D{i} {kind}" for i in range(1, 5) for kind in ("hbo", "hbr")]
    raw = make_raw(eeg(8, 600, 10), ["hbo", "hbr"] * 4, 10, names)
    raw[2, 3000:3010] = np.nan
    assert raw.flat.find().flat.repair().info["bads"] == []
    assert np.isfinite(raw.get_data()).all()


def test_scattered_dropouts_cost_no_epochs(real):
    raw = real("eeglab").crop(tmax=120).load_data()
    for row in range(30):
        raw[row, 512 * row + 100 : 512 * row + 126] = 0
    assert len(mne.make_fixed_length_epochs(raw.flat.repair(label=None), 2).drop_bad()) >= 58


@pytest.mark.parametrize("label", ["BAD_blink", "BAD_flat"])
def test_other_annotations_stay(label):
    raw = holed()
    raw.annotations.append(19, 2, label, ch_names=[["E2"]])
    before = state(raw), raw.get_data().tolist()
    assert (state(raw.flat.repair()), raw.get_data().tolist()) == before


def test_after_find_with_other_options_and_a_file(tmp_path):
    holed().flat.find(pad=0.5).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True).flat.repair()
    assert marks(raw) == [("repaired_flat", ("E2",))]


def test_blanks_stay():
    raw = make_raw(TRUE)
    for start in range(500, 14000, 500):
        raw[:, start : start + 8] = 0
        raw.annotations.append(start / SFREQ, 0, "pulse")
    before = raw.get_data()
    assert (raw.flat.repair().get_data() == before).all()


def epochs_of(raw):
    return mne.make_fixed_length_epochs(raw, 2, preload=True, reject_by_annotation=False)


@pytest.mark.parametrize("part", [slice(5100, 5200), slice(5000, 5100), slice(5000, 5500)])
def test_epochs(part):
    epochs = mne_flat.repair(epochs_of(holed(part=part)))
    data = np.hstack(epochs.get_data())
    assert np.count_nonzero(data != TRUE) == part.stop - part.start
    np.testing.assert_allclose(data, TRUE, atol=3e-6)
    assert np.flatnonzero([len(notes) for notes in epochs.get_annotations_per_epoch()]) == [10]


def test_epochs_that_cannot_be_reconstructed_are_dropped_or_left_flat():
    epochs = epochs_of(holed(data=noise(8)))
    kept = mne_flat.repair(epochs.copy(), drop=False)
    assert (kept.get_data() == epochs.get_data()).all()
    assert len(mne_flat.repair(epochs)) == 29
    assert epochs.drop_log[10] == ("BAD_flat",)


def test_bad_input_changes_nothing(tmp_path):
    holed().save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match="load_data"):
        raw.flat.repair()
    with pytest.raises(TypeError, match="Repair the Raw or the Epochs"):
        mne_flat.repair(epochs_of(holed()).average())
    assert not raw.preload
    with pytest.raises(ValueError, match="max_error"):
        raw.load_data().flat.repair(max_error=-1)
    with pytest.raises(TypeError, match="no option 'max_eror'"):
        raw.flat.repair(max_eror=1)
    assert raw.info["bads"] == []
    assert marks(raw) == []


@pytest.mark.parametrize("n_writes", [0, 1, 2])
def test_an_interruption_changes_nothing(monkeypatch, n_writes):
    raw = holed(np.nan)
    raw[3, 900:950], raw[4], raw[:, 9000:9100] = 0, 0, 0
    with pytest.warns(RuntimeWarning, match="NaN or Inf"):
        raw.flat.find()
    marked, data, write, calls = state(raw), raw.get_data(), Samples.write, []

    def interrupted(*args):
        write(*args)
        calls.append(args)
        if len(calls) > n_writes:
            raise KeyboardInterrupt

    monkeypatch.setattr(Samples, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        raw.flat.repair()
    monkeypatch.undo()
    assert state(raw) == marked
    np.testing.assert_array_equal(raw.get_data(), data)
    assert raw.flat.repair().info["bads"] == ["E4"]


@pytest.mark.parametrize("seed", [18, 22, 25])
def test_an_outage_beside_another_is_ramped_on_every_channel(seed):
    data = eeg(6, 24, seed=seed)
    data[:, 3:95] *= 1e-4
    data[:, 192:404] *= 1e-4
    repaired = make_raw(data).flat.repair(bad_percent=None).get_data()
    assert (repaired[:, 94] != data[:, 94]).all()


def test_a_level_ramp_under_a_padded_mark_is_not_ramped_again():
    data = eeg(6, 24)
    data[2, 174:348] *= 1e-4
    data[2, 348] = data[2, 173]
    once = make_raw(data).flat.repair(pad=0.1)
    np.testing.assert_array_equal(once.copy().flat.repair(pad=0.1).get_data(), once.get_data())


def test_no_ramp_crosses_the_joint_of_two_runs():
    raw = mne.concatenate_raws([holed(np.nan, part=slice(-40, None)), make_raw(TRUE + 1e-2)])
    assert np.ptp(raw.flat.repair(max_error=0).get_data()[2, 14959:15000]) == 0


def test_nan_that_is_left_in_epochs_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="still hold NaN.*drop=True"):
        mne_flat.repair(epochs_of(holed(np.nan, data=noise(8))), drop=False)


@pytest.mark.parametrize("length", [1, 2, 5, 250])
def test_an_outage_is_ramped_on_the_physiology_that_stopped_with_it(length):
    raw = holed(rows=slice(15), part=slice(5000, 5000 + length), data=TRUE + 1e-2)
    kinds = {"E11": "misc", "E12": "eog", "E13": "ecg", "E14": "emg", "E15": "eog"}
    before = raw.set_channel_types(kinds, on_unit_change="ignore").get_data()
    after = raw.flat.repair().get_data()
    assert np.abs(after[12:15] - 1e-2).max() < 1e-4
    np.testing.assert_array_equal(after[[11, 15]], before[[11, 15]])


def test_a_trigger_that_is_high_stays_high_through_an_outage():
    trigger = np.zeros((1, TRUE.shape[1]))
    trigger[0, 4900:5200] = 5
    raw = make_raw(np.r_[TRUE, trigger], ["eeg"] * 16 + ["stim"])
    raw[:, HOLE] = np.nan
    np.testing.assert_array_equal(raw.flat.repair().get_data("stim"), trigger)
