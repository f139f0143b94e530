"""Show what a rule measured, and put the channels that it marked on one card."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ...._findings.rules import Cause
from .card import Card, Opinion

# Fewer cards than this are quickly looked at one by one.
FEWEST_MEMBERS = 6


def by_cause(cards: list[Card], causes: Mapping[str, Cause]) -> list[Card]:
    """Replace the cards of many channels with one cause by one, and add the gauges."""
    groups: dict[object, list[Card]] = defaultdict(list)
    for card in cards:
        # Disputes, and NaN, are decided apart from the rest.
        groups[_cause_of(card, causes) or id(card), bool(card.opinions), card.can_keep].append(
            card
        )
        cause = causes.get(card.channels[0]) if card.kind == "channel" else None
        if cause and (bar := cause.declaration.bar) and bar.is_always_shown:
            card.gauge = _gauge(card.channels, causes)
    merged = []
    for members in groups.values():
        merged += members if len(members) < FEWEST_MEMBERS else [_for_all(members, causes)]
    return merged


def _cause_of(card: Card, causes: Mapping[str, Cause]) -> object:
    """Return the rule of a bad channel, or the time of a channel's longest segment."""
    if card.kind == "channel" and (cause := causes.get(card.channels[0])):
        return cause.reason, cause.rule
    if card.kind == "segments":
        return max(filter(None, card.times), key=lambda x: x[1] - x[0], default=None)
    return None


def _for_all(members: list[Card], causes: Mapping[str, Cause]) -> Card:
    names, first = [name for member in members for name in member.channels], members[0]
    card = Card(
        first.kind,
        "",
        "",
        names,
        finding=first.finding,
        members=members,
        can_keep=first.can_keep,
    )
    card.opinions = [
        Opinion(
            sides[0].marks,
            frozenset().union(*(side.who for side in sides)),
            frozenset().union(*(side.notes for side in sides)),
        )
        for sides in zip(*(member.opinions for member in members), strict=True)
    ]
    if first.kind == "channel":
        card.title = f"{len(names)} bad channels with one cause ({causes[names[0]].reason})"
        card.sentence, card.gauge = "The same rule marks all of them.", _gauge(names, causes)
    else:
        card.title = f"{len(names)} channels with flat segments"
        card.sentence = "Their longest segment is at the same time."
    return card


def _gauge(names: Sequence[str], causes: Mapping[str, Cause]) -> dict[str, Any] | None:
    """Return what the rule of the first channel measured on each, if that is one number."""
    _, rule, numbers = causes[names[0]]
    if not (measure := causes[names[0]].declaration.bar) or measure.key not in numbers:
        return None
    values = [
        {"name": name, "value": measure.scale * float(causes[name].numbers[measure.key])}
        for name in names
        if name in causes and causes[name].rule == rule
    ]
    limit = measure.scale * float(numbers["limit"])
    return {"label": measure.label, "limit": limit, "values": values}
