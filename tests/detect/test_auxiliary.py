"""Channels that cannot be compared with electrodes: sleep studies, force, fNIRS."""

import tracemalloc

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._read.events import read_events

from ..helpers import (
    SFREQ,
    eeg,
    in_steps,
    light,
    make_raw,
    noise,
    rejected_spans,
    sleep_study,
    texts,
    write_edf,
)


@pytest.mark.parametrize("form", ["unloaded", "loaded", "array"])
def test_sleep_study_loses_nothing(tmp_path, form):
    raw = write_edf(tmp_path / "a.edf", sleep_study())
    if form != "unloaded":
        raw.load_data()
    if form == "array":
        raw = make_raw(raw.get_data(), sfreq=100, names=raw.ch_names)
    result = raw.flat.scan()
    assert result.bads == []
    assert result.spans == []
    assert "set_channel_types" in result.cautions[0]


def test_auxiliary_channel_that_is_constant_throughout(tmp_path):
    signals = sleep_study() | {"Pulse": (np.full(600, 60.0), 1, "bpm")}
    assert write_edf(tmp_path / "a.edf", signals).flat.scan().reasons == {"Pulse": "stuck"}


def test_dropout_on_a_slow_electrode_is_exact(tmp_path):
    slow = eeg(1, 600, 50, seed=1)[0] * 3e6
    slow[5000:5100] = 0
    raw = write_edf(tmp_path / "a.edf", sleep_study() | {"Fz": (slow, 50, "uV")})
    assert raw.flat.scan().spans == [("Fz", 10_000, 10_200, "zero")]
    assert raw.crop(30).flat.scan().spans == [("Fz", 7000, 7200, "zero")]


@pytest.mark.parametrize(("tmin", "tmax"), [(30.01, None), (10.33, 200), (0, 150.2)])
def test_a_cropped_file_is_marked_where_mne_loads_it(tmp_path, tmin, tmax):
    slow = eeg(1, 600, 50, seed=1)[0] * 3e6
    slow[5000:5100] = 400
    raw = write_edf(tmp_path / "a.edf", sleep_study() | {"Fz": (slow, 50, "uV")})
    (span,) = raw.crop(tmin, tmax).flat.scan().spans
    loaded = np.flatnonzero(raw.load_data(verbose="error").get_data("Fz")[0] > 250e-6)
    assert span[1:3] == pytest.approx((loaded[0], loaded[-1] + 1), abs=1)


def test_contacts_without_a_dimension_are_electrodes(tmp_path):
    data = 3e6 * eeg(4, 120, 200)
    data[1, 10_000:10_400] = 3
    names, units = ["LAMY1", "LAMY2", "LHIP1", "EKG"], ["", "", "", "mV"]
    signals = {n: (x, 200, unit) for n, x, unit in zip(names, data, units, strict=True)}
    spans = write_edf(tmp_path / "a.edf", signals).flat.scan().spans
    assert spans == [("LAMY2", 10_000, 10_400, "stuck")]


def test_huge_spikes_make_no_auxiliary_channel():
    data = eeg(3, sfreq=1000)
    data[:, 20::500][:, 40:50] = 100
    data[1, 40_000:41_000] = 0.4
    result = make_raw(data.astype(np.float32), sfreq=1000).flat.scan()
    assert [span[:3] for span in result.spans] == [("E1", 40_000, 41_000)]
    assert result.cautions == []


def test_the_status_bits_of_a_bdf_file_are_no_events(tmp_path):
    edfio = pytest.importorskip("edfio")
    if not hasattr(edfio, "Bdf"):
        pytest.skip("needs a later edfio")
    status, full = np.zeros(2000), (-(2**23), 2**23 - 1)
    status[100::400], status[1000:] = 5, status[1000:] + 2**20
    signals = [
        edfio.BdfSignal(1e6 * eeg(1, 20, 100)[0], 100, label="C3"),
        edfio.BdfSignal(1e6 * eeg(1, 20, 50)[0], 50, label="C4"),
        edfio.BdfSignal(status, 100, label="Status", physical_range=full, digital_range=full),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    raw = mne.io.read_raw(tmp_path / "a.bdf")
    (events,) = read_events(raw)
    assert events.tolist() == mne.find_events(raw.load_data())[:, 0].tolist()


def test_mixed_rates_are_read_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("mne_flat._read.source.BLOCK_BYTES", 2**18)
    raw = write_edf(tmp_path / "a.edf", sleep_study(7200))
    tracemalloc.start()
    raw.flat.scan()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * raw.n_times * len(raw.ch_names) / 4


def test_force_trace_among_contacts_of_two_sizes():
    data = eeg(24, sfreq=1000) * 5
    data[:9] *= 3000
    time = np.arange(data.shape[1]) / 1000
    grips = sum(np.exp(-(((time - at) / 1.2) ** 4)) for at in (10, 28, 45))
    data[-1] = 1e-3 * grips + 2e-8 * np.sin(time) + 1e-4 * data[-1]
    result = make_raw(data, "ecog", 1000).flat.scan()
    assert result.bads == []
    assert result.spans == []


def test_unscanned_constant_eog():
    data = eeg(4)
    data[2] = 0
    raw = make_raw(data, ["eeg", "eeg", "eog", "ecg"], names=["C3", "C4", "LOC", "heart"])
    assert raw.flat.find().info["bads"] == []
    assert [text.split(".")[0] for text in raw.flat.scan().cautions] == [
        "These channels were not scanned, but are constant: LOC"
    ]


def test_the_only_channel_is_annotated_unless_mostly_flat():
    data = eeg(1)
    data[:, -1050:] = 0
    raw = make_raw(data).flat.find()
    assert raw.info["bads"] == []
    assert rejected_spans(raw) == [(13950, 15000)]
    assert "excluded" not in texts(raw.flat.plot_psd(spatial_colors=False))
    data[:, 5000:] = 0
    assert make_raw(data).flat.scan().bads == ["E0"]


@pytest.mark.parametrize("method", ["auto", "prep"])
def test_fnirs_is_marked_in_pairs(method):
    raw = light()
    raw[3] = 1.0
    assert raw.flat.scan(method).bads == ["S2_D2 850"]
    assert raw.flat.find(method).info["bads"] == ["S2_D2 760", "S2_D2 850"]
    assert len(mne.preprocessing.nirs.optical_density(raw).info["bads"]) == 2


@pytest.mark.parametrize(("sfreq", "offset"), [(10, 0), (25, 0), (50, 2e-5)])
def test_haemoglobin_with_three_digits(sfreq, offset):
    smooth = mne.filter.filter_data(noise(8, 600, sfreq), sfreq, None, 0.05, method="iir")
    smooth = 1e-6 * smooth / smooth.std() + offset
    data = np.array([[float(f"{value:.2e}") for value in row] for row in smooth])
    result = make_raw(data, "hbo", sfreq).flat.scan()
    assert result.bads == []
    assert result.spans == []


def test_steady_phase_channel():
    data = 2 + 3e4 * eeg(8, 300, 10)
    data[2] = 2 + 1e-3 * (data[2] - 2)
    assert make_raw(in_steps(data, 1e-5), "fnirs_fd_phase", 10).flat.scan().bads == []


def test_stepwise_channel_without_a_name():
    data = eeg()
    data[7] = np.repeat([95, 96, 97, 96, 94, 95], round(10 * SFREQ)) * 1e-6
    assert make_raw(data).flat.scan().spans == []
    assert make_raw(data).flat.scan(side_channels=False).bads == ["E7"]


@pytest.mark.parametrize("gain", [1e3, 1e6])
def test_a_majority_that_is_stored_too_large(gain):
    data = eeg(12)
    data[:9] *= gain
    assert make_raw(data, "ecog").flat.scan().bads == []


def test_small_grips_and_an_upsampled_temperature_without_names():
    data, time = eeg(), np.arange(15000) / SFREQ
    grips = sum(np.exp(-(((time - at) / 1.5) ** 4)) for at in (10, 28, 45))
    data[6] = 5e-6 * grips + 5e-4 * noise(1)[0]
    data[7] = np.interp(time, np.arange(61), in_steps(36.5 + 1e3 * noise(1, 61, 1)[0], 0.02))
    result = make_raw(data).flat.scan()
    assert result.bads == []
    assert result.spans == []


@pytest.mark.parametrize("cut", range(4))
def test_electrodes_whose_samples_are_all_doubled_are_no_auxiliary_channels(cut):
    data = (eeg(seconds=30) + 1e-2).repeat(2, axis=1)
    data[4:] = eeg(4) + 1e-2
    assert make_raw(data[:, cut:]).flat.scan().cautions == []


def darkened(rows, part):
    raw = light(8)
    raw[rows, part] = np.random.default_rng(0).uniform(0, 5e-3, (16, 3000))[rows, part]
    return raw


def test_light_that_goes_dark_on_one_pair():
    raw = darkened(slice(2), slice(1000, 1020))
    result = raw.flat.scan()
    assert [span[1:] for span in result.spans] == [(1000, 1020, "weak")] * 2
    assert "of its usual intensity for 2 s (threshold: 1%)" in str(result.evidence[0])
    assert raw.flat.scan(quiet_ratio=None).spans == []


def test_light_that_a_movement_dims_is_not_dark():
    raw = light()
    raw[:, 1000:1020] = 0.1 * raw.get_data()[:, 1000:1020]
    assert raw.flat.scan().spans == []


def test_the_cap_comes_off_with_a_few_nan():
    raw = darkened(slice(None), slice(2900, 3000))
    for row in range(8):
        raw[row, 2893 + row] = np.nan
    raw[9, 2950] = np.nan
    with pytest.warns(RuntimeWarning, match="still NaN"):
        raw.flat.find()
    assert raw.info["bads"] == []
    assert rejected_spans(raw) == [(2893, 3000)]
    assert np.isfinite(raw.filter(0.1, 1).get_data(reject_by_annotation="omit")).all()


def test_a_channel_without_light_cannot_go_dark():
    raw = light()
    raw[:2] = 1e4 * make_raw(eeg(2, 300, 10), sfreq=10).filter(None, 0.02).get_data()
    assert "dark" not in {item.rule for item in raw.flat.scan().evidence}


def test_an_outage_with_one_nan_is_kept_from_the_filter():
    raw = darkened(slice(None), slice(1500, 1600))
    raw[9, 1550] = np.nan
    with pytest.warns(RuntimeWarning, match="still NaN"):
        raw.flat.find()
    assert raw.annotations.description.tolist() == ["BAD_NAN", "EDGE flat"]


def at_level(sds, rows=slice(2), pulse=0.0):
    """Give some channels detector noise, on a level of so many of its SDs."""
    raw = light(8)
    noise = np.random.default_rng(1).standard_normal((16, 3000))[rows]
    raw[rows] = 1e-4 * np.abs(sds + noise + pulse * np.sin(2 * np.pi * 1.1 * raw.times))
    return raw


@pytest.mark.parametrize("sds", [0, 1.5, 2.3])
def test_a_channel_that_never_had_light_is_bad(sds):
    raw = at_level(sds, slice(1))
    assert "is dark for most" in str(raw.flat.scan().evidence[0])
    assert raw.flat.scan(quiet_ratio=None).bads == []
    assert raw.flat.find().info["bads"] == raw.ch_names[:2]


@pytest.mark.parametrize(("sds", "pulse"), [(3.5, 0), (5, 0.3), (2.3, 0.6)])
def test_a_channel_that_is_dim_or_shows_a_pulse_is_live(sds, pulse):
    assert at_level(sds, pulse=pulse).flat.scan().bads == []


def test_dark_channels_do_not_make_the_steady_ones_look_weak():
    raw = at_level(1, slice(12))
    raw[12:] = 1 + 20 * eeg(4, 300, 10)
    result = raw.flat.scan()
    assert result.bads == raw.ch_names[:12]
    assert result.cautions == []


def test_light_for_a_part_of_the_time_is_light():
    raw = at_level(1, slice(None))
    raw[:, :600] = light(8).get_data()[:, :600]
    assert raw.flat.scan().bads == []


def test_light_whose_level_was_taken_off_is_not_dark():
    raw = at_level(100, slice(None))
    epochs = mne.make_fixed_length_epochs(raw, 30, preload=True).apply_baseline((None, None))
    assert mne_flat.scan(epochs).bads == raw.filter(0.02, None).flat.scan().bads == []


def test_no_caution_says_that_a_partner_stays_good():
    raw = light(8)
    raw[:6, 1000:1300] = raw.get_data()[:6, [1000]]
    assert "S1_D1 850" in raw.flat.scan().cautions[0]
    raw[0] = 1.0
    assert "S1_D1" not in raw.flat.find().flat.result.cautions[0]
    assert raw.info["bads"] == raw.ch_names[:2]


@pytest.mark.parametrize("starts", [[300], [0, 1500, 2800]])
def test_flashes_of_stray_light_do_not_hide_a_dark_channel(starts):
    raw = at_level(0)
    for start in starts:
        raw._data[:2, start : start + 200] += 0.5 * np.hanning(200)
    assert raw.flat.scan().bads == raw.ch_names[:2]
