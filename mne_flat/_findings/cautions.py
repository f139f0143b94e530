"""What a scan doubts and does not mark: the facts of each caution, and its words."""

from collections.abc import Sequence
from typing import NamedTuple

from .._util.log import count, listing

# By kind: what was seen, and the advice, which only someone with Python can follow.
_WORDS = {
    "small": (
        "Far smaller than other channels of their type, but not marked, because they look "
        "live: {names}. Check whether the large channels have the right type and unit.",
        "",
    ),
    "unit": (
        "The amplitude is far too low for the channel type, but the signal looks live, so "
        "nothing was marked: {names}. Check whether the reader has applied the right unit.",
        "",
    ),
    "coarse": (
        "The signal is white noise of about one quantization step, but it looks live, so it "
        "was not marked: {names}. Check the channel type and the gain.",
        "",
    ),
    "drifting": (
        "A large drift dominates the signal, but it looks live, so it was not marked: {names}. "
        "Check the signal after a high-pass filter.",
        "",
    ),
    "dim": (
        "The fNIRS intensity is close to the noise, but the signal looks live, so it was not "
        "marked: {names}. Check the signal quality.",
        "",
    ),
    "faint": (
        "The spectrum is far fainter than that of the other electrodes: {names}. That need not "
        "be a fault here, so nothing was marked. Check the signal and the channel type.",
        "",
    ),
    "quiet": (
        "Far quieter than the rest of the recording, but not marked, because the samples look "
        "live: {names} at {when}. Check whether the louder time is an artefact.",
        "",
    ),
    "shared": (
        "{number} fail at the same times, so that time is rejected and they stay good: "
        "{names}.",
        "To give up the channels instead, pass outages=False.",
    ),
    "side": (
        "Typed as electrodes, but seeming to measure something else: {names}. These are not "
        "compared with the electrodes, and get no annotations.",
        "Correct the types with set_channel_types, or pass side_channels=False.",
    ),
    "twins": (
        "{names} are identical apart from an offset. They may be copies or bridged, or dead "
        "if the data was re-referenced; mark them if so.",
        "",
    ),
    "averaged": (
        "The electrodes add up to zero, as after re-referencing to their average. A single "
        "dead one is then no longer flat, and may be missed.",
        "",
    ),
    "constant": (
        "Not scanned, but constant: {names}.",
        "To mark such channels too, pass picks={picks}.",
    ),
    "physiology": (
        "{names} is dead or at a rail for {share} of the time, at {when}. It is not marked, "
        "so check the steps that rely on it.",
        "",
    ),
    "passed over": (
        "This method passes over channels that are bad already, so these were not judged: "
        "{names}.",
        "",
    ),
    "cleared": (
        "{names} would be bad, but a reviewer has said otherwise in channels.tsv. To change "
        'that, set the status to "bad" there.',
        "",
    ),
    "absent reference": (
        "The reference {absent} is not a channel of this recording. If it has another name "
        "here, it may be marked as a dead channel.",
        "",
    ),
    "unmatched rows": (
        "These rows of channels.tsv match no single channel of the recording, so their types "
        "and statuses were ignored: {rows}. Give each channel one row, with its name in the "
        "recording.",
        "",
    ),
    "mixed": (
        "The data has been through {steps}, after which a dead channel is no longer flat and "
        "may be missed.",
        "Run find on the original recording, before such steps.",
    ),
    "unjudged": ("Nothing was judged: all the time is under BAD annotations.", ""),
}


class Caution(NamedTuple):
    """One caution. From a table, or a result of 0.5 or earlier, it has its text alone."""

    text: str
    kind: str = ""
    channels: tuple[str, ...] = ()
    times: tuple[tuple[str, int, int], ...] = ()  # a channel, its first sample and its stop

    @classmethod
    def of(
        cls,
        kind: str,
        channels: Sequence[str] = (),
        times: Sequence[tuple[str, int, int]] = (),
        **phrases: str,
    ) -> "Caution":
        """Word a caution. ``phrases`` fill the fields that are particular to its kind."""
        names = tuple(map(str, channels))
        fields = {"names": listing(names), "number": count(len(names), "channel")} | phrases
        observation, advice = _WORDS[kind]
        text = f"{observation} {advice}".format_map(fields).strip()
        return cls(text, kind, names, tuple(times))

    @property
    def observation(self) -> str:
        """The text without its advice on calls and options."""
        _, advice = _WORDS.get(self.kind, ("", ""))
        opening = advice.partition("{")[0]
        return (self.text.rpartition(opening)[0] if opening else "").strip() or self.text
