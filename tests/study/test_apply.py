"""A table or a stored result comes back, corrected, and marks a recording."""

import csv
import io
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat import scan_files

from .. import stored
from ..helpers import eeg, make_raw, noise, rejected_spans, state
from .helpers import read_bids, read_table, write_bids

TABLE = Path("flat.tsv")


@pytest.fixture
def raw(tmp_path, monkeypatch):
    """Scan a study, move it, and open its faulty recording."""
    monkeypatch.chdir(tmp_path)
    for subject, recording in ("sub-01", stored.recording()), ("sub-02", make_raw()):
        Path("étude", subject).mkdir(parents=True)
        recording.save(Path("étude", subject, "rest_raw.fif"))
    scan_files(tmp_path / "étude", out=TABLE)
    Path("étude").rename("moved")
    return mne.io.read_raw("moved/sub-01/rest_raw.fif")


def rewrite(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), **dialect)
    writer.writeheader()
    writer.writerows(rows)
    TABLE.write_bytes(text.getvalue().encode(encoding))


def add(**cells):
    rows = read_table(TABLE)
    rewrite([*rows, {"file": rows[0]["file"]} | cells])


def test_an_untouched_table_marks_as_find_does(raw):
    found = state(raw.copy().flat.find())
    assert raw.flat.apply(TABLE) is raw
    assert state(raw) == state(raw.flat.apply(TABLE)) == found
    assert mne.io.read_raw("moved/sub-02/rest_raw.fif").flat.apply(TABLE).info["bads"] == []


def test_the_table_says_what_was_scanned(raw):
    row = read_table(TABLE)[0]
    assert list(row)[8:12] == ["method", "version", "recording_duration", "n_channels"]
    assert row["method"] == "auto"
    assert row["recording_duration"] == "20.0"
    assert row["n_channels"] == "6"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "decimal"), [("\t", "."), (",", "."), (";", ","), (",", ",")]
)
def test_as_spreadsheets_save_it(raw, encoding, delimiter, decimal):
    rows = [{"Note": "ok; sure, yes"} | row for row in read_table(TABLE)]
    for row in rows:
        row["file"] = "D:" + row["file"].replace("/", "\\")
        row |= {
            key: row[key].replace(".", decimal)
            for key in ("onset", "duration", "recording_duration")
        }
    rewrite(rows[::-1], encoding, delimiter=delimiter)
    assert state(raw.copy().flat.apply(TABLE)) == state(raw.flat.find())


def test_rows_deleted_and_added(raw):
    rewrite(
        [row for row in read_table(TABLE) if row["finding"] not in ("bad", "outage")],
        delimiter="\t",
    )
    with TABLE.open("a") as file:
        file.write("sub-01/rest_raw.fif\tBad\toz\n\t\t\n")
        file.write("sub-01/rest_raw.fif\tspan\tC3\t\t\t\t1,5\t0,25\n")
    raw.flat.apply(TABLE)
    assert raw.info["bads"] == ["Oz"]
    assert rejected_spans(raw) == [(375, 438), (1000, 1100)]
    with pytest.raises(FileExistsError, match="edited"):
        scan_files("moved", out=TABLE)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"finding": "bad", "channel": "Fzz"}, "'Fzz' is not a channel.*'Fz'"),
        ({"finding": "bad"}, "'' is not a channel"),
        ({"finding": "bda", "channel": "Fz"}, "the finding is 'bda'"),
        ({"finding": "outage"}, "a segment needs start and stop"),
        ({"finding": "outage", "start": 10, "stop": 9000}, "samples 10 to 9000"),
        ({"finding": "outage", "start": 10, "stop": 20, "onset": 5}, "start and stop disagree"),
        ({"finding": "outage", "onset": "4 s", "duration": 1}, "onset is '4 s'"),
        (
            {"finding": "outage", "onset": "1,250", "duration": 1},
            "onset '1,250' could mean two",
        ),
        ({"file": "", "finding": "bad", "channel": "Fz"}, "the column file is empty"),
    ],
)
def test_an_unclear_row_marks_nothing(raw, cells, message):
    add(**cells)
    with pytest.raises(ValueError, match=f"Line 7 of flat.tsv: {message}"):
        raw.flat.apply(TABLE)
    assert raw.info["bads"] == []
    assert len(raw.annotations) == 0


def test_no_row_or_two_recordings(raw):
    shutil.copytree("moved/sub-01", "moved/sub-03")
    other = mne.io.read_raw("moved/sub-03/rest_raw.fif")
    with pytest.raises(ValueError, match=r"no row for .*sub-03.*other folders"):
        other.flat.apply(TABLE)
    with pytest.raises(ValueError, match="several recordings"):
        other.flat.apply(TABLE, recording="rest_raw.fif")
    assert other.flat.apply(TABLE, recording="sub-01/rest_raw.fif").info["bads"] == ["=Cz"]
    add(file="rest_raw.fif", finding="bad", channel="Fz")
    with pytest.raises(ValueError, match="several recordings"):
        raw.flat.apply(TABLE)


def test_the_only_subject_of_a_table_is_not_taken_for_another(raw):
    scan_files("moved/sub-02", out="one.tsv")
    with pytest.raises(ValueError, match="no row"):
        raw.flat.apply("one.tsv")


def test_a_raw_that_has_changed_or_has_no_file(raw):
    with pytest.raises(ValueError, match="before cropping"):
        raw.copy().crop(1).flat.apply(TABLE)
    with pytest.raises(ValueError, match="before resampling"):
        raw.copy().resample(500).flat.apply(TABLE)
    with pytest.raises(ValueError, match="recording="):
        make_raw().flat.apply(TABLE)
    with pytest.raises(ValueError, match="neither a saved result nor a table"):
        raw.flat.apply(raw.filenames[0])


def test_a_header_stands_for_its_data_file(tmp_path):
    pytest.importorskip("pybv")
    stored.recording().export(tmp_path / "a.vhdr", verbose="error")
    scan_files(tmp_path, out=tmp_path / "t.tsv")
    assert mne.io.read_raw(tmp_path / "a.vhdr").flat.apply(tmp_path / "t.tsv").info["bads"] == [
        "=Cz"
    ]


def test_the_table_of_the_first_release(tmp_path):
    table = Path(stored.__file__).parent / "0.1.0" / "flat.tsv"
    stored.recording().save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    assert state(raw.copy().flat.apply(table)) == state(raw.copy().flat.find())
    with pytest.raises(ValueError, match=r"scan of this recording failed.*truncated"):
        raw.flat.apply(table, recording="c_raw.fif")
    with pytest.raises(ValueError, match="before cropping"):
        raw.crop(1).flat.apply(table)


def test_a_stored_result(raw):
    raw.flat.scan(pad=0.1).save("result")
    assert state(raw.copy().flat.apply("result")) == state(raw.copy().flat.find(pad=0.1))
    other = make_raw(noise(6, 20, seed=1), names=raw.ch_names, first_samp=500)
    with pytest.warns(RuntimeWarning, match="another recording"):
        other.flat.apply("result")


def test_a_row_with_a_mistyped_file_is_not_passed_over_in_silence(raw):
    add(file="sub-01/rest_rwa.fif", finding="bad", channel="Fz")
    with pytest.warns(RuntimeWarning, match="rest_rwa.fif, which was not scanned"):
        assert raw.flat.apply(TABLE).info["bads"] == ["=Cz"]


def with_dropouts():
    data = eeg(sources=3)
    data[1, 2000:2050] = data[:, 5000:5250] = 0
    return make_raw(data)


@pytest.mark.parametrize("earlier", [None, "pad", "repair", "same object"])
def test_a_missing_row_keeps_the_annotations_of_the_scanned_file(tmp_path, earlier):
    file, table = tmp_path / "a_raw.fif", tmp_path / "flat.tsv"
    (marked := with_dropouts().flat.find()).save(file)
    mne_flat.scan_files(file, out=table)
    raw = marked if earlier == "same object" else mne.io.read_raw(file, preload=True)
    if earlier == "pad":
        raw.flat.find(pad=0.1)
    elif earlier == "repair":
        raw.flat.repair(max_error=0)
    before = rejected_spans(raw)
    assert len(before) == 2
    assert rejected_spans(raw.flat.apply(table, recording=file)) == before


def test_a_missing_row_keeps_the_annotations_of_a_bids_dataset(tmp_path):
    path = write_bids(with_dropouts().flat.find(), tmp_path / "bids")
    mne_flat.scan_files(path.root, out=(table := tmp_path / "flat.tsv"))
    assert rejected_spans(read_bids(path).flat.apply(table)) == [(2000, 2050), (5000, 5250)]


@pytest.mark.parametrize("call", [mne_flat.find, mne_flat.repair])
@pytest.mark.parametrize("options", [{"ch_names": False}, {"pad": 0.2}, {"min_gap": 3}])
def test_an_annotation_with_our_timing_over_live_samples_is_not_edited(call, options):
    raw = make_raw(eeg())
    onsets = (np.array([1000, 1500]) + 1 / 6) / 250
    raw.annotations.append(onsets, (100 - 1 / 3) / 250, "BAD_flat", ch_names=[["E1"]] * 2)
    before = state(raw)
    assert state(call(raw, **options)) == before


@pytest.mark.parametrize(
    "seconds", [{"onset": 2.1, "duration": 1}, {"onset": 2, "duration": 1.1}]
)
def test_either_time_that_disagrees_with_the_samples_is_an_error(raw, seconds):
    add(finding="span", channel="Oz", start=500, stop=750, **seconds)
    with pytest.raises(ValueError, match="disagree with onset and duration"):
        raw.flat.apply(TABLE)


def test_a_table_keeps_the_options_of_its_scan_and_knows_a_deleted_channel(raw):
    scan_files("moved/sub-01", out=(table := Path("other.tsv")), bad_percent=7)
    lines = table.read_text("utf-8").splitlines(keepends=True)
    table.write_text("".join(line for line in lines if "\tbad\t" not in line), "utf-8")
    raw.flat.find().flat.apply(table)
    assert raw.info["bads"] == []
    assert "bad_percent=7" in raw.flat.describe()
