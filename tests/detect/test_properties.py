"""Seeded properties of the default method, against a plain implementation."""

from itertools import groupby

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mne_flat._read import source

from ..helpers import make_raw, noise, rejected, state

N_CHANNELS, N_TIMES, SHORTEST = 4, 3000, 8
pytestmark = pytest.mark.filterwarnings(
    "ignore:(All scanned|The new annotations|NaN or Inf|The time under BAD_NAN|A filter will)"
)

EXACT = {"zero": lambda x: 0, "frozen": lambda x: x[..., :1], "rail": lambda x: 1e-4}
ANY = EXACT | {"nan": lambda x: np.nan, "weak": lambda x: x * 1e-4}


@st.composite
def recordings(draw, kinds):
    data = noise(N_CHANNELS, N_TIMES / 250, seed=draw(st.integers(0, 1000)))
    if kinds is ANY and draw(st.booleans()):
        data = np.round(data / 2e-6) * 2e-6
    for _ in range(draw(st.integers(0, 5))):
        rows = draw(st.sampled_from([*range(N_CHANNELS), slice(None)]))
        start = draw(st.integers(0, N_TIMES - 1))
        part = slice(start, start + draw(st.integers(1, 250)))
        data[rows, part] = kinds[draw(st.sampled_from(sorted(kinds)))](data[rows, part])
    # Single precision, which a FIF file keeps exactly.
    return data.astype(np.float32).astype(float)


def runs(values):
    start = 0
    for value, group in groupby(values):
        stop = start + len(list(group))
        yield value, start, stop
        start = stop


def plainly(data):
    """Return the bad rows and the rejected samples, straight from the definition."""
    long_runs = [[(a, b) for _, a, b in runs(row) if b - a >= SHORTEST] for row in data]
    flat = np.zeros(data.shape, bool)
    for row, found in enumerate(long_runs):
        for start, stop in found:
            flat[row, start:stop] = True
    outage = flat.all(axis=0)
    flat[:] = False
    for row, found in enumerate(long_runs):
        for start, stop in found:
            for is_outage, a, b in runs(outage[start:stop]):
                flat[row, start + a : start + b] = not is_outage and b - a >= SHORTEST
    bad = 100 * flat.sum(axis=1) >= 5 * (~outage).sum()
    return np.flatnonzero(bad), outage | flat[~bad].any(axis=0)


def decision(raw):
    result = raw.flat.scan()
    return result.reasons, set(result.spans)


@given(recordings(EXACT))
def test_exact_runs_match_the_definition(data):
    raw = make_raw(data).flat.find(min_duration=SHORTEST / 250, quiet_ratio=None)
    bad, lost = plainly(data)
    assert raw.info["bads"] == [f"E{row}" for row in bad]
    np.testing.assert_array_equal(rejected(raw), lost)


@given(recordings(ANY), st.integers(1, 700))
def test_block_size_changes_nothing(data, samples):
    expected = decision(make_raw(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", samples * N_CHANNELS * 8)
        assert decision(make_raw(data)) == expected


@pytest.mark.parametrize("start", range(960, 1056, 8))
def test_shortest_plateau_is_found_wherever_blocks_end(monkeypatch, start):
    data = noise(N_CHANNELS)
    data[1, start : start + 72] *= 1e-4
    monkeypatch.setattr(source, "BLOCK_BYTES", 96 * N_CHANNELS * 8)
    assert make_raw(data).flat.scan().spans == [("E1", start, start + 72, "weak")]


@given(recordings(ANY), st.permutations(range(N_CHANNELS)), st.integers(0, 10**7))
def test_channel_order_and_first_samp_change_nothing(data, order, first_samp):
    plain = make_raw(data)
    moved = make_raw(data[order], names=[f"E{row}" for row in order], first_samp=first_samp)
    assert decision(moved) == decision(plain)
    np.testing.assert_array_equal(rejected(moved.flat.find()), rejected(plain.flat.find()))


@given(data=recordings(ANY))
def test_loading_changes_nothing(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("loading") / "a_raw.fif"
    make_raw(data).save(path)
    raw = mne.io.read_raw(path)
    assert decision(raw) == decision(make_raw(data))
    assert not raw.preload


@given(recordings(ANY), st.sampled_from([{}, {"pad": 0.2}, {"min_gap": 1}]), st.booleans())
def test_find_twice_equals_find_once(data, options, with_break):
    raw = make_raw(data)
    if with_break:
        raw.annotations.append(3, 2, "BAD_break")
    once = state(raw.flat.find(**options))
    assert state(raw.flat.find(**options)) == once
