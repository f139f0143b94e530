"""Faults of headsets, monitors and amplifiers, and the healthy signals that mimic them."""

import numpy as np
import pytest

from mne_flat._detect.auto.faults import quiet
from mne_flat._read import source

from ..helpers import SFREQ, eeg, in_steps, make_raw, noise, rejected, rejected_spans

TIME = np.arange(15000) / SFREQ


def findings(data, **kwargs):
    result = make_raw(data, **kwargs).flat.scan()
    return result.bads, result.spans


@pytest.mark.parametrize("length", [10, 25, 60])
@pytest.mark.parametrize("rows", [[2], list(range(8))], ids=["one", "all"])
@pytest.mark.parametrize("form", ["exact", "ADC", "single", "rounded"])
def test_lost_samples_filled_by_a_line(length, rows, form):
    data = eeg() if form == "exact" else in_steps(eeg(), 2.2e-8)
    starts = [2001, 5003, 9004, 12_006]
    for start in starts:
        ends = data[rows, start - 1], data[rows, start + length]
        data[rows, start - 1 : start + length + 1] = np.linspace(*ends, length + 2).T
    data = {"single": data.astype(np.float32), "rounded": in_steps(data, 2.2e-8)}.get(
        form, data
    )
    bads, spans = findings(data)
    assert {(span.channel, span.reason) for span in spans} == {
        ("E2" if len(rows) == 1 else None, "interpolated")
    }
    expected = [(start, start + length) for start in starts]
    np.testing.assert_allclose([span[1:3] for span in spans], expected, atol=2)
    assert bads == []
    assert all(span.reason == "weak" for span in make_raw(data).flat.scan(lines=False).spans)


@pytest.mark.parametrize("size", [1, 0.1])
@pytest.mark.parametrize("factor", [2, 8, 16])
@pytest.mark.parametrize("by_holding", [False, True])
@pytest.mark.parametrize("step", [None, 1e-6, 1e-8])
def test_upsampled_data_is_healthy(size, factor, by_holding, step):
    slow = in_steps(size * eeg(8, 60, 128), 1e-6)
    places = np.arange((slow.shape[1] - 1) * factor) / factor
    places = np.floor(places) if by_holding else places
    data = np.array([np.interp(places, np.arange(len(row)), row) for row in slow])
    assert findings(in_steps(data, step) if step else data, sfreq=128 * factor) == ([], [])


@pytest.mark.parametrize("step", [None, 1e-7])
@pytest.mark.parametrize("drift", [1e-5 * TIME, 1e-3 * np.exp(-TIME / 20), -1e-3 * TIME])
def test_drift_alone(drift, step):
    data = eeg()
    data[2], data[3] = drift, drift + data[3]
    raw = make_raw(in_steps(data, step) if step else data)
    assert raw.flat.scan().reasons == {"E2": "drift"}


@pytest.mark.parametrize("n_channels", [1, 4])
@pytest.mark.parametrize("hum", [50, 60])
def test_padding_does_not_grow_into_the_calm_after_line_noise(n_channels, hum):
    data = 2 * eeg(n_channels)
    data[:, :9000] += 2e-3 * np.sin(2 * np.pi * hum * TIME[:9000])
    data[:, -200:] = 0
    assert rejected_spans(make_raw(in_steps(data, 5e-7)).flat.find()) == [(14800, 15000)]


@pytest.mark.parametrize("rows", [0, slice(None)])
def test_slow_smooth_wave_between_noisy_parts(rows):
    data = noise(4)
    data[rows, 5000:9000] = 5e-4 * np.sin(np.pi * TIME[5000:9000])
    assert findings(data) == ([], [])


@pytest.mark.parametrize("seed", range(3))
def test_a_fault_is_no_habit(seed):
    rng, data = np.random.default_rng(seed), in_steps(eeg(4, 120, seed=seed), 2e-6)
    start = 0
    while start < data.shape[1]:
        length = round(SFREQ * np.exp(rng.uniform(np.log(0.1), np.log(4))))
        data[1, start : start + length] = data[1, start]
        start += length + rng.integers(10, 120)
    result = make_raw(data).flat.scan()
    assert result.bads == ["E1"]
    assert result.scores["flat_percent"][1] > 60


@pytest.mark.parametrize("chance", [0.002, 0.05, 0.5])
@pytest.mark.parametrize("levels", [[1], [-1, 1]])
def test_dropouts_with_a_flicker(chance, levels):
    rng, data = np.random.default_rng(0), in_steps(1.5 * eeg(1, 1800, 128), 1e-6)
    starts, length = np.array([300, 900, 1500]) * 128 + 5, 11 * 128
    for start in starts:
        flicker = rng.choice(levels, length) * (rng.random(length) < chance)
        data[0, start : start + length] = 1e-6 * flicker
    found = rejected_spans(make_raw(data, sfreq=128).flat.find())
    np.testing.assert_allclose(found, np.c_[starts, starts + length], atol=8)


@pytest.mark.parametrize("n_flat", [10, 16, 17])
def test_noisy_plateaus_on_too_many_for_a_lull_and_too_few_for_an_outage(n_flat):
    data = eeg(20)
    data[:n_flat, 5000:5300] = 2e-4 + 3e-3 * noise(n_flat, 1.2)
    raw = make_raw(data)
    assert len({span.channel for span in raw.flat.scan().spans}) == n_flat
    with pytest.warns(RuntimeWarning, match="ring on E0"):
        assert rejected(raw.flat.find()).sum() == pytest.approx(300, abs=6)


def test_flat_topped_crest():
    data = in_steps(eeg(), 5e-7)
    glide = np.array([-15, -12, -9, -7, -5, -3, -2, -1, -1])
    data[0, 5000:5043] = 5e-7 * (40 + np.r_[glide, np.zeros(25), glide[::-1]])
    assert findings(data) == ([], [])


def test_drift_with_adc_noise():
    data = eeg()
    data[2] = 1e-3 * np.exp(-TIME / 200) + 3e-3 * noise(1)[0]
    assert make_raw(data).flat.scan().reasons == {"E2": "drift"}


@pytest.mark.parametrize("steps", [40, 100])
def test_the_crests_of_a_test_signal_are_no_rail(steps):
    data = in_steps(np.sin(2 * np.pi * np.outer([23.1, 31.7, 40.3], TIME)), 1 / steps) * 1e-4
    assert findings(data) == ([], [])


def test_a_noisy_minority_does_not_isolate_the_healthy():
    data = noise(["grad"] * 20)
    data[:7] = 100 * (data[0] + 0.1 * data[:7])
    assert findings(data, types="grad") == ([], [])


@pytest.mark.parametrize("h_freq", [0.3, 1])
def test_a_slow_signal_passes_through_zero_slowly(h_freq):
    raw = make_raw(noise(4, 600)).filter(None, h_freq, method="iir").crop(60, 540)
    assert findings(raw.get_data()) == ([], [])


def test_a_channel_that_jumps_from_rail_to_rail():
    data = eeg()
    data[2] = 3e-3 * np.sign(np.sin(2 * np.pi * 3.1 * TIME + 1))
    assert make_raw(data).flat.scan().reasons == {"E2": "saturated"}


def test_a_weak_channel_whose_noise_is_whiter_than_the_signal():
    data = make_raw(eeg()).filter(None, 5, method="iir").get_data() + 0.02 * noise()
    data[2] = 6e-4 * noise(1)[0]
    assert make_raw(data).flat.scan(converter_noise=False).reasons == {"E2": "weak"}


@pytest.mark.parametrize("cut", [0, 7, 20, 33])
def test_holds_between_other_holds_under_strong_line_noise(cut):
    """No two neighboring samples are close, which says nothing of the quantization step."""
    data = in_steps(0.1 * eeg(4) + 1e-3 * np.sin(2 * np.pi * 50 * TIME + 0.3), 2e-8)
    holds = [(5000, 5044), (5055, 5115), (5124, 5200), (5209, 5240)]
    for start, stop in holds:
        data[:, start:stop] = data[:, [start]]
    spans = findings(data[:, cut:])[1]
    assert [span[:3] for span in spans] == [(None, a - cut, b - cut) for a, b in holds]
    assert "weak" not in {span.reason for span in spans}


def resting(seed):
    """Return steps of 8 µV that last a while, stored on a finer grid."""
    rng, count = np.random.default_rng(seed), 100_000
    # Half of the values last for one sample, and the rest for six or so.
    lengths = np.where(rng.random(count) < 0.5, 1, 1 + rng.geometric(0.2, count))
    levels = 8e-6 * rng.integers(-1, 3, count) + 2.7e-7 * rng.integers(-2, 3, count)
    return levels.repeat(lengths)[np.newaxis]


@pytest.mark.parametrize("seed", range(3))
def test_rests_that_occur_throughout_are_a_habit_and_a_longer_one_is_not(seed):
    data = resting(seed)
    assert findings(data, sfreq=1024) == ([], [])
    data[0, 50_000:50_200] = 4e-6
    assert findings(data, sfreq=1024) == ([], [("E0", 50_000, 50_200, "stuck")])


def test_a_habit_does_not_explain_a_fall_from_an_offset():
    data = resting(0) + 1e-2
    data[0, 50_000:50_060] = 0
    assert findings(data, sfreq=1024) == ([], [("E0", 50_000, 50_060, "zero")])


@pytest.mark.parametrize("middle", [2050, 2250, 2300, 2400])
def test_the_flank_of_a_smooth_wave_is_no_line(middle):
    wave = make_raw(eeg(1, 10, 500), sfreq=500).filter(None, 30).get_data()[0]
    # Its bend fades to nothing for nine samples, and comes back.
    fading = np.clip((np.abs(np.arange(4998) - middle) - 4) / 3, 0, 1)
    data = in_steps(np.cumsum(np.cumsum(np.diff(wave, 2) * fading)), 1e-9)[np.newaxis]
    assert findings(data, sfreq=500) == ([], [])


def test_an_outage_does_not_excuse_clipping():
    data = noise()
    data[2] = data[2].clip(*np.quantile(data[2], [0.04, 0.96]))
    data[:, -1500:] = 0
    assert findings(data)[0] == ["E2"]


@pytest.mark.parametrize("in_outage", [False, True])
def test_time_at_a_rail_counts_once(in_outage):
    data = noise().clip(-2.4e-5, 2.4e-5)
    data[slice(None) if in_outage else 2, 5000:5300] = 2.4e-5
    at_a_rail = np.abs(data[2]) == 2.4e-5
    wanted = np.delete(at_a_rail, slice(5000, 5300)).mean() if in_outage else at_a_rail.mean()
    percent = make_raw(data).flat.scan().scores["flat_percent"][2]
    assert percent == pytest.approx(100 * wanted, abs=0.02)


@pytest.mark.parametrize("first_cell", [198, 199, 200, 201])
@pytest.mark.parametrize("seam", ["piece", "block"])
def test_a_quiet_segment_may_begin_in_any_cell(first_cell, seam, monkeypatch):
    """The screen looks at every second cell, and a seam falls before cell 200."""
    data, start = eeg(4, 30), 24 * first_cell
    data[2, start : start + 48] *= 1e-3
    if seam == "piece":
        monkeypatch.setattr(quiet, "BLOCK_BYTES", 1)
    else:
        monkeypatch.setattr(source, "BLOCK_BYTES", 4 * 8 * 24 * 200 // source._WIDE)
    assert [span[:3] for span in findings(data)[1]] == [
        ("E2", pytest.approx(start, abs=2), pytest.approx(start + 48, abs=2))
    ]


def test_a_segment_that_an_annotation_cuts_is_told_as_it_is():
    raw = make_raw()
    raw[3, 2500:3000] = 0
    raw.annotations.append(11, 0.2, "BAD_other")
    assert str(raw.flat.scan().evidence[-1]).startswith(
        "At 11.2 s, E3 was constant for 800 ms, as part of 2 s."
    )


def test_a_level_line_includes_its_ends():
    data = in_steps(eeg(), 2e-8)
    data[2, 5000:5030] = 3e-5 + 2e-8 * np.resize([0, 1, 2, 3, 4, 3, 2, 1], 30)
    assert findings(data) == ([], [("E2", 5000, 5030, "saturated")])


def test_a_huge_spike_does_not_hide_a_line():
    data = eeg(seconds=20)
    data[2, 300] = 100.0
    data[2, 3000:3032] = np.linspace(data[2, 3000], data[2, 3031], 32)
    assert findings(data) == ([], [("E2", 3001, 3031, "interpolated")])


@pytest.mark.parametrize("gap", [10, 40, 100])
def test_a_natural_rest_soon_after_values_that_are_off_the_grid(gap):
    data = in_steps(0.15 * eeg(1, 12), 0.5e-6)
    data[0, 2199:2219] = np.r_[0.5e-6, np.zeros(17), -1e-6, 0]
    assert findings(data) == ([], [])
    data[0, 150 : 2200 - gap] += 0.5 * noise(1)[0, 150 : 2200 - gap]
    assert findings(data) == ([], [])
