"""The page shows each spectrum, agrees with the dataset, and lets a reviewer find things."""

import datetime

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._viz.quick_spectrum import quick_spectra

from ..helpers import eeg, make_raw, noise
from .helpers import write_bids
from .pages import PAGE, card, faulty, listed, press, show, show_one

pytestmark = pytest.mark.filterwarnings("ignore:The new annotations")


def test_the_spectrum_has_the_level_of_white_noise_and_skips_flat_time():
    data = noise(8, 600) + 0.01
    data[:, 30_000:90_000] = data[1] = 0
    raw = make_raw(data)
    (spectrum,) = quick_spectra(raw.flat.scan()._findings, raw)
    assert np.median(spectrum.quantiles[1]) == pytest.approx(10 * np.log10(100 / 125), abs=0.3)
    assert (spectrum.n_channels, spectrum.seconds) == (7, 60)
    assert spectrum.notice == ["1 flat sensor excluded: E1"]


def test_a_clean_recording_shows_its_spectrum_and_a_noisy_sensor(page):
    data = noise(["eeg"] * 8 + ["mag"] * 4)
    data[6] *= 20
    raw = make_raw(data, ["eeg"] * 8 + ["mag"] * 4)
    raw.info["bads"] = ["E2"]
    show_one(page, raw)
    of_eeg, of_mag = page.locator(".panels > div").all_inner_texts()
    assert "E6 (+26 dB from 2.5 to 40 Hz)" in of_eeg
    assert "No channel stands out." in of_mag
    assert page.inner_text(".omitted") == "1 bad channel excluded: E2"


def test_a_recording_without_a_live_channel_says_so(page):
    show_one(page, make_raw(np.zeros((3, 2000))))
    assert "No live channel" in page.inner_text(".spectra")


def test_the_page_counts_shared_marks_and_repairs(page):
    data = eeg(12, 40, sources=3)
    write_bids(make_raw(data), "bids", run=1)
    data[7] = data[5, 2000:2100] = data[:, 7000:7500] = 0
    write_bids(make_raw(data), "bids", run=2)
    cohort = scan_files("bids", same_bads=True, write_repaired="copy", report=PAGE)
    show(page)
    assert [
        x.split("\n")[1].partition("1 bad")[2]
        for x in page.locator("#list button").all_inner_texts()
    ] == [
        " channel · 2 s lost",
        " channel · 0 s lost",
    ]
    assert "2 recordings scanned: 2 with bad channels" in page.inner_text("h1")
    assert "Reconstructed in the repaired copy: 1 of 1" in card(page, "E5: 1 flat").inner_text()
    pytest.importorskip("pandas")
    frame = cohort.to_data_frame()
    assert (frame.n_bads.tolist(), frame.rejected_seconds.tolist()) == ([1, 1], [0, 2])


def test_the_page_says_what_a_file_rejects_already(page):
    show_one(page, make_raw(eeg()).set_annotations(mne.Annotations([3], [4], "BAD_move")))
    assert page.inner_text("#recording-facts") == "The file already rejects 4 s."


def test_sensors_across_recordings(page):
    for day, (name, is_dead) in enumerate(
        [("MEG 1332", 0), ("MEG1332", 1), ("MEG 1332", 1)], 1
    ):
        data = eeg(4, seconds=10, seed=day)
        data[0] *= not is_dead
        date = datetime.datetime(2024, 5, day, tzinfo=datetime.timezone.utc)
        make_raw(data, names=[name, "A", "B", "C"]).set_meas_date(date).save(
            f"{9 - day}_raw.fif"
        )
    scan_files(".", report=PAGE)
    show(page)
    page.get_by_role("button", name="Sensors across recordings").click()
    cells = ["MEG1332", "2", "0", "3", "7_raw.fif", "2024-05-02"]
    assert page.locator("#sensor-table td").all_inner_texts() == cells
    page.get_by_role("button", name="MEG1332").click()
    assert len(listed(page)) == 2


def test_no_findings_lists_a_recording_with_a_reference(page):
    show_one(page, mne.add_reference_channels(make_raw(eeg()), "REF"))
    page.get_by_label("Kind of finding").select_option(label="No findings")
    assert listed(page) == ["a_raw.fif"]


def test_a_search_finds_a_channel_and_a_participant_of_that_name(page):
    for name, dead in ("P3", 0), ("P30", 0), ("P4", 1):
        data = eeg(4, seconds=10)
        data[dead] = 0
        make_raw(data, names=["Cz", "P3", "O1", "O2"]).save(f"sub-{name}_raw.fif")
    scan_files(".", report=PAGE)
    show(page)
    page.get_by_label("Search").fill("P3")
    assert listed(page) == ["sub-P3_raw.fif", "sub-P4_raw.fif"]
    assert card(page, "Cz").is_visible()


def test_no_keep_box_moves_when_one_is_ticked(page):
    data = eeg(16, seconds=10)
    data[:7] = 0
    show_one(page, make_raw(data))
    boxes = page.get_by_role("checkbox")
    places = "boxes => boxes.map(box => box.getBoundingClientRect()).map(({x, y}) => [x, y])"
    for width in 1280, 900, 640:
        page.set_viewport_size({"width": width, "height": 720})
        boxes.first.scroll_into_view_if_needed()
        before = boxes.evaluate_all(places)
        boxes.first.check()
        np.testing.assert_allclose(boxes.evaluate_all(places), before, atol=1)
        press(page, "u")


def test_holding_s_saves_once(page):
    show_one(page, faulty())
    downloads = []
    page.on("download", lambda download: downloads.append(download))
    with page.expect_download():
        for _ in range(5):
            page.keyboard.down("s")
    page.wait_for_timeout(300)
    assert len(downloads) == 1


def test_one_card_is_outlined_after_scrolling(page):
    show_one(page, faulty())
    press(page, "j")
    page.locator("article").last.evaluate("node => node.scrollIntoView()")
    page.wait_for_selector("article.current:not(:focus)")
    styles = "nodes => nodes.map(node => getComputedStyle(node).outlineStyle)"
    assert page.locator("article").evaluate_all(styles).count("none") == 3


def test_a_key_that_cannot_act_says_so(page):
    show_one(page, make_raw(eeg(seconds=10)))
    for key in *"aomeunjk", "Shift+A", "Shift+J":
        press(page, "Escape")
        assert not page.inner_text("#status")
        press(page, key)
        assert page.inner_text("#status"), key


def test_the_plots_are_light_on_dark(page):
    show_one(page, faulty())

    def brightness(selector, name):
        color = page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{name}")
        return max(int(x) for x in color.partition("(")[2].rstrip(")").split(",")[:3])

    for forced_colors in "none", "active":
        page.emulate_media(color_scheme="dark", forced_colors=forced_colors)
        assert brightness("article", "backgroundColor") < 60
        assert min(brightness("svg text", "fill"), brightness("path.subject", "stroke")) > 150
        assert brightness("path.median", "stroke") > 150
