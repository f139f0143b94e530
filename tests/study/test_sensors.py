"""Each sensor across the recordings of a study, as a table and as a figure."""

from datetime import datetime, timedelta, timezone
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._viz.sensor_history import SensorHistory, plot_sensor_history

from ..helpers import assert_readable, eeg, make_raw, texts
from .helpers import edit, write_bids

pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")
FIRST_DAY = datetime(2026, 9, 1, tzinfo=timezone.utc)
GAINS = [1, 0.5, 0.25, 0.125]


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    """Give a study in which E1 fades, E2 gets noisy, E3 drops out more, and E4 dies."""
    root = tmp_path_factory.mktemp("weeks")
    for week, gain in enumerate(GAINS):
        data = eeg(12, 20, seed=week, sources=3) * np.c_[[1, gain, 1 / gain, *[1] * 9]]
        for start in range(500, 500 + 400 * week**2, 400):
            data[3, start : start + 20] = 0
        data[4] *= week < 3
        data[:, 4000:4500] = 0
        # One artifact must not move a level.
        data[5, 300:302] = 1e-2
        raw = make_raw(data).set_meas_date(FIRST_DAY + timedelta(weeks=week))
        raw.save(root / f"{'dbca'[week]}_raw.fif")
    return root


def by_date(cohort, column):
    frame = cohort.to_data_frame(by="channel")
    return frame.pivot_table(column, "channel", "date", "first", dropna=False)


def rows_of(panel):
    return [label.get_text() for label in panel.get_yticklabels()]


def test_the_table_has_each_channel_of_each_recording(weeks):
    cohort = scan_files(weeks)
    frame = cohort.to_data_frame(by="channel")
    assert list(frame)[:3] == ["file", "date", "subject"]
    assert list(frame)[-6:] == [
        "channel",
        "ch_type",
        "bad",
        "reason",
        "flat_percent",
        "level_db",
    ]
    assert len(frame) == 4 * 12
    assert frame.loc[frame["bad"], ["channel", "reason"]].to_numpy().tolist() == [
        ["E4", "zero"]
    ]
    levels = by_date(cohort, "level_db")
    assert levels.loc["E1"].tolist() == pytest.approx([0, -6, -12, -18], abs=1)
    assert levels.loc["E2"].tolist() == pytest.approx([0, 6, 12, 18], abs=1)
    assert levels.loc["E4"].iloc[-1] == -np.inf
    assert levels.loc["E5"].abs().max() < 1
    percent = by_date(cohort, "flat_percent").loc["E3"].tolist()
    assert percent == pytest.approx([100 * 20 * n / 4500 for n in (0, 1, 4, 9)])
    with pytest.raises(ValueError, match='"recording" or "channel"'):
        cohort.to_data_frame(by="sensor")


def test_a_reviewed_table_and_another_method_give_the_same_levels(weeks, tmp_path):
    scanned = scan_files(weeks, out=(table := tmp_path / "flat.tsv"))
    edit(table, "\toutage\t", "\tgood\t")
    reviewed = scan_files(weeks, reviewed=table)
    assert by_date(reviewed, "level_db").equals(by_date(scanned, "level_db"))
    assert reviewed.to_data_frame()["method"].tolist() == ["auto"] * 4
    assert by_date(reviewed, "flat_percent").loc["E4"].tolist() == [0, 0, 0, 100]
    other = scan_files(weeks, method="prep")
    np.testing.assert_allclose(by_date(other, "level_db"), by_date(scanned, "level_db"), atol=1)
    assert by_date(other, "flat_percent").loc["E3"].isna().all()


def test_a_table_gives_the_flat_time_of_its_segments_and_no_other(tmp_path):
    data = eeg(seconds=20)
    data[1, 1000:2000] = data[2, 3000:3080] = data[:, 4000:4500] = data[7] = 0
    make_raw(data).set_annotations(mne.Annotations(0, 2, "BAD_talk")).save(
        file := tmp_path / "a_raw.fif"
    )
    scan_files(file, out=(table := tmp_path / "flat.tsv"), reference="E7")
    frame = scan_files(file, reviewed=table).to_data_frame(by="channel")
    np.testing.assert_allclose(frame["flat_percent"], [0, np.nan, 2, 0, 0, 0, 0, np.nan])
    assert frame["level_db"].isna().tolist() == [False] * 7 + [True]


def test_a_shared_mark_is_no_failure_of_the_sensor(tmp_path):
    for run in 1, 2:
        data = eeg(seconds=10, seed=run)
        data[1] *= run == 1
        write_bids(make_raw(data), tmp_path, run=run)
    cohort = scan_files(tmp_path, write_bids=True, same_bads=True)
    frame = cohort.to_data_frame(by="channel")
    assert frame.loc[frame["bad"], ["run", "channel"]].to_numpy().tolist() == [["2", "E1"]]
    assert cohort.to_data_frame()["bads"].tolist() == ["E1", "E1"]
    assert (
        "other runs of that task, which added bad channels to 1 recording" in cohort.describe()
    )
    html = "".join(cohort.add_to_report(mne.Report()).html)
    assert "<td>E1</td><td>1</td><td>0</td><td>2</td>" in html


def test_the_figure_shows_the_trends_in_order_of_date(weeks):
    figure = scan_files(weeks).plot(show=False)
    levels, _, flat, _ = figure.axes
    assert sorted(rows_of(levels)) == ["E1", "E2"]
    assert rows_of(flat) == ["E3", "E4"]
    assert [x.get_text()[0] for x in flat.get_xticklabels()] == [*"dbca"]
    fading = levels.images[0].get_array()[rows_of(levels).index("E1")]
    assert np.all(np.diff(fading[:, 3]) > 0.15)
    dropouts = flat.images[0].get_array()[0]
    assert dropouts[0, 3] == 0
    assert np.all(np.abs(np.diff(dropouts[1:, :3], axis=0)).sum(axis=1) > 0.2)
    assert flat.lines[0].get_xydata().tolist() == [[3, 1]]
    assert flat.lines[0].get_marker() == "x"
    assert flat.get_xticklabels()[1].get_text().endswith(", 2026-09-08")
    assert flat.get_xlabel() == "4 recordings, in order of date"
    assert legend_of(figure) == ["Marked as bad"]
    for panel in levels, flat:
        assert (panel.get_xlim(), panel.get_ylim()) == ((-0.5, 3.5), (1.5, -0.5))
        assert [line[0, 1] for line in panel.collections[0].get_segments()] == [0.5]
    assert len(levels.get_xticks()) == 0
    assert_readable(figure)


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.get_texts()]


def history(levels, percent=0, dates=""):
    """Name the sensors and recordings of an array of levels. At 100%, a sensor is bad."""
    levels = np.array(levels, float)
    percent, (n_sensors, n_days) = np.broadcast_to(percent, levels.shape), levels.shape
    names, days = [f"S{x}" for x in range(n_sensors)], [f"day {x}" for x in range(n_days)]
    dates = [dates.format(day) for day in range(n_days)]
    return SensorHistory(names, days, dates, levels, percent, percent == 100)


def test_each_cell_has_the_color_that_its_scale_gives_to_its_value():
    sensors = history([[-20, 0, 20, np.nan]], [0.01, 0.1, 1, 50])
    figure = plot_sensor_history(sensors, show=False)
    scales = {
        "Level (dB)": ["\N{MINUS SIGN}20", "0", "+20"],
        "Flat time (%)": ["0.01", "0.1", "1", "≥10"],
    }
    for panel, bar in figure.axes[:2], figure.axes[2:]:
        assert rows_of(bar) == scales[bar.get_ylabel()]
        assert (len(bar.get_xticks()), bar.yaxis.get_ticks_position()) == (0, "right")
        at_ticks = bar.images[0].get_array()[
            np.minimum(256 * bar.get_yticks(), 255).astype(int)
        ]
        cells = panel.images[0].get_array()[0, : len(at_ticks)]
        np.testing.assert_allclose(cells, at_ticks[:, 0], atol=0.02)
    assert figure.axes[2].get_title("left") == "1 sensor that was flat or bad"
    assert legend_of(figure) == ["Not measured"]


@pytest.mark.parametrize(
    ("levels", "shown", "title"),
    [
        ([[0, 5], [0, 7], [19, 19], [-21, -21], [-np.inf, 0]], [1, 3], "2 sensors whose"),
        ([[0, x / 2] for x in range(7)] + [[np.nan] * 2], [6, 5, 4, 3, 2], "No sensor's"),
        (
            [[0, 7 + x / 10] for x in range(20)] + [[30 + x] * 2 for x in range(20)],
            [*range(19, 11, -1), *range(39, 31, -1)],
            "16 of the 40 sensors whose",
        ),
    ],
)
def test_the_sensors_that_change_or_stand_out_most_are_drawn(levels, shown, title):
    figure = plot_sensor_history(history(levels), show=False)
    assert rows_of(figure.axes[0]) == [f"S{row}" for row in shown]
    assert figure.axes[0].get_title("left").startswith(title)
    assert (len(figure.axes), legend_of(figure)) == (2, [])
    assert_readable(figure)


@pytest.mark.parametrize(
    ("dates", "label", "order"),
    [("2026-{:03}", "2026-099", "date"), ("2026", "day 99", "date"), ("", "day 99", "name")],
)
def test_many_recordings_are_named_by_date_if_their_dates_differ(dates, label, order):
    panel = plot_sensor_history(history(np.zeros((1, 100)), dates=dates), show=False).axes[0]
    assert panel.get_xticks()[[0, -1]].tolist() == [0, 99]
    assert panel.get_xticklabels()[-1].get_text() == label
    assert panel.get_xlabel() == f"100 recordings, in order of {order}"


def test_recordings_without_a_date_come_last(tmp_path):
    for name, date in ("a", None), ("b", FIRST_DAY):
        make_raw(eeg(seconds=5)).set_meas_date(date).save(tmp_path / f"{name * 50}_raw.fif")
    panel = scan_files(tmp_path).plot(show=False).axes[0]
    dated, undated = (label.get_text() for label in panel.get_xticklabels())
    assert dated.startswith("b" * 20)
    assert (undated[:20], len(undated)) == ("a" * 20, pytest.approx(32, abs=1))
    assert panel.get_xlabel() == "2 recordings, in order of date"


def test_a_healthy_study_says_so(tmp_path):
    make_raw(names=[f"$E_{x}$" for x in range(8)]).save(tmp_path / "a_raw.fif")
    figure = scan_files(tmp_path).plot(show=False)
    figure.canvas.draw()
    assert "No sensor's level changes by 6 dB" in texts(figure)
    assert "No sensor was flat" in texts(figure)
    Path(tmp_path, "a_raw.fif").write_text("broken")
    with pytest.raises(ValueError, match="No recording was scanned"):
        scan_files(tmp_path).plot()


def test_a_slow_fade_and_a_new_failure_show_among_many_bad_days():
    rng = np.random.default_rng(0)
    levels, percent = rng.normal(0, 2, (306, 300)), np.zeros((306, 300))
    levels[np.arange(100, 200), rng.integers(300, size=100)] = 30
    levels[7] += np.linspace(0, -9, 300)
    percent[100:200, ::50], percent[9, -1] = 0.1, 100
    figure = plot_sensor_history(history(levels, percent), show=False)
    figure.canvas.draw()
    levels, _, flat, _ = figure.axes
    assert rows_of(levels)[0] == "S7"
    assert "S9" in rows_of(flat)
    assert flat.get_title("left") == "16 of the 101 sensors that were flat or bad"
    for labels in levels.get_yticklabels(), flat.get_yticklabels():
        boxes = [label.get_window_extent() for label in labels]
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_recording_that_is_rejected_throughout_has_no_levels(tmp_path):
    make_raw().set_annotations(mne.Annotations(0, 60, "BAD_all")).save(tmp_path / "a_raw.fif")
    frame = scan_files(tmp_path, method="prep").to_data_frame(by="channel")
    assert frame["level_db"].isna().tolist() == [True] * 8
