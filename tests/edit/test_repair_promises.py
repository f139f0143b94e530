"""What a repair must not learn from, and must not touch."""

import numpy as np
import pytest

from mne_flat._edit.repair.predict.window import Window
from mne_flat._edit.repair.samples import Samples

from ..helpers import eeg, make_raw, noise, rejected_spans
from .helpers import HOLE, TRUE, error, holed, marks

REPAIRED, REJECTED = ("repaired_flat", ("E2",)), ("BAD_flat", ("E2",))


def with_a_duplicate():
    """Return independent channels, but for E0, from which alone E2 can be reconstructed."""
    data = eeg(6)
    data[0] = data[2] + 0.05 * noise(1)
    return data


def test_the_fit_does_not_see_the_time_on_which_it_is_tested():
    def weights(data):
        samples = np.arange(3000)
        window = Window(data, np.ones(data.shape, bool), 0 * samples, samples // 100, lag=4)
        return window.regress(2, 10, 50)[0], window.is_test

    before, is_test = weights(TRUE[:, :3000].copy())
    other = np.where(is_test, noise(16, 12), TRUE[:, :3000])
    np.testing.assert_array_equal(weights(other)[0], before)


def test_a_channel_that_the_user_marked_predicts_nothing():
    assert marks(holed(data=with_a_duplicate()).flat.repair()) == [REPAIRED]
    raw = holed(data=with_a_duplicate())
    raw.info["bads"] = ["E0"]
    assert marks(raw.flat.repair()) == [REJECTED]


def test_the_reference_stays_zero_in_an_outage():
    raw = make_raw(TRUE).add_reference_channels("REF")
    raw[:, HOLE] = 1e-3
    raw[16, HOLE] = 0
    assert not raw.flat.repair().get_data("REF").any()


def test_writes_to_the_same_samples_are_undone_from_the_last():
    samples = Samples(data := TRUE[np.newaxis, :2, :50].copy())
    samples.write(0, 10, np.arange(20.0))
    samples.write(0, 0, -np.arange(50.0))
    samples.undo()
    np.testing.assert_array_equal(data[0], TRUE[:2, :50])


def test_time_under_another_annotation_is_not_learned_from():
    data = TRUE.copy()
    data[2, 3500:4900] = 30 * noise(1, 5.6)
    raw = holed(data=data)
    raw.annotations.append(14, 5.6, "BAD_loose")
    assert marks(raw.flat.repair())[1] == REPAIRED
    assert error(raw) < 0.2


def test_what_was_reconstructed_predicts_nothing():
    raw = holed(rows=0, data=with_a_duplicate()).flat.repair(label=None)
    raw[2, 5020:5080] = 0
    assert marks(raw.flat.repair()) == [REJECTED]


def test_an_annotation_that_cannot_be_reconstructed_predicts_nothing():
    raw = make_raw(with_a_duplicate())
    raw.annotations.append([20, 20], 0.4, "BAD_pop", ch_names=[["E0"], ["E2"]])
    raw.flat.repair(picks=["E2"], annotations="BAD_pop")
    assert [label for label, _ in marks(raw)] == ["BAD_pop"] * 2


def test_the_record_still_holds_after_a_crop():
    raw = holed(rows=0, data=with_a_duplicate()).flat.repair(label=None).crop(4)
    raw[2, 4020:4080] = 0
    assert marks(raw.flat.repair()) == [REJECTED]


def test_a_mark_stays_for_a_channel_that_is_not_picked():
    raw = holed(rows=[2, 3]).flat.find().flat.repair(picks=["E2"])
    assert ("BAD_flat", ("E2", "E3")) in marks(raw)


def test_a_ramp_has_no_step_where_one_fault_gives_way_to_another():
    data = eeg(6)
    data[:, 5000:5050], data[2, 5050:5100] = 0, 2e-5
    ramp = make_raw(data).flat.repair().get_data()[2, 4999:5101]
    np.testing.assert_allclose(np.diff(ramp, 2), 0, atol=1e-18)


def test_nan_on_a_trigger_line_leaves_no_events():
    raw = make_raw(np.r_[TRUE, np.zeros((1, 15000))], ["eeg"] * 16 + ["stim"])
    raw[16, 5100:5200], raw[:, HOLE] = 5, np.nan
    assert not raw.flat.repair().get_data()[16, HOLE].any()


def test_ringing_is_not_reconstructed_under_another_annotation():
    raw = holed(3e-5, part=slice(5000, 5250)).filter(None, 40)
    raw.annotations.append(21.02, 1, "BAD_other")
    before = raw.get_data()
    after = raw.flat.repair().get_data()
    assert REPAIRED in marks(raw)
    np.testing.assert_array_equal(after[:, 5255:], before[:, 5255:])


@pytest.mark.parametrize("n_left", [8, 30])
def test_trials_that_were_lost_anyway_do_not_count_towards_the_warning(n_left):
    data = noise()
    for start in range(100, 2600, 500):
        data[1, start : start + 20] = 0
    raw = make_raw(data)
    raw.annotations.append(2 * n_left, 60 - 2 * n_left, "BAD_break")
    if n_left == 30:
        assert len(rejected_spans(raw.flat.find())) == 5
    else:
        with pytest.warns(RuntimeWarning, match="5 of 8 epochs"):
            raw.flat.find()


def test_nan_that_the_scan_ignores_does_not_become_good_data():
    raw = make_raw()
    raw[3, 2000:2050] = np.nan
    raw.flat.repair(non_finite=False)
    assert np.isfinite(raw.get_data()).all()
    assert rejected_spans(raw) == [(2000, 2050)]
