"""Scan many files. Nothing in the detectors imports this."""
