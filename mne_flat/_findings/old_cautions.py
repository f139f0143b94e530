"""The cautions as version 0.6 worded them. Tables store these, so they must never change."""

WORDING_OF_06 = {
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
WORDING_OF_06["mistyped"] = WORDING_OF_06["side"]
