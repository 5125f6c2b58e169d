"""Opens users' files within size limits, and writes output files atomically."""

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
_CHUNK_BYTES = 1 << 20
_HEAD_BYTES = 1 << 16
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class FileError(InputError):
    """An input or output file cannot be used. `field` is its path."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(str(path), " ".join(cause.split()))


@contextlib.contextmanager
def errors_name_file(path: Path, *error_types: type[BaseException]) -> Iterator[None]:
    """Re-raise `InputError`, `OSError` and `error_types` as a `FileError` about `path`."""
    error_types = (InputError, *error_types)
    try:
        yield
    except FileError:
        raise
    except OSError as error:
        raise FileError(path, error.strerror or str(error.__cause__ or error)) from None
    except error_types as error:
        raise FileError(path, str(error) or type(error).__name__) from None


def lookup_suffix(path: Path, choices: Mapping[str, T], purpose: str) -> T:
    """Return the entry for a file's suffix. `purpose` names the file's role in the error."""
    if path.suffix.lower() not in choices:
        raise FileError(
            path, f"has an unknown suffix; {purpose} must end in one of {', '.join(choices)}"
        )
    return choices[path.suffix.lower()]


def require_file(path: Path, max_bytes: int | None = None) -> Path:
    """Return `path` if it is a regular file that is neither empty nor over `max_bytes`."""
    with errors_name_file(path):
        size = path.stat().st_size
    if not path.is_file():
        raise FileError(path, "is a folder or a device; name a regular file")
    if size == 0:
        raise FileError(path, "is empty; check that it was saved or copied in full")
    if max_bytes is not None:
        check_size(path, size, max_bytes)
    return path


def import_geo(name: str, path: Path | str) -> Any:
    """Import a package of the `geo` extra. If it is missing, the error names `path`."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise FileError(path, f"needs {name.split('.')[0]}; install the [geo] extra") from None


def check_size(path: Path, size: int, limit: int) -> None:
    """Raise `FileError` if `size` is over `limit` bytes."""
    if size > limit:
        raise FileError(path, f"is over the limit of {limit >> 20} MiB; use a smaller extract")


def check_count(path: Path, count: int, limit: int, noun: str) -> None:
    """Raise `FileError` if `count` is over `limit`. `noun` says what was counted."""
    if count > limit:
        raise FileError(path, f"has more {noun} than the limit of {limit:,}; use a smaller extract")


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    """Yield a file in chunks, so that it can be scanned without being held in memory."""
    return iter(lambda: file.read(_CHUNK_BYTES), b"")


@contextlib.contextmanager
def open_zip(path: Path, limit: int) -> Iterator[zipfile.ZipFile]:
    """Open a zip file that unpacks to at most `limit` bytes.

    The stated sizes can be trusted, because `zipfile` never reads past them.
    """
    error_types = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError
    with errors_name_file(path, *error_types):
        with require_file(path, limit).open("rb") as file:
            check_count(path, sum(c.count(b"PK\1\2") for c in chunks(file)), 10_000, "members")
        with zipfile.ZipFile(path) as opened:
            if sum(member.file_size for member in opened.infolist()) > limit:
                raise FileError(path, f"unpacks to more than the limit of {limit >> 20} MiB")
            yield opened


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """Return the text of a file of at most `limit` bytes, as `decode_text` decodes it."""
    with errors_name_file(path):
        return decode_text(path, require_file(path, limit).read_bytes())


def read_head(path: Path) -> str:
    """Return the first lines of a text file."""
    with errors_name_file(path), require_file(path).open("rb") as file:
        data = file.read(_HEAD_BYTES)
    text = decode_text(path, data)
    return text.rpartition("\n")[0] if len(data) == _HEAD_BYTES else text


def decode_text(path: Path, data: bytes) -> str:
    """Return bytes as text, with the encoding detected and all line ends turned into LF."""
    with errors_name_file(path, UnicodeError):
        text = _decode(data)
    del data
    if "\0" in text.rstrip("\0"):
        raise FileError(path, "is not a text file; check that its suffix fits its content")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def wide_encoding(data: bytes) -> str | None:
    """Return the encoding of a file that starts with these bytes, if it is UTF-16 or UTF-32."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes) -> str:
    if encoding := wide_encoding(data):
        return data.decode(encoding)
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Legacy code pages agree on digits and punctuation, so a wrong guess only garbles names.
        return data.decode("cp1252", errors="replace")


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Write each file under a temporary name, and rename them only once all are complete."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            with errors_name_file(path):
                staged[path] = path.resolve().with_name(f".{secrets.token_hex(8)}.part")
                with staged[path].open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
        for path, temporary in staged.items():
            with errors_name_file(path):
                temporary.replace(path.resolve())
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()
