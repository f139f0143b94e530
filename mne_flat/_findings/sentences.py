"""Say in one sentence what a rule saw, and what it would have accepted.

A rule without a sentence here gets a generic one. In a sentence, ``{key:kind}`` is one of the
rule's numbers, or nan if it has no such number. The kind "time" takes samples, "size" SI units,
"share" 0 to 1, and "percent" 0 to 100. "steps" adds that word, "number" rounds to a few digits,
and any other kind is Python's, such as ".0f".

A stretch has two numbers: its rule's measure, and "limit". A measure called "samples" is the
length that the stretch had before anything cut it.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from .._read.channels import ELECTRODES
from .repairs import Repair

# The unit that people use for a channel type, and how many of it make the SI unit.
UNITS = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13)} | dict.fromkeys(ELECTRODES, ("µV", 1e6))

# What a channel was doing, by reason.
STATES = {
    "zero": "zero",
    "stuck": "stuck at one value",
    "saturated": "saturated",
    "weak": "nearly flat",
    "non-finite": "NaN or infinite",
    "interpolated": "on a straight line",
    "drift": "only drifting",
    "duplicate": "a copy of another channel",
    "blanked": "blanked",
    "flat": "flat",
}
REPAIR_STATES = {True: "reconstructed", False: "not reconstructed"}
_MOST_DIGITS = 5
# Python and JavaScript round 1.125 differently, and the review page has times from both.
_TIES_UP = 1 + 1e-12
_WAS_FLAT = "{name} was {state} for {length}."

# By rule. A field with a colon is one of the rule's numbers, and says how to show it.
_OF_CHANNELS = {
    "constant": "{name} hardly varies: its SD is {std:size}, and under {limit:size} counts as "
    "constant.",
    "jitter": "{name} stays within {range_in_steps:steps} of its converter, which is jitter "
    "and no signal.",
    "resting": "{name} holds no signal: it only rests at two or three values far apart, and is "
    "mostly {state}.",
    "blips": "{name} is {state}, apart from {blips:.0f} of its samples.",
    "faint": "{name} lies {db:.0f} dB below the median electrode at most frequencies between "
    "drift and mains, and far below the next; from {limit:.0f} dB it counts as disconnected.",
    "drift": "{name} only rises or only falls, with no signal on top.",
    "weak": "{name} has {relative_level:share} of the usual amplitude of its type; under "
    "{limit:share} counts as dead.",
    "bare noise": "{name} holds only white noise, with an SD of {std_in_steps:steps} of its "
    "converter; under {limit:steps} counts as dead.",
    "faint noise": "{name} holds only noise of {std_in_steps:steps} of its converter. It has "
    "under {limit:share} of the amplitude of many of its type, and correlates with any by "
    "{correlation:.2f} at most.",
    "isolated": "{name} has under {limit:share} of the amplitude of most of its type, and "
    "correlates with any of them by {correlation:.2f} at most.",
    "dark": "{name} has no light for most of the time: its level is {level_in_sds:number} "
    "times the SD of its own noise, and it shows no pulse; under {limit:number} times counts "
    "as dark.",
    "twins": "{name} is one of {channels:.0f} identical electrodes. After re-referencing, "
    "that is what dead electrodes look like.",
    "non-finite": "{name} is NaN or infinite for {samples:time}, which a filter would spread.",
    "flat time": "{name} was flat for {percent:percent} of the time, mostly {state}. A channel "
    "is marked bad at {limit:percent} or more.",
    "flat epochs": "{name} was flat in {flat_epoch_percent:percent} of the epochs, mostly "
    "{state}. A channel is marked bad at {flat_epoch_percent_limit:percent} or more.",
    "prep": "{name} has an SD of {std:size} and a median deviation of {mad:size}; the PREP "
    "rule calls it flat if either is under {limit:size}.",
    "mce": "{name} has {ratio_flat:share} of the median SD of the others; the MCE rule calls "
    "it flat under {limit_flat:share}.",
    "maxwell": "{name} was flat in {flat_count:.0f} of the chunks of the recording; MNE's rule "
    "marks it at {min_count:.0f} or more.",
    "table": "{name} is listed as bad in the table.",
}
_OF_STRETCHES = {
    "held": "{name} held one value for {length}; {limit:time} or more is too long for chance.",
    "stray zeros": "{name} fell to exactly zero for {length}, by a jump {jump_in_steps:number} "
    "times its largest step nearby; a signal explains up to {limit:number} times.",
    "flicker": "{name} stayed within {range_in_steps:steps} of its converter for {length}, "
    "which no live signal does.",
    "line": "{name} ran in a straight line for {length}; {limit:time} or more is too long "
    "for chance.",
    "together": "{name} was {state} for {length}, together with the other channels.",
    "dark": "{name} fell to {relative_light:share} of its usual light for {length}; under "
    "{limit:share} counts as dark.",
    "quiet": "{name} fell to {relative_activity:share} of its usual activity for {length}; "
    "under {limit:share} counts as flat.",
    "non-finite": _WAS_FLAT,
    "table": "the table lists {length} of {name} as bad.",
    "outage": "{channels:.0f} channels were {state} together for {length}. With {limit:.0f} or "
    "more, that is an outage, and no channel is to blame.",
    "blank": "the channels were blanked for {length}, in time with the events. That is done on "
    "purpose, and rejects nothing.",
    "prep": "{name} was flat by the PREP rule, whose limit is {limit:size}.",
    "mce": "{name} had {ratio_flat:share} of the median SD of the others; the MCE rule calls "
    "it flat under {limit:share}.",
}
_PARTLY_ALIKE = (
    "{channels:channels_were} {state} for {length}, while the others were flat or clipped "
    "in other ways. That is an outage, and no channel is to blame."
)
_HELD_BY_OPTION = "{name} held one value for {length}; the limit was set to {limit:time}."


class Setting(NamedTuple):
    """What it takes to give a finding its units. Without it, time is in samples."""

    sfreq: float | None = None
    tmin: float = 0.0
    ch_type: str = ""
    has_min_duration: bool = False  # whether the user has set the limit for a held value


def sentence(
    channel: str | None,
    times: tuple[int, int] | None,
    epoch: int | None,
    reason: str,
    rule: str,
    numbers: Mapping[str, float],
    setting: Setting,
) -> str:
    """Describe a bad channel, if there are no ``times``, or else a stretch or an outage."""
    fields: dict[str, object] = defaultdict(lambda: _Number(math.nan, setting))
    digits = _telling_digits(numbers)
    fields |= {key: _Number(value, setting, digits) for key, value in numbers.items()}
    fields |= {"name": channel or "the channels", "state": STATES.get(reason, reason)}
    if channel and channel.isdigit():
        # Among the numbers of the sentence, it would pass for one of them.
        fields["name"] = f"channel {channel}" if times else f"Channel {channel}"
    # The published rules have no number for a channel with NaN.
    has_grounds = reason != "non-finite" or "samples" in numbers or channel is None
    if times is None:
        known = _OF_CHANNELS.get(rule) if has_grounds else None
        if rule == "constant" and numbers.get("std") == 0:
            known = "{name} is {state} throughout."
        elif rule == "jitter" and reason == "saturated":
            # As results up to version 0.5 have it.
            known = "{name} holds no signal: it only rests at values far apart."
        elif rule == "drift" and reason == "saturated":
            known = "{name} holds no signal: it rests at its rail, and otherwise only drifts."
        return (known or "{name} is {state}.").format_map(fields)

    start, stop = times
    fields["length"] = format(_Number(stop - start, setting), "time")
    if numbers.get("samples", 0) > stop - start + 1:
        # An annotation, an outage or the end of an epoch has cut it.
        fields["length"] = f"{fields['length']}, as part of {fields['samples']:time}"
    template = _OF_STRETCHES.get(rule, _WAS_FLAT) if has_grounds else _WAS_FLAT
    if rule == "held" and setting.has_min_duration:
        template = _HELD_BY_OPTION
    elif rule == "outage" and numbers:
        # One channel with NaN gives an outage that reason.
        fields["state"] = "NaN or flat" if reason == "non-finite" else fields["state"]
        if numbers["channels"] < numbers["limit"]:
            template = _PARTLY_ALIKE
    elif rule == "outage":
        template = "nearly all channels were flat together for {length}: an outage."
    when = f"sample {start}"
    if setting.sfreq:
        when = f"{round(setting.tmin + start / setting.sfreq, 3):.15g} s"
    where = "" if epoch is None else f" of epoch {epoch}"
    return f"At {when}{where}, {template.format_map(fields)}"


def repair_sentence(repair: Repair, sfreq: float) -> str:
    """Say what a repair did to one segment."""
    name, start, stop, is_reconstructed, error = repair
    segment = (
        f"At {round(start / sfreq, 3):.15g} s, {duration((stop - start) / sfreq)} of {name}"
    )
    if is_reconstructed:
        return f"{segment} was reconstructed (estimated error: {error:.2f} SD)."
    why = f"the estimated error is {error:.2f} SD"
    why = why if math.isfinite(error) else "no error could be estimated"
    return f"{segment} was not reconstructed, because {why}. It stays annotated as bad."


def duration(seconds: float) -> str:
    """Write "32 ms", "7.5 s" or "12 min"."""
    seconds *= _TIES_UP
    if seconds < 1:
        return f"{_rounded(1000 * seconds)} ms"
    return f"{_rounded(seconds)} s" if seconds < 600 else f"{_rounded(seconds / 60)} min"


def _telling_digits(numbers: Mapping[str, float]) -> int:
    """Count the digits that keep a value from reading the same as the limit it has passed."""
    limit = numbers.get("limit", math.nan)
    others = [value for value in numbers.values() if value != limit]
    for digits in range(2, _MOST_DIGITS):
        if all(_rounded(value, digits) != _rounded(limit, digits) for value in others):
            return digits
    return _MOST_DIGITS


class _Number:
    """A number that a template can show as a time, a size, a share and so on."""

    def __init__(self, value: float, setting: Setting, digits: int = 2) -> None:
        self._value, self._setting, self._digits = value, setting, digits

    def __format__(self, kind: str) -> str:
        value, sfreq = self._value, self._setting.sfreq
        unit, scale = UNITS.get(self._setting.ch_type, ("", 1))
        match kind:
            case "time":
                return duration(value / sfreq) if sfreq else f"{value:.0f} samples"
            case "size":
                return f"{_rounded(value * scale)} {unit}".strip()
            case "share":
                return f"{_rounded(100 * value, self._digits)}%"
            case "percent":
                return f"{_rounded(value, self._digits + 1)}%"
            case "steps":
                return (
                    "1 step"
                    if (text := _rounded(value, self._digits)) == "1"
                    else f"{text} steps"
                )
            case "channels_were":
                return "1 channel was" if value == 1 else f"{value:.0f} channels were"
            case "number":
                return _rounded(value, self._digits)
        return format(value, kind)


def _rounded(value: float, digits: int = 3) -> str:
    """Keep a few digits, with an exponent only for what is very large or small."""
    return f"{float(f'{value:.{digits}g}'):g}"
