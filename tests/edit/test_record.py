"""What a Raw remembers of our calls, and what a person has decided."""

import pickle

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._provenance.marks import read_marks
from mne_flat._provenance.record import follow_marks

from ..helpers import eeg, in_steps, make_raw, noise, rejected, rejected_spans, state, texts
from .helpers import TRUE, holed, marks


def faulty():
    raw = holed()
    raw[5], raw[:, 9000:9250] = 0, 0
    return raw


def test_the_result_outlasts_the_chain_and_a_second_find():
    raw = faulty()
    wanted = raw.flat.scan()
    assert raw.flat.result is None
    assert "E2 was constant" in texts(raw.flat.find().flat.result.plot(raw, show=False))
    duplicate = pickle.loads(
        pickle.dumps(raw.flat.find().filter(1, 40).copy().crop(1).resample(100))
    )
    assert duplicate.flat.result.spans == wanted.spans
    assert duplicate.flat.result.bads == ["E5"]
    assert raw.flat.describe() == wanted.describe()
    assert duplicate.flat.describe() == wanted.describe()


def test_the_record_is_plain_and_not_saved(tmp_path):
    raw = faulty().flat.repair()
    assert b"mne_flat" not in pickle.dumps(raw)
    raw.save(tmp_path / "a_raw.fif")
    assert mne.io.read_raw(tmp_path / "a_raw.fif").flat.result is None
    assert len(mne.Epochs(raw, baseline=None, preload=True)) == 1


def test_a_copy_has_its_own_record():
    raw = faulty().flat.find()
    before = raw.flat.describe()
    assert raw.copy().flat.repair().flat.describe() != before == raw.flat.describe()


def test_zeros_inside_a_frozen_outage_are_ramped_once():
    data = eeg()
    data[:, 2593:2715] = data[:, [2593]]
    data[:, 2606:2627] = 0
    once = make_raw(data).flat.repair()
    np.testing.assert_array_equal(once.copy().flat.repair().get_data(), once.get_data())


CHANGES = {
    "crop": lambda raw: raw.crop(3.1, 50),
    "crop through a segment": lambda raw: raw.crop(20.3),
    "resample": lambda raw: raw.resample(125),
    "rename": lambda raw: raw.rename_channels(str.lower),
    "swap names": lambda raw: raw.rename_channels({"E2": "E3", "E3": "E2"}),
    "reorder": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
    "join": lambda raw: mne.concatenate_raws([raw, raw.copy()]),
    "crop and join": lambda raw: mne.concatenate_raws(
        [raw.copy().crop(0, 15), raw.crop(0, 44)]
    ),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("max_error", [0, 0.7])
def test_a_stale_record_changes_no_sample(change, max_error):
    raw = CHANGES[change](faulty().flat.repair(max_error=max_error, label=None))
    before, lost = raw.get_data(), rejected(raw)
    raw.flat.repair(max_error=max_error, label=None)
    np.testing.assert_allclose(raw.get_data(), before, rtol=0, atol=1e-12)
    assert (rejected(raw) == lost).all()


def test_a_stale_record_hides_no_fault():
    first = holed().flat.repair(label=None).crop(0, 10)
    raw = mne.concatenate_raws([first, holed(part=slice(2499, 2599))])
    assert ("repaired_flat", ("E2",)) in marks(raw.flat.repair())


@pytest.mark.parametrize("seed", range(4))
def test_a_saved_outage_is_not_reconstructed_from_its_own_ramps(seed, tmp_path):
    data = eeg(16, sources=4, seed=seed)
    data[:, 5000:5040] = np.nan
    raw = make_raw(data).flat.repair()
    raw[1:, 5001:5039] = raw.get_data()[1:, 5001:5039] + 0.01 * noise(15, 38 / 250)
    raw.save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True).flat.repair(max_error=100)
    assert marks(raw) == [("BAD_NAN", ())]


def test_time_that_we_annotated_does_not_make_a_channel_bad_later():
    raw = holed(part=slice(5000, 6000)).flat.find(bad_percent=20).flat.repair()
    assert raw.info["bads"] == []
    assert marks(raw) == [("repaired_flat", ("E2",))]


def reviewed(raw, tmp_path, rows, columns="start,stop"):
    (table := tmp_path / "flat.csv").write_text(f"file,finding,channel,{columns}\n{rows}\n")
    return raw.flat.apply(table, recording="a")


@pytest.mark.parametrize(
    ("row", "lost"),
    [
        ("E7,8000,8250", (8000, 8250)),
        ("E2,4950,5150", (4950, 5150)),
        ("E2,5000,5200", (5000, 5200)),
        (",4950,5150", (4950, 5150)),
    ],
)
@pytest.mark.parametrize("rename", [str, str.lower])
def test_live_time_that_a_reviewer_rejected_is_not_reconstructed(tmp_path, row, lost, rename):
    raw = reviewed(holed(), tmp_path, f"a,span,{row}").rename_channels(rename).flat.repair()
    is_changed = raw.get_data() != holed().get_data()
    assert rejected_spans(raw) == [lost]
    assert not is_changed[holed().get_data() != 0].any()


def test_a_row_that_was_widened_at_one_end_stays_after_saving(tmp_path):
    reviewed(holed(), tmp_path, "a,span,E2,5000,5200").save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
    assert rejected_spans(raw.flat.repair()) == [(5000, 5200)]


@pytest.mark.parametrize("method", ["auto", "prep"])
def test_the_padding_of_a_table_is_no_decision(tmp_path, method):
    raw = reviewed(holed(), tmp_path, "a,span,E2,5000,5100,0.2", "start,stop,pad")
    assert marks(raw.flat.repair(method)) == [("repaired_flat", ("E2",))]
    assert raw.flat.result.method == "table"
    assert "one segment of" in raw.flat.describe()


def test_a_flat_segment_that_only_the_reviewer_saw_is_reconstructed(tmp_path):
    raw = reviewed(
        holed(TRUE[2, 5000], part=slice(5000, 5003)), tmp_path, "a,span,E2,5000,5003"
    )
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E2",))]


def test_a_segment_of_a_table_may_end_on_the_last_sample(tmp_path):
    raw = reviewed(holed(part=slice(14900, None)), tmp_path, "a,span,E2,14900,15000")
    assert rejected_spans(raw) == [(14900, 15000)]
    with pytest.raises(ValueError, match="not a segment of this recording"):
        reviewed(holed(), tmp_path, "a,span,E2,14900,15001")


def test_a_channel_that_a_reviewer_kept_is_repaired(tmp_path):
    raw = holed(part=slice(5000, 6000))
    raw[2, 9000:10000] = 0
    before = state(reviewed(raw, tmp_path, "a,good,E2,,\na,span,E2,5000,6000"))
    assert before[0] == raw.flat.repair().info["bads"] == []
    assert marks(raw) == [("repaired_flat", ("E2",))]


def test_a_second_repair_does_not_find_what_the_first_has_unmasked():
    data = eeg(6, 24, seed=413)
    data[:3, 213:218] = np.nan
    data[2, 218:285] *= 1e-4
    raw = make_raw(data).flat.repair()
    once = state(raw), raw.get_data().tolist()
    assert (state(raw.flat.repair()), raw.get_data().tolist()) == once
    raw[4, 3000:3100] = 0
    assert ("BAD_flat", ("E4",)) in marks(raw.flat.repair())


def test_nan_that_runs_into_another_annotation_is_marked_once():
    raw = holed(np.nan, data=noise(16))
    raw.annotations.append(20.2, 1, "BAD_other")
    once = state(raw.flat.repair())
    assert state(raw.flat.repair(max_error=0.5)) == once


@pytest.mark.parametrize("seed", range(8))
def test_the_ramp_of_a_dropped_channel_is_not_taken_for_another_s(seed):
    data = eeg(32, 40, sources=3, seed=seed)
    data[0] = eeg(1, 40, seed=99)[0]
    data = in_steps(data, 0.5e-6)
    data[0, -250:] = data[0, -251]
    raw = make_raw(data).flat.repair().drop_channels(["E0"]).flat.repair(max_error=0.8)
    np.testing.assert_array_equal(raw.get_data(), data[1:])


def marked_for_nan():
    raw = holed(np.nan).flat.find()
    assert raw.copy().flat.repair().info["bads"] == []
    return raw


@pytest.mark.parametrize("projection", [False, True])
def test_a_channel_that_missed_a_new_reference_stays_bad(projection):
    raw = marked_for_nan().set_eeg_reference(projection=projection)
    raw = raw.apply_proj() if projection else raw
    with pytest.warns(RuntimeWarning, match="The data has been through"):
        assert raw.flat.repair().info["bads"] == ["E2"]


def test_a_channel_that_has_lost_its_nan_and_was_marked_again_stays_bad():
    raw = marked_for_nan()
    raw[2] = TRUE[2]
    assert raw.flat.repair().info["bads"] == ["E2"]


def test_a_join_is_noticed_although_both_runs_were_cropped(tmp_path):
    first = reviewed(holed(), tmp_path, "a,span,E5,100,200").crop(0, 10)
    raw = mne.concatenate_raws([first, holed().crop(0, 30)])
    with pytest.raises(ValueError, match="joined to another"):
        raw.flat.repair()


def test_a_label_that_rejects_holds_for_an_earlier_repair_too():
    raw = holed().flat.repair().flat.repair(label="BAD_repaired")
    assert state(raw) == state(holed().flat.repair(label="BAD_repaired"))
    for label in "BAD_repaired", "repaired_flat", None:
        assert marks(raw.flat.repair(label=label, max_error=1)) == [("BAD_repaired", ("E2",))]


def test_a_channel_that_missed_a_second_reference_stays_bad():
    with pytest.warns(RuntimeWarning, match="The data has been through"):
        raw = holed(np.nan).set_eeg_reference(["E0"]).flat.find().set_eeg_reference()
    with pytest.warns(RuntimeWarning, match="The data has been through"):
        assert raw.flat.repair().info["bads"] == ["E2"]


def test_a_channel_that_missed_ica_or_a_projector_yet_to_be_applied_stays_bad():
    raw = marked_for_nan()
    ica = mne.preprocessing.ICA(3, method="infomax", max_iter=5, random_state=0)
    ica.fit(raw.copy().filter(1, None, picks=[0, 1, *range(3, 16)]), verbose="error")
    assert ica.apply(raw.copy(), exclude=[0]).flat.repair().info["bads"] == ["E2"]
    assert raw.set_eeg_reference(projection=True).flat.repair().info["bads"] == ["E2"]


def test_a_channel_marked_for_nan_is_given_back_after_steps_that_mix_nothing():
    raw = marked_for_nan().crop(10, 40).drop_channels("E0").rename_channels(str.lower)
    assert raw.flat.repair().info["bads"] == []
    epochs = mne_flat.find(mne.make_fixed_length_epochs(holed(np.nan), 2, preload=True))
    assert mne_flat.repair(epochs.copy().drop([0, 3])).info["bads"] == []
    assert mne_flat.repair(epochs.filter(None, 30), verbose="error").info["bads"] == ["E2"]


@pytest.mark.filterwarnings("ignore:The data has been through")
@pytest.mark.parametrize("step", ["bipolar", "beside its sources", "saved"])
def test_a_mark_stays_when_other_channels_have_taken_the_dropout_over(step, tmp_path):
    raw = holed(TRUE[2:4, [4999]], [2, 3]).flat.find(ch_names=False)
    raw = mne.set_bipolar_reference(
        raw, raw.ch_names[:-1], raw.ch_names[1:], drop_refs=step != "beside its sources"
    )
    if step == "saved":
        raw.save(tmp_path / "a_raw.fif")
        raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
    assert rejected(raw.flat.repair(max_error=100))[5000:5100].all()


def with_a_dead_channel():
    raw = holed()
    raw[5] = 0
    montage = mne.channels.make_standard_montage("biosemi16")
    montage.rename_channels(dict(zip(montage.ch_names, raw.ch_names, strict=True)))
    return raw.set_montage(montage).flat.find()


def test_a_mark_stays_when_an_interpolated_channel_has_taken_the_dropout_over():
    raw = with_a_dead_channel().interpolate_bads(origin=(0, 0, 0.04))
    assert rejected_spans(raw.flat.repair()) == [(5000, 5100)]


def test_a_mark_is_repaired_although_another_channel_was_taken_out_of_the_bads():
    raw = with_a_dead_channel()
    raw.info["bads"] = []
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E2",))]


def test_a_channel_marked_for_nan_in_the_first_run_stays_bad_after_joining():
    raw = mne.concatenate_raws([marked_for_nan(), make_raw(TRUE.copy()).flat.mark("E2")])
    assert raw.flat.repair().info["bads"] == ["E2"]


@pytest.mark.filterwarnings("ignore:.*NaN")
def test_a_channel_with_nan_stays_bad_for_the_reason_that_a_reviewer_added(tmp_path):
    rows = "a,bad,E2,non-finite,yes\na,bad,E2,loose electrode,yes"
    raw = reviewed(holed(np.nan), tmp_path, rows, "reason,checked")
    assert raw.flat.repair().info["bads"] == ["E2"]


@pytest.mark.parametrize(("label", "left"), [("BAD_repaired", ["BAD_repaired"]), (None, [])])
def test_a_label_holds_for_a_repair_that_was_saved(tmp_path, label, left):
    holed().flat.repair().save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True).flat.repair(label=label)
    assert list(raw.annotations.description) == left


def test_a_mark_is_repaired_after_renaming_and_cropping():
    raw = holed().flat.find(ch_names=False).rename_channels({"E2": "E3", "E3": "E2"}).crop(3)
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E3",))]


@pytest.mark.parametrize("start", range(5000, 5004))
@pytest.mark.parametrize("sfreq", [100, 333, 600])
def test_a_mark_keeps_its_segment_although_resampling_rounds_them_apart(start, sfreq):
    raw = holed(part=slice(start, start + 101)).flat.find().resample(sfreq)
    recorded = follow_marks(raw)
    (mark,) = read_marks(raw, recorded.segments, recorded.rates)
    assert [segment.channel for segment in mark.segments] == ["E2"]


def test_a_smaller_pad_later_does_not_narrow_a_mark():
    raw = holed().flat.find(pad=0.4).flat.find(pad=0.1).flat.repair(max_error=0)
    assert rejected_spans(raw) == [(4900, 5200)]


def test_anonymize_leaves_no_date_behind():
    raw = faulty().set_meas_date(1_709_640_000).flat.find()
    assert b"2024-03-05" not in pickle.dumps(raw.anonymize())


def saved(raw, path, **options):
    raw.save(path)
    return mne.io.read_raw(path, **options)


@pytest.mark.parametrize("asks_first", [False, True])
def test_a_repaired_run_that_is_joined_to_an_unloaded_one(tmp_path, asks_first):
    first = saved(faulty(), tmp_path / "a_raw.fif", preload=True).flat.repair()
    second = saved(make_raw(TRUE), tmp_path / "b_raw.fif").flat.mark("E5")
    raw = mne.concatenate_raws([first, second])
    if asks_first:
        assert raw.flat.mark("E5").flat.result.bads == ["E5"]
    raw.load_data().flat.repair()
    assert raw.get_data("E2")[0, 5000:5100].all()
    assert raw.get_data("E2")[0, 9000:9250].all()
    assert marks(raw).count(("repaired_flat", ("E2",))) == 1


def test_flat_samples_under_our_label_are_flat():
    raw = holed(data=noise(16)).flat.repair(max_error=5)
    raw[2, 5000:5100] = 0
    assert marks(raw.flat.repair()) == [("BAD_flat", ("E2",))]


def bipolar_eog(raw):
    raw = mne.set_bipolar_reference(raw, "E2", "E3", "HEOG", drop_refs=False)
    return raw.set_channel_types({"HEOG": "eog"})


def second_reference(raw):
    return raw.apply_function(lambda values: values - raw.get_data("E2")[0], picks="E7")


@pytest.mark.filterwarnings("ignore:The data has been through")
@pytest.mark.parametrize("step", [bipolar_eog, second_reference])
def test_a_mark_stays_while_another_channel_holds_the_dropout(step):
    assert rejected_spans(step(holed().flat.find()).flat.repair()) == [(5000, 5100)]


@pytest.mark.filterwarnings("ignore:The data has been through")
def test_a_mark_from_a_file_stays_after_a_bipolar_eog(tmp_path):
    raw = saved(bipolar_eog(holed().flat.find()), tmp_path / "a_raw.fif", preload=True)
    assert rejected_spans(raw.flat.repair()) == [(5000, 5100)]


def test_a_reference_that_is_only_added_holds_no_dropout():
    raw = holed().flat.find().add_reference_channels("REF")
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E2",))]


def test_channels_that_share_their_numbers_are_not_taken_for_each_other():
    raw = holed().flat.find(ch_names=False)
    for channel in raw.info["chs"]:
        channel["logno"] = 1
    raw.flat.mark("E9").rename_channels({"E15": "last"})
    assert follow_marks(raw).segments[0].channel == "E2"


@pytest.mark.parametrize("row", ["a,good,E2,5000,5100", "a,good,E2,5000,5100\na,good,E5,,"])
def test_a_table_removes_what_it_clears(tmp_path, row):
    raw = reviewed(faulty().flat.find(), tmp_path, row)
    assert rejected_spans(raw) == [(9000, 9250)]
    assert raw.info["bads"] == ([] if "E5" in row else ["E5"])
    assert "400 ms that had been annotated as bad was no longer rejected" in raw.flat.describe()
    assert not raw.flat.repair().get_data("E2")[0, 5000:5100].any()


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_deleted_row_clears_only_what_was_added_since_the_file_was_read(tmp_path, is_saved):
    raw = saved(faulty(), tmp_path / "a_raw.fif").flat.find()
    mne_flat.scan_files(tmp_path / "a_raw.fif", out=(table := tmp_path / "flat.tsv"))
    lines = table.read_text().splitlines(keepends=True)
    table.write_text("".join(line for line in lines if "\tspan\t" not in line))
    raw = saved(raw, tmp_path / "b_raw.fif") if is_saved else raw
    expected = [(5000, 5100)] * is_saved + [(9000, 9250)]
    assert rejected_spans(raw.flat.apply(table, recording="a_raw.fif")) == expected


def test_clearing_one_channel_of_a_shared_mark_keeps_the_other(tmp_path):
    raw = reviewed(holed(rows=[2, 3]).flat.find(), tmp_path, "a,good,E2,5000,5100")
    assert marks(raw) == [("BAD_flat", ("E3",))]


def test_a_cleared_outage_loses_its_edge_unless_a_filter_has_skipped_it(tmp_path):
    raw = holed(rows=slice(None), data=TRUE + 0.01).flat.find()
    assert marks(reviewed(raw.copy(), tmp_path, "a,good,,5000,5100")) == []
    with pytest.warns(RuntimeWarning, match="20.000 s, but a filter"):
        reviewed(raw.filter(1, 40), tmp_path, "a,good,,5000,5100")
    assert marks(raw) == [("BAD_flat", ()), ("EDGE flat", ())]


def test_a_table_leaves_a_channel_bad_that_the_user_marked(tmp_path):
    with pytest.warns(RuntimeWarning, match="clears E5, which is in"):
        raw = reviewed(faulty().flat.find().flat.mark("E5"), tmp_path, "a,good,E5,,")
    assert raw.info["bads"] == ["E5"]


def test_a_scan_of_more_channels_replaces_the_result():
    raw = make_raw(TRUE).flat.find(picks=["E0", "E1", "E2"]).flat.find()
    assert len(raw.flat.result.scores["ch_names"]) == 16


def test_flat_samples_under_a_foreign_label_with_our_timing_stay_rejected(tmp_path):
    raw = holed().flat.find()
    raw.annotations.rename({"BAD_flat": "BAD_cable"})
    for inst in raw, saved(raw, tmp_path / "a_raw.fif", preload=True):
        assert marks(inst.flat.repair()) == [("BAD_cable", ("E2",))]


def test_a_saved_mark_that_was_cut_short_inside_its_segment_stays(tmp_path):
    raw = holed().flat.find()
    raw.annotations.duration[0] -= 0.2
    raw = saved(raw, tmp_path / "a_raw.fif", preload=True).flat.repair()
    assert rejected(raw)[5000:5050].all()


def test_a_mark_is_repaired_after_a_filter_although_a_bad_channel_was_dropped():
    raw = with_a_dead_channel().drop_channels("E5")
    raw.apply_function(lambda samples: 2 * samples)
    assert rejected_spans(raw.flat.repair()) == []


def test_a_stim_channel_that_is_added_holds_no_dropout():
    raw = holed().flat.find()
    raw.add_channels([make_raw(np.ones((1, raw.n_times)), "stim", names=["STI"])], True)
    assert rejected_spans(raw.flat.repair()) == []


def test_the_repair_of_a_dropped_channel_is_not_taken_for_that_of_the_last_one():
    raw = holed().flat.repair().drop_channels("E2")
    assert rejected_spans(raw.flat.repair(label="BAD_repaired")) == []
