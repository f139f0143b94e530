"""Make the cards of the good channels that stand out in the spectrum."""

from collections.abc import Iterator, Sequence

from ...._findings.cautions import STANDS_OUT, Caution
from ...._read.channels import group_by
from ...._util.log import listing
from ...._viz.quick_spectrum import Standout
from .card import Card
from .causes import FEWEST_MEMBERS
from .examples import Illustrator


def standout_cards(standouts: Sequence[Standout], plots: Illustrator) -> Iterator[Card]:
    """Yield a card for each channel, or one for many that have the same reason."""
    for places in group_by([standout.reason for standout in standouts]):
        alike = [standouts[place] for place in places]
        for group in [alike] if len(alike) >= FEWEST_MEMBERS else [[x] for x in alike]:
            names, first = [standout.name for standout in group], group[0]
            title, sentence = f"{first.name}: stands out", _sentence(first)
            if len(group) > 1:
                title = f"{len(group)} channels stand out"
                sentence += f" These channels stand out in the same way: {listing(names[1:])}."
            card = Card("standout", f"{title} ({first.reason})", sentence, names)
            card.caution_kind = Caution("", STANDS_OUT, tuple(names)).key
            card.examples = plots.of_standouts(group)
            card.remarks.append("Mark a channel only if its signal is unusable.")
            yield card


def _sentence(standout: Standout) -> str:
    more = "more" if standout.difference > 0 else "less"
    scale = ", relative to their mean intensities" if standout.is_relative else ""
    return (
        f"{standout.name} has {abs(standout.difference):.0f} dB {more} power than the median "
        f"channel of its type {standout.where}{scale}."
    )
