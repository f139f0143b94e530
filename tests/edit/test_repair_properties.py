"""The guarantees of repair, on seeded random faults."""

import numpy as np
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from mne_flat._read.annotations import annotated

from ..helpers import eeg, make_raw, rejected, state

N_CHANNELS, N_TIMES = 6, 6000
FAULTS = {
    "zero": lambda x: 0,
    "frozen": lambda x: x[..., :1],
    "nan": lambda x: np.nan,
    "weak": lambda x: x * 1e-4,
}
pytestmark = pytest.mark.filterwarnings(
    "ignore:(All scanned|The new ann|NaN or Inf|The time under|A filter will)"
)
# Shrinking would take minutes; the notes say what was planted.
QUICK = settings(phases=[Phase.generate])


@st.composite
def recordings(draw):
    sources, seed = draw(st.sampled_from([None, 2])), draw(st.integers(0, 1000))
    data = eeg(N_CHANNELS, N_TIMES / 250, seed=seed, sources=sources)
    for _ in range(draw(st.integers(1, 5))):
        rows = draw(st.sampled_from([*range(N_CHANNELS), slice(None)]))
        start = draw(st.integers(0, N_TIMES - 1))
        part = slice(start, start + draw(st.integers(1, 350)))
        kind = draw(st.sampled_from(list(FAULTS)))
        note(f"{kind} on {rows} at {part}")
        data[rows, part] = FAULTS[kind](data[rows, part])
    raw = make_raw(data, first_samp=draw(st.sampled_from([0, 777])))
    if draw(st.booleans()):
        raw.annotations.append(raw.first_time + draw(st.integers(0, 22)), 1, "BAD_other")
    return raw


OPTIONS = st.sampled_from([{}, {"pad": 0.1}, {"bad_percent": None}])


@QUICK
@given(recordings(), OPTIONS)
def test_what_changes_is_marked_and_no_nan_is_left(raw, options):
    before, was_rejected = raw.get_data(), rejected(raw)
    after = raw.flat.repair(**options).get_data()
    assert np.isfinite(after).all()
    assert rejected(raw)[was_rejected].all()
    changed = (after != before) & np.isfinite(before)
    assert not changed[np.isin(raw.ch_names, raw.info["bads"])].any()
    assert not changed[:, was_rejected].any()
    marked = rejected(raw)
    for start, stop in annotated(raw, ["repaired_flat"]):
        marked[start:stop] = True
    assert not (after != before)[~np.isin(raw.ch_names, raw.info["bads"])][:, ~marked].any()


@QUICK
@given(recordings(), OPTIONS)
def test_repair_after_find_equals_repair_alone(raw, options):
    found = raw.copy().flat.find(**options).flat.repair(**options)
    assert state(found) == state(raw.flat.repair(**options))
    np.testing.assert_array_equal(found.get_data(), raw.get_data())


@QUICK
@given(recordings(), OPTIONS)
def test_a_second_repair_changes_nothing(raw, options):
    twice = raw.flat.repair(**options).copy().flat.repair(**options)
    assert state(twice) == state(raw)
    np.testing.assert_array_equal(twice.get_data(), raw.get_data())
