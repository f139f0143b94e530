"""No decision is lost or replaced unseen when a browser meets the page of another table."""

import json
import shutil
from pathlib import Path

import mne
import pytest

from mne_flat import scan_files

from .. import stored
from ..helpers import eeg, make_raw
from .helpers import edit, read_table
from .pages import (
    PAGE,
    SAVED,
    TABLE,
    card,
    click,
    decisions,
    faulty,
    press,
    reload,
    save,
    show,
    show_one,
)

pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def table_of(who, finding, note="n/a"):
    """Write the table of a reviewer who has decided on E1."""
    lines = TABLE.read_text("utf-8").splitlines(keepends=True)
    lines[1] = (
        lines[1].replace("\tbad\t", f"\t{finding}\t").replace("\tno\tn/a", f"\t{who}\t{note}")
    )
    Path(f"{who}.tsv").write_text("".join(lines), "utf-8")
    return f"{who}.tsv"


def rows_of(channel):
    return [row for row in read_table(SAVED) if row["channel"] == channel]


@pytest.mark.parametrize(("key", "finding"), [("a", "bad"), ("o", "good")])
def test_a_later_decision_on_the_old_page_disputes_another_table(page, key, finding):
    show_one(page, faulty())
    theirs = table_of("BB", "bad")
    save(page)
    shutil.copy(SAVED, "ours.tsv")
    click(page, "E1", "Overrule")
    scan_files("a_raw.fif", reviewed=["ours.tsv", theirs], report=PAGE)
    reload(page)
    assert decisions(page)[0] == "Disputed"
    assert "Overruled in this browser" in card(page, "E1").inner_text()
    save(page)
    assert [(x["finding"], x["checked"]) for x in rows_of("E1")] == [("bad", "BB")]
    press(page, key)
    save(page)
    assert [row["finding"] for row in rows_of("E1")] == [finding]
    reload(page)
    assert "Disputed" not in decisions(page)


def test_decisions_outlast_another_spelling_of_the_path(page):
    show_one(page, faulty())
    click(page, "E1", "Overrule")
    Path("moved").mkdir()
    scan_files(Path("a_raw.fif").rename("moved/a_raw.fif").absolute(), report=PAGE)
    reload(page)
    assert decisions(page)[0] == "Overruled"


def test_a_decision_stays_with_its_own_copy_of_a_recording(page):
    def decided_in():
        scan_files("study", report=PAGE)
        show(page)
        entries = page.locator("#list button").all_inner_texts()
        return [text[0] for text in entries if "3 unchecked" in text]

    Path("study/y").mkdir(parents=True)
    faulty().save("study/y/a_raw.fif")
    decided_in()
    press(page, "o")
    shutil.copytree("study/y", "study/x")
    assert decided_in() == ["y"]
    # The folders that the copies do not share still tell them apart after a move.
    Path("study").rename("old")
    Path("study").mkdir()
    Path("old").rename("study/2026")
    assert decided_in() == ["y"]
    Path("study/2026/y").rename("study/2026/z")
    assert decided_in() == []
    assert "the study has identical copies" in page.inner_text("#notices")


@pytest.mark.parametrize("checked", ["no", "AA"])
def test_a_saved_table_that_was_never_used_does_not_cost_its_decisions(page, checked):
    show_one(page, faulty())
    Path(table_of(checked, "bad")).replace(TABLE)
    for is_first in True, False, False:
        scan_files("a_raw.fif", reviewed=TABLE, out=TABLE, report=PAGE)
        reload(page)
        if is_first:
            click(page, "E1", "Overrule")
            save(page)
    # A checked row could also have been changed back on purpose.
    assert decisions(page)[0] == ("Overruled" if checked == "no" else "Disputed")
    assert page.locator("#restored").is_visible()


def test_a_decision_that_has_reached_the_table_does_not_come_back(page):
    show_one(page, faulty())
    press(page, "o")
    save(page)
    scan_files("a_raw.fif", reviewed=SAVED, report=PAGE)
    reload(page)
    TABLE.touch()
    scan_files("a_raw.fif", reviewed=TABLE, report=PAGE)
    reload(page)
    assert decisions(page)[0] == "Unchecked"


def test_an_undo_after_saving_is_carried_over(page):
    show_one(page, faulty())
    press(page, "o")
    save(page)
    press(page, "u")
    scan_files("a_raw.fif", reviewed=SAVED, report=PAGE)
    for _ in range(2):
        reload(page)
        assert decisions(page)[0] == "Unchecked"
        assert page.inner_text("#unsaved") == "1 decision not in a saved table"
    save(page)
    assert [(x["finding"], x["checked"]) for x in rows_of("E1")] == [("bad", "no")]


def test_what_cannot_be_carried_over_is_announced(page):
    show_one(page, faulty())
    press(page, "a", "o")
    page.wait_for_timeout(50)
    edit(TABLE, "\tbad\tE1", "\tgood\tE1")
    scan_files("a_raw.fif", reviewed=TABLE, report=PAGE)
    reload(page)
    assert "1 unsaved decision in this browser could not be carried" in page.inner_text(
        "#notices"
    )
    assert "E1: bad channel" in page.inner_text("#notices")
    scan_files("a_raw.fif", report=PAGE, bad_percent=50)
    reload(page)
    assert "the finding is not on this page" in page.inner_text("#notices")


@pytest.mark.parametrize(
    ("version", "make"), [("0.6.0", stored.with_cautions), ("0.7.0", stored.with_more_cautions)]
)
def test_decisions_that_an_older_version_kept_in_the_browser(page, version, make):
    entries = (Path(stored.__file__).parent / version / "local_storage.json").read_text()
    show_one(page, make())
    page.evaluate("entries => Object.assign(localStorage, entries)", json.loads(entries))
    reload(page)
    assert decisions(page) == ["Overruled", "Unchecked", "Unchecked", "Accepted", "Unchecked"]
    assert card(page, "Cz").get_by_label("Note").input_value() == "a loose cable"
    assert page.inner_text("#notices") == ""


def test_settling_a_dispute_keeps_both_notes_and_moves_the_initials(page):
    show_one(page, faulty())
    tables = [table_of("AA", "bad", "dead"), table_of("BB", "good", "fine")]
    scan_files("a_raw.fif", reviewed=tables, report=PAGE)
    reload(page)
    assert "1 disputed" in page.inner_text("header")
    assert "failed" not in page.inner_text("header")
    assert "cost 0 of 0 channels" in page.inner_text("#study-cost")
    card(page, "E1").get_by_label("Note").fill("we agreed")
    click(page, "E1", "Accept")
    assert "disputed" not in page.inner_text("header")
    save(page)
    assert [(x["finding"], x["checked"], x["note"]) for x in rows_of("E1")] == [
        ("bad", "AA (AA.tsv)", "dead; we agreed"),
        ("bad", "yes", "Was overruled by BB (BB.tsv): fine"),
    ]
    assert mne.io.read_raw("a_raw.fif").flat.apply(SAVED).info["bads"] == ["E1", "E2"]


def test_a_note_on_a_shared_card_goes_to_all_of_its_rows(page):
    data = eeg(16, seconds=10)
    data[:7] = 0
    show_one(page, make_raw(data))
    page.get_by_label("Note").fill("spare inputs")
    for name in "E2", "E4":
        page.get_by_label(f"Keep {name}").check()
    save(page)
    assert [row["note"] for row in read_table(SAVED)] == ["spare inputs"] * 7
    scan_files("a_raw.fif", reviewed=SAVED, report=PAGE)
    reload(page)
    assert page.get_by_label("Note").input_value() == "spare inputs"
