"""Reads XML within limits and writes it safely, for KML and GPX."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..files import (
    FileError,
    check_count,
    decode_text,
    errors_name_file,
    require_file,
)
from .features import MAX_FEATURES, MAX_POINTS

MAX_BYTES = 64 << 20
_MAX_ELEMENTS = 1_000_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read(path: Path, root: str) -> Element:
    """Return the parsed XML of a file, whose top element must be `root`."""
    with errors_name_file(path):
        return parse(path, require_file(path, MAX_BYTES).read_bytes(), root)


def parse(path: Path, data: bytes, root: str) -> Element:
    """Return a document whose top element is `root`, with the namespaces left out of its tags."""
    declared = re.match(rb"<\?xml[^>]*encoding=.((?!(?i:utf))[\w-]+)", data)
    try:
        text = data.decode(declared[1].decode()) if declared else decode_text(path, data)
    except (LookupError, UnicodeError):
        text = decode_text(path, data)
    check_count(path, text.count("<") - text.count("</"), _MAX_ELEMENTS, "XML elements")
    check_count(path, text.count("<Placemark") + text.count("<wpt"), MAX_FEATURES, "features")
    check_count(path, text.count(","), MAX_POINTS, "coordinates")
    if "<!ENTITY" in text:
        raise FileError(path, "declares XML entities, which are unsafe; remove its DOCTYPE")
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    # Some programs use the prefix xsi without declaring it.
    if "xsi:" in text and "xmlns:xsi" not in text:
        text = text.replace(" xsi:", " ")
    try:
        document = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise FileError(path, f"is not valid XML: {error}") from None
    for element in document.iter():
        namespace, brace, element.tag = element.tag.rpartition("}")
        # An element of another namespace must not stand in for a standard one of the same name.
        tags = {child.tag for child in element} if len(element) > 1 else ()
        for child in list(element) if len(tags) > 1 else ():
            standard = namespace + brace + child.tag.rpartition("}")[2]
            if child.tag != standard and standard in tags and not len(child):
                element.remove(child)
    if document.tag != root:
        raise FileError(path, f"is not {root.upper()}: it starts with <{document.tag[:40]}>")
    return document


def add(parent: Element, tag: str, text: object = None, /, **attributes: str) -> Element:
    """Append a child element and return it. Characters that XML cannot hold are replaced."""
    child = ElementTree.SubElement(parent, tag, attributes)
    child.text = None if text is None else _NOT_XML.sub("\ufffd", str(text))
    return child


def encode(document: Element) -> bytes:
    """Return a document as a file's content."""
    ElementTree.indent(document, " ")
    return ElementTree.tostring(document, "UTF-8", xml_declaration=True) + b"\n"
