"""The page says plainly what a button does and what is lost, and leaves room for the plots."""

import re
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_flat import scan_files

from ..helpers import eeg, make_raw, rejected_spans
from .helpers import read_table
from .pages import (
    PAGE,
    SAVED,
    TABLE,
    card,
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

pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def test_a_note_after_a_decision_goes_to_that_card_and_then_the_pass_goes_on(page):
    study()
    show(page)
    press(page, *"aaao")
    assert place(page) == ("c", "E5")
    assert 'note on "E3: 2 flat segments"' in page.inner_text("#status")
    press(page, "e")
    assert page.locator(":focus").get_attribute("placeholder") == "Note on E3"
    press(page, *"why", "Enter")
    assert place(page) == ("c", "E5")
    press(page, *"enext", "Enter")
    save(page)
    noted = [(x["channel"], x["note"]) for x in read_table(SAVED) if x["note"] != "n/a"]
    assert noted == [("E3", "why"), ("E5", "next")]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_nan_cannot_be_kept(page):
    data = eeg()
    data[1] = np.nan
    show_one(page, make_raw(data))
    press(page, "o")
    assert page.inner_text("#status") == "NaN cannot be kept as data."
    Path("a_raw.fif").unlink()
    data = eeg()
    data[:, 2000:2100], data[:, 5000:5100] = np.nan, 0
    show_one(page, make_raw(data))
    reload(page)
    assert card(page, "outage with NaN").get_by_role("button", name="Overrule").count() == 0
    page.get_by_role("button", name="Overrule").click()
    assert sorted(decisions(page)) == ["Overruled", "Unchecked"]
    save(page)
    assert rejected_spans(mne.io.read_raw("a_raw.fif").flat.apply(SAVED)) == [(2000, 2100)]


def test_the_page_and_the_paragraph_count_alike(page):
    data = faulty().get_data()
    data = np.r_[data, eeg(12, seed=5)]
    data[8:14] = data[:, 12_000:12_250] = 0
    data[15] = data[14]
    raw = make_raw(data)
    raw.save("a_raw.fif")
    scan_files("a_raw.fif", out=TABLE, report=PAGE, bad_percent=6)
    show(page)
    assert (
        card(page, "E2")
        .get_by_role("button")
        .all_inner_texts()[0]
        .startswith("Accept: this channel is bad")
    )
    card(page, "E2").get_by_role("button", name="Overrule").click()
    press(page, "Shift+A")
    assert "11 of 11 findings checked" in page.inner_text("header")
    save(page)
    text = scan_files("a_raw.fif", reviewed=SAVED).describe()
    assert "bad_percent=6, otherwise default settings" in text
    assert (
        "as bad was 6% flat time. Of 11 findings, 11 were reviewed manually, and 1 of these"
        in text
    )


@pytest.mark.parametrize(("n_dead", "percent"), [(8, "100"), (2, "26")])
def test_the_loss_counts_channels_and_time(page, n_dead, percent):
    data = eeg()
    data[:n_dead] = data[:, 1000:1250] = 0
    show_one(page, make_raw(data))
    assert f"({percent}% of the data)" in page.inner_text("#recording-cost")


def test_a_dispute_is_not_called_a_failure(tmp_path):
    faulty().save(file := tmp_path / "a_raw.fif")
    scan_files(file, out=(table := tmp_path / "flat.tsv"))
    text = table.read_text("utf-8").replace("\tno\t", "\tyes\t")
    table.write_text(text + text.replace("\tbad\tE1", "\tgood\tE1"), "utf-8")
    cohort = scan_files(file, reviewed=table)
    assert repr(cohort).endswith("0 failed, 1 disputed>")
    assert cohort.describe().endswith(
        "scanned. One recording was left unmarked, because the reviewers disagreed."
    )
    html = "".join(cohort.add_to_report(mne.Report()).html) + cohort._repr_html_()
    assert "segments; 1 disputed by the reviewers." in html
    assert "failed" not in html.lower()


def test_the_header_and_its_notices_leave_room_and_a_card_opens_with_its_plot(page):
    page.set_viewport_size({"width": 1280, "height": 720})
    study()
    show(page)
    press(page, *"ooooo")
    scan_files("data", report=PAGE, bad_percent=50, outages=False)
    reload(page)
    press(page, "o")
    assert page.locator("#restored").is_visible()
    assert page.inner_text("#notices")
    assert page.locator(".columns").bounding_box()["y"] < 720 / 4
    # This is that window at 200% zoom.
    page.set_viewport_size({"width": 640, "height": 360})
    page.evaluate("localStorage.clear()")
    scan_files("data", report=PAGE)
    reload(page)
    for _ in range(5):
        press(page, "n")
        plot = page.locator("article.current .examples svg").first.bounding_box()
        bar = page.locator("article.current .bar").bounding_box()
        assert bar["y"] + bar["height"] <= plot["y"] + 1
        assert plot["y"] + plot["height"] <= page.locator(".tools").bounding_box()["y"]


def test_the_figure_of_the_sensors_follows_dark_mode_and_keeps_names_as_text(page):
    name = "</svg><b>$x$"
    for seed in range(2):
        faulty(seed).rename_channels({"E1": name}).save(f"{seed}_raw.fif")
    scan_files(Path(), report=PAGE)
    show(page)
    page.get_by_role("button", name="Sensors across recordings").click()
    label = page.locator("#history text", has_text=name)
    for scheme in "light", "dark":
        page.emulate_media(color_scheme=scheme)
        fill = label.evaluate("node => getComputedStyle(node).fill")
        assert (int(re.search(r"\d+", fill)[0]) > 128) == (scheme == "dark")
