"""Run the code under "The next steps" in docs/pipeline.rst."""

import re
import textwrap
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat

from .helpers import eeg, make_raw, rejected, rejected_spans

PAGE = (Path(__file__).parents[1] / "docs" / "pipeline.rst").read_text("utf-8")
RECIPES = dict(re.findall(r"^(\w+).*\n~+\n[\s\S]*?python\n\n((?:   .*\n)+)", PAGE, re.M))
NAMES = ["Fz", "C3", "P3", "Cz", "C4", "P4"]


def recording(offset=0.0, sources=2, holes=((5000, 5100),)):
    data = eeg(6, sources=sources) + offset
    for start, stop in holes:
        data[1, start:stop] = 0
    return make_raw(data, names=NAMES).set_annotations(
        mne.Annotations([1, 2], 0, ["rt", "tone"])
    )


def run(name, raw, **variables):
    variables |= {"mne": mne, "mne_flat": mne_flat, "np": np, "raw": raw}
    exec(textwrap.dedent(RECIPES[name]), variables)
    return variables


def test_every_recipe_has_a_test():
    assert [name for name in RECIPES if f"test_{name.lower()}" not in globals()] == []


def test_remove():
    raw = run("Remove", recording(1e-2).set_annotations(None))["raw"]
    true = recording(1e-2, holes=()).filter(0.1, 40).resample(100)
    np.testing.assert_allclose(raw.get_data(), true.get_data(), atol=5e-6)


def test_name(tmp_path):
    after = run("Name", recording())
    assert rejected_spans(after["bipolar"]) == [(5000, 5100)]
    raw = after["raw"].filter(1, None)
    ica = mne.preprocessing.ICA(2, method="infomax", max_iter=5, random_state=0).fit(raw)
    ica.get_sources(raw).save(tmp_path / "a_raw.fif")
    assert rejected_spans(mne.io.read_raw(tmp_path / "a_raw.fif")) == [(5000, 5100)]


def test_keep():
    assert run("Keep", recording())["event_id"] == {"rt": 1, "tone": 2}


@pytest.mark.filterwarnings("ignore:Converting data files to EDF")
def test_list(tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    path = mne_bids.BIDSPath("01", task="a", datatype="eeg", root=tmp_path)
    run("List", recording(), mne_bids=mne_bids, bids_path=path, event_id={"rt": 4, "tone": 7})
    raw, event_id = mne_bids.read_raw_bids(path, return_event_dict=True, verbose="error")
    assert event_id == {"rt": 4, "tone": 7, "BAD_flat": 8}
    assert rejected(raw).sum() == 100


def test_ignore():
    after = run("Ignore", recording(sources=None))
    assert rejected(after["raw"]).sum() == 100
    assert np.isfinite(after["power"].get_data()).all()


def test_join():
    holes = (5000, 5100), (5300, 5400)
    with pytest.warns(UserWarning, match="nperseg"):
        recording(holes=holes).flat.find().compute_psd(n_fft=512)
    assert np.isfinite(run("Join", recording(holes=holes))["spectrum"].get_data()).all()


def test_give():
    runs = [recording(holes=[(0, None)]), recording(holes=())]
    with pytest.raises(ValueError, match="bads"):
        mne.concatenate_raws([run.copy().flat.find() for run in runs])
    assert run("Give", None, runs=runs)["raw"].info["bads"] == ["C3"]


def test_interpolate():
    montage = mne.channels.make_standard_montage("biosemi32")
    data = eeg(33, 10, sources=3)
    data[[1, 32]] = 0
    raw = make_raw(data, names=[*montage.ch_names, "extra"])
    raw = run("Interpolate", raw.set_montage(montage, on_missing="ignore"))["raw"]
    density = mne.preprocessing.compute_current_source_density(raw)
    assert density.ch_names == montage.ch_names
    assert np.isfinite(density.get_data()).all()


@pytest.mark.filterwarnings("ignore:.*repaired_flat")
def test_leave():
    after = run("Leave", recording())
    assert "repaired_flat" in after["raw"].annotations.description
    assert list(after["for_design"].annotations.description) == ["rt", "tone"]
