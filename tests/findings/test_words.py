"""Evidence in sentences, and the paragraph for a paper."""

import pickle
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._detect.registry import METHODS
from mne_flat._findings.rules import RULES

from .. import stored
from ..helpers import eeg, light, make_raw, noise


def said(inst, *args, **options):
    return [str(item) for item in mne_flat.scan(inst, *args, **options).evidence]


def test_sentences_have_units():
    data = eeg(seconds=200)
    data[2, 1000:2875], data[3], data[:, 40_000:40_500] = 3e-6, 0, np.nan
    data[4] *= 1e-4
    result = make_raw(data).flat.scan()
    expected = [
        "E3 is zero throughout.",
        "E4 has 0.01% of the typical amplitude of its channel type (threshold: 0.5%).",
        "At 4 s, E2 was constant for 7.5 s. The threshold for this channel is 20 ms.",
        "At 160 s, 8 channels were NaN or flat together for 2 s. This is an outage "
        "(threshold: 6 channels), so the channels stay good.",
    ]
    assert [str(item) for item in pickle.loads(pickle.dumps(result.evidence))] == expected
    assert all(f"<td>{text}</td>" in result._repr_html_() for text in expected)
    assert "The threshold was set to 1 s." in said(make_raw(data), min_duration=1)[2]


def test_evidence_keeps_its_fields():
    item = mne_flat.Evidence("Cz", 5, 25, "zero", "held", {"samples": 20.0, "limit": 5.0})
    assert item == ("Cz", 5, 25, "zero", "held", {"samples": 20, "limit": 5}, None)
    assert repr(item).startswith("Evidence(channel='Cz', start=5")
    assert str(item).startswith("At sample 5, Cz was constant for 20 samples.")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("in_epochs", [False, True])
def test_every_method_has_its_numbers(method, in_epochs):
    inst = mne_flat.datasets.simulate(20)
    inst["MEG 0121", 5:6] = np.nan
    if in_epochs and method != "maxwell":
        inst = mne.make_fixed_length_epochs(inst, 2, preload=True)
    texts = said(inst, method)
    assert any(text.startswith("MEG 0121 is non-finite") for text in texts)
    assert [text for text in texts if "nan" in text] == []


def test_every_rule_has_a_sentence():
    page = (Path(__file__).parents[2] / "docs" / "rules.rst").read_text("utf-8")
    rules = [name for name, rule in RULES.items() if rule.of_channel or rule.of_segment]
    assert rules == list(RULES)
    assert {rule for rule in rules if f"``{rule}``" not in page} == {*METHODS, "table"} - {
        "auto"
    }


def test_the_paragraph_for_a_paper():
    assert stored.recording().flat.scan(pad=0.1, bad_percent=5).describe() == (
        "Flat channels and segments were detected in 6 channels with mne-flat "
        f'{mne_flat.__version__} (method "auto", pad=0.1, otherwise default settings). One '
        "channel was flat for at least 5% of the recording and was marked as bad: =Cz (zero). "
        "The reference channel (REF) was zero and was not marked as bad. One flat segment on "
        "Pz and one dropout on all channels (1.8 s in total, 9% of the recording) were "
        "annotated as bad."
    )
    assert (
        make_raw().flat.scan().describe().endswith("No channel or segment was marked as bad.")
    )


def test_the_paragraph_for_epochs_and_another_method():
    epochs = mne.make_fixed_length_epochs(stored.recording(), 2, preload=True)
    text = mne_flat.scan(epochs, bad_percent=20).describe()
    assert "default settings" in text
    assert text.endswith("in 2 of the 10 epochs.")
    text = (
        make_raw(noise() * np.c_[[1, 9, 9, 1, 1, 1, 1, 1]])
        .flat.scan("mce", noisy=True)
        .describe()
    )
    assert text.endswith("Two channels were noisy and were marked as bad: E1 and E2.")


def test_a_segment_as_long_as_its_threshold_is_not_called_chance():
    data = eeg()
    data[2, 1000:1005] = 3e-6
    assert said(make_raw(data)) == [
        "At 4 s, E2 was constant for 20 ms. The threshold for this channel is 20 ms."
    ]


def test_a_value_does_not_read_the_same_as_its_threshold():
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
    with pytest.warns(RuntimeWarning, match="saturated for too much") as caught:
        make_raw(eeg(4).clip(-8e-6, 8e-6)).flat.find()
    assert not any("converted" in str(warning.message) for warning in caught)


def test_a_bad_channel_says_when_it_failed():
    data = eeg()
    data[2, 10_000:] = data[3, 500:1000] = data[3, 5000:5500] = data[4] = 0
    raw = make_raw(data)
    lost, twice, dead = said(raw)[:3]
    assert lost.endswith("It failed at 40 s, and stayed flat until 60 s.")
    assert twice.endswith("It has 2 flat segments between 2 s and 22 s.")
    assert dead == "E4 is zero throughout."
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    assert said(epochs)[0].endswith("It was first flat in epoch 20.")


def test_physiology_that_is_typed_as_eeg_gets_one_short_note():
    names = ["Fz", "Cz", "Pz", "Oz", "C3", "C4", "ECG", "EMG chin"]
    assert make_raw(eeg(), names=names).flat.scan().cautions == [
        "ECG, EOG or EMG is typed as EEG, and gets no annotations: ECG, EMG chin. Correct the "
        "types with set_channel_types, or pass side_channels=False."
    ]
    assert make_raw(eeg(1), names=["ECG"]).flat.scan().cautions == []
    (caution,) = make_raw(eeg(), names=[*names[:-1], "SpO2"]).flat.scan().cautions
    assert "auxiliary channels: ECG, SpO2." in caution


def log_of(inst, capsys, **options):
    capsys.readouterr()
    mne_flat.scan(inst, verbose="info", **options)
    return [line.strip() for line in capsys.readouterr().out.splitlines()]


def test_the_log_has_a_line_for_each_kind_of_finding(capsys):
    types = ["eeg"] * 8 + ["eog", "stim", "misc", "misc"]
    data = noise(types)
    data[[1, 7]] = data[3, 500:600] = data[4, 550:750] = data[:, 5000:5250] = 0
    data[2, [1000, 2000]] = np.nan
    raw = make_raw(data, types)
    assert log_of(raw, capsys, reference="E7") == [
        "Method auto: 2 of 8 channels flat, 1 reference, 2 flat segments, 1 outage",
        "Bad, zero: E1",
        "Bad, non-finite: E2 (from 4.000 s)",
        "Reference, not bad: E7",
        "Flat for 1.00 s in total: E3, E4",
        "Outages: 20.000-21.000 s",
        "Not scanned: 1 eog, 2 misc",
    ]
    # Epochs have no common time, and that of an Evoked need not begin at zero.
    epochs = mne.make_fixed_length_epochs(raw, 6, preload=True)
    assert "Bad, non-finite: E2" in log_of(epochs, capsys)
    evoked = mne.EvokedArray(data[:, :1500], raw.info, tmin=-1)
    assert "Bad, non-finite: E2 (from 3.000 s)" in log_of(evoked, capsys)


def test_the_partner_of_a_bad_fnirs_channel_is_listed(capsys):
    raw = light()
    raw[0] = 0
    partner = raw.ch_names[1]
    assert f"Bad as the other wavelength of a bad fNIRS channel: {partner}" in log_of(
        raw, capsys
    )
    assert f"<td>partner</td><td>{partner}</td>" in raw.flat.scan()._repr_html_()


def test_two_references_and_the_steps_of_an_adc_have_their_plural():
    data = noise()
    data[:2], data[2] = 0, 1e-4 + 1e-7 * (data[2] > 0)
    result = make_raw(data).flat.scan(reference=["E0", "E1"])
    assert "The reference channels (E0 and E1) were zero" in result.describe()
    assert "1 quantization step (threshold: 2.5 quantization steps)" in str(result.evidence[0])
