"""The PREP rule equals its direct computation."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_flat._read import source

from ..benchmarks.peers import direct_prep
from ..helpers import make_raw, noise

LIMIT = 1e-15


@st.composite
def channel(draw, n_times):
    """Noise of any size about the threshold, constant for about half its samples."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    size = LIMIT * draw(st.sampled_from([0, 0.5, 0.99, 1, 1.01, 1.48, 1.5, 5, 30, 1e10]))
    values = draw(st.sampled_from([0, 1e-5])) + size * rng.standard_normal(n_times)
    order = {
        "first": np.arange(n_times),
        "last": np.arange(n_times)[::-1],
        "scattered": rng.permutation(n_times),
        "alternate": np.argsort(np.arange(n_times) % 2, kind="stable"),
    }[draw(st.sampled_from(["first", "last", "scattered", "alternate"]))]
    held = order[
        : draw(st.sampled_from([0, *(max(n_times // 2 + d, 0) for d in (-1, 0, 1, 2))]))
    ]
    jitter = LIMIT * draw(st.sampled_from([0, 0.9, 1.1])) * rng.choice([-1, 1], len(held))
    values[held] = draw(st.sampled_from([0, 1e-5, -1.0])) + jitter
    if draw(st.integers(0, 5)) == 0:
        values[rng.integers(n_times)] = draw(st.sampled_from([np.nan, np.inf, -np.inf]))
    return values


@settings(max_examples=300)
@given(
    st.integers(2, 400).flatmap(lambda n: st.lists(channel(n), min_size=1, max_size=4)),
    st.integers(1, 500),
)
def test_equals_the_direct_computation(rows, block):
    data = np.array(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", block * len(data) * 8)
        bads = make_raw(data).flat.scan("prep").bads
    assert bads == [f"E{row}" for row in np.flatnonzero(direct_prep(data, LIMIT))]


def test_thresholds_by_type_and_scores(tmp_path):
    types = ["eeg", "eeg", "mag", "mag", "grad", "ref_meg"]
    data = noise(types)
    data[1], data[3], data[5] = data[1] * 1e-11, data[3] * 1e-4, 0
    make_raw(data, types).save(tmp_path / "a_raw.fif", fmt="double")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    result = raw.flat.scan("prep")
    assert result.reasons == {"E1": "weak"}
    assert result.scores["limit"].tolist() == [1e-15, 1e-15, 1e-18, 1e-18, 1e-18]
    assert result.scores["exact"][1]
    assert result.scores["std"][1] == data[1].std()
    assert raw.flat.scan("prep", flat_threshold={"mag": 1e-16}).bads == ["E1", "E3"]
    assert raw.flat.scan("prep", flat_threshold=1e-20).bads == []
    assert not raw.preload


def test_agrees_with_pyprep():
    pyprep = pytest.importorskip("pyprep")
    data = noise(seconds=20)
    data[0], data[1], data[2, 7], data[3, :2600], data[4, :2400] = 0, 1e-5, np.nan, 0, 0
    data[5] *= 1e-11
    raw = make_raw(data)
    theirs = pyprep.NoisyChannels(raw.copy(), do_detrend=False, random_state=0)
    theirs.find_bad_by_nan_flat()
    expected = sorted({*theirs.bad_by_nan, *theirs.bad_by_flat})
    assert raw.flat.scan("prep").bads == expected == ["E0", "E1", "E2", "E3", "E5"]
