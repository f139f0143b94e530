"""Example recordings: real ones to download, and a simulated one with known faults."""

from ._fetch import fetch, names
from ._simulate import simulate

__all__ = ["fetch", "names", "simulate"]
