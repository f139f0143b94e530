"""The clean spectrum plot."""

from itertools import pairwise

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, noise, state, texts

# MNE's own remark when it computes the spectrum of a dead channel.
pytestmark = pytest.mark.filterwarnings("ignore:Zero value in spectrum")


def dead(*rows, types=None, **options):
    data = noise(types or 8)
    data[list(rows)] = 0
    return make_raw(data, types or "eeg", **options)


def n_traces(panel):
    return sum(len(line.get_xdata()) > 2 for line in panel.lines)


@pytest.mark.parametrize("average", [False, True])
@pytest.mark.parametrize("method", ["welch", "multitaper"])
@pytest.mark.parametrize("epoched", [False, True])
def test_axis_is_that_of_the_live_channels(average, method, epoched):
    data = noise(seconds=10)
    data[1], data[2] = 0, 1e-4
    inst = make_raw(data).filter(1, 40)
    inst = mne.make_fixed_length_epochs(inst, 2, preload=True) if epoched else inst
    spectrum = inst.compute_psd(method)
    before = spectrum.get_data(exclude=())
    figure = spectrum.plot_clean(average=average)
    theirs = spectrum.plot(
        picks=[0, 3, 4, 5, 6, 7], average=average, spatial_colors=False, show=False
    )
    assert figure.axes[0].get_ylim() == theirs.axes[0].get_ylim()
    assert "2 flat sensors excluded: E1, E2" in texts(figure)
    np.testing.assert_array_equal(spectrum.get_data(exclude=()), before)
    assert spectrum.info["bads"] == []


@pytest.mark.parametrize(
    "options",
    [
        {"method": "welch", "n_fft": 256, "average": None},
        {"method": "multitaper", "output": "complex"},
    ],
)
def test_unaggregated_spectra(options):
    epochs = mne.make_fixed_length_epochs(dead(1), 10, preload=True)
    assert "1 flat sensor excluded: E1" in texts(epochs.compute_psd(**options).plot_clean())


def test_other_bads_are_counted_apart_or_drawn():
    raw = dead(1)
    raw.info["bads"] = ["E1", "E4"]
    spectrum = raw.compute_psd()
    figure = spectrum.plot_clean()
    assert "1 flat sensor excluded: E1\n1 more marked bad and excluded: E4" in texts(figure)
    assert n_traces(figure.axes[0]) == 6
    figure = spectrum.plot_clean(exclude=())
    assert "E4" not in texts(figure)
    assert n_traces(figure.axes[0]) == 7


def test_nothing_to_leave_out_means_no_note():
    assert "excluded" not in texts(make_raw().compute_psd().plot_clean())


def test_nan_and_inf_rows():
    spectrum = make_raw().compute_psd()
    power = spectrum.get_data()
    power[1], power[2, 3] = np.nan, np.inf
    figure = mne.time_frequency.SpectrumArray(power, spectrum.info, spectrum.freqs).plot_clean()
    assert n_traces(figure.axes[0]) == 6
    assert "E1, E2" in texts(figure)


def test_nan_channel_with_a_dropout_elsewhere():
    data = noise()
    data[1, 7], data[2, 5000:5250] = np.nan, 0
    raw = make_raw(data)
    assert n_traces(raw.flat.plot_psd().axes[0]) == 7
    assert state(raw) == state(make_raw())
    with pytest.warns(RuntimeWarning, match='exclude="bads"'):
        raw.flat.find()
    spectrum = raw.compute_psd(exclude="bads")
    assert n_traces(spectrum.plot_clean().axes[0]) == 7
    contaminated = np.full(spectrum.shape, np.nan)
    with pytest.raises(ValueError, match='exclude="bads"'):
        mne.time_frequency.SpectrumArray(
            contaminated, spectrum.info, spectrum.freqs
        ).plot_clean()


@pytest.mark.parametrize("method", ["welch", "multitaper", "prep"])
def test_plot_psd_routes_its_arguments(method):
    raw = dead(1).crop(0, 30)
    raw[2, 3000:3250] = 0
    figure = raw.flat.plot_psd(
        method, fmax=40, ylim=(-30, 10), average=True, flat_threshold=1e-14
    )
    assert figure.axes[0].get_ylim() == (-30, 10)
    assert figure.axes[0].get_xlim()[1] == pytest.approx(40, abs=0.2)
    assert "1 flat sensor excluded: E1" in texts(figure)


def test_reference_is_left_out_but_not_called_flat():
    raw = mne.add_reference_channels(dead(3), "REF")
    assert raw.flat.find().info["bads"] == ["E3"]
    for figure in (raw.compute_psd().plot_clean(), raw.flat.plot_psd()):
        assert "1 flat sensor excluded: E3\n1 reference excluded: REF" in texts(figure)


def test_each_type_has_its_own_note_and_limits():
    spectrum = dead(0, 1, 2, types=["mag", "grad", "eeg"] * 3).compute_psd()
    panels = spectrum.plot_clean(ylim={"grad": (0, 50)}).axes
    for panel, title, name in zip(
        panels, ["EEG", "Grad", "Mag"], ["E2", "E1", "E0"], strict=True
    ):
        assert panel.get_title().startswith(title)
        assert f"excluded: {name}" in texts(panel)
        assert (panel.get_ylim() == (0, 50)) == (title == "Grad")


@pytest.mark.parametrize("n_axes", [0, 1, 2])
def test_a_dead_type_is_mentioned(n_axes):
    axes = plt.subplots(n_axes)[1] if n_axes else None
    figure = dead(0, 1, types=["eeg", "eeg", "mag", "mag"]).compute_psd().plot_clean(axes=axes)
    assert "No live EEG channel" in texts(figure)
    assert "2 flat sensors excluded: E0, E1" in texts(figure)


@pytest.mark.parametrize("width", [None, 3.5])
def test_a_long_note_is_shortened_and_neither_clipped_nor_over_data(width):
    names = [f"POL $A{index}_{{" for index in range(40)]
    spectrum = dead(*range(30), types=["eeg"] * 40, names=names).compute_psd()
    axes = width and plt.subplots(figsize=(width, 4), layout="constrained")[1]
    figure = spectrum.plot_clean(axes=axes)
    figure.canvas.draw()
    panel = figure.axes[0]
    (note,) = (text for text in panel.texts if "excluded" in text.get_text())
    box = note.get_window_extent()
    assert "POL $A0_{" in note.get_text()
    assert "and 24 more" in note.get_text()
    assert panel.bbox.y1 <= box.y0 < box.y1 <= panel.title.get_window_extent().y0
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ylim": 5}, "ylim must be"),
        ({"ylim": (0, np.nan)}, "ylim must be"),
        ({"ylim": {"egg": (0, 1)}}, "ylim must be"),
        ({"exclude": ["E99"]}, "not a channel"),
        ({"picks": ["E1"]}, "No live channel.*E1"),
    ],
)
def test_bad_input_opens_no_figure(options, message):
    with pytest.raises(ValueError, match=message):
        dead(1).compute_psd().plot_clean(**options)
    assert plt.get_fignums() == []


def test_needs_a_spectrum():
    with pytest.raises(TypeError, match="compute_psd"):
        mne_flat.plot_clean(make_raw())


@pytest.mark.parametrize("method", ["welch", "multitaper"])
def test_plot_psd_times_are_those_of_the_recording(method):
    data = noise()
    data[:, :5000] = 0
    data[:, 7500:10_000] += 1e-4 * np.sin(2 * np.pi * 20 * np.arange(2500) / 250)
    raw = make_raw(data)
    line = raw.flat.plot_psd(method, tmin=15, tmax=40, average=True).axes[0].lines[-1]
    assert line.get_xdata()[line.get_ydata().argmax()] == pytest.approx(20, abs=0.3)
    with pytest.raises(ValueError, match="Choose other times"):
        raw.flat.plot_psd(method, tmin=2, tmax=10)


def test_plot_psd_with_overlap_and_close_dropouts():
    data = noise()
    data[1, 1250:1500] = data[1, 1575:1825] = 0
    assert n_traces(make_raw(data).flat.plot_psd(n_fft=256, n_overlap=128).axes[0]) == 8


def drawn_power(figure):
    return [line.get_ydata() for line in figure.axes[0].lines if len(line.get_xdata()) > 2]


def test_plot_psd_projects_before_it_picks():
    data = noise() + 100 * noise(1, seed=1)
    raw = make_raw(data).set_eeg_reference(projection=True)
    options = {"picks": ["E0", "E1"], "proj": True, "tmin": 3, "tmax": 40}
    theirs = raw.compute_psd(**options).plot(spatial_colors=False, show=False)
    np.testing.assert_allclose(drawn_power(raw.flat.plot_psd(**options)), drawn_power(theirs))


@pytest.mark.filterwarnings("ignore:(The new annotations|nperseg)")
@pytest.mark.parametrize("options", [{}, {"n_fft": 4096, "n_per_seg": 64, "n_overlap": 16}])
def test_many_spans_give_the_spectrum_of_mne(options):
    data = noise(32, 120) * np.linspace(1, 5, 30_000)
    for index, start in enumerate(range(100, 29_900, 150)):
        data[index % 32, start : start + 10 + index % 40] = 0
    raw = make_raw(data)
    ours = drawn_power(raw.flat.plot_psd(**options))
    theirs = raw.flat.find().compute_psd(**options).plot(spatial_colors=False, show=False)
    np.testing.assert_allclose(ours, drawn_power(theirs), atol=1e-9)


@pytest.mark.parametrize("state", ["projected", "open file"])
def test_a_raw_that_cannot_be_copied_or_picked(tmp_path, state):
    raw = dead(1).set_eeg_reference(projection=True)
    raw.info["bads"] = ["E1"]
    raw.save(tmp_path / "a_raw.fif")
    with (tmp_path / "a_raw.fif").open("rb") as file:
        if state == "projected":
            raw = mne.io.read_raw(tmp_path / "a_raw.fif").apply_proj()
        else:
            raw = mne.io.read_raw_fif(file, preload=True)
        assert n_traces(raw.flat.plot_psd().axes[0]) == 7
        assert "Clean spectrum" in "".join(
            raw.flat.scan().add_to_report(mne.Report(), raw).html
        )


@pytest.mark.skipif(not hasattr(mne.time_frequency.Spectrum, "weights"), reason="needs MNE 1.9")
def test_spectrum_array_with_tapers():
    made = dead(1).crop(0, 4).compute_psd("multitaper", output="complex")
    spectrum = mne.time_frequency.SpectrumArray(
        made.get_data(), made.info, made.freqs, ("channel", "taper", "freq"), made.weights
    )
    assert "1 flat sensor excluded: E1" in texts(spectrum.plot_clean())


def test_projectors_with_a_bad_channel():
    raw = make_raw().set_eeg_reference(projection=True)
    raw.info["bads"] = ["E1"]
    assert "E1" in texts(raw.flat.plot_psd(proj=True, spatial_colors=False))


def test_an_auxiliary_channel_is_not_compared_with_the_electrodes():
    data = noise()
    data[7] *= 1e-4
    names = [f"E{index}" for index in range(7)] + ["Inductance Abdom"]
    assert "excluded" not in texts(make_raw(data, names=names).compute_psd().plot_clean())


@pytest.mark.parametrize(
    ("rows", "n_zero", "bads"), [(1, 6, ["E1"]), (1, 5, []), (slice(8), 9, [])]
)
def test_zeros_in_some_epochs_count_as_in_a_scan(rows, n_zero, bads):
    data = noise()
    data[rows, : 500 * n_zero] = 0
    epochs = mne.make_fixed_length_epochs(make_raw(data), 2, preload=True)
    assert mne_flat.scan(epochs).bads == bads
    assert mne_flat.find(epochs.compute_psd()).info["bads"] == bads


def test_find_marks_the_spectrum_alone():
    raw = mne.add_reference_channels(dead(3), "REF")
    spectrum = raw.compute_psd()
    assert mne_flat.find(spectrum) is spectrum
    assert spectrum.info["bads"] == ["E3", "REF"]
    assert raw.info["bads"] == []


@pytest.mark.parametrize("options", [{"method": "prep"}, {"drop": True}, {"pad": 1}])
def test_a_spectrum_takes_no_option_of_a_scan(options):
    with pytest.raises(ValueError, match=f"so {next(iter(options))} cannot apply"):
        mne_flat.find(dead(3).compute_psd(), **options)


def test_topomaps_of_a_marked_spectrum(real):
    raw = real("sample").pick("eeg").load_data()
    raw["EEG 020"] = 0
    figure = mne_flat.find(raw.compute_psd(fmax=45)).plot_topomap(dB=True, show=False)
    images = [image.get_array() for axes in figure.axes for image in axes.images]
    assert [np.ma.masked_invalid(image).count() > 0 for image in images] == [True] * 5


@pytest.mark.parametrize("font_size", [6, 14])
def test_two_notes_and_a_later_title_overprint_nothing(font_size):
    with plt.rc_context({"font.size": font_size}):
        figure, panel = plt.subplots(figsize=(3.5, 3), layout="constrained")
        for row in 1, 2:
            dead(row).compute_psd().plot_clean(axes=panel, average=True)
        panel.set_title("Patients")
        figure.canvas.draw()
    first, second = (text for text in panel.texts if "excluded" in text.get_text())
    boxes = [panel.bbox, *(x.get_window_extent() for x in (second, first, panel.title))]
    assert all(lower.y1 <= upper.y0 for lower, upper in pairwise(boxes))
    assert boxes[-1].y1 <= figure.bbox.y1
    assert first.get_fontsize() == pytest.approx(font_size / 1.2, rel=0.01)


def test_the_note_can_go_into_the_log(capsys):
    figure = dead(1).compute_psd().plot_clean(note=False, verbose=True)
    assert "E1" not in texts(figure)
    assert "EEG panel: 1 flat sensor excluded: E1" in capsys.readouterr().out


def test_only_its_own_figure_is_shown_which_does_not_block(monkeypatch):
    spectrum, (figure, panel), shown = dead(1).compute_psd(), plt.subplots(), []
    monkeypatch.setattr("matplotlib.get_backend", lambda: "qtagg")
    monkeypatch.setattr(plt, "show", lambda **_: shown.append("all, blocking"))
    monkeypatch.setattr(plt.Figure, "show", lambda self, **_: shown.append(self))
    spectrum.plot_clean(axes=panel)
    assert shown == [figure]


def curves(figure):
    return [line for line in figure.axes[0].lines if len(line.get_xdata()) > 2]


def test_a_topomap_in_db_beside_a_zero_reference(real):
    raw = real("sample").del_proj().pick("eeg").load_data().set_eeg_reference(["EEG 030"])
    spectrum = mne_flat.find(raw.compute_psd())
    (image,) = spectrum.plot_topomap({"alpha": (8, 12)}, dB=True, show=False).axes[0].images
    assert np.isfinite(np.ma.filled(image.get_array(), np.nan)).mean() > 0.5


@pytest.mark.parametrize("form", ["difference", "dB"])
def test_negative_values_have_no_scale_so_only_zero_and_nan_are_flat(form):
    one, two = (make_raw(noise(seed=seed)).compute_psd(fmin=1) for seed in (0, 1))
    data = one.get_data() - two.get_data() if form == "difference" else np.log10(one.get_data())
    data[1] *= 1e-4
    data[3, 10] = 0
    data[2], data[5] = 0 if form == "difference" else -np.inf, np.nan
    spectrum = mne.time_frequency.SpectrumArray(data, one.info, one.freqs)
    assert len(curves(spectrum.plot_clean(dB=False))) == 6
    assert mne_flat.find(spectrum).info["bads"] == ["E2", "E5"]


@pytest.mark.parametrize("shape", ["grips", "steps", "wave"])
def test_what_find_takes_for_auxiliary_is_not_flat_in_a_spectrum(shape):
    raw = make_raw(noise(12))
    grips = sum(np.exp(-(((raw.times - at) / 1.5) ** 4)) for at in (10, 28, 45))
    raw[7] = {
        "grips": 5e-6 * grips + 5e-4 * noise(1, seed=1)[0],
        "steps": np.repeat([95, 96, 97, 96, 94, 95], 2500) * 1e-7,
        "wave": 1e-6 * np.sin(2 * raw.times),
    }[shape]
    assert "auxiliary channels: E7" in raw.flat.scan().cautions[0]
    assert mne_flat.find(raw.compute_psd()).info["bads"] == []
    raw.rename_channels({"E7": "Cz"})
    assert mne_flat.find(raw.compute_psd()).info["bads"] == raw.flat.scan().bads == ["Cz"]


def test_average_is_for_welch_if_it_is_a_word_and_else_for_the_plot():
    raw = make_raw()
    raw[:, 1000:1010] = 1e3 * raw.get_data()[:, 1000:1010]
    mean, median = (curves(raw.flat.plot_psd(average=word)) for word in ("mean", "median"))
    assert len(mean) == len(median) == 8
    assert np.median(mean[0].get_ydata() - median[0].get_ydata()) > 10
    assert len(curves(raw.flat.plot_psd(average=True))) == 1


def test_the_remedy_for_nan_in_epochs_fits_epochs():
    epochs = mne.make_fixed_length_epochs(make_raw(), 2, preload=True)
    epochs.get_data(copy=False)[3, :, 5] = np.nan
    with pytest.raises(ValueError, match=r"some epoch.*find\(epochs, drop=True\)"):
        epochs.compute_psd().plot_clean()
    assert len(curves(mne_flat.find(epochs, drop=True).compute_psd().plot_clean())) == 8


@pytest.mark.parametrize("options", [{"remove_dc": False}, {"fmin": 0.1}, {"fmax": 30}])
def test_an_offset_does_not_make_a_dead_input_look_auxiliary(options):
    raw = make_raw(eeg(12))
    raw[3], raw[5] = noise(1)[0] * 1e-4 + 1e-8, 1e-5
    raw[7] = 1e-8 * np.sin(2 * np.pi * 3 * raw.times)
    assert mne_flat.find(raw.compute_psd(**options)).info["bads"] == ["E3", "E5"]


@pytest.mark.parametrize("fmax", [10.1, 10.3, 40])
@pytest.mark.parametrize("n_fft", [250, 2500])
def test_a_spectrum_of_few_frequencies_has_the_same_flat_channels(fmax, n_fft):
    spectrum = dead(1).compute_psd(fmin=10, fmax=fmax, n_fft=n_fft)
    assert mne_flat.find(spectrum).info["bads"] == ["E1"]


@pytest.mark.parametrize("n_fft", [250, 7500])
@pytest.mark.parametrize(("size", "n_bads"), [(0.5, 8), (2, 0)])
def test_the_lowest_sd_of_a_spectrum_is_that_of_the_samples(n_fft, size, n_bads):
    spectrum = make_raw(noise() * size * 1e-10).compute_psd(n_fft=n_fft)
    assert len(mne_flat.find(spectrum).info["bads"]) == n_bads
