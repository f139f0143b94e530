"""Tests of reading samples."""
