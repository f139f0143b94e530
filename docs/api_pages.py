"""Give each public call its own page, and list the pages in the reference.

autosummary cannot do this, because the accessors are listed under the names that users type,
such as ``Raw.flat.find``, which cannot be imported.
"""

import inspect
import re
import textwrap
from operator import attrgetter
from pathlib import Path

from numpydoc.docscrape_sphinx import get_doc_object

import mne_flat
from mne_flat._accessors import FlatAccessor

FOLDER = "generated"
_DIRECTIVE = re.compile(r"^\.\. calls::(.*\n(?:   \S.*\n)*)", re.MULTILINE)


def _resolve(name):
    if name == "Spectrum.plot_clean":
        return mne_flat.plot_clean
    if name.startswith("Raw.flat."):
        return getattr(FlatAccessor, name.removeprefix("Raw.flat."))
    return attrgetter(name.removeprefix("mne_flat."))(mne_flat)


def _entry(name, config):
    """Write the directive that documents one name."""
    member = _resolve(name)
    if inspect.isclass(member):
        # Its methods have pages of their own.
        attributes = [key for key, x in vars(member).items() if isinstance(x, property)]
        members = f"\n   :members: {', '.join(attributes)}" if attributes else ""
        return f".. autoclass:: {name}(){members}"
    if name.startswith("mne_flat."):
        is_method = name.split(".")[1][0].isupper()
        return f".. auto{'method' if is_method else 'function'}:: {name}"
    if isinstance(member, property):
        kind, signature, member = "attribute", "", member.fget
    else:
        parameters = list(inspect.signature(member).parameters.values())[1:]
        kind = "method"
        signature = inspect.Signature([x.replace(annotation=x.empty) for x in parameters])
    text = str(get_doc_object(member, config=config)).replace(
        ":func:`find`", ":func:`mne_flat.find`"
    )
    text = text.replace(":obj:`find`", ":obj:`mne_flat.find`")
    return f".. py:{kind}:: {name}{signature}\n\n{textwrap.indent(text, '   ')}"


def _users_of(name, tutorials):
    """List the name for sphinx-gallery's backreferences, and the tutorials that those miss.

    sphinx-gallery cannot follow a chain such as ``raw.copy().flat.find().plot_clean()``.
    """
    owner, last = name.split(".")[-2:]
    if owner in ("flat", "Spectrum") or last == "plot_clean":
        pattern = rf"\.{last}\(" if last == "plot_clean" else rf"(?<!mne_)flat\.{last}\b"
    elif owner == "FlatResult":
        pattern = rf"(result\w*(\[.*\])?|scan\(.*\))\.{last}\("
    else:
        return [name]
    return [
        f"../tutorials/{file}" for file, code in tutorials.items() if re.search(pattern, code)
    ]


def write_pages(app):
    """Write a page for each name that the reference lists."""
    source = Path(app.srcdir)
    tutorials = {
        file.name: re.sub(r"(?m)^#.*", "", file.read_text("utf-8"))
        for file in sorted(source.parent.glob("tutorials/*.py"))
    }
    config = {
        "xref_param_type": app.config.numpydoc_xref_param_type,
        "xref_ignore": app.config.numpydoc_xref_ignore,
        "xref_aliases": app.config.numpydoc_xref_aliases_complete,
    }
    (source / FOLDER).mkdir(exist_ok=True)
    lists = _DIRECTIVE.findall((source / "reference.rst").read_text("utf-8"))
    for name in " ".join(lists).split():
        page = f"{name}\n{'=' * len(name)}\n\n{_entry(name, config)}\n"
        if users := _users_of(name, tutorials):
            page += (
                f"\n.. minigallery:: {' '.join(users)}\n   :add-heading: Used in tutorials\n"
            )
        (source / FOLDER / f"{name}.rst").write_text(page, "utf-8")


def _table(match):
    names = match[1].split()
    rows = "".join(
        f"   * - :doc:`{FOLDER}/{name}`\n     - "
        f"{inspect.getdoc(_resolve(name)).splitlines()[0]}\n"
        for name in names
    )
    pages = "".join(f"   {FOLDER}/{name}\n" for name in names)
    return f".. list-table::\n   :widths: 35 65\n\n{rows}\n.. toctree::\n   :hidden:\n\n{pages}"


def fill_reference(app, docname, source):
    """Replace each list of names by a table of links."""
    if docname == "reference":
        source[0] = ".. currentmodule:: mne_flat\n\n" + _DIRECTIVE.sub(_table, source[0])


def setup(app):
    """Register the extension."""
    app.connect("builder-inited", write_pages)
    app.connect("source-read", fill_reference)
    return {"parallel_read_safe": True}
