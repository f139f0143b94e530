"""The review page in a real browser: from the scan through decisions to the saved table."""

import shutil
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._cli import main
from mne_flat._study import review_page as page_module
from mne_flat._study.review_page.cards import making as cards_module

from .. import stored
from ..helpers import eeg, make_raw, rejected, rejected_spans
from .helpers import edit, read_bids, read_table, write_bids
from .pages import (
    OFTEN,
    PAGE,
    SAVED,
    TABLE,
    card,
    click,
    decisions,
    faulty,
    listed,
    reload,
    save,
    show,
    study,
)

# With the segments of E2, the marks cost many epochs.
pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def test_from_the_scan_through_clicks_to_the_dataset(page, capsys):
    path = write_bids(faulty(), "bids")
    assert main(["bids", "--report", str(PAGE)]) == 0
    show(page)
    click(page, "E1: bad channel", "Accept")
    click(page, "E2: bad channel", "Overrule: keep it (frees 1 channel, costs 4 s)")
    click(page, "E3: 2 flat segments", "Overrule")
    card(page, "E2").get_by_label("Note").fill("loose for a while")
    assert "3 of 4 findings checked" in page.inner_text("header")
    assert save(page) == "flat.tsv"

    capsys.readouterr()
    assert main(["bids", "--reviewed", str(SAVED), "--write-bids", "--write-events"]) == 0
    assert (
        "Not checked by anyone: 1 row of saved.tsv, in 1 recording" in capsys.readouterr().err
    )
    raw = read_bids(path)
    assert raw.info["bads"] == ["E1"]
    assert rejected_spans(raw) == [*OFTEN, (12_000, 12_250)]
    notes = {(row["finding"], row["channel"]): row["note"] for row in read_table(SAVED)}
    assert notes["good", "E2"] == "loose for a while"

    assert main(["bids", "--reviewed", str(SAVED), "--report", str(PAGE)]) == 0
    reload(page)
    assert "E2 was flat (mostly zero) for" in card(page, "E2: bad channel").inner_text()


def test_every_finding_has_its_sentence_and_samples(page):
    study()
    show(page)
    assert "E1 is zero throughout." in card(page, "E1").inner_text()
    assert card(page, "E2").locator("figure").count() == 3
    segments = card(page, "E3")
    assert segments.get_by_role("img", name="When the 2 segments occur").count() == 1
    first = segments.locator("figure").first
    assert "400 ms from 32 s, zero." in first.inner_text()
    assert segments.inner_text().count("E3 was constant for 400 ms") == 1
    labels = first.locator("svg text").all_text_contents()
    assert {"E3", "E4 (for comparison)", "µV", "Time (s)", "32"} <= set(labels)
    # The shade lies over the part of the line that is level.
    shade = first.locator(".shade")
    left, width = (float(shade.get_attribute(name)) for name in ("x", "width"))
    steps = first.locator("path.subject").get_attribute("d")[1:].replace("h0", "").split("L")
    x, y = np.array([step.split() for step in steps], float).T
    is_shaded = (x > left) & (x < left + width)
    assert is_shaded.sum() == 100
    assert np.ptp(y[is_shaded]) == 0
    assert np.ptp(y) > 20


def test_without_decisions_the_table_is_saved_as_it_is(page):
    study()
    show(page)
    save(page)
    assert SAVED.read_bytes() == TABLE.read_bytes()


def test_decisions_outlast_a_new_page_of_a_larger_study(page):
    study()
    show(page)
    click(page, "E1", "Overrule")
    make_raw(eeg(seed=3)).save("data/d_raw.fif")
    scan_files("data", report=PAGE)
    reload(page)
    assert decisions(page)[0] == "Overruled"


def test_restored_decisions_are_announced_and_can_be_discarded(page):
    study()
    show(page)
    assert page.locator("#restored").is_hidden()
    click(page, "E1", "Overrule")
    save(page)
    reload(page)
    assert "1 earlier decision " in page.inner_text("#restored")
    for is_confirmed, decision in [("false", "Overruled"), ("true", "Unchecked")]:
        page.evaluate(f"window.confirm = () => {is_confirmed}")
        page.click("#discard")
        page.wait_for_function("!window.confirm.toString().includes('true')")
        reload(page)
        assert decisions(page)[0] == decision
    assert page.locator("#restored").is_hidden()


def test_a_channel_that_was_kept_by_hand_shows_that_its_flat_time_is_not_rejected(page):
    study()
    TABLE.write_text(TABLE.read_text("utf-8").replace("\tbad\tE2", "\tgood\tE2"), "utf-8")
    scan_files("data", reviewed=TABLE, report=PAGE)
    show(page)
    assert decisions(page)[1] == "Overruled, but its flat time is not rejected"
    click(page, "E2", "Overrule")
    assert decisions(page)[1] == "Overruled"


def test_a_channel_that_the_recording_has_as_bad_says_so(page):
    raw = faulty()
    raw.info["bads"] = ["E1"]
    raw.save("a_raw.fif")
    scan_files("a_raw.fif", report=PAGE)
    show(page)
    assert "already marked as bad by someone else" in card(page, "E1").inner_text()
    assert "by someone else" not in card(page, "E2").inner_text()


def test_search_and_filters(page):
    study()
    Path("data/broken_raw.fif").write_text("broken")
    scan_files("data", report=PAGE)
    show(page)
    assert listed(page) == ["broken_raw.fif", "a_raw.fif", "c_raw.fif", "b_raw.fif"]
    page.get_by_label("Search").fill("e5")
    assert listed(page) == ["c_raw.fif"]
    page.get_by_label("Search").fill("")
    for kind, names in {"Segments": "ac", "Bad channels": "a", "No findings": "b"}.items():
        page.get_by_label("Kind of finding").select_option(label=kind)
        assert listed(page) == [f"{name}_raw.fif" for name in names]
    page.get_by_label("Kind of finding").select_option("")
    page.get_by_role("button", name="c_raw.fif").click()
    click(page, "E5", "Accept")
    for state, name in ("Checked", "c"), ("Unchecked", "a"):
        page.get_by_label("Checked or not").select_option(label=state)
        assert listed(page) == [f"{name}_raw.fif"]
    page.get_by_role("button", name="Sensors across recordings").click()
    assert "4 sensors that were flat or bad" in page.inner_text("#history")


@pytest.mark.parametrize("options", [{}, {"pad": 0.2}, {"min_gap": 2}])
def test_the_cost_is_what_the_saved_table_marks(page, options):
    study(**options)
    show(page)
    click(page, "E2", "Overrule")
    save(page)
    raw = mne.io.read_raw("data/a_raw.fif").flat.apply(SAVED)
    cost = f"cost 1 of 8 channels and {rejected(raw).sum() / 250:.3g} s of 60 s"
    assert (raw.info["bads"], cost in page.inner_text("#recording-cost")) == (["E1"], True)
    assert "Before your decisions: 2 channels" in page.inner_text("#recording-cost")


def test_a_reviewed_table_opens_with_its_decisions(page):
    study()
    show(page)
    click(page, "E2", "Overrule")
    card(page, "E2").get_by_label("Note").fill("=kept")
    save(page)
    scan_files("data", reviewed=SAVED, report=PAGE)
    reload(page)
    assert card(page, "E2: bad").get_by_label("Note").input_value() == "=kept"
    assert "E2 was flat (mostly zero) for" in card(page, "E2: bad").inner_text()
    assert "Accepted" in card(page, "E2: 4 flat segments").inner_text()
    before = SAVED.read_bytes()
    click(page, "E2: bad", "Accept")
    assert "the channel is bad anyway" in card(page, "E2: 4 flat segments").inner_text()
    click(page, "E2: bad", "Overrule")
    assert save(page) == "saved.tsv"
    assert SAVED.read_bytes() == before


def test_the_lab_s_columns_and_edits_stay(page):
    study()
    Path("lab.csv").write_bytes(
        "Our review\r\nWho;file;finding;channel;onset;duration;Checked\r\n"
        '"Zoé; ""ZA""";data/a_raw.fif;span;E3;32,0;0,4;ZA\r\n'
        "Zoé;data/a_raw.fif;good;E3;33,2;0,2;\r\n"
        "Max;data/a_raw.fif;bad;E2;;;\r\n"
        "Max;elsewhere/x_raw.fif;bad;E7;;;\r\n".encode("cp1252")
    )
    scan_files("data/a_raw.fif", reviewed="lab.csv", report=PAGE)
    show(page)
    assert decisions(page) == ["Unchecked", "Accepted, but 1 of 2 are kept"]
    click(page, "E3", "Accept")
    click(page, "E2", "Overrule")
    assert save(page) == "lab.tsv"
    title, *lines = SAVED.read_text("utf-8").splitlines()
    assert title == "Our review"
    assert [line.split("\t")[:7] for line in (*lines[:5], lines[-1])] == [
        ["Who", "file", "finding", "channel", "onset", "duration", "Checked"],
        ['"Zoé; ""ZA"""', "data/a_raw.fif", "span", "E3", "32,0", "0,4", "ZA"],
        ["Zoé", "data/a_raw.fif", "good", "E3", "33,2", "0,2", ""],
        ["Max", "data/a_raw.fif", "good", "E2", "", "", "yes"],
        ["", "data/a_raw.fif", "span", "E2", "8", "1", "yes"],
        ["Max", "elsewhere/x_raw.fif", "bad", "E7", "", "", ""],
    ]
    (result,) = scan_files("data/a_raw.fif", reviewed=SAVED).results.values()
    assert [span[1:3] for span in result.spans] == [*OFTEN, (8000, 8100)]


def test_a_channel_whose_row_was_deleted_can_be_marked_again(page):
    study()
    lines = TABLE.read_text("utf-8").splitlines(True)
    TABLE.write_text("".join(line for line in lines if "\tbad\tE1" not in line), "utf-8")
    scan_files("data", reviewed=TABLE, report=PAGE)
    show(page)
    assert "Overruled" in card(page, "E1").inner_text()
    click(page, "E1", "Accept")
    save(page)
    assert mne.io.read_raw("data/a_raw.fif").flat.apply(SAVED).info["bads"] == ["E1", "E2"]


def test_a_released_table_on_the_page(page):
    Path("study").mkdir()
    stored.recording().save("study/a_raw.fif")
    shutil.copyfile(Path(stored.__file__).parent / "0.1.0" / "flat.tsv", TABLE)
    scan_files("study", reviewed=TABLE, report=PAGE)
    show(page)
    click(page, "=Cz", "Overrule")
    save(page)
    raw = mne.io.read_raw("study/a_raw.fif").flat.apply(SAVED)
    assert raw.info["bads"] == []
    assert len(rejected_spans(raw)) == 2


def test_names_stay_text(page):
    names = ["</script><script>alert(1)</script>", '=HYPERLINK("x")', "a\tb $data"]
    file = Path('<img src=x onerror=alert(1)>"_raw.fif')
    faulty().rename_channels(dict(zip(["E1", "E2", "E3"], names, strict=True))).save(file)
    scan_files(file, report=PAGE)
    show(page)
    assert (page.inner_text("#recording h2"), page.locator("#recording img").count()) == (
        str(file),
        0,
    )
    assert page.inner_text("article h3").startswith(names[0])
    click(page, "HYPERLINK", "Overrule")
    card(page, "HYPERLINK").get_by_label("Note").fill('@sum("x")')
    save(page)
    rows = read_table(SAVED)
    assert {"'" + names[1], '\'@sum("x")'} <= {cell for row in rows for cell in row.values()}
    assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())
    raw = mne.io.read_raw(file).flat.apply(SAVED)
    assert raw.info["bads"] == names[:1]
    assert len(rejected_spans(raw)) == 7


def test_a_narrow_window_needs_no_scrolling_sideways(page):
    study()
    page.set_viewport_size({"width": 380, "height": 700})
    show(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_a_browser_that_keeps_nothing_says_so(page):
    study()
    page.add_init_script("Storage.prototype.setItem = () => { throw new Error('full') }")
    show(page)
    click(page, "E1", "Overrule")
    click(page, "E2", "Accept")
    assert "does not keep your decisions" in page.inner_text("#notices")
    save(page)
    assert mne.io.read_raw("data/a_raw.fif").flat.apply(SAVED).info["bads"] == ["E2"]


def test_beyond_the_limit_of_plots_the_least_affected_have_none(page, monkeypatch):
    monkeypatch.setattr(page_module, "MOST_PLOTS", 4)
    study()
    show(page)
    assert "2 recordings, the least affected, come without" in page.inner_text("#notices")
    assert page.locator("figure").count() == 4
    page.get_by_role("button", name="c_raw.fif").click()
    assert page.locator("figure").count() == 0
    assert "E5 was constant" in page.inner_text("article")


def test_beyond_the_limit_of_rows_it_only_lists(page, monkeypatch):
    monkeypatch.setattr(page_module, "MOST_ROWS", 3)
    study()
    show(page)
    assert "only lists the recordings" in page.inner_text("#notices")
    assert page.get_by_role("button", name="Save table").is_disabled()
    assert len(listed(page)) == 3
    assert "Nothing is" not in page.inner_text("main")


def test_too_many_segments_are_joined_and_none_is_lost(page, monkeypatch):
    monkeypatch.setattr(cards_module, "_MOST_SEGMENTS", 3)
    study()
    show(page)
    assert "up to 1.4 s apart are joined" in card(page, "E2").inner_text()
    click(page, "E2", "Overrule")
    save(page)
    raw = mne.io.read_raw("data/a_raw.fif").flat.apply(SAVED)
    assert rejected_spans(raw)[0] == (2000, 4050)


def test_a_recording_that_has_changed_is_a_failure_and_keeps_its_rows(page):
    study()
    edit(TABLE, "\tbad\tE1", "\tgood\tE1")
    faulty(seed=5).save("data/a_raw.fif", overwrite=True)
    scan_files("data", reviewed=TABLE, report=PAGE)
    show(page)
    page.get_by_role("button", name="a_raw.fif").click()
    assert "has changed" in card(page, "Failed").inner_text()
    save(page)
    assert SAVED.read_bytes().startswith(TABLE.read_bytes())
