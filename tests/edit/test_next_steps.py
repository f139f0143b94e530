"""The options and warnings that keep our annotations out of the way of later steps."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import light, noise, rejected_spans, state
from .helpers import TRUE, holed, marks


def with_events(*names, data=TRUE):
    raw = holed(data=data)
    raw.annotations.append(np.arange(1, len(names) + 1), 0, names)
    return raw


@pytest.mark.parametrize("call", ["find", "repair", "result", "file", "find again"])
def test_marks_can_outlive_their_channel(call, tmp_path):
    raw = holed(data=noise(16))
    (result := raw.flat.scan()).save(tmp_path / "a.json")
    {
        "find": lambda: raw.flat.find(ch_names=False),
        "repair": lambda: raw.flat.repair(ch_names=False),
        "result": lambda: result.apply(raw, ch_names=False),
        "file": lambda: raw.flat.apply(tmp_path / "a.json", ch_names=False),
        "find again": lambda: raw.flat.find().flat.find(ch_names=False),
    }[call]()
    assert rejected_spans(mne.set_bipolar_reference(raw, "E2", "E3")) == [(5000, 5100)]


@pytest.mark.parametrize("saved", [False, True])
def test_marks_without_channels_are_repaired(saved, tmp_path):
    raw = holed().flat.find(ch_names=False)
    if saved:
        raw.save(tmp_path / "a_raw.fif")
        raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
    assert marks(raw.flat.repair(ch_names=False)) == [("repaired_flat", ("E2",))]


def test_a_mark_without_channels_stays_for_a_channel_that_is_not_picked():
    raw = holed(rows=[2, 3]).flat.find(ch_names=False).flat.repair(picks=["E2"])
    assert rejected_spans(raw) == [(5000, 5100)]


def test_a_segment_of_one_wavelength_names_the_other():
    raw = light()
    raw[1, 1000:1040] = raw.get_data()[1, 1000]
    assert marks(raw.flat.find()) == [("BAD_flat", tuple(raw.ch_names[:2]))]
    assert marks(raw.flat.repair(max_error=100)) == [("repaired_flat", (raw.ch_names[1],))]


def test_new_event_numbers_are_announced_before_any_change():
    raw = with_events("go", "stop")
    before = state(raw), raw.get_data().tolist()
    with pytest.raises(RuntimeWarning, match=r"event codes .stop from 2 to 3.*label=None"):
        raw.flat.repair()
    assert (state(raw), raw.get_data().tolist()) == before
    assert raw.flat.result is None


def test_extra_trials_are_announced_although_the_events_keep_their_numbers():
    with pytest.warns(RuntimeWarning, match="gives 1 more event\\. Give"):
        assert ("repaired_flat", ("E2",)) in marks(with_events("go", "left").flat.repair())


def test_an_event_at_the_same_sample_is_announced():
    raw = holed()
    raw.annotations.append(20, 0, "go")
    with pytest.warns(RuntimeWarning, match="two events the same sample"):
        raw.flat.repair()


@pytest.mark.parametrize(("label", "lost"), [(None, []), ("BAD_repaired", [(5000, 5100)])])
def test_a_label_that_is_no_event(label, lost):
    raw = with_events("go", "stop")
    before = mne.events_from_annotations(raw)
    data = raw.flat.repair(label=label).get_data()
    np.testing.assert_equal(mne.events_from_annotations(raw), before)
    assert rejected_spans(raw) == lost
    assert data[2].all()
    once = state(raw)
    assert state(raw.flat.repair(label=label)) == once
    np.testing.assert_array_equal(raw.get_data(), data)


def test_a_rejecting_label_can_do_without_channels():
    raw = holed().flat.repair(label="BAD_repaired", ch_names=False)
    assert marks(raw) == [("BAD_repaired", ())]


def test_epochs_without_a_label():
    epochs = mne_flat.repair(mne.make_fixed_length_epochs(holed(), 2, preload=True), label=None)
    assert len(epochs) == 30
    assert not any(epochs.get_annotations_per_epoch())


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"label": ""}, ValueError),
        ({"label": "BAD_flat"}, ValueError),
        ({"label": "Edge mine"}, ValueError),
        ({"label": False}, TypeError),
        ({"ch_names": ["E2"]}, TypeError),
    ],
)
def test_bad_input(options, error):
    with pytest.raises(error, match=next(iter(options))):
        holed().flat.repair(**options)
