"""Tests of mne_flat."""
