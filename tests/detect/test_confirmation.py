"""Small is not dead: what looks live beside something too large gets a caution, not a mark."""

import numpy as np
import pytest

from ..helpers import SFREQ, eeg, in_steps, make_raw, noise, rejected_spans, texts

TIME = np.arange(15000) / SFREQ


def scan(data, *args, **kwargs):
    return make_raw(data, *args, **kwargs).flat.scan()


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize(("n_channels", "good"), [(1, 0.3), (3, 0.7), (32, 0.4)])
def test_normal_time_before_a_huge_artifact(n_channels, good, unit):
    data, end = eeg(n_channels), round(15000 * good)
    data[:, end:] += 3e4 * noise(n_channels)[:, end:]
    result = scan(data * unit)
    assert result.bads == []
    assert result.spans == []
    (caution,) = result.cautions
    assert "E0" in caution
    assert f"at 0.0-{end / SFREQ:.1f} s" in caution


def test_a_dropout_in_that_normal_time_is_still_found():
    data = eeg(3)
    data[:, 9000:] += 3e4 * noise(3)[:, 9000:]
    data[1, 2000:2200] = 0
    assert scan(data).spans == [("E1", 2000, 2200, "zero")]


def test_line_noise_of_volts_that_stops():
    data = eeg(4)
    data[:, :9000] += 3 * np.sin(2 * np.pi * 49.97 * TIME[:9000])
    assert scan(data).spans == []


@pytest.mark.parametrize("unit", [1, 1e6])
def test_a_filtered_dropout_is_flat_in_any_unit(unit):
    data = eeg() * unit
    data[2, 5000:5700] = 0
    (span,) = make_raw(data).filter(1, 40, method="iir").flat.scan().spans
    assert span[:3] == ("E2", pytest.approx(5000, abs=40), pytest.approx(5700, abs=40))


def test_a_sensor_beside_an_oversized_input():
    data = np.array([5e6 * np.sin(4 * TIME), 1e-6 * eeg(1)[0]]) + [[1e8], [0]] * noise(2)
    raw = make_raw(data, "mag")
    result = raw.flat.scan()
    assert result.bads == []
    assert "looks live, so it was not marked: E1." in result.cautions[0]
    assert "excluded" not in texts(raw.compute_psd().plot_clean(spatial_colors=False))


def test_one_contact_at_the_right_scale_is_kept():
    data = eeg(12)
    data[1:] *= 1e4
    result = scan(data, "ecog")
    assert result.bads == []
    assert "looks live, so it was not marked: E0" in result.cautions[0]


def test_a_small_step_between_trials_is_no_weakness():
    data = 1e-9 * eeg(20, 0.5, 1250)
    data[1:, 313:] += 2e-10
    assert scan(data, "mag", 1250).bads == []


def test_a_small_step_between_trials_on_a_coarse_adc():
    data = in_steps(np.random.default_rng(0).normal(0, 4e-12, (20, 6000)), 1e-12)
    data[1:] += 8e-9 * (np.arange(6000) // 200 % 2)
    assert scan(data, "grad", 600).bads == []


@pytest.mark.parametrize("period", [3, 4, 5])
def test_line_noise_at_a_simple_fraction_of_the_rate_is_no_adc_noise(period):
    phases = 2 * np.pi * np.arange(15000) / period + np.arange(3)[:, np.newaxis] + 0.5
    data = eeg(12)
    data[:3] += 3e-4 * np.sin(phases)
    result = scan(in_steps(data, 1e-7))
    assert result.bads == []
    steps = result.scores["std"] / result.scores["converter_steps"]
    np.testing.assert_allclose(steps, 1e-7)


@pytest.mark.parametrize("cut", [0, 7, 33])
def test_a_rest_with_rare_slow_flickers_wherever_the_file_begins(cut):
    data, start = in_steps(2 * eeg(1, 300, 128), 1e-6), 20_000
    data[0, start : start + 1400] = 1e-6 * np.resize(
        np.repeat([0, 1, 0, -1], [17, 2, 14, 2]), 1400
    )
    found = rejected_spans(make_raw(data[:, cut:], sfreq=128).flat.find())
    np.testing.assert_allclose(np.add(found, cut), [(start, start + 1400)], atol=8)


def test_a_very_small_channel_is_live_in_time_that_is_live_on_many():
    data = eeg()
    data[0] *= 0.015
    data[:, 6000:] += 3e4 * noise(8, 36)
    result = scan(data)
    assert result.bads == []
    assert result.spans == []
