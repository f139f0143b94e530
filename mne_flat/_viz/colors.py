"""The colour of each reason, in every figure."""

# Mostly the palette of Okabe and Ito, which colour-blind readers can tell apart.
COLORS = {
    "zero": "#0072b2",
    "stuck": "#e69f00",
    "saturated": "#d55e00",
    "weak": "#009e73",
    "non-finite": "#cc79a7",
    "interpolated": "#56b4e9",
    "blanked": "#767676",
    "drift": "#6a3d9a",
    "duplicate": "#8c510a",
    "flat": "#56b4e9",
    "noisy": "#000000",
    "reference": "#8c8c00",
}
HEALTHY = "#b8b8b8"
