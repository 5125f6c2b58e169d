"""KML and KMZ in."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..files import FileError, check_size, errors_name_file, open_zip
from ..geo import gdal_sandbox
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext, short_list
from . import gdal_vector, xml_io
from .features import Feature, Features
from .xml_io import add

# Marks the placemarks that our own files only show beside the plan: the route, and old sensors.
BACKDROP = "coverage_planner_backdrop"
_MAX_UNZIPPED = 512 << 20
_GEOMETRIES = ("Point", "LineString", "LinearRing", "Polygon", "Track")
_UNREAD = {"NetworkLink": "network links, which are never followed", "Model": "models"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TUPLE = re.compile(rf"{_NUMBER},{_NUMBER}(,({_NUMBER})?)?")


def read(name: FileSpec, context: ReadContext, _: object = None) -> Features:
    """Return the placemarks of all folders, or of the one that is asked for."""
    path = name.path
    document = (
        _unzipped(path, context) if path.suffix.lower() == ".kmz" else xml_io.read(path, "kml")
    )
    for tag, what in _UNREAD.items():
        if next(document.iter(tag), None) is not None:
            context.note(path, f"left out: its {what}")
    with errors_name_file(path, RecursionError):
        marks = [
            (mark, folders, _properties(mark, folders)) for mark, folders in _marks(document, ())
        ]
    if name.parts:
        chosen = name.choose(list(dict.fromkeys(f for _, each, _ in marks for f in each)), "folder")
        marks = [each for each in marks if chosen in each[1]]
    elif backdrop := {properties["folder"] for *_, properties in marks if BACKDROP in properties}:
        context.note(path, f"left out, as no part of the plan: {short_list(sorted(backdrop))}")
        marks = [each for each in marks if BACKDROP not in each[2]]
    features = [Feature([], properties) for *_, properties in marks]
    for single in _through_gdal(path, [mark for mark, *_ in marks]):
        features[int(single.get("name"))].shapes.extend(single.shapes)
    return Features(path, features, WGS84)


def _unzipped(path: Path, context: ReadContext) -> Element:
    with open_zip(path, _MAX_UNZIPPED) as packed:
        members = [each for each in packed.infolist() if each.filename.lower().endswith(".kml")]
        members = [each for each in members if "__MACOSX" not in each.filename]
        if not members:
            raise FileError(path, "holds no .kml file")
        check_size(path, sum(each.file_size for each in members), xml_io.MAX_BYTES)
        # GDAL's own KMZ files keep each layer in a further file, to which the first one links.
        first, *others = (xml_io.parse(path, packed.read(each), "kml") for each in members[:200])
    if others:
        context.note(path, f"read all of {short_list(each.filename for each in members[:200])}")
    first.extend(others)
    return first


def _marks(parent: Element, folders: tuple[str, ...]) -> Iterator[tuple[Element, tuple[str, ...]]]:
    for child in parent:
        if child.tag == "Placemark":
            yield child, folders
        elif child.tag in ("kml", "Document", "Folder"):
            title = child.findtext("name", "").strip()
            yield from _marks(child, (*folders, title) if title else folders)


def _properties(mark: Element, folders: tuple[str, ...]) -> dict[str, str]:
    """Return a placemark's data, which the KML driver in most builds of GDAL passes over."""
    found = {tag: mark.findtext(tag, "") for tag in ("name", "description")}
    found["folder"] = folders[-1] if folders else ""
    found |= {each.get("name", ""): each.findtext("value", "") for each in mark.iter("Data")}
    found |= {each.get("name", ""): each.text or "" for each in mark.iter("SimpleData")}
    return {title: text.strip() for title, text in found.items()}


def _through_gdal(path: Path, marks: list[Element]) -> list[Feature]:
    """Return each single geometry as a feature that is named by its placemark's number.

    GDAL gets one flat layer: it has no links to follow, and no folder that it could skip.
    """
    document = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    folder = add(document, "Document")
    with errors_name_file(path, RecursionError):
        for number, mark in enumerate(marks):
            for geometry in _geometries(path, mark):
                single = add(folder, "Placemark")
                add(single, "name", number)
                single.append(geometry)
    if not len(folder):
        return []
    with gdal_sandbox.temporary_path(".kml") as source, errors_name_file(path, RecursionError):
        source.write_bytes(ElementTree.tostring(document, "UTF-8", xml_declaration=True))
        features = gdal_vector.layer(path, source, "KML").features
    if sum(bool(each.shapes) for each in features) != len(folder):
        raise FileError(path, "has a placemark whose geometry cannot be read")
    return features


def _geometries(path: Path, parent: Element) -> Iterator[Element]:
    for child in parent:
        if child.tag in ("MultiGeometry", "MultiTrack"):
            yield from _geometries(path, child)
        elif child.tag in _GEOMETRIES:
            if child.tag == "Track":
                steps = [",".join((each.text or "").split()) for each in child.iter("coord")]
                child.clear()
                add(child, "coordinates", " ".join(steps))
            if child.tag in ("Track", "LinearRing"):
                child.tag = "LineString"
            for each in child.iter("coordinates"):
                each.text = re.sub(r"\s*,\s*", ",", each.text or "").strip()
                for bad in (t for t in each.text.split() if not _TUPLE.fullmatch(t)):
                    raise FileError(path, f"{bad[:40]!r} is not longitude,latitude")
            # Google Earth puts several holes in one boundary, where GDAL reads only the first.
            for boundary in child.findall("innerBoundaryIs"):
                child.remove(boundary)
                for ring in boundary.findall("LinearRing"):
                    add(child, "innerBoundaryIs").append(ring)
            yield child
