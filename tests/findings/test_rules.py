"""A kind of fault is one module: its declaration is all that the rest of the code needs."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import mne_flat
from mne_flat._detect import registry
from mne_flat._detect.auto import sweep
from mne_flat._detect.auto.faults.base import Fault, propose
from mne_flat._findings.reasons import REASONS, WEAK, declare_reason
from mne_flat._findings.rules import RULES, Option, Rule, declare

from ..helpers import eeg, make_raw, texts


@pytest.fixture
def _trial_fault(monkeypatch):
    trial = declare(
        Rule(
            "trial",
            declare_reason("offset", "on a large offset", "#123456"),
            of_channel="{name} has a mean of {mean:size}.",
            option=Option("offsets", "Whether to look for large offsets."),
        )
    )

    class Offset(Fault):
        rule = trial

        @staticmethod
        def find_channels(survey):
            mean = survey.profile.mean
            yield propose(np.arange(len(mean)), mean > 0.5, trial, mean=mean)

    monkeypatch.setattr(sweep, "FAULTS", (Offset, *sweep.FAULTS))
    registry._defaults.cache_clear()
    yield
    del RULES["trial"], REASONS[-1]
    registry._defaults.cache_clear()


@pytest.mark.usefixtures("_trial_fault")
def test_a_new_fault_is_worded_drawn_stored_and_switched_off():
    data = eeg()
    data[2] += 1
    raw = make_raw(data)
    result = pickle.loads(pickle.dumps(raw.flat.scan()))
    assert [str(finding) for finding in result.evidence] == ["E2 has a mean of 1e+06 µV."]
    assert "E2 (offset)" in result.describe()
    assert "offset" in texts(result.plot(raw, show=False))
    assert raw.flat.scan(offsets=False).bads == []
    with pytest.raises(TypeError, match="offsets must be True or False"):
        raw.flat.scan(offsets="no")


def test_a_wrong_field_in_a_sentence_is_an_error():
    with pytest.raises(KeyError, match="sise"):
        Rule("a", of_segment="{name} was {sise:number} high.", measure="size")
    with pytest.raises(KeyError, match="sise"):
        Rule("a", WEAK, of_channel="{name} is {sise:number} high.").cause({"size": 1})


def test_a_finding_without_its_numbers_is_not_worded_with_nan():
    assert str(mne_flat.Evidence("Cz", None, None, "weak", "weak", {})) == "Cz is weak."


def test_a_study_is_loaded_on_first_use():
    code = """
import sys, mne_flat
mne_flat.datasets.simulate(20).flat.find()
assert not [name for name in sys.modules if name.startswith("mne_flat._study")]
assert {"Cohort", "scan_files"} <= set(dir(mne_flat))
from mne_flat import Cohort, scan_files
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
