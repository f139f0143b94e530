"""Flat segments and outages: where they are found, and where they must not be."""

from contextlib import nullcontext

import mne
import numpy as np
import pytest

from ..helpers import SFREQ, make_raw, noise, rejected, rejected_spans


def annotations(raw):
    return list(zip(raw.annotations.description, raw.annotations.ch_names, strict=True))


@pytest.mark.parametrize(
    ("value", "reason"), [(0, "zero"), (4e-6, "stuck"), (-2e-4, "saturated")]
)
def test_exact_run(value, reason):
    data = noise()
    data[2, 1251:1500] = value
    assert make_raw(data).flat.scan().spans == [("E2", 1251, 1500, reason)]


def test_a_rail_need_not_be_the_extreme():
    data = noise()
    for start in (1000, 3000, 7000):
        data[0, start - 1], data[0, start : start + 30] = -3e-4, -1e-4
    assert {span.reason for span in make_raw(data).flat.scan().spans} == {"saturated"}


@pytest.mark.parametrize(("samples", "is_bad"), [(749, False), (750, True)])
def test_bad_from_five_percent_and_then_not_annotated(samples, is_bad):
    data = noise()
    data[2, :samples] = 0
    raw = make_raw(data).flat.find()
    assert raw.info["bads"] == ["E2"] * is_bad
    assert rejected_spans(raw) == [(0, samples)] * (not is_bad)
    assert make_raw(data).flat.scan(bad_percent=None).bads == []


@pytest.mark.parametrize("sfreq", [10, 100, 1000, 30_000])
@pytest.mark.parametrize(("step", "length"), [(0, 6), (1e-6, 20), (5e-6, 60)])
def test_too_long_follows_from_the_channel(sfreq, step, length):
    data = noise(4, 30_000 / sfreq, sfreq)
    data = np.round(data / step) * step if step else data
    data[1, 7000 : 7000 + length] = 12.345e-6
    spans = make_raw(data, sfreq=sfreq).flat.scan().spans
    assert spans == [("E1", 7000, 7000 + length, "stuck")]


@pytest.mark.parametrize(("sfreq", "h_freq"), [(1000, 4), (5000, 30), (30_000, 100), (10, 0.2)])
@pytest.mark.parametrize("steps", [3, 30, 1000])
def test_slow_signals_rest_at_their_crests(sfreq, h_freq, steps):
    data = noise(8, 60_000 / sfreq, sfreq)
    data = mne.filter.filter_data(data, sfreq, None, h_freq, h_trans_bandwidth=h_freq)
    data = np.round(data / data.std() * steps) * 1e-5 / steps
    assert make_raw(data, sfreq=sfreq).flat.scan().spans == []


def test_min_duration():
    data = noise()
    data[0, 100:103], data[1, 500:550] = 0, 0
    raw = make_raw(data)
    assert [span.channel for span in raw.flat.scan(min_duration=0.012).spans] == ["E0", "E1"]
    assert [span.channel for span in raw.flat.scan(min_duration=0.2).spans] == ["E1"]
    assert raw.flat.scan(min_duration=0.204).spans == []
    assert raw.flat.scan(min_duration=None).spans == []


@pytest.mark.parametrize("dead", [[], ["E3"]])
@pytest.mark.parametrize(("value", "label"), [(0, "BAD_flat"), (np.nan, "BAD_NAN")])
def test_outage_counts_against_no_channel(dead, value, label):
    data = noise()
    data[3] = 2e-5 if dead else data[3]
    data[:, 2500:5000] = value
    with pytest.warns(RuntimeWarning, match="spread.*repair") if value else nullcontext():
        raw = make_raw(data).flat.find()
    assert raw.info["bads"] == dead
    edges = [("EDGE flat", ())] * (label == "BAD_NAN")
    assert annotations(raw) == [(label, ()), *edges]
    assert rejected_spans(raw) == [(2500, 5000)]


def test_outages_can_be_turned_off():
    data = noise()
    data[:, 2500:5000] = 0
    assert len(make_raw(data).flat.scan(outages=False).bads) == 8


def test_outage_of_one_type():
    types = ["mag", "grad", "eeg"] * 3
    data = noise(types)
    data[np.array(types) != "eeg", 1000:3000] = 0
    result = make_raw(data, types).flat.scan()
    assert result.spans == [(None, 1000, 3000, "zero")]
    assert result.mask().any(axis=1).tolist() == [kind != "eeg" for kind in types]


@pytest.mark.parametrize("gain", [0, 1e-4])
def test_mostly_padding_warns_and_condemns_nothing(gain):
    data = noise()
    data[:, 5000:] *= gain
    raw = make_raw(data)
    with pytest.warns(RuntimeWarning, match="reject 67% of the recording.*crop"):
        raw.flat.find()
    assert raw.info["bads"] == []
    assert rejected_spans(raw) == [(5000, 15000)]


def test_padding_that_every_probe_falls_into():
    data = noise(seconds=600)
    data[:, :1000] = data[:, 1500:] = 0
    assert make_raw(data).flat.scan().spans == [
        (None, 0, 1000, "zero"),
        (None, 1500, 150_000, "zero"),
    ]


def test_outage_at_a_ten_thousandth():
    data = noise()
    data[:, 5003:6003] *= 1e-4
    raw = make_raw(data).flat.find()
    assert raw.info["bads"] == []
    assert annotations(raw) == [("BAD_flat", ())]
    assert rejected_spans(raw) == [(5003, 6003)]


PROCESSING = {
    "band-pass": lambda raw: raw.filter(1, 40),
    "low-pass": lambda raw: raw.filter(None, 40),
    "IIR": lambda raw: raw.filter(1, 40, method="iir"),
    "downsample": lambda raw: raw.resample(100),
    "upsample": lambda raw: raw.resample(600),
}


@pytest.mark.parametrize("step", PROCESSING)
@pytest.mark.parametrize(
    ("rows", "seconds", "names"), [(slice(None), 4, ()), (2, 2, ("E2",))], ids=["all", "one"]
)
def test_dropout_or_outage_since_processed(step, rows, seconds, names):
    data = noise()
    data[rows, 5000 : 5000 + 250 * seconds] = 0
    raw = PROCESSING[step](make_raw(data)).flat.find()
    assert raw.info["bads"] == []
    assert annotations(raw) == [("BAD_flat", names)]
    times = raw.times[rejected(raw)]
    assert [times[0], times[-1]] == pytest.approx([20, 20 + seconds], abs=0.15)


@pytest.mark.parametrize("plateau_noise", [1e-4, 0.02])
def test_drifting_magnetometer_on_a_noisy_plateau(plateau_noise):
    data = noise(["mag"] * 4)
    time = np.arange(data.shape[1]) / SFREQ
    drift = 1e-9 * np.sin(np.pi * time / 60)
    railed = np.abs(time - 30) < 1
    data[0] = np.where(railed, drift[railed].min() + plateau_noise * data[0], drift + data[0])
    raw = make_raw(data, "mag")
    (span,) = raw.flat.scan().spans
    assert span.channel == "E0"
    assert span.reason == "saturated"
    assert span[1:3] == pytest.approx((7251, 7750), abs=2)
    assert raw.flat.scan(quiet_ratio=None).spans == []


@pytest.mark.parametrize("n_channels", [1, 8])
@pytest.mark.parametrize("step", [0, 2e-6])
def test_burst_suppression_is_physiology(n_channels, step):
    data = noise(n_channels)
    for start in range(500, 14000, 2000):
        data[:, start : start + 1200] *= 0.1
    assert make_raw(np.round(data / step) * step if step else data).flat.scan().spans == []


def test_calm_between_long_artifacts_is_not_flat():
    data = noise()
    data[:, 3000:] *= 100
    assert make_raw(data).flat.scan().spans == []


def test_calm_between_artifacts_on_a_lone_channel_is_not_flat():
    data = noise(1)
    data[:, 3000:] *= 30
    assert make_raw(data).flat.scan().spans == []


def test_line_noise_that_stops_is_not_flat():
    data = noise(sfreq=200)
    hum = 1e-3 * np.sin(2 * np.pi * 49.98 * np.arange(data.shape[1]) / 200)
    data[1:] += hum
    data[0, :9000] += hum[:9000]
    assert make_raw(data, sfreq=200).flat.scan().spans == []


@pytest.mark.parametrize("band", [(8, 12), (10, 11), (0.5, 4), (None, 1), (60, 100)])
def test_narrow_bands_are_not_flat(band):
    assert make_raw(noise(32, 300)).filter(*band).flat.scan().spans == []


def test_acquisition_skip_is_left_out_of_percentages():
    data = noise()
    data[:, 2500:12500] = data[4] = data[5, :300] = 0
    raw = make_raw(data)
    raw.annotations.append(10, 40, "BAD_ACQ_SKIP")
    raw.flat.find()
    # 300 samples are 2% of the recording, but 6% of what is usable.
    assert raw.info["bads"] == ["E4", "E5"]
    assert annotations(raw) == [("BAD_ACQ_SKIP", ())]


@pytest.mark.parametrize("label", ["BAD_break", "bad", "BAD_flat"])
@pytest.mark.parametrize("value", [0, np.nan])
def test_annotated_time_is_not_evaluated(label, value):
    data = noise()
    data[1, 2500:7500] = value
    raw = make_raw(data)
    raw.annotations.append(10, 20, label)
    result = raw.flat.scan()
    assert result.bads == []
    assert result.spans == []


def test_all_time_annotated():
    raw = make_raw(np.zeros((2, 1000)))
    raw.annotations.append(0, 4, "BAD_all")
    assert raw.flat.find().info["bads"] == []


def test_acquisition_skip_of_a_fif_file(tmp_path):
    raw = make_raw()
    raw.annotations.append(10, 5, "BAD_ACQ_SKIP")
    raw.save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert not raw.get_data(tmin=10, tmax=15).any()
    assert raw.flat.scan().spans == []


def test_picks_do_not_change_a_channels_decision():
    data = noise()
    data[3:5, 10_000:] = data[:, 1000:2000] = 0
    data[6] *= 1e-4
    raw = make_raw(data)
    assert raw.flat.scan(picks=[3, 4]).bads == ["E3", "E4"]
    assert raw.flat.scan(picks=[0]).spans == [(None, 1000, 2000, "zero")]
    result = raw.flat.scan(picks=[1, 6])
    assert result.bads == ["E6"]
    assert result.scores["ch_names"].tolist() == ["E1", "E6"]


def test_a_channel_known_to_be_bad_cannot_veto_an_outage():
    data = noise()
    data[:7, 5000:7000] = 0
    raw = make_raw(data)
    raw.info["bads"] = ["E7"]
    assert raw.flat.scan().spans == [(None, 5000, 7000, "zero")]


@pytest.mark.parametrize("sfreq", [250, 1000, 5000])
def test_clipping_of_a_slow_quantized_signal(sfreq):
    data = mne.filter.filter_data(noise(4, 30, sfreq), sfreq, None, 15)
    data = np.round(data / data.std() * 40) * 0.5e-6
    data[1] = data[1].clip(-20e-6, 20e-6)
    assert make_raw(data, sfreq=sfreq).flat.scan().reasons == {"E1": "saturated"}


def test_nearly_flat_to_both_ends():
    data = noise()
    data[:, :1000] *= 1e-4
    data[:, -1000:] *= 1e-4
    assert rejected_spans(make_raw(data[:, :-5]).flat.find()) == [(0, 1000), (14000, 14995)]
