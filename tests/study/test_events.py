"""Segments reach events.tsv, and the experiment in it stays as it was."""

import json
import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from .. import stored
from ..helpers import eeg, make_raw, rejected_spans
from .helpers import (
    HAS_OLD_MNE_BIDS,
    contents,
    edit,
    read_bids,
    read_table,
    sidecar,
    write_bids,
)

RELEASED = Path(stored.__file__).parent / "0.3.0"
HOLES = [(2000, 2100), (3500, 3533)]
TYPED = "onset\tduration\ttrial_type\tvalue\n1.0\t0\tsûr\t1\n10.0\t0\tgo\t2\n18.0\t0\tsûr\t1\n"


def recording(offset=0.0):
    data = eeg(seconds=20, sources=2) + offset
    for row, (start, stop) in enumerate(HOLES):
        data[row, start:stop] = 0
    return make_raw(data).set_annotations(mne.Annotations([1, 10, 18], 0, ["a", "b", "a"]))


@pytest.fixture
def path(tmp_path):
    return write_bids(recording(), tmp_path / "bids")


def write(path, **options):
    return scan_files(path.root, write_bids=True, write_events=True, **options).errors


def experiment(path):
    raw, event_id = read_bids(path, return_event_dict=True)
    notes = raw.annotations
    theirs = [i for i, label in enumerate(notes.description) if label != "BAD_flat"]
    events = [(notes.onset[i], notes.duration[i], notes.description[i]) for i in theirs]
    return events, {key: code for key, code in event_id.items() if key != "BAD_flat"}


def without_ours(text):
    return "".join(line for line in text.splitlines(True) if "BAD_flat" not in line)


@pytest.mark.parametrize(
    "text",
    [
        None,
        TYPED,
        "onset\tduration\ttrial_type\n1.0\t0\ta\n10.0\t0\tb\n18.0\tn/a\ta\n",
        "onset\tduration\tvalue\n1.0\t0\tleft\n10.0\t0\tright\n",
        "onset\tduration\ttrial_type\tvalue\n1.0\t0\tn/a\tleft\n10.0\t0\tn/a\tright\n",
        "onset\tduration\ttrial_type\tvalue\n10\t0\ta\t1\n1\t0\ta\t2\nn/a\t0\tb\t3\n",
        "onset\tduration\ttrial_type\tvalue\n1\t0\ta\t1\n19.5\t0.2\tBAD_flat\t7\n",
    ],
    ids=[
        "mne-bids",
        "typed",
        "no value",
        "no type",
        "empty type",
        "unsorted",
        "their BAD_flat",
    ],
)
def test_their_events_and_codes_stay(path, tmp_path, text):
    file = sidecar(path, "events")
    if text:
        file.write_text(text, "utf-8")
    before, theirs = file.read_text("utf-8"), experiment(path)
    if HAS_OLD_MNE_BIDS and not theirs[0]:
        # mne-bids 0.17 drops every row without a type, and would drop ours.
        assert "column trial_type" in write(path)[path.fpath]
        assert file.read_text("utf-8") == before
        return
    assert write(path) == {}
    assert experiment(path) == theirs
    assert rejected_spans(read_bids(path))[:2] == HOLES
    lines = iter(file.read_text("utf-8").splitlines(True))
    assert all(line in lines for line in before.splitlines(True))
    files = contents(tmp_path)
    assert write(path) == {}
    assert contents(tmp_path) == files


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\tvalue\n1.0\t0\t1\n10.0\t0\t2\n",
        "onset\tduration\n1.0\t0\n",
        "onset\tduration\ttrial_type\tvalue\n1.0\t0\tn/a\t1\n",
    ],
)
def test_where_they_cannot_stay_nothing_is_written(tmp_path, text):
    raw = recording()
    raw[5] = 0
    sidecar(path := write_bids(raw, tmp_path), "events").write_text(text)
    files = contents(tmp_path)
    assert "column trial_type" in write(path)[path.fpath]
    assert contents(tmp_path) == files


FORMS = {
    "BOM, CRLF": (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
    "CR": (lambda text: text.replace("\n", "\r"), "utf-8"),
    "cp1252": (str, "cp1252"),
    "UTF-16": (str, "utf-16"),
    "blank rows": (lambda text: text.replace("\n10", "\n\n \n\t\t\t\n10") + "\n", "utf-8"),
    "no last line end": (lambda text: text.rpartition("\n18")[0], "utf-8"),
}


@pytest.mark.parametrize("form", FORMS)
def test_as_people_save_it(path, tmp_path, form):
    (change, encoding), file = FORMS[form], sidecar(path, "events")
    file.write_bytes(before := change(TYPED).encode(encoding))
    if HAS_OLD_MNE_BIDS and not encoding.startswith("utf-8"):
        # It cannot read the file, so nothing shows what our rows would do.
        assert "The data opens, but" in write(path)[path.fpath]
        assert file.read_bytes() == before
        return
    assert write(path, out=tmp_path / "t.tsv") == {}
    text = file.read_bytes().decode(encoding)
    assert text.count("BAD_flat") == 2
    assert without_ours(text).rstrip() == change(TYPED).rstrip()
    edit(tmp_path / "t.tsv", "\tspan\t", "\tclean\t")
    assert write(path, reviewed=tmp_path / "t.tsv") == {}
    assert file.read_bytes() == before


def test_without_a_file_the_recording_s_own_markers_are_carried_over(path):
    for extension in ".tsv", ".json":
        sidecar(path, "events", extension).unlink()
    events, event_id = mne.events_from_annotations(read_bids(path))
    assert len(events) == 3
    assert write(path) == {}
    raw = read_bids(path)
    np.testing.assert_equal(mne.events_from_annotations(raw), (events, event_id))
    assert rejected_spans(raw) == HOLES
    onsets = [float(row["onset"]) for row in read_table(sidecar(path, "events"))]
    assert onsets == sorted(onsets)


@pytest.mark.skipif(not hasattr(mne, "HEDAnnotations"), reason="needs a later MNE")
@pytest.mark.parametrize("place", ["column", "sidecar"])
def test_hed_tags_stay(path, place):
    pytest.importorskip("hed")
    tags, about = {"a": "Sensory-event", "b": "Agent-action"}, sidecar(path, "events", ".json")
    if place == "column":
        rows = "".join(f"{n}\t0\t{key}\t{tags[key]}\n" for n, key in enumerate("aba"))
        sidecar(path, "events").write_text(f"onset\tduration\ttrial_type\tHED\n{rows}")
    else:
        about.write_text(json.dumps({"trial_type": {"HED": tags}}))
        assert 'Add "BAD_flat": "Data-feature" to "HED"' in write(path)[path.fpath]
        about.write_text(
            json.dumps({"trial_type": {"HED": tags | {"BAD_flat": "Data-feature"}}})
        )
    theirs = experiment(path)
    assert write(path) == {}
    assert experiment(path) == theirs
    notes = read_bids(path).annotations
    found = dict(zip(notes.description, notes.hed_string, strict=True))
    assert found == tags | {"BAD_flat": "Data-feature"}


def test_levels_that_do_not_allow_for_our_rows(path):
    about = {"trial_type": {"Levels": {"a": "first", "b": "second"}}}
    sidecar(path, "events", ".json").write_text(json.dumps(about))
    assert 'to "Levels" of "trial_type"' in write(path)[path.fpath]


def test_a_review_replaces_our_rows_and_a_later_table_still_has_them(path, tmp_path):
    table = tmp_path / "t.tsv"
    write(path, out=table)
    first = table.read_bytes()
    write(path, out=table)
    assert table.read_bytes() == first
    edit(table, "\t2000\t2100\t8.0\t0.4", "\t1000\t1200\tn/a\tn/a")
    assert write(path, reviewed=table) == {}
    assert rejected_spans(read_bids(path)) == [(1000, 1200), HOLES[1]]


def test_an_outage_gets_an_edge_and_repair_knows_our_rows(tmp_path):
    raw = recording(offset=1e-2)
    raw[:, -50:] = 0
    write(path := write_bids(raw, tmp_path))
    raw = read_bids(path).load_data()
    assert raw.annotations.description.tolist().count("EDGE flat") == 1
    with pytest.warns(RuntimeWarning, match="2 more events"):
        labels = raw.flat.repair().annotations.description.tolist()
    assert sorted(labels) == ["BAD_flat", "a", "a", "b", "repaired_flat", "repaired_flat"]


def test_it_says_what_find_would_warn_of_also_in_a_rerun(tmp_path, capsys):
    write_bids(recording(offset=1e-2), tmp_path)
    for _ in range(2):
        main([str(tmp_path), "--write-bids", "--write-events"])
        said = capsys.readouterr().out
        assert "Warning: A filter will ring on E0, E1," in said
        assert "cannot call repair" in said


def test_rows_that_a_person_typed_stay(path):
    """One in sixteen has the edges that version 0.3 gave its own."""
    file = sidecar(path, "events")
    typed = [
        f"{a / 1000}\t{b / 1000}\tBAD_flat\tn/a\tn/a\n"
        for a in range(18_500, 18_508)
        for b in range(200, 208)
    ]
    file.write_bytes(file.read_bytes() + "".join(typed).encode())
    assert write(path) == {}
    assert set(typed) < set(file.read_text("utf-8").splitlines(True))


def test_released_rows_are_replaced(tmp_path):
    path = write_bids(stored.jumping(), tmp_path)
    for suffix in "channels", "events":
        shutil.copy(RELEASED / f"{suffix}.tsv", sidecar(path, suffix))
    raw = read_bids(path).load_data()
    assert raw.info["bads"] == ["Oz"]
    assert rejected_spans(raw) == [(1000, 1030), (2000, 2050)]
    # The dropout lay under EDGE flat, where a mark from a file stays.
    labels = raw.flat.repair().annotations.description.tolist()
    assert raw.info["bads"] == ["Oz"]
    assert labels == ["go", "BAD_flat", "BAD_flat", "stop"]

    assert write(path) == {}
    labels = [row["trial_type"] for row in read_table(sidecar(path, "events"))]
    assert labels == ["go", "BAD_flat", "BAD_flat", "EDGE flat", "stop"]


def test_a_released_row_that_could_have_been_typed_is_known_by_its_samples(path, tmp_path):
    write(path, out=(table := tmp_path / "t.tsv"))
    sidecar(path, "events").write_text(TYPED + "8.001\t0.398\tBAD_flat\tn/a\n", "utf-8")
    edit(table, "\tspan\tE0", "\tgood\tE0")
    assert write(path, reviewed=table) == {}
    assert rejected_spans(read_bids(path)) == HOLES[1:]


def test_a_mark_keeps_its_samples_through_write_raw_bids(tmp_path):
    raw = make_raw(eeg())
    holes = [(start, start + 60 + n) for n, start in enumerate(range(1000, 6000, 1001))]
    for start, stop in holes:
        raw[:, start:stop] = 0
    assert rejected_spans(read_bids(write_bids(raw.flat.find(), tmp_path))) == holes


def test_a_dry_run_shows_the_change(path, tmp_path, capsys):
    files, command = contents(tmp_path), [str(path.root), "--write-bids", "--write-events"]
    capsys.readouterr()
    assert main([*command, "--dry-run"]) == 0
    assert contents(tmp_path) == files
    promised = capsys.readouterr().out
    assert "events.tsv\n    add BAD_flat from 8.000 to 8.400 s" in promised
    assert main(command) == 0
    assert capsys.readouterr().out == promised.replace("Would change", "Changed")
    assert main([str(path.root), "--write-events"]) == 2


def test_an_inherited_file_is_copied_and_a_shared_one_refused(tmp_path):
    paths = [write_bids(recording(), tmp_path, run=run) for run in (1, 2)]
    shared = Path(tmp_path, "task-rest_events.tsv")
    for path in paths:
        sidecar(path, "events").replace(shared)
    before = shared.read_bytes()
    assert write(paths[0]) == {}
    assert shared.read_bytes() == before
    assert [rejected_spans(read_bids(path)) for path in paths] == [HOLES] * 2

    sidecar(paths[0], "events").unlink()
    sidecar(paths[1], "events").unlink()
    shared.rename(paths[0].directory / "sub-01_task-rest_events.tsv")
    files = contents(tmp_path)
    assert ["would apply to" in error for error in write(paths[0]).values()] == [True] * 2
    assert contents(tmp_path) == files


@pytest.mark.parametrize("options", [{"picks": ["E0"]}, {"method": "prep"}])
def test_a_narrower_scan_removes_no_segment(path, tmp_path, options):
    write(path)
    write(path, out=tmp_path / "t.tsv", **options)
    assert write(path, reviewed=tmp_path / "t.tsv") == {}
    assert rejected_spans(read_bids(path)) == HOLES


def test_marks_that_find_left_in_the_file_are_carried_over(tmp_path):
    raw = recording().set_annotations(None).flat.find(picks=["E0"])
    path = write_bids(
        raw.set_channel_types({"E7": "mag"}, on_unit_change="ignore"), tmp_path, datatype="meg"
    )
    sidecar(path, "events").unlink()
    for _ in range(2):
        assert write(path) == {}
        assert rejected_spans(read_bids(path)) == HOLES


@pytest.mark.skipif(not mne.utils.check_version("mne", "1.10"), reason="needs extras")
def test_a_column_that_turns_into_text_is_named(path, capsys):
    sidecar(path, "events").write_text(
        "onset\tduration\ttrial_type\tvalue\trt\n1\t0\ta\t1\t0.5\n"
    )
    write(path, verbose=True)
    assert "mne-bids gives rt as text" in capsys.readouterr().out


@pytest.mark.parametrize("offset", [0, 0.02])
def test_a_repaired_copy_is_advised_for_a_step_and_not_for_a_word(tmp_path, capsys, offset):
    data = eeg(8, 20) + offset
    data[:3, 1000:2200], data[5, 4000:4050] = 0, 0
    write_bids(make_raw(data, names=[f"repair{row}" for row in range(8)]), tmp_path)
    scan_files(tmp_path, write_bids=True, write_events=True, verbose=True)
    printed = capsys.readouterr().out
    assert "3 of the 8 EEG channels are marked as bad" in printed
    assert printed.count("--write-repaired FOLDER") == 2 * bool(offset)


def test_a_review_of_more_than_the_data_channels_removes_a_segment_too(tmp_path):
    path = write_bids(recording().set_channel_types({"E7": "eog"}), tmp_path / "bids")
    write(path, out=(table := tmp_path / "flat.tsv"), picks=["eeg", "eog"])
    lines = table.read_text("utf-8").splitlines(keepends=True)
    table.write_text("".join(line for line in lines if "\t2000\t" not in line), "utf-8")
    write(path, reviewed=table)
    assert rejected_spans(read_bids(path)) == HOLES[1:]


def test_a_row_that_a_person_typed_hides_the_flat_time_under_it(path):
    sidecar(path, "events").write_text(f"{TYPED}7.9\t0.6\tBAD_flat\t3\n", "utf-8")
    (result,) = scan_files(path.root).results.values()
    assert [span[1:3] for span in result.spans] == HOLES[1:]
