"""On the review page, no decision is made unseen or lost, and each says what it costs."""

import os
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files

from ..helpers import eeg, make_raw, rejected, rejected_spans
from .helpers import edit, read_table
from .pages import (
    PAGE,
    SAVED,
    TABLE,
    card,
    click,
    decisions,
    faulty,
    listed,
    place,
    press,
    reload,
    save,
    show,
    show_one,
    study,
)

pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")
# The second is the first at a zoom of 200%.
WINDOWS = [{"width": 1280, "height": 720}, {"width": 640, "height": 360}]


def titles_in_view(page):
    """List the cards whose name and buttons can be clicked without scrolling."""
    return page.evaluate("""() => {
        const isOnTop = (node) => {
            const { x, y, width, height } = node.getBoundingClientRect();
            return node.contains(document.elementFromPoint(x + width / 2, y + height / 2));
        };
        return [...document.querySelectorAll("article")]
            .filter((card) => [...card.querySelectorAll("h3, [name=overrule]")].every(isOnTop))
            .map((card) => card.querySelector("h3").textContent);
    }""")


def overruled(page):
    return page.locator("[data-state=overruled] h3").all_text_contents()


def applied(path="a_raw.fif"):
    return mne.io.read_raw(path).flat.apply(SAVED)


def remake(page, path="a_raw.fif"):
    """Save the table, and go on with a new page of it."""
    save(page)
    scan_files(path, reviewed=SAVED, report=PAGE)
    reload(page)


@pytest.mark.parametrize("window", WINDOWS)
def test_after_a_reload_a_key_decides_a_card_in_view(page, window):
    page.set_viewport_size(window)
    show_one(page, faulty())
    press(page, *"aa")
    reload(page)
    in_view = titles_in_view(page)
    press(page, "o")
    assert overruled(page) == in_view[:1] == ["All channels: 1 outage"]


@pytest.mark.parametrize("window", WINDOWS)
def test_wherever_the_page_is_scrolled_to_a_key_decides_only_what_is_in_view(page, window):
    page.set_viewport_size(window)
    show_one(page, faulty())
    decided = set()
    for top in range(0, 2600, 130):
        page.evaluate(f"scrollTo(0, {top}); document.querySelector('main').scrollTo(0, {top})")
        in_view = titles_in_view(page)
        press(page, "o")
        assert set(overruled(page)) <= set(in_view)
        decided.update(overruled(page))
        press(page, "u")
    assert len(decided) == 4


def test_no_key_decides_behind_an_empty_search_or_the_sensors(page):
    show_one(page, faulty())
    page.get_by_label("Search").fill("nothing")
    assert page.inner_text("#recording") == "No recording matches"
    press(page, "Escape", "o", "Shift+A", "m")
    page.get_by_label("Search").fill("")
    page.get_by_role("button", name="Sensors across recordings").click()
    press(page, "o", "Shift+A", "m")
    assert "0 of 4 findings checked" in page.inner_text("header")


def test_a_double_click_decides_one_card(page):
    show_one(page, faulty())
    press(page, "j")
    box = card(page, "E2").locator("[name=overrule]").bounding_box()
    page.mouse.dblclick(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert decisions(page) == ["Unchecked", "Overruled", "Unchecked", "Unchecked"]


def four_with_a_dead_e1():
    for index, name in enumerate(["x1", "x2", "x3", "y"]):
        data = eeg(seconds=10, seed=index)
        data[1] = 0
        make_raw(data).save(f"{name}_raw.fif")
    scan_files(".", report=PAGE)


def test_m_changes_no_card_that_is_decided_or_hidden(page):
    four_with_a_dead_e1()
    show(page)
    page.get_by_label("Search").fill("_raw x")
    press(page, "Enter", "o", "m")
    save(page)
    rows = [(row["finding"], row["checked"]) for row in read_table(SAVED)]
    assert rows == [("good", "yes"), ("bad", "yes"), ("bad", "yes"), ("bad", "no")]


def test_accepting_the_rest_spares_the_cards_that_a_filter_hides(page):
    show_one(page, faulty())
    page.get_by_label("Kind of finding").select_option(label="Bad channels")
    press(page, "Escape", "Shift+A")
    assert page.locator("article:visible").count() == 2
    assert "2 of 4 findings checked" in page.inner_text("header")


def test_a_newer_table_wins_over_what_the_browser_keeps(page):
    show_one(page, faulty())
    for button, decision in [("Overrule", "Overruled"), ("Accept", "Accepted")] * 2:
        click(page, "E1", button)
        remake(page)
        assert decisions(page)[0] == decision
    click(page, "E1", "Overrule")
    reload(page)
    assert decisions(page)[0] == "Overruled"


def test_a_table_from_a_clock_that_is_ahead_costs_no_decision(page):
    show_one(page, faulty())
    edit(TABLE, "\tbad\tE1", "\tgood\tE1")
    os.utime(TABLE, (TABLE.stat().st_mtime + 3600,) * 2)
    scan_files("a_raw.fif", reviewed=TABLE, report=PAGE)
    reload(page)
    click(page, "E1", "Accept")
    reload(page)
    assert decisions(page)[0] == "Accepted"


def test_two_tabs_show_and_save_the_same(page):
    show_one(page, faulty())
    other = page.context.new_page()
    show(other)
    click(other, "E1", "Overrule")
    click(page, "E2", "Accept")
    save(page)
    assert decisions(page)[:2] == ["Overruled", "Accepted"]
    assert applied().info["bads"] == ["E2"]


@pytest.mark.parametrize("window", WINDOWS)
def test_the_count_of_unsaved_decisions_is_true_and_in_view(page, window):
    page.set_viewport_size(window)
    show_one(page, faulty())
    press(page, *"aaao")
    assert page.inner_text("#unsaved") == "4 decisions not in a saved table"
    assert 0 <= page.locator("#unsaved").bounding_box()["y"] < window["height"] - 10
    save(page)
    assert page.inner_text("#unsaved") == ""
    reload(page)
    press(page, "u")
    assert place(page) == ("a", "E3")
    assert page.inner_text("#unsaved") == "1 decision not in a saved table"
    press(page, "o")
    assert page.inner_text("#unsaved") == ""


def test_unsaved_decisions_outlast_a_new_page_of_a_table_that_decides_others(page):
    show_one(page, faulty())
    press(page, "a")
    save(page)
    press(page, "o")
    for _ in range(2):
        SAVED.touch()
        scan_files("a_raw.fif", reviewed=SAVED, report=PAGE)
        reload(page)
        assert decisions(page)[:2] == ["Accepted", "Overruled"]
        assert page.inner_text("#unsaved") == "1 decision not in a saved table"
    save(page)
    reload(page)
    assert decisions(page)[:2] == ["Accepted", "Overruled"]


def test_a_decision_that_repeats_the_table_is_not_unsaved(page):
    show_one(page, faulty())
    press(page, "o")
    remake(page)
    click(page, "E1", "Overrule")
    assert page.inner_text("#unsaved") == ""


def test_a_table_that_decides_a_finding_later_wins_over_an_unsaved_decision(page):
    show_one(page, faulty())
    press(page, "a")
    page.wait_for_timeout(50)
    edit(TABLE, "\tbad\tE1", "\tgood\tE1")
    scan_files("a_raw.fif", reviewed=TABLE, report=PAGE)
    reload(page)
    assert decisions(page)[0] == "Overruled"


def test_a_key_decides_no_other_card_than_the_outlined_one(page):
    show_one(page, faulty())
    card(page, "E2").evaluate("node => node.focus({ preventScroll: true })")
    assert place(page) == ("a", "E2")
    press(page, "o")
    assert decisions(page) == ["Unchecked"] * 4


def test_a_button_states_what_it_would_change_in_the_total_now(page):
    data = eeg()
    data[1, 1000:1100] = data[3, 1000:1150] = data[2, 1000:2000] = 0
    show_one(page, make_raw(data))

    def label(title, name="overrule"):
        return card(page, title).locator(f"[name={name}]").inner_text().rstrip(" ao")

    assert label("E1") == "Overrule: keep this time (other marks cover it)"
    assert label("E3") == "Overrule: keep this time (frees 200 ms)"
    assert label("E2") == "Overrule: keep it (frees 1 channel, costs 3.4 s)"
    click(page, "E3", "Overrule")
    assert label("E1") == "Overrule: keep this time (frees 400 ms)"
    assert label("E3", "accept") == "Accept: this time is bad (costs 200 ms)"
    assert "1 bad channel · 400 ms lost" in page.inner_text("#list")
    save(page)
    assert rejected(applied()).sum() == 100


def dark_fnirs():
    names = [f"S{source}_D1 {length}" for source in range(1, 9) for length in (760, 850)]
    data = 1e-6 * np.abs(np.random.default_rng(0).normal(size=(16, 1200)))
    raw = make_raw(data, "fnirs_cw_amplitude", 10, names)
    for channel in raw.info["chs"]:
        channel["loc"][9] = int(channel["ch_name"][-3:])
    return raw


def test_many_channels_with_one_cause_are_one_card_that_shows_the_limit(page):
    show_one(page, dark_fnirs())
    assert page.locator("article h3").all_inner_texts() == [
        "16 bad channels with one cause (weak)"
    ]
    tops = [bar.bounding_box()["y"] for bar in page.locator(".gauge .value").all()]
    assert len(tops) == 16
    assert min(tops) > page.locator(".gauge .limit").bounding_box()["y"]
    page.get_by_role("button", name="S3_D1 760").click()
    assert page.get_by_role("img", name="Samples of S3_D1 850").count() == 1


def test_single_channels_of_such_a_card_can_be_kept(page):
    show_one(page, raw := dark_fnirs())
    page.get_by_label("Keep S2_D1").dblclick()
    press(page, "a")
    remake(page)
    assert decisions(page) == ["Accepted, but 1 of 8 are kept"]
    assert applied().info["bads"] == raw.ch_names[:2] + raw.ch_names[4:]
    click(page, "16 bad", "Overrule: keep them (frees 14 channels)")
    save(page)
    assert applied().info["bads"] == []


def test_channels_that_drop_out_together_are_one_card(page):
    data = eeg(32)
    data[:7, 1000:1100] = data[0, 3000:3050] = 0
    show_one(page, make_raw(data))
    assert "E0(frees 200 ms)" in page.locator(".members").text_content()
    click(page, "7 channels with flat segments", "Overrule: keep this time (frees 600 ms)")
    page.get_by_label("Keep E1").uncheck()
    save(page)
    assert rejected_spans(applied()) == [(1000, 1100)]


def test_a_caution_marks_a_channel_that_it_names(page):
    data = eeg()
    data[3] = data[2]
    show_one(page, make_raw(data, names=["E0", "E1", "E2", "=E3", "E4", "E5", "E6", "E7"]))
    click(page, "caution", "Mark E2 as bad")
    click(page, "caution", "Undo")
    click(page, "caution", "Mark E2 as bad (costs 1 channel)")
    click(page, "caution", "Mark =E3 as bad")
    click(page, "caution", "Unmark E2")
    remake(page)
    assert decisions(page) == ["Accepted", "Accepted"]
    assert page.locator("[name=mark]").count() == 1
    with pytest.warns(RuntimeWarning, match="identical"):
        assert applied().info["bads"] == ["=E3"]


@pytest.mark.parametrize(("key", "bads"), [("a", ["E1", "E2"]), ("o", ["E2"])])
def test_a_dispute_is_an_open_card_that_settles_it(page, key, bads):
    show_one(page, faulty())
    for who, button in ("Ann", "Accept"), ("Bo", "Overrule"):
        click(page, "E1", button)
        card(page, "E1").get_by_label("Note").fill(f"says {who}")
        save(page)
        SAVED.rename(f"{who}.tsv")
    scan_files("a_raw.fif", reviewed=["Ann.tsv", "Bo.tsv"], report=PAGE)
    reload(page)
    assert "0 of 4 findings checked" in page.inner_text("header")
    assert page.locator(".opinions li").all_inner_texts() == [
        "Accepted by one reviewer (Ann.tsv): says Ann",
        "Overruled by one reviewer (Bo.tsv): says Bo",
    ]
    press(page, "Shift+A")
    assert decisions(page) == ["Disputed", "Accepted", "Accepted", "Accepted"]
    press(page, key)
    save(page)
    assert applied().info["bads"] == bads


def test_a_dispute_on_many_channels_with_one_cause_is_one_card(page):
    show_one(page, dark_fnirs())
    for key in "ao":
        press(page, key)
        save(page)
        SAVED.rename(f"{key}.tsv")
    scan_files("a_raw.fif", reviewed=["a.tsv", "o.tsv"], report=PAGE)
    reload(page)
    assert decisions(page) == ["Disputed"]
    press(page, "o")
    save(page)
    assert applied().info["bads"] == []


def test_a_sensor_on_a_shared_card_is_shown_and_accepted_with_its_like(page):
    for name, dead in ("many", range(6)), ("one", [3]):
        data = eeg(16, seconds=10)
        data[list(dead)] = 0
        make_raw(data).save(f"{name}_raw.fif")
    scan_files(".", report=PAGE)
    show(page)
    page.get_by_label("Search").fill("E3")
    assert "E3 is zero throughout" in page.inner_text(".sentence")
    press(page, "Enter", "Shift+J", "m")
    save(page)
    assert [x["channel"] for x in read_table(SAVED) if x["checked"] == "yes"] == ["E3", "E3"]


def test_one_disputed_segment_is_settled_apart_from_the_others(page):
    faulty().save("a_raw.fif")
    rows = ["span\tE3\t8000\t8100\tAA", "good\tE3\t8000\t8100\tBB", "span\tE3\t8300\t8350\tAA"]
    header = "file\tfinding\tchannel\tstart\tstop\tchecked\n"
    Path("lab.tsv").write_text(header + "".join(f"a_raw.fif\t{row}\n" for row in rows))
    scan_files("a_raw.fif", reviewed="lab.tsv", report=PAGE)
    show(page)
    assert "Overruled by BB, with no note." in page.inner_text("article.current")
    press(page, "o")
    save(page)
    assert rejected_spans(applied()) == [(8300, 8350)]


def sensor_counts(page, name):
    page.get_by_role("button", name="Sensors across recordings").click()
    row = page.locator("tr").filter(has=page.get_by_role("button", name=name, exact=True))
    return row.locator("td").all_inner_texts()[1:4]


def temporal_study():
    """T7 is bad in ten, briefly flat in "brief" beside a bad Cz, and fine where FT7 is bad."""
    faults = {f"dead{i}": [0] for i in range(10)} | {"brief": [2], "other": [1]}
    for seed, (name, dead) in enumerate(faults.items()):
        data = eeg(6, seconds=10, seed=seed)
        data[dead] = 0
        data[0, 500:550] *= name != "brief"
        make_raw(data, names=["T7", "FT7", "Cz", "Fz", "Pz", "O1"]).save(f"{name}_raw.fif")
    scan_files(".", report=PAGE)


def test_a_click_on_a_sensor_lists_its_recordings_as_decided(page):
    temporal_study()
    show(page)
    assert sensor_counts(page, "T7") == ["10", "1", "12"]
    page.get_by_role("button", name="T7", exact=True).click()
    assert len(listed(page)) == 11
    assert page.locator("article:visible h3").all_inner_texts() == ["T7: 1 flat segment"]
    press(page, *"oo")
    assert sensor_counts(page, "T7") == ["9", "0", "12"]
    page.get_by_role("button", name="T7", exact=True).click()
    assert sorted(listed(page)) == [f"dead{i}_raw.fif" for i in range(1, 10)]


def test_a_name_matches_whole_and_on_the_same_card_as_the_filter(page):
    temporal_study()
    show(page)
    page.get_by_label("Kind of finding").select_option(label="Bad channels")
    page.get_by_label("Search").fill("t7")
    assert sorted(listed(page)) == [f"dead{i}_raw.fif" for i in range(10)]


def test_a_name_with_a_space_can_be_searched_beside_a_path(page):
    study()
    faulty().rename_channels({"E1": "EEG 1"}).save("data/d_raw.fif")
    faulty().rename_channels({"E1": "EEG 10"}).save("data/e_raw.fif")
    scan_files("data", report=PAGE)
    show(page)
    page.get_by_label("Search").fill("data eeg 1")
    assert listed(page) == ["d_raw.fif"]


def test_undo_passes_over_a_note_and_keeps_it(page):
    show_one(page, faulty())
    press(page, *"oe", *"why", "Enter", "u")
    assert decisions(page)[0] == "Unchecked"
    assert card(page, "E1").get_by_label("Note").input_value() == "why"


def test_channels_that_one_rule_marks_for_different_reasons_keep_their_cards(page):
    data = eeg(32)
    for row in range(6):
        data[row, 2000 * row : 2000 * row + 1500] = 0 if row < 3 else 1e-3
    show_one(page, make_raw(data))
    assert card(page, "bad channel").count() == 6


def test_a_letter_in_a_menu_decides_nothing_until_the_menu_is_left(page):
    show_one(page, faulty())
    press(page, "a")
    page.get_by_label("Checked or not").focus()
    press(page, *"ou")
    assert decisions(page) == ["Accepted", "Unchecked", "Unchecked", "Unchecked"]
    press(page, "Escape")
    with page.expect_download():
        press(page, "s")


def test_a_short_window_keeps_its_header(page):
    page.set_viewport_size({"width": 853, "height": 400})
    show_one(page, faulty())
    press(page, "a")
    reload(page)
    press(page, *"aa")
    assert page.locator("#unsaved").bounding_box()["y"] >= 0
