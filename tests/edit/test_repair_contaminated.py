"""Dropouts that come with artifacts, and marks that have been through a file."""

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._edit.repair import job, predict

from ..helpers import SFREQ, eeg, make_raw, noise, rejected, rejected_spans, state
from .helpers import HOLE, TRUE, error, holed, marks

REPAIRED, REJECTED = [("repaired_flat", ("E2",))], [("BAD_flat", ("E2",))]


def test_a_ramp_keeps_the_signal():
    data = TRUE + 1e-2
    data[:, 6000:7000] *= 1e-4
    raw = make_raw(data).flat.repair()
    assert rejected_spans(raw) == [(6000, 7000)]
    after = raw.get_data()
    np.testing.assert_allclose(
        np.diff(after[:, 6000:7000], 2), np.diff(data[:, 6000:7000], 2), rtol=0, atol=1e-15
    )
    assert np.abs(np.diff(after[:, 5999:7001])).max() < 1e-6


@pytest.mark.parametrize("rows", [[5], [5, 7, 9]])
@pytest.mark.parametrize(
    "shape", [np.ones(1), np.exp(-np.arange(250) / 25)], ids=["spike", "pop"]
)
def test_an_artifact_on_other_channels_is_left_out(rows, shape):
    data = TRUE.copy()
    for row in rows:
        data[row, 5030 + row :][: len(shape)] += 2e-4 * shape
    raw = holed(data=data).flat.repair()
    assert marks(raw) == REPAIRED
    assert error(raw) < 0.2


SEVERAL = {
    "pops on five": (5, 1e-4 * np.r_[np.zeros(30), np.exp(-np.arange(250) / 40)]),
    "a burst on eight": (8, 3e-5 * np.random.default_rng(0).standard_normal(100)),
    "a slow wave on two": (2, 6e-5 * np.hanning(100)),
    "a pop on sixteen": (16, 1e-4 * np.r_[np.zeros(30), np.exp(-np.arange(250) / 40)]),
}


@pytest.mark.parametrize("artifact", SEVERAL)
def test_an_artifact_on_several_neighbors_is_not_passed_on(real, artifact):
    raw = real("eeglab").crop(tmax=100).load_data()
    true, (n_channels, shape) = raw.get_data(), SEVERAL[artifact]
    likeness = np.abs(np.corrcoef(np.diff(true)))
    holes = list(zip(range(2, 32, 3), range(1000, 12000, 1100), strict=True))
    for row, start in holes:
        raw[row, start : start + 100] = 0
        for other in np.argsort(-likeness[row])[1 : 1 + n_channels]:
            raw._data[other, start : start + len(shape)] += 2 * shape
    after, lost = raw.flat.repair(label=None).get_data(), rejected(raw)
    for row, start in holes:
        error = np.sqrt(np.mean((after - true)[row, start : start + 100] ** 2))
        assert lost[start] or error < true[row, start - 128 : start + 228].std()


def test_a_ramp_does_not_draw_out_a_spike_at_its_end():
    data = TRUE.copy()
    data[:, HOLE], data[2, HOLE.stop] = 0, 2e-3
    assert np.abs(make_raw(data).flat.repair().get_data()[2, HOLE]).max() < 5e-5


def in_epochs(raw, **options):
    events = mne.make_fixed_length_events(raw, start=2, stop=56, duration=2)
    return mne.Epochs(raw, events, tmin=-0.2, tmax=0.8, preload=True, **options)


@pytest.mark.parametrize("value", [1e-4, np.nan])
def test_a_hole_in_the_baseline(value):
    true, epochs = in_epochs(make_raw(TRUE)), in_epochs(holed(value, part=slice(4960, 4995)))
    after = mne_flat.repair(epochs).get_data()
    np.testing.assert_allclose(after, true.get_data(), atol=5e-6)
    assert after[9, 2, :51].mean() == pytest.approx(0, abs=1e-18)
    assert np.argwhere((after != true.get_data()).any(axis=2)).tolist() == [[9, 2]]


LATER = {
    "as made": lambda epochs: epochs,
    "shifted": lambda epochs: epochs.shift_time(-0.1),
    "as an array": lambda epochs: mne.EpochsArray(epochs.get_data(), epochs.info),
    "shifted and decimated": lambda epochs: epochs.shift_time(0.3).decimate(2, verbose="error"),
}


@pytest.mark.parametrize("later", LATER)
@pytest.mark.parametrize("start", [4960, 5050])
@pytest.mark.parametrize("options", [{}, {"detrend": 0, "baseline": None}])
def test_epochs_on_an_offset_are_right_or_dropped(options, start, later):
    faulty = holed(part=slice(start, start + 30), data=TRUE + 1e-2)
    true, epochs = (LATER[later](in_epochs(x, **options)) for x in (make_raw(TRUE), faulty))
    if len(mne_flat.repair(epochs)) < len(true):
        assert later in ("as an array", "shifted and decimated")
        true.drop(9)
    np.testing.assert_allclose(epochs.get_data(), true.get_data(), atol=5e-6)


def test_the_slope_of_an_epoch_is_removed_again():
    faulty = holed(1e-5, part=slice(5100, 5190))
    true, epochs = (in_epochs(raw, detrend=1) for raw in (make_raw(TRUE), faulty))
    after = mne_flat.repair(epochs, max_error=100).get_data()[9, 2]
    assert np.polyfit(epochs.times, after, 1)[0] == pytest.approx(0, abs=1e-15)
    assert np.std(after - true.get_data()[9, 2]) < 0.3 * TRUE.std()


def test_a_baseline_that_was_cropped_cannot_be_restored():
    epochs = in_epochs(holed(1e-4, part=slice(4960, 4995))).crop(-0.1)
    assert mne_flat.repair(epochs).drop_log[9] == ("BAD_flat",)


@pytest.mark.parametrize("seconds", [1.3, 2, 3.1])
def test_a_whole_epoch_of_one_channel(seconds):
    epochs = mne.make_fixed_length_epochs(make_raw(TRUE), seconds, preload=True)
    true = epochs.get_data()
    epochs.get_data(copy=False)[11, 2] = 0
    np.testing.assert_allclose(mne_flat.repair(epochs).get_data(), true, atol=5e-6)


def test_the_epochs_of_an_array_are_not_all_marked(capsys):
    raw = holed(part=slice(5100, 5130))
    epochs = mne.EpochsArray(mne.make_fixed_length_epochs(raw, 2).get_data(), raw.info)
    assert not any(mne_flat.repair(epochs, verbose=True).get_annotations_per_epoch())
    assert "overlapping epochs: epoch 10" in capsys.readouterr().out
    np.testing.assert_allclose(np.hstack(epochs.get_data()), TRUE, atol=3e-6)


@pytest.mark.parametrize("h_freq", [20, 40])
@pytest.mark.parametrize("dtype", [float, np.float32])
def test_the_ringing_of_a_low_pass_is_reconstructed_too(h_freq, dtype):
    part, true = slice(5000, 5250), make_raw(TRUE).filter(None, h_freq).get_data()
    raw = holed(3e-5, part=part).filter(None, h_freq)
    raw[:] = raw.get_data().astype(dtype)
    assert marks(raw.flat.repair()) == REPAIRED
    assert np.abs(raw.get_data() - true).max() < 0.4 * true.std()


def test_an_exact_dropout_after_the_amplifiers_filter_has_no_ringing():
    raw = make_raw(TRUE).filter(None, 40)
    true = raw.get_data()
    raw[2, HOLE] = 0
    assert np.count_nonzero(raw.flat.repair().get_data() != true) == 100


def with_peak(weights, rail):
    data = TRUE + np.outer(weights, np.exp(-(((np.arange(15000) - 5050) / 30) ** 2)))
    return data, make_raw(data.clip(max=rail))


def test_a_peak_that_the_others_do_not_show_stays_clipped_and_rejected():
    _, raw = with_peak(1.5e-4 * (np.arange(16) == 2), 6e-5)
    before = raw.get_data()
    once = state(raw.flat.repair())
    assert marks(raw) == REJECTED
    assert state(raw.flat.repair()) == once
    np.testing.assert_array_equal(raw.get_data(), before)


def test_a_prediction_lies_beyond_the_rail():
    data, raw = with_peak(1.5e-4 * (np.arange(16) == 2), 6e-5)
    assert marks(raw.flat.repair(max_error=100)) == REPAIRED
    assert raw.get_data()[2, data[2] > 6e-5].min() >= 6e-5


def test_the_offsets_of_the_next_run_do_not_count():
    offsets = np.random.default_rng(0).normal(0, 1e-3, (16, 1))
    raw = mne.concatenate_raws([holed(part=slice(-70, -6)), make_raw(TRUE + offsets)])
    assert REPAIRED[0] in marks(raw.flat.repair())
    assert error(raw, part=slice(14930, 14994)) < 0.2


@pytest.mark.parametrize("pad", [0, 0.02])
def test_our_marks_are_known_after_saving_a_long_recording(tmp_path, pad):
    data = eeg(12, 30, 1000, sources=3)
    for row in range(8):
        data[row, 2000 + 3370 * row :][:100] = 0
    raw = make_raw(data, sfreq=1000, first_samp=20_000_000)
    raw.annotations.append(raw.first_time + 25.5, 1, "BAD_flat", ch_names=[["E7"]])
    with pytest.warns(RuntimeWarning, match="The new annotations"):
        raw.flat.find(pad=pad)
    raw.save(tmp_path / "a_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True).flat.repair()
    assert raw.annotations.description.tolist() == ["repaired_flat"] * 7 + ["BAD_flat"]


def test_our_marks_are_known_after_a_round_trip_through_bids(tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    raw = holed()
    raw[7, 9000:9033] = 0
    path = mne_bids.BIDSPath("01", task="a", datatype="eeg", root=tmp_path)
    with mne.use_log_level("error"):
        mne_bids.write_raw_bids(raw.flat.find(), path, format="BrainVision", allow_preload=True)
        raw = mne_bids.read_raw_bids(path).load_data()
    assert marks(raw.flat.repair()) == [*REPAIRED, ("repaired_flat", ("E7",))]


def test_the_marks_of_annotate_amplitude_stay():
    raw = holed()
    raw.set_annotations(mne.preprocessing.annotate_amplitude(raw, flat=0)[0])
    assert marks(raw.flat.repair()) == [("BAD_flat", ())]


def popped(names=("E2",), data=TRUE, label="BAD_pop"):
    data = data.copy()
    data[2, HOLE] += 5e-4 * np.hanning(100)
    raw = make_raw(data)
    raw.annotations.append(20, 0.4, label, ch_names=[names])
    raw.annotations.append(40, 1, "BAD_muscle")
    return raw


def test_a_segment_that_the_user_has_annotated():
    raw = popped().flat.repair(annotations="BAD_pop")
    assert marks(raw) == [*REPAIRED, ("BAD_muscle", ())]
    assert error(raw) < 0.2
    assert np.count_nonzero(raw.get_data() != TRUE) == 100


def test_an_annotation_that_rejects_nothing_is_kept():
    raw = popped(label="pop").flat.repair(annotations=["pop"])
    once, data = state(raw), raw.get_data()
    assert {label for label, _ in marks(raw)} == {"pop", "repaired_flat", "BAD_muscle"}
    assert state(raw.flat.repair(annotations=["pop"])) == once
    np.testing.assert_array_equal(raw.get_data(), data)


@pytest.mark.parametrize("names", [("E3",), ("E2", "E3")])
def test_what_fails_the_gate_stays_as_it_was(names):
    raw = popped(names, np.where(np.arange(16)[:, np.newaxis] == 3, noise(16), TRUE))
    before, data = state(raw), raw.get_data()
    assert state(raw.flat.repair(annotations="BAD_pop")) == before
    np.testing.assert_array_equal(raw.get_data(), data)


def test_a_dropout_under_the_users_annotation_is_not_set_free():
    raw = popped(data=holed(rows=6, part=slice(5020, 5060)).get_data())
    assert marks(raw.flat.repair(annotations="BAD_pop"))[:2] == [
        *REPAIRED,
        ("repaired_flat", ("E6",)),
    ]
    np.testing.assert_allclose(raw.get_data(), TRUE, atol=5e-6)


@pytest.mark.parametrize(
    ("annotations", "kind", "message"),
    [
        ("BAD_pops", ValueError, "No annotation has.*Did you mean 'BAD_pop'"),
        (["BAD_pop", "BAD_muscle"], ValueError, "'BAD_muscle' at 40.000 s names no channel"),
        (3, TypeError, "string or a list"),
    ],
)
def test_unclear_annotations(annotations, kind, message):
    raw = popped()
    with pytest.raises(kind, match=message):
        raw.flat.repair(annotations=annotations)
    assert state(raw) == state(popped())
    with pytest.raises(ValueError, match="Raw alone"):
        mne_flat.repair(in_epochs(raw), annotations="BAD_pop")


def test_a_reviewed_table_is_repaired_as_it_stands(tmp_path):
    raw = holed(rows=[2, 4])
    raw[9], raw[3, 7000:7050] = 0, 1e-3
    (table := tmp_path / "flat.csv").write_text(
        "file,finding,channel,start,stop\n"
        "a,span,E2,5000,5100\na,span,E3,7000,7050\na,bad,E12,,\na,outage,,9000,9100\n"
    )
    before = raw.get_data()
    with pytest.warns(RuntimeWarning, match="ring on E3"):
        raw.flat.apply(table, recording="a").flat.repair()
    assert marks(raw) == [*REPAIRED, ("repaired_flat", ("E3",)), ("BAD_flat", ())]
    assert raw.info["bads"] == ["E12"]
    assert np.flatnonzero((raw.get_data() != before).any(axis=1)).tolist() == [2, 3]
    assert raw.flat.find().flat.repair().info["bads"] == ["E12", "E9"]


def test_no_work_is_done_twice(monkeypatch):
    calls = []

    def counted(function):
        return lambda *args: calls.append(function.__name__) or function(*args)

    monkeypatch.setattr(job, "scan_with_peers", counted(job.scan_with_peers))
    monkeypatch.setattr(predict, "prediction", counted(predict.prediction))
    raw = holed(data=noise(16))
    for call in (
        lambda: holed().flat.repair(picks=["E2"]),
        lambda: holed().flat.find().flat.repair(),
        lambda: popped().flat.repair(annotations="BAD_pop"),
        raw.flat.repair,
    ):
        calls.clear()
        call()
        assert calls == ["scan_with_peers", "prediction"]
    assert rejected(raw.flat.repair()).sum() == 0.4 * SFREQ
    assert calls.count("prediction") == 1


def test_time_under_an_annotation_that_stays_does_not_count_against_a_channel():
    """Only a second scan can tell."""
    raw = holed(part=slice(5000, 6000))
    raw.annotations.append(20, 4, "BAD_loose", ch_names=[["E2"]])
    before = state(raw)
    assert state(raw.flat.repair(annotations="BAD_loose")) == before


def test_our_mark_within_the_users_annotation_goes_too():
    raw = holed().flat.find()
    raw.annotations.append(19.9, 0.6, "BAD_pop", ch_names=[["E2"]])
    assert marks(raw.flat.repair(annotations="BAD_pop")) == REPAIRED


@pytest.mark.parametrize("saved", [False, True])
def test_another_bad_flat_in_a_long_recording_stays(tmp_path, saved):
    raw = make_raw(holed().get_data(), first_samp=5_000_000)
    raw.annotations.append(raw.first_time + 19, 2.4, "BAD_flat")
    if saved:
        raw.save(tmp_path / "a_raw.fif")
        raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
    assert marks(raw.flat.repair()) == [("BAD_flat", ())]


def test_a_review_does_not_cover_a_run_that_was_joined_on(tmp_path):
    (table := tmp_path / "flat.csv").write_text("file,finding,channel\na,clean,\n")
    raw = mne.concatenate_raws([holed().flat.apply(table, recording="a"), holed()])
    with pytest.raises(ValueError, match="Repair each run before joining"):
        raw.flat.repair()


def varied_faults():
    """Return a dropout, a clipped peak, an outage, a lost electrode and a held end."""
    data = np.hstack([with_peak(np.full(16, 5e-5), np.inf)[0], TRUE[:, ::-1]])
    data[2] = data[2].clip(max=4.5e-5)
    data[4, 1000:1100] = data[:, 9000:9250] = data[5, 20_000:24_000] = 1e-3
    data[:, -200:] = data[:, -201:-200]
    return data


@pytest.mark.filterwarnings("ignore:The new annotations")
@pytest.mark.parametrize(("gain", "offset"), [(-1, 0), (1, 0.02), (-1e6, -1e4)])
def test_polarity_unit_and_offset_change_nothing_else(gain, offset):
    plain, other = (
        make_raw(data).flat.repair(bad_percent=50, max_error=2)
        for data in (varied_faults(), gain * varied_faults() + offset)
    )
    assert {x.channel for x in plain.flat.result.repairs if x.reconstructed} == {
        "E2",
        "E4",
        "E5",
    }
    assert state(other) == state(plain)
    errors = ([x.error for x in raw.flat.result.repairs] for raw in (plain, other))
    np.testing.assert_allclose(*errors, rtol=1e-3)
    np.testing.assert_allclose((other.get_data() - offset) / gain, plain.get_data(), atol=1e-8)
    np.testing.assert_array_equal(plain.get_data(start=29_700), varied_faults()[:, 29_700:])


def test_a_ramp_ends_on_the_signal_although_the_samples_under_it_drift():
    data = TRUE + 1e-2
    data[:, 6000:7000] = 1e-4 * TRUE[:, 6000:7000] + np.linspace(0, 1e-8, 1000)
    after = make_raw(data).flat.repair().get_data()
    usual = np.abs(after[:, 7000] - after[:, 5999]) / 1001
    for edge in 6000, 7000:
        np.testing.assert_allclose(
            np.abs(after[:, edge] - after[:, edge - 1]), usual, atol=1e-12
        )


def test_an_ecg_that_crosses_zero_in_a_brief_outage_is_left_alone():
    raw = make_raw(TRUE + 1e-2, ["eeg"] * 14 + ["ecg"] * 2)
    raw[:, 6000:6002], raw[15, 6001:6002] = 0, 1e-2
    stopped, live = raw.flat.repair().get_data([14, 15], 6000, 6002)
    assert (stopped.min(), live.tolist()) == (pytest.approx(1e-2, 0.01), [0, 1e-2])


def test_the_ringing_beside_a_dropout_at_either_end_of_the_recording():
    raw = holed(part=slice(20, 200))
    raw[5, -200:-20] = 0
    repairs = raw.filter(None, 20).flat.repair(max_error=5).flat.result.repairs
    assert [x[:1] + x[3:4] for x in repairs] == [("E2", True), ("E5", True)]
    assert repairs[0].start <= 20 < 200 <= repairs[0].stop < 260
    assert 14_740 < repairs[1].start <= 14_800 < 14_980 <= repairs[1].stop


def test_epochs_that_are_dropped_do_not_change_those_that_stay():
    raw = holed()
    raw[:, 9000:9250] = np.nan
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    wanted = epochs.get_data()[:10]
    assert len(mne_flat.repair(epochs)) == 29
    np.testing.assert_array_equal(epochs.get_data()[:10], wanted)
    assert np.isfinite(epochs.get_data()).all()


def test_an_annotation_without_a_duration_is_not_withdrawn():
    raw = make_raw(TRUE).set_annotations(mne.Annotations(20, 0, "BAD_pop", ch_names=[["E2"]]))
    raw.flat.repair(annotations="BAD_pop", verbose="error")
    assert marks(raw) == [("BAD_pop", ("E2",))]
