"""Reading a file's bytes and decoding them. Every reader starts here."""

import codecs
import hashlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path

from capcli import limits
from capcli.errors import CapcliError, nearest, suggestion

STDIN = "-"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or "\0" for byte in range(128, 256)}


@dataclass(frozen=True)
class Source:
    """The bytes of one input: a file, standard input or Python data."""

    name: str
    """The path as messages show it."""
    folder: Path
    """What the paths inside the file are relative to."""
    data: bytes

    @property
    def is_workbook(self) -> bool:
        """Whether it is a zip archive, as an .xlsx file is, whatever its name."""
        return self.data.startswith(b"PK\x03\x04")

    def text(self) -> str:
        """UTF-8, UTF-16 or Windows-1252, with any line ending, as text with plain newlines."""
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise CapcliError(f"{self.name}: this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
        not_text = CapcliError(f"{self.name}: this is not a text file. Save it as UTF-8.")
        try:
            text = self._decoded()
        except UnicodeDecodeError:
            raise not_text from None
        if "\0" in text.rstrip("\0") or text == "\0":
            raise not_text
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text

    def _decoded(self) -> str:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return self.data.decode(encoding)
        head = self.data[:400]
        for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
            if zeros.count(0) > len(head) / 4:
                return self.data.decode(encoding)
        try:
            return self.data.decode("utf-8")
        except UnicodeDecodeError:
            if self.data.decode("utf-8", "ignore").isascii():
                return self.data.decode("cp1252")
        # UTF-8 to which an older program has added: only the stray bytes are Windows-1252.
        escaped = self.data.decode("utf-8", "surrogateescape")
        return escaped.translate(_STRAY_BYTES)


class Reader:
    """Opens the files of one run, and remembers each one's hash for the report."""

    def __init__(self, date_order: str | None = None, sheet: str | None = None) -> None:
        if date_order and date_order.lower() not in ("dmy", "mdy"):
            raise CapcliError(f"--date-order {date_order} cannot be used. Write dmy or mdy.")
        self.date_order = date_order.lower() if date_order else None
        self.sheet = sheet
        """The one to read in a workbook of trades."""
        self.hashes: dict[str, str] = {}

    def open(self, path: str | Path, named_at: str = "") -> Source:
        """`named_at` is the file and line that gave the path, if a file did."""
        if str(path) == STDIN and not named_at:
            name, folder, data = "<stdin>", Path(), sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            name, folder, data = str(path), Path(path).parent, _read(Path(path), f"{named_at}: " if named_at else "")
        if len(data) > limits.FILE_BYTES:
            raise _too_large(name)
        self.hashes[name] = hashlib.sha256(data).hexdigest()
        return Source(name, folder, data)


def beside(folder: Path, typed: str) -> Path:
    """A path typed inside a file in `folder`, with either kind of slash."""
    path = Path(typed.strip().replace("\\", "/").replace("\0", "\\0"))
    path = Path.home().joinpath(*path.parts[1:]) if path.parts[:1] == ("~",) else folder / path
    short = os.path.normpath(path)  # For messages; `..` after a symbolic link leads elsewhere.
    return Path(short) if os.path.realpath(short) == os.path.realpath(path) else path


def _too_large(name: str) -> CapcliError:
    return CapcliError(f"{name}: the file is over the limit of {limits.FILE_BYTES >> 20} MiB. Split it.")


def _neighbours(path: Path) -> list[str]:
    try:
        return [other.name for other in path.parent.iterdir() if other.suffix == path.suffix][:2000]
    except OSError:
        return []


def _read(path: Path, prefix: str) -> bytes:
    try:
        with path.open("rb") as stream:
            if os.fstat(stream.fileno()).st_size > limits.FILE_BYTES:
                raise _too_large(f"{prefix}{path}")
            return stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        meant = nearest(path.name, _neighbours(path))
        remedy = suggestion(path.name, [meant]) if meant else "Check the path."
        raise CapcliError(f"{prefix}{path}: there is no such file. {remedy}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise CapcliError(f"{prefix}{path}: cannot be read ({reason}). Name a file that you may read.") from None
