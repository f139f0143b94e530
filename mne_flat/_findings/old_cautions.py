"""Read the cautions of version 0.7 and earlier, whose tables have no column for the kind.

Tables and browsers have stored these texts, so nothing in this module may change.
"""

import re
from functools import cache
from string import Formatter
from typing import NamedTuple

_WORDING_OF_06 = {
    "small": (
        "Far smaller than other channels of their type, but not marked, because they look "
        "live: {names}. Check whether the large channels have the right type and unit."
    ),
    "faint": (
        "The spectrum is far fainter than that of the other electrodes: {names}. Among so "
        "few electrodes, or inside the head, that need not be a fault, so check the signal."
    ),
    "quiet": (
        "Far quieter than the rest of the recording, but not marked, because the samples "
        "look live: {names} at {when}. Check whether the louder time is an artefact."
    ),
    "shared": (
        "{number} fail at the same times, so that time is rejected and they stay good: "
        "{names}. To give up the channels instead, pass outages=False."
    ),
    "side": (
        "Typed as electrodes, but seeming to measure something else: {names}. These are not "
        "compared with the electrodes, and get no annotations. Correct the types with "
        "set_channel_types, or pass side_channels=False."
    ),
    "twins": (
        "{names} are identical apart from an offset. They may be copies or bridged, or dead "
        "if the data was re-referenced; mark them if so."
    ),
    "averaged": (
        "The electrodes add up to zero, as after re-referencing to their average. A single "
        "dead one is then no longer flat, and may be missed."
    ),
    "constant": (
        "Not scanned, but constant: {names}. Include such channels in picks to mark them."
    ),
    "physiology": (
        "{names} is dead or at a rail for {share} of the time, at {when}. It is not marked, "
        "so check the steps that rely on it."
    ),
    "passed over": (
        "This method passes over channels that are bad already, so these were not judged: "
        "{names}."
    ),
    "cleared": (
        "{names} would be bad, but a reviewer has said otherwise in channels.tsv. To change "
        'that, set the status to "bad" there.'
    ),
    "mixed": (
        "The data has been through {steps}, after which a dead channel is no longer flat and "
        "may be missed. Run find on the original recording, before such steps."
    ),
    "unjudged": ("Nothing was judged: all the time is under BAD annotations."),
}
_WORDING_OF_06["mistyped"] = _WORDING_OF_06["side"]
_WORDING_OF_07 = {
    "small": (
        "The amplitude is much lower than that of other channels of the same type, but the "
        "signal looks live, so it was not marked: {names}. Check whether the larger channels "
        "have the right type and unit."
    ),
    "unit": (
        "The amplitude is far too low for the channel type, but the signal looks live, so "
        "nothing was marked: {names}. Check whether the reader has applied the right unit."
    ),
    "coarse": (
        "The signal is white noise of about one quantization step, but it looks live, so it "
        "was not marked: {names}. Check the channel type and the gain."
    ),
    "drifting": (
        "A large drift dominates the signal, but it looks live, so it was not marked: "
        "{names}. Check the signal after a high-pass filter."
    ),
    "dim": (
        "The fNIRS intensity is close to the noise, but the signal looks live, so it was not "
        "marked: {names}. Check the signal quality."
    ),
    "faint": (
        "The power is much lower than that of the other electrodes, but this may be normal "
        "here, so it was not marked: {names}. Check the signal and the channel type."
    ),
    "quiet": (
        "The amplitude is much lower than in the rest of the recording, but the signal looks "
        "live, so it was not marked: {names} at {when}. Check whether the rest of the "
        "recording contains artifacts."
    ),
    "shared": (
        "{number} are flat at the same times, so those times are annotated as bad and the "
        "channels stay good: {names}. To mark the channels as bad instead, pass "
        "outages=False."
    ),
    "side": (
        "These channels are typed as electrodes, but seem to be auxiliary channels: {names}. "
        "They were not compared with the electrodes, and get no annotations. Correct their "
        "types with set_channel_types, or pass side_channels=False."
    ),
    "mistyped": ("ECG, EOG or EMG is typed as EEG, and gets no annotations: {names}."),
    "twins": (
        "These channels are identical apart from an offset: {names}. They may be copies, "
        "bridged by gel, or dead electrodes in re-referenced data. If so, mark them as bad."
    ),
    "averaged": (
        "The electrodes sum to zero, so the data seems to have an average reference. A dead "
        "electrode is no longer flat in such data, and may be missed."
    ),
    "constant": (
        "These channels were not scanned, but are constant: {names}. To mark such channels "
        "too, pass picks={picks}."
    ),
    "physiology": (
        "{names} is flat or saturated for {share} of the time, at {when}. It was not marked, "
        "so check any step of the analysis that uses it."
    ),
    "passed over": ("This method skips channels that are already marked as bad: {names}."),
    "cleared": (
        "These channels would be bad, but channels.tsv says that a reviewer has kept them: "
        '{names}. To change that, set their status to "bad" there.'
    ),
    "absent reference": (
        "The reference {absent} is not a channel of this recording. If it has another name "
        "here, it may be marked as a dead channel."
    ),
    "unmatched rows": (
        "These rows of channels.tsv match no single channel of the recording, so their types "
        "and statuses were ignored: {rows}. Give each channel one row, with its name in the "
        "recording."
    ),
    "mixed": (
        "The data has been through {steps}. A dead channel is no longer flat in such data, "
        "and may be missed. Run find on the original recording, before such steps."
    ),
    "unjudged": ("Nothing was scanned, because BAD annotations cover the whole recording."),
}


class OldCaution(NamedTuple):
    """What the text of an old caution tells."""

    kind: str  # empty if no version has written this text
    names: str  # its channels, as the text lists them
    text_of_06: str  # under which the pages of 0.6 and 0.7 kept the decisions on it


def read_old_caution(text: str) -> OldCaution:
    """Recognize a caution by its words."""
    for kind, template in [*_WORDING_OF_06.items(), *_WORDING_OF_07.items()]:
        if match := _pattern(template).match(text):
            fields = match.groupdict()
            text_of_06 = (
                _WORDING_OF_06[kind].format_map(fields) if kind in _WORDING_OF_06 else text
            )
            return OldCaution(kind, fields.get("names", ""), text_of_06)
    return OldCaution("", "", text)


@cache
def _pattern(template: str) -> re.Pattern[str]:
    """Return a pattern for the texts of a template, with a group for each field."""
    parts = (
        re.escape(literal) + (f"(?P<{field}>.*?)" if field else "")
        for literal, field, _, _ in Formatter().parse(template)
    )
    # A later version may have added advice.
    return re.compile("".join(parts) + r"(?: |$)", re.DOTALL)
