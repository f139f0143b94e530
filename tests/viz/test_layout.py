"""What a reader takes from the figure of a result is true, and can be read."""

import re

import mne
import numpy as np
import pytest
from matplotlib.colors import to_hex

import mne_flat

from ..detect.test_faint import with_faint
from ..helpers import assert_readable, eeg, make_raw, noise, texts
from .test_evidence import faulty


def panel(figure, title):
    (found,) = (x for x in figure.axes if x.get_title().startswith(title))
    return found


def bars(figure):
    """List the row, the times and the legend's word of each bar of the timeline."""
    timeline, (legend,) = figure.axes[0], figure.legends
    rows = [label.get_text() for label in timeline.get_yticklabels()]
    words = {to_hex(x.get_facecolor()): x.get_label() for x in legend.get_patches()}
    drawn, listed = timeline.collections[0], []
    for path, color in zip(drawn.get_paths(), drawn.get_facecolor(), strict=True):
        box = path.get_extents()
        assert 0.5 < box.height < 1
        row = rows[round(box.intervaly.mean())]
        listed.append((row, round(box.x0, 3), round(box.x1, 3), words[to_hex(color)]))
    assert {bar[3] for bar in listed} == set(words.values())
    return sorted(listed)


@pytest.mark.parametrize(("sfreq", "unit", "scale"), [(250, "s", 250), (20, "min", 1200)])
def test_the_timeline_has_each_finding_at_its_time(sfreq, unit, scale):
    data = noise()
    data[1], data[4, 6000:6300], data[7], data[:, 9000:9600] = 2e-5, 0, 0, np.nan
    figure = make_raw(data, sfreq=sfreq).flat.scan(reference="E7").plot()
    assert bars(figure) == [
        ("E1 (bad)", 0, 15_000 / scale, "stuck"),
        ("E4", 6000 / scale, 6300 / scale, "zero"),
        ("E7", 0, 15_000 / scale, "reference"),
        ("Outage", 9000 / scale, 9600 / scale, "non-finite"),
    ]
    timeline = figure.axes[0]
    (shade,) = timeline.collections[1].get_paths()
    assert shade.get_extents().intervalx == pytest.approx([9000 / scale, 9600 / scale])
    assert timeline.get_xlabel() == f"Time ({unit})"
    assert (timeline.get_xlim(), timeline.get_ylim()) == ((0, 15_000 / scale), (3.5, -0.5))
    assert timeline.get_title() == "Affected channels"
    assert "Method auto: 1 of 8 channels flat" in texts(figure)
    assert_readable(figure)


def test_the_timeline_of_epochs_an_evoked_and_a_repair():
    raw = make_raw(eeg(16, sources=4))
    raw[2, 5000:5100] = 0
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    assert bars(mne_flat.scan(epochs).plot()) == [("E2", 10, 10.2, "zero")]
    evoked = mne.EvokedArray(epochs.get_data()[10], epochs.info, tmin=-0.5)
    figure = mne_flat.scan(evoked, bad_percent=50).plot()
    assert bars(figure) == [("E2", -0.5, -0.1, "zero")]
    assert figure.axes[0].get_xlim() == (-0.5, 1.5)
    assert bars(raw.flat.repair().flat.result.plot()) == [("E2", 20, 20.4, "reconstructed")]


def test_many_findings_are_thinned_and_counted():
    data = noise(60, 20)
    for row in range(28):
        data[row, 170 * row : 170 * row + 260 + row] = 0
    result = make_raw(data).flat.scan()
    figure = result.plot()
    assert figure.axes[0].bbox.height > 2 * faulty().flat.scan().plot().axes[0].bbox.height
    assert figure.axes[0].get_title() == "Affected channels (one in 2 is named)"
    scores = panel(figure, "% of time flat")
    assert scores.get_xlabel() == "Channels (one in 5 is named)"
    assert [x.get_text() for x in scores.get_xticklabels()] == result.ch_names[::5]
    worst = [f"E{row}" for row in range(27, 19, -1)]
    assert [x.get_text() for x in scores.texts] == [*worst, "and 20 more"]
    assert np.all(np.diff([x.get_position()[1] for x in scores.texts]) < 0)
    n_said = texts(figure).count(" was flat (mostly zero)")
    assert re.search(r"evidence has (\d+) more", texts(figure))[1] == str(28 - n_said)
    assert_readable(figure)


def test_a_score_is_drawn_with_its_threshold_and_its_name():
    names = [f"a long name {index}" for index in range(7)]
    raw = make_raw(noise(7) * np.c_[[1, 1, 1e-3, 1, 1e-7, 1, 1]], names=names)
    result = raw.flat.scan()
    level = panel(figure := result.plot(), "Amplitude")
    healthy, marked = (dots.get_offsets() for dots in level.collections)
    np.testing.assert_allclose(healthy, [(row, 1) for row in (0, 1, 3, 5, 6)], atol=0.1)
    assert (marked[0].tolist(), level.get_yscale()) == (pytest.approx([2, 1e-3], 0.1), "log")
    # A far lower score stays in the picture, without squeezing the others.
    assert 1e-6 < marked[1, 1] < marked[0, 1]
    np.testing.assert_allclose(level.lines[0].get_ydata(), 0.005)
    assert level.lines[0].get_xdata()[[0, -1]].tolist() == [-0.5, 6.5]
    assert {x.get_text() for x in level.get_xticklabels()} == {"a long name…"}
    assert level.get_xlabel() == ""
    assert [x.get_text() for x in level.texts] == [names[2], names[4]]
    assert all(0 < x.get_position()[1] < 0.5 for x in level.texts)
    assert_readable(figure)


def test_the_spectrum_of_a_disconnected_electrode_leaves_room_for_its_legend():
    figure = with_faint().filter(5, 30).flat.scan().plot()
    power = panel(figure, "Spectrum")
    legend = [text.get_text() for text in power.get_legend().get_texts()]
    assert legend == ["Median of 15 others", "20 dB below it", "E3"]
    assert len(power.lines) == 15 + 3
    assert (power.get_xlabel(), power.get_ylabel()) == (
        "Frequency (Hz)",
        "Power (dB re 1 µV²/Hz)",
    )
    bottom, top = power.get_ylim()
    assert 0.7 < (power.dataLim.y1 - bottom) / (top - bottom) < 0.85
    assert_readable(figure)


@pytest.mark.parametrize("with_samples", [False, True])
def test_heads_and_samples_can_be_read(with_samples):
    for raw in mne_flat.datasets.simulate(20), faulty():
        assert_readable(raw.flat.scan().plot(raw if with_samples else None))


@pytest.mark.parametrize(("n_dead", "n_named"), [(1, 1), (3, 3), (13, 0)])
def test_a_head_names_a_few_sensors_even_at_one_place(n_dead, n_named):
    raw = make_raw(noise(30, 5))
    raw[:n_dead] = 0
    for row, channel in enumerate(raw.info["chs"]):
        channel["loc"][:3] = 0.002 * max(row, 2), 0.03, 0.1
    head = panel(figure := raw.flat.scan().plot(), "Sensors (eeg)")
    assert [len(dots.get_offsets()) for dots in head.collections] == [30, n_dead]
    assert sum(text.get_text().startswith("E") for text in head.texts) == n_named
    assert ("cable" in texts(head)) == (n_dead > 1)
    assert_readable(figure)
