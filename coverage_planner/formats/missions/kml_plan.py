"""Writes a plan as KML, or as KMZ with the coverage as a ground overlay."""

import html
import io
import math
import zipfile
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ...model.field import field_on
from ..geo.crs import WGS84, transform
from ..raster.raster import Raster, affine_of
from ..vector import xml_io
from ..vector.kml import DISPLAY_ONLY
from ..vector.xml_io import add
from .export import ExportedPlan

# KML writes colours as opacity, blue, green and red.
_COLOURS = {"new": "ff005ed5", "existing": "ffffffff", "route": "ffffffff"}
_OVERLAY_PIXELS = 1024
_OPACITY = 190


def render(path: Path, export: ExportedPlan) -> bytes:
    """Return KML 2.2 with the new sensors, the existing ones and the route, each in a folder."""
    return xml_io.encode(_document(path, export)[0])


def render_kmz(path: Path, export: ExportedPlan) -> bytes:
    """Return a KMZ file that holds the KML, an image of the coverage, and its colour bar."""
    root, document = _document(path, export)
    picture, box = _ground_overlay(path, export)
    overlay = add(document, "GroundOverlay")
    add(overlay, "name", "Detection probability")
    add(add(overlay, "Icon"), "href", "coverage.png")
    sides = add(overlay, "LatLonBox")
    for side, degrees in zip(("north", "south", "east", "west"), box, strict=True):
        add(sides, side, f"{degrees:.10f}")
    legend = add(document, "ScreenOverlay")
    add(legend, "name", "Key")
    add(add(legend, "Icon"), "href", "key.png")
    for tag, x, y in ("overlayXY", "0", "0"), ("screenXY", "0.02", "0.08"):
        add(legend, tag, x=x, y=y, xunits="fraction", yunits="fraction")
    members = {"doc.kml": xml_io.encode(root), "coverage.png": picture, "key.png": _colour_bar()}
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as file:
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return archive.getvalue()


def _document(path: Path, export: ExportedPlan) -> tuple[Element, Element]:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add(root, "Document")
    add(document, "name", path.stem)
    for name, colour in _COLOURS.items():
        style = add(document, "Style", id=name)
        add(add(style, "LineStyle" if name == "route" else "IconStyle"), "color", colour)
        if name != "route":
            # Google Earth renders a balloon as HTML, so it shows only the escaped description.
            add(add(style, "BalloonStyle"), "text", "$[description]")

    folder, columns = _add_folder(document, "New sensors"), export.attribute_columns()
    del columns["name"]
    places = export.lon_lat(path, export.xy)
    for row, label in enumerate(export.labels()):
        data = {title: values[row] for title, values in columns.items()}
        placemark = _add_placemark(folder, label, "new", data)
        add(add(placemark, "Point"), "coordinates", _coordinates(places[[row]]))
    if export.deployed.count:
        folder = _add_folder(document, "Existing sensors")
        places = export.lon_lat(path, export.deployed.positions)
        for row, name in enumerate(export.deployed.names):
            placemark = _add_placemark(folder, name, "existing", {DISPLAY_ONLY: 1})
            add(add(placemark, "Point"), "coordinates", _coordinates(places[[row]]))
    if routes := [route for route in export.routes if len(route.path) > 1]:
        folder = _add_folder(document, "Route")
    for route in routes:
        name = route.title.capitalize() or "Deployment"
        placemark = _add_placemark(folder, name, "route", {DISPLAY_ONLY: 1})
        line = add(placemark, "LineString")
        add(line, "tessellate", 1)
        add(line, "coordinates", _coordinates(export.lon_lat(path, route.path)))
    return root, document


def _add_folder(document: Element, name: str) -> Element:
    folder = add(document, "Folder")
    add(folder, "name", name)
    return folder


def _add_placemark(folder: Element, name: str, style: str, data: dict[str, object]) -> Element:
    placemark = add(folder, "Placemark")
    add(placemark, "name", name)
    shown = [name] + [
        f"{title}: {value:.4g}" if isinstance(value, float) and value < 1e3 else f"{title}: {value}"
        for title, value in data.items()
        if title != DISPLAY_ONLY and value is not None
    ]
    add(placemark, "description", "<br/>".join(map(html.escape, shown)))
    add(placemark, "styleUrl", f"#{style}")
    extended = add(placemark, "ExtendedData")
    for title, value in data.items():
        add(add(extended, "Data", name=title), "value", value)
    return placemark


def _coordinates(places: np.ndarray) -> str:
    return " ".join(f"{lon:.10f},{lat:.10f}" for lon, lat in places.tolist())


def _ground_overlay(path: Path, export: ExportedPlan) -> tuple[bytes, tuple[float, ...]]:
    """Return the coverage as a PNG in degrees, and its north, south, east and west edges."""
    from matplotlib import colormaps
    from matplotlib.image import imsave

    coverage = field_on(export.grid, np.where(export.wanted, export.plan.coverage, np.nan))
    edge = Raster(path, coverage.values, affine_of(export.grid)).outline()
    lon, lat = export.lon_lat(path, edge).T
    lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
    shift = 360 * math.floor((lon.min() + 180) / 360)
    west, east, south, north = lon.min() - shift, lon.max() - shift, lat.min(), lat.max()
    steps = (np.arange(_OVERLAY_PIXELS) + 0.5) / _OVERLAY_PIXELS
    centres = np.meshgrid(west + steps * (east - west), north - steps * (north - south))
    places = transform(path, np.stack(centres, -1).reshape(-1, 2), WGS84, export.frame.crs)
    values = coverage.at(places).reshape(_OVERLAY_PIXELS, -1)
    pixels = colormaps["viridis"](np.nan_to_num(values), bytes=True)
    pixels[..., 3] = np.where(np.isnan(values), 0, _OPACITY)
    picture = io.BytesIO()
    imsave(picture, pixels, format="png")
    # Across the antimeridian, the east edge is the lesser number.
    return picture.getvalue(), (north, south, east - 360 * (east > 180), west)


def _colour_bar() -> bytes:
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
