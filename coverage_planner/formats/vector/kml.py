"""Reads KML and KMZ."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..files import FileError, check_size, errors_name_file, open_zip
from ..geo.crs import WGS84
from ..read_context import FileSpec, ReadContext, short_list
from . import xml_io
from .features import Feature, Features, shapes_of
from .repair import filled_ring

# This property marks the route and the existing sensors in our own files, which are not read back.
DISPLAY_ONLY = "coverage_planner_backdrop"
_MAX_UNZIPPED = 512 << 20
_IGNORED_TAGS = {
    "NetworkLink": "network links",
    "Model": "models",
    "GroundOverlay": "images on the ground",
    "PhotoOverlay": "photographs",
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TUPLE = re.compile(rf"({_NUMBER}),({_NUMBER})(,({_NUMBER})?)?")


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
    with errors_name_file(path, RecursionError):
        for each in placemarks:
            features[each].shapes.extend(s for g in _geometries(path, each) for s in shapes_of(g))
        if any(_geometries(path, document)):
            context.note(path, "warning: its geometries that are in no placemark are left out")
    return Features(path, [features[each] for each in placemarks], WGS84)


def _read_kmz(path: Path, context: ReadContext) -> Element:
    with open_zip(path, _MAX_UNZIPPED) as archive:
        members = [each for each in archive.infolist() if each.filename.lower().endswith(".kml")]
        members = [each for each in members if "__MACOSX" not in each.filename]
        if not members:
            raise FileError(path, "is not a KMZ file, since it holds no .kml file")
        check_size(path, sum(each.file_size for each in members), xml_io.MAX_BYTES)
        # GDAL's own KMZ files keep each layer in a further file, to which the first one links.
        first, *others = (xml_io.parse(path, archive.read(each), "kml") for each in members)
    if others:
        names = short_list(each.filename for each in members)
        context.note(path, f"several documents in it are read: {names}")
    first.extend(others)
    return first


def _placemarks(
    parent: Element, folders: tuple[str, ...]
) -> Iterator[tuple[Element, tuple[str, ...]]]:
    for child in parent:
        if child.tag == "Placemark":
            yield child, folders
        if len(child) and child.tag != "Update":
            title = child.findtext("name", "").strip() * (child.tag in ("Document", "Folder"))
            yield from _placemarks(child, (*folders, title) if title else folders)


def _properties(placemark: Element, folders: tuple[str, ...]) -> dict[str, str]:
    """Return a placemark's properties: its name, its folder and its extended data."""
    found = {tag: placemark.findtext(tag, "") for tag in ("name", "description")}
    found["folder"] = folders[-1] if folders else ""
    found |= {each.get("name", ""): each.findtext("value", "") for each in placemark.iter("Data")}
    found |= {each.get("name", ""): each.text or "" for each in placemark.iter("SimpleData")}
    return {title: text.strip() for title, text in found.items()}


def _geometries(path: Path, parent: Element) -> Iterator[dict[str, Any]]:
    """Yield every geometry under an element as GeoJSON, whatever elements it is wrapped in.

    GDAL's KML driver is not used, because it drops the parts that are not strictly standard.
    """
    for child in parent:
        if child.tag == "Polygon":
            inner = [r for each in child.iter("innerBoundaryIs") for r in each.iter("coordinates")]
            known = set(inner)
            outer = [each for each in child.iter("coordinates") if each not in known]
            holes = [ring for each in inner if (ring := _points(path, each.text))]
            shells = [ring for each in outer if (ring := _points(path, each.text))]
            if not shells:
                raise FileError(path, "has a polygon with no outer boundary; export it again")
            for shell in shells:
                own = holes if len(shells) == 1 else [h for h in holes if _overlaps(path, h, shell)]
                yield {"type": "Polygon", "coordinates": [shell, *own]}
        elif child.tag == "Track":
            steps = [",".join((each.text or "").split()) for each in child.iter("coord")]
            yield {"type": "LineString", "coordinates": _points(path, " ".join(steps))}
        elif child.tag in ("Point", "LineString", "LinearRing"):
            parts = [_points(path, each.text) for each in child.iter("coordinates")]
            if not any(parts):
                raise FileError(path, f"has a {child.tag} with no coordinates; export it again")
            for part in parts:
                yield {
                    "type": "MultiPoint" if child.tag == "Point" else "LineString",
                    "coordinates": part,
                }
        elif child.tag == "coordinates":
            raise FileError(
                path, f"has coordinates in <{parent.tag[:40]}>, which is not a KML geometry"
            )
        elif child.tag not in (
            "Placemark",
            "ExtendedData",
            "description",
            "Update",
            *_IGNORED_TAGS,
        ):
            yield from _geometries(path, child)


def _points(path: Path, text: str | None) -> list[tuple[float, float]]:
    points = []
    for word in re.sub(r"\s*,\s*", ",", text or "").split():
        if not (numbers := _TUPLE.fullmatch(word)):
            raise FileError(path, f"{word[:40]!r} is not longitude,latitude")
        points.append((float(numbers[1]), float(numbers[2])))
    return points


def _overlaps(path: Path, *rings: list[tuple[float, float]]) -> bool:
    first, second = (filled_ring(path, np.array(ring)) for ring in rings)
    return bool(first.intersection(second).area)
