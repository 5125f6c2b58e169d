"""A plan as KML, and as KMZ with the coverage draped on the ground."""

from __future__ import annotations

import html
import io
import math
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...model.field import field_on, grid_of
from ..geo.crs import WGS84, transform
from ..raster.raster import Raster, affine_of
from ..vector import xml_io
from ..vector.kml import BACKDROP
from ..vector.xml_io import add
from .export import ExportedPlan

# KML writes colours as opacity, blue, green and red.
_COLOURS = {"new": "ff005ed5", "existing": "ffffffff", "route": "ffffffff"}
_DRAPE_PIXELS = 1024
_OPACITY = 190


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return KML 2.2 with the new sensors, the existing ones and the route, each in a folder."""
    return xml_io.encode(_document(path, export)[0])


def render_zipped(path: Path, export: ExportedPlan) -> bytes:
    """Return the same as KMZ, with a picture of the coverage and its key."""
    root, document = _document(path, export)
    picture, box = _drape(path, export)
    overlay = add(document, "GroundOverlay")
    add(overlay, "name", "Detection probability")
    add(add(overlay, "Icon"), "href", "coverage.png")
    sides = add(overlay, "LatLonBox")
    for side, degrees in zip(("north", "south", "east", "west"), box, strict=True):
        add(sides, side, f"{degrees:.10f}")
    key = add(document, "ScreenOverlay")
    add(key, "name", "Key")
    add(add(key, "Icon"), "href", "key.png")
    for tag, x, y in ("overlayXY", "0", "0"), ("screenXY", "0.02", "0.08"):
        add(key, tag, x=x, y=y, xunits="fraction", yunits="fraction")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        members = {"doc.kml": xml_io.encode(root), "coverage.png": picture, "key.png": _key()}
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _document(path: Path, export: ExportedPlan) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", path.stem)
    for name, colour in _COLOURS.items():
        style = add(document, "Style", id=name)
        add(add(style, "LineStyle" if name == "route" else "IconStyle"), "color", colour)
        if name != "route":
            # Google Earth takes a balloon's text for HTML, so it gets only what we have escaped.
            add(add(style, "BalloonStyle"), "text", "$[description]")

    folder, columns = _folder(document, "New sensors"), export.attributes()
    columns.pop("name", None)
    places = export.lon_lat(path, export.xy)
    for row, label in enumerate(export.labels()):
        data = {title: values[row] for title, values in columns.items()}
        add(
            add(_placemark(folder, label, "new", data), "Point"),
            "coordinates",
            _text(places[[row]]),
        )
    if len(export.deployed.positions):
        folder, places = (
            _folder(document, "Existing sensors"),
            export.lon_lat(path, export.deployed.positions),
        )
        for row, name in enumerate(export.deployed.names):
            mark = _placemark(folder, name, "existing", {BACKDROP: 1})
            add(add(mark, "Point"), "coordinates", _text(places[[row]]))
    if len(export.route.path) > 1:
        mark = _placemark(_folder(document, "Route"), "Deployment", "route", {BACKDROP: 1})
        line = add(mark, "LineString")
        add(line, "tessellate", 1)
        add(line, "coordinates", _text(export.lon_lat(path, export.route.path)))
    return root, document


def _folder(document: Element, name: str) -> Element:
    folder = add(document, "Folder")
    add(folder, "name", name)
    return folder


def _placemark(folder: Element, name: str, style: str, data: dict[str, object]) -> Element:
    mark = add(folder, "Placemark")
    add(mark, "name", name)
    shown = [name] + [
        f"{title}: {value:.4g}" if isinstance(value, float) and value < 1e3 else f"{title}: {value}"
        for title, value in data.items()
        if title != BACKDROP and value is not None
    ]
    add(mark, "description", "<br/>".join(map(html.escape, shown)))
    add(mark, "styleUrl", f"#{style}")
    extended = add(mark, "ExtendedData")
    for title, value in data.items():
        add(add(extended, "Data", name=title), "value", value)
    return mark


def _text(places: np.ndarray) -> str:
    return " ".join(f"{lon:.10f},{lat:.10f}" for lon, lat in places.tolist())


def _drape(path: Path, export: ExportedPlan) -> tuple[bytes, tuple[float, ...]]:
    """Return the coverage on even steps of degrees, and its north, south, east and west edges."""
    from matplotlib.image import imsave

    coverage = field_on(export.grid, np.where(export.wanted, export.plan.coverage, np.nan))
    edge = Raster(path, coverage.values, affine_of(grid_of(coverage))).outline()
    lon, lat = export.lon_lat(path, edge).T
    lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
    shift = 360 * math.floor((lon.min() + 180) / 360)
    west, east, south, north = lon.min() - shift, lon.max() - shift, lat.min(), lat.max()
    steps = (np.arange(_DRAPE_PIXELS) + 0.5) / _DRAPE_PIXELS
    centres = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
    places = transform(path, np.stack(centres, -1).reshape(-1, 2), WGS84, export.frame.crs)
    values = coverage.at(places).reshape(_DRAPE_PIXELS, -1)
    picture = io.BytesIO()
    imsave(picture, _coloured(values), format="png")
    # Across the antimeridian, the east edge is the lesser number.
    return picture.getvalue(), (north, south, east - 360 * (east > 180), west)


def _coloured(values: np.ndarray) -> np.ndarray:
    from matplotlib import colormaps

    pixels = colormaps["viridis"](np.nan_to_num(values), bytes=True)
    pixels[..., 3] = np.where(np.isnan(values), 0, _OPACITY)
    return pixels


def _key() -> bytes:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

    figure = Figure((2.8, 0.7))
    figure.colorbar(
        ScalarMappable(Normalize(0, 1), "viridis"),
        cax=figure.add_axes((0.06, 0.66, 0.88, 0.24)),
        orientation="horizontal",
        label="detection probability",
    )
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=100)
    return picture.getvalue()
