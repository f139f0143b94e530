"""Evidence in sentences, and the paragraph for a paper."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._findings.rules import RULES

from .. import stored
from ..helpers import eeg, make_raw, noise


def said(inst, *args, **options):
    return [str(item) for item in mne_flat.scan(inst, *args, **options).evidence]


def test_sentences_have_units():
    data = eeg(seconds=200)
    data[2, 1000:2875], data[3], data[:, 40_000:40_500] = 3e-6, 0, np.nan
    data[4] *= 1e-4
    result = make_raw(data).flat.scan()
    expected = [
        "E3 is zero throughout.",
        "E4 has 0.01% of the usual amplitude of its type; under 0.5% counts as dead.",
        "At 4 s, E2 held one value for 7.5 s; 20 ms or more is too long for chance.",
        "At 160 s, 8 channels were NaN or flat together for 2 s. With 6 or more, that is "
        "an outage, and no channel is to blame.",
    ]
    assert [str(item) for item in pickle.loads(pickle.dumps(result.evidence))] == expected
    assert all(f"<td>{text}</td>" in result._repr_html_() for text in expected)
    assert "the limit was set to 1 s." in said(make_raw(data), min_duration=1)[2]


def test_evidence_keeps_its_fields():
    item = mne_flat.Evidence("Cz", 5, 25, "zero", "held", {"samples": 20.0, "limit": 5.0})
    assert item == ("Cz", 5, 25, "zero", "held", {"samples": 20, "limit": 5}, None)
    assert repr(item).startswith("Evidence(channel='Cz', start=5")
    assert str(item).startswith("At sample 5, Cz held one value for 20 samples;")


@pytest.mark.parametrize("method", ["auto", "prep", "mce", "maxwell"])
@pytest.mark.parametrize("in_epochs", [False, True])
def test_every_method_has_its_numbers(method, in_epochs):
    inst = mne_flat.datasets.simulate(20)
    inst["MEG 0121", 5:6] = np.nan
    if in_epochs and method != "maxwell":
        inst = mne.make_fixed_length_epochs(inst, 2, preload=True)
    texts = said(inst, method)
    assert any(text.startswith("MEG 0121 is NaN or infinite") for text in texts)
    assert [text for text in texts if "nan" in text] == []


def test_every_rule_has_a_sentence():
    page = (Path(__file__).parents[2] / "docs" / "rules.rst").read_text("utf-8")
    rules = [name for name, rule in RULES.items() if rule.of_channel or rule.of_segment]
    assert rules == list(RULES)
    assert {rule for rule in rules if f"``{rule}``" not in page} == {
        "prep",
        "mce",
        "maxwell",
        "table",
    }


def test_the_paragraph_for_a_paper():
    assert stored.recording().flat.scan(pad=0.1, bad_percent=5).describe() == (
        f'mne-flat {mne_flat.__version__} (method "auto", with pad=0.1 and otherwise default '
        "options) searched 6 channels for flat channels and stretches (constant or nearly so, "
        "far fainter than the others, saturated, a straight line, or NaN). As a rule, it "
        "counts a channel as bad if that is flat for 5% of the time or more. It marked 1 "
        "channel as bad: =Cz (zero). It recognised REF as the reference, which stayed good. It "
        "annotated as bad 1 flat stretch on 1 channel and 1 outage (channels flat together), "
        "in all 1.8 s or 9% of the time."
    )
    assert make_raw().flat.scan().describe().endswith("or more. It marked nothing.")


def test_the_paragraph_for_epochs_and_another_method():
    epochs = mne.make_fixed_length_epochs(stored.recording(), 2, preload=True)
    text = mne_flat.scan(epochs, bad_percent=20).describe()
    assert "with default options" in text
    assert text.endswith("in 2 of 10 epochs.")
    text = (
        make_raw(noise() * np.c_[[1, 9, 9, 1, 1, 1, 1, 1]])
        .flat.scan("mce", noisy=True)
        .describe()
    )
    assert text.endswith("It marked 2 channels as bad: E1, E2 (noisy).")


def test_a_stretch_as_long_as_its_limit_is_not_called_chance():
    data = eeg()
    data[2, 1000:1005] = 3e-6
    assert said(make_raw(data)) == [
        "At 4 s, E2 held one value for 20 ms; 20 ms or more is too long for chance."
    ]


def test_a_value_does_not_read_the_same_as_its_limit():
    data = eeg()
    data[2, 1000:1751] = 0
    assert "5.007% of the time" in said(make_raw(data))[0]


def test_an_outage_counts_only_the_channels_that_do_what_it_says():
    data = eeg(4)
    data[:2, 5000:5500], data[2:, 5000:5500] = 3e-6, np.linspace(-1e-4, 1e-4, 500)
    (text,) = said(make_raw(data))
    assert "2 channels were" in text
    assert "the others were flat or clipped in other ways" in text


def test_a_recording_that_only_clips_is_not_taken_for_a_bad_conversion():
    with pytest.warns(RuntimeWarning, match="amplifier's limits") as caught:
        make_raw(eeg(4).clip(-8e-6, 8e-6)).flat.find()
    assert not any("converted" in str(warning.message) for warning in caught)
