"""Run the code of docs/recipes.rst."""

import re
import textwrap
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat

from .helpers import (
    EVENTS,
    blanked,
    eeg,
    light,
    make_raw,
    rejected_spans,
    sleep_study,
    write_edf,
)

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.rst").read_text("utf-8")
RECIPES = dict(re.findall(r"^(\w+).*\n-+\n[\s\S]*?python\n\n((?:   .*\n)+)", PAGE, re.M))


def run(name, **variables):
    variables["mne"] = mne
    exec(textwrap.dedent(RECIPES[name]), variables)
    return variables


def test_every_recipe_has_a_test():
    assert [name for name in RECIPES if f"test_{name.lower()}" not in globals()] == []


def test_sleep(tmp_path):
    signals = sleep_study() | {"EOG": (np.zeros(60_000), 100, "uV")}
    signals["C3"][0][5000:5300] = 0
    raw = run("Sleep", raw=write_edf(tmp_path / "a.edf", signals))["raw"]
    assert raw.info["bads"] == []
    assert rejected_spans(raw) == [(5000, 5300)]


def test_tms():
    raw = run("TMS", raw=blanked("linear"), pulse_times=EVENTS[:, 0] / 1000)["raw"]
    assert rejected_spans(raw) == []


def test_fnirs():
    raw = light()
    raw[3], raw[0, 1000:1010] = 1.0, np.nan
    density = run("fNIRS", raw=raw)["density"]
    assert density.info["bads"] == ["S2_D2 760", "S2_D2 850"]
    assert np.isfinite(density.get_data()).all()


def test_wearables():
    data = eeg(4)
    data[1, 3000:4500], data[2, 9000:9012] = 0, np.nan
    raw = run("Wearables", raw=make_raw(data))["raw"]
    assert raw.info["bads"] == []
    assert np.isfinite(raw.get_data()).all()


def test_ctf(real):
    raw = run("CTF", raw=real("ctf"))["raw"]
    assert raw.info["bads"] == ["EEG060"]
    assert raw.compensation_grade == 3


def test_opm(real):
    raw = real("sample").pick("mag").del_proj().crop(tmax=5).load_data()
    raw[[3, 30, 60]] = np.nan
    assert np.isfinite(run("OPM", raw=raw)["raw"].get_data()).all()
    assert len(raw.info["bads"]) == 3


def reconstructed(raw):
    notes = raw.annotations
    return list(notes.ch_names[notes.description == "repaired_flat"])


def test_the_examples_of_repair_reconstruct_something():
    root, names = Path(__file__).parents[1], {}
    readme = (root / "README.md").read_text("utf-8")
    for block in readme.split("```python\n")[1:]:
        exec(block.split("```")[0], names)
    assert reconstructed(names["other"]) == [("MEG 0111",)]

    manual = (root / "docs" / "repair.rst").read_text("utf-8")
    blocks = re.findall(r"python\n\n((?:   .*\n)+)", manual)
    exec(textwrap.dedent(blocks[0]), names)
    assert reconstructed(names["raw"]) == [("MEG 0111",)]
    exec(textwrap.dedent(next(block for block in blocks if "BAD_pop" in block)), names)
    assert reconstructed(names["raw"]) == [("MEG 0111",), ("MEG 0121",)]


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::UserWarning")
def test_the_first_steps_run_and_quote_what_is_printed(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "first_steps.rst").read_text("utf-8")
    raw = mne_flat.datasets.simulate()
    monkeypatch.chdir(tmp_path)
    raw.save("sub-01_raw.fif")
    words = " ".join(page.split())
    assert raw.flat.find().flat.describe() in words
    assert str(raw.flat.result.evidence[5]) in words
    names = {}
    for block in re.findall(
        r"python\n\n((?:(?:   .*)?\n)+)", page.partition("Plot a spectrum")[0]
    ):
        exec(textwrap.dedent(block), names)
        if "annotations.delete" in block:
            assert rejected_spans(names["raw"]) == [(12_000, 13_000)]
    assert "EEG 012" not in names["raw"].info["bads"]
