"""Intervals, argument checks, logging, files, and what we use of MNE's internals."""
