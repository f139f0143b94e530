"""The picture on each card is true of the samples, and is enough to decide the card."""

import numpy as np
import pytest

from mne_flat import scan_files

from ..helpers import eeg, make_raw, texts
from .pages import PAGE, card, click, faulty, show, show_one

pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def points(figure, selector="path.subject"):
    """Return the x of a line's points, and their height."""
    path = figure.locator(selector).first.get_attribute("d")
    steps = path[1:].replace("h0", "").replace("M", "L").split("L")
    x, y = np.array([step.split() for step in steps], float).T
    return x, -y


def is_shaded(figure, x):
    """Flag the points under the widest shade."""
    shades = figure.locator(".shade").all()
    width, left = max(
        [float(shade.get_attribute(key)) for key in ("width", "x")] for shade in shades
    )
    return (x > left) & (x < left + width)


def labels(figure):
    return figure.locator("svg text").all_text_contents()


def with_offset():
    data = eeg() + 0.02
    data[1, 2000:2100] = 0
    return make_raw(data)


def test_the_line_is_the_samples_the_right_way_up(page):
    data = eeg()
    data[1, 2000:2100] = 0
    show_one(page, make_raw(data))
    _, heights = points(page.locator("figure"))
    assert np.corrcoef(heights, data[1, 1875:2225])[0, 1] > 0.99
    top, _, bottom = labels(page.locator("figure"))[2:5]
    assert float(bottom) < 0 < float(top)


def test_beside_a_jump_live_signal_is_high_and_the_held_value_is_printed(page):
    show_one(page, with_offset())
    figure = page.locator("figure")
    x, heights = points(figure)
    assert np.ptp(heights[~is_shaded(figure, x)]) > 40
    assert "↓ constant at 0 µV" in labels(figure)


def test_so_it_is_in_the_plot_of_a_result():
    figure = (raw := with_offset()).flat.scan().plot(raw)
    panel = next(panel for panel in figure.axes if panel.get_ylabel() == "E1\nµV")
    low, high = panel.get_ylim()
    assert low < 20_000 < high
    assert high - low < 100
    assert "constant at 0 µV" in texts(panel)


def test_clipping_shows_its_flat_tops_and_no_window_twice(page):
    data = eeg()
    data[2] += 2e-4 * np.sin(2 * np.pi * 3 * np.arange(data.shape[1]) / 250)
    data[2] = data[2].clip(-1.5e-4, 1.5e-4)
    show_one(page, make_raw(data))
    figures = card(page, "E2").locator("figure").all()
    for figure in figures:
        x, _ = points(figure)
        top = x[is_shaded(figure, x)]
        assert len(x) < 200
        assert np.ptp(top) > np.ptp(x) / 10
    assert len({tuple(labels(figure)) for figure in figures}) == len(figures) == 3


def test_segments_in_one_window_get_one_plot(page):
    data = eeg()
    data[1, 2000:2100] = data[1, 2120:2160] = data[1, 1950:1980] = 0
    show_one(page, make_raw(data))
    assert page.locator("figure").count() == 1
    assert page.locator(".shade").count() == 3


@pytest.mark.parametrize(("sfreq", "n_samples"), [(256, 288), (200, 201)])
def test_the_sentence_and_the_button_round_a_time_alike(page, sfreq, n_samples):
    data = eeg()
    data[1, 2000 : 2000 + n_samples] = 0
    show_one(page, make_raw(data, sfreq=sfreq))
    cost = card(page, "E1").locator("[name=overrule]").inner_text().split()[5]
    assert f"was constant for {cost} s" in card(page, "E1").inner_text()


def test_an_outage_shows_a_channel_that_is_flat_in_it(page):
    data = eeg(32)
    data[1:, 5000:5200] = 0
    show_one(page, make_raw(data))
    figure = card(page, "outage").locator("figure")
    x, heights = points(figure)
    assert np.ptp(heights[is_shaded(figure, x)]) == 0


def test_time_that_another_card_rejects_has_another_color(page):
    data = eeg()
    data[1, 2000:2100] = data[:, 2130:2190] = 0
    show_one(page, make_raw(data))
    assert card(page, "E1").locator(".other").count() == 2
    assert "Already rejected" in page.inner_text("#legend")
    click(page, "outage", "Overrule")
    assert card(page, "E1").locator(".other").count() == 0


def test_a_caution_shows_what_it_names_and_no_python(page):
    data = eeg()
    data[3] = data[2]
    raw = make_raw(data, names=[*(f"E{index}" for index in range(7)), "SpO2"])
    show_one(page, raw)
    assert any("set_channel_types" in text for text in raw.flat.scan().cautions)
    assert "set_channel_types" not in page.inner_text("#recording")
    shown = [x.get_attribute("aria-label") for x in card(page, "Caution").locator("svg").all()]
    assert {"Samples of E2 above E3", "Samples of SpO2 above E6"} == set(shown)


def test_a_single_sample_that_leaves_the_frame_is_no_slope(page):
    data = eeg() + 0.02
    data[1, 2000] = 0
    show_one(page, make_raw(data))
    figure = page.locator("figure")
    x, heights = points(figure)
    assert len(at_edge := np.flatnonzero(heights == heights.min())) == 2
    assert (x[at_edge] == x[at_edge + np.array([-1, 1])]).all()
    assert "values beyond its scale" in page.inner_text("#legend")


def test_the_labels_of_the_axis_are_the_extremes_of_the_line(page):
    data = eeg().clip(-2e-5, 3e-5)
    data[1, 2000:2100] = 0
    data[1, [1990, 2110]] = -2e-5, 3e-5
    show_one(page, make_raw(data))
    assert labels(card(page, "E1").locator("figure").first)[2:5] == ["30", "µV", "-20"]


def test_jitter_with_no_signal_beside_it_is_not_blown_up(page):
    data = eeg()
    data[:, 2000:2500] = data[:, 2600:3100] = 0
    data[1, 2000:3100] = 1e-12 * np.random.default_rng(0).normal(size=1100)
    show_one(page, make_raw(data))
    figure = card(page, "E1").locator("figure")
    assert np.ptp(points(figure)[1]) < 1
    assert "E1 (magnified)" in labels(figure)


def test_a_caution_about_quiet_time_shows_the_other_time_too(page):
    data = eeg()
    data[:, 5000:] *= 1e4
    show_one(page, make_raw(data))
    figures = (
        card(page, "Caution")
        .filter(has_text="than in the rest of the recording")
        .locator("figure")
        .all()
    )
    inside, edge = (float(labels(figure)[2]) for figure in figures)
    assert inside < 100 < 1e4 < edge


def test_a_recording_without_findings_shows_its_quietest_channel(page):
    data = eeg()
    data[5] *= 0.2
    show_one(page, make_raw(data))
    figure = page.locator("figure")
    assert labels(figure)[0] == "E5"
    sizes = [np.ptp(points(figure, x)[1]) for x in ("path.subject", "path[class='']")]
    assert 0.1 < sizes[0] / sizes[1] < 0.4
    assert "0 of 0 findings" in page.inner_text("header")


def test_labels_are_whole_and_off_the_traces(page):
    raw = faulty().rename_channels(lambda name: f"{name} {'long' * 12}")
    raw.apply_function(lambda values: np.where(values, values - 0.123456, 0))
    show_one(page, raw)
    boxes = "nodes => nodes.map((x) => x.getBBox()).map((x) => [x.x, x.y, x.width, x.height])"
    figures = page.locator("figure").all()
    assert len(figures) == 7
    for figure in figures:
        frames = np.array(figure.locator(".frame").evaluate_all(boxes))
        for left, top, width, height in figure.locator("text").evaluate_all(boxes):
            assert -1 < left <= left + width < 361
            starts = np.maximum(frames[:, :2], [left, top])
            ends = np.minimum(frames[:, :2] + frames[:, 2:], [left + width, top + height])
            assert not (ends - starts > 1).all(axis=1).any()


def test_a_long_spike_beside_a_segment_does_not_set_the_scale(page):
    data = eeg()
    data[1, 1985:2000] = 5 * np.hanning(15)
    data[1, 2000:2020] = 0.4
    show_one(page, make_raw(data))
    top, _, bottom = labels(card(page, "E1").locator("figure").first)[2:5]
    assert float(top) - float(bottom) < 200


def test_a_slow_channel_has_a_line(page):
    edfio = pytest.importorskip("edfio")
    signals = [edfio.EdfSignal(1e6 * x, 250, label=f"E{i}") for i, x in enumerate(eeg())]
    light = edfio.EdfSignal(np.full(30, 2.0), 0.5, label="Light", physical_range=(0, 10))
    edfio.Edf([*signals, light]).write("a.edf")
    scan_files("a.edf", report=PAGE)
    show(page)
    x, _ = points(card(page, "Light: bad").locator("figure"))
    assert len(x) > 10


def test_a_drifting_channel_is_compared_with_no_other_that_drifts(page):
    data = eeg(3, seconds=4) / 100 + np.linspace(0, 0.1, 1000)
    data[1] = np.linspace(0, 0.1, 1000) ** 2
    show_one(page, make_raw(data))
    assert "no healthy channel" in card(page, "E1: bad channel (drift)").inner_text()


def test_a_caution_plots_a_channel_at_its_own_time(page):
    data = eeg(sources=3)
    data[:4, 5000:] *= 1e4
    data[4:, :7000] *= 1e4
    show_one(page, make_raw(data))
    figure = (
        card(page, "caution")
        .filter(has_text="than in the rest of the recording")
        .locator("figure")
        .first
    )
    name, _, top, *_ = labels(figure)
    assert name == "E4"
    assert float(top) < 100
