"""Writing a file so that a failed run leaves the earlier one whole."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from threading import get_ident
from typing import IO, Any

from capcli.errors import CapcliError


def _is_stream(path: str | Path) -> bool:
    """A device, a pipe, or a name for a stream that is open already, such as a log behind /dev/stderr."""
    is_open = Path(path).absolute().as_posix().startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return is_open or (Path(path).exists() and not Path(path).is_file())


def check_writable(path: str | Path) -> None:
    """Refuse before a long run, not after it."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise CapcliError(f"{path}: this is a folder. Name a file to write.")
    if not target.parent.is_dir() and not Path(path).exists():
        raise CapcliError(f"{path}: the folder {Path(path).parent} does not exist. Create it, or name another.")
    if target.is_file() and not _is_stream(path) and not (os.access(target, os.W_OK) and target.stat().st_mode & 0o222):
        raise CapcliError(f"{path}: this file is read-only. Name another, or allow writing to it.")
    if not Path(path).exists() and not os.access(target.parent, os.W_OK):
        raise CapcliError(f"{path}: you may not write in {Path(path).parent}. Name another folder.")


def check_not_read(path: str, inputs: Iterable[str]) -> None:
    """Refuse to write over one of the run's input files."""
    if os.path.realpath(path) in map(os.path.realpath, inputs):
        raise CapcliError(f"{path}: this run reads that file, and would overwrite it. Name another.")


@contextmanager
def replacing(path: str | Path, *, binary: bool = False) -> Iterator[IO[Any]]:
    """A stream whose content takes the place of `path` only if the block ends well."""
    is_device = _is_stream(path)
    mode = "a" if is_device else "w"
    target = Path(path if is_device else os.path.realpath(path))
    draft = target if is_device else target.with_name(f".{target.name[:100]}.{os.getpid()}.{get_ident()}.tmp")
    try:
        with draft.open(f"{mode}b") if binary else draft.open(mode, encoding="utf-8", newline="\n") as stream:
            yield stream
            if not is_device:
                stream.flush()
                os.fsync(stream.fileno())
        if not is_device:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise CapcliError(f"{path}: cannot be written ({error.strerror}). Name another file, or make room.") from None
    finally:
        if not is_device and draft.exists():
            draft.unlink()
