"""Draw the level and the flat time of the sensors that matter, across recordings."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._detect.measure.profile import row_quantile
from .._util.aliases import Bools, Floats, Ints
from .._util.log import count
from .._util.mne_internals import show_figure
from .quick_spectrum import STANDS_OUT_DB
from .style import legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap, Normalize
    from matplotlib.figure import Figure

# A factor of 2 in amplitude. Healthy MEG sensors vary by less from one recording to the next.
_CHANGE_DB = 6.0
# The trend of a sensor is its median over this fraction of the recordings, so that a slow fade
# counts for more than one bad day.
_TREND_FRACTION = 0.1
# The rows of a panel, so that both fit on a screen. The data frame has all sensors.
_MOST_SENSORS = 16
# If no level changes much, this many sensors show how much is usual.
_N_EXAMPLES = 5
# Up to this number, each recording has a label and room for a cross.
_FEW_RECORDINGS = 40
_N_TICKS, _LABEL_LETTERS = 12, 32
# The color scales end a little beyond a level that stands out, and beyond the flat time that
# makes a channel bad.
_LEVEL_DB, _MOST_PERCENT = 24.0, 10.0
# These can be seen on a light and on a dark background.
_LOWER, _HIGHER, _UNKNOWN = "#1478dc", "#e8401c", "#80808048"
_ROW_INCHES = 0.19


class SensorHistory(NamedTuple):
    """The arrays are shaped (sensor, recording), with NaN for what was not measured."""

    sensors: list[str]
    recordings: list[str]  # in order of date
    dates: list[str]
    level_db: Floats
    flat_percent: Floats
    is_bad: Bools


def plot_sensor_history(history: SensorHistory, *, show: bool) -> Figure:
    """Draw one panel for the levels, and one for the flat time if any sensor was flat."""
    import matplotlib.pyplot as plt

    changing, level_title = _changing_sensors(history)
    flat, flat_title = _flat_sensors(history)
    # A color bar needs the height of a few rows.
    heights = [max(len(rows), _N_EXAMPLES) for rows in (changing, flat)][: 1 + bool(len(flat))]
    size = 10, 1.9 + 0.5 * len(heights) + _ROW_INCHES * sum(heights)
    figure, grid = plt.subplots(
        len(heights), 2, figsize=size, height_ratios=heights, width_ratios=[50, 1],
        layout="constrained", squeeze=False,
    )  # fmt: skip
    _draw_levels(grid[0, 0], grid[0, 1], history, changing)
    grid[0, 0].set_title(
        level_title if len(flat) else f"{level_title}. No sensor was flat",
        loc="left",
        fontsize=10,
    )
    if len(flat):
        _draw_flat_time(grid[1, 0], grid[1, 1], history, flat)
        grid[1, 0].set_title(flat_title, loc="left", fontsize=10)
    _label_recordings(grid[-1, 0], history)
    _add_legend(figure, history, changing, flat)
    show_figure(show, figure)
    return figure


def _changing_sensors(history: SensorHistory) -> tuple[Ints, str]:
    """Choose the sensors whose level changes or stands out most, and say which these are."""
    # A channel that is constant has no level to follow. The other panel shows it.
    levels = np.where(np.isfinite(history.level_db), history.level_db, np.nan)
    change = np.array([_change_of(row[~np.isnan(row)]) for row in levels])
    distance = np.fmax.reduce(np.abs(levels), axis=1, initial=0)
    by_change = np.lexsort((-distance, -change))
    changing = by_change[change[by_change] >= _CHANGE_DB]
    by_distance = np.argsort(-distance, kind="stable")
    far = by_distance[distance[by_distance] >= STANDS_OUT_DB]
    # Neither kind may crowd out the other.
    rows = list(
        dict.fromkeys(
            [*changing[: _MOST_SENSORS // 2], *far[: _MOST_SENSORS // 2], *changing, *far]
        )
    )
    criteria = f"changes by {_CHANGE_DB:g} dB, or is {STANDS_OUT_DB:g} dB from the median"
    if not rows:
        measured = by_change[~np.isnan(levels[by_change]).all(axis=1)]
        return measured[:_N_EXAMPLES], f"No sensor's level {criteria}"
    shown = np.array(rows[:_MOST_SENSORS])
    return by_change[np.isin(by_change, shown)], f"{_some_of(len(rows))} whose level {criteria}"


def _change_of(levels: Floats) -> float:
    """Return the range of the trend of one sensor's levels."""
    if not len(levels):
        return 0.0
    windows = sliding_window_view(levels, max(round(_TREND_FRACTION * len(levels)), 1))
    return float(np.ptp(row_quantile(windows, 0.5)))


def _flat_sensors(history: SensorHistory) -> tuple[Ints, str]:
    """Choose the sensors that were bad or flat in most recordings, and say which these are."""
    is_affected = history.is_bad | (history.flat_percent > 0)
    order = np.lexsort((-np.nansum(history.flat_percent, axis=1), -is_affected.sum(axis=1)))
    rows = order[is_affected[order].any(axis=1)]
    # A sensor that has just died is affected in one recording, and must not be left out.
    recent = rows[history.is_bad[rows, -1]][: _MOST_SENSORS // 2]
    shown = list(dict.fromkeys([*recent, *rows]))[:_MOST_SENSORS]
    verb = "was" if len(rows) == 1 else "were"
    return rows[np.isin(rows, shown)], f"{_some_of(len(rows))} that {verb} flat or bad"


def _some_of(n_sensors: int) -> str:
    part = f"{_MOST_SENSORS} of the " if n_sensors > _MOST_SENSORS else ""
    return part + count(n_sensors, "sensor")


def _draw_levels(panel: Axes, bar: Axes, history: SensorHistory, rows: Ints) -> None:
    from matplotlib.colors import LinearSegmentedColormap, Normalize

    # The usual level is transparent, so that it takes the color of any background.
    stops = [(0, _LOWER), (0.5, f"{_LOWER}00"), (0.5, f"{_HIGHER}00"), (1, _HIGHER)]
    colors = LinearSegmentedColormap.from_list("level", stops)
    scale = Normalize(-_LEVEL_DB, _LEVEL_DB)
    _draw_cells(
        panel, history, rows, history.level_db[rows].clip(-_LEVEL_DB, _LEVEL_DB), colors, scale
    )
    _draw_bar(bar, colors, scale, {-20: "\N{MINUS SIGN}20", 0: "0", 20: "+20"}, "Level (dB)")


def _draw_flat_time(panel: Axes, bar: Axes, history: SensorHistory, rows: Ints) -> None:
    import matplotlib as mpl
    from matplotlib.colors import ListedColormap, LogNorm

    # Beyond this part of the map, the cells or their marks would vanish on some background.
    colors = ListedColormap(mpl.colormaps["plasma"](np.linspace(0.97, 0.3, 256)))
    percent = history.flat_percent[rows]
    # The scale begins at the briefest flat time, so that one dropout differs from a few.
    first = int(np.floor(np.log10(np.min(percent, where=percent > 0, initial=1))))
    ticks = {10.0**power: f"{10.0**power:g}" for power in range(first, 1)}
    scale = LogNorm(least := min(ticks), _MOST_PERCENT)
    values = np.where(percent == 0, least / 2, percent.clip(max=_MOST_PERCENT))
    _draw_cells(panel, history, rows, values, colors.with_extremes(under="#00000000"), scale)
    _draw_bar(
        bar, colors, scale, ticks | {_MOST_PERCENT: f"≥{_MOST_PERCENT:g}"}, "Flat time (%)"
    )


def _draw_cells(
    panel: Axes,
    history: SensorHistory,
    rows: Ints,
    values: Floats,
    colors: Colormap,
    scale: Normalize,
) -> None:
    """Give each sensor a row of colored cells, and mark those in which it is bad."""
    import matplotlib as mpl

    ink, n_recordings = mpl.rcParams["text.color"], len(history.recordings)
    cells = colors.with_extremes(bad=_UNKNOWN)(scale(np.ma.masked_invalid(values)))
    if len(rows):
        panel.imshow(cells, aspect="auto", interpolation="nearest")
    bad_rows, columns = np.nonzero(history.is_bad[rows])
    if n_recordings <= _FEW_RECORDINGS:
        panel.plot(columns, bad_rows, "x", color=ink, markersize=5)
    else:
        panel.plot(columns, bad_rows, ".", color=ink, markersize=2.5)
    panel.hlines(
        np.arange(1, len(rows)) - 0.5, -0.5, n_recordings - 0.5, color=_UNKNOWN, linewidth=0.6
    )
    names = [legible(history.sensors[row]) for row in rows]
    panel.set_yticks(range(len(rows)), names, fontsize=8, parse_math=False)
    panel.set(xticks=[], xlim=(-0.5, n_recordings - 0.5), ylim=(max(len(rows), 1) - 0.5, -0.5))
    panel.grid(False)


def _draw_bar(
    bar: Axes, colors: Colormap, scale: Normalize, ticks: dict[float, str], label: str
) -> None:
    """Draw a color scale as an image. Matplotlib's own has stripes where it is transparent."""
    steps = np.linspace(0, 1, 256)[:, np.newaxis]
    bar.imshow(colors(steps), aspect="auto", origin="lower", extent=(0, 1, 0, 1))
    bar.set_yticks([float(scale(value)) for value in ticks], ticks.values(), fontsize=8)
    bar.set_ylabel(label, fontsize=9)
    bar.yaxis.set(ticks_position="right", label_position="right")
    bar.set_xticks([])
    bar.grid(False)


def _label_recordings(panel: Axes, history: SensorHistory) -> None:
    """Name each recording, or among many give some of the dates."""
    names = [_shortened(legible(name)) for name in history.recordings]
    pairs = list(zip(names, history.dates, strict=True))
    if len(names) <= _FEW_RECORDINGS:
        ticks, labels = np.arange(len(names)), [", ".join(filter(None, pair)) for pair in pairs]
    else:
        ticks = np.linspace(0, len(names) - 1, _N_TICKS).round().astype(int)
        has_dates = len({history.dates[tick] for tick in ticks}) > _N_TICKS / 2
        labels = [(has_dates and history.dates[tick]) or names[tick] for tick in ticks]
    panel.set_xticks(
        ticks,
        labels,
        rotation=35,
        ha="right",
        rotation_mode="anchor",
        fontsize=8,
        parse_math=False,
    )
    order = "date" if any(history.dates) else "name"
    panel.set_xlabel(f"{count(len(names), 'recording')}, in order of {order}", fontsize=9)


def _add_legend(figure: Figure, history: SensorHistory, changing: Ints, flat: Ints) -> None:
    from matplotlib.artist import Artist
    from matplotlib.patches import Patch

    keys: dict[str, Artist] = {}
    if len(flat) and history.is_bad[flat].any():
        keys["Marked as bad"] = figure.axes[0].lines[0]
    if np.isnan(np.r_[history.level_db[changing], history.flat_percent[flat]]).any():
        keys["Not measured"] = Patch(facecolor=_UNKNOWN)
    if keys:
        figure.legend(
            keys.values(), keys, loc="outside lower right", ncols=2, frameon=False, fontsize=8
        )


def _shortened(label: str) -> str:
    """Keep the start of a name, which has the subject, and a little of its end."""
    if len(label) <= _LABEL_LETTERS:
        return label
    return f"{label[: _LABEL_LETTERS * 2 // 3]}…{label[-_LABEL_LETTERS // 3 :]}"
