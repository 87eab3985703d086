"""The triangles of an STL or OBJ file."""

import hashlib
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dragmodel.errors import FileError, InputError
from dragmodel.textio.text import Text
from dragmodel.textio.unpacking import FilePath, read_bytes, source_name, unpacked
from dragmodel.units import Floats

MOST_FACETS = 1_000_000
_MAX_APEXES = 100
"""How many corners of an OBJ face are tried as the apex of its fan, so that its cost is linear in its size."""
_STL_HEADER_BYTES, _STL_COUNT_BYTES, _STL_FACET_BYTES = 80, 4, 50
_STL_VERTEX = re.compile(r"^[ \t]*vertex\b", re.MULTILINE | re.IGNORECASE)
_STL_UNUSED = re.compile(r"^([ \t]*(?:solid|endsolid|facet))\b.*", re.MULTILINE | re.IGNORECASE)
"""Names and stated normals, which are often garbled."""
_OBJ_VERTEX = re.compile(r"^[ \t]*v[ \t]", re.MULTILINE)
_TOLERANCE = 1e-7
"""Corners that are this close, over the mesh's size, are one. Binary STL holds about seven digits."""


@dataclass(frozen=True, eq=False)
class Triangles:
    """In the file's own unit and axes."""

    name: str
    sha256: str
    vertices: Floats
    facets: NDArray[np.int64]
    open_edges: int
    """How many edges belong to one facet only."""
    inside_out: bool
    """Whether some or all of the facets face inwards."""


def read_triangles(path: FilePath) -> Triangles:
    """The format is told from the content. Repeated facets and those without area are dropped."""
    trimesh = _trimesh()
    name, stored = source_name(path), read_bytes(path)
    corners = _corners(unpacked(stored, name), name)
    if len(corners) > MOST_FACETS:
        raise FileError(
            f"{name} has {len(corners):,} facets, and the limit is {MOST_FACETS:,}: export it more coarsely"
        )
    if not np.all(np.abs(corners) < 1e30):
        raise FileError(f"{name} has a vertex that is not a finite number")
    points = corners.reshape(-1, 3)
    size = np.ptp(points, axis=0).max() if len(points) else 0.0
    if size > 0:
        points = points - (points.min(axis=0) + points.max(axis=0)) / 2
        mesh = trimesh.Trimesh(points / size, np.arange(len(points)).reshape(-1, 3), process=False)
        mesh.merge_vertices(digits_vertex=round(-math.log10(_TOLERANCE)))
        mesh.update_faces(mesh.unique_faces() & (np.diff(np.sort(mesh.faces), axis=1) > 0).all(axis=1))
    if size == 0 or not len(mesh.faces) or mesh.area < _TOLERANCE**2:
        raise FileError(f"{name} is empty: it has no facet with an area")
    open_edges = int(np.sum(np.bincount(mesh.edges_unique_inverse) == 1))
    signed_volume = np.linalg.det(mesh.triangles).sum() / 6
    inside_out = not open_edges and (signed_volume < -_TOLERANCE or not mesh.is_winding_consistent)
    vertices, facets = np.array(mesh.vertices) * size, np.array(mesh.faces, dtype=np.int64)
    return Triangles(name, hashlib.sha256(stored).hexdigest(), vertices, facets, open_edges, bool(inside_out))


def _trimesh() -> Any:
    try:
        import trimesh
    except ImportError:
        raise InputError('a mesh needs trimesh: install it with pip install "dragmodel[mesh]"') from None
    return trimesh


def _corners(data: bytes, name: str) -> Floats:
    """(facets, 3 corners, 3 axes)."""
    first_facet = _STL_HEADER_BYTES + _STL_COUNT_BYTES
    stated = int.from_bytes(data[_STL_HEADER_BYTES:first_facet], "little")
    if len(data) == first_facet + stated * _STL_FACET_BYTES:
        return _stl_corners(data)
    try:
        text = Text.from_bytes(data, name)
    except FileError as error:
        if b"\0" not in data:
            raise error
        raise FileError(f"{name} is not text, nor a whole binary STL file: it may be cut short") from None
    if _STL_VERTEX.search(text.text):
        return _ascii_stl_corners(text)
    if _OBJ_VERTEX.search(text.text):
        return _obj_corners(text)
    raise FileError(f"{name} is empty, or is neither STL nor OBJ: it has no vertices")


def _stl_corners(data: bytes) -> Floats:
    loaded = _trimesh().exchange.stl.load_stl(io.BytesIO(data))
    solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    with np.errstate(invalid="ignore"):  # a damaged number is refused later
        return np.concatenate([np.empty((0, 3)), *(solid["vertices"] for solid in solids)]).reshape(-1, 3, 3)


def _ascii_stl_corners(text: Text) -> Floats:
    """trimesh passes over what it cannot read, so its count is checked, and a faulty line is then looked for."""
    try:
        corners = _stl_corners(_STL_UNUSED.sub(r"\1", text.text).encode())
        if 3 * len(corners) == len(_STL_VERTEX.findall(text.text)):
            return corners
    except ValueError, DeprecationWarning:
        pass
    for number, line in enumerate(text.lines, 1):
        if _STL_VERTEX.match(line):
            _point(text, number, line.split()[1:])
    raise text.error(None, "a facet lacks a vertex or a solid lacks its endsolid: the file may be cut short")


def _obj_corners(text: Text) -> Floats:
    """Only the v and f lines count. trimesh's reader of OBJ takes relative indices from the end of the whole file."""
    points: list[list[float]] = []
    corners: list[list[float]] = []
    continued: list[str] = []
    for number, line in enumerate(text.lines, 1):
        if line.endswith("\\"):
            continued.append(line[:-1])
            continue
        keyword, *words = " ".join([*continued, line]).partition("#")[0].split() or [""]
        continued.clear()
        if keyword.lower() == "v":
            points.append(_point(text, number, words[:3]))
        elif keyword.lower() == "f":
            corners += _fan(text, number, [points[_index(text, number, word, len(points))] for word in words])
    return np.array(corners).reshape(-1, 3, 3)


def _point(text: Text, number: int, words: list[str]) -> list[float]:
    try:
        x, y, z = map(float, words)
    except ValueError:
        raise text.error(number, f"a vertex needs 3 numbers, not {' '.join(words)!r:.80}") from None
    return [x, y, z]


def _index(text: Text, number: int, word: str, count: int) -> int:
    given = word.partition("/")[0]
    if not re.fullmatch(r"[+-]?[0-9]{1,12}", given) or not 0 < abs(int(given)) <= count:
        raise text.error(number, f"the face names the vertex {given!r:.40}, but {count} have been given")
    return int(given) - 1 if int(given) > 0 else int(given)


def _fan(text: Text, number: int, polygon: list[list[float]]) -> list[list[float]]:
    """A polygon as triangles that share a corner. It must be one from which no triangle folds back over another."""
    if len(polygon) < 3:
        raise text.error(number, "a face needs at least 3 vertices")
    if len(polygon) == 3:
        return polygon
    points = np.array(polygon)
    for apex in _list_apexes(points):
        spokes = np.roll(points, -apex, axis=0)[1:] - points[apex]
        areas = np.cross(spokes[:-1], spokes[1:])
        total = areas.sum(axis=0)
        if np.all(areas @ total >= -1e-4 * (total @ total)):
            rim = polygon[apex + 1 :] + polygon[:apex]
            return [corner for pair in pairwise(rim) for corner in (polygon[apex], *pair)]
    raise text.error(number, "this face is a concave polygon: export the mesh as triangles")


def _list_apexes(points: Floats) -> Sequence[int]:
    """Return the indices of all of a small polygon's corners, or of a large one's first and most concave corners."""
    if len(points) <= _MAX_APEXES:
        return range(len(points))
    edges = np.roll(points, -1, axis=0) - points
    normal = np.cross(points - points[0], edges).sum(axis=0)
    turns = np.cross(np.roll(edges, 1, axis=0), edges) @ normal
    return [0, *np.argsort(turns)[: _MAX_APEXES - 1].tolist()]
