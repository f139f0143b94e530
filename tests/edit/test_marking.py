"""What find does to a Raw, and what it leaves alone."""

import copy
import pickle
import subprocess
import sys

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._edit import marking

from ..helpers import make_raw, noise, rejected_spans, state


def with_dropout(**options):
    data = noise()
    data[2, 1250:1500] = data[6] = 0
    return make_raw(data, **options)


@pytest.mark.parametrize("meas_date", [None, 1_600_000_000])
@pytest.mark.parametrize("first_samp", [0, 50_000])
def test_annotations_are_exact_and_earlier_ones_stay(tmp_path, first_samp, meas_date):
    raw = with_dropout(first_samp=first_samp).set_meas_date(meas_date)
    raw.set_annotations(mne.Annotations([30], [1], ["stimulus"]))
    onset, before = raw.annotations.onset[0], raw.get_data()
    assert raw.flat.find() is raw
    once = state(raw)
    assert state(raw.flat.find()) == once
    np.testing.assert_array_equal(raw.get_data(), before)
    raw.save(tmp_path / "a_raw.fif")
    for inst in (raw, mne.io.read_raw(tmp_path / "a_raw.fif").flat.find()):
        assert rejected_spans(inst) == [(1250, 1500)]
        assert list(inst.annotations.description) == ["BAD_flat", "stimulus"]
        assert inst.annotations.onset[1] == onset


@pytest.mark.parametrize("first_samp", [0, 12_345])
def test_only_the_flat_epoch_is_dropped(first_samp):
    raw = with_dropout(first_samp=first_samp)
    mask = raw.flat.scan().mask()
    assert np.flatnonzero(mask[2]).tolist() == list(range(1250, 1500))
    assert np.flatnonzero(mask.any(axis=1)).tolist() == [2, 6]
    epochs = mne.make_fixed_length_epochs(raw.flat.find(), 1, preload=True)
    assert raw.annotations.ch_names.tolist() == [("E2",)]
    assert [index for index, log in enumerate(epochs.drop_log) if log] == [5]


def test_joining_and_padding_make_welch_work():
    data = noise()
    data[1, 1250:1500] = data[1, 1575:1825] = 0
    assert rejected_spans(make_raw(data).flat.find(pad=0.1)) == [(1225, 1525), (1550, 1850)]
    raw = make_raw(data).flat.find(min_gap=0.5)
    assert rejected_spans(raw) == [(1250, 1825)]
    assert len(raw.flat.find(min_gap=0.5).annotations) == 1
    assert np.isfinite(raw.compute_psd(n_fft=256, n_overlap=128).get_data()).all()


def test_a_channel_already_bad_costs_no_time():
    raw = with_dropout()
    raw.info["bads"] = ["E2"]
    assert len(raw.flat.find().annotations) == 0


def test_apply():
    raw = with_dropout()
    result = raw.flat.scan()
    assert state(raw) == state(make_raw())
    filtered = raw.copy().filter(1, 40)
    assert state(result.apply(result.apply(filtered))) == state(raw.copy().flat.find())
    for other, message in (
        (raw.copy().crop(1), "wrong place"),
        (raw.copy().drop_channels(["E6"]), "'E6'"),
    ):
        with pytest.raises(ValueError, match=message):
            result.apply(other)
        assert state(other) == state(raw)


def test_interruption_leaves_the_raw_as_it_was(monkeypatch):
    raw, annotate = with_dropout(), marking.annotate
    raw.annotations.append(30, 1, "stimulus")
    before = state(raw)

    def interrupted(*arguments):
        annotate(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(marking, "annotate", interrupted)
    with pytest.raises(KeyboardInterrupt):
        raw.flat.find()
    assert state(raw) == before
    assert len(raw.copy().crop(1).annotations) == 1


def test_a_warning_that_raises_changes_nothing():
    raw = make_raw(np.zeros((2, 1000)))
    with pytest.raises(RuntimeWarning):
        raw.flat.find()
    assert raw.info["bads"] == []


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "perp"}, ValueError, "Choose from 'auto', 'prep'"),
        ({"method": ["auto"]}, ValueError, "Unknown method"),
        ({"bad_precent": 1}, TypeError, "Its options are bad_percent, .*Did you mean"),
        ({"method": "prep", "noisy": True}, TypeError, "Its options are flat_threshold"),
        ({"bad_percent": -1}, ValueError, "bad_percent must be"),
        ({"bad_percent": 101}, ValueError, "at most 100"),
        ({"weak_ratio": np.nan}, ValueError, "weak_ratio must be a finite"),
        ({"pad": "1"}, TypeError, "pad must be a number"),
        ({"min_duration": "long"}, TypeError, "min_duration"),
        ({"outages": "no"}, TypeError, "True or False"),
        ({"flat_threshold": {"egg": 1}}, ValueError, "channel types"),
        ({"reference": "E99"}, ValueError, "not a channel"),
        ({"picks": ["E1", "nope"]}, ValueError, "'nope'"),
        ({"picks": "mag"}, ValueError, "cannot be used.*8 channels of type eeg"),
        ({"picks": []}, ValueError, "cannot be used.*8 channels of type eeg"),
        ({"picks": [99]}, ValueError, "has 8 channels"),
        ({"drop": True}, ValueError, "Epochs alone"),
    ],
)
def test_bad_input(options, error, message):
    raw = with_dropout()
    with pytest.raises(error, match=message):
        raw.flat.find(**options)
    assert state(raw) == state(make_raw())


def test_unusable_data():
    with pytest.raises(TypeError, match="got ndarray"):
        mne_flat.find(noise())
    with pytest.raises(ValueError, match="only misc"):
        make_raw(types="misc").flat.find()
    with pytest.raises(ValueError, match="single sample"):
        make_raw(noise()[:, :1]).flat.find()
    with pytest.raises(TypeError, match="apply_hilbert"):
        make_raw().apply_hilbert().flat.find()


def test_verbose(capsys):
    with_dropout().flat.find()
    assert capsys.readouterr().out == ""
    with_dropout().flat.find(verbose=True)
    assert "Bad, zero: E6" in capsys.readouterr().out


def test_mne_works_as_before(tmp_path):
    raw = with_dropout()
    assert raw.copy().pick(["E1", "E6"]).flat.scan().bads == ["E6"]
    assert raw.copy().pick_types(eeg=True).ch_names == raw.ch_names
    for duplicate in (raw.copy(), copy.deepcopy(raw), pickle.loads(pickle.dumps(raw))):
        assert duplicate.flat.find() is duplicate
    assert raw.info["bads"] == []
    assert raw.copy().crop(4, 30).flat.scan().spans[1] == ("E2", 250, 500, "zero")
    assert mne.concatenate_raws([raw.copy(), raw.copy()]).flat.scan().bads == ["E6"]
    raw.save(tmp_path / "a_raw.fif")
    assert mne.io.read_raw(tmp_path / "a_raw.fif").n_times == raw.n_times
    assert raw.compute_psd(picks=[0, 1]).pick([0]).ch_names == ["E0"]

    events = mne.make_fixed_length_events(raw)
    assert mne.Epochs(raw, events).flat is None
    epochs = mne.Epochs(
        raw, events, picks=["E1", "E2"], flat={"eeg": 1e-9}, tmin=0, baseline=None
    )
    assert epochs.load_data().pick(["E2"]).flat == {"eeg": 1e-9}
    assert epochs.drop_log[5] == ("E2",)


def test_import_adds_neither_pyplot_nor_optional_packages():
    code = (
        "import sys, mne.io, mne.time_frequency as tf; mne.io.BaseRaw, tf.Spectrum;"
        "before = set(sys.modules); import mne_flat;"
        "print(set(sys.modules) - before & {'matplotlib.pyplot', 'pandas', 'mne_bids'})"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"


@pytest.mark.skipif(not hasattr(mne, "HEDAnnotations"), reason="needs a later MNE")
def test_hed_annotations_keep_their_tags():
    pytest.importorskip("hed")
    raw = with_dropout().set_annotations(
        mne.HEDAnnotations([30], [1], ["go"], ["Sensory-event"])
    )
    notes = raw.flat.find().annotations
    assert dict(zip(notes.description, notes.hed_string, strict=True)) == {
        "BAD_flat": "",
        "go": "Sensory-event",
    }
    assert rejected_spans(raw) == [(1250, 1500)]
