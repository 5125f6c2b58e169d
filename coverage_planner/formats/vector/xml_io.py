"""What KML and GPX share: XML read within limits, and written with text that stays text."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..files import (
    FileError,
    as_plain_text,
    check_count,
    check_size,
    errors_name_file,
    require_file,
)
from .features import MAX_FEATURES, MAX_POINTS

MAX_BYTES = 64 << 20
_MAX_ELEMENTS = 1_000_000
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def read(path: Path, root: str) -> Element:
    """Return the XML of a file."""
    check_size(path, require_file(path).stat().st_size, MAX_BYTES)
    with errors_name_file(path):
        return parse(path, path.read_bytes(), root)


def parse(path: Path, data: bytes, root: str) -> Element:
    """Return a document whose top element is `root`, with the namespaces left out of its tags."""
    declared = re.match(rb"<\?xml[^>]*encoding=.((?!(?i:utf))[\w-]+)", data)
    try:
        text = data.decode(declared[1].decode()) if declared else as_plain_text(path, data)
    except (LookupError, UnicodeError):
        text = as_plain_text(path, data)
    check_count(path, text.count("<") - text.count("</"), _MAX_ELEMENTS, "XML elements")
    check_count(path, text.count("<Placemark") + text.count("<wpt"), MAX_FEATURES, "features")
    check_count(path, text.count(","), MAX_POINTS, "coordinates")
    if "<!ENTITY" in text:
        raise FileError(path, f"declares XML entities, which {root.upper()} has no use for")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    # Some programs use the prefix xsi without declaring it.
    if "xsi:" in text and "xmlns:xsi" not in text:
        text = text.replace(" xsi:", " ")
    try:
        document = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise FileError(path, f"is not valid XML: {error}") from None
    for element in document.iter():
        element.tag = element.tag.rpartition("}")[2]
    if document.tag != root:
        raise FileError(path, f"is not {root.upper()}: it starts with <{document.tag[:40]}>")
    return document


def add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    """Return a new last child. Characters that XML cannot hold are replaced."""
    child = ElementTree.SubElement(parent, tag, attributes)
    child.text = None if text is None else _NOT_XML.sub("\ufffd", str(text))
    return child


def encode(document: Element) -> bytes:
    """Return a document as a file's content."""
    ElementTree.indent(document, " ")
    return ElementTree.tostring(document, "UTF-8", xml_declaration=True) + b"\n"
