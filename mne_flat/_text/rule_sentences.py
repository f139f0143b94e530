"""Fill in the sentence that a rule has declared, to say what it measured on one finding."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .._findings.reasons import NON_FINITE, reason_named
from .._findings.repairs import Repair
from .._findings.rules import Facts, fields_of, rule_named
from .quantities import Quantity, duration, telling_digits

# For a finding that lacks its rule's numbers, as one from the first version does.
_IS_FLAT, _WAS_FLAT = "{name} is {state}.", "{name} was {state} for {length}."


class Setting(NamedTuple):
    """What it takes to give a finding its units. Without it, time is in samples."""

    sfreq: float | None = None
    tmin: float = 0.0
    ch_type: str = ""
    has_min_duration: bool = False  # whether the user has set the threshold for a held value
    # Of a bad channel that also has good time: the number of its flat segments, the first
    # sample of the first, and the stop of the last. For Epochs, the last two are indices.
    flat_time: tuple[int, int, int] | None = None
    is_epoched: bool = False


def sentence(
    channel: str | None,
    times: tuple[int, int] | None,
    epoch: int | None,
    reason: str,
    rule: str,
    numbers: Mapping[str, float],
    setting: Setting,
) -> str:
    """Describe a bad channel, if there are no ``times``, or else a segment or an outage."""
    sfreq, ch_type, digits = setting.sfreq, setting.ch_type, telling_digits(numbers)
    fields: dict[str, object] = {
        key: Quantity(value, sfreq, ch_type, digits) for key, value in numbers.items()
    }
    fields |= {"name": channel or "the channels", "state": reason_named(reason).state}
    if channel and channel.isdigit():
        # Among the numbers of the sentence, it would pass for one of them.
        fields["name"] = f"channel {channel}" if times else f"Channel {channel}"
    if times:
        fields["length"] = f"{Quantity(times[1] - times[0], sfreq, ch_type):time}"
        if numbers.get("samples", 0) > times[1] - times[0] + 1:
            # An annotation, an outage or the end of an epoch has cut it.
            fields["length"] = f"{fields['length']}, as part of {fields['samples']:time}"

    template = _template(rule, Facts(reason, numbers, setting.has_min_duration), bool(times))
    # The published rules have no number for a channel with NaN.
    lacks_grounds = reason == NON_FINITE.name and "samples" not in numbers and channel
    if lacks_grounds or not template or fields_of(template) - fields.keys():
        template = _WAS_FLAT if times else _IS_FLAT
    if times is None:
        return template.format_map(fields) + _when_flat(setting)
    where = "" if epoch is None else f" of epoch {epoch}"
    return f"At {_moment(times[0], setting)}{where}, {template.format_map(fields)}"


def _moment(sample: int, setting: Setting) -> str:
    if not setting.sfreq:
        return f"sample {sample}"
    return f"{round(setting.tmin + sample / setting.sfreq, 3):.15g} s"


def _when_flat(setting: Setting) -> str:
    """Say when a bad channel failed, unless it was flat throughout."""
    if not setting.flat_time:
        return ""
    n_segments, first, last = setting.flat_time
    if setting.is_epoched:
        return f" It was first flat in epoch {first}."
    start, stop = _moment(first, setting), _moment(last, setting)
    if n_segments == 1:
        return f" It failed at {start}, and stayed flat until {stop}."
    return f" It has {n_segments} flat segments between {start} and {stop}."


def _template(name: str, facts: Facts, is_segment: bool) -> str:
    rule = rule_named(name)
    variants = rule.segment_variants if is_segment else rule.channel_variants
    usual = rule.of_segment if is_segment else rule.of_channel
    return next((variant.text for variant in variants if variant.applies(facts)), usual)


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
