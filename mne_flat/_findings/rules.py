"""How a rule is declared, and the registry through which other code asks the declaration.

Each rule is declared in the module that applies it. A result keeps only the rule's name, its
reason and its numbers, so a stored result is put into words without running a detector.

In a sentence, ``{name}`` is the channel, ``{state}`` the words of its reason, and ``{length}``
the duration of a segment. ``{key:kind}`` is one of the rule's numbers, with a kind that
_text/quantities.py knows. A segment has two numbers: the rule's ``measure``, and "limit".
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cache
from string import Formatter
from typing import Literal, NamedTuple

from .reasons import Reason

_ALWAYS_KNOWN = {"name", "state"}


class Cause(NamedTuple):
    """Why a channel is bad."""

    reason: str  # the name of a Reason
    rule: str  # the name of a Rule
    numbers: dict[str, float]  # what the rule measured, and its threshold

    @property
    def declaration(self) -> Rule:
        """The rule."""
        return rule_named(self.rule)


class Facts(NamedTuple):
    """What the choice between the sentences of a rule may depend on."""

    reason: str
    numbers: Mapping[str, float]
    has_min_duration: bool  # whether the user has passed that option


class Variant(NamedTuple):
    """A sentence that replaces a rule's usual one in a special case."""

    applies: Callable[[Facts], object]
    text: str


class Option(NamedTuple):
    """A keyword of the method "auto", True by default, with which users turn rules off."""

    name: str
    description: str  # for the docstrings


class Bar(NamedTuple):
    """How the review page draws one of a rule's numbers against its threshold."""

    key: str
    label: str
    scale: float = 1
    is_always_shown: bool = False  # True if the samples alone look live


@dataclass(frozen=True, eq=False)
class Rule:
    """All that other code may know of a rule. Pass it to ``declare``."""

    name: str = ""  # Results store it, so it must never change.
    reason: Reason | None = None  # unless it depends on the finding
    _: KW_ONLY
    of_channel: str = ""  # the sentence for a bad channel
    of_segment: str = ""  # the sentence for a segment, which follows "At 4 s, "
    # For the methods paragraph, after "Two channels". Its only field is the "limit". A rule
    # needs none if its channels are flat in the plain sense, for enough of the time.
    criterion: str = ""
    channel_variants: tuple[Variant, ...] = ()
    segment_variants: tuple[Variant, ...] = ()
    measure: str = ""  # the name of a segment's value
    option: Option | None = None

    # How it is shown.
    bar: Bar | None = None
    picture: Literal["beside a neighbor", "over a long time", "from zero"] = "beside a neighbor"
    advice_if_all_bad: str = ""
    is_by_power: bool = False  # The figure of a result then shows the channel's spectrum.

    # What follows for a bad channel.
    is_by_flat_time: bool = False  # It is bad for its segments, and has good time too.
    is_no_peer: bool = False  # Its amplitude means nothing, so no channel is compared with it.
    may_be_reference: bool = True  # if it is zero
    spares_reference: bool = False  # A healthy reference looks the same.
    is_saturated_at_rail: bool = False  # Its reason is "saturated" if it also reaches a rail.

    # What follows for a segment.
    still_varies: bool = False  # It must pass the check for signs of life.
    is_shared: bool = False  # Other channels confirm it, so one sample is enough.
    is_never_chance: bool = False  # Any piece of it counts, however short.

    def cause(self, numbers: Mapping[str, float], reason: str | None = None) -> Cause:
        """Return the cause of a bad channel, if the numbers fit the sentences."""
        for text in self.of_channel, *(variant.text for variant in self.channel_variants):
            self._check_fields(text, {*numbers})
        if not (reason := reason or (self.reason and self.reason.name)):
            raise ValueError(f"The rule {self.name!r} needs a reason.")
        return Cause(reason, self.name, dict(numbers))

    def __post_init__(self) -> None:
        for text in self.of_segment, *(variant.text for variant in self.segment_variants):
            self._check_fields(text, {"length", "limit", self.measure})
        self._check_fields(self.criterion, {"limit"})

    def __reduce__(self) -> tuple[object, ...]:
        # A worker's result must come back with the very same rules.
        return rule_named, (self.name, self.measure)

    def _check_fields(self, text: str, known: set[str]) -> None:
        if unknown := fields_of(text) - known - _ALWAYS_KNOWN:
            raise KeyError(
                f"A sentence of the rule {self.name!r} has the field {min(unknown)!r}, but the "
                f"rule only gives {', '.join(sorted(known | _ALWAYS_KNOWN))}."
            )


RULES: dict[str, Rule] = {}


def declare(rule: Rule) -> Rule:
    """Register a rule, and return it."""
    if RULES.setdefault(rule.name, rule) is not rule:
        raise ValueError(f"There is already a rule named {rule.name!r}. Choose another name.")
    return rule


def rule_named(name: str, measure: str | None = None) -> Rule:
    """Return a declared rule, or else a bare one, as for a result of another version."""
    rule = RULES.get(name)
    return rule if rule and measure in (None, rule.measure) else _bare(name, measure or "")


@cache
def _bare(name: str, measure: str) -> Rule:
    return Rule(name, measure=measure)


@cache
def fields_of(text: str) -> frozenset[str]:
    """Return the names of the fields in a sentence."""
    return frozenset(name for _, name, _, _ in Formatter().parse(text) if name is not None)


def declared_options() -> dict[str, Option]:
    """Return the options of all rules, by name."""
    return {rule.option.name: rule.option for rule in RULES.values() if rule.option}
