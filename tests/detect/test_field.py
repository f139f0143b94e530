"""Faults of headsets, monitors and amplifiers, and the healthy signals that mimic them."""

import numpy as np
import pytest

from ..helpers import SFREQ, eeg, in_steps, make_raw, noise, rejected, rejected_spans

TIME = np.arange(15000) / SFREQ


def findings(data, **kwargs):
    result = make_raw(data, **kwargs).flat.scan()
    return result.bads, result.spans


@pytest.mark.parametrize("length", [10, 25, 60])
@pytest.mark.parametrize("rows", [[2], list(range(8))], ids=["one", "all"])
@pytest.mark.parametrize("form", ["exact", "converter", "single", "rounded"])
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
def test_padding_does_not_grow_into_the_calm_after_mains(n_channels, hum):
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


def test_padding_too_short_to_count_on_each_channel():
    data = in_steps(eeg(30), 5e-7)
    data[:, -8:] = data[:, -8, np.newaxis]
    assert findings(data) == ([], [(None, 14992, 15000, "stuck")])


def test_flat_topped_crest():
    data = in_steps(eeg(), 5e-7)
    glide = np.array([-15, -12, -9, -7, -5, -3, -2, -1, -1])
    data[0, 5000:5043] = 5e-7 * (40 + np.r_[glide, np.zeros(25), glide[::-1]])
    assert findings(data) == ([], [])


def test_drift_with_converter_noise():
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
