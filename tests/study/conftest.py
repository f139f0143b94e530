"""A folder with findings, a clean file, a truncated one and other files."""

import mne
import pytest

from ..helpers import make_raw
from .helpers import save


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "étude 1"
    save(folder / "a_raw.fif", [0, 1])
    save(folder / "b_raw.fif")
    cut = save(folder / "c_raw.fif")
    cut.write_bytes(cut.read_bytes()[:20_000])
    save(folder / "deep" / "d_raw.fif", [1])
    mne.make_ad_hoc_cov(make_raw().info).save(folder / "noise-cov.fif")
    (folder / "notes.txt").write_text("not a recording")
    return folder
