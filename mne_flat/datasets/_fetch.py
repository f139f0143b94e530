"""Download public recordings, each pinned to a commit and a checksum."""

from __future__ import annotations

from functools import cache
from importlib import resources
from pathlib import Path
from urllib.parse import quote

import mne

from .._util.aliases import Verbose
from .._util.checks import suggest
from .._util.log import log_level, logger

CACHE_SETTING = "MNE_DATASETS_FLAT_PATH"
MIRROR_SETTING = "MNE_DATASETS_FLAT_MIRROR"

_UPSTREAM = "https://raw.githubusercontent.com/mne-tools"
_COMMITS = {
    "mne-testing-data": "e31ecb0ab137b3d89c938d0985d42f1d2ffb2bad",
    "mne-python": "8aa8dec45a522363be02cba78d0856442b208067",
}
# Short enough that a cluster node without internet soon gives up.
_TIMEOUT_SECONDS = 20
# New tries after a cut transfer, or when a server says that it is busy or failing.
_RETRIES = 2
_PASSING_STATUSES = (429, 500, 502, 503, 504)

_TESTING, _IO = "mne-testing-data", "mne-python/mne/io"
# The file to open. Its companions are the registered files that share its stem.
_ENTRIES = {
    "artemis": f"{_TESTING}/ARTEMIS123/"
    "Artemis_Data_2017-04-14-10h-38m-59s_Phantom_1k_HPI_1s.bin",
    "biosemi": f"{_IO}/edf/tests/data/test.bdf",
    "brainvision": f"{_IO}/brainvision/tests/data/test.vhdr",
    "brainvision_line_noise": f"{_TESTING}/Brainvision/test_NO.vhdr",
    "ctf": f"{_TESTING}/CTF/testdata_ctf_short_discontinuous.ds_raw.fif",
    "ctf_average": f"{_TESTING}/CTF/somMDYO-18av.ds",
    "edf_padded": f"{_TESTING}/EDF/test_edf_overlapping_annotations.edf",
    "eeglab": f"{_TESTING}/EEGLAB/test_raw.set",
    "egi": f"{_TESTING}/EGI/test_egi_multiepoch_paused.mff",
    "eximia": f"{_TESTING}/eximia/test_eximia.nxe",
    "fnirs": f"{_TESTING}/SNIRF/Kernel/Flow50/Portal_2021_11/hb.snirf",
    "kit": f"{_TESTING}/KIT/010409_Motor_task_coregist-export_tiny_1s.con",
    "kit_healthy": f"{_IO}/kit/tests/data/test.sqd",
    "neuromag122": f"{_TESTING}/misc/neuromag122_test_file-raw.fif",
    "nihon_kohden": f"{_TESTING}/NihonKohden/MB0400FU.EDF",
    "sample": f"{_IO}/tests/data/test_raw.fif",
    "sample_calibration": f"{_TESTING}/SSS/sss_cal_mgh.dat",
    "sample_cross_talk": f"{_TESTING}/SSS/ct_sparse_mgh.fif",
    "vectorview_90hz": f"{_TESTING}/SSS/141027_cropped_90Hz_raw.fif",
}


def names() -> list[str]:
    """List what :func:`fetch` can get.

    Returns
    -------
    list of str
        The names.

    See Also
    --------
    fetch : Get one of the recordings.

    Examples
    --------
    >>> import mne_flat
    >>> "sample" in mne_flat.datasets.names()
    True
    """
    return list(_ENTRIES)


def fetch(name: str, *, download: bool = True, verbose: Verbose = None) -> Path:
    """Get a public recording from the cache, downloading it if need be.

    Parameters
    ----------
    name : str
        One of :func:`names`.
    download : bool
        If False, a file that is not in the cache is a ``FileNotFoundError``.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    pathlib.Path
        The path to give to :func:`mne.io.read_raw`.

    See Also
    --------
    simulate : A recording that needs no download.

    Notes
    -----
    Two settings are read from the environment or from MNE's configuration.
    ``MNE_DATASETS_FLAT_PATH`` is the cache folder, by default ``mne-flat-data`` in
    ``MNE_DATA`` or ``~/mne_data``. ``MNE_DATASETS_FLAT_MIRROR`` is the URL of a server to
    use instead of GitHub, laid out like the cache.

    Examples
    --------
    >>> import mne, mne_flat
    >>> raw = mne.io.read_raw(mne_flat.datasets.fetch("sample", verbose=False), verbose=False)
    >>> len(raw.ch_names)
    376
    """
    import pooch

    if not isinstance(name, str) or name not in _ENTRIES:
        raise ValueError(
            f"Unknown dataset {name!r}. Choose from {', '.join(_ENTRIES)}. "
            f"{suggest(str(name), _ENTRIES)}".strip()
        )
    folder, entry = _cache_folder(), _ENTRIES[name]
    stem = entry.rpartition(".")[0] + "."
    for file, checksum in _registry().items():
        path = folder / file
        if not file.startswith(stem) or (path.is_file() and pooch.file_hash(path) == checksum):
            continue
        if not download:
            raise FileNotFoundError(
                f"{path} is missing or damaged. Get it with mne_flat.datasets.fetch({name!r})."
            )
        with log_level(verbose):
            _download(file, checksum, folder)
    return folder / entry


def _download(file: str, checksum: str, folder: Path) -> None:
    import pooch

    repository, inner = file.split("/", 1)
    url = f"{_UPSTREAM}/{repository}/{_COMMITS[repository]}/{quote(inner)}"
    if mirror := mne.get_config(MIRROR_SETTING):
        if not mirror.startswith(("http://", "https://")):
            raise ValueError(
                f"{MIRROR_SETTING} must be an http(s) URL, got {mirror!r}. For a folder "
                f"that already holds the files, set {CACHE_SETTING}."
            )
        url = f"{mirror.rstrip('/')}/{quote(file)}"
    logger.info(f"Downloading {url}")
    store = pooch.create(
        folder,
        "",
        registry={file: f"sha256:{checksum}"},
        urls={file: url},
        retry_if_failed=_RETRIES,
    )
    pooch_log = pooch.get_logger()
    # Our line follows MNE's log level; pooch's own would not.
    was_disabled, pooch_log.disabled = pooch_log.disabled, True
    try:
        # Two processes can race in the way that pooch creates the folder.
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        store.fetch(file, downloader=_download_once)
    except OSError as error:
        raise OSError(
            f"Could not download {url} into {folder} ({error}). Without internet, set "
            f"{MIRROR_SETTING} to the URL of a mirror, or copy the cache from another "
            f"machine and set {CACHE_SETTING} to it."
        ) from error
    except ValueError as error:
        raise OSError(
            f"The file from {url} has the wrong SHA-256 checksum, and was discarded. Try "
            f"again; if you set {MIRROR_SETTING}, replace the mirror's copy."
        ) from error
    finally:
        pooch_log.disabled = was_disabled


def _download_once(url: str, output_file: str, store: object) -> None:
    """Download a file. pooch tries again after any error of requests, so a 404 must be none."""
    import pooch

    # pooch's temporary file is private to its owner, and a lab shares its cache.
    Path(output_file).unlink()
    try:
        pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(url, output_file, store)
    except OSError as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        if status is None or status in _PASSING_STATUSES:
            raise
        raise OSError(str(error)) from error


def _cache_folder() -> Path:
    default = Path(mne.get_config("MNE_DATA") or "~/mne_data") / "mne-flat-data"
    return Path(mne.get_config(CACHE_SETTING) or default).expanduser()


@cache
def _registry() -> dict[str, str]:
    """Read the checksums, which are in the format of ``sha256sum``."""
    text = resources.files("mne_flat.datasets").joinpath("registry.txt").read_text("utf-8")
    return {
        file: checksum for checksum, file in (line.split("  ", 1) for line in text.splitlines())
    }
