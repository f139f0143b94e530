"""Dead sensors behind re-referencing or compensation, and the reference itself."""

import mne
import numpy as np
import pytest

from ..helpers import eeg, in_steps, make_raw, texts

HIDDEN = "re-referencing"


def test_added_reference_without_positions():
    raw = make_raw(eeg()).add_reference_channels("FCz")
    result = raw.flat.scan()
    assert result.bads == []
    assert result.references == ["FCz"]
    assert result.cautions == []
    assert raw.flat.find().info["bads"] == []


def test_the_one_zero_electrode_after_re_referencing():
    raw = make_raw(eeg()).set_eeg_reference(["E3"])
    assert raw.flat.scan().bads == []
    assert raw.flat.scan().references == ["E3"]
    assert raw.flat.scan(reference=False).bads == ["E3"]
    assert "flat sensor" not in texts(raw.flat.plot_psd(spatial_colors=False))


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize("reference", ["average", ["E0", "E1"], ["E0"]])
def test_dead_electrodes_behind_a_new_reference(tmp_path, reference, saved):
    def scan(data):
        raw = make_raw(data).set_eeg_reference(reference)
        if saved:
            raw.save(tmp_path / "a_raw.fif", overwrite=True)
        return (mne.io.read_raw(tmp_path / "a_raw.fif") if saved else raw).flat.scan()

    data = eeg(sources=4)
    assert scan(data).bads == []
    data[[3, 5]], data[6] = 0, 3e-3
    assert scan(data).reasons == dict.fromkeys(["E3", "E5", "E6"], "duplicate")


def test_average_reference_shows_without_the_flag():
    data = eeg()
    data[[3, 5]] = 0
    result = make_raw(data - data.mean(axis=0)).flat.scan()
    assert result.bads == ["E3", "E5"]
    assert "average reference" in result.cautions[0]


def test_a_copy_is_a_caution():
    data = eeg()
    data[5] = data[2] + 1e-4
    raw = make_raw(data)
    (caution,) = raw.flat.scan().cautions
    assert caution.startswith("These channels are identical apart from an offset: E2, E5.")
    assert raw.flat.find().info["bads"] == raw.flat.scan(twins=False).cautions == []


@pytest.mark.parametrize("preload", [False, True])
def test_ctf_sensor_behind_gradient_compensation(tmp_path, real, preload):
    raw = real("ctf").load_data().apply_gradient_compensation(0)
    row = mne.pick_types(raw.info, meg=True, ref_meg=False)[7]
    raw[row] = 0
    raw.apply_gradient_compensation(3).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=preload)
    assert np.ptp(raw.get_data(row)) > 0
    assert raw.flat.scan(picks="mag").reasons == {raw.ch_names[row]: "zero"}
    assert raw.compensation_grade == 3


def test_rounding_errors_are_no_quantization_steps():
    data = in_steps(eeg(26, sources=1), 2e-6)
    data[[3, 5]] = 0
    assert make_raw(data - data.mean(axis=0)).flat.scan().bads == ["E3", "E5"]


@pytest.mark.parametrize("named", [None, "FCz"])
def test_the_old_reference_is_no_dead_electrode(named):
    data = eeg()
    data[:2] = 0
    raw = make_raw(data).add_reference_channels("FCz").set_eeg_reference(["E6"])
    result = raw.flat.scan(reference=named)
    assert result.bads == ["E0", "E1"]
    assert result.references == ["E6"]


def with_a_zero_last(names):
    data = eeg(len(names), 10)
    data[-1] = 0
    return make_raw(data, names=names)


@pytest.mark.parametrize(("size", "last"), [(32, "Cz"), (128, "Cz"), (64, "E65")])
def test_the_end_of_an_egi_net_is_the_reference(size, last):
    raw = with_a_zero_last([*(f"E{n + 1}" for n in range(size)), last])
    assert raw.flat.find().info["bads"] == []
    assert raw.flat.result.references == [last]
    with pytest.warns(UserWarning, match="Zero value"):
        spectrum = raw.compute_psd()
    assert f"1 reference excluded: {last}" in texts(spectrum.plot_clean(spatial_colors=False))


@pytest.mark.parametrize("cap", ["biosemi32", "biosemi64", 31, 40])
def test_a_dead_cz_at_the_end_of_another_cap_is_bad(cap):
    if isinstance(cap, int):
        names = [f"E{n + 1}" for n in range(cap)]
    else:
        names = [x.replace("Cz", "X") for x in mne.channels.make_standard_montage(cap).ch_names]
    assert with_a_zero_last([*names, "Cz"]).flat.scan().bads == ["Cz"]


def test_the_egi_reference_outlasts_a_montage(real):
    raw = real("egi").rename_channels({"VREF": "Cz"}).set_montage("GSN-HydroCel-257")
    assert raw.flat.scan().references == ["Cz"]


@pytest.mark.parametrize(
    ("n_channels", "n_alike", "n_bad"), [(2, 2, 0), (3, 2, 2), (8, 4, 4), (8, 5, 0)]
)
def test_duplicates_are_dead_only_while_they_are_few(n_channels, n_alike, n_bad):
    data = eeg(n_channels + 1)
    data[:n_alike] = 0
    raw = make_raw(data).set_eeg_reference([f"E{n_channels}"]).drop_channels(f"E{n_channels}")
    assert raw.flat.scan().bads == raw.ch_names[:n_bad]
