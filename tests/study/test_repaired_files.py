"""The three statements that hold for every recording of a repaired copy.

It is the source's file with other values for the repaired samples, it is what Python gives, and
every changed sample is accounted for.
"""

import shutil

import mne
import numpy as np
import pytest
import scipy.io

from mne_flat import scan_files

from ..helpers import SFREQ, eeg, make_raw, rejected, rejected_spans
from . import formats
from .formats import FORMATS, RANGE, STEP, WITH_NAN, into_bids, opened
from .helpers import HAS_OLD_MNE_BIDS, read_bids, read_table, write_bids

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
TRUTH = eeg(12, 40, sources=3)


def copy_of(path, out, **options):
    cohort = scan_files(path.root, write_repaired=out, verbose="error", **options)
    assert not cohort.errors
    return path.copy().update(root=out)


def files_of(path):
    files = (x for x in path.directory.rglob("*") if x.suffix not in (".tsv", ".json"))
    return {x.relative_to(path.root): x.read_bytes() for x in files if x.is_file()}


def assert_only_samples_differ(path, copy):
    """Compare the files, and return which samples differ."""
    source, got = read_bids(path), read_bids(copy)
    old, new = source.get_data(), got.get_data()
    is_changed = ~((old == new) | (np.isnan(old) & np.isnan(new)))
    before, after = files_of(path), files_of(copy)
    assert before.keys() == after.keys()
    for name, content in before.items():
        if name.suffix == ".set" and len(content) != len(after[name]):
            one, other = (scipy.io.loadmat(x.root / name) for x in (path, copy))
            other["EEG"]["data"] = one["EEG"]["data"]
            assert repr(one) == repr(other)
        else:
            differences = np.frombuffer(content, "u1") != np.frombuffer(after[name], "u1")
            assert differences.sum() <= 8 * is_changed.sum()
    got.info["bads"] = source.info["bads"]
    mne.concatenate_raws([source, got], verbose="error")
    return is_changed


def assert_statements(path, copy, wanted, step):
    is_changed, got = assert_only_samples_differ(path, copy), read_bids(copy)
    assert {*got.info["bads"]} == {*wanted.info["bads"]}
    assert rejected_spans(got) == rejected_spans(wanted)
    np.testing.assert_allclose(got.get_data(), wanted.get_data(), rtol=2e-7, atol=step)

    is_changed[:, rejected(got)] = is_changed[np.isin(got.ch_names, got.info["bads"])] = False
    rows = read_table(copy.root / "reconstructed_segments.tsv")
    for row in rows:
        start, stop, sfreq = int(row["start"]), int(row["stop"]), got.info["sfreq"]
        is_changed[got.ch_names.index(row["channel"]), start:stop] = False
        seconds = float(row["onset"]), float(row["duration"])
        assert seconds == pytest.approx((start / sfreq, (stop - start) / sfreq), abs=1e-6)
    assert np.argwhere(is_changed).tolist() == []
    assert len(rows) == sum(repair.reconstructed for repair in wanted.flat.result.repairs)


def with_faults(rng, may_have_nan):
    data = TRUTH + rng.choice([0, 1e-3]) * rng.uniform(0.5, 1, (12, 1))
    for row, start in zip(rng.permutation(12), range(500, 9000, 1500), strict=False):
        value = rng.choice([0, 2e-3, np.nan] if may_have_nan else [0, 2e-3])
        kind = rng.choice(["dropout", "dropout", "outage", "dead", "lost"])
        rows = slice(None) if kind == "outage" else row
        stop = start + (1200 if kind == "lost" else rng.integers(20, 200))
        data[rows, slice(None) if kind == "dead" else slice(start, stop)] = value
    return data


def review(table, rng):
    """Accept or overrule some findings, delete some rows, and add a channel and a segment."""
    header, *lines = table.read_text("utf-8").splitlines()
    titles, rows = header.split("\t"), []
    for line in lines:
        row, choice = dict(zip(titles, line.split("\t"), strict=True)), rng.random()
        if row["finding"] in ("bad", "span", "outage") and choice < 0.7:
            row |= {"checked": "yes"} | ({"finding": "good"} if choice < 0.3 else {})
        rows += [row] * (choice < 0.9 or not rows)
    blank = dict.fromkeys(titles, "n/a") | {"file": rows[0]["file"]}
    if rng.random() < 0.5:
        rows.append(blank | {"finding": "outage", "start": "9500", "stop": "9600"})
    table.write_text(
        "\n".join([header, *("\t".join(x.values()) for x in rows)]) + "\n", "utf-8"
    )


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("trial", range(2))
def test_over_faults_decisions_options_and_earlier_marks(tmp_path, form, trial, request):
    if form == "BTi" and HAS_OLD_MNE_BIDS:
        pytest.skip("mne-bids 0.17 cannot read the 4D/BTi folder that it has written")
    first = request.config.getoption("--seeds")
    rng = np.random.default_rng([first, trial, *form.encode()])
    raw = opened(FORMATS[form], with_faults(rng, form in WITH_NAN), tmp_path / "lab")
    if rng.random() < 0.4:
        onsets = raw.first_time + rng.uniform(1, 38, 6)
        raw.annotations.append(onsets, [0.3] * 6, ["BAD_blink"] * 6)
    path = into_bids(raw, tmp_path / "source")
    of_scan = [{}, {"bad_percent": 50}, {"pad": 0.2}][rng.integers(3)]
    of_repair = [{}, {"max_error": 0.05}, {"label": "BAD_repaired"}][rng.integers(3)]

    wanted, table = read_bids(path).load_data(), None
    if trial or rng.random() < 0.3:
        scan_files(path.root, out=(table := tmp_path / "flat.tsv"), verbose="error", **of_scan)
        review(table, rng)
        wanted.flat.apply(table)
    wanted.flat.repair(**{"label": None} | of_scan | of_repair, verbose="error")
    if rng.random() < 0.5:
        scan_files(path.root, write_bids=True, write_events=True, verbose="error")

    copy = copy_of(
        path, tmp_path / "copy", reviewed=table, **of_repair, **({} if table else of_scan)
    )
    assert_statements(path, copy, wanted, STEP * (1e-7 if "meg" in raw else 1))


@pytest.mark.parametrize(
    ("name", "pattern", "dtype", "offset", "by_trial"),
    [
        ("brainvision", "*.eeg", "<i2", 0, False),
        ("eeglab", "*.fdt", "<f4", 0, False),
        ("ctf_average", "*.meg4", ">i4", 8, True),
        ("kit_healthy", "*.sqd", "<i2", None, False),
    ],
)
def test_real_files(fetch, tmp_path, name, pattern, dtype, offset, by_trial):
    original = fetch(name)
    folder = shutil.copytree(original.parent, tmp_path / "lab", copy_function=shutil.copyfile)
    raw = mne.io.read_raw(folder / original.name, verbose="error")
    n_stored, row = (
        len(raw.ch_names) - (offset is None),
        mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=False)[20],
    )
    if offset is None:
        # The ninth entry of a KIT file's directory says where the samples begin.
        offset = np.fromfile(original, "<i4", 1, offset=9 * 16)[0]
    stop, options = 190 if by_trial else 250, {"max_error": 10, "bad_percent": 50}
    shape = (2, n_stored, 313) if by_trial else (raw.n_times, n_stored)
    samples = np.memmap(next(folder.rglob(pattern)), dtype, "r+", offset, shape)
    (samples[0].T if by_trial else samples)[150:stop, row] = 0
    del samples
    path = into_bids(raw, tmp_path / "source")
    wanted = read_bids(path).load_data().flat.repair(label=None, verbose="error", **options)
    assert [repair[1:4] for repair in wanted.flat.result.repairs] == [(150, stop, True)]
    step = np.ptp(wanted.get_data(row)) / 20
    assert_statements(path, copy_of(path, tmp_path / "copy", **options), wanted, step)


def test_a_split_fif_file_with_a_skip(tmp_path):
    data = eeg(24, 200, sources=3) * 3e-8
    data[:, 10_000:12_000] = 0
    raw = make_raw(data, "mag").set_annotations(mne.Annotations(40, 8, "BAD_ACQ_SKIP"))
    path = write_bids(raw, tmp_path / "source", datatype="meg")
    path.fpath.unlink()
    for row, start in enumerate(range(2450, 49_000, 5000)):
        raw[row, start : start + 100] = 0
    raw[20, 9900:10_000] = 0
    raw.save(path.fpath, split_size="3MB", split_naming="bids")
    assert len(files_of(path.update(split="01"))) > 2
    next(path.root.rglob("*_scans.tsv")).unlink()
    wanted = read_bids(path).load_data().flat.repair(label=None, verbose="error")
    assert len(wanted.flat.result.repairs) == 11
    assert_statements(path, copy_of(path, tmp_path / "copy"), wanted, 0)


@pytest.mark.parametrize(
    ("peak", "sign", "is_held"), [(0.5, 0, True), (1.5, 1, False), (1.5, -1, False)]
)
def test_a_value_beyond_the_range_of_the_file_stays_rejected(tmp_path, peak, sign, is_held):
    data = TRUTH.copy()
    wave = np.sin(np.arange(10_000) * 2 * np.pi * 3 / SFREQ) * RANGE * 0.3
    wave[2000:2100] *= np.where(sign * wave[2000:2100] >= 0, peak / 0.3, 1)
    data += wave * np.where(np.arange(12) == 5, 1, 0.1)[:, np.newaxis]
    data[5, 2000:2100] = 0
    path = into_bids(opened(formats.edf, data, tmp_path / "lab"), tmp_path / "source")
    assert read_bids(path).load_data().flat.repair(max_error=5).flat.result.repairs[0][3]
    copy = copy_of(path, tmp_path / "copy", max_error=5)
    assert rejected_spans(read_bids(copy)) == [(2000, 2100)] * (not is_held)
    assert len(read_table(copy.root / "reconstructed_segments.tsv")) == is_held


def test_a_channel_at_another_sampling_frequency_stays_rejected(tmp_path):
    data = TRUTH + 1e-3
    data[5, 2000:2100] = data[7, 4000:4200] = 0
    path = into_bids(opened(formats.edf, data, tmp_path / "lab", slow=7), tmp_path / "source")
    copy = copy_of(path, tmp_path / "copy")
    assert rejected_spans(read_bids(copy)) == [(4000, 4200)]
    assert np.flatnonzero(assert_only_samples_differ(path, copy).any(axis=1)).tolist() == [5]


def test_a_format_that_cannot_be_edited_is_copied_with_its_marks(tmp_path, capsys):
    data = TRUTH.copy()
    data[5, 2000:2100] = 0
    path = write_bids(make_raw(data), tmp_path / "source")
    np.savetxt(path.fpath.with_suffix(".eeg"), data.T * 1e7, "%.3f")
    header = path.fpath.read_text("utf-8").replace("=BINARY", "=ASCII")
    path.fpath.write_text(
        header.replace("[Binary", "[ASCII Infos]\nSkipLines=0\n[Binary"), "utf-8"
    )
    for dry_run in True, False:
        scan_files(path.root, write_repaired=tmp_path / "copy", dry_run=dry_run)
        assert "copied with its marks, but not repaired" in capsys.readouterr().out
    assert files_of(copy := path.copy().update(root=tmp_path / "copy")) == files_of(path)
    assert rejected_spans(read_bids(copy)) == [(2000, 2100)]


def test_a_copy_that_does_not_read_back_fails_its_recording(tmp_path, monkeypatch):
    data = TRUTH.copy()
    data[5, 2000:2100] = 0
    path = into_bids(opened(formats.edf, data, tmp_path / "lab"), tmp_path / "source")
    monkeypatch.setattr("mne_flat._study.repaired.samples._overwrite", lambda *_: None)
    (error,) = scan_files(path.root, write_repaired=tmp_path / "copy").errors.values()
    assert "E5 does not read back" in error
    assert not (tmp_path / "copy").exists()


def test_a_header_that_points_into_the_source_is_not_written_through(tmp_path):
    data = TRUTH.copy()
    data[5, 2000:2100] = 0
    path = write_bids(make_raw(data), tmp_path / "source")
    header = path.fpath.read_text("utf-8").replace("DataFile=", f"DataFile={path.directory}/")
    path.fpath.write_text(header, "utf-8")
    before = files_of(path)
    (error,) = scan_files(path.root, write_repaired=tmp_path / "copy").errors.values()
    assert "absolute path" in error
    assert files_of(path) == before


def test_annotations_that_find_left_before_the_conversion_to_bids(tmp_path):
    raw = make_raw(TRUTH)
    raw[5, 2000:2100] = raw[:, 7000:7500] = 0
    path = write_bids(raw.flat.find(), tmp_path / "source")
    wanted = read_bids(path).load_data().flat.repair(label=None)
    assert rejected_spans(wanted) == [(7000, 7500)]
    assert_statements(path, copy_of(path, tmp_path / "copy"), wanted, 0)
