"""The tables of several reviewers become one, with a row for each finding."""

import shutil
from pathlib import Path

import pytest

from mne_flat import scan_files
from mne_flat._cli import main

from .helpers import edit, read_table
from .pages import faulty

FIRST, SECOND, BOTH = Path("first.tsv"), Path("second.tsv"), Path("both.tsv")


@pytest.fixture(autouse=True)
def _two_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    faulty().save("a_raw.fif")
    scan_files("a_raw.fif", out=FIRST)
    shutil.copy(FIRST, SECOND)


def decide(table, finding, who, note):
    """Decide on E1, which has the first row."""
    header, row, *rest = table.read_text("utf-8").splitlines(keepends=True)
    row = row.replace("\tbad\t", f"\t{finding}\t").replace("\tno\tn/a", f"\t{who}\t{note}")
    table.write_text("".join([header, row, *rest]), "utf-8")


def merge(out=BOTH):
    cohort = scan_files("a_raw.fif", reviewed=[FIRST, SECOND], out=out)
    rows = [
        (x["finding"], x["checked"], x["note"]) for x in read_table(out) if x["channel"] == "E1"
    ]
    return cohort, rows


@pytest.mark.parametrize("out", [BOTH, FIRST, SECOND], ids=str)
def test_a_merge_has_one_row_for_each_finding_and_can_be_repeated(out):
    n_rows = len(read_table(FIRST))
    decide(FIRST, "good", "AA", "a spare")
    decide(SECOND, "good", "BB", "unused")
    merge(out)
    content, (_, ((finding, who, note),)) = out.read_bytes(), merge(out)
    assert (out.read_bytes(), len(read_table(out)), finding) == (content, n_rows, "good")
    assert ({*who.split(", ")}, {*note.split("; ")}) == ({"AA", "BB"}, {"a spare", "unused"})
    assert not list(Path().glob("*.earlier*"))


def test_a_checked_row_takes_the_note_of_an_unchecked_one():
    decide(FIRST, "bad", "no", "not sure")
    decide(SECOND, "good", "BB", "n/a")
    assert merge()[1] == [("good", "BB", "not sure")]


def test_a_merged_table_is_replaced_only_by_a_merge_and_only_if_unedited():
    merge()
    with pytest.raises(FileExistsError):
        scan_files("a_raw.fif", out=BOTH)
    decide(SECOND, "good", "BB", "n/a")
    assert merge()[1] == [("good", "BB", "n/a")]
    edit(BOTH, "\tBB\t", "\tCC\t")
    with pytest.raises(FileExistsError):
        merge()


def test_a_dispute_keeps_both_rows_and_names_each_table_once():
    decide(FIRST, "bad", "yes", "dead")
    decide(SECOND, "good", "BB", "fine")
    cohort, rows = merge()
    assert rows == [("bad", "yes (first.tsv)", "dead"), ("good", "BB (second.tsv)", "fine")]
    error = cohort.errors["a_raw.fif"]
    assert (error.count("first.tsv"), error.count("second.tsv")) == (1, 1)


def test_remarks_in_untitled_columns_are_kept():
    header, row, *_ = SECOND.read_text().splitlines()
    SECOND.write_text(f"{header}\t\t\n{row}\tONE\tTWO\n")
    merge()
    assert BOTH.read_text().splitlines()[1].endswith("\tONE\tTWO")


def test_a_table_among_the_recordings_is_an_error(capsys):
    assert main(["--reviewed", str(FIRST), str(SECOND), "a_raw.fif"]) == 2
    assert "second.tsv is a table of findings" in capsys.readouterr().err


def test_tables_that_were_typed_get_a_column_for_the_sides_of_a_dispute():
    FIRST.write_text("file\tfinding\tchannel\na_raw.fif\tgood\tE1\n\n")
    SECOND.write_text("file\tfinding\tchannel\tlab\na_raw.fif\tbad\tE2\tB\n")
    cohort = scan_files("a_raw.fif", reviewed=[FIRST, SECOND], out=BOTH)
    assert cohort.results["a_raw.fif"].bads == ["E2"]
    assert BOTH.read_text("utf-8").splitlines()[0].split("\t")[3:] == ["lab", "checked"]


@pytest.mark.parametrize(
    ("cells", "is_same"),
    [
        ("8000,8100,,", True),
        (",,32,0.4", False),
        ("8000,,32,0.4", False),
        ("8000,8101,,", False),
    ],
)
def test_a_cleared_row_beats_an_unchecked_one_with_the_same_times(cells, is_same):
    titles = "file,finding,channel,start,stop,onset,duration"
    SECOND.write_text(f"{titles}\na_raw.fif,good,E3,{cells}\n")
    result = scan_files("a_raw.fif", reviewed=[FIRST, SECOND]).results["a_raw.fif"]
    starts = [span.start for span in result.spans if span.channel == "E3"]
    assert starts == [8000, 8300][is_same:]


def test_rows_with_seconds_alone_are_matched_by_those():
    titles = "file,finding,channel,onset,duration,start\n"
    FIRST.write_text(f"{titles}a_raw.fif,span,E3,32,0.4,\na_raw.fif,span,E3,33.2,0.2,\n")
    SECOND.write_text(f"{titles}a_raw.fif,good,E3,32.000,0.40,8000\n")
    result = scan_files("a_raw.fif", reviewed=[FIRST, SECOND]).results["a_raw.fif"]
    assert [span.start for span in result.spans] == [8300]
