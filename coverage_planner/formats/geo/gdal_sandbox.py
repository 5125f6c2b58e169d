"""Gives GDAL a user's file without anything that could make it use the network.

GDAL opens any file that has the name of a sidecar, with any driver, and some drivers fetch URLs. So
each reader names one driver, and opens its file in a folder that holds only known sidecars.
"""

import contextlib
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..files import FileError, errors_name_file, require_file

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
OPTIONS = {"GDAL_CACHEMAX": 64 << 20, "CPL_VSIL_CURL_ALLOWED_FILENAME": "none"}


@contextlib.contextmanager
def temporary_path(suffix: str, stem: str = "input") -> Iterator[Path]:
    """Yield an unused path in a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, stem + suffix)


@contextlib.contextmanager
def isolated(path: Path, sidecars: Iterable[str] = (), stem: str = "input") -> Iterator[Path]:
    """Yield a link to a file in a temporary folder, beside links to the listed sidecars."""
    with temporary_path(path.suffix.lower(), stem) as link, errors_name_file(path):
        link.symlink_to(require_file(path).resolve())
        for suffix in sidecars:
            for own_stem, link_stem in (path.stem, link.stem), (path.name, link.name):
                names = [path.with_name(own_stem + each) for each in (suffix, suffix.upper())]
                for found in [name for name in names if name.is_file()][:1]:
                    if suffix == ".msk":
                        check_signature(found, _TIFF_SIGNATURES, "a TIFF mask")
                    link.with_name(link_stem + suffix).symlink_to(found.resolve())
        yield link


def check_signature(path: Path, signatures: tuple[bytes, ...], format_name: str) -> None:
    """Raise `FileError` unless a file starts with one of its format's signatures."""
    with errors_name_file(path), require_file(path).open("rb") as file:
        if not file.read(16).startswith(signatures):
            raise FileError(path, f"is not {format_name}; check that its suffix fits its content")
