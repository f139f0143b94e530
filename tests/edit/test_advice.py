"""Follow the advice of each warning, on the Raw or Epochs that it was given for."""

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, noise, rejected, rejected_spans, state
from .helpers import ON_OFFSETS, holed_on_offsets, labels


def warned(call, advice):
    with pytest.warns(RuntimeWarning, match=advice):
        return call()


def ringing(raw):
    """Return the largest error that a filter leaves in the time that is kept, in SDs."""
    found, true = (x.filter(1, 40).get_data() for x in (raw.copy(), make_raw(ON_OFFSETS)))
    return np.abs(found - true)[:, ~rejected(raw)].max() / true.std()


@pytest.mark.parametrize(
    "remedy", ["repair", "pad", "pad after saving", "pad after resampling"]
)
def test_a_filter_will_ring(remedy, tmp_path):
    raw = warned(holed_on_offsets((7000, 7064), rows=2).flat.find, r"repair\(\).*with pad")
    assert ringing(raw) > 100
    if remedy == "repair":
        assert ringing(raw.flat.repair()) < 1
    elif remedy == "pad after resampling":
        assert rejected_spans(raw.resample(125).flat.find(pad=2)) == [(3250, 3782)]
    else:
        for _ in range(2):
            if remedy == "pad after saving":
                raw.save(tmp_path / "a_raw.fif", overwrite=True)
                raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
            assert rejected_spans(raw.flat.find(pad=2)) == [(6500, 7564)]
        assert ringing(raw) < 1
        assert labels(raw) == ["BAD_flat"]


@pytest.mark.parametrize("call", [mne_flat.find, mne_flat.repair])
@pytest.mark.parametrize("options", [{"pad": 0.2}, {"min_gap": 1}, {"pad": 0.1, "min_gap": 1}])
def test_pad_and_min_gap_apply_to_earlier_marks(call, options):
    raw = holed_on_offsets((7000, 7050), (7200, 7250), rows=2, data=noise())
    wanted = call(raw.copy(), **options)
    assert state(call(call(raw), **options)) == state(wanted)
    assert state(call(raw)) == state(wanted)
    assert raw.flat.describe().count("In a further step") == 1
    assert len(raw.flat.result.spans) == 2


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_cut_leaves_a_short_part_or_nan(value):
    raw = holed_on_offsets((1250, 1300), value=value)
    warned(raw.flat.find, r"call raw.flat.repair\(\) first").flat.repair()
    assert "EDGE flat" not in labels(raw)
    assert ringing(raw) < 2


def with_blanks():
    return holed_on_offsets(*((start, start + 2) for start in range(500, 14000, 500)))


def test_a_filter_will_ring_around_blanks():
    raw = with_blanks()
    raw.annotations.append(np.arange(2, 56, 2), 0, "pulse")
    warned(raw.flat.find, "fix_stim_artifact")
    events = mne.events_from_annotations(raw)[0]
    mne.preprocessing.fix_stim_artifact(raw, events, 1, tmin=-0.004, tmax=0.008)
    assert ringing(raw.flat.find()) < 1


def test_gaps_around_a_stimulus_cost_the_trials():
    raw = holed_on_offsets(
        *((start, start + 10) for start in range(500, 14000, 500)), data=eeg()
    )
    warned(raw.flat.find, "delete the annotations, add the events to the Raw, and call find")
    raw.set_annotations(mne.Annotations(np.arange(2, 56, 2), 0, "pulse"))
    assert rejected_spans(raw.flat.find()) == []


@pytest.mark.parametrize("remedy", ["plot", "repair", "add the channel to info", "max_error"])
def test_the_annotations_cost_many_trials(remedy):
    parts = [(start, start + 20) for start in range(600, 14000, 1000)]
    raw = holed_on_offsets(*parts, rows=2, data=eeg(sources=3))
    if remedy == "max_error":
        warned(lambda: raw.flat.repair(max_error=0.01), "higher max_error")
    else:
        warned(raw.flat.find, remedy)
    if remedy == "plot":
        assert raw.flat.result.plot(raw, show=False).axes
    elif remedy == "add the channel to info":
        raw.set_annotations(None).info["bads"].append("E2")
        assert rejected_spans(raw.flat.find()) == []
    else:
        assert rejected_spans(raw.flat.repair()) == []


def test_padding_costs_much_of_the_recording():
    raw = warned(holed_on_offsets((10_000, 15_000), data=eeg()).flat.find, "crop it")
    assert not rejected(raw.crop(0, 39.9)).any()


def test_nan_would_contaminate_the_spectrum():
    raw = holed_on_offsets((7000, 7050), rows=2, data=eeg(sources=3))
    raw[4, 100] = np.nan
    warned(raw.flat.find, 'exclude="bads".*plot_psd.*repair')
    assert np.isfinite(raw.compute_psd(exclude="bads").get_data()).all()
    assert raw.flat.plot_psd(show=False, spatial_colors=False).axes
    assert np.isfinite(raw.flat.repair().compute_psd().get_data()).all()


@pytest.mark.parametrize("first", [mne_flat.find, mne_flat.repair])
@pytest.mark.parametrize("then", [mne_flat.find, mne_flat.repair])
def test_nan_is_left_in_epochs(first, then):
    raw = holed_on_offsets((7100, 7150), rows=slice(4), value=np.nan, data=noise())
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    warned(lambda: first(epochs, drop=False), "drop=True")
    assert np.isfinite(then(epochs, drop=True).get_data()).all()


@pytest.mark.parametrize("label", ["repaired_flat", "mended"])
def test_reconstructed_time_becomes_an_event(label):
    raw = holed_on_offsets((7000, 7050), rows=2).set_annotations(
        mne.Annotations([1, 2], 0, ["go", "stop"])
    )
    before = mne.events_from_annotations(raw)
    warned(lambda: raw.flat.repair(label=label), r"an event_id.*repair\(label=None\)")
    np.testing.assert_equal(mne.events_from_annotations(raw, before[1]), before)
    np.testing.assert_equal(mne.events_from_annotations(raw.flat.repair(label=None)), before)
    assert "One segment of 200 ms on E2 was reconstructed" in raw.flat.describe()


@pytest.mark.parametrize("remedy", [None, "repair", "ch_names"])
def test_a_step_that_a_new_reference_spreads_is_not_lost_by_pick(remedy):
    raw = holed_on_offsets((7000, 7064), rows=2)
    if remedy == "repair":
        raw.flat.repair()
    elif remedy == "ch_names":
        warned(lambda: raw.flat.find(ch_names=False), r"with pad\.$")
    else:
        warned(raw.flat.find, r"new reference.*repair\(\).*ch_names=False.*pick\(\)")
    found, true = (x.set_eeg_reference().pick([0, 1]) for x in (raw, make_raw(ON_OFFSETS)))
    error = np.abs(found.get_data() - true.get_data())[:, ~rejected(found)].max()
    assert (error < 1e-5) == bool(remedy)
