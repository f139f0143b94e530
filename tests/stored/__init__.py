"""Files that released versions wrote, and the simulated recordings behind them.

Each folder is named after the version that wrote it, by running ``write``, ``write_review``
(0.3.0), ``write_raws`` (0.3.0 to 0.6.0), ``write_later_raws`` (0.3.0 to 0.5.0),
``write_checked_table`` (0.4.0), ``write_study`` (0.6.0), ``write_repairs`` (0.7.0) or
``write_browser_storage`` (0.6.0 and 0.7.0).
"""

import json
import os
import pickle
import shutil
import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_flat


def recording():
    """Return 20 s with a dead channel, a reference, a dropout and an outage."""
    data = 1e-5 * np.random.default_rng(0).standard_normal((6, 5000))
    data[1] = data[5] = data[2, 1000:1100] = data[:, 3000:3250] = 0
    info = mne.create_info(["Fz", "=Cz", "Pz", "Oz", "C3", "REF"], 250, "eeg")
    return mne.io.RawArray(data, info, first_samp=500, verbose="error")


def public_face(result):
    """Return all that a program can read from a result, as plain data."""
    return {
        "method": result.method,
        "ch_names": result.ch_names,
        "reasons": result.reasons,
        "spans": [tuple(span) for span in result.spans],
        "references": result.references,
        "noisy": result.noisy,
        "scores": {key: repr(value.tolist()) for key, value in result.scores.items()},
        "flat_samples": int(result.mask().sum()),
    }


def write(folder):
    """Store results, a cohort, its table and our marks with the installed version."""
    folder, raw = Path(folder).absolute(), recording()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    results = {
        "raw": raw.flat.scan(pad=0.1),
        "epochs": mne_flat.scan(epochs),
        "evoked": mne_flat.scan(epochs.average(), "prep"),
        "rereferenced": raw.copy().set_eeg_reference().flat.scan("mce", noisy=True),
    }
    os.chdir(tempfile.mkdtemp())
    Path("study").mkdir()
    raw.save("study/a_raw.fif")
    raw.copy().pick(["Fz", "Oz"]).crop(0, 10).save("study/b_raw.fif")
    Path("study/c_raw.fif").touch()
    mne.make_ad_hoc_cov(raw.info).save("study/noise-cov.fif")
    stored = {
        "results": results,
        "faces": {key: public_face(result) for key, result in results.items()},
        "spans": [results["raw"].spans, results["epochs"].spans],
        "cohort": mne_flat.scan_files("study", out=folder / "flat.tsv"),
    }
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    results["raw"].save(folder / "result.json")
    write_marks(folder)


def repairable():
    """Return 12 s of three channels that predict each other, with a dropout and an outage."""
    rng = np.random.default_rng(0)
    data = 1e-5 * (rng.standard_normal(1200) + 0.1 * rng.standard_normal((3, 1200)))
    data[1, 300:330] = data[:, 900:950] = 0
    info = mne.create_info(["Fz", "Cz", "Pz"], 100, "eeg")
    return mne.io.RawArray(data, info, first_samp=500, verbose="error")


def write_marks(folder):
    """Store our annotations in a FIF file, and our notes in a channels.tsv."""
    import mne_bids

    repairable().flat.find().save(folder / "marked_raw.fif")
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root="bids")
    mne_bids.write_raw_bids(recording(), path, format="BrainVision", allow_preload=True)
    mne_flat.scan_files("bids", write_bids=True)
    shutil.copy(path.find_matching_sidecar("channels", ".tsv"), folder / "channels.tsv")


def jumping():
    """Return 40 s on an offset, with a dead channel, a dropout and an outage."""
    rng = np.random.default_rng(0)
    data = 1e-2 + 1e-5 * (rng.standard_normal(4000) + 0.1 * rng.standard_normal((5, 4000)))
    data[1, 1000:1030] = data[:, 2000:2050] = data[4] = 0
    info = mne.create_info(["Fz", "Cz", "Pz", "Oz", "C3"], 100, "eeg")
    raw = mne.io.RawArray(data, info, verbose="error")
    return raw.set_annotations(mne.Annotations([5, 30], 0, ["go", "stop"]))


def write_review(folder):
    """Store ``EDGE flat`` in a FIF file, a table, and the sidecars after a review of it."""
    import mne_bids

    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    jumping().flat.find().save(folder / "marked_raw.fif")
    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root="bids")
    mne_bids.write_raw_bids(jumping(), path, format="BrainVision", allow_preload=True)
    mne_flat.scan_files("bids", out=(table := folder / "flat.tsv"))
    # The reviewer clears C3, and marks Oz.
    Path("reviewed.tsv").write_text(table.read_text().replace("\tbad\tC3\tzero", "\tbad\tOz\t"))
    mne_flat.scan_files("bids", reviewed="reviewed.tsv", write_bids=True, write_events=True)
    for suffix in "channels", "events":
        shutil.copy(path.find_matching_sidecar(suffix, ".tsv"), folder / f"{suffix}.tsv")


def for_pickling():
    """Return 8 s with NaN on Fz, a dropout on Cz, an outage, and a tenth of Pz flat."""
    rng = np.random.default_rng(0)
    data = 1e-5 * (rng.standard_normal(800) + 0.1 * rng.standard_normal((4, 800)))
    data[0, 100:105] = np.nan
    data[1, 300:320] = data[2, 400:480] = data[:, 700:730] = 0
    info = mne.create_info(["Fz", "Cz", "Pz", "Oz"], 100, "eeg")
    return mne.io.RawArray(data, info, verbose="error").set_meas_date(1_700_000_000)


def write_raws(folder):
    """Pickle a Raw after find, after repair, and after a review that kept Pz and Cz's time."""
    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    Path("t.csv").write_text("file,finding,channel,start,stop\na,bad,Fz,,\na,outage,,700,730\n")
    raws = {
        "found": for_pickling().flat.find(),
        "repaired": for_pickling().flat.repair(),
        "reviewed": for_pickling().flat.apply("t.csv", recording="a"),
    }
    (folder / "raws.pickle").write_bytes(pickle.dumps(raws, protocol=4))


def write_later_raws(folder):
    """Pickle Raws that begin late in the acquisition, with a margin, and joined to another."""
    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    Path("t.csv").write_text("file,finding,channel,start,stop\na,outage,,900,950\n")
    raws = {
        "padded": repairable().flat.find(pad=0.2),
        "repaired": repairable().flat.repair(),
        "reviewed": repairable().flat.apply("t.csv", recording="a"),
        "joined": mne.concatenate_raws([repairable().flat.find(), repairable()]),
    }
    (folder / "later.pickle").write_bytes(pickle.dumps(raws, protocol=4))


def write_checked_table(folder):
    """Store a table in which a reviewer has overruled the dropout, with a note."""
    table = Path(folder).absolute() / "flat.tsv"
    os.chdir(tempfile.mkdtemp())
    recording().save("a_raw.fif")
    mne_flat.scan_files("a_raw.fif", out=table)
    lines = [
        line.replace("\tspan\t", "\tgood\t").replace("\tno\tn/a", "\tyes\tlooks live")
        if "\tspan\t" in line
        else line
        for line in table.read_text().splitlines(keepends=True)
    ]
    table.write_text("".join(lines))


def with_cautions():
    """Return 20 s with a dead channel, a dropout, duplicates, oximetry and a dead EOG."""
    data = 1e-5 * np.random.default_rng(0).standard_normal((8, 2000))
    data[1] = data[7] = data[2, 1000:1050] = 0
    data[4] = data[3]
    names = ["Fz", "Cz", "Pz", "O1", "O2", "C3", "SpO2", "EOG"]
    info = mne.create_info(names, 100, ["eeg"] * 7 + ["eog"])
    return mne.io.RawArray(data, info, verbose="error")


def two_runs(root):
    """Write a BIDS dataset in which Cz is dead in the first run only."""
    import mne_bids

    healthy = with_cautions()
    healthy["Cz", :] = healthy.get_data("Fz")[:, ::-1]
    return [
        mne_bids.write_raw_bids(
            raw,
            mne_bids.BIDSPath("01", task="rest", run=run, datatype="eeg", root=root),
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
        for run, raw in enumerate([with_cautions(), healthy], 1)
    ]


def write_study(folder):
    """Store a checked table with cautions, a result, shared bads, and runs with their log."""
    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    with_cautions().save("a_raw.fif")
    cohort = mne_flat.scan_files("a_raw.fif", out=(table := folder / "flat.tsv"))
    cohort.results["a_raw.fif"].save(folder / "result.json")
    table.write_text(
        "".join(
            line.replace("\tn/a\tn/a\t{}", "\tAB\tseen\t{}") if "\tcaution\t" in line else line
            for line in table.read_text().splitlines(keepends=True)
        )
    )
    _, second = two_runs("bids")
    mne_flat.scan_files("bids", write_bids=True, same_bads=True)
    shutil.copy(second.find_matching_sidecar("channels", ".tsv"), folder / "channels.tsv")
    runs = mne_flat.find([for_pickling().crop(0, 2.5), for_pickling().crop(1.5, 3.9)])
    stored = {"cohort": cohort, "runs": runs}
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored, protocol=4))


def write_browser_storage(folder, make_raw=with_cautions):
    """Store what a browser keeps after a bad channel was overruled and a caution was read."""
    from ..browser import chromium

    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    make_raw().save("a_raw.fif")
    mne_flat.scan_files("a_raw.fif", report="flat.html")
    with chromium() as browser:
        page = browser.new_page()
        page.goto(Path("flat.html").absolute().as_uri())
        page.locator("article [name=note]").first.fill("a loose cable")
        page.locator("article [name=overrule]").first.click()
        page.locator("article [name=accept]").nth(3).click()
        entries = page.evaluate("({...localStorage})")
    (folder / "local_storage.json").write_text(json.dumps(entries, indent=1) + "\n")


def with_more_cautions():
    """Return ``with_cautions`` with an ECG that is typed as EEG, in the place of oximetry."""
    return with_cautions().rename_channels({"SpO2": "ECG"})


def repairable_study(root):
    """Write a BIDS dataset with an EDF recording, which 0.7.0 turned into BrainVision."""
    import mne_bids

    path = mne_bids.BIDSPath("01", task="rest", datatype="eeg", root=root)
    return mne_bids.write_raw_bids(
        repairable(), path, format="EDF", allow_preload=True, verbose="error"
    )


def write_repairs(folder):
    """Store a repaired dataset, a result with repairs, and a table with checked cautions."""
    folder = Path(folder).absolute()
    os.chdir(tempfile.mkdtemp())
    repairable_study("bids")
    cohort = mne_flat.scan_files("bids", write_repaired=folder / "repaired")
    raw = for_pickling().flat.repair()
    raw.flat.result.save(folder / "result.json")
    stored = {"cohort": cohort, "raw": raw, "evidence": raw.flat.result.evidence}
    stored["faces"] = {"paragraph": raw.flat.describe(), "result": public_face(raw.flat.result)}
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored, protocol=4))
    with_more_cautions().save("a_raw.fif")
    mne_flat.scan_files("a_raw.fif", out=(table := folder / "flat.tsv"))
    table.write_text(
        "".join(
            line.replace("\tn/a\tn/a\t{}", "\tAB\tseen\t{}") if "\tcaution\t" in line else line
            for line in table.read_text().splitlines(keepends=True)
        )
    )
