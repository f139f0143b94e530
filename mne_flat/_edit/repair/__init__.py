"""Rebuild flat stretches from the live channels, and bridge those that cannot be."""

from .steps import MAX_ERROR, run_repair

__all__ = ["MAX_ERROR", "run_repair"]
