"""Public recordings. What is expected of them is model-labelled from the samples."""

from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files

from ..helpers import rejected, rejected_spans, texts

# Bad channels, borderline ones that may go either way, and the time that ends up rejected.
EXPECTED = {
    "neuromag122": (["MEG 006", "MEG 026", "MEG 027", "MEG 079"], ["MEG 103"], []),
    "kit": (["MEG 099"], [], []),
    "artemis": (["MEG_017", "MEG_049", "MEG_099", "MEG_120"], [], []),
    "ctf": (["EEG060"], [], []),
    "eximia": (["C4", "FC4", "Oz"], [], []),
    "nihon_kohden": ([], ["POL $A1", "POL $A2", "POL E"], [(16, 237)]),
    "edf_padded": ([], [], [(15808, 15872)]),
    "egi": (["E157", "E172", "E93"], [], [(298, 443), (2137, 3074), (4496, 4524)]),
    "sample": (["EEG 053"], [], []),
    "brainvision": ([], [], []),
    "kit_healthy": ([], [], []),
    "biosemi": ([], ["EXG1", "EXG5", "EXG8"], []),
    "brainvision_line_noise": ([], ["EMGleft", "EMGright"], []),
    "vectorview_90hz": ([], [], []),
    "eeglab": ([], [], []),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_decision_and_plots(real, name):
    bads, either, spans = EXPECTED[name]
    raw = real(name)
    result = raw.flat.scan()
    assert sorted(set(raw.flat.find().info["bads"]) - set(either)) == bads
    assert rejected_spans(raw) == spans
    assert result.references == ["VREF"] * (name == "egi")
    shown = texts(raw.flat.plot_psd())
    assert all(bad in shown for bad in bads[:1])


def test_fnirs_channels_of_nan(real):
    result = real("fnirs").flat.scan()
    assert list(result.reasons.values()) == ["non-finite"] * 20


@pytest.mark.filterwarnings("ignore:Zero value in spectrum")
def test_neuromag122_plot(real):
    spectrum = real("neuromag122").compute_psd()
    figure = spectrum.plot_clean()
    dead = EXPECTED["neuromag122"][0]
    assert f"4 flat sensors excluded: {', '.join(dead)}" in texts(figure)
    assert (
        figure.axes[0].get_ylim() == spectrum.plot(exclude=dead, show=False).axes[0].get_ylim()
    )


def test_sss_gets_the_warning_about_order(real):
    raw = real("sample").pick("meg").crop(0, 1).del_proj()
    raw = mne.preprocessing.maxwell_filter(
        raw, origin=(0, 0, 0.04), int_order=4, verbose="error"
    )
    with pytest.warns(RuntimeWarning, match="SSS"):
        raw.flat.find()


def test_full_sample_dataset():
    # Not data_path, which can write to the user's configuration.
    parent = mne.get_config("MNE_DATASETS_SAMPLE_PATH") or mne.get_config(
        "MNE_DATA", "~/mne_data"
    )
    path = Path(parent).expanduser() / "MNE-sample-data/MEG/sample/sample_audvis_raw.fif"
    if not path.is_file():
        pytest.skip("needs the full sample dataset: run mne.datasets.sample.data_path()")
    raw = mne.io.read_raw_fif(path).flat.find()
    assert set(raw.info["bads"]) == {"MEG 2443", "EEG 053"}
    assert not rejected(raw).any()


def test_every_recording_opens_as_part_of_a_study(fetch):
    files = [fetch(name) for name in (*EXPECTED, "fnirs")]
    assert list(scan_files(files).results) == files


def test_plot_agrees_with_the_scan_beside_huge_artifacts(real):
    assert "1 flat sensor excluded: EEG060" in texts(real("ctf").flat.plot_psd())


@pytest.mark.parametrize("name", ["eeglab", "edf_padded"])
def test_plateau_with_a_hundredth_of_the_noise(real, name):
    raw = real(name).crop(0, 100).load_data()
    std = raw.get_data([5]).std()
    raw[5, 5000:5256] = std * (20 + 0.01 * np.random.default_rng(0).standard_normal(256))
    assert raw.flat.scan().spans == [(raw.ch_names[5], 5000, 5256, "saturated")]


@pytest.mark.parametrize(
    ("name", "channel"), [("vectorview_90hz", "MEG0443"), ("kit_healthy", "MEG 065")]
)
def test_quiet_sensor_that_follows_no_other_is_kept(real, name, channel):
    raw = real(name).load_data().apply_function(lambda values: values / 10, picks=[channel])
    assert raw.flat.scan().bads == []


@pytest.mark.parametrize("channel", ["MEG 0722", "EEG 020"])
def test_adc_noise_after_a_filter(real, channel):
    raw = real("sample").load_data()
    size = np.diff(raw.get_data(channel)).std()
    raw[channel, :] = size / 20 * np.random.default_rng(0).standard_normal(raw.n_times).round()
    result = raw.filter(1, 40).flat.scan()
    assert result.reasons == {channel: "weak", "EEG 053": "weak"}
    assert raw.flat.scan(converter_noise=False, weak_ratio=None).bads == []


def test_suppression_on_a_coarse_adc(real):
    raw = real("brainvision").pick("eeg").load_data()
    raw[:, 2600:4000] = np.round(raw.get_data()[:, 2600:4000] * 0.1 / 0.5e-6) * 0.5e-6
    assert raw.flat.scan().spans == []
