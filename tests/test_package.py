"""The package's surface."""

import doctest
import inspect
import pydoc
import re
import typing

import pytest

import mne_flat
from mne_flat import _api
from mne_flat._detect.maxwell import _SssOptions
from mne_flat._detect.registry import METHODS, option_names
from mne_flat._options import MethodName, ScanOptions

from .helpers import make_raw

OPTIONS = {option for method in METHODS for option in option_names(method)}
FLAT = make_raw().flat


@pytest.mark.parametrize(
    "function",
    [
        mne_flat.scan,
        mne_flat.find,
        mne_flat.repair,
        mne_flat.scan_files,
        FLAT.scan,
        FLAT.find,
        FLAT.repair,
    ],
)
def test_help_and_completion_show_every_option(function):
    assert set(inspect.signature(function).parameters) > OPTIONS
    entries = re.findall(r"^    (\w[\w, ]*?)(?: : .*)?$", pydoc.render_doc(function), re.M)
    described = set(", ".join(entries).split(", "))
    assert described > {"method", "picks"} | OPTIONS - set(_SssOptions.__dataclass_fields__)


def test_the_types_know_every_method_and_option():
    assert set(typing.get_args(MethodName)) == set(METHODS)
    assert set(ScanOptions.__annotations__) == OPTIONS


def test_a_type_checker_catches_typos(tmp_path):
    api = pytest.importorskip("mypy.api")
    program = """
import mne, mne_flat
def run(raw: mne.io.BaseRaw) -> list[mne_flat.Evidence]:
    mne_flat.scan(raw, "auot", bad_precent=3)
    return mne_flat.scan(raw, "auto", bad_percent=3).evidence
"""
    (file := tmp_path / "program.py").write_text(program)
    report = api.run(["--cache-dir", str(tmp_path), "--follow-imports=silent", str(file)])[0]
    first, second = (line for line in report.splitlines() if ": error" in line)
    assert "bad_precent" in first
    assert "auot" in second


def test_docstring_examples():
    outcome = doctest.testmod(_api)
    assert outcome.failed == 0
    assert outcome.attempted > 0
