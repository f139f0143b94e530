"""The samples behind the findings, and the report of a study."""

import datetime
import re

import mne
import numpy as np
import pytest

import mne_flat

from ..helpers import eeg, make_raw, noise, texts


def faulty():
    data = noise()
    data[1], data[4, 5000:5100], data[:, 9000:9500] = 0, 2e-5, np.nan
    return make_raw(data, names=["E0", "$x^$", *(f"E{i}" for i in range(2, 8))])


def traces(figure):
    return [
        (p.get_ylabel().split("\n")[0], *p.lines[0].get_data())
        for p in figure.axes
        if "µV" in p.get_ylabel()
    ]


def test_samples_are_drawn_beside_a_healthy_neighbor():
    raw = faulty()
    figure = raw.flat.scan().plot(raw)
    figure.canvas.draw()
    assert [name for name, *_ in traces(figure)] == ["$x^$", "E0", "E0", "E2", "E4", "E3"]
    for name, times, values in traces(figure):
        samples = raw.get_data([name])[0, raw.time_as_index(times, use_rounding=True)]
        np.testing.assert_array_equal(values, 1e6 * samples)
    said = "At 20 s, E4 was constant for 400 ms. The threshold for this channel is 20 ms."
    assert said in " ".join(texts(figure).split())


def test_a_dead_channel_is_not_drawn_inside_a_pause():
    data = noise()
    data[1], data[:, 7000:8000] = 3e-3, 0
    raw = make_raw(data).set_annotations(mne.Annotations(28, 4, "BAD_ACQ_SKIP"))
    (dead, _, values), (neighbor, *_) = traces(raw.flat.scan().plot(raw))
    assert dead == "E1"
    assert neighbor == "E0"
    assert set(values) == {3000}


def test_every_finding_in_a_panel_is_shaded():
    data = noise()
    data[4, 5000:5100] = data[4, 5120:5140] = data[:, 4900:4930] = 0
    figure = (raw := make_raw(data)).flat.scan().plot(raw)
    shaded = [(panel.get_ylabel()[:2], len(panel.patches)) for panel in figure.axes[1:3]]
    assert shaded == [("E4", 3), ("E3", 1)]


@pytest.mark.parametrize("other", ["SpO2", "EXG1"])
@pytest.mark.parametrize("method", ["auto", "prep"])
def test_the_neighbor_is_neither_dead_nor_mistyped(method, other):
    data = noise(5)
    data[0], data[2, 5000:10_000] = 0, 1e-5
    raw = make_raw(data, names=["Fz", other, "Cz", "Pz", "Oz"])
    assert [name for name, *_ in traces(raw.flat.scan(method).plot(raw))][:2] == ["Fz", "Pz"]


def test_channels_are_named_on_the_axes_and_on_the_head():
    raw = make_raw(noise(3) * np.c_[[1, 0, 0]], names=["Fz", "T7", "T8"])
    montage = {"Fz": [0, 0.06, 0.11], "T7": [-0.09, 0, 0.04], "T8": [0.09, 0, 0.04]}
    raw.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
    _, head, ratio = raw.flat.scan("mce").plot().axes
    assert [label.get_text() for label in ratio.get_xticklabels()] == raw.ch_names
    sides = {text.get_text(): np.sign(text.xy[0]) for text in head.texts if hasattr(text, "xy")}
    assert sides == {"T7": -1, "T8": 1}
    assert "cable" in texts(head)


def test_names_that_the_font_lacks():
    raw = make_raw(noise(3) * np.c_[[1, 0, 1]], names=["脑1", "电2", "é\t"])
    result = raw.flat.scan()
    for figure in (
        result.plot(raw),
        raw.flat.plot_psd(spatial_colors=False),
        mne_flat.Cohort({"脑": result}, {}, []).plot(),
    ):
        figure.canvas.draw()
        assert r"\u75352" in texts(figure)


def test_scores_name_what_is_near_or_past_a_limit():
    data = noise(7)  # too few for the rule "faint" to mark E5
    data[1, :1000], data[2, 3000:3600], data[3, 6000:6050], data[5] = 0, 0, 0, data[5] * 0.008
    _, percent = make_raw(data).flat.scan().plot().axes
    assert {text.get_text() for text in percent.texts} == {"E1", "E2"}
    # Both scores are drawn if nothing was found.
    _, _, level = make_raw(data[4:], names=["E4", "E5", "E6"]).flat.scan().plot().axes
    assert {text.get_text() for text in level.texts} == {"E5"}


def test_epochs_and_evoked():
    epochs = mne.make_fixed_length_epochs(faulty(), 2, preload=True)
    result = mne_flat.scan(epochs)
    assert "in epoch 10" in texts(result.plot(epochs.drop(0)))
    assert "in epoch 10" not in texts(result.plot(epochs.drop(9)))
    evoked = epochs[:5].average()
    assert traces(mne_flat.scan(evoked, "prep").plot(evoked))[0][0] == "$x^$"


def test_other_samples_are_refused():
    with pytest.raises(ValueError, match="before cropping"):
        faulty().flat.scan().plot(faulty().crop(1))


def dated(dead, day):
    data = noise(4, 5)
    data[dead] = 0
    return make_raw(data).set_meas_date(
        datetime.datetime(2020, 1, day, tzinfo=datetime.timezone.utc)
    )


def test_report_puts_the_worst_first_and_links_them(tmp_path):
    for index, dead in enumerate([[], [1], [1], [1, 2, 3], [1], [1], [1, 2]]):
        dated(dead, index + 1).save(tmp_path / f"s{index}_raw.fif")
    (tmp_path / "s9_raw.fif").write_text("broken")
    html = "".join(mne_flat.scan_files(tmp_path).add_to_report(mne.Report()).html)
    assert "7 recordings scanned: 6 with bad channels" in html
    assert "".join(re.findall(r"<tr><td>(?:<a [^>]*>)?s(\d)_raw", html)) == "93612450"
    links = re.findall(r'<td><a href="#([^"]+)"', html)
    assert [html.count(f'id="{link}"') for link in links] == [1] * 6
    assert "Bad: E1, E2, E3" in html
    assert "the 4 worst recordings only" in html
    assert html.count("<figure") == 4 + 1


def test_labels_keep_the_subject(tmp_path):
    for subject in "01", "02":
        (folder := tmp_path / f"sub-{subject}").mkdir()
        dated([1], 1).save(folder / f"a-very-long-name-of-a-task_run-{subject}_meg_raw.fif")
    figure = mne_flat.scan_files(tmp_path).plot()
    labels = [label.get_text() for label in figure.axes[2].get_xticklabels()]
    assert [label[:7] for label in labels] == ["sub-01:", "sub-02:"]


def test_a_bad_channel_is_drawn_only_against_the_threshold_that_decided_it(real):
    raw = real("sample").pick("eeg").load_data()
    raw["EEG 010", 7000:] = 0
    panels = {panel.get_title(): panel for panel in raw.flat.scan().plot(show=False).axes}
    assert not any(title.startswith("Amplitude") for title in panels)
    time, power = (
        next(panel for title, panel in panels.items() if title.startswith(start))
        for start in ("% of time flat", "Spectrum")
    )
    points = np.ma.concatenate([dots.get_offsets() for dots in time.collections])
    drawn = {raw.ch_names[int(x)] for x, _ in np.ma.compress_rows(points)}
    assert set(raw.ch_names) - drawn == {"EEG 053"}
    assert time.get_xlabel().endswith("marked them:\nEEG 053")

    curves = {line.get_label(): line.get_ydata() for line in power.lines}
    welch = raw.crop(0, 11).compute_psd(fmin=1.5, fmax=40.5, n_fft=600).get_data() * 1e12
    for label, expected in ("EEG 053", welch[52]), ("Median of 59 others", np.median(welch, 0)):
        assert abs(np.median(curves[label] - 10 * np.log10(expected))) < 2
    np.testing.assert_allclose(curves["Median of 59 others"] - curves["20 dB below it"], 20)


def test_an_input_that_flickers_is_no_healthy_neighbor():
    data = noise(5)
    data[0], data[1] = 0, 2e-5 * np.round(np.sin(np.arange(15000) / 9) + 3e4 * data[1])
    raw = make_raw(data)
    assert [name for name, *_ in traces(raw.flat.scan().plot(raw))] == ["E0", "E2"]


def test_reconstructed_samples_are_shaded_beside_a_rejected_outage():
    raw = make_raw(eeg(16, sources=4))
    raw[0, 5150:5170] = raw[:, 5000:5100] = 0
    figure = raw.flat.repair().flat.result.plot(raw)
    panel = next(x for x in figure.axes if x.get_ylabel().startswith("E0\n"))
    figure.canvas.draw()
    boxes = [
        x.get_window_extent().transformed(panel.transData.inverted()) for x in panel.patches
    ]
    np.testing.assert_allclose([box.intervalx for box in boxes], [[20, 20.4], [20.6, 20.68]])
