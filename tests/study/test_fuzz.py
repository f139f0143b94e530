"""Any input to the two readers gives a result, or an error that names the file."""

import functools
import json
import operator
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mne_flat
from mne_flat._findings import stored as json_format
from mne_flat._study.table import spreadsheet

from .. import stored
from ..helpers import state

RAW = stored.recording()
MANY = settings(max_examples=3 * settings().max_examples)
ODD_VALUES = st.sampled_from(
    [None, True, -1, 0, 2**70, 1e300, "nan", "inf", "", "U999999999", [], {}, [[0]]]
)
VALUES = (
    ODD_VALUES | st.integers() | st.text(max_size=4) | st.lists(st.integers(-2, 9), max_size=3)
)
ODD_CELLS = [
    "",
    "-1",
    "1e999",
    "1e308",
    "1,250",
    "9" * 5000,
    '"',
    "\0",
    "\n",
    "\t",
    "bad",
    "span",
    "x_0",
    "Pz",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    RAW.save(folder / "a_raw.fif")
    mne_flat.scan_files(folder, out=folder / "flat.tsv", pad=0.1)
    RAW.flat.scan().save(folder / "result.json")
    return folder


def places(value, path=()):
    items = (
        value.items()
        if isinstance(value, dict)
        else enumerate(value)
        if isinstance(value, list)
        else ()
    )
    return [path] * bool(path) + [x for key, item in items for x in places(item, (*path, key))]


@st.composite
def damaged(draw, content):
    start = draw(st.integers(0, len(content)))
    return (
        content[:start]
        + draw(st.binary(max_size=6))
        + content[start + draw(st.integers(0, 40)) :]
    )


def check(file, **options):
    raw = RAW.copy()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=RuntimeWarning, module="tests|mne_flat$")
            raw.flat.apply(file, **options)
    except ValueError as error:
        said = str(error)
    else:
        return
    # A sound result can still be of another recording.
    assert file.name in said or said.startswith(("The result names", "This Raw does not have"))
    assert state(raw) == state(RAW)


@MANY
@given(data=st.data())
def test_a_result_with_any_value_in_any_place(folder, data):
    content = json.loads((folder / "result.json").read_bytes())
    *path, last = data.draw(st.sampled_from(places(content)))
    functools.reduce(operator.getitem, path, content)[last] = data.draw(VALUES)
    (file := folder / "odd.json").write_text(json.dumps(content))
    check(file)
    try:
        result = mne_flat.read_result(file)
    except ValueError:
        return
    assert all(
        [repr(result), result._repr_html_(), str(result.spans), *map(str, result.evidence)]
    )


@MANY
@given(data=st.data())
def test_a_table_with_any_text_in_any_cell(folder, data):
    rows = [line.split("\t") for line in (folder / "flat.tsv").read_text("utf-8").splitlines()]
    for _ in range(data.draw(st.integers(1, 3))):
        row = data.draw(st.sampled_from(rows))
        row[data.draw(st.integers(0, len(row) - 1))] = data.draw(
            st.sampled_from(ODD_CELLS) | st.text(max_size=5)
        )
    (file := folder / "odd.tsv").write_text("\n".join(map("\t".join, rows)), "utf-8")
    check(file, recording="a_raw.fif")


@MANY
@given(data=st.data(), name=st.sampled_from(["flat.tsv", "result.json"]))
def test_damaged_bytes(folder, data, name):
    (file := folder / "damaged").write_bytes(data.draw(damaged((folder / name).read_bytes())))
    check(file, recording="a_raw.fif")


@pytest.mark.parametrize(
    ("module", "limit", "name"),
    [
        (json_format, "MOST_BYTES", "result.json"),
        (json_format, "MOST_CONTAINERS", "result.json"),
        (spreadsheet, "MOST_BYTES", "flat.tsv"),
        (spreadsheet, "MOST_RECORDINGS", "flat.tsv"),
        (spreadsheet, "MOST_ROWS_OF_A_RECORDING", "flat.tsv"),
    ],
)
def test_beyond_a_limit_the_file_is_named(folder, monkeypatch, module, limit, name):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(ValueError, match=name):
        RAW.copy().flat.apply(folder / name, recording="a_raw.fif")


def test_no_result_is_written_that_could_not_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(json_format, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="too large"):
        RAW.flat.scan().save(tmp_path / "a.json")
    assert not any(tmp_path.iterdir())
