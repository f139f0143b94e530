"""Which whole channels the default method marks, and which it leaves."""

import mne
import numpy as np
import pytest

from ..helpers import SFREQ, eeg, in_steps, make_raw, noise, state

RNG = np.random.default_rng


def reasons(data, **options):
    result = make_raw(data).flat.scan(**options)
    assert {span.channel for span in result.spans} == set(result.bads)
    return result.reasons


@pytest.mark.parametrize(
    "types", [["eeg"] * 8, ["mag"] * 8, ["eeg", "mag", "grad"] * 3, ["eeg"], ["seeg", "hbo"]]
)
def test_healthy_data_of_any_type_needs_no_arguments(types):
    assert state(make_raw(noise(types), types).flat.find()) == state(make_raw())


@pytest.mark.parametrize("unit", [1, 1e3, 1e6])
@pytest.mark.parametrize("gain", [0, 1e-4])
def test_one_dead_of_each_type_in_any_unit(unit, gain):
    types = ["eeg", "mag", "grad"] * 4
    data = noise(types) * unit
    data[3:6] *= gain
    assert make_raw(data, types).flat.find().info["bads"] == ["E3", "E4", "E5"]


def test_coarse_adcs_are_healthy_but_jitter_is_not():
    data = noise()
    data[0] = np.round(data[0] / 0.1e-6) * 0.1e-6
    data[1] = np.round(data[1] / 2e-6) * 2e-6
    data[2] = 50e-6 + 0.1e-6 * RNG(0).integers(2, size=data.shape[1])
    data[3] = 50e-6 + 0.1e-6 * (RNG(0).random(data.shape[1]) < 0.01)
    data[4] = 0.1e-6 * RNG(0).integers(-1, 2, size=data.shape[1])
    assert reasons(data) == {"E2": "stuck", "E3": "stuck", "E4": "stuck"}


@pytest.mark.parametrize("step", [2e-6, 5e-6, 10e-6, 20e-6])
@pytest.mark.parametrize("one_noisy", [1, 100])
def test_a_coarse_array_is_healthy(step, one_noisy):
    data = noise()
    data[0] *= one_noisy
    assert reasons(np.round(data / step) * step) == {}


@pytest.mark.parametrize(("n_channels", "n_dead"), [(8, 1), (8, 6), (2, 1), (1, 1)])
def test_adc_noise(n_channels, n_dead):
    data = noise(n_channels)
    data[:n_dead] *= 0.01
    found = reasons(np.round(data / 0.1e-6) * 0.1e-6)
    assert found == {f"E{row}": "weak" for row in range(n_dead)}


def test_weak_among_unequal_gains():
    data = noise(32) * np.linspace(0.5, 1.5, 32)[:, np.newaxis]
    data[31] *= 1e-4
    assert reasons(data) == {"E31": "weak"}
    assert reasons(data, weak_ratio=None) == {}


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize(("n_channels", "n_dead"), [(8, 6), (32, 24), (2, 1)])
def test_most_channels_weak(n_channels, n_dead, unit):
    data = noise(n_channels) * unit
    data[:n_dead] *= 1e-4
    assert list(reasons(data)) == [f"E{row}" for row in range(n_dead)]


@pytest.mark.parametrize(("n_channels", "n_large"), [(8, 1), (2, 1), (7, 4)])
def test_unscaled_auxiliary_channels_condemn_nothing(n_channels, n_large):
    data = noise(n_channels)
    data[:n_large] *= 1e5
    assert reasons(data) == {}


def test_quiet_but_healthy_electrodes():
    data = noise()
    data[0] *= 0.2  # -14 dB, as beside a reference
    assert reasons(data) == {}
    data = noise()
    data[1:] += 5e-3 * np.sin(2 * np.pi * 50.1 * np.arange(data.shape[1]) / SFREQ)
    assert reasons(data) == {}


def test_distant_optode_pairs_are_dim_not_dead():
    light = np.logspace(0, -4, 8)[:, np.newaxis] * (1 + 1e3 * noise(seconds=300, sfreq=10))
    assert make_raw(light, "fnirs_cw_amplitude", 10).flat.scan().spans == []


def test_stuck_at_either_rail_but_not_ramp_or_offset():
    data = noise()
    data[0], data[1] = 0.1875, -0.1875
    data[2] += np.linspace(-0.1, 0.1, data.shape[1])
    data[3] += 0.15
    assert reasons(data) == {"E0": "stuck", "E1": "stuck"}


def test_a_whole_type_can_be_dead():
    types = ["eeg"] * 3 + ["mag"] * 3
    data = noise(types)
    data[3:] *= 1e-7
    raw = make_raw(data, types).flat.find()
    assert raw.info["bads"] == ["E3", "E4", "E5"]
    assert len(raw.annotations) == 0


def test_one_noisy_sensor_does_not_condemn_a_quiet_one():
    data = noise(["grad"] * 20)
    data[0] /= 15
    data[1] *= 15
    assert make_raw(data, "grad").flat.scan().bads == []


def test_constant_after_a_filter():
    data = noise()
    data[0] = 3e-4
    assert make_raw(data).filter(1, 40).flat.scan().bads == ["E0"]


@pytest.mark.parametrize("value", [0, 1e-3, np.nan])
def test_everything_flat(value):
    raw = make_raw(np.full((4, 5000), value))
    with pytest.warns(RuntimeWarning, match="All scanned channels are flat"):
        raw.flat.find()
    assert raw.info["bads"] == raw.ch_names
    assert len(raw.annotations) == 0


def test_nan_and_inf_are_bad_with_their_time(capsys):
    data = noise()
    data[1, 500], data[2, 1000:1010] = np.nan, np.inf
    result = make_raw(data).flat.scan(verbose=True)
    assert result.spans == [("E1", 500, 501, "non-finite"), ("E2", 1000, 1010, "non-finite")]
    assert "E1 (from 2.000 s), E2 (from 4.000 s)" in capsys.readouterr().out
    assert reasons(data, non_finite=False) == {}


def test_saturation_is_told_from_zero():
    data = noise()
    data[0, 1000:1050], data[0, 1050:1100] = 80e-6, -80e-6
    data[1] = np.clip(20 * data[1], -80e-6, 80e-6)
    data[2] = 0
    result = make_raw(data).flat.scan()
    assert result.reasons == {"E1": "saturated", "E2": "zero"}
    assert [span for span in result.spans if span.channel == "E0"] == [
        ("E0", 1000, 1050, "saturated"),
        ("E0", 1050, 1100, "saturated"),
    ]


def test_earlier_bads_are_kept_and_still_reported():
    data = noise()
    data[1] *= 50
    data[2] = data[5] = 0
    raw = make_raw(data)
    raw.info["bads"] = ["E2", "E1"]
    assert raw.flat.scan().bads == ["E2", "E5"]
    assert raw.flat.find().info["bads"] == ["E2", "E1", "E5"]


@pytest.mark.parametrize(
    ("name", "options", "is_reference"),
    [
        ("REF", {}, True),
        ("Vertex Reference", {}, True),
        ("Cz", {"reference": "Cz"}, True),
        ("Cz", {}, True),
        ("REF", {"reference": False}, False),
    ],
)
def test_added_reference(name, options, is_reference):
    data = noise()
    data[3] = 0
    result = mne.add_reference_channels(make_raw(data), name).flat.scan(**options)
    assert result.references == [name] * is_reference
    assert result.bads == ["E3"] + [name] * (not is_reference)


@pytest.mark.parametrize(
    ("name", "is_reference"), [("E1001", True), ("Cz", False), ("EEG Fp1-Ref", False)]
)
def test_reference_by_name(name, is_reference):
    data = noise()
    data[3] = data[7] = 0
    result = make_raw(data, names=[f"E{index}" for index in range(7)] + [name]).flat.scan()
    assert result.references == [name] * is_reference
    assert result.bads == ["E3"] + [name] * (not is_reference)


def test_reference_by_position():
    data = noise()
    data[:2] = 0
    raw = make_raw(data)
    for index, channel in enumerate(raw.info["chs"]):
        channel["loc"][:6] = [0.01 * index, 0, 0.09, 0, 0, 0.09]
    result = raw.flat.scan()
    assert result.references == ["E0"]
    assert result.bads == ["E1"]


@pytest.mark.parametrize("projection", [False, True])
def test_average_reference_gets_the_warning_about_order(projection):
    data = noise()
    data[0] = 0
    raw = make_raw(data).set_eeg_reference(projection=projection).apply_proj()
    with pytest.warns(RuntimeWarning, match="before such steps") as caught:
        raw.flat.find()
    assert caught[0].filename == __file__


def test_picks():
    types = ["eeg", "eeg", "mag", "ref_meg", "eog", "stim"]
    data = np.zeros((6, 2000))
    data[0] = noise(1, 8)
    raw = make_raw(data, types)
    raw.info["bads"] = ["E1"]
    assert raw.flat.scan().bads == ["E1", "E2"]
    assert raw.flat.scan(picks="eeg").bads == ["E1"]
    assert raw.flat.scan(picks=["E4", "E2"]).bads == ["E2", "E4"]
    assert raw.flat.scan(picks=[-1, -2, 0]).bads == ["E4"]
    assert raw.flat.scan(picks=slice(2, 4)).bads == ["E2", "E3"]


def test_a_channel_that_runs_into_its_rail_is_saturated():
    data = noise()
    data[2] += 0.3 * (1 - np.exp(-np.arange(data.shape[1]) / SFREQ / 2))
    assert reasons(in_steps(data.clip(max=0.1875), 0.1875 / 2**23)) == {"E2": "saturated"}


def test_a_channel_that_is_railed_and_then_mostly_zero():
    data = noise()
    data[2, :1000], data[2, 1000:] = -0.1875, 0
    (finding,) = make_raw(data).flat.scan().evidence
    assert finding.reason == "zero"
    assert "mostly zero" in str(finding)


@pytest.mark.parametrize("shift", range(0, 8000, 2000))
def test_no_caution_compares_with_channels_that_are_marked(shift):
    live = noise(8, 120)
    data = np.vstack([np.full((7, 30_000), -0.1875), live[7]])
    for row, start in enumerate(shift + np.array([500, 7000, 13000, 20000])):
        data[row, start : start + 900] = live[row, start : start + 900]
    assert not [text for text in make_raw(data).flat.scan().cautions if "E7" in text]


@pytest.mark.parametrize(("last", "bads"), [("ECG", []), ("E34", ["E33"])])
def test_the_reference_of_an_egi_net_before_another_channel(last, bads):
    data = noise(34, 10)
    data[32] = 0
    names = [f"E{number}" for number in range(1, 34)] + [last]
    assert make_raw(data, names=names).flat.scan().bads == bads


@pytest.mark.parametrize(("weak_ratio", "bads"), [(0.005, []), (0.05, []), (0.2, ["E3"])])
def test_a_higher_weak_ratio_is_applied_to_a_channel_that_follows_the_others(weak_ratio, bads):
    data = eeg(sources=3)
    data[3] *= 0.1
    assert make_raw(data).flat.scan(weak_ratio=weak_ratio).bads == bads


def test_an_auxiliary_channel_and_the_reference_have_no_scores():
    data = noise(5)
    data[4] = 0
    scores = make_raw(data, names=["Fz", "Cz", "Pz", "SpO2", "REF"]).flat.scan().scores
    np.testing.assert_array_equal(scores["flat_percent"], [0, 0, 0, np.nan, np.nan])
    np.testing.assert_allclose(scores["relative_level"], [1, 1, 1, np.nan, np.nan], 0.05)


@pytest.mark.parametrize(
    ("ch_type", "size", "gain", "steps", "rule"),
    [
        ("mag", 3e-13, 0.2, 3, None),
        ("mag", 3e-13, 0.1, 3, "faint noise"),
        ("mag", 3e-13, 0.1, 8, None),
        ("mag", 3e-13, 0.05, None, None),
        ("mag", 3e-13, 0.025, None, "isolated"),
        # Noise of 1 µV suits an electrode beside the reference, and noise of 0.1 µV does not.
        ("eeg", 1e-5, 0.1, 3, None),
        ("eeg", 1e-6, 0.1, 3, "faint noise"),
    ],
)
def test_noise_on_a_finer_adc_must_lie_further_below_its_peers(
    ch_type, size, gain, steps, rule
):
    def evidence(samples):
        data = eeg(16, 20, sources=4)
        data[3] = gain * samples(data)
        data = in_steps(data, 1e-5 * gain / steps) if steps else data
        return make_raw(data * size / 1e-5, ch_type).flat.scan().evidence

    found = evidence(lambda _: noise(1, 20, seed=5))
    assert [item.rule for item in found] == [rule] * bool(rule)
    for item in found:
        assert item.numbers["relative_level"] == pytest.approx(gain, 0.2)
    assert evidence(lambda data: data[4]) == []


@pytest.mark.parametrize(("value", "reason"), [(0, "zero"), (9.5e-5, "stuck")])
def test_an_auxiliary_channel_with_rare_blips_is_named_by_its_usual_value(value, reason):
    data = noise(4)
    data[3] = value
    data[3, :5] += 1e-4
    assert make_raw(data, names=["Fz", "Cz", "Pz", "SpO2"]).flat.scan().reasons == {
        "SpO2": reason
    }
