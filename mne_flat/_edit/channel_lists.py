"""Read and write channel lists in the form that MEG operators type."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from .._util.checks import check_strings

_SEPARATORS = re.compile(r"[\s,;]+")
# What comes along when a list is copied from code, a document or a spreadsheet.
_WRAPPING = "'\"`\u2018\u2019\u201c\u201d[](){}"
_NUMBERED = re.compile(r"([a-z]+)[ _]?([0-9]+)")
_MEG_NAME = re.compile(r"MEG ?([0-9]{3,4})")


def parse_channels(text: object, ch_names: Sequence[str]) -> list[str]:
    """Return the channels that ``text`` names, or raise if any part is unclear."""
    if text is None:
        raise TypeError('text must be a string such as "MEG 1112 1113", got None.')
    words = _words(" ".join(check_strings("text", text)))
    whole: dict[tuple[str, ...], list[str]] = defaultdict(list)
    numbered: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for name in ch_names:
        whole[tuple(_words(name.casefold()))].append(name)
        if match := _NUMBERED.fullmatch(name.casefold()):
            numbered[match[1]].append((match[2], name))
    longest = max(map(len, whole))

    def by_number(prefix: str, digits: str) -> list[str]:
        # Leading zeros may be dropped, but not added: 0006 is no Neuromag-122 channel.
        return [
            name
            for number, name in numbered.get(prefix, [])
            if number == digits.zfill(len(number))
        ]

    found: list[str] = []
    prefix = "meg"
    while words:
        # The longest run of words that names a channel, since names may hold spaces.
        for size in range(min(max(longest, 2), len(words)), 0, -1):
            typed = " ".join(words[:size])
            matches = whole.get(tuple(typed.casefold().split(" ")), [])
            matches = [typed] if typed in matches else matches
            if match := _NUMBERED.fullmatch(typed.casefold()):
                matches = matches or by_number(match[1], match[2])
                prefix = match[1] if matches else prefix
            elif typed.isascii() and typed.isdigit():
                # After "EEG 053", a bare 054 could be either kind.
                matches = [*matches, *by_number("meg", typed), *by_number(prefix, typed)]
            if matches:
                break
        if len(matches := list(dict.fromkeys(matches))) != 1:
            has_number = len(words) > 1 and words[0].casefold() in numbered and not matches
            raise ValueError(_complaint(" ".join(words[:2]) if has_number else typed, matches))
        found += matches
        words = words[size:]
    return list(dict.fromkeys(found))


def format_channels(names: Sequence[str]) -> str:
    """Write "MEG 0113 2443", followed by the whole names of other channels."""
    numbers = [match[1] for name in names if (match := _MEG_NAME.fullmatch(name))]
    others = [name for name in names if not _MEG_NAME.fullmatch(name)]
    return ", ".join([" ".join(["MEG", *numbers]), *others] if numbers else others)


def _words(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text)
    # Byte-order marks and zero-width spaces are invisible to whoever pasted them.
    text = "".join(" " if unicodedata.category(char) == "Cf" else char for char in text)
    return [word for part in _SEPARATORS.split(text) if (word := part.strip(_WRAPPING))]


def _complaint(typed: str, matches: list[str]) -> str:
    if matches:
        problem = f"could mean {' or '.join(map(repr, matches))}. Type the whole name."
    elif set(typed) & set("*?"):
        problem = "has a wildcard, which is not supported. List each channel."
    else:
        problem = (
            "is not a channel of this recording. Use the number in the channel's name, "
            "not its position; see raw.ch_names."
        )
    return f"{typed!r} {problem} Nothing was marked."
