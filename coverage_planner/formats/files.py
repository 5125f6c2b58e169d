"""Opening users' files, and writing ours whole or not at all."""

from __future__ import annotations

import codecs
import contextlib
import importlib
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeVar

from ..model.errors import InputError

T = TypeVar("T")
MAX_TEXT_BYTES = 256 << 20
_CHUNK = 1 << 20
_START_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(InputError):
    """A file cannot be used. `field` is its path."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(str(path), " ".join(cause.split()))


@contextlib.contextmanager
def errors_name_file(path: Path, *faults: type[BaseException]) -> Iterator[None]:
    """Turn bad values, failed I/O and a parser's own `faults` into errors that name the file."""
    faults = (InputError, *faults)
    try:
        yield
    except FileError:
        raise
    except OSError as error:
        raise FileError(path, error.strerror or str(error.__cause__ or error)) from None
    except faults as error:
        raise FileError(path, str(error) or type(error).__name__) from None


def lookup_suffix(path: Path, choices: Mapping[str, T], purpose: str) -> T:
    """Return the choice for a file's suffix."""
    if path.suffix.lower() not in choices:
        raise FileError(path, f"{purpose} must end in one of {', '.join(choices)}")
    return choices[path.suffix.lower()]


def require_file(path: Path) -> Path:
    """Return a path that is a plain file with something in it."""
    with errors_name_file(path):
        size = path.stat().st_size
    if not path.is_file():
        raise FileError(path, "is not a file")
    if size == 0:
        raise FileError(path, "is empty")
    return path


def import_geo(name: str, path: Path | str) -> Any:
    """Import a package of the geo extra, which `path` needs."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise FileError(path, f"needs {name.split('.')[0]}; install the [geo] extra") from None


def check_size(path: Path, size: int, limit: int) -> None:
    """Refuse more than `limit` bytes."""
    if size > limit:
        raise FileError(path, f"is larger than the limit of {limit >> 20} MiB")


def check_count(path: Path, count: int, limit: int, things: str) -> None:
    """Refuse more than `limit` things."""
    if count > limit:
        raise FileError(path, f"has more {things} than the limit of {limit:,}")


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a file piece by piece, to judge it without holding it."""
    return iter(lambda: file.read(_CHUNK), b"")


@contextlib.contextmanager
def open_zip(path: Path, limit: int) -> Iterator[zipfile.ZipFile]:
    """Open a zip file that unpacks to at most `limit` bytes. No member outgrows its stated size."""
    faults = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError
    check_size(path, require_file(path).stat().st_size, limit)
    with errors_name_file(path, *faults):
        with path.open("rb") as file:
            check_count(path, sum(c.count(b"PK\1\2") for c in chunks(file)), 10_000, "members")
        with zipfile.ZipFile(path) as opened:
            if sum(member.file_size for member in opened.infolist()) > limit:
                raise FileError(path, f"unpacks to more than the limit of {limit >> 20} MiB")
            yield opened


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """Return a file's text with plain line ends, in whatever encoding it was saved."""
    check_size(path, require_file(path).stat().st_size, limit)
    with errors_name_file(path):
        return as_plain_text(path, path.read_bytes())


def read_start(path: Path) -> str:
    """Return the first lines of a text file."""
    with errors_name_file(path), require_file(path).open("rb") as file:
        data = file.read(_START_BYTES)
    text = as_plain_text(path, data)
    return text.rpartition("\n")[0] if len(data) == _START_BYTES else text


def as_plain_text(path: Path, data: bytes) -> str:
    """Return the text of a file's bytes, with plain line ends."""
    with errors_name_file(path, UnicodeError):
        text = _decode(data)
    del data
    if "\0" in text.rstrip("\0"):
        raise FileError(path, "is not a text file")
    return (
        text.lstrip("\ufeff")
        .rstrip("\0\x1a")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
    )


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and punctuation, so only names can suffer.
        return data.decode("cp1252", errors="replace")


def is_legacy_text(path: Path) -> bool:
    """Whether `read_text` has to guess a file's code page."""
    with errors_name_file(path):
        data = path.read_bytes()
    return b"\0" not in data and data.decode(errors="ignore").encode() != data


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write files beside their places, and move them in only once all are complete."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            with errors_name_file(path):
                staged[path] = path.resolve().with_name(f".{secrets.token_hex(8)}.part")
                with staged[path].open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
        for path, draft in staged.items():
            with errors_name_file(path):
                draft.replace(path.resolve())
    finally:
        for draft in staged.values():
            with contextlib.suppress(OSError):
                draft.unlink()
