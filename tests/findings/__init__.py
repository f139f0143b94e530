"""Tests of stored findings."""
