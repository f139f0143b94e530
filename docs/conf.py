"""Sphinx configuration. The build needs no internet once the recordings are cached."""

import inspect
import os
import sys
from pathlib import Path

import mne

import mne_flat
from mne_flat._accessors import FlatAccessor
from mne_flat._options import HEADING

project = "mne-flat"
copyright = "2026, the mne-flat developers"  # noqa: A001
release = mne_flat.__version__

sys.path.insert(0, str(Path(__file__).parent))
extensions = ["sphinx.ext.autodoc", "numpydoc", "sphinx_gallery.gen_gallery", "embed_report"]
exclude_patterns = ["_build"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = True
numpydoc_show_class_members = False
toc_object_entries_show_parents = "all"

html_theme = "pydata_sphinx_theme"
html_title = "mne-flat"
html_show_sourcelink = False
html_theme_options = {
    "show_toc_level": 2,
    # Code and wide tables need the room.
    "secondary_sidebar_items": {"**": [], "reference": ["page-toc"]},
}
html_sidebars = {"reference": []}

# A progress bar is a wall of text in a web page.
os.environ["MNE_TQDM"] = "off"
mne.set_log_level("warning")

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("matplotlib", "embed_report.scrape"),
    "download_all_examples": False,
    "write_computation_times": False,
    "remove_config_comments": True,
    "capture_repr": ("_repr_html_",),
    "ignore_repr_types": r"matplotlib|mne\.",
    "abort_on_example_error": True,
}

# The accessors are listed under the names that users type, which autodoc cannot import.
ACCESSORS = {
    f"Raw.flat.{name}": getattr(FlatAccessor, name)
    for name in ("find", "scan", "repair", "apply", "mark", "plot_psd", "describe")
}

# The reference lists the options once, under scan.
for function in (*ACCESSORS.values(), mne_flat.find, mne_flat.repair, mne_flat.scan_files):
    function.__doc__ = function.__doc__.partition(HEADING)[0]
    vars(function).pop("__signature__", None)
del mne_flat.scan.__signature__


def accessor_entries():
    """Write the reference entry of each accessor from its docstring."""
    from numpydoc.docscrape_sphinx import get_doc_object

    lines = []
    for name, function in ACCESSORS.items():
        parameters = list(inspect.signature(function).parameters.values())[1:]
        bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
        body = str(get_doc_object(function)).splitlines()
        lines += [f".. py:method:: {name}{bare}", "", *(f"   {line}" for line in body), ""]
    return "\n".join(lines)


def setup(app):
    """Fill in the accessors as the reference page is read."""

    def fill(app, docname, source):
        if docname == "reference":
            source[0] = source[0].replace(".. accessor entries", accessor_entries())

    app.connect("source-read", fill)
