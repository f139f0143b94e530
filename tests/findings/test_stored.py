"""What users stored opens whole."""

import csv
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import mne
import numpy as np
import pytest

import mne_flat
from mne_flat._findings.cautions import Caution

from .. import stored
from ..helpers import make_raw, noise, rejected_spans, state

FIRST, SECOND, THIRD, FOURTH, FIFTH = (
    Path(stored.__file__).parent / version
    for version in ("0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0")
)
needs_numpy_2 = pytest.mark.skipif(np.__version__ < "2", reason="pickled with NumPy 2")
SIXTH, SEVENTH = FIFTH.with_name("0.6.0"), FIFTH.with_name("0.7.0")


@needs_numpy_2
@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)
def test_released_pickles(release):
    old = pickle.loads((release / "objects.pickle").read_bytes())
    for key, result in old["results"].items():
        for duplicate in (result, pickle.loads(pickle.dumps(result))):
            assert stored.public_face(duplicate) == old["faces"][key]
        result.plot()
    assert old["spans"] == [old["results"][key].spans for key in ("raw", "epochs")]
    assert "re-referencing" in old["results"]["rereferenced"].cautions[0]
    raw = old["results"]["raw"].apply(stored.recording())
    assert raw.info["bads"] == ["=Cz"]
    assert rejected_spans(raw) == [(975, 1125), (2975, 3275)]
    cohort = old["cohort"]
    assert isinstance(cohort, mne_flat.Cohort)
    assert [result.bads for result in cohort.results.values()] == [["=Cz"], []]
    assert [*cohort.errors] == ["study/c_raw.fif"]
    assert cohort.skipped == ["study/noise-cov.fif"]
    assert "truncated" in cohort._repr_html_()


@needs_numpy_2
def test_a_pickle_needs_no_earlier_import():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['cohort'])"
    content = (FIRST / "objects.pickle").read_bytes()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert b"2 recordings scanned" in done.stdout


@pytest.mark.parametrize("name", ["result.json", "flat.tsv"])
def test_released_result_and_table(name):
    raw = stored.recording().flat.apply(SECOND / name, recording="study/a_raw.fif")
    pad = 25 * (name == "result.json")
    assert raw.info["bads"] == ["=Cz"]
    assert rejected_spans(raw) == [(1000 - pad, 1100 + pad), (3000 - pad, 3250 + pad)]


def test_released_annotations_are_known_as_ours():
    raw = mne.io.read_raw(SECOND / "marked_raw.fif", preload=True)
    assert state(raw.copy().flat.find()) == state(raw)
    assert raw.flat.repair().annotations.description.tolist() == ["repaired_flat", "BAD_flat"]


def test_a_released_edge_that_names_a_channel():
    raw = mne.io.read_raw(THIRD / "marked_raw.fif", preload=True)
    assert state(raw.copy().flat.find()) == state(raw)
    filtered = raw.copy().filter(1, 40, verbose="error").flat.repair(max_error=100)
    assert rejected_spans(filtered) == [(1000, 1030), (2000, 2050)]
    labels = raw.flat.repair(verbose="error").annotations.description.tolist()
    assert labels == ["go", "repaired_flat", "BAD_flat", "stop"]


def test_the_third_table():
    with pytest.warns(RuntimeWarning, match="ring on Cz"):
        raw = stored.jumping().flat.apply(
            THIRD / "flat.tsv", recording="sub-01_task-rest_eeg.vhdr"
        )
    assert raw.info["bads"] == ["C3"]
    assert rejected_spans(raw) == [(1000, 1030), (2000, 2050)]


def test_the_fourth_table():
    raw = stored.recording().flat.apply(FOURTH / "flat.tsv", recording="a_raw.fif")
    assert raw.info["bads"] == ["=Cz"]
    assert rejected_spans(raw) == [(3000, 3250)]
    text = raw.flat.describe()
    assert 'mne-flat 0.4.0 (method "auto"' in text
    assert "Of 3 findings, 1 was reviewed manually, and 1 of these was overruled." in text


def pickled_raws(release, name="raws"):
    if not mne.utils.check_version("mne", "1.13"):
        pytest.skip("pickled with MNE 1.13")
    return pickle.loads((release / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("release", [THIRD, FOURTH, FIFTH, SIXTH], ids=lambda path: path.name)
def test_a_pickled_raw_keeps_its_review_and_its_marks_for_nan(release):
    raws = pickled_raws(release)
    reviewed = raws["reviewed"].copy().flat.repair()
    assert reviewed.info["bads"] == ["Fz"]
    assert rejected_spans(reviewed) == [(700, 730)]
    with pytest.raises(ValueError, match="joined to another"):
        mne.concatenate_raws([raws["reviewed"], raws["reviewed"].copy()]).flat.repair()
    found = raws["found"].flat.mark("Oz")
    assert found.flat.repair().info["bads"] == ["Pz", "Oz"]
    assert rejected_spans(found) == [(700, 730)]


@pytest.mark.parametrize(
    ("release", "version"), [(FOURTH, "0.4.0"), (FIFTH, "0.5.0"), (SIXTH, "0.6.0")]
)
def test_a_raw_that_was_pickled_with_the_record_keeps_it(release, version):
    raws = pickled_raws(release)
    for name, call in ("found", mne_flat.find), ("repaired", mne_flat.repair):
        now = call(stored.for_pickling(), verbose="error")
        assert stored.public_face(raws[name].flat.result)["spans"] == now.flat.result.spans
        # These versions did not keep all the facts that are told today.
        unknown = r"\(estimated error.*?\)|EEG channels|channels of the same type"
        old, new = (re.sub(unknown, "", raw.flat.describe()) for raw in (raws[name], now))
        old = old.replace("many channels at once", "all channels")
        assert old == new.replace(mne_flat.__version__, version)
    raw = raws["repaired"]
    before = state(raw), raw.get_data().tolist()
    assert "at most 0.1" in raw.flat.describe()
    assert (state(raw.flat.repair(max_error=5)), raw.get_data().tolist()) == before
    assert b"2023-11" not in pickle.dumps(
        raws["found"].flat.mark("Oz").flat.repair().anonymize()
    )


@pytest.mark.parametrize("release", [THIRD, FOURTH, FIFTH], ids=lambda path: path.name)
def test_a_pickled_raw_that_begins_late_was_padded_or_was_joined(release):
    raws = pickled_raws(release, "later")
    assert rejected_spans(raws["reviewed"].copy().flat.repair()) == [(900, 950)]
    assert rejected_spans(raws["padded"].copy().flat.repair(pad=0.2)) == [(880, 970)]
    if release == THIRD:
        # That version kept no record after find or repair.
        return
    assert "(1.6 s in total, 13% of the recording)" in raws["padded"].flat.describe()
    assert "only to the first run" in raws["joined"].flat.describe()
    assert "only to" not in raws["padded"].flat.describe()
    raw = raws["repaired"]
    assert "One segment of 300 ms on Cz was reconstructed" in raw.flat.describe()
    assert "One dropout on all channels (500 ms" in raw.flat.describe()
    assert rejected_spans(raw.flat.repair(label="BAD_repaired")) == [(300, 330), (900, 950)]


def test_the_result_and_the_cohort_of_version_06():
    objects = pickled_raws(SIXTH, "objects")
    now = stored.with_cautions().flat.scan()
    for old in (
        mne_flat.read_result(SIXTH / "result.json"),
        objects["cohort"].results["a_raw.fif"],
    ):
        assert (old.reasons, old.spans) == (now.reasons, now.spans)
        assert [Caution(x).key for x in old.cautions] == [x.key for x in now._findings.cautions]
        assert old.cautions != now.cautions
    text = objects["runs"][0].flat.describe()
    assert "2 recordings of 4 channels with mne-flat 0.6.0" in text
    assert mne.concatenate_raws(objects["runs"]).flat.describe() == text


def test_the_result_the_cohort_and_the_raw_of_version_07():
    objects = pickled_raws(SEVENTH, "objects")
    result = mne_flat.read_result(SEVENTH / "result.json")
    for old in result, objects["raw"].flat.result:
        assert repr(stored.public_face(old)["spans"]) == repr(
            objects["faces"]["result"]["spans"]
        )
        assert (
            [x.reconstructed for x in old.repairs]
            == [x.reconstructed for x in result.repairs]
            != []
        )
    assert objects["raw"].flat.describe() == objects["faces"]["paragraph"]
    assert list(map(str, objects["evidence"])) == list(map(str, result.evidence))
    cohort = objects["cohort"]
    assert repr(cohort).endswith("0 failed>")
    assert np.isfinite(cohort.to_data_frame(by="channel")["level_db"]).any()


@pytest.mark.parametrize(
    ("release", "make"),
    [(SIXTH, stored.with_cautions), (SEVENTH, stored.with_more_cautions)],
    ids=["0.6", "0.7"],
)
def test_cautions_keep_their_decisions_in_any_wording(tmp_path, monkeypatch, release, make):
    monkeypatch.chdir(tmp_path)
    make().save("a_raw.fif")
    mne_flat.scan_files("a_raw.fif", out=(new := tmp_path / "new.tsv"))
    new.write_text(
        re.sub(r"(\tcaution\tn/a\t)[^\t]*", r"\1Other words.", new.read_text("utf-8")), "utf-8"
    )
    mne_flat.scan_files("a_raw.fif", reviewed=[new, release / "flat.tsv"], out="both.tsv")
    with (tmp_path / "both.tsv").open(encoding="utf-8") as file:
        rows = [x for x in csv.DictReader(file, delimiter="\t") if x["finding"] == "caution"]
    assert [(row["checked"], row["note"]) for row in rows] == [("AB", "seen")] * 3


def test_the_stored_kind_of_a_caution_on_many_channels_keeps_its_form():
    caution = Caution("", "twins", tuple("ABCDEFGHIJ"))
    assert caution.key == "twins: A, B, C, D, E, F, G, H and 2 more"


def test_the_shared_marks_of_version_06_are_known_as_ours(tmp_path):
    pytest.importorskip("mne_bids")
    first, second = stored.two_runs(tmp_path)
    sidecar = second.find_matching_sidecar("channels", ".tsv")
    sidecar.write_bytes((SIXTH / "channels.tsv").read_bytes())
    for file in first.directory.glob("*run-1*"):
        file.unlink()
    mne_flat.scan_files(tmp_path, write_bids=True, same_bads=True)
    assert "mne-flat" not in sidecar.read_text("utf-8")


@pytest.fixture
def path(tmp_path):
    stored.recording().flat.scan(pad=0.1).save(tmp_path / "result.json")
    return tmp_path / "result.json"


@pytest.mark.parametrize("method", ["auto", "prep", "mce", "maxwell"])
@pytest.mark.parametrize("kind", ["raw", "epochs", "evoked"])
def test_round_trip(tmp_path, method, kind):
    inst = mne_flat.datasets.simulate(20)
    inst["EEG 001", 5:6] = np.nan
    if kind != "raw" and method != "maxwell":
        inst = mne.make_fixed_length_epochs(inst, 2, preload=True)
        inst = inst.average() if kind == "evoked" else inst
    result = mne_flat.scan(inst, method)
    result.save(tmp_path / "a.json")
    json.loads((tmp_path / "a.json").read_bytes(), parse_constant=pytest.fail)
    for duplicate in (
        mne_flat.read_result(tmp_path / "a.json"),
        pickle.loads(pickle.dumps(result)),
    ):
        assert stored.public_face(duplicate) == stored.public_face(result)
        assert repr(duplicate.evidence) == repr(result.evidence)
        assert duplicate.cautions == result.cautions
        duplicate.save(tmp_path / "b.json")
        assert (tmp_path / "b.json").read_bytes() == (tmp_path / "a.json").read_bytes()


def test_the_file_says_what_made_it(path):
    content = json.loads(path.read_bytes())
    assert content["version"] == mne_flat.__version__
    assert content["options"] == {"pad": 0.1}


def test_new_pickles_name_nothing_private(tmp_path):
    stored.recording().save(tmp_path / "a_raw.fif")
    cohort = mne_flat.scan_files(str(tmp_path))
    (result,) = cohort.results.values()
    assert b"mne_flat._" not in pickle.dumps([cohort, result.spans, result.evidence])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda text: text.replace('"pad": 25', '"pad": -25'), "damaged"),
        (lambda text: text[:500], "damaged"),
        (lambda text: text.replace('"n_times": 5000', '"n_times": 50'), "damaged"),
        (lambda text: text.replace('"n_times": 5000', '"n_times": "5000"'), "damaged"),
        (lambda text: text.replace('"channel": "=Cz"', '"channel": "T7"'), "damaged"),
        (lambda text: text.replace('"spans"', '"snaps"'), "damaged"),
        (lambda text: '{"Name": "a dataset"}', "not a result"),
        (lambda text: "[1]", "not a result"),
        (lambda text: "", "not a result"),
    ],
)
def test_other_files_get_a_clear_error(path, change, message):
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=rf"result\.json .*{message}"):
        mne_flat.read_result(path)


def test_save_replaces_only_a_result(path):
    result = make_raw().flat.scan()
    result.save(path)
    assert mne_flat.read_result(path).bads == []
    path.write_text('{"Name": "a dataset"}')
    with pytest.raises(FileExistsError, match="overwrite=True"):
        result.save(path)
    assert path.read_text() == '{"Name": "a dataset"}'
    result.save(path, overwrite=True)
    assert mne_flat.read_result(path).ch_names == result.ch_names


def test_another_recording_of_the_same_shape_warns(path):
    result, raw = mne_flat.read_result(path), stored.recording()
    assert result.apply(raw.copy().filter(1, 40)).info["bads"] == ["=Cz"]
    other = make_raw(noise(6, 20, seed=1), names=raw.ch_names, first_samp=raw.first_samp)
    with pytest.raises(RuntimeWarning, match="another recording"):
        result.apply(other)
    assert state(other) == state(raw)


def test_the_samples_count_for_more_than_the_date(tmp_path):
    raw = stored.recording().set_meas_date(1e9)
    raw.flat.scan().save(path := tmp_path / "a.json")
    assert raw.set_meas_date(1e9 + 0.25).flat.apply(path).info["bads"] == ["=Cz"]
    make_raw().set_meas_date(1e9).flat.scan().save(path)
    with pytest.warns(RuntimeWarning, match="another recording"):
        make_raw().set_meas_date(2e9).crop(0, 5).flat.apply(path)


def test_a_result_applies_after_fif_has_rounded_the_rate(tmp_path):
    raw = make_raw(stored.recording().get_data(), sfreq=1e6 / 1953)
    raw.save(path := tmp_path / "a_raw.fif")
    assert rejected_spans(raw.flat.scan().apply(mne.io.read_raw(path))) == [
        (1000, 1100),
        (3000, 3250),
    ]
