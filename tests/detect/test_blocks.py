"""Every rule gives the same result for any block size, on a recording of many blocks."""

import numpy as np
import pytest

from mne_flat._read import source

from ..helpers import eeg, in_steps, light, make_raw

STEP = 1e-7


def with_every_fault():
    data, rng = eeg(24, 120, sources=5), np.random.default_rng(0)
    data[1, 20_000:20_100] = data[1, 20_000]
    data[2] += 0.02
    data[2, 21_001] = 0
    data[3, 22_000:22_900] = STEP * rng.integers(0, 2, 900)
    data[5, 24_000:24_500] = 2 * STEP * rng.standard_normal(500)
    data[6, 25_000:25_003] = np.nan
    data[7] = data[7].clip(-1.5e-5, 1.5e-5)
    data[8], data[9] = 0, STEP * rng.integers(0, 2, data.shape[1])
    data[10], data[11] = data[10] * 1e-3, np.linspace(0, 1e-3, data.shape[1])
    data[12] = eeg(1, 120, seed=1)[0] / 30
    data[:, 26_000:26_002], data[:, 27_000:27_400] = -1e-4, 0
    data = in_steps(data, STEP)
    data[4, 23_000:23_060] = np.linspace(data[4, 23_000], data[4, 23_059], 60)
    return make_raw(data)


def with_lost_intensity():
    raw = light()
    raw[2, 2500:2560] = raw.get_data(2, 2500, 2560) * 1e-3
    return raw


def findings(raw):
    result = raw.flat.scan()
    return result.evidence, result.cautions


@pytest.mark.parametrize("samples", [7, 96, 1001])
@pytest.mark.parametrize(
    ("make", "rules"),
    [
        (
            with_every_fault,
            {"held", "stray zeros", "flicker", "line", "quiet", "non-finite", "outage"}
            | {"flat time", "constant", "jitter", "drift", "faint"},
        ),
        (with_lost_intensity, {"dark"}),
    ],
)
def test_block_size_changes_nothing(monkeypatch, make, rules, samples):
    raw = make()
    evidence, cautions = findings(raw)
    assert rules <= {finding.rule for finding in evidence}
    monkeypatch.setattr(source, "BLOCK_BYTES", samples * len(raw.ch_names) * 8)
    in_blocks, its_cautions = findings(raw)
    assert list(map(str, in_blocks)) == list(map(str, evidence))
    assert its_cautions == cautions


def test_a_brief_outage_in_a_later_block(monkeypatch):
    data = eeg(32)
    data[:, 12_000:12_002] = 0
    monkeypatch.setattr(source, "BLOCK_BYTES", 96 * 32 * 8)
    assert make_raw(data).flat.scan().spans == [(None, 12_000, 12_002, "zero")]
