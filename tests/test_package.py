"""The package's surface."""

import doctest

import mne_flat
from mne_flat import _api
from mne_flat._detect.maxwell import _SssOptions
from mne_flat._detect.registry import METHODS, option_names


def test_every_option_is_documented():
    for method in METHODS:
        for option in set(option_names(method)) - set(_SssOptions.__dataclass_fields__):
            assert f"``{option}" in mne_flat.scan.__doc__


def test_docstring_examples():
    outcome = doctest.testmod(_api)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
