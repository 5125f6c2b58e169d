"""Showing GDAL a user's file, and nothing that could send it to the network.

GDAL opens whatever lies beside a file under a likely name, with any driver, and some drivers fetch
addresses. So each reader names its one driver, and works in a folder that holds only plain files.
"""

from __future__ import annotations

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..files import FileError, errors_name_file, require_file

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
OPTIONS = {"GDAL_CACHEMAX": 64 << 20, "CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}


@contextlib.contextmanager
def temporary_path(suffix: str) -> Iterator[Path]:
    """Yield a free path in a folder of its own."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, f"input{suffix}")


@contextlib.contextmanager
def isolated(path: Path, sidecars: Iterable[str] = ()) -> Iterator[Path]:
    """Yield a link to a file, beside links to those of its sidecars that have the given endings."""
    with temporary_path(path.suffix.lower()) as link, errors_name_file(path):
        link.symlink_to(require_file(path).resolve())
        for ending in sidecars:
            for stem, own in (path.stem, link.stem), (path.name, link.name):
                names = [path.with_name(stem + each) for each in (ending, ending.upper())]
                for found in [name for name in names if name.is_file()][:1]:
                    if ending == ".msk":
                        check_signature(found, TIFF, "a TIFF mask")
                    link.with_name(own + ending).symlink_to(found.resolve())
        yield link


def check_signature(path: Path, starts: tuple[bytes, ...], kind: str) -> None:
    """Refuse a file whose first bytes are not those of its kind."""
    with errors_name_file(path), require_file(path).open("rb") as file:
        if not file.read(16).startswith(starts):
            raise FileError(path, f"is not {kind}")
