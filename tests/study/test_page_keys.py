"""Deciding on the review page with one key for each card."""

from pathlib import Path

import mne
import pytest

from mne_flat import scan_files

from ..helpers import eeg, make_raw, noise
from .helpers import read_bids, read_table, write_bids
from .pages import (
    PAGE,
    SAVED,
    TABLE,
    card,
    click,
    decisions,
    faulty,
    place,
    press,
    reload,
    save,
    show,
    show_one,
    study,
)

# With the segments of E2, the marks cost many epochs.
pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def test_by_keyboard_alone_and_across_a_reload(page):
    study()
    show(page)
    press(page, *"aoje")
    page.keyboard.type("a pause, or so")
    press(page, "Enter")
    before = decisions(page)
    noted = page.inner_text("article.current h3")
    reload(page)
    assert decisions(page) == before == ["Accepted", "Overruled", "Unchecked", "Unchecked"]
    assert card(page, noted).get_by_label("Note").input_value() == "a pause, or so"
    press(page, "Shift+A")
    assert place(page) == ("c", "E5")
    press(page, "o")
    assert decisions(page) == ["Overruled"]
    assert page.inner_text("#status").startswith("Nothing in the list is unchecked.")
    with page.expect_download() as download:
        press(page, "s")
    rows = read_table(Path(download.value.path()))
    assert {row["checked"] for row in rows if row["finding"] != "clean"} == {"yes"}
    press(page, "Shift+K", *"jjk")
    assert page.inner_text("article:focus h3").startswith("E2")


def test_undo_goes_back_one_key_at_a_time(page):
    study()
    show(page)
    press(page, "o", "Shift+A", "a")
    assert "5 of 5 findings checked" in page.inner_text("header")
    press(page, "u")
    assert place(page) == ("c", "E5")
    assert decisions(page) == ["Unchecked"]
    press(page, "u")
    assert place(page) == ("a", "E2")
    assert decisions(page) == ["Overruled", *["Unchecked"] * 3]
    press(page, "u")
    assert place(page) == ("a", "E1")
    assert decisions(page) == ["Unchecked"] * 4
    save(page)
    assert SAVED.read_bytes() == TABLE.read_bytes()


def test_keys_on_any_keyboard(page):
    show_one(page, faulty())
    for event, n_checked in [
        ({"key": "A", "code": "KeyA"}, 1),  # Caps Lock
        ({"key": "a", "code": "KeyA", "shiftKey": True}, 4),  # and Shift
        ({"key": "ф", "code": "KeyA"}, 1),
        ({"key": "Ф", "code": "KeyA", "shiftKey": True}, 4),
        ({"key": "a", "code": "KeyQ"}, 1),  # a French keyboard
        ({"key": "q", "code": "KeyA"}, 0),
        ({"key": "a", "code": "KeyA", "repeat": True}, 0),
    ]:
        page.locator("article").first.dispatch_event("keydown", event)
        assert decisions(page).count("Accepted") == n_checked, event
        press(page, "u")


def test_a_sensor_is_accepted_wherever_it_is_bad_for_that_reason(page):
    for index, value in enumerate([0, 0, 0, 1e-3]):
        data = eeg(seconds=10, seed=index)
        data[1], data[2] = value, data[2] * (index != 1)
        make_raw(data).save(f"{index}_raw.fif")
    scan_files(".", report=PAGE)
    show(page)
    assert "Same in 3 recordings" in card(page, "E1").inner_text()
    press(page, "m")
    save(page)
    checked = [
        (x["file"][-9], x["channel"]) for x in read_table(SAVED) if x["checked"] == "yes"
    ]
    assert sorted(checked) == [(name, "E1") for name in "012"]
    press(page, "u")
    assert "0 of 5 findings checked" in page.inner_text("header")


def test_an_fnirs_pair_is_one_card(page):
    names = [f"S{source}_D1 {length}" for source in (1, 2, 3) for length in (760, 850)]
    data = 1 + 1e3 * noise(6, 120, 10)
    data[:2] = 0
    raw = make_raw(data, "fnirs_cw_amplitude", 10, names)
    for channel in raw.info["chs"]:
        channel["loc"][9] = int(channel["ch_name"][-3:])
    show_one(page, raw)
    assert decisions(page) == ["Unchecked"]
    assert "frees 2 channels" in card(page, "S1_D1").inner_text()
    press(page, "o")
    save(page)
    assert mne.io.read_raw("a_raw.fif").flat.apply(SAVED).info["bads"] == []


def test_the_saved_tables_of_two_reviewers_are_one(page):
    show_one(page, faulty())
    tables = []
    for who, title, button in ("Ann", "E1", "Overrule"), ("Bo", "E3", "Overrule"):
        click(page, title, button)
        card(page, "E1").get_by_label("Note").fill(f"seen by {who}")
        save(page)
        tables.append(SAVED.read_bytes())
        page.evaluate("localStorage.clear()")
        reload(page)
    Path("both.tsv").write_bytes(b"".join(tables))
    scan_files("a_raw.fif", reviewed="both.tsv", report=PAGE)
    reload(page)
    assert sorted(decisions(page)) == ["Overruled", "Overruled", "Unchecked", "Unchecked"]
    assert "E3: 2 flat segments" in page.inner_text("main")
    assert card(page, "E1").get_by_label("Note").input_value() == "seen by Ann"
    assert "seen by Bo" in card(page, "E1").inner_text()

    click(page, "E1", "Accept")
    save(page)
    assert {"seen by Ann", "seen by Bo"} <= {row["note"] for row in read_table(SAVED)}
    assert mne.io.read_raw("a_raw.fif").flat.apply(SAVED).info["bads"] == ["E1", "E2"]


def test_a_channel_that_someone_else_has_marked_is_not_counted_as_kept(page):
    path = write_bids(faulty(), "bids")
    pytest.importorskip("mne_bids").mark_channels(path, ch_names="E1", status="bad")
    scan_files("bids", report=PAGE)
    show(page)
    press(page, "o")
    assert decisions(page)[0] == "Overruled, but it stays bad"
    assert "cost 2 of 8 channels" in page.inner_text("#recording-cost")
    save(page)
    scan_files("bids", reviewed=SAVED, write_bids=True)
    assert read_bids(path).info["bads"] == ["E1", "E2"]


def test_rows_that_the_page_adds_keep_the_decimal_comma(page):
    faulty().save("a_raw.fif")
    Path("lab.csv").write_text(
        "file;finding;channel;onset;duration\na_raw.fif;bad;E2;;\na_raw.fif;span;E3;33,2;0,2\n"
    )
    scan_files("a_raw.fif", reviewed="lab.csv", report=PAGE)
    show(page)
    click(page, "E2", "Overrule")
    save(page)
    onsets = [row["onset"] for row in read_table(SAVED) if row["channel"] == "E2"]
    assert onsets == ["", "8", "10,4", "12,8", "15,2"]


def test_the_table_of_sensors_scrolls_by_keyboard(page):
    data = eeg(80, 5)
    data[:60] = 0
    page.set_viewport_size({"width": 400, "height": 500})
    show_one(page, make_raw(data).rename_channels(lambda name: f"{name}_{'x' * 10}"))
    page.get_by_role("button", name="Sensors across recordings").click()
    press(page, "Tab", "ArrowDown")
    page.wait_for_function("() => document.activeElement.scrollTop > 0")
    assert page.locator(":focus table").count() == 1
