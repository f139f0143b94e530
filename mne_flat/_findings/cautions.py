"""What a scan doubts and does not mark: the facts of each caution, and its words."""

from collections.abc import Sequence
from typing import NamedTuple

from .._util.log import count, listing
from .old_cautions import read_old_caution

# The kind of a row that the review page adds for a channel that stands out. No scan gives it.
STANDS_OUT = "stands out"
# A key names this many channels, as the old texts do. Tables store keys, so it must not change.
_NAMES_IN_A_KEY = 8

# By kind: what was seen, and the advice, which only someone with Python can follow. The words
# may change, but tables and results store the kinds.
_WORDS = {
    "small": (
        "The amplitude is much lower than that of other channels of the same type, but the "
        "signal looks live, so it was not marked: {names}. Check whether the larger channels "
        "have the right type and unit.",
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
        "The power is much lower than that of the other electrodes, but this may be normal "
        "here, so it was not marked: {names}. Check the signal and the channel type.",
        "",
    ),
    "faint sensor": (
        "The power from 2 to 40 Hz is much lower than that of the other MEG sensors: {names}. "
        "A sensor that contains only drift or a spectral line is dead, so check the signal. It "
        "was not marked.",
        "",
    ),
    "quiet": (
        "The amplitude is much lower than in the rest of the recording, but the signal looks "
        "live, so it was not marked: {names} at {when}. Check whether the rest of the "
        "recording contains artifacts.",
        "",
    ),
    "shared": (
        "{number} are flat at the same times, so those times are annotated as bad and the "
        "channels stay good: {names}.",
        "To mark the channels as bad instead, pass outages=False.",
    ),
    "side": (
        "These channels are typed as electrodes, but seem to be auxiliary channels: {names}. "
        "They were not compared with the electrodes, and get no annotations.",
        "Correct their types with set_channel_types, or pass side_channels=False.",
    ),
    "mistyped": (
        "ECG, EOG or EMG is typed as EEG, and gets no annotations: {names}.",
        "Correct the types with set_channel_types, or pass side_channels=False.",
    ),
    "twins": (
        "These channels are identical apart from an offset: {names}. They may be copies, "
        "bridged by gel, or dead electrodes in re-referenced data. If so, mark them as bad.",
        "",
    ),
    "averaged": (
        "The electrodes sum to zero, so the data seems to have an average reference. A dead "
        "electrode is no longer flat in such data, and may be missed.",
        "",
    ),
    "constant": (
        "These channels were not scanned, but are constant: {names}.",
        "To mark such channels too, pass picks={picks}.",
    ),
    "physiology": (
        "{names} is flat or saturated for {share} of the time, at {when}. It was not marked, "
        "so check any step of the analysis that uses it.",
        "",
    ),
    "passed over": (
        "This method skips channels that are already marked as bad: {names}.",
        "",
    ),
    "cleared": (
        "These channels would be bad, but channels.tsv says that a reviewer has kept them: "
        '{names}. To change that, set their status to "bad" there.',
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
        "The data has been through {steps}. A dead channel is no longer flat in such data, "
        "and may be missed.",
        "Run find on the original recording, before such steps.",
    ),
    "small cap": (
        "With only {cap} EEG channels, the estimated errors of a repair are unreliable, "
        "because an artifact on a few neighbors can pass for signal. Inspect what was "
        "reconstructed on {names}.",
        "",
    ),
    "unjudged": ("Nothing was scanned, because BAD annotations cover the whole recording.", ""),
}


class Caution(NamedTuple):
    """One caution. From a result of 0.5 or earlier, it has its text alone."""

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
    def key(self) -> str:
        """What identifies the caution in any wording: its kind, and then its channels."""
        if not self.kind:
            return key_of_old_text(self.text)
        return _key(self.kind, listing(self.channels, _NAMES_IN_A_KEY))

    @property
    def observation(self) -> str:
        """The text without its advice on calls and options."""
        _, advice = _WORDS.get(self.kind, ("", ""))
        opening = advice.partition("{")[0]
        return (self.text.rpartition(opening)[0] if opening else "").strip() or self.text


def key_of_old_text(text: str) -> str:
    """Return the key of a caution that was stored without its kind, or else its text."""
    old = read_old_caution(text)
    return _key(old.kind, old.names) if old.kind else text


def kind_in(key: str) -> str:
    """Return the kind with which a key begins, or an empty string for a person's own text."""
    kind = key.partition(": ")[0]
    return kind if kind in (*_WORDS, STANDS_OUT) else ""


def _key(kind: str, names: str) -> str:
    # Version 0.6 had one kind for both.
    kind = "side" if kind == "mistyped" else kind
    return f"{kind}: {names}".strip() if names else kind
