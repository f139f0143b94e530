"""What users stored opens whole."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mne_flat

from .. import stored
from ..helpers import rejected_spans

RELEASED = Path(stored.__file__).parent / "d01d0d5"
needs_numpy_2 = pytest.mark.skipif(np.__version__ < "2", reason="pickled with NumPy 2")


@needs_numpy_2
def test_pickles_of_the_first_release():
    old = pickle.loads((RELEASED / "objects.pickle").read_bytes())
    for key, result in old["results"].items():
        for twin in (result, pickle.loads(pickle.dumps(result))):
            assert stored.public_face(twin) == old["faces"][key]
        result.plot()
    assert old["spans"] == [old["results"][key].spans for key in ("raw", "epochs")]
    assert "re-referencing" in old["results"]["rereferenced"].cautions[0]
    raw = old["results"]["raw"].apply(stored.recording())
    assert (raw.info["bads"], rejected_spans(raw)) == (["=Cz"], [(975, 1125), (2975, 3275)])
    cohort = old["cohort"]
    assert isinstance(cohort, mne_flat.Cohort)
    assert [result.bads for result in cohort.results.values()] == [["=Cz"], []]
    assert ([*cohort.errors], cohort.skipped) == (["study/c_raw.fif"], ["study/noise-cov.fif"])
    assert "truncated" in cohort._repr_html_()


@needs_numpy_2
def test_a_pickle_needs_no_earlier_import():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['cohort'])"
    content = (RELEASED / "objects.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert b"2 recordings scanned" in done.stdout
