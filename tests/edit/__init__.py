"""Tests of what changes a Raw or Epochs."""
