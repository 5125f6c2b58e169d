"""Reads a GDAL virtual raster (VRT) that arranges local files, as gdalbuildvrt writes it.

GDAL would open a VRT's sources with any driver, and some drivers fetch URLs. So GDAL never sees the
VRT, and each source goes through our own reader for its suffix.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ..files import FileError, check_count, errors_name_file, lookup_suffix, read_text
from ..geo.crs import parse_crs
from ..read_context import FileSpec, ReadContext
from . import mosaic
from .raster import Raster, choose_band
from .units import metres_in, positive_direction, stated_unit

Reader = Callable[[FileSpec, ReadContext], Raster]
_MAX_BYTES = 16 << 20
_MAX_SOURCES = 20_000
_MAX_NESTING = 4
_SOURCES = ("SimpleSource", "ComplexSource", "AveragedSource")
_SOURCE_PARTS = {"SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect"}
_SOURCE_PARTS |= {"NODATA", "UseMaskBand", "ScaleOffset", "ScaleRatio"}
_NETCDF_VARIABLE = re.compile(r'(?i)NETCDF:"?(.+?)"?:([^:]+)')
_CONVERT = "convert it to a GeoTIFF with gdal_translate"


def read(readers: Mapping[str, Reader], spec: FileSpec, context: ReadContext) -> Raster:
    """Return a VRT's only band, or the one whose number is given. `readers` open its sources."""
    return _VrtReader(readers, context).read(spec, 0)


@dataclass
class _VrtReader:
    """Reads one VRT, and counts its sources together with those of the VRTs in it."""

    readers: Mapping[str, Reader]
    context: ReadContext
    sources: list[Path] = field(default_factory=list)

    def read(self, spec: FileSpec, nesting: int) -> Raster:
        path = spec.path
        check_count(path, nesting, _MAX_NESTING, "levels of VRT files")
        document = _parse(path)
        if kind := next((e.get("subClass") for e in document.iter() if e.get("subClass")), None):
            raise FileError(path, f"computes its values as a {kind[:40]}; {_CONVERT}")
        bands = document.findall("VRTRasterBand")
        bands = [each for each in bands if each.findtext("ColorInterp") != "Alpha"]
        if not all(part.isdecimal() for part in spec.parts):
            raise FileError(path, f"has only numbered bands; remove :{spec.parts[0]}")
        band = choose_band(spec, lambda _: bands)
        # Each source brings its own transparency, but that of other files would be lost.
        alphas = document.findall("VRTRasterBand[ColorInterp='Alpha']")
        if _file_names([*alphas, *document.iter("MaskBand")]) - _file_names(_sources_of(band)):
            raise FileError(path, f"takes its transparency from another file; {_CONVERT}")
        try:
            with errors_name_file(path):
                return self._band(path, document, band, nesting)
        except FileError:
            raise
        except (ValueError, KeyError, ArithmeticError) as error:
            raise FileError(path, f"is not a valid VRT ({error}); build it again") from None

    def _band(self, path: Path, document: Element, band: Element, nesting: int) -> Raster:
        if not (numbers := document.findtext("GeoTransform")):
            raise FileError(path, f"has no GeoTransform to say where it lies; {_CONVERT}")
        c, a, b, f, d, e = map(float, numbers.split(","))
        shape = int(document.attrib["rasterYSize"]), int(document.attrib["rasterXSize"])
        whole = Raster(path, np.broadcast_to(np.nan, shape), (a, b, c, d, e, f))
        elements = _sources_of(band)
        check_count(path, len(self.sources) + len(elements), _MAX_SOURCES, "sources")
        if not elements:
            raise FileError(path, "names no source files; build it again")
        first = len(self.sources)
        sources = [self._source(path, each, nesting) for each in elements]
        tiles = [
            _placed(_converted(source, element, band), element, whole)
            for source, element in zip(sources, elements, strict=True)
        ]
        joined = mosaic.on_pixels(path, tiles, (a, b, c, d, e, f), None, shape, "nearest")
        system = document.findtext("SRS", "").strip()
        crs = parse_crs(path, system) if system else None
        # A source's unit does not hold for values that the VRT scales.
        described = [] if band.find("*/ScaleRatio") is not None else sources
        units = stated_unit(band.findtext("UnitType")) or _shared(path, described, "units")
        positive = positive_direction(band.findtext("Description", ""))
        return replace(
            joined,
            crs=sources[0].crs if crs is None else None if crs.is_engineering else crs.to_wkt(),
            units=units,
            positive=positive or _shared(path, described, "positive"),
            packing=(float(band.findtext("Scale", "1")), float(band.findtext("Offset", "0"))),
            sources=tuple(self.sources[first:]),
        )

    def _source(self, path: Path, element: Element, nesting: int) -> Raster:
        unknown = {each.tag for each in element} - _SOURCE_PARTS
        if element.tag not in _SOURCES or unknown:
            what = min(unknown) if element.tag in _SOURCES else element.tag
            raise FileError(path, f"uses <{what[:40]}>, which cannot be read; {_CONVERT}")
        name, parts = element.findtext("SourceFilename", "").strip(), []
        if variable := _NETCDF_VARIABLE.fullmatch(name):
            name, parts = variable[1], [variable[2]]
        places = [path.parent / name, path.resolve().parent / name]
        if element.find("SourceFilename[@relativeToVRT='1']") is None:
            places.insert(0, Path(name))
        if (source := next((each for each in places if each.is_file()), None)) is None:
            raise FileError(
                path,
                f"names {name[:200]!r}, which is not a local file; "
                "copy its sources here and build it again",
            )
        self.sources.append(source)
        number = str(int(element.findtext("SourceBand", "1")))
        spec = FileSpec(source, (*parts, number))
        if source.suffix.lower() == ".vrt":
            return self.read(spec, nesting + 1)
        reader = lookup_suffix(source, self.readers, "a source of a VRT")
        single = source.suffix.lower() in (".asc", ".hgt") and number == "1"
        raster = reader(FileSpec(source) if single else spec, self.context)
        # A VRT counts rows as GDAL shows them, which for NetCDF and matrices is from the top.
        is_netcdf = source.suffix.lower().startswith(".nc")
        if raster.affine is None or (is_netcdf and raster.affine[4] > 0):
            return raster.flipped()
        return raster


def _parse(path: Path) -> Element:
    text = read_text(path, _MAX_BYTES).lstrip()
    if "<VRTDataset" not in text or "<!ENTITY" in text:
        raise FileError(path, "is not a VRT of rasters; check that its suffix fits its content")
    try:
        return ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise FileError(path, f"is not valid XML: {error}") from None


def _sources_of(band: Element) -> list[Element]:
    return [each for each in band if each.tag.endswith("Source")]


def _file_names(elements: list[Element]) -> set[str | None]:
    return {name.text for each in elements for name in each.iter("SourceFilename")}


def _shared(path: Path, sources: list[Raster], attribute: str) -> str | None:
    """Return what the sources say of their values, and refuse sources that disagree."""
    stated = sorted({getattr(each, attribute) for each in sources} - {None})
    if len({metres_in(each) or each for each in stated}) > 1:
        raise FileError(
            path, f"joins files whose values differ ({', '.join(stated)}); convert them to one kind"
        )
    return stated[0] if stated else None


def _converted(source: Raster, element: Element, band: Element) -> Raster:
    """Return a source with the VRT's nodata values and scales applied to its stored values."""
    scale, offset = source.packing
    no_data = float(element.findtext("NODATA", "nan")), float(band.findtext("NoDataValue", "nan"))
    steps = [
        (float(parent.findtext(ratio, "1")), float(parent.findtext(shift, "0")))
        for parent, ratio, shift in (
            (element, "ScaleRatio", "ScaleOffset"),
            (band, "Scale", "Offset"),
        )
    ]
    if steps == [(1, 0), (1, 0)]:  # A VRT that names no scale leaves that of its source.
        steps[1] = source.packing

    def convert(values: np.ndarray) -> np.ndarray:
        values = (values.astype(float) - offset) / scale
        for absent, (ratio, shift) in zip(no_data, steps, strict=True):
            values[np.isclose(values, absent, rtol=1e-7, atol=1e-9)] = np.nan
            values = values * ratio + shift
        return values

    return source.mapped(convert)


def _placed(source: Raster, element: Element, whole: Raster) -> Raster:
    """Return the part of a source that a VRT uses, at the place that the VRT gives it."""
    assert whole.affine is not None
    taken, given = (
        np.array([float(found.attrib[key]) for key in ("xOff", "yOff", "xSize", "ySize")])
        if (found := element.find(tag)) is not None
        else np.array([0, 0, *source.values.shape[::-1]])
        for tag in ("SrcRect", "DstRect")
    )
    if not min(*taken[2:], *given[2:]) > 0:
        raise ValueError("a rectangle is empty")
    scale = given[2:] / taken[2:]
    left, top = np.maximum(np.floor(taken[:2]), 0).astype(int)
    right, bottom = np.maximum(np.ceil(taken[:2] + taken[2:]), 0).astype(int)
    x, y = given[:2] + ((left, top) - taken[:2]) * scale
    to_vrt = [[scale[0], 0, x], [0, scale[1], y], [0, 0, 1]]
    a, b, c, d, e, f = (np.reshape(whole.affine, (2, 3)) @ to_vrt).ravel().tolist()
    return Raster(source.path, source.values[top:bottom, left:right], (a, b, c, d, e, f))
