"""Sphinx configuration. The build needs no internet once the recordings are cached."""

import os
import sys
from pathlib import Path

import mne

import mne_flat

project = "mne-flat"
copyright = "2026, the mne-flat developers"  # noqa: A001
release = mne_flat.__version__

sys.path.insert(0, str(Path(__file__).parent))
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.intersphinx",
    "numpydoc",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "api_pages",
    "embed_report",
]
exclude_patterns = ["_build"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
add_module_names = True
numpydoc_show_class_members = False
toc_object_entries = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True

# Links to other manuals need the internet.
if os.environ.get("MNE_FLAT_INTERSPHINX"):
    numpydoc_xref_param_type = True
    numpydoc_xref_aliases = {name: f"mne_flat.{name}" for name in ("Cohort", "FlatResult")}
    numpydoc_xref_ignore = {"of"}
    intersphinx_mapping = {
        "matplotlib": ("https://matplotlib.org/stable/", None),
        "mne": ("https://mne.tools/stable/", None),
        "mne_bids": ("https://mne.tools/mne-bids/stable/", None),
        "numpy": ("https://numpy.org/doc/stable/", None),
        "pandas": ("https://pandas.pydata.org/docs/", None),
        "python": ("https://docs.python.org/3/", None),
    }

html_theme = "pydata_sphinx_theme"
html_title = "mne-flat"
html_show_sourcelink = False
html_theme_options = {
    "show_toc_level": 2,
    # Code and wide tables need the room.
    "secondary_sidebar_items": [],
}

# A progress bar is a wall of text in a web page.
os.environ["MNE_TQDM"] = "off"
mne.set_log_level("warning")

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "auto_tutorials",
    "backreferences_dir": "generated",
    "doc_module": ("mne_flat",),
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
