"""Draw a spectrum without its flat channels, and say what was left out."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import mne
import numpy as np

from .._detect.spectra import evaluate_spectrum
from .._read.channels import all_types, pick
from .._util.aliases import Ints, Picks
from .._util.checks import check_channels, check_flags
from .._util.log import count, listing, logger
from .._util.mne_internals import PANEL_ORDER, show_figure
from .notes import write_note

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from mne.time_frequency import EpochsSpectrum, Spectrum


Limits = tuple[float | None, float | None]
FLAT, BAD, REFERENCE = "flat sensor", "bad channel", "reference"

_MOST_NAMES = 6


def excluded_names(info: mne.Info, exclude: object) -> list[str]:
    """Resolve the ``exclude`` argument."""
    if isinstance(exclude, str) and exclude == "bads":
        return list(info["bads"])
    return check_channels("exclude", exclude, info["ch_names"])


def plot_spectrum(
    spectrum: Spectrum | EpochsSpectrum,
    *,
    picks: Picks = None,
    exclude: str | Sequence[str] = "bads",
    reference: str | Sequence[str] | None = None,
    ylim: Limits | Mapping[str, Limits] | None = None,
    axes: Axes | Sequence[Axes] | None = None,
    note: bool = True,
    show: bool = True,
    omitted: Sequence[Omission] = (),
    **plot_options: Any,
) -> Figure:
    """Draw the clean plot; ``omitted`` channels were removed before the spectrum."""
    limits = _check_ylim(ylim)
    check_flags(note=note)
    drawn, left_out = _select(spectrum, picks, exclude, reference)
    left_out = [*omitted, *left_out]
    types = spectrum.info.get_channel_types(drawn)
    panels = [kind for kind in PANEL_ORDER if kind in types]
    every = [kind for kind in PANEL_ORDER if kind in {*types, *(o.ch_type for o in left_out)}]
    given = _assign_axes(axes, panels, every)
    if not _has_layout(spectrum.info, drawn):
        plot_options.setdefault("spatial_colors", False)
    with warnings.catch_warnings():
        # One type may lack positions that another has; it is simply drawn in black.
        warnings.filterwarnings("ignore", "Channel locations not available")
        # The dead channels are left out by now, but MNE takes a negative value for zero.
        warnings.filterwarnings("ignore", "Zero value in PSD")
        figure: Figure = spectrum.plot(
            picks=drawn,
            axes=[given[kind] for kind in panels] if given else None,
            show=False,
            **plot_options,
        )

    by_type = given or dict(zip(panels, figure.axes, strict=False))
    for kind, panel in by_type.items():
        lines = describe([o for o in left_out if o.ch_type == kind])
        if kind == panels[0]:
            for absent in (other for other in every if other not in by_type):
                omissions = describe([o for o in left_out if o.ch_type == absent])
                lines.append(f"No live {absent.upper()} channel. {'; '.join(omissions)}")
        if kind not in panels:
            panel.set(title=f"No live {kind.upper()} channel", xticks=[], yticks=[])
        if kind in limits:
            panel.set_ylim(*limits[kind])
        for text in panel.texts:
            # MNE's hover label shows channel names.
            text.set_parse_math(False)
        if lines and note:
            # The color tells which of several curves on one panel a note is about.
            write_note(panel, lines, plot_options.get("color"))
        elif lines:
            logger.info(f"{kind.upper()} panel: {'; '.join(lines)}")
    show_figure(show, figure)
    return figure


def plotted_channels(info: mne.Info, picks: Picks) -> Ints:
    """Return the picked channels of the types that MNE draws."""
    chosen = pick(info, "data" if picks is None else picks)
    return chosen[np.isin(info.get_channel_types(chosen), PANEL_ORDER)]


def _select(
    spectrum: Spectrum | EpochsSpectrum, picks: Picks, exclude: object, reference: object
) -> tuple[Ints, list[Omission]]:
    info, names = spectrum.info, spectrum.ch_names
    types = info.get_channel_types()
    excluded = excluded_names(info, exclude)
    chosen = plotted_channels(info, picks)
    flat, is_reference = evaluate_spectrum(spectrum, chosen, reference)
    kinds = np.select(
        [is_reference, flat, np.isin(names, excluded)], [REFERENCE, FLAT, BAD], ""
    )
    drawn = np.array([index for index in chosen if not kinds[index]])
    left_out = [Omission(names[i], types[i], str(kinds[i])) for i in chosen if kinds[i]]
    require_live(len(drawn), left_out)
    return drawn, left_out


def require_live(n_live: int, left_out: Sequence[Omission]) -> None:
    """Refuse to draw an empty figure."""
    if not n_live:
        raise ValueError(
            "No live channel is left to plot "
            f"({'; '.join(describe(left_out)) or 'none picked'}). "
            "Pick other channels, or pass exclude=() to draw bad ones that are not flat."
        )


def _check_ylim(ylim: Any) -> dict[str, Limits]:
    if ylim is None:
        return {}
    limits = dict(ylim) if isinstance(ylim, Mapping) else dict.fromkeys(all_types(), ylim)
    checked = {}
    for kind, pair in limits.items():
        try:
            low, high = (None if end is None else float(end) for end in pair)
            ends = [end for end in (low, high) if end is not None]
            valid = all(map(math.isfinite, ends)) and len(set(ends)) == len(ends)
        except (TypeError, ValueError):
            valid = False
        if not valid or kind not in all_types():
            raise ValueError(
                "ylim must be a pair (low, high), or a dict of pairs by channel type such "
                f"as {{'eeg': (-20, 40)}}, got {ylim!r}."
            )
        checked[kind] = (low, high)
    return checked


def _assign_axes(
    axes: Axes | Sequence[Axes] | None, panels: list[str], every: list[str]
) -> dict[str, Axes]:
    """Users cannot know beforehand that a whole type is dead, so take either count."""
    if axes is None:
        return {}
    given = list(np.ravel(np.asarray(axes, object)))
    for types in (panels, every):
        if len(given) == len(types):
            return dict(zip(types, given, strict=True))
    raise ValueError(
        f"axes must hold one Axes for each of {', '.join(every)}, got {len(given)}."
    )


def _has_layout(info: mne.Info, drawn: Ints) -> bool:
    """MNE colors lines by position, and fails if only some channels have their own."""
    types = np.array(info.get_channel_types(drawn))
    positions = np.nan_to_num([info["chs"][index]["loc"][:3] for index in drawn])
    for kind in set(types) - {"grad", "mag"}:
        of_type = positions[types == kind]
        if of_type.any() and (
            not of_type.any(axis=1).all() or len(np.unique(of_type, axis=0)) < len(of_type)
        ):
            return False
    return bool(positions.any())


class Omission(NamedTuple):
    """A channel that is not drawn, as FLAT, BAD or REFERENCE."""

    name: str
    ch_type: str
    kind: str


def describe(left_out: Sequence[Omission]) -> list[str]:
    """Write a line for each kind of omission."""
    groups = {
        kind: [o.name for o in left_out if o.kind == kind] for kind in (FLAT, BAD, REFERENCE)
    }
    heads = {kind: f"{count(len(names), kind)} excluded" for kind, names in groups.items()}
    if groups[FLAT]:
        # It may be flat too: a spectrum does not show a channel that is so part of the time.
        heads[BAD] = f"{len(groups[BAD])} more marked bad and excluded"
    return [
        f"{heads[kind]}: {listing(names, _MOST_NAMES)}"
        for kind, names in groups.items()
        if names
    ]
