"""Show the review page that a tutorial writes, in a frame on the tutorial's page."""

import shutil
from pathlib import Path

ENDING = "_report.html"


def scrape(block, block_vars, gallery_conf):
    """Keep the file that a cell writes to ``report_path``, and return the frame."""
    if "report=report_path" not in block.content:
        return ""
    script = Path(block_vars["target_file"])
    page = script.with_name(script.stem + ENDING)
    shutil.copyfile(block_vars["example_globals"]["report_path"], page)
    frame = f'<iframe src="{page.name}" title="Review page" width="100%" height="700"></iframe>'
    return f"\n.. raw:: html\n\n    {frame}\n"


def publish(app, exception):
    """Put the kept files beside the built pages."""
    if exception is None:
        for page in Path(app.srcdir).glob(f"*/*{ENDING}"):
            shutil.copyfile(page, Path(app.outdir) / page.relative_to(app.srcdir))


def setup(app):
    """Register the extension."""
    app.connect("build-finished", publish)
    return {"parallel_read_safe": True}
