"""Reads a text file in blocks, so that a large one is never held in memory."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from ..files import FileError, check_count, chunks, errors_name_file, require_file, wide_encoding

TAIL_CHARACTERS = 4 << 20
_LEGACY = "cp1252"
_MAX_LINE_CHARACTERS = 64 << 20


class TextFile:
    """A file of at most `max_bytes`, decoded as `files.decode_text` would decode it.

    Attributes:
        ends: The file's first line and its last lines, which show its delimiter.
        lines: The number of its line ends.
    """

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.path = require_file(path, max_bytes)
        with errors_name_file(path, UnicodeError):
            with path.open("rb") as file:
                wide = wide_encoding(file.read(400))
            self._encoding = wide or "utf-8"
            try:
                self._scan()
            except UnicodeDecodeError:
                if wide:
                    raise
                self._encoding = _LEGACY
                self._scan()

    @property
    def is_legacy(self) -> bool:
        """Whether the file is not Unicode, so that its code page is a guess."""
        return self._encoding == _LEGACY

    def _scan(self) -> None:
        self.lines, size, first, tail = 0, 0, "", ""
        for block in self.blocks():
            first = first or block[:100].partition("\n")[0] + "\n"
            self.lines, size = self.lines + block.count("\n"), size + len(block)
            tail = (tail + block)[-TAIL_CHARACTERS:] if block.strip() else tail
        self.ends = tail if size == len(tail) else first + tail

    def blocks(self) -> Iterator[str]:
        """Yield the text in blocks of whole lines, with all line ends turned into LF."""
        errors = "replace" if self.is_legacy else "strict"
        decoder = codecs.getincrementaldecoder(self._encoding)(errors)
        rest, started = "", False
        with errors_name_file(self.path), self.path.open("rb") as file:
            for chunk in chunks(file):
                text = decoder.decode(chunk)
                text, started = text if started else text.lstrip("\ufeff"), True
                # A CR at the end may be the start of a longer line end.
                end = max(text.rfind("\n"), text.removesuffix("\r").removesuffix("\r").rfind("\r"))
                if end >= 0:
                    yield self._cleaned(rest + text[: end + 1])
                    rest = ""
                rest += text[end + 1 :]
                check_count(self.path, len(rest), _MAX_LINE_CHARACTERS, "characters in a line")
        yield self._cleaned((rest + decoder.decode(b"", True)).rstrip("\0\x1a"))

    def _cleaned(self, text: str) -> str:
        if "\0" in text:
            raise FileError(self.path, "is not a text file; check that its suffix fits its content")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
