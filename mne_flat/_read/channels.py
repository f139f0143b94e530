"""What we know about channels from the header alone."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from functools import cache

import mne
import numpy as np

from .._util.aliases import Bools, Floats, Ints, Picks
from .._util.checks import check_by_type, suggest

MEG = ("mag", "grad")
ELECTRODES = ("eeg", "seeg", "ecog", "dbs")
# Raw light levels fall by orders of magnitude with the distance between the optodes.
LIGHT = (
    "fnirs_cw_amplitude",
    "fnirs_fd_ac_amplitude",
    "fnirs_td_gated_amplitude",
    "fnirs_td_moments_intensity",
)

# Delays have no level to compare: the steadiest channel is the best.
DELAYS = ("fnirs_fd_phase", "fnirs_td_moments_mean", "fnirs_td_moments_variance")
PHYSIOLOGY = ("eog", "ecg", "emg")

# Selects no channel, which MNE has no way to say.
NO_PICKS = np.zeros(0, np.int64)

# PREP's limit for electrodes (V), and MEGAP's for MEG (T and T/m).
PREP_THRESHOLD = 1e-15
PREP_THRESHOLD_MEG = 1e-18
# Other units have no such limit: healthy time-domain fNIRS varies by 1e-21 s².
_AS_GOOD_AS_ZERO = 1e-30

# An fNIRS channel's name begins with its source and detector.
_OPTODES = re.compile(r"S\d+_D\d+(?= )")

# "REF", "VREF", "EEG Ref1", "Vertex Reference" and "Cz-Cz", but not "Fp1-Ref".
_REFERENCE_NAME = re.compile(
    r"(eeg[ _-]*)?((vertex |v)?ref(erence)?[ _-]*\d*|(?P<site>\w+)-(?P=site))\.*", re.IGNORECASE
)
_USUAL_REFERENCE = re.compile(r"afz|fz|fcz|cz|cpz|pz|[am][12]|tp9|tp10", re.IGNORECASE)
# An EGI net numbers so many electrodes, and then has its reference at the vertex.
_NET_SIZES = (32, 64, 128, 256)
# Some exports give the vertex this number, whatever the size of the net.
_VERTEX_NUMBER = 1001
_NUMBERED_ELECTRODE = re.compile(r"(?:e|eeg ?|ch)?(\d+)", re.IGNORECASE)


@cache
def all_types() -> tuple[str, ...]:
    """List the channel types that MNE knows."""
    return tuple(mne.io.get_channel_type_constants())


def types_of(info: mne.Info) -> list[str]:
    """List the type of each channel, several times faster than ``get_channel_types``."""
    return [mne.channel_type(info, index) for index in range(len(info["chs"]))]


def is_optical(ch_type: str) -> bool:
    """Tell whether a channel type belongs to fNIRS."""
    return ch_type in ("hbo", "hbr") or ch_type.startswith("fnirs")


def prep_thresholds(ch_types: Sequence[str], flat_threshold: object = None) -> Floats:
    """Give each channel the limit of the PREP rule, or the user's for its type."""
    thresholds = dict.fromkeys((*MEG, "ref_meg"), PREP_THRESHOLD_MEG)
    thresholds |= dict.fromkeys(ELECTRODES + PHYSIOLOGY, PREP_THRESHOLD)
    thresholds |= check_by_type("flat_threshold", flat_threshold, all_types())
    return np.array([thresholds.get(ch_type, _AS_GOOD_AS_ZERO) for ch_type in ch_types])


def with_partners(
    chosen: Iterable[str], ch_names: Sequence[str], ch_types: Sequence[str]
) -> list[str]:
    """Add the fNIRS channels of the same optodes, which MNE wants all bad or all good."""
    keys = [
        match[0] if is_optical(ch_type) and (match := _OPTODES.match(name)) else name
        for name, ch_type in zip(ch_names, ch_types, strict=True)
    ]
    key_of = dict(zip(ch_names, keys, strict=True))
    wanted = {key_of[name] for name in chosen}
    return [name for name in ch_names if key_of[name] in wanted]


def is_data(ch_type: str) -> bool:
    """Tell whether channels of a type are scanned by default."""
    return ch_type in MEG + ELECTRODES or is_optical(ch_type)


def good_data_channels(info: mne.Info, more_bads: Iterable[str] = ()) -> Ints:
    """Return the data channels that are not bad."""
    bads = {*info["bads"], *more_bads}
    channels = zip(info["ch_names"], types_of(info), strict=True)
    return np.flatnonzero([is_data(kind) and name not in bads for name, kind in channels])


def pick(info: mne.Info, picks: Picks, more_types: Sequence[str] = ()) -> Ints:
    """Turn ``picks`` into sorted channel indices, bad channels included."""
    names, types = info["ch_names"], types_of(info)
    if picks is None:
        if not any(map(is_data, types)):
            raise ValueError(
                "There is no MEG, EEG, intracranial or fNIRS channel to scan, only "
                f"{', '.join(sorted(set(types)))}. Select some with picks, or correct "
                "their types with set_channel_types."
            )
        return np.flatnonzero([is_data(kind) or kind in more_types for kind in types])
    if picks is NO_PICKS:
        return NO_PICKS
    words = [*names, *all_types(), "all", "data", "data_or_ica", "meg", "fnirs"]
    for item in picks if isinstance(picks, list | tuple | np.ndarray) else [picks]:
        if isinstance(item, str) and item not in words:
            raise ValueError(
                f"picks names {str(item)!r}, which is neither a channel of this "
                f"recording nor a channel type. {suggest(item, words)}".strip()
            )
    # MNE resolves picks in public only by picking, so give it something to pick from.
    with mne.use_log_level("error"):
        stand_in = mne.EvokedArray(np.zeros((len(names), 1)), info)
        try:
            chosen = stand_in.pick(picks, exclude=()).ch_names
        except (IndexError, ValueError) as error:
            raise ValueError(
                f"picks={picks!r} cannot be used ({error}). This recording "
                f"has {len(names)} channels of type {', '.join(sorted(set(types)))}."
            ) from None
    return np.flatnonzero(np.isin(names, chosen))


def sensor_kinds(info: mne.Info) -> list[tuple[str, int]]:
    """Label each channel by type and coil: only sensors of one kind are comparable."""
    coils = [int(channel["coil_type"]) for channel in info["chs"]]
    return list(zip(types_of(info), coils, strict=True))


def group_by(labels: Sequence[Hashable]) -> list[Ints]:
    """Collect the positions of each distinct label."""
    groups: dict[Hashable, list[int]] = {}
    for position, label in enumerate(labels):
        groups.setdefault(label, []).append(position)
    return [np.array(positions) for positions in groups.values()]


def may_be_reference(info: mne.Info, named: Sequence[str]) -> Bools:
    """Flag the electrodes that the user, a name, a position or a net calls the reference."""
    locations = np.array([channel["loc"] for channel in info["chs"]])
    # An electrode's own position is followed by that of its reference.
    position, other = locations[:, :3], locations[:, 3:6]
    marked = position.any(axis=1) & (position == other).all(axis=1)
    marked |= [bool(_REFERENCE_NAME.fullmatch(name)) for name in info["ch_names"]]
    marked |= np.array(info["ch_names"]) == f"E{_VERTEX_NUMBER}"
    types = np.array(types_of(info))
    names = info["ch_names"]
    # An ECG or the like may follow the net, and be typed as EEG too.
    of_net = [bool(_NUMBERED_ELECTRODE.fullmatch(x)) or x.lower() == "cz" for x in names]
    for last in np.flatnonzero((types == "eeg") & of_net)[-1:]:
        marked[last] |= _ends_a_net(names[: last + 1])
    flags: Bools = np.isin(info["ch_names"], named) | (np.isin(types, ELECTRODES) & marked)
    return flags


def _ends_a_net(names: Sequence[str]) -> bool:
    """Tell whether the last name is the vertex of an EGI net, as Cz or by its number."""
    matches = [_NUMBERED_ELECTRODE.fullmatch(name) for name in ("", *names)[-2:]]
    before, last = (int(match[1]) if match else None for match in matches)
    return any(
        before == size and (last == size + 1 or names[-1].lower() == "cz")
        for size in _NET_SIZES
    )


def was_added_reference(info: mne.Info) -> Bools:
    """Flag the last channel if it is a usual reference, as add_reference_channels puts it."""
    flags = np.zeros(len(info["ch_names"]), bool)
    flags[-1] = bool(_USUAL_REFERENCE.fullmatch(info["ch_names"][-1]))
    return flags


def mixing_steps(info: mne.Info) -> list[str]:
    """Name the reference and the projectors that have been applied."""
    projectors = [str(projector["desc"]) for projector in info["projs"] if projector["active"]]
    return [*projectors, "reference"] if info["custom_ref_applied"] else projectors


def whole_types(info: mne.Info, picks: Ints) -> Ints:
    """Return all the channels of the types that are among ``picks``."""
    types = np.array(types_of(info))
    return np.flatnonzero(np.isin(types, types[picks]))


def ends_in_reference(info: mne.Info, references: Iterable[str]) -> bool:
    """Tell whether a zero reference comes last, where add_reference_channels puts it.

    That function sets ``custom_ref_applied`` although it subtracts nothing.
    """
    return info["ch_names"][-1] in references


def new_reference(info: mne.Info, zero: Bools) -> Bools:
    """Flag the zero electrode of re-referenced data that is the new reference.

    It is the only one, or else the last channel, which add_reference_channels has appended.
    """
    if not info["custom_ref_applied"]:
        return np.zeros_like(zero)
    bipolar = mne.io.constants.FIFF.FIFFV_COIL_EEG_BIPOLAR
    # MNE leaves bad channels out of re-referencing, so they stay zero too.
    flags: Bools = zero & ~np.isin(info["ch_names"], info["bads"])
    flags &= np.isin(types_of(info), ELECTRODES)
    flags &= [channel["coil_type"] != bipolar for channel in info["chs"]]
    if flags.sum() > 1:
        flags[:-1] = False
    return flags


def head_positions(info: mne.Info) -> Floats:
    """Return each sensor's position in head coordinates, NaN where it has none."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]], float)
    positions[~positions.any(axis=1)] = np.nan
    if info["dev_head_t"] is not None:
        meg = np.isin(types_of(info), MEG)
        positions[meg] = mne.transforms.apply_trans(info["dev_head_t"], positions[meg])
    return positions
