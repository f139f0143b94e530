"""Whatever was done to a Raw, each name and number of its paragraph agrees with it."""

import pickle
import re

import mne
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import mne_flat

from ..helpers import eeg, make_raw, rejected, rejected_spans

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SECONDS = {"ms": 1e-3, "s": 1}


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


def joined(raw):
    return mne.concatenate_raws([raw, raw.copy()]) if raw.n_times < 5000 else raw


STEPS = {
    "find": mne_flat.find,
    "pad": lambda raw: raw.flat.find(pad=0.2),
    "min_gap": lambda raw: raw.flat.find(min_gap=0.5),
    "nameless": lambda raw: raw.flat.find(ch_names=False),
    "repair": mne_flat.repair,
    "rejecting": lambda raw: raw.flat.repair(label="BAD_repaired"),
    "mark": lambda raw: raw.flat.mark(raw.ch_names[5]),
    "take back a mark": without_a_mark,
    "take back a channel": without_a_bad,
    "crop": lambda raw: raw.crop(0.18 * raw.times[-1], 0.95 * raw.times[-1]),
    "drop": lambda raw: raw.drop_channels(raw.ch_names[2]) if len(raw.ch_names) > 7 else raw,
    "rename": lambda raw: raw.rename_channels(str.swapcase),
    "reorder": lambda raw: raw.reorder_channels(raw.ch_names[::-1]),
    "resample": lambda raw: raw.resample(125) if np.isfinite(raw.get_data()).all() else raw,
    "join": joined,
    "pickle": lambda raw: pickle.loads(pickle.dumps(raw)),
}


def time_under(raw, *labels):
    own = raw.copy()
    own.annotations.delete(
        np.flatnonzero(~np.isin(own.annotations.description.tolist(), labels))
    )
    own.annotations.description[:] = "BAD"
    return own


def check_channels(text, raw):
    said = re.search(r"Of (\d+) channels, (\w+) \w+ marked as bad(.*?)\.", text)
    assert int(said[1]) == len(raw.ch_names)
    assert int(said[2].replace("none", "0")) == len(re.findall(r"\b[Ee]\d", said[3]))
    assert sorted(re.findall(r"\b[Ee]\d", text)) == sorted(raw.info["bads"])


def check_rejected(text, raw):
    marked = time_under(raw, "BAD_flat", "BAD_NAN")
    said = re.search(r"as bad (\d.*), in all ([\d.]+) (m?s) or ([\d.]+)%", text)
    assert bool(said) == rejected(marked).any()
    if not said:
        assert "pad=" not in text
        return
    seconds = rejected(marked).sum() / raw.info["sfreq"]
    assert float(said[2]) * SECONDS[said[3]] == pytest.approx(seconds, rel=0.005)
    assert float(said[4]) == pytest.approx(100 * rejected(marked).mean(), rel=0.005)
    if periods := re.match(r"(\d+) period", said[1]):
        assert int(periods[1]) == len(rejected_spans(marked))
    if outages := re.search(r"(\d+) outage", said[1]):
        assert int(outages[1]) <= sum(not names for names in marked.annotations.ch_names)
    if all(marked.annotations.ch_names) and (
        channels := re.search(r"on (\d+) channel", said[1])
    ):
        assert int(channels[1]) == len(
            {x for names in marked.annotations.ch_names for x in names}
        )


def check_rebuilt(text, raw):
    labelled = time_under(raw, "repaired_flat", "BAD_repaired")
    if said := re.search(r"rebuilt (\d+) stretch\w* on (\d+) \w+, in all ([\d.]+) (m?s)", text):
        names = [name for names in labelled.annotations.ch_names for name in names]
        assert (int(said[1]), int(said[2])) == (len(names), len(set(names)))
        seconds = rejected(labelled).sum() / raw.info["sfreq"]
        assert float(said[3]) * SECONDS[said[4]] == pytest.approx(
            seconds, abs=0.011 * len(names)
        )
        assert ("and rejected that time" in text) == rejected(raw)[rejected(labelled)].all()
    assert bool(said) == rejected(labelled).any()


@settings(phases=[Phase.generate], max_examples=60)
@given(
    st.sampled_from(["find", "repair", "pad"]), st.lists(st.sampled_from([*STEPS]), max_size=5)
)
def test_the_paragraph_agrees_with_the_raw(first, later):
    raw = faulty()
    for step in first, *later:
        text = (raw := STEPS[step](raw)).flat.describe()
        for check in check_channels, check_rejected, check_rebuilt:
            check(text, raw)


@pytest.mark.parametrize("options", [{}, {"pad": 0.1}])
def test_find_then_repair_is_described_as_repair_alone(options):
    text = faulty().flat.find(**options).flat.repair(**options).flat.describe()
    assert text == faulty().flat.repair(**options).flat.describe()
    assert "We rebuilt 3 stretches on 2 channels, in all 740 ms," in text
    assert "We annotated as bad 2 flat stretches on 1 channel and 2 outages" in text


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
    assert (n_rebuilt, median < most) == ([3, 2], True)


def test_a_pad_that_had_no_effect_is_not_named():
    raw = faulty().crop(0, 10).flat.find(pad=0.1, min_gap=0.1)
    assert ("pad=0.1" in raw.flat.describe(), "min_gap" in raw.flat.describe()) == (True, False)
    assert (
        raw.flat.repair().flat.describe() == faulty().crop(0, 10).flat.repair().flat.describe()
    )


def test_a_channel_that_was_interpolated_is_still_counted():
    raw = mne_flat.datasets.simulate(20).pick("eeg").flat.find()
    text = raw.interpolate_bads(origin=(0, 0, 0)).flat.describe()
    assert "2 other channels had been marked, and were later interpolated" in text


def test_a_saved_repair_is_not_denied(tmp_path):
    faulty().flat.repair().save(tmp_path / "a_raw.fif")
    text = mne.io.read_raw(tmp_path / "a_raw.fif").flat.describe()
    assert ("no record of how it was run" in text, "rebuilt 3 stretches" in text) == (
        True,
        True,
    )


def test_a_table_says_how_much_of_it_was_checked(tmp_path):
    faulty().save(file := tmp_path / "a_raw.fif")
    mne_flat.scan_files(file, out=(table := tmp_path / "t.tsv"))
    text = mne_flat.scan_files(file, reviewed=table).describe()
    assert ('method "auto"' in text, "review" in text) == (True, False)
    assert "Of 8 findings in the table, none was checked by a person." in text
    header, dead, _, first, *rest = table.read_text("utf-8").splitlines(True)
    rows = [dead.replace("\tno\t", "\tyes\t"), first.replace("\tspan", "\tgood"), *rest]
    table.write_text("".join([header, *rows, f"{file}\tbad\tE7\n"]), "utf-8")
    assert (
        "Of 8 findings in the table, 3 were checked by a person, and 2 were overruled. 1 "
        "finding was added to the table by hand."
    ) in mne.io.read_raw(file).flat.apply(table).flat.describe()
