"""Small studies, and ways to look at their files."""

import csv

from ..helpers import make_raw, noise

NAMES = ["=1+1", "<b>x</b>", "E2", "E3"]


def save(path, dead=(), seconds=10, **options):
    data = noise(4, seconds)
    data[list(dead)] = 0
    path.parent.mkdir(exist_ok=True, parents=True)
    make_raw(data, names=NAMES).save(path, verbose="error", **options)
    return path


def read_table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def contents(root):
    return {file: file.read_bytes() for file in root.rglob("*") if file.is_file()}
