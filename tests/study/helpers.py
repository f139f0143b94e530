"""Small studies, and ways to look at their files."""

import csv
from importlib.metadata import version

import mne
import pytest

from ..helpers import make_raw, noise

NAMES = ["=1+1", "<b>x</b>", "E2", "E3"]

HAS_OLD_MNE_BIDS = version("mne-bids").startswith("0.17.")


def save(path, dead=(), seconds=10, **options):
    data = noise(4, seconds)
    data[list(dead)] = 0
    path.parent.mkdir(exist_ok=True, parents=True)
    make_raw(data, names=NAMES).save(path, verbose="error", **options)
    return path


def read_table(path, encoding="utf-8"):
    with path.open(encoding=encoding) as file:
        return list(csv.DictReader(file, delimiter="\t"))


def contents(root):
    return {file: file.read_bytes() for file in root.rglob("*") if file.is_file()}


def edit(path, old, new):
    content = path.read_bytes()
    assert old.encode() in content
    path.write_bytes(content.replace(old.encode(), new.encode()))


def write_bids(raw, root, subject="01", datatype="eeg", **entities):
    mne_bids = pytest.importorskip("mne_bids")
    pytest.importorskip("pybv")
    raw.info["line_freq"] = 50
    raw.info["dev_head_t"] = mne.Transform("meg", "head") if datatype == "meg" else None
    path = mne_bids.BIDSPath(
        subject, datatype=datatype, root=root, **{"task": "rest"} | entities
    )
    form = "BrainVision" if datatype == "eeg" else "FIF"
    return mne_bids.write_raw_bids(raw, path, format=form, allow_preload=True, verbose="error")


def read_bids(path, **options):
    with mne.use_log_level("error"):
        return pytest.importorskip("mne_bids").read_raw_bids(path, **options)


def sidecar(path, suffix, extension=".tsv"):
    return path.copy().update(suffix=suffix, extension=extension).fpath


def link(path, target):
    try:
        path.symlink_to(target)
    except OSError:
        pytest.skip("Windows lets an ordinary account make no links")


def with_dead(*rows, seed=0):
    data = noise(seconds=20, seed=seed)
    data[list(rows)] = 0
    return make_raw(data)


def notes(path):
    rows = read_table(sidecar(path, "channels"), "utf-8-sig")
    return {
        r["name"]: (r["status"], r["status_description"])
        for r in rows
        if r["status_description"] != "n/a"
    }
