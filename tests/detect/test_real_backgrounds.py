"""Seeded properties of the default method on healthy real recordings.

For a wider search, run ``pytest tests/detect/test_real_backgrounds.py --seeds 500``.
"""

import functools

import mne
import numpy as np
import pytest

from ..helpers import rejected

# Name, channel type, channels that are faulty or borderline, and the healthy seconds.
BACKGROUNDS = [
    ("eeglab", "eeg", [], (0, 60)),
    ("edf_padded", "eeg", [], (3, 60)),
    ("brainvision", "eeg", [], (0, None)),
    ("nihon_kohden", "eeg", ["POL $A1", "POL $A2", "POL E"], (2, None)),
    ("sample", "eeg", ["EEG 053"], (0, 12)),
    ("sample", "grad", ["MEG 2443"], (0, 12)),
    ("vectorview_90hz", "mag", [], (0, None)),
]


@pytest.fixture(scope="module")
def draw(real):
    """Return an excerpt of some channels of one of the recordings, and the generator."""

    @functools.cache
    def load(index):
        name, ch_type, faulty, seconds = BACKGROUNDS[index]
        raw = real(name).pick(ch_type).drop_channels(faulty).crop(*seconds).del_proj()
        return raw.get_data(), raw.info

    def excerpt(seed, shortest=2):
        rng, (data, info) = np.random.default_rng(seed), load(seed % len(BACKGROUNDS))
        n_rows = round(np.exp(rng.uniform(0, np.log(min(len(data), 32)))))
        rows = np.sort(rng.choice(len(data), n_rows, replace=False))
        n_times = data.shape[1]
        length = rng.integers(min(shortest * info["sfreq"], n_times - 1), n_times)
        start = rng.integers(n_times - length)
        return mne.io.RawArray(
            data[rows, start : start + length], mne.pick_info(info, rows)
        ), rng

    return excerpt


def marks(raw):
    result = raw.flat.scan()
    return result.reasons, result.spans


def size(raw):
    return np.median(raw.get_data().std(axis=1))


def test_an_excerpt_of_some_healthy_channels_gets_no_mark(draw, seed):
    assert marks(draw(seed)[0]) == ({}, [])


def test_line_noise_marks_nothing(draw, seed):
    raw, rng = draw(seed)
    hertz = rng.choice([50, 60, 49.97, raw.info["sfreq"] / 4, raw.info["sfreq"] / 5])
    shape = (len(raw.ch_names), 1)
    sizes = size(raw) * 10 ** rng.uniform(0, 2, shape) * (rng.random(shape) < 0.7)
    raw[:] = raw.get_data() + sizes * np.sin(
        2 * np.pi * hertz * raw.times + rng.uniform(0, 6, shape)
    )
    assert marks(raw) == ({}, [])


def test_offsets_mark_nothing(draw, seed):
    raw, rng = draw(seed)
    offsets = size(raw) * 10 ** rng.uniform(0, 3) * rng.standard_normal((len(raw.ch_names), 1))
    raw[:] = (raw.get_data() + offsets).astype(np.float32)
    assert marks(raw) == ({}, [])


def test_a_large_artifact_marks_nothing(draw, seed):
    raw, rng = draw(seed)
    data = raw.get_data()
    length = round(rng.uniform(0.05, 0.8) * raw.n_times)
    start = rng.integers(raw.n_times - length)
    rows = rng.random(len(data)) < rng.choice([0.5, 1])
    artifact = rng.standard_normal((rows.sum(), length))
    data[rows, start : start + length] += size(raw) * 10 ** rng.uniform(1, 5) * artifact
    raw[:] = data
    assert marks(raw) == ({}, [])


@pytest.mark.parametrize("seed", [66, 360, 493])
def test_nor_does_it_beside_line_noise_that_looks_like_white_noise(draw, seed):
    test_a_large_artifact_marks_nothing(draw, seed)


@pytest.mark.filterwarnings("ignore:(The new annotations|A filter will ring)")
def test_a_few_samples_off_the_start_change_no_clear_decision(draw, seed):
    raw, rng = draw(seed, shortest=7)
    data, length = raw.get_data(), round(0.04 * raw.n_times)
    start = rng.integers(100, raw.n_times - length)
    data[0, start : start + length] = 0
    dead = raw.ch_names[-1:] * (len(data) > 2)
    data[-1] *= rng.choice([0, 1e-4]) if dead else 1
    raw[:] = data
    for cut in (0, *rng.integers(1, 50, 2)):
        found = raw.copy().crop(raw.times[cut]).flat.find()
        assert found.info["bads"] == dead
        marked = np.flatnonzero(rejected(found)) + cut
        # A neighboring sample can be zero by chance.
        np.testing.assert_allclose(marked[[0, -1]], [start, start + length - 1], atol=2)
