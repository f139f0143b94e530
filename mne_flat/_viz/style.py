"""What all figures share: the color of each reason, and names that are fit to draw."""

from contextlib import suppress

from .._findings.reasons import reason_named
from .._util.files import shown

# Of what a figure shows besides the reasons.
OTHER_COLORS = {"reconstructed": "#c2185b", "noisy": "#000000", "reference": "#8c8c00"}
HEALTHY = "#b8b8b8"


def color_of(name: str) -> str:
    """Return the color of a reason, or of a key of OTHER_COLORS."""
    return OTHER_COLORS.get(name) or reason_named(name).color


def legible(text: str) -> str:
    r"""Spell out the letters that no font in use has, as in ``\u8111``.

    Matplotlib would draw them all as the same box, and warn of each at every drawing.
    """
    if text.isascii() and text.isprintable():
        return text
    from matplotlib import font_manager

    fonts = []
    for family in font_manager.FontProperties().get_family():
        with suppress(ValueError):
            file = font_manager.findfont(
                font_manager.FontProperties(family=[family]), fallback_to_default=False
            )
            fonts.append(font_manager.get_font(file))
    return "".join(
        letter
        if letter == "\n" or any(font.get_char_index(ord(letter)) for font in fonts)
        else letter.encode("unicode_escape").decode()
        for letter in shown(text)
    )
