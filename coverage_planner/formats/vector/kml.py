"""Reads KML and KMZ."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

from ..files import FileError, check_size, errors_name_file, open_zip
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext, short_list
from . import gdal_vector, xml_io
from .features import Feature, Features
from .xml_io import add

# This property marks the route and the existing sensors in our own files, which are not read back.
DISPLAY_ONLY = "coverage_planner_backdrop"
_MAX_UNZIPPED = 512 << 20
_GEOMETRIES = ("Point", "LineString", "LinearRing", "Polygon", "Track")
_IGNORED_TAGS = {"NetworkLink": "network links", "Model": "models"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TUPLE = re.compile(rf"{_NUMBER},{_NUMBER}(,({_NUMBER})?)?")


def read(spec: FileSpec, context: ReadContext, _: object = None) -> Features:
    """Return the placemarks of all folders, or of the one that is asked for."""
    path, zipped = spec.path, spec.path.suffix.lower() == ".kmz"
    document = _read_kmz(path, context) if zipped else xml_io.read(path, "kml")
    for tag, what in _IGNORED_TAGS.items():
        if next(document.iter(tag), None) is not None:
            context.note(path, f"its {what} are left out")
    with errors_name_file(path, RecursionError):
        folders = dict(_placemarks(document, ()))
        features = {each: Feature([], _properties(each, folders[each])) for each in folders}
    display_only = {each for each in features if DISPLAY_ONLY in features[each].properties}
    if spec.parts:
        names = list(dict.fromkeys(name for each in folders.values() for name in each))
        chosen = spec.choose_part(names, "folder")
        placemarks = [each for each in features if chosen in folders[each]]
    else:
        placemarks = [each for each in features if each not in display_only]
        if names := sorted({features[each].properties["folder"] for each in display_only}):
            context.note(path, f"folders meant only for display are left out: {short_list(names)}")
    for single in _parse_geometries(path, placemarks):
        features[placemarks[int(single.get("name"))]].shapes.extend(single.shapes)
    return Features(path, [features[each] for each in placemarks], WGS84)


def _read_kmz(path: Path, context: ReadContext) -> Element:
    with open_zip(path, _MAX_UNZIPPED) as archive:
        members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
        members = [each for each in members if "__MACOSX" not in each.filename]
        if not members:
            raise FileError(path, "is not a KMZ file, since it holds no .kml file")
        check_size(path, sum(each.file_size for each in members), xml_io.MAX_BYTES)
        # GDAL's own KMZ files keep each layer in a further file, to which the first one links.
        first, *others = (xml_io.parse(path, archive.read(each), "kml") for each in members[:200])
    if others:
        names = short_list(each.filename for each in members[:200])
        context.note(path, f"several documents in it are read: {names}")
    first.extend(others)
    return first


def _placemarks(
    parent: Element, folders: tuple[str, ...]
) -> Iterator[tuple[Element, tuple[str, ...]]]:
    for child in parent:
        if child.tag == "Placemark":
            yield child, folders
        elif child.tag in ("kml", "Document", "Folder"):
            title = child.findtext("name", "").strip()
            yield from _placemarks(child, (*folders, title) if title else folders)


def _properties(placemark: Element, folders: tuple[str, ...]) -> dict[str, str]:
    """Return a placemark's properties, which the KML driver in most builds of GDAL ignores."""
    found = {tag: placemark.findtext(tag, "") for tag in ("name", "description")}
    found["folder"] = folders[-1] if folders else ""
    found |= {each.get("name", ""): each.findtext("value", "") for each in placemark.iter("Data")}
    found |= {each.get("name", ""): each.text or "" for each in placemark.iter("SimpleData")}
    return {title: text.strip() for title, text in found.items()}


def _parse_geometries(path: Path, placemarks: list[Element]) -> list[Feature]:
    """Return each single geometry as a feature whose name is its placemark's index.

    GDAL is given one flat layer, so it has no link to follow and no folder to skip.
    """
    document = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    folder = add(document, "Document")
    with errors_name_file(path, RecursionError):
        for number, placemark in enumerate(placemarks):
            for geometry in _geometries(path, placemark):
                single = add(folder, "Placemark")
                add(single, "name", number)
                single.append(geometry)
    if not len(folder):
        return []
    features = gdal_vector.read_xml(path, document, "KML", [None])
    if sum(bool(each.shapes) for each in features) != len(folder):
        raise FileError(path, "has a placemark whose geometry cannot be read; export it again")
    return features


def _geometries(path: Path, parent: Element) -> Iterator[Element]:
    """Yield the single geometries of a placemark, rewritten into forms that GDAL reads in full."""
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
