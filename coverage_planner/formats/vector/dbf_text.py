"""Finds the encoding of a Shapefile's properties, which its .cpg file often omits or misstates."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..files import chunks, errors_name_file, read_head
from ..read_context import ReadContext

_HEADER_BYTES = 32
# These values of the header's byte 29 name no code page, or only that of the writer's computer.
_NO_LANGUAGE = (0, 0x57)


def encoding_of(path: Path, table: Path, context: ReadContext) -> str | None:
    """Return the encoding of a .dbf's text, or None if GDAL finds the right one by itself."""
    if not table.exists():
        return None
    page = table.with_suffix(".cpg")
    valid = invalid = 0
    with errors_name_file(path), table.open("rb") as file:
        header = file.read(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
        fields = file.read(max(0, int.from_bytes(header[8:10], "little") - _HEADER_BYTES))
        titles = b" ".join(fields[at : at + 11] for at in range(0, len(fields), _HEADER_BYTES))
        for chunk in itertools.chain([titles], chunks(file)):
            if not chunk.isascii():
                text = chunk.decode(errors="replace")
                invalid += (errors := text.count("\ufffd"))
                valid += len(text) - len(text.encode("ascii", "ignore")) - errors
        stated = re.sub(r"[^A-Z0-9]", "", read_head(page).upper()) if _has_text(page) else ""
    # Text in a code page is almost never valid UTF-8, though UTF-8 may be cut off in a character.
    says_utf8 = stated in ("UTF8", "65001")
    if valid > invalid or (says_utf8 and valid == invalid):
        if stated and not says_utf8:
            context.note(path, "its text is UTF-8, so the encoding in its .cpg file is ignored")
        return "utf-8"
    if "88591" in (stated, stated.removeprefix("ISO")) or stated == "LATIN1":
        return "cp1252"  # This has all the letters of Latin-1, and is often given its name.
    if not invalid or (not says_utf8 and (stated or header[29] not in _NO_LANGUAGE)):
        return None
    cause = "is not the UTF-8 that its .cpg file states" if stated else "has no stated encoding"
    context.note(
        path,
        f"its text {cause}, and is read as Windows-1252; "
        "if names look wrong, put the right encoding in a .cpg file",
    )
    return "cp1252"


def _has_text(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


def decoded(properties: Mapping[str, Any], encoding: str | None) -> Mapping[str, Any]:
    """Return properties that were read as Latin-1 in their true encoding, if one is given."""
    if encoding is None:
        return properties

    def text(value: Any) -> Any:
        return (
            value.encode("latin-1").decode(encoding, "replace") if isinstance(value, str) else value
        )

    return {text(title): text(value) for title, value in properties.items()}
