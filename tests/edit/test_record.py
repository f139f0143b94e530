"""What a Raw remembers of our calls, and what a person has decided."""

import pickle

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, in_steps, make_raw, noise, rejected, rejected_spans, state, texts
from .test_repair import TRUE, holed, marks


def faulty():
    raw = holed()
    raw[5], raw[:, 9000:9250] = 0, 0
    return raw


def test_the_result_outlasts_the_chain_and_a_second_find():
    raw = faulty()
    wanted = raw.flat.scan()
    assert (raw.flat.result, raw.flat.describe()) == (None, "mne-flat was not run on this Raw.")
    assert "E2 held one value" in texts(raw.flat.find().flat.result.plot(raw, show=False))
    twin = pickle.loads(
        pickle.dumps(raw.flat.find().filter(1, 40).copy().crop(1).resample(100))
    )
    assert (twin.flat.result.spans, twin.flat.result.bads) == (wanted.spans, ["E5"])
    assert raw.flat.describe() == wanted.describe()
    assert twin.flat.describe() == wanted.describe().replace("2.33%", "2.37%")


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


def test_the_paragraph_tells_of_every_call():
    raw = faulty()
    raw[7, 200:205] = np.nan
    with pytest.warns(RuntimeWarning, match="NaN or Inf"):
        text = raw.flat.find().flat.mark("E9").flat.repair().flat.describe()
    assert text.count("were identified") == 1
    for part in (
        "Of 16 channels, 1 was marked as bad: E5 (zero).",
        "E9 was marked as bad for other reasons.",
        "We rebuilt 2 stretches on 2 channels, in all 420 ms,",
        "and kept that time",
        "We annotated as bad 1 outage, in all 1 s or 1.67% of the recording.",
    ):
        assert part in text
    assert (raw.flat.repair().flat.describe(), raw.flat.result.bads) == (text, ["E5"])
    joined = mne.concatenate_raws([raw, raw.copy()]).flat.describe()
    assert "We rebuilt 4 stretches on 2 channels, in all 840 ms," in joined
    assert joined.endswith(
        "2 periods with flat data, in all 2 s or 1.67% of the recording. The method is not "
        "known for the runs that were joined on afterwards."
    )


def test_the_paragraph_of_a_study(tmp_path):
    for name, raw in {"a": faulty(), "b": holed(), "c": make_raw(TRUE)}.items():
        raw.save(tmp_path / f"{name}_raw.fif")
    (tmp_path / "d_raw.fif").write_bytes((tmp_path / "a_raw.fif").read_bytes()[:9000])
    assert mne_flat.scan_files(tmp_path, bad_percent=10).describe() == (
        "In 3 recordings, flat channels and stretches (constant or nearly so, saturated, a "
        f"straight line, or NaN) were identified with mne-flat {mne_flat.__version__} (method "
        '"auto", with bad_percent=10 and otherwise default options), which as a rule marks a '
        "channel as bad if it is flat for 10% of the time or more. "
        "Channels were marked as bad in 1 of them (median 1 per recording, range 1 "
        "to 1). Flat time was marked as bad in 2 of them (median 1.5% of their time, range "
        "0.667 to 2.33). 1 recording could not be processed."
    )


def test_zeros_inside_a_frozen_outage_are_bridged_once():
    data = eeg()
    data[:, 2593:2715] = data[:, [2593]]
    data[:, 2606:2627] = 0
    once = make_raw(data).flat.repair()
    np.testing.assert_array_equal(once.copy().flat.repair().get_data(), once.get_data())


CHANGES = {
    "crop": lambda raw: raw.crop(3.1, 50),
    "crop through a stretch": lambda raw: raw.crop(20.3),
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
def test_a_saved_outage_is_not_rebuilt_from_its_own_bridges(seed, tmp_path):
    data = eeg(16, sources=4, seed=seed)
    data[:, 5000:5040] = np.nan
    raw = make_raw(data).flat.repair()
    raw[1:, 5001:5039] = raw.get_data()[1:, 5001:5039] + 0.01 * noise(15, 38 / 250)
    raw.save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True).flat.repair(max_error=100)
    assert marks(raw) == [("BAD_NAN", ())]


def test_time_that_we_annotated_does_not_make_a_channel_bad_later():
    raw = holed(part=slice(5000, 6000)).flat.find(bad_percent=20).flat.repair()
    assert (raw.info["bads"], marks(raw)) == ([], [("repaired_flat", ("E2",))])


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
def test_live_time_that_a_reviewer_rejected_is_not_rebuilt(tmp_path, row, lost, rename):
    raw = reviewed(holed(), tmp_path, f"a,span,{row}").rename_channels(rename).flat.repair()
    is_changed = raw.get_data() != holed().get_data()
    assert (rejected_spans(raw), is_changed[holed().get_data() != 0].any()) == ([lost], False)


def test_a_row_that_was_widened_at_one_end_stays_after_saving(tmp_path):
    reviewed(holed(), tmp_path, "a,span,E2,5000,5200").save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=True)
    assert rejected_spans(raw.flat.repair()) == [(5000, 5200)]


@pytest.mark.parametrize("method", ["auto", "prep"])
def test_the_padding_of_a_table_is_no_decision(tmp_path, method):
    raw = reviewed(holed(), tmp_path, "a,span,E2,5000,5100,0.2", "start,stop,pad")
    assert marks(raw.flat.repair(method)) == [("repaired_flat", ("E2",))]
    assert (raw.flat.result.method, "rebuilt 1" in raw.flat.describe()) == ("table", True)


def test_a_flat_stretch_that_only_the_reviewer_saw_is_rebuilt(tmp_path):
    raw = reviewed(
        holed(TRUE[2, 5000], part=slice(5000, 5003)), tmp_path, "a,span,E2,5000,5003"
    )
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E2",))]


def test_a_stretch_of_a_table_may_end_on_the_last_sample(tmp_path):
    raw = reviewed(holed(part=slice(14900, None)), tmp_path, "a,span,E2,14900,15000")
    assert rejected_spans(raw) == [(14900, 15000)]
    with pytest.raises(ValueError, match="no stretch of this recording"):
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
def test_the_bridge_of_a_dropped_channel_is_not_taken_for_another_s(seed):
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
    assert raw.flat.describe().endswith("joined on afterwards.")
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
    assert "none remained marked as bad" in raw.flat.describe()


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
    assert "We rebuilt 1 stretch on 1 channel" in raw.flat.describe()


def test_the_paragraph_keeps_a_repair_that_lives_on_in_other_channels():
    raw = holed().flat.repair()
    assert "rebuilt" not in raw.copy().drop_channels("E2").flat.describe()
    bipolar = mne.set_bipolar_reference(raw, "E2", "E3").flat.mark("E9")
    assert "We rebuilt 1 stretch on 1 channel" in bipolar.flat.describe()


def test_the_paragraph_does_not_deny_a_mark_that_was_renamed():
    raw = holed().flat.find()
    raw.annotations.rename({"BAD_flat": "BAD_dropout"})
    assert "no time as bad" not in raw.flat.describe()
    assert "no time as bad" in raw.set_annotations(None).flat.describe()


def test_the_paragraph_counts_the_findings_of_a_corrected_table_once(tmp_path):
    raw, columns = holed(), "start,stop,version,checked"
    for checked in "no", "yes":
        reviewed(raw, tmp_path, f"a,span,E2,5000,5100,0.5.0,{checked}", columns)
    assert "Of 1 finding in the table, 1 was checked" in raw.flat.describe()


def test_a_mark_is_repaired_after_renaming_and_cropping():
    raw = holed().flat.find(ch_names=False).rename_channels({"E2": "E3", "E3": "E2"}).crop(3)
    assert marks(raw.flat.repair()) == [("repaired_flat", ("E3",))]


def test_anonymize_leaves_no_date_behind():
    raw = faulty().set_meas_date(1_709_640_000).flat.find()
    assert b"2024-03-05" not in pickle.dumps(raw.anonymize())
