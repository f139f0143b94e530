"""What a row of the table is about, and which of several rows on one finding decides."""

from collections.abc import Sequence
from contextlib import suppress

from ..._edit.channel_lists import parse_channels
from ..._findings.cautions import key_of_old_text
from ..._util.checks import suggest
from .spreadsheet import TableRow
from .writing import CLEARED, MARKS, unguarded

OF_CHANNELS, OF_SEGMENTS = ("bad", "noisy"), ("span", "outage")


def is_checked(line: TableRow) -> bool:
    """Tell whether a person has said that they checked a row, or has written or cleared it."""
    if cell := line.text("checked").lower():
        return cell not in ("no", "n", "false", "0") or line.finding in CLEARED
    was_typed = "version" in line.cells and not line.text("version")
    return line.finding in CLEARED or was_typed


def caution_key(line: TableRow) -> str:
    """Return what identifies a caution. Tables up to version 5 have its text alone."""
    return line.text("caution_kind") or key_of_old_text(line.text("reason"))


def subject_of(line: TableRow) -> object:
    """Return what a row is about. One that marks or clears nothing stands alone."""
    if line.finding == "caution":
        return caution_key(line)
    channel = line.text("channel")
    if line.finding in OF_CHANNELS or (
        line.finding in CLEARED and channel and not line.has_times
    ):
        return channel, None
    if line.finding in (*OF_SEGMENTS, *CLEARED) and line.has_times:
        # Nothing has checked the times of a row that was cleared.
        with suppress(ValueError):
            in_samples = [line.number(key, whole=True) for key in ("start", "stop")]
            times = in_samples if all(in_samples) else map(line.number, ("onset", "duration"))
            return channel, all(in_samples), *(cell and cell[0] for cell in times)
    return id(line)


def prevailing(lines: Sequence[TableRow]) -> list[TableRow]:
    """Return for each row the one that decides its finding, since reviewers' tables repeat it.

    A checked row beats an unchecked one. Of two checked ones that disagree, the mark stands.
    """
    subjects, winners = [subject_of(line) for line in lines], dict[object, TableRow]()
    for subject, line in zip(subjects, lines, strict=True):
        rival = winners.setdefault(subject, line)
        overrules = line.finding in MARKS and rival.finding not in MARKS
        if is_checked(line) and (overrules or not is_checked(rival)):
            winners[subject] = line
    return [winners[subject] for subject in subjects]


def disputed_rows(lines: Sequence[TableRow]) -> list[TableRow]:
    """Return the rows of each finding that one checked row marks and another clears."""
    # Most tables clear nothing, and matching their rows is slow.
    if not any(line.finding in CLEARED for line in lines):
        return []
    winners = prevailing(lines)
    contested = {
        id(winner)
        for line, winner in zip(lines, winners, strict=True)
        if is_checked(line) and line.finding in CLEARED and winner.finding in MARKS
    }
    return [x for x, winner in zip(lines, winners, strict=True) if id(winner) in contested]


def gives_another_reason(line: TableRow, winner: TableRow) -> bool:
    """Tell whether a person has marked a bad channel again, which repair must then not free."""
    is_other = line.text("reason") != winner.text("reason")
    return line.finding in OF_CHANNELS and is_checked(line) and is_other


def channels_of(line: TableRow, ch_names: Sequence[str]) -> list[str]:
    """Return the channels that a row names."""
    cell = line.cells.get("channel", "")
    # A channel may be called NA or end in a space, and pandas turns channel 4 into 4.0.
    for name in unguarded(cell), cell, cell.removesuffix(".0"):
        if name in ch_names:
            return [name]
    try:
        if names := parse_channels(line.text("channel"), ch_names):
            return names
    except ValueError:
        pass
    raise line.error(
        f"{cell!r} is not a channel of this recording. {suggest(cell, ch_names)} Correct "
        "the name, which a spreadsheet may have turned into a number or a date, and apply "
        "the table before dropping or renaming channels"
    )


def samples_of(line: TableRow, sfreq: float, n_times: int) -> tuple[int, int]:
    """Take the samples, or else the seconds. If both are given, they must agree."""
    start, stop = line.number("start", whole=True), line.number("stop", whole=True)
    onset, duration = line.number("onset"), line.number("duration")
    if start and stop:
        first, last = start[0], stop[0]
        if differs(onset, first, sfreq) or differs(duration, last - first, sfreq):
            raise line.error(
                f"start and stop disagree with onset and duration at {sfreq:g} Hz. Empty the "
                "pair that is wrong, and apply the table before resampling"
            )
    elif onset and duration:
        first, last = (round(x * float(sfreq), 0) for x in (onset[0], onset[0] + duration[0]))
    else:
        raise line.error(
            "a segment needs start and stop in samples, or onset and duration in seconds"
        )
    if not first < last <= n_times:
        raise line.error(
            f"samples {first:.0f} to {last:.0f} are not a segment of this recording, which has "
            f"{n_times} samples. Correct them"
        )
    return int(first), int(last)


def differs(seconds: tuple[float, float] | None, samples: float, sfreq: float) -> bool:
    """Compare a cell with a number of samples. A spreadsheet saves the digits that it shows."""
    if seconds is None:
        return False
    value, last_digit = seconds
    return bool(abs(value - samples / sfreq) > (last_digit + 1 / sfreq) / 2)
