"""The package's surface and layers."""

import ast
import doctest
from pathlib import Path

import mne_flat
from mne_flat import _api
from mne_flat._methods import METHODS, option_names
from mne_flat._methods.maxwell import _SssOptions

ROOT = Path(mne_flat.__file__).parent
EDGE = {
    "_accessors",
    "_api",
    "_bids",
    "_cli",
    "_marking",
    "_report",
    "_result",
    "_study",
    "_viz",
}


def test_detectors_import_nothing_from_the_edge():
    files = [*(ROOT / "_methods").rglob("*.py"), *(ROOT / "_measure").rglob("*.py")]
    imported = {
        node.module.split(".")[0]
        for file in files
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module
    }
    assert "_recording" in imported
    assert imported & EDGE == set()


def test_every_option_is_documented():
    for method in METHODS:
        for option in set(option_names(method)) - set(_SssOptions.__dataclass_fields__):
            assert f"``{option}" in mne_flat.scan.__doc__


def test_docstring_examples():
    outcome = doctest.testmod(_api)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
