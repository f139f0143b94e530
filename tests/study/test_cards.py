"""What each kind of card says. These tests read the page's data, and need no browser."""

import base64
import json
import re

import mne
import numpy as np
import pytest

from mne_flat import scan_files
from mne_flat._study import review_page

from ..detect.test_faint import with_faint
from ..helpers import eeg, light, make_raw, noise
from .helpers import edit
from .pages import PAGE, TABLE, faulty

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def content():
    text = PAGE.read_text("utf-8")
    return json.loads(re.search(r'type="application/json"[^>]*>(.*?)</script>', text, re.S)[1])


def cards(index=0):
    return {card["title"]: card for card in content()["recordings"][index]["cards"]}


def cards_of(raw, **options):
    raw.save("a_raw.fif", overwrite=True)
    scan_files("a_raw.fif", out=TABLE, report=PAGE, verbose="error", **options)
    return cards()


def reviewed(*rows):
    with TABLE.open("a", encoding="utf-8") as file:
        file.writelines(f"a_raw.fif\t{row}\n" for row in rows)
    scan_files("a_raw.fif", reviewed=TABLE, report=PAGE, verbose="error")
    return cards()


def captions(card):
    return [example["caption"] for example in card["examples"]]


def drawn(card):
    return [example["traces"][0]["name"] for example in card["examples"]]


def test_channels_come_first_and_then_time_by_its_length():
    raw = faulty()
    raw[5, 500:900] = 2e-5
    found = cards_of(raw)
    dead, often, outage, longer, shorter = found.values()
    assert list(found) == [
        "E1: bad channel (zero)",
        "E2: bad channel (zero)",
        "All channels: 1 outage",
        "E5: 1 flat segment",
        "E3: 2 flat segments",
    ]
    assert dead["sentence"] == "E1 is zero throughout."
    assert not {"remarks", "gauge", "replacements"} & set(dead)
    assert often["remarks"] == ["Outages do not count toward the flat time of a channel."]
    assert [x["start"] for x in often["replacements"]] == [2000, 2600, 3200, 3800]
    assert longer["sentence"].startswith("At 2 s, E5 was constant for 1.6 s.")
    assert shorter["sentence"].startswith(
        "2 flat segments, of 600 ms in total. The longest: at 32 s, E3 was"
    )
    assert captions(outage) == ["1 s from 48 s, zero."]


def test_a_card_plots_its_three_longest_segments_and_says_if_one_is_cut():
    raw = make_raw(eeg(seconds=600))
    for index, length in enumerate([50, 5000, 100, 75]):
        raw[3, 25_000 * (index + 1) : 25_000 * (index + 1) + length] = 0
    raw.set_annotations(mne.Annotations(299.5, 0.2, "BAD_blink"))
    card = cards_of(raw)["E3: 4 flat segments"]
    assert captions(card) == [
        "20 s from 200 s, zero. One end is shown.",
        "400 ms from 300 s, zero.",
        "300 ms from 400 s, zero.",
    ]
    annotated = [example["annotated"] for example in card["examples"]]
    assert annotated == [[], [{"start": 74_875, "stop": 74_925}], []]


def test_rows_that_a_person_has_added():
    cards_of(make_raw(eeg()))
    TABLE.write_text("file\tfinding\tchannel\tstart\tstop\tnote\n")
    found = reviewed(
        "bad\tE1\t\t\tloose",
        "bad\tE1\t\t\tcracked",
        "span\tE2\t500\t625\t",
        "good\tE3\t9\t99999\t",
    )
    channel, segment = found["E1: bad channel"], found["E2: 1 flat segment"]
    assert (channel["sentence"], channel["note"]) == ("E1 is listed in the table.", "loose")
    assert channel["remarks"] == ["Other notes: cracked"]
    assert segment["sentence"] == "At 2 s, the table lists 500 ms."
    assert captions(segment) == ["500 ms from 2 s."]
    assert found["E3: 1 flat segment"]["channels"] == ["E3"]


def test_the_two_channels_of_an_fnirs_pair_share_a_card():
    raw = light()
    first, second, third, fourth, fifth, sixth = raw.ch_names[:6]
    raw[[0, 2, 3]] = 0
    raw[4:6, 300:320] = 0
    one, both, segments = cards_of(raw).values()
    assert one["remarks"] == [f"{second} is also marked, because it has the same optodes."]
    assert one["lostChannels"] == [first, second]
    assert both["sentence"] == f"{third} is zero throughout. The same rule marks {fourth}."
    assert "remarks" not in both
    assert segments["title"] == f"{fifth}, {sixth}: 1 flat segment"
    (spectrum,) = content()["recordings"][0]["spectra"]
    assert "Relative to the mean intensity of each channel" in spectrum["notice"]
    raw = light()
    raw[4, 300:320] = 0
    assert list(cards_of(raw)) == [f"{fifth}: 1 flat segment"]


def test_nan_is_kept_apart_and_cannot_be_overruled():
    raw = make_raw(eeg())
    raw[:, 1000:1100], raw[:, 5000:5100] = np.nan, 0
    can_keep = {title: "canKeep" in card for title, card in cards_of(raw).items()}
    assert can_keep == {
        "All channels: 1 outage with NaN": False,
        "All channels: 1 outage": True,
    }
    raw = make_raw(eeg())
    raw[1], raw[2, 500:510] = np.nan, np.nan
    # The second can be kept, since its NaN is then rejected as a segment.
    whole, brief = cards_of(raw).values()
    assert ("canKeep" in whole, "canKeep" in brief) == (False, True)
    assert whole["remarks"][-1].startswith("NaN holds no data")


def test_only_a_finding_by_power_shows_its_measure_on_a_card_of_its_own():
    raw = with_faint()
    raw[5] = noise(1, seed=2) / 1e4
    faint, weak = sorted(cards_of(raw).values(), key=lambda card: card["channels"])
    (value,) = faint["gauge"]["values"]
    assert (faint["gauge"]["limit"], value["name"]) == (20, "E3")
    assert f"has {value['value']:.0f} dB less power" in faint["sentence"]
    assert "gauge" not in weak


@pytest.mark.parametrize("n_channels", [5, 6])
def test_from_six_channels_on_one_cause_has_one_card(n_channels):
    data = noise(40, 20)
    data[:n_channels] *= 1e-3
    data[10 : 10 + n_channels, 1000:1100] = data[10, 3000:3050] = data[30, 2000:2100] = 0
    found = cards_of(make_raw(data))
    if n_channels == 5:
        assert len(found) == 11
        return
    weak, segments, _ = found.values()
    assert list(found) == [
        "6 bad channels with one cause (weak)",
        "6 channels with flat segments",
        "E30: 1 flat segment",
    ]
    assert weak["gauge"]["limit"] == 0.5
    assert [x["value"] for x in weak["gauge"]["values"]] == pytest.approx([0.1] * 6, 0.1)
    assert segments["channels"] == [f"E{row}" for row in range(10, 16)]


def test_a_channel_that_stands_out_has_one_card_also_after_it_was_marked():
    data = eeg(sources=3)
    data[2] *= 20
    (card,) = cards_of(make_raw(data)).values()
    assert card["sentence"] == (
        "E2 has 26 dB more power than the median channel of its type from 2.5 to 40 Hz."
    )
    assert [x["name"] for x in card["markable"]] == drawn(card) == ["E2"]
    TABLE.write_text("file\tfinding\tchannel\na_raw.fif\tgood\tE2\n")
    assert list(reviewed()) == ["E2: bad channel"]


def test_without_a_healthy_channel_a_card_says_so():
    raw = make_raw(noise(["eeg", "eeg", "mag"]) * np.c_[[1, 1, 0]], ["eeg", "eeg", "mag"])
    assert cards_of(raw)["E2: bad channel (zero)"]["remarks"] == [
        "There is no healthy channel of this type to compare with."
    ]


def test_a_caution_shades_the_times_of_the_channel_that_it_plots():
    types = ["eeg"] * 4 + ["eog", "ecg"]
    data = noise(types)
    data[4, 1000:3000] = data[4, 6000:6500] = data[5, 9000:10_000] = 0
    found = cards_of(make_raw(data, types))
    examples = [
        x for card in found.values() if card["kind"] == "caution" for x in card["examples"]
    ]
    shaded = {x["traces"][0]["name"]: [y["start"] for y in x["shaded"]] for x in examples}
    assert shaded["E4"] == [1000, 6000]


def test_a_deleted_row_gets_one_card_and_one_row():
    cards_of(faulty())
    lines = TABLE.read_text("utf-8").splitlines(keepends=True)
    edit(TABLE, next(line for line in lines if "\tbad\tE1" in line), "\n" + lines[0])
    edit(TABLE, "\tbad\tE2", "\tgood\tE2")
    found = reviewed()
    assert [found[x]["marked"] for x in ("E1: bad channel", "E2: bad channel (zero)")] == [
        [False],
        [False],
    ]
    assert len(content()["table"]["rows"]) == len(lines) - 1


@pytest.mark.parametrize(("most_plots", "n_examples"), [(100, 3), (4, 2), (3, 1)])
def test_the_cards_of_a_large_study_share_the_plots(monkeypatch, most_plots, n_examples):
    monkeypatch.setattr(review_page, "MOST_PLOTS", most_plots)
    raw = make_raw(eeg())
    for start in range(1000, 15_000, 3000):
        raw[2, start : start + 50] = raw[3, start + 1000 : start + 1050] = 0
    assert [len(card["examples"]) for card in cards_of(raw).values()] == [n_examples] * 2
    assert content()["notices"] == []


def test_the_spectrum_says_what_it_leaves_out_and_how_much_time_it_has():
    data = noise(6) + np.c_[np.arange(6)] * np.linspace(1, 1.01, 15_000)
    data[1] = data[5] = 0
    raw = make_raw(data, names=["Fz", "Cz", "Pz", "Oz", "SpO2", "Pulse"])
    cards_of(raw.set_annotations(mne.Annotations(0, 40, "BAD_talk")))
    (spectrum,) = content()["recordings"][0]["spectra"]
    assert spectrum["notice"][1:] == ["1 auxiliary channel not shown: SpO2"]
    assert spectrum["notice"][0].endswith("Cz, Pulse")
    assert (spectrum["nChannels"], spectrum["seconds"], spectrum["unit"]) == (3, 20, "µV")
    curves = spectrum["curves"]
    # White noise of 10 µV at 250 Hz has -1 dB, whatever its offset and its slope are.
    assert -12 < curves["low"] < -1 < curves["high"] < 5
    assert (curves["freqs"][0], curves["freqs"][-1]) == (1, pytest.approx(123, abs=2))


def samples(trace):
    """Return the points of a plot in its unit, as the page draws them."""
    levels = np.frombuffer(base64.b64decode(trace["levels"]), np.uint8)
    return trace["low"] + (levels - 1.0) / 252 * (trace["high"] - trace["low"])


def test_a_slow_peak_is_shown_for_some_cycles_beside_a_neighbor_on_the_same_scale():
    data = noise(sfreq=1000)
    data[2] += 2e-4 * np.sin(2 * np.pi * 5 * np.arange(60_000) / 1000)
    (card,) = cards_of(make_raw(data, sfreq=1000)).values()
    (example,) = card["examples"]
    assert 5 <= 5 * (example["last"] - example["first"]) / 1000 <= 25
    peak, neighbor = example["traces"]
    assert peak["high"] - peak["low"] == pytest.approx(neighbor["high"] - neighbor["low"])
    for trace, row in (peak, 2), (neighbor, int(neighbor["name"][1:])):
        true, shown = 1e6 * data[row, example["first"] : example["last"]], samples(trace)
        assert [shown.min(), shown.max()] == pytest.approx([true.min(), true.max()], abs=3)
    # A long plot is thinned, and keeps the extremes on both sides of each piece.
    assert np.median(samples(neighbor)) == pytest.approx(0, abs=4)


def test_a_short_recording_has_a_spectrum_although_a_dropout_lies_near_its_start():
    raw = make_raw(noise(seconds=4))
    raw[2, 10:40] = 0
    cards_of(raw)
    (spectrum,) = content()["recordings"][0]["spectra"]
    assert spectrum["seconds"] == pytest.approx(3.8, abs=0.1)


def test_cautions_and_references_never_share_a_card():
    data = noise(16, 20)
    data[:6] = 0
    found = cards_of(make_raw(data), reference=[f"E{row}" for row in range(6)])
    assert sum(title.endswith(": reference") for title in found) == 6


def test_joined_segments_that_hold_nan_are_rejected_as_nan(monkeypatch):
    monkeypatch.setattr("mne_flat._study.review_page.cards.making._MOST_SEGMENTS", 2)
    raw = make_raw(eeg())
    raw[2, 1000:1500], raw[2, 1600:1610], raw[2, 9000:9500] = 0, np.nan, 0
    (card,) = cards_of(raw).values()
    joined = [(x["start"], x["stop"], x["reason"]) for x in card["replacements"]]
    assert joined == [(1000, 1610, "non-finite"), (9000, 9500, "zero")]


def test_a_dispute_quotes_only_those_who_have_checked():
    cards_of(faulty())
    TABLE.write_text("file\tfinding\tchannel\tchecked\tnote\n")
    found = reviewed("bad\tE1\tno\tunseen", "bad\tE1\tAA\tdead", "good\tE1\tBB\t")
    assert found["E1: bad channel"]["opinions"] == [
        "Accepted by AA: dead",
        "Overruled by BB, with no note.",
    ]
