"""The paragraph tells what our calls did, whatever MNE does to the Raw afterwards."""

import pickle
import re
from dataclasses import dataclass

import mne
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mne_flat
from mne_flat._detect.method import Method
from mne_flat._detect.prep import Prep
from mne_flat._detect.registry import METHODS

from ..helpers import eeg, light, make_raw, noise, rejected

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def faulty():
    """E0 is dead, E1 has NaN, E2 can be reconstructed, E3 cannot, and there are two outages."""
    data = eeg(10, 40, 100, sources=2)
    data[3] = eeg(1, 40, 100, seed=1)
    data[0], data[1, 1500:1504] = 0, np.nan
    data[2, 700:740] = data[2, 2500:2530] = data[3, 1100:1160] = data[3, 1200:1230] = 0
    data[:, 2000:2100] = data[:, 3300:3350] = 0
    return make_raw(data, sfreq=100).set_meas_date(1e9)


def without_a_mark(raw):
    raw.annotations.delete(np.flatnonzero(raw.annotations.description == "BAD_flat")[:1])
    return raw


def without_a_bad(raw):
    raw.info["bads"] = raw.info["bads"][1:]
    return raw


def bipolar(raw):
    good = [name for name in raw.ch_names if name not in raw.info["bads"]]
    return (
        mne.set_bipolar_reference(raw, *good[:2], "-".join(good[:2])) if len(good) > 5 else raw
    )


STEPS_OF_MNE = {
    "remove a mark": without_a_mark,
    "remove a channel": without_a_bad,
    "mark": lambda raw: raw.flat.mark(raw.ch_names[-1]),
    "no annotations": lambda raw: raw.set_annotations(None),
    "crop": lambda raw: raw.crop(0.18 * raw.times[-1], 0.95 * raw.times[-1]),
    "drop": lambda raw: raw.drop_channels(raw.ch_names[2]) if len(raw.ch_names) > 7 else raw,
    "rename": lambda raw: raw.rename_channels(str.swapcase),
    "reorder": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
    "filter": lambda raw: raw.filter(1, 30),
    "resample": lambda raw: raw.resample(125),
    "reference": lambda raw: raw.set_eeg_reference(),
    "bipolar": bipolar,
    "anonymize": lambda raw: raw.anonymize(),
    "copy": lambda raw: raw.copy(),
    "pickle": lambda raw: pickle.loads(pickle.dumps(raw)),
}
CALLS = {
    "find": mne_flat.find,
    "repair": mne_flat.repair,
    "both": lambda raw: raw.flat.find(pad=0.2).flat.repair(label=None),
}


@settings(phases=[Phase.generate], max_examples=60)
@given(st.sampled_from([*CALLS]), st.lists(st.sampled_from([*STEPS_OF_MNE]), max_size=6))
def test_no_step_of_mne_changes_the_paragraph(call, steps):
    raw = CALLS[call](faulty())
    text = raw.flat.describe()
    for step in steps:
        raw = STEPS_OF_MNE[step](raw)
        assert raw.flat.describe() == text


def test_find_and_repair_are_two_steps_that_count_nothing_twice():
    raw = faulty().flat.find()
    first, n_rejected = raw.flat.describe(), rejected(raw).sum()
    assert first.endswith(
        "One channel was flat for at least 5% of the recording and was marked as bad: E0 "
        "(zero). One channel contained non-finite values (NaN or Inf) and was marked as bad: "
        "E1. Four flat segments on 2 channels and two dropouts on all channels (3.1 s in "
        "total, 7.8% of the recording) were annotated as bad."
    )
    second = raw.flat.repair().flat.describe().removeprefix(first)
    assert n_rejected - rejected(raw).sum() == 70
    assert re.sub(r"0\.\d\d", "X", second) == (
        " In a further step, one channel was no longer marked as bad: E1. Three segments on 2 "
        "channels (740 ms in total) were reconstructed from the other EEG channels by linear "
        "regression (estimated error: median X SD, at most X SD). A total of 700 ms that had "
        "been annotated as bad was no longer rejected. In the segments that remained "
        "annotated as bad, a linear ramp was added to remove the steps at their edges."
    )


@pytest.mark.parametrize("call", [mne_flat.find, mne_flat.repair])
def test_a_call_that_changes_nothing_adds_nothing(call):
    text = (raw := call(faulty())).flat.describe()
    assert call(raw, lines=False).flat.describe() == text


def test_a_later_pad_is_told_with_the_time_that_it_cost():
    text = faulty().flat.find().flat.find(pad=0.1).flat.describe()
    assert "In a further step, flat channels" in text
    assert "pad=0.1, otherwise default settings" in text
    assert text.endswith("Another 1.2 s (3% of the recording) was annotated as bad.")


def test_reconstructed_time_that_is_rejected_is_not_counted_as_annotated():
    text = faulty().flat.repair(label="BAD_repaired").flat.describe()
    assert "(740 ms in total) were reconstructed" in text
    assert "The reconstructed data was also annotated as bad." in text
    assert "two dropouts on all channels (2.4 s in total" in text


def test_a_channel_that_was_bad_already_is_not_claimed():
    text = faulty().flat.mark("E0").flat.find().flat.describe()
    assert "was marked as bad: E1." in text
    assert "One flat channel had already been marked as bad: E0." in text


def test_runs_that_were_not_found_together():
    limit = (
        " The description so far applies only to the first run, and not to the other runs that "
        "were concatenated later."
    )
    text = (raw := faulty().flat.find().flat.repair()).flat.describe()
    raw = mne.concatenate_raws([raw, faulty().flat.mark("E0")])
    assert raw.flat.describe() == text + limit
    assert raw.flat.find().flat.describe().startswith(f"{text}{limit} In a further step")
    assert raw.flat.describe().count(limit) == 1


def test_from_light_to_haemoglobin():
    raw = light()
    raw[3] = 1.0
    text, nirs = raw.flat.find().flat.describe(), mne.preprocessing.nirs
    assert nirs.beer_lambert_law(nirs.optical_density(raw)).flat.describe() == text


def test_no_path_is_told_or_kept(real, fetch):
    raw, path = real("sample").crop(0, 1).pick("meg"), fetch("sample_cross_talk")
    text = raw.flat.find("maxwell", noisy=True, cross_talk=path).flat.describe()
    assert "noisy=True, cross_talk given" in text
    assert "(Gramfort et al., 2013)" in text
    assert "(Taulu and Kajola, 2005)" in text
    assert path.name.encode() not in pickle.dumps(raw._flat_record)


@pytest.mark.parametrize(
    ("method", "source"),
    [("prep", "(Bigdely-Shamlo et al., 2015)"), ("mce", "(Elekta Neuromag, 2004)")],
)
def test_a_published_rule_is_credited(method, source):
    assert source in make_raw().flat.find(method).flat.describe()


@pytest.mark.parametrize("words", [{}, {"citation": "It is from 1929."}])
def test_a_new_method_brings_its_own_words(monkeypatch, words):
    members = {"evaluate": lambda _, recording: Prep().evaluate(recording)} | words
    monkeypatch.setitem(METHODS, "new", dataclass(frozen=True)(type("New", (Method,), members)))
    text = make_raw(noise()).flat.find("new").flat.describe()
    assert (
        " ".join(['(method "new", default settings).', *words.values(), "No channel"]) in text
    )


def test_the_paragraph_of_a_study(tmp_path):
    recordings = {"a": faulty(), "b": faulty().crop(0, 10).drop_channels("E0"), "c": make_raw()}
    for name, raw in recordings.items():
        raw.save(tmp_path / f"{name}_raw.fif")
    (tmp_path / "d_raw.fif").write_bytes((tmp_path / "a_raw.fif").read_bytes()[:9000])
    text = mne_flat.scan_files(tmp_path, bad_percent=10).describe()
    assert "detected in 3 recordings with mne-flat" in text
    assert text.endswith(
        "bad_percent=10, otherwise default settings). The threshold for marking a channel as "
        "bad was 10% flat time. Channels were marked as bad in 1 of 3 recordings (2 channels). "
        "Segments were annotated as bad in 2 of 3 recordings (median among these: 5.87% "
        "of the recording; range: 4% to 7.75%). One recording could not be processed."
    )


def test_a_study_has_one_threshold_only_if_all_its_scans_had_it(tmp_path):
    tables = [tmp_path / "a.tsv", tmp_path / "b.tsv"]
    for table, percent in zip(tables, (10, 20), strict=True):
        make_raw(eeg(seconds=percent)).save(file := tmp_path / f"{table.stem}_raw.fif")
        text = mne_flat.scan_files(file, out=table, bad_percent=percent).describe()
        assert text.endswith(
            f"was {percent}% flat time. No channel was marked as bad. No segment was "
            "annotated as bad."
        )
    text = mne_flat.scan_files(tmp_path, reviewed=tables).describe()
    assert re.findall(r"bad_percent=(\d+)|threshold", text) == ["10", "20"]
    assert "segment" not in mne_flat.scan_files(tmp_path, method="prep").describe()


@pytest.mark.parametrize(("start", "is_covered"), [(20, True), (40, False)])
def test_another_part_of_the_same_file_is_not_covered(tmp_path, start, is_covered):
    make_raw(eeg()).save(file := tmp_path / "a_raw.fif")

    def part(tmin):
        return mne.io.read_raw(file).crop(tmin, tmin + 15)

    first, _ = mne_flat.find([part(0), part(20)])
    joined = mne.concatenate_raws([first, part(start)])
    assert ("applies only to" not in joined.flat.describe()) == is_covered


def test_the_error_is_the_largest_that_was_expected():
    raw = faulty().flat.repair()
    median, most = map(
        float, re.search(r"median (\S+) SD, at most (\S+)", raw.flat.describe()).groups()
    )
    n_reconstructed = [
        list(faulty().flat.repair(max_error=limit).annotations.description).count(
            "repaired_flat"
        )
        for limit in (most, most - 0.01)
    ]
    assert n_reconstructed == [3, 2]
    assert median < most


def test_a_file_has_no_log_and_so_no_figures(tmp_path):
    faulty().flat.repair().save(tmp_path / "a_raw.fif")
    text = mne.io.read_raw(tmp_path / "a_raw.fif").flat.describe()
    assert text.startswith("This Raw has no log of mne-flat.")
    assert not re.search(r"\d", text)


def test_a_review_that_agrees_with_find_is_told_once(tmp_path):
    raw = faulty().flat.find()
    (table := tmp_path / "t.csv").write_text(
        "file,finding,channel,version,checked\na,bad,E0,1,yes"
    )
    text = raw.flat.apply(table, recording="a").flat.apply(table, recording="a").flat.describe()
    assert text.count("Of 1 finding, 1 was reviewed manually") == 1


def test_a_table_says_how_much_of_it_was_checked(tmp_path):
    faulty().save(file := tmp_path / "a_raw.fif")
    mne_flat.scan_files(file, out=(table := tmp_path / "t.tsv"))
    text = mne_flat.scan_files(file, reviewed=table).describe()
    assert 'method "auto"' in text
    assert "The automatic findings were not reviewed manually." in text
    header, dead, _, first, *rest = table.read_text("utf-8").splitlines(True)
    rows = [dead.replace("\tno\t", "\tyes\t"), first.replace("\tspan", "\tgood"), *rest]
    table.write_text("".join([header, *rows, f"{file}\tbad\tE7\n"]), "utf-8")
    assert (
        "Of 5 findings, 2 were reviewed manually, and 2 of these were overruled. The segments "
        "of one channel, or the dropouts of one recording, were counted as one finding. One "
        "finding was added manually."
    ) in mne.io.read_raw(file).flat.apply(table).flat.describe()


def pieces():
    """Return three runs of one acquisition, as cropping or separate files give them."""
    raw = make_raw(eeg(8, 60))
    return [raw.copy().crop(start, start + 15) for start in (0, 20, 40)]


@pytest.mark.parametrize("step", ["copy", "crop", "resample"])
def test_an_empty_room_does_not_stand_in_for_a_joined_run(step):
    one, two, room = pieces()
    mne_flat.find([one, room]), mne_flat.find([two, room])
    alone = one.flat.describe()
    one, two, room = (STEPS_OF_MNE[step](raw) for raw in (one, two, room))
    assert mne.concatenate_raws([one.copy(), room]).flat.describe() == alone
    joined = mne.concatenate_raws([one, two])
    assert "applies only to these 2 recordings" in joined.flat.describe()
    assert "applies only to these 2 recordings" in joined.flat.find().crop(0, 5).flat.describe()


def test_a_channel_is_not_said_to_be_marked_where_it_is_absent():
    one, two, _ = pieces()
    one[3] = 0
    text = mne_flat.find([one, two.drop_channels("E3")])[1].flat.describe()
    assert "2 recordings of 7 to 8 channels" in text
    assert text.endswith("marked as bad: E3 (zero in 1 of the 2 recordings).")


def test_a_channel_that_is_marked_is_not_also_kept_as_the_reference():
    def with_reference():
        return make_raw(np.r_[eeg(4), np.zeros((1, 15_000))], names=[*"ABCD", "REF"])

    assert "reference" in with_reference().flat.find().flat.describe()
    shared = mne_flat.find([with_reference(), with_reference().flat.mark("REF")])[0]
    later = with_reference().flat.find().flat.find(reference=False)
    for raw in shared, later:
        assert raw.info["bads"] == ["REF"]
        assert "reference channel" not in raw.flat.describe()


def test_an_outage_of_one_type_is_not_said_to_be_on_all_channels():
    data = eeg(8)
    data[:4, 5000:5250] = 0
    raw = make_raw(data, ["eeg"] * 4 + ["seeg"] * 4).flat.find()
    assert "One dropout on many channels at once" in raw.flat.describe()


def test_a_reason_that_all_channels_share_is_given_once():
    data = eeg()
    data[[1, 2, 5]] = 0
    assert make_raw(data).flat.scan().describe().endswith("E1, E2 and E5 (all zero).")


def test_what_a_person_has_added_is_not_called_flat(tmp_path):
    rows = "a,bad,E1,,,\na,bad,E2,zero,,\na,span,E3,,100,200"
    (table := tmp_path / "t.csv").write_text(f"file,finding,channel,reason,start,stop\n{rows}")
    text = make_raw().flat.apply(table, recording="a").flat.describe()
    assert "was flat and was marked as bad: E2 (zero)." in text
    assert "was identified manually and was marked as bad: E1." in text
    assert "One segment on E3" in text


def test_the_error_of_a_lost_electrode_is_said_to_leave_out_drift(capsys):
    data = eeg(10, 120, sources=2)
    data[2, -5000:] = data[4, 1000:1050] = 0
    raw = make_raw(data).flat.find().flat.repair(bad_percent=50, verbose=True)
    assert 'already in info["bads"]: E2.' in capsys.readouterr().out
    raw.info["bads"] = []
    assert "slow drift" in raw.flat.repair(bad_percent=50).flat.describe()
    paragraph = make_raw(data).flat.repair(bad_percent=50).flat.describe()
    for limit in "slow drift", "original reference", "whole frequency band", "interpolate_bads":
        assert limit in paragraph
    assert "drift" not in faulty().flat.repair().flat.describe()


@pytest.mark.parametrize(
    ("samples", "reason", "criterion"),
    [
        (0, "zero", "was flat for at least 5% of the recording"),
        (1e-3 * eeg(1, seed=1), "weak", "had less than 0.5% of the typical amplitude"),
        (0.04 * eeg(1, seed=1), "weak", "had at least 20 dB less power than the median"),
        (np.round(0.6e5 * noise(1)) * 1e-4, "weak", "white noise with an SD below 1.5 quant"),
        (np.linspace(0, 1e-3, 15000), "drift", "contained only drift"),
    ],
)
def test_the_criterion_that_decided_and_one_name_for_the_reason(
    samples, reason, criterion, capsys
):
    raw = make_raw(eeg(12))
    raw[3] = samples
    paragraph = raw.flat.find(verbose=True).flat.describe()
    assert criterion in paragraph
    assert ("5% of the recording" in paragraph) == (reason == "zero")
    assert paragraph.endswith(f"marked as bad: E3 ({reason}).")
    assert f"Bad, {reason}: E3\n" in capsys.readouterr().out
    assert raw.flat.result.plot().legends[0].get_texts()[0].get_text() == reason


def test_the_log_says_for_how_long_a_channel_was_flat(capsys):
    raw = make_raw(eeg())
    raw[3, :3000] = 0
    raw.flat.scan(verbose=True)
    mne_flat.scan(mne.make_fixed_length_epochs(raw, 4), verbose=True)
    log = capsys.readouterr().out
    assert "Bad, zero: E3 (flat for 20% of the time)" in log
    assert "Bad, zero: E3 (flat for 20% of the epochs)" in log
