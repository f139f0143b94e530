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
    """E0 is dead, E1 has NaN, E2 can be rebuilt, E3 cannot, and there are two outages."""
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
    "take back a mark": without_a_mark,
    "take back a channel": without_a_bad,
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
        "It marked 2 channels as bad: E0 (zero); E1 (NaN or infinite). It annotated as bad 4 "
        "flat stretches on 2 channels and 2 outages (channels flat together), in all 3.1 s or "
        "7.75% of the time."
    )
    second = raw.flat.repair().flat.describe().removeprefix(first)
    assert n_rejected - rejected(raw).sum() == 70
    assert re.sub(r"0\.\d\d", "X", second) == (
        " In a further step, mne-flat took back its mark on E1. It reconstructed 3 stretches "
        "on 2 channels, in all 740 ms, by regression on the other channels. It estimated the "
        "error, on clean time nearby, as at most X of the signal's SD (median X). It took "
        "back the rejection of 700 ms. It bridged the jumps into the rejected time by "
        "straight lines."
    )


@pytest.mark.parametrize("call", [mne_flat.find, mne_flat.repair])
def test_a_call_that_changes_nothing_adds_nothing(call):
    text = (raw := call(faulty())).flat.describe()
    assert call(raw, lines=False).flat.describe() == text


def test_a_later_pad_is_told_with_the_time_that_it_cost():
    text = faulty().flat.find().flat.find(pad=0.1).flat.describe()
    assert "In a further step, mne-flat" in text
    assert "with pad=0.1 and otherwise default options" in text
    assert text.endswith("It rejected another 1.2 s or 3% of the time.")


def test_rebuilt_time_that_is_rejected_is_not_counted_as_annotated():
    text = faulty().flat.repair(label="BAD_repaired").flat.describe()
    assert "in all 740 ms, by regression on the other channels, and rejected that time" in text
    assert "2 outages (channels flat together), in all 2.4 s" in text


def test_a_channel_that_was_bad_already_is_not_claimed():
    text = faulty().flat.mark("E0").flat.find().flat.describe()
    assert "It marked 1 channel as bad: E1" in text
    assert "It confirmed E0, already marked as bad, to be flat." in text


def test_runs_that_were_not_found_together():
    limit = " This covers the first run alone, and none that was joined on later."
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
    assert "find_bad_channels_maxwell" in text
    assert path.name.encode() not in pickle.dumps(raw._flat_record)


@pytest.mark.parametrize(("method", "source"), [("prep", "PREP"), ("mce", "Elekta Neuromag")])
def test_a_published_rule_is_credited(method, source):
    assert source in make_raw().flat.find(method).flat.describe()


@pytest.mark.parametrize("words", [{}, {"looks_for": "sleepy channels"}])
def test_a_new_method_brings_its_own_words(monkeypatch, words):
    members = {"judge": lambda _, recording: Prep().judge(recording)} | words
    monkeypatch.setitem(METHODS, "new", dataclass(frozen=True)(type("New", (Method,), members)))
    text = make_raw(noise()).flat.find("new").flat.describe()
    assert f"searched 8 channels for {words.get('looks_for', 'flat channels')}." in text


def test_the_paragraph_of_a_study(tmp_path):
    recordings = {"a": faulty(), "b": faulty().crop(0, 10).drop_channels("E0"), "c": make_raw()}
    for name, raw in recordings.items():
        raw.save(tmp_path / f"{name}_raw.fif")
    (tmp_path / "d_raw.fif").write_bytes((tmp_path / "a_raw.fif").read_bytes()[:9000])
    text = mne_flat.scan_files(tmp_path, bad_percent=10).describe()
    assert "with bad_percent=10 and otherwise default options) searched 3 recordings" in text
    assert text.endswith(
        "flat for 10% of the time or more. Channels were marked as bad in 1 of them (median 2 "
        "per recording, range 2 to 2). Flat time was marked as bad in 2 of them (median 5.87% "
        "of their time, range 4 to 7.75). 1 recording could not be processed."
    )


def test_the_error_is_the_largest_that_was_expected():
    raw = faulty().flat.repair()
    most, median = map(
        float, re.search(r"most (\S+) .*median (\S+)\)", raw.flat.describe()).groups()
    )
    n_rebuilt = [
        list(faulty().flat.repair(max_error=limit).annotations.description).count(
            "repaired_flat"
        )
        for limit in (most, most - 0.01)
    ]
    assert n_rebuilt == [3, 2]
    assert median < most


def test_a_file_has_no_log_and_so_no_figures(tmp_path):
    faulty().flat.repair().save(tmp_path / "a_raw.fif")
    text = mne.io.read_raw(tmp_path / "a_raw.fif").flat.describe()
    assert text.startswith("This Raw holds no log of mne-flat.")
    assert not re.search(r"\d", text)


def test_a_review_that_agrees_with_find_is_told_once(tmp_path):
    raw = faulty().flat.find()
    (table := tmp_path / "t.csv").write_text(
        "file,finding,channel,version,checked\na,bad,E0,1,yes"
    )
    text = raw.flat.apply(table, recording="a").flat.apply(table, recording="a").flat.describe()
    assert text.count("Of 1 finding in the table, 1 was checked") == 1


def test_a_table_says_how_much_of_it_was_checked(tmp_path):
    faulty().save(file := tmp_path / "a_raw.fif")
    mne_flat.scan_files(file, out=(table := tmp_path / "t.tsv"))
    text = mne_flat.scan_files(file, reviewed=table).describe()
    assert 'method "auto"' in text
    assert "review" not in text
    assert "Of 8 findings in the table, none was checked by a person." in text
    header, dead, _, first, *rest = table.read_text("utf-8").splitlines(True)
    rows = [dead.replace("\tno\t", "\tyes\t"), first.replace("\tspan", "\tgood"), *rest]
    table.write_text("".join([header, *rows, f"{file}\tbad\tE7\n"]), "utf-8")
    assert (
        "Of 8 findings in the table, 3 were checked by a person, and 2 were overruled. 1 "
        "finding was added to the table by hand."
    ) in mne.io.read_raw(file).flat.apply(table).flat.describe()
