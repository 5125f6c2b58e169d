"""Reads and writes Nav2 maps, a YAML file and an image, as map_server reads them."""

import io
import math
import reprlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PIL import Image

from ...model import checks
from ...model.errors import InputError
from ...model.field import Field, grid_of
from ..files import FileError, errors_name_file, read_text, require_file
from ..geo.crs import Frame
from ..read_context import FileSpec, ReadContext
from .raster import Raster, affine_of

IMAGE_SUFFIX = ".pgm"
_MODES = ("trinary", "scale", "raw")
_MAX_YAML_BYTES = 1 << 20
_MAX_KEYS = 1000
_UNKNOWN_GREY = 205


class _BoundedYamlLoader(yaml.SafeLoader):
    """Refuses nested merge keys that expand exponentially, and so exhaust time and memory."""

    def construct_document(self, node: yaml.Node) -> Any:
        self._sizes: dict[int, int] = {}
        return super().construct_document(node)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        self._merged_size(node)
        super().flatten_mapping(node)

    def _merged_size(self, node: yaml.Node) -> int:
        if id(node) not in self._sizes and isinstance(node, yaml.CollectionNode):
            if isinstance(node, yaml.SequenceNode):
                size = sum(map(self._merged_size, node.value))
            else:
                merges = [value for key, value in node.value if key.tag.endswith(":merge")]
                size = len(node.value) + sum(map(self._merged_size, merges))
            self._sizes[id(node)] = size
            if size > _MAX_KEYS:
                raise InputError("a mapping", f"has more keys than the limit of {_MAX_KEYS:,}")
        return self._sizes.get(id(node), 0)


def read(spec: FileSpec, context: ReadContext) -> Raster:
    """Return a map's values in percent, with NaN for unknown."""
    path = spec.whole_file()
    with errors_name_file(path, yaml.YAMLError, RecursionError, ValueError):
        keys = yaml.load(read_text(path, _MAX_YAML_BYTES), _BoundedYamlLoader)
        if not isinstance(keys, dict):
            raise FileError(path, "is not a Nav2 map, which has keys such as image and resolution")
        for key in "image", "resolution", "origin", "negate", "free_thresh", "occupied_thresh":
            if keys.get(key) is None:
                raise InputError(key, "is missing")
        if not isinstance(keys["origin"], list) or len(keys["origin"]) != 3:
            raise InputError("origin", "must be [x, y, yaw]")
        x, y, yaw = (_number("origin", value) for value in keys["origin"])
        resolution = checks.positive("resolution", _number("resolution", keys["resolution"]))
        table = _grey_lookup_table(keys)
        image = path.parent / _text("image", keys["image"]).replace("\\", "/")
    grey, opaque = _pixels(image)
    values = table[grey]
    if _mode(keys) == "trinary" and table[_UNKNOWN_GREY] == 0:
        _note_unknown_grey(path, context, grey)
    if opaque is not None and _mode(keys) != "raw":
        values[~opaque] = np.nan
    field = Field(values[::-1], resolution=resolution, origin=(x, y), yaw=yaw)
    return Raster(path, field.values, affine_of(grid_of(field)), units="percent", image=image)


def _note_unknown_grey(path: Path, context: ReadContext, grey: np.ndarray) -> None:
    if count := np.count_nonzero(grey == _UNKNOWN_GREY):
        context.note(
            path,
            f"warning: {count:,} cells are grey {_UNKNOWN_GREY}, which map savers write for "
            "unknown, but its free_thresh makes them free; set that to 0.196 to keep them unknown",
        )


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(key, f"must be text, not {reprlib.repr(value)}")
    return value.strip()


def _number(key: str, value: Any) -> float:
    """Return a number, even one like 5e-2, which map_server parses and PyYAML leaves as text."""
    try:
        return checks.number(key, float(value))
    except (TypeError, ValueError, OverflowError):
        raise InputError(key, f"must be a finite number, not {reprlib.repr(value)}") from None


def _mode(keys: dict[str, Any]) -> str:
    return checks.choice("mode", _text("mode", keys.get("mode", "trinary")).lower(), _MODES)


def _grey_lookup_table(keys: dict[str, Any]) -> np.ndarray:
    """Return each grey level's cell value. It uses float32 so that ties go as in map_server."""
    grey = np.arange(256, dtype=np.float32)
    if _mode(keys) == "raw":
        return np.where(grey <= 100, grey, np.nan).astype(float)
    free, occupied = (
        checks.number(key, _number(key, keys[key]), 0, 1)
        for key in ("free_thresh", "occupied_thresh")
    )
    negate = keys["negate"]
    if isinstance(negate, str) and negate.lower() in ("true", "false"):
        negate = negate.lower() == "true"
    occupancy = grey / np.float32(255)
    if not _number("negate", negate):
        occupancy = np.float32(1) - occupancy
    values = np.full(256, np.nan)
    if _mode(keys) == "scale" and occupied > free:
        scaled = (occupancy - np.float32(free)) / np.float32(occupied - free) * np.float32(100)
        values[:] = np.floor(scaled.astype(float) + 0.5)
    values[occupancy >= np.float32(occupied)] = 100
    values[occupancy <= np.float32(free)] = 0
    return values


def _pixels(path: Path) -> tuple[np.ndarray, np.ndarray | None]:
    """Return 8-bit grey levels as GraphicsMagick makes them, and which pixels are opaque."""
    error_types = ValueError, SyntaxError, Image.DecompressionBombError
    with errors_name_file(path, *error_types), warnings.catch_warnings():
        warnings.simplefilter("ignore", Image.DecompressionBombWarning)
        with Image.open(require_file(path), formats=("PPM", "PNG", "BMP", "JPEG")) as image:
            checks.grid_shape("the image", image.size)
            transparent = image.info.get("transparency")
            if image.mode.startswith("I"):
                grey16 = np.asarray(image)
                opaque = None if transparent is None else grey16 != transparent
                return (grey16 // 257).astype(np.uint8), opaque
            if image.mode == "L" and transparent is None:
                return np.asarray(image), None
            pixels = np.asarray(image.convert("RGBA"))
    grey16 = np.floor(pixels[..., :3] @ (257 * np.array([0.299, 0.587, 0.114])) + 0.5)
    return (grey16 // 257).astype(np.uint8), pixels[..., 3] == 255


def render(path: Path, coverage: Field, _: Frame) -> dict[Path, bytes]:
    """Return the two files of a map in raw mode, whose cells are the coverage in percent."""
    image = io.BytesIO()
    Image.fromarray(np.rint(coverage.values[::-1] * 100).astype(np.uint8)).save(image, "PPM")
    keys = {
        "image": path.with_suffix(IMAGE_SUFFIX).name,
        "mode": "raw",
        "resolution": coverage.resolution,
        "origin": [*coverage.origin, math.remainder(coverage.yaw, math.tau)],
        "negate": 0,
        "occupied_thresh": 1.0,
        "free_thresh": 0.0,
    }
    text = yaml.safe_dump(keys, sort_keys=False, default_flow_style=None)
    return {path.with_suffix(IMAGE_SUFFIX): image.getvalue(), path: text.encode()}
