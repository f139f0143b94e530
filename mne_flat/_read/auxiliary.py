"""Tell from the header which "electrodes" measure something else.

MNE's readers type every channel of a sleep study as EEG.
"""

import re

import mne
import numpy as np

from .._util.aliases import Bools
from .._util.mne_internals import original_units
from .channels import ELECTRODES, types_of
from .recording import Recording

# Nobody stores EEG more slowly, in Hz.
SLOWEST_EEG = 20.0

_VOLTS = re.compile("[mnu\u00b5\u03bc]?v", re.IGNORECASE)
_WORD_STARTS = (
    "s[ap]o2|o2 ?sat|osat|satur|ox[iy]|pleth|ppg|puls|heart|(et)?co2|airflow|c?flow|nasal|oro|"
    "cannula|therm|temperat|resp|breath|thor|chest|abd|effort|belt|snor|audio|sound|volume|"
    "imped|impã|impé|position|body|angle|axis|accel|gyro|activity|light|batt|voltage|force|grip|"
    "press|cpap|gsr|counter"
)
_PHYSIOLOGY_STARTS = "e[ck]g|emg|chin|submental|leg"
_MARKER_STARTS = "marker|event|trig"
# With a number, these are also the names of intracranial contacts.
_WORDS = "temp|pos|acc[xyz]?|mic|hr|rip|imp|eda|ptt|tho"
_SENSOR_NAME = re.compile(
    rf"(?<![a-z])({_WORD_STARTS}|({_WORDS})(?![a-z]|[ _-]?\d))", re.IGNORECASE
)
_PHYSIOLOGY_NAME = re.compile(rf"(?<![a-z])({_PHYSIOLOGY_STARTS})", re.IGNORECASE)
_MARKER_NAME = re.compile(rf"(?<![a-z])({_MARKER_STARTS})", re.IGNORECASE)
# "Fp1", "Cz", "FCC3h", or the contact of a shaft or grid, such as "LAMY1" or "B' 12".
_ELECTRODE_NAME = re.compile(r"eeg|([a-z]{1,3}z|[a-z'_ ]+\d+h?)(?![a-z0-9])", re.IGNORECASE)
# A place of the 10-05 system, also in "EEG Fp1-REF" or "Fc5.", or a name such as "EEG 003".
_STANDARD_NAME = re.compile(
    r"(eeg[ _-]*)?((n|fp|afp?|aff|f|ff[ct]|f[ct]|fcc|ftt|[ct]|ccp|ttp|[ct]p|cpp|tpp|p|ppo|po|"
    r"poo|o|oi|i)(z|[1-9]h?|10h?)|[am][12])\.*($|[ _:-])|eeg[ _-]*\d+(?!\w)",
    re.IGNORECASE,
)


def may_be_auxiliary(info: mne.Info) -> Bools:
    """Flag the channels typed as electrodes that have no position and no electrode's name."""
    has_position = np.array([np.nan_to_num(x["loc"][:3]).any() for x in info["chs"]])
    has_name = [bool(_STANDARD_NAME.match(name)) for name in info["ch_names"]]
    flags: Bools = np.isin(types_of(info), ELECTRODES) & ~(has_position | has_name)
    return flags


def has_auxiliary_name(name: str) -> bool:
    """Tell whether a name is that of oximetry, airflow, a marker line or the like."""
    return any(x.search(name) for x in (_SENSOR_NAME, _PHYSIOLOGY_NAME, _MARKER_NAME))


def has_physiology_name(name: str) -> bool:
    """Tell whether a name is that of an ECG or EMG, and not of its impedance, say."""
    return bool(_PHYSIOLOGY_NAME.search(name)) and not _SENSOR_NAME.search(name)


def is_plainly_physiology(name: str) -> bool:
    """Tell whether a name leaves no doubt that the channel is an ECG, EOG or EMG."""
    return has_physiology_name(name) or "eog" in name.lower()


def has_marker_name(name: str) -> bool:
    """Tell whether a name is that of a line that carries events."""
    return bool(_MARKER_NAME.search(name))


def declared_auxiliary_channels(recording: Recording) -> Bools:
    """Flag the rows whose dimension, rate or name is not that of an electrode."""
    names = recording.names.tolist()
    units = {} if recording.raw is None else original_units(recording.raw)
    # Another unit means something only if the file gives volts to some electrode.
    has_volts = any(_VOLTS.fullmatch(units[n]) and not has_auxiliary_name(n) for n in units)

    def has_other_unit(name: str) -> bool:
        unit = units.get(name, "V")
        # MNE says n/a for an empty field too, which some writers leave on electrodes.
        if unit in ("n/a", ""):
            return has_volts and not _ELECTRODE_NAME.match(name)
        return has_volts and not _VOLTS.fullmatch(unit)

    flags: Bools = np.isin(recording.types, ELECTRODES)
    is_slow = recording.rates < min(SLOWEST_EEG, recording.info["sfreq"])
    for row in np.flatnonzero(flags & ~is_slow):
        flags[row] = has_other_unit(names[row]) or has_auxiliary_name(names[row])
    return flags
