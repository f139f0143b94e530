"""Write files so that a failure, a link or a mistyped name costs nothing."""

import os
import shutil
import stat
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .aliases import PathLike

# Windows' code for a file that another process is using.
_SHARING_VIOLATION = 32


def as_path(name: str, value: object) -> Path:
    """Return an argument that names a file as a Path."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a file name, got {type(value).__name__}.")
    return Path(value).expanduser()


def optional_path(name: str, value: object) -> Path | None:
    """Do as ``as_path``, and let None through."""
    return None if value is None else as_path(name, value)


def shown(path: PathLike) -> str:
    """Return a path, or text with one in it, with undecodable bytes spelled out."""
    return (
        os.fspath(path).encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    )


def has_content(path: Path) -> bool:
    """Tell whether replacing ``path`` would lose anything; a broken link counts."""
    return path.stat().st_size > 0 if path.exists() else path.is_symlink()


def check_output(
    path: Path,
    endings: tuple[str, ...],
    is_ours: Callable[[Path], bool],
    overwrite: bool,
    advice: str = "Choose another name",
) -> None:
    """Refuse a place that cannot be written, and a file that is not ours to replace."""
    if path.is_dir():
        raise ValueError(f"Cannot write to {path}: it is a folder. Give a file name.")
    if endings and path.suffix.lower() not in endings:
        raise ValueError(f"Cannot write to {path}: give a file name that ends in {endings[0]}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write to {path}: create the folder {path.parent}.")
    if has_content(path) and not overwrite and not (path.is_file() and is_ours(path)):
        raise FileExistsError(
            f"{path} exists, and mne-flat did not write it or it has been edited since. "
            f"{advice}, or replace it with --overwrite (overwrite=True)."
        )
    check_writable(path)


def check_writable(path: Path, *, try_it: bool = True) -> None:
    """Raise now what :func:`replacing` would raise later, by a trial file if ``try_it``."""
    # A rename ignores the old file's mode, and so does the superuser.
    is_plain = path.is_file() and not path.is_symlink()
    if is_plain and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise PermissionError(f"{path} is read-only. Make it writable first.")
    check_closed(path)
    trial = _beside(path)
    with _explained(path):
        if try_it:
            trial.touch()
            trial.unlink()
        elif not os.access(path.parent, os.W_OK):
            raise PermissionError("its folder is read-only")


def check_closed(path: Path) -> None:
    """Refuse a file that Windows will not let us replace, since another program has it open."""
    try:
        # This changes nothing, and needs the same access as replacing the file.
        path.rename(path)
    except OSError as error:
        if getattr(error, "winerror", None) == _SHARING_VIOLATION:
            raise PermissionError(
                f"{path} is open in another program, such as Excel. Close it, and try again."
            ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a name to write to, then put that file in the place of ``path``.

    A link at ``path`` is replaced, and what it pointed to stays as it is.
    """
    draft = _beside(path)
    try:
        with _explained(path):
            yield draft
            with draft.open("rb+") as file:
                # A full disk may show only now.
                os.fsync(file.fileno())
            if path.is_file() and not path.is_symlink():
                _copy_permissions(path, draft)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    """Replace a file wholly, or not at all."""
    with replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold a lock file, or raise the ``refusal``. A process that is killed loses its lock."""
    with path.open("ab") as file:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise BlockingIOError(refusal) from None
        except OSError:
            # Some file systems of clusters have no locks.
            pass
        try:
            yield
        finally:
            # Windows cannot delete an open file, and elsewhere it must go while we hold it.
            if sys.platform == "win32":
                file.close()
            with suppress(OSError):
                path.unlink()


def check_size(path: Path, most_bytes: int, kind: str) -> None:
    """Refuse a file that is too large to be what it is given as, before reading it."""
    if (size := path.stat().st_size) > most_bytes:
        raise ValueError(
            f"{shown(path)} has {size // 2**20} MB, and {kind} may have {most_bytes // 2**20}. "
            "Check that it is the right file; if so, scan fewer recordings or channels at once."
        )


def _copy_permissions(old: Path, new: Path) -> None:
    """Keep a shared file usable for its owner and group, as far as we are allowed to."""
    status = old.stat()
    for owner, group in (-1, status.st_gid), (status.st_uid, -1):
        # Windows has no chown.
        with suppress(AttributeError, OSError):
            os.chown(new, owner, group)
    shutil.copymode(old, new)


def _beside(path: Path) -> Path:
    return path.with_name(f".mne-flat-{uuid.uuid4().hex}{path.suffix}")


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        check_closed(path)
        raise type(error)(
            f"Cannot write {path} ({error.strerror or error}), so it was left as it was. "
            "Check the folder's permissions and free space."
        ) from error
